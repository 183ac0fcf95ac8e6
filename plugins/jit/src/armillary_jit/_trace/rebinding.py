"""A copy of the user's code in which ``math``, SciPy and the like take symbols.

Whatever the code can reach by name is rebound: globals, closures, arguments, and the attributes of
the user's modules and objects. Nothing that exists is changed, in a library or in the user's code.
"""

import abc
import builtins
import dis
import functools
import inspect
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from armillary import Parameter

from .._graph.graph import Untraceable
from .._scipy import stand_in
from .functions import FUNCTIONS
from .libraries import BUILTINS, CASTS, MATH, is_library, joined, varies, vectorized
from .paths import explore
from .symbol import is_traced, lift

LONGEST_CONTAINER = 10_000
# A function that may change what is around it cannot be run once for each of its own paths.
CHANGING_CODES = ("STORE_ATTR", "STORE_GLOBAL", "DELETE_SUBSCR", "YIELD_VALUE")
CHANGING_NAMES = {
    "add",
    "append",
    "extend",
    "insert",
    "next",
    "pop",
    "remove",
    "setdefault",
    "update",
}
NUMERICAL = ("numpy", "scipy", "math")


class Rebinder:
    """Call it on anything, for what stands in its place. One thing gets one stand-in."""

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        self._made: dict[int, tuple[Any, Any]] = {}
        self._builtins = BUILTINS | {"__import__": lambda *args: self(builtins.__import__(*args))}

    def __call__(self, thing: Any) -> Any:
        if id(thing) not in self._made:
            self._made[id(thing)] = thing, thing  # what a container that holds itself finds
            self._made[id(thing)] = thing, self._stand_in(thing)
        return self._made[id(thing)][1]

    def _stand_in(self, thing: Any) -> Any:
        if isinstance(thing, np.ndarray):
            held = self.graph.lifted(thing)
            if held is not thing:
                held.age = 0
            return held
        if isinstance(thing, types.ModuleType):
            is_left = is_library(thing.__name__) and _package(thing.__name__) not in NUMERICAL
            return thing if is_left else _Outside(self, thing)
        if isinstance(thing, types.FunctionType) and _is_copied(thing):
            return self._function(thing)
        if isinstance(thing, types.MethodType) and _is_copied(thing.__func__):
            return types.MethodType(self(thing.__func__), self(thing.__self__))
        if isinstance(thing, functools.partial):
            return functools.partial(self(thing.func), *self(thing.args), **self(thing.keywords))
        if isinstance(thing, staticmethod | classmethod):
            return type(thing)(self(thing.__func__))
        if isinstance(thing, property):
            return property(self(thing.fget), thing.fset)
        if type(thing) in (dict, list, tuple) or (
            isinstance(thing, tuple) and hasattr(thing, "_make")
        ):
            return self._container(thing)
        if isinstance(thing, type) and thing in CASTS:
            return CASTS[thing]
        if _is_numerical(thing):
            return _Outside(self, thing)
        if isinstance(thing, type):
            return self._class(thing)
        return self._instance(thing)

    def _container(self, thing: Any) -> Any:
        if len(thing) > LONGEST_CONTAINER:
            return thing
        old = [*thing, *thing.values()] if isinstance(thing, dict) else thing
        new = [self(each) for each in old]
        if all(a is b for a, b in zip(old, new, strict=True)):
            return thing
        if isinstance(thing, dict):
            return dict(zip(new[: len(thing)], new[len(thing) :], strict=True))
        return getattr(thing, "_make", type(thing))(new)

    def _function(self, function: types.FunctionType) -> Callable[..., Any]:
        code = function.__code__

        @functools.cache
        def copied() -> types.FunctionType:
            scope = function.__globals__
            used = {name: self(scope[name]) for name in _names(code) if name in scope}
            cells = tuple(map(self._cell, function.__closure__ or ()))
            scope = scope | used | {"__builtins__": self._builtins}
            copy = types.FunctionType(code, scope, None, self(function.__defaults__), cells)
            copy.__kwdefaults__ = self(function.__kwdefaults__)
            return copy

        @functools.wraps(function)
        def call(*args: Any, **options: Any) -> Any:
            if self.graph.way.merges_early and _changes_nothing(code):
                return explore(self.graph, lambda: copied()(*args, **options), is_inner=True)
            return copied()(*args, **options)

        return call

    def _cell(self, cell: types.CellType) -> types.CellType:
        try:
            held = cell.cell_contents
        except ValueError:  # it is not yet assigned
            return cell
        # super() finds the user's class in a cell.
        return cell if isinstance(held, type) or self(held) is held else types.CellType(self(held))

    def _class(self, kind: type) -> type:
        """A subclass with rebound methods, unless making one could have any other effect."""
        own = [each for each in kind.__mro__ if not is_library(each.__module__)]
        hooks = ("__init_subclass__", "__slots__", "__new__", "__del__")
        if (
            not own
            or type(kind) not in (type, abc.ABCMeta)
            or issubclass(kind, BaseException | Parameter | np.ndarray | tuple | dict | list)
            or any(name in vars(each) for each in own for name in hooks)
        ):
            return kind
        names = {name for each in own for name in vars(each)} - {"__dict__", "__weakref__"}
        members = {name: inspect.getattr_static(kind, name) for name in names}
        changed = {name: self(x) for name, x in members.items() if self(x) is not x}
        if "__eq__" in changed:
            changed.setdefault("__hash__", kind.__hash__)
        return type(kind)(kind.__name__, (kind,), changed | {"__module__": kind.__module__})

    def _instance(self, thing: Any) -> Any:
        if isinstance(getattr(type(thing), "py_func", None) or _jitted(thing), types.FunctionType):
            return _Outside(self, thing)
        kind = type(thing)
        if kind is not types.SimpleNamespace and self(kind) in (kind, CASTS.get(kind)):
            return thing
        if not isinstance(self(kind), type):
            return thing
        clone = kind() if kind is types.SimpleNamespace else object.__new__(self(kind))
        self._made[id(thing)] = thing, clone
        vars(clone).update({name: self(value) for name, value in vars(thing).items()})
        return clone


