"""The disk cache: generated sources, each in a folder with the machine code made of it."""

import atexit
import contextlib
import functools
import hashlib
import inspect
import itertools
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np
import platformdirs
from numba.core.errors import NumbaError

from armillary import ArmillaryWarning

from ._machine.build import link, object_code
from ._machine.translate import translate

CHECKSUM = 32
_loaded: dict[str, Any] = {}
_lock = threading.RLock()

WRAPPER = """\
from numba import njit

from {module} import {name} as wrapped


@njit(cache=True, nogil=True)
def function({arguments}):
    return wrapped({arguments})
"""


def compile_cached(function: Any, *example: Any) -> Callable[..., Any]:
    """A module-level ``numba.njit`` function, compiled once for arguments typed like ``example``.

    The result releases the GIL. Unlike numba's own cache, this one also notices a change to any
    other file of the function's package, from which code may have been inlined.
    """
    signature = tuple(map(numba.typeof, example))
    module = function.py_func.__module__
    arguments = ", ".join(f"a{k}" for k in range(len(example)))
    source = WRAPPER.format(module=module, name=function.py_func.__name__, arguments=arguments)
    salt = f"{signature}{package_fingerprint(module)}"
    compiled: Callable[..., Any] = load(source, salt, lambda f: f.compile(signature))
    return compiled


def package_fingerprint(module: str) -> str:
    """A hash of all the source of the package that holds an imported module."""
    # A namespace package has no source of its own.
    names = itertools.accumulate(module.split("."), "{}.{}".format)
    name = next((n for n in names if getattr(sys.modules[n], "__file__", None)), module)
    return _fingerprint(Path(inspect.getfile(sys.modules[name])))


def load(
    source: str,
    salt: str = "",
    prepare: Callable[[Any], Any] = lambda _: None,
    scope: Mapping[str, Any] | None = None,
) -> Any:
    """The ``function`` that a module with this source defines, compiled or from the cache.

    The module starts with the names in ``scope``, which ``salt`` must stand for.
    """

    def make(folder: Path) -> Any:
        function = _import(folder, source, scope or {}).function
        prepare(function)
        return function

    return _cached(source + salt, make)


def machine_code(source: str, vocabulary: Mapping[str, Any]) -> int:
    """The address of the ``function`` in a source that ``_machine`` translates."""

    def make(folder: Path) -> int:
        path = folder / "generated.o"
        saved = path.read_bytes() if path.is_file() else b""
        code = saved[CHECKSUM:]
        if hashlib.sha256(code).digest() != saved[:CHECKSUM]:
            code = object_code(translate(source, vocabulary))
            _write(path, hashlib.sha256(code).digest() + code)
        return link(code, "function")

    address: int = _cached(source, make)
    return address


def _cached(identity: str, make: Callable[[Path], Any]) -> Any:
    key = hashlib.sha256(f"{identity}{_environment()}".encode()).hexdigest()[:32]
    with _lock:
        if key not in _loaded:
            _loaded[key] = _make_or_recover(key, make)
        return _loaded[key]


def _make_or_recover(key: str, make: Callable[[Path], Any]) -> Any:
    root = Path(os.environ.get("ARMILLARY_CACHE") or platformdirs.user_cache_dir("armillary"))
    for _ in range(2):
        try:
            return make(root / key)
        except NumbaError:
            raise
        except Exception as error:  # a damaged entry can fail in any way at all
            reason = error
            shutil.rmtree(root / key, ignore_errors=True)
    function = make(_scratch_folder() / key)
    warnings.warn(
        f"The cache in {root} cannot be used ({getattr(reason, 'strerror', None) or reason}), so "
        "each run compiles anew. Set ARMILLARY_CACHE to a folder that you can write in.",
        ArmillaryWarning,
        stacklevel=1,
    )
    return function


def _import(folder: Path, source: str, scope: Mapping) -> ModuleType:
    path = folder / "generated.py"
    if not path.is_file() or path.read_bytes() != source.encode():
        _write(path, source.encode())
    module = ModuleType(f"armillary_generated_{folder.name}")
    vars(module).update(scope, __file__=str(path))
    sys.modules[module.__name__] = module  # numba looks it up when it loads cached code
    exec(compile(source, path, "exec"), vars(module))
    return module


def _write(path: Path, content: bytes) -> None:
    path.parent.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    path.parent.mkdir(exist_ok=True)
    # Renamed into place, so that another process never sees half of it.
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(content)
    os.replace(file.name, path)


@functools.cache
def _environment() -> str:
    """All else that machine code depends on. Computers of a cluster may share one cache."""
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    processor = [
        llvmlite.binding.get_host_cpu_name(),
        numba.config.CPU_NAME,
        numba.config.CPU_FEATURES,
    ]
    with contextlib.suppress(RuntimeError):  # LLVM cannot list the features of every processor
        processor.append(llvmlite.binding.get_host_cpu_features().flatten())
    return f"{versions}{processor}{_fingerprint(Path(__file__))}"


@functools.cache
def _fingerprint(module: Path) -> str:
    """A hash of a module, or of the whole package that it lies in."""
    in_package = (module.parent / "__init__.py").exists()
    files = sorted(module.parent.rglob("*.py")) if in_package else [module]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def _scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="armillary-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
