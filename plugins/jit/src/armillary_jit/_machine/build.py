"""Optimise an LLVM module for this processor, and load the object code that results."""

import functools

import llvmlite.binding as llvm
from llvmlite import ir
from numba import config

from .._simd.lanes import FEATURES

_engines: list[llvm.ExecutionEngine] = []  # each owns the memory that its code runs in


def optimised(module: ir.Module) -> llvm.ModuleRef:
    machine = _machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    parsed = llvm.parse_assembly(str(module))
    parsed.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    # Loops are written in vectors already.
    options.loop_vectorization = options.loop_unrolling = options.loop_interleaving = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(parsed, builder)
    return parsed


def object_code(module: ir.Module) -> bytes:
    code: bytes = _machine().emit_object(optimised(module))
    return code


def link(code: bytes, name: str) -> int:
    """Load object code for the life of the process, and give the address of a function in it."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    address: int = engine.get_function_address(name)
    return address


def _machine() -> llvm.TargetMachine:
    """A new one each time, since an engine takes its machine over."""
    target = _target()
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")  # as MCJIT needs
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME,
        features=FEATURES,
        opt=3,
        reloc=relocation,
        codemodel="jitdefault",
        jit=True,
    )


@functools.cache
def _target() -> llvm.Target:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())