class _Outside:
    """A module, or something to call in a numerical library. It leaves calls on numbers alone."""

    def __init__(self, rebinder: Rebinder, thing: Any) -> None:
        vars(self).update(_rebinder=rebinder, __wrapped__=thing)

    def __getattr__(self, name: str) -> Any:
        return self._rebinder(getattr(self.__wrapped__, name))

    def __getitem__(self, index: Any) -> Any:
        thing, graph = self.__wrapped__, self._rebinder.graph
        is_joiner = thing is np.r_ or thing is np.c_
        return graph.lifted(joined(graph, thing, index) if is_joiner else thing[index])

    def __matmul__(self, other: Any) -> Any:
        return self.dot(other)

    def __call__(self, *args: Any, **options: Any) -> Any:
        thing, rebinder, graph = self.__wrapped__, self._rebinder, self._rebinder.graph
        args = tuple(map(_unwrapped, args))
        options = {name: _unwrapped(value) for name, value in options.items()}
        if is_traced((args, options)) and _known(thing, FUNCTIONS):
            return graph.call_function(thing, args, options)
        is_ufunc = isinstance(getattr(thing, "__self__", thing), np.ufunc)
        if is_ufunc and is_traced((args, options)):
            return thing(*map(self._packed, args), **options)
        args, options = graph.settled((args, options))
        if not varies((args, options)):
            return self._result(thing(*args, **options))
        if _known(thing, MATH):
            return MATH[thing](*args, **options)
        if isinstance(thing, np.vectorize) and not (options or thing.excluded or thing.signature):
            return vectorized(graph, rebinder(thing.pyfunc), *args)
        if thing is np.poly1d:
            return functools.partial(FUNCTIONS[np.polyval], graph, lift(graph, *args, **options))
        if written := _jitted(thing) or (_is_polynomial(thing) and thing):
            return rebinder._function(written)(*rebinder(args), **options)
        if hasattr(getattr(thing, "__self__", None), "tocoo") and thing.__name__ == "dot":
            return _sparse_product(thing.__self__.tocoo(), lift(graph, *args))
        if (function := stand_in(thing)) is None:
            if _package(_home(thing)) != "numpy":
                name = getattr(thing, "__name__", type(thing).__name__)
                raise Untraceable(f"{name} is not among the compiled operations")
            function = thing
        options = {name: self._packed(value) for name, value in options.items()}
        return self._result(function(*map(self._packed, args), **options), is_new=False)

    def _packed(self, value: Any) -> Any:
        is_array = isinstance(value, list | np.ndarray) and is_traced(value)
        return lift(self._rebinder.graph, value) if is_array else value

    def _result(self, value: Any, is_new: bool = True) -> Any:
        if (
            _is_numerical(value)
            or (_package(_home(value)) == "armillary_jit"
            and not is_traced(value))
        ):
            return _Outside(self._rebinder, value) if _is_numerical(value) else value
        return self._rebinder.graph.lifted(value)


