"""Translate a small part of Python to LLVM. numba takes twenty times as long over the same code.

A value is an int64, a float64, lanes of float64, a pointer to float64, or the truth of a
comparison. Integers widen to floats, and floats to lanes. A variable keeps its first type, and one
that is assigned only once must be assigned on every path to its uses. ``and`` and ``or`` evaluate
both sides. A one-letter string is its character's number. A function may call primitives, and
other functions written in this language, whose arguments and results are annotated.
"""

import ast
import collections
import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from llvmlite import ir

from .._simd.lanes import DOUBLE, INTEGER, POINTER, VECTOR
from .statements import Statements
from .variables import Frame, Variables, assigned

Pointer = Any
"""The annotation of a pointer to float64. Adding an integer moves it by so many elements."""
Lanes = Any

TYPES = {"Pointer": POINTER, "Lanes": VECTOR, "int": INTEGER, "float": DOUBLE}
# LLVM's time grows with the square of a function's length, so a long one is cut into sections.
LONGEST_WHOLE, SECTION = 2000, 250


def translate(source: str, scope: Mapping[str, Any]) -> ir.Module:
    """A module that exports the one function in ``source``, whose global names are in ``scope``.

    No two of its pointer arguments may overlap.
    """
    module, tree = ir.Module(), _parse(source)
    function = _declare(module, tree)
    _mark_apart(function)
    is_long = tree.end_lineno > LONGEST_WHOLE
    (_write_in_sections if is_long else _write)(function, tree, scope)
    return module


def _declare(module: ir.Module, tree: Any) -> ir.Function:
    kinds = [TYPES[each.annotation.id] for each in tree.args.args]
    returned = TYPES.get(getattr(tree.returns, "id", ""), ir.VoidType())
    function = ir.Function(module, ir.FunctionType(returned, kinds), tree.name)
    function.attributes.add("nounwind")
    return function


def _mark_apart(function: ir.Function) -> None:
    for argument in function.args:
        if argument.type == POINTER:
            argument.add_attribute("noalias")


def _named(tree: Any, function: ir.Function) -> dict[str, ir.Value]:
    return dict(zip((each.arg for each in tree.args.args), function.args, strict=False))


def _write(function: ir.Function, tree: Any, scope: Mapping[str, Any]) -> None:
    builder = ir.IRBuilder(function.append_basic_block())
    Statements(Variables(builder, tree.body, _named(tree, function)), scope, _define).run(tree.body)
    (builder.ret_void if function.ftype.return_type == ir.VoidType() else builder.unreachable)()


def _write_in_sections(function: ir.Function, tree: Any, scope: Mapping[str, Any]) -> None:
    """Each section is a function, which gives 1 if it has met a ``return``."""
    sections = list(_sections(tree.body))
    uses = collections.Counter(name for each in sections for name in _names(each))
    frame, parts = Frame({name for name in assigned(tree.body) if uses[name] > 1}), []
    for k, statements in enumerate(sections):
        kind = ir.FunctionType(INTEGER, [*function.ftype.args, POINTER])
        parts.append(part := ir.Function(function.module, kind, f"section.{k}"))
        part.linkage = "internal"
        part.attributes.add("noinline")
        _mark_apart(part)
        builder = ir.IRBuilder(part.append_basic_block())
        variables = Variables(builder, statements, _named(tree, part), frame, part.args[-1])
        Statements(variables, scope, _define).run(statements)
        builder.ret(INTEGER(0))
    builder = ir.IRBuilder(function.append_basic_block())
    memory = builder.alloca(DOUBLE, frame.size + 1)
    for part in parts:
        is_done = builder.icmp_signed(
            "!=", builder.call(part, [*function.args, memory]), INTEGER(0)
        )
        with builder.if_then(is_done):
            builder.ret_void()
    builder.ret_void()


def _sections(statements: Sequence[Any]) -> Iterator[Sequence[ast.stmt]]:
    start = 0
    for k, statement in enumerate(statements, 1):
        if statement.end_lineno - statements[start].lineno >= SECTION or k == len(statements):
            yield statements[start:k]
            start = k


def _names(statements: Sequence[ast.stmt]) -> set[str]:
    return {x.id for each in statements for x in ast.walk(each) if isinstance(x, ast.Name)}


def _define(module: ir.Module, callee: Callable[..., Any]) -> ir.Function:
    if callee.__name__ not in module.globals:
        tree = _tree_of(callee)
        function = _declare(module, tree)
        function.linkage = "internal"
        # A call in a loop over rows would cost that loop its vector registers.
        in_loops = VECTOR in (function.ftype.return_type, *function.ftype.args)
        function.attributes.add("alwaysinline" if in_loops else "noinline")
        _write(function, tree, callee.__globals__)
    return module.globals[callee.__name__]


def _parse(source: str) -> Any:
    return ast.parse(source).body[0]


@functools.cache
def _tree_of(function: Callable[..., Any]) -> Any:
    return _parse(inspect.getsource(function))