def _sparse_product(matrix: Any, x: Any) -> Any:
    if x.ndim != 1:
        raise Untraceable("a sparse matrix is compiled only in a product with one column")
    return np.bincount(matrix.row, matrix.data * x[matrix.col], matrix.shape[0])


def _unwrapped(value: Any) -> Any:
    if isinstance(value, _Outside):
        return value.__wrapped__
    return value.original if isinstance(value, type) and value in CASTS else value


def _known(thing: Any, table: Any) -> bool:
    return (
        isinstance(thing, types.BuiltinFunctionType | types.FunctionType | type(np.sum))
        and thing in table
    )


def _package(module: str) -> str:
    return module.partition(".")[0]


def _home(thing: Any) -> str:
    if isinstance(thing, types.MethodType | types.BuiltinFunctionType):
        owner = thing.__self__
        if owner is not None and not isinstance(owner, types.ModuleType):
            return type(owner).__module__
    is_named = isinstance(thing, type | types.FunctionType | types.BuiltinFunctionType)
    return (thing if is_named else type(thing)).__module__ or ""


def _is_numerical(thing: Any) -> bool:
    package = _package(_home(thing))
    if package not in NUMERICAL:
        return False
    if isinstance(thing, type):
        is_error = issubclass(thing, BaseException)
        return thing in (np.poly1d, np.vectorize) or (package == "scipy" and not is_error)
    return (
        callable(thing)
        or (package == "scipy"
        and not isinstance(thing, tuple | dict))
        or thing is np.r_
        or thing is np.c_
    )


def _jitted(thing: Any) -> Any:
    """The Python source of a function that numba has wrapped."""
    return getattr(thing, "py_func", None) if _package(type(thing).__module__) == "numba" else None


def _is_polynomial(thing: Any) -> bool:
    """NumPy's ``chebval`` and its kin, which are traced as the user's own code is."""
    return isinstance(thing, types.FunctionType) and _home(thing).startswith("numpy.polynomial")


def _is_copied(function: Any) -> bool:
    scope = getattr(function, "__globals__", None)
    return scope is not None and not is_library(scope.get("__name__"))


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for each in code.co_consts:
        if isinstance(each, types.CodeType):
            yield from _names(each)


@functools.cache
def _changes_nothing(code: types.CodeType) -> bool:
    return not CHANGING_NAMES.intersection(code.co_names) and not any(
        each.opname in CHANGING_CODES
        or (each.opname == "STORE_DEREF" and each.argval in code.co_freevars)
        for each in dis.get_instructions(code)
    )
