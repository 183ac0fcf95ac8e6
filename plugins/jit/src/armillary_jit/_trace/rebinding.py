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

from .libraries import BUILTINS, CASTS, is_library
from .outside import NUMERICAL, Outside, is_outside
from .paths import explore

LONGEST_CONTAINER = 10_000
# A function that plainly changes what is around it leaves its `if` to its caller's paths.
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


class Rebinder:
    """Call it on anything, for what stands in its place. One thing gets one stand-in."""

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        self._made: dict[int, tuple[Any, Any]] = {}
        self._cells: dict[int, types.CellType] = {}
        self._scopes: dict[int, dict[str, Any]] = {}
        self._views: dict[int, list[Any]] = {}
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
                # Two views of one array are lifted apart, so a write to one would miss the other.
                twins = self._views.setdefault(id(thing if thing.base is None else thing.base), [])
                twins.append(held)
                twins[0].cells.flags.writeable = held.cells.flags.writeable = len(twins) == 1
            return held
        if isinstance(thing, types.ModuleType):
            is_left = (
                is_library(thing.__name__) and thing.__name__.partition(".")[0] not in NUMERICAL
            )
            return thing if is_left else Outside(self, thing)
        if isinstance(thing, types.FunctionType) and _is_copied(thing):
            return self.function(thing)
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
        if is_outside(thing):
            return Outside(self, thing)
        if isinstance(thing, type):
            return self._class(thing)
        return self._instance(thing)

    def _container(self, thing: Any) -> Any:
        if len(thing) > LONGEST_CONTAINER:
            return thing
        old = [*thing, *thing.values()] if isinstance(thing, dict) else thing
        new = [self(each) for each in old]
        if isinstance(thing, dict):
            return dict(zip(new[: len(thing)], new[len(thing) :], strict=True))
        return getattr(thing, "_make", type(thing))(new)

    def function(self, function: types.FunctionType) -> Callable[..., Any]:
        code = function.__code__

        @functools.cache
        def copied() -> types.FunctionType:
            own = function.__globals__
            scope = self._scopes.setdefault(id(own), {"__name__": own.get("__name__")})
            scope["__builtins__"] = self._builtins
            for name in _names(code):
                if name in own and name not in scope:
                    scope[name] = self(own[name])
            cells = tuple(map(self._cell, code.co_freevars, function.__closure__ or ()))
            copy = types.FunctionType(code, scope, None, self(function.__defaults__), cells)
            copy.__kwdefaults__ = self(function.__kwdefaults__)
            return copy

        @functools.wraps(function)
        def call(*args: Any, **options: Any) -> Any:
            if self.graph.way.merges_early and _changes_nothing(code):
                return explore(
                    self.graph,
                    lambda: copied()(*args, **options),
                    lambda: self._reach(args, options),
                )
            return copied()(*args, **options)

        return call

    def _reach(self, *arguments: Any) -> list[Any]:
        """All that a copied function could change."""
        made = [stand_in for _, stand_in in self._made.values()]
        named = [
            value
            for scope in self._scopes.values()
            for key, value in scope.items()
            if key != "__builtins__"
        ]
        return [*arguments, *made, *named, *self._cells.values()]

    def _cell(self, name: str, cell: types.CellType) -> types.CellType:
        if name == "__class__":  # by which super() finds its place
            return cell
        try:
            return self._cells.setdefault(id(cell), types.CellType(self(cell.cell_contents)))
        except ValueError:  # it is not yet assigned
            return cell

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
        names = {n for n in names if not n.startswith("__") or callable(getattr(kind, n, None))}
        members = {name: inspect.getattr_static(kind, name) for name in sorted(names)}
        changed = {name: self(x) for name, x in members.items() if self(x) is not x}
        if "__eq__" in changed:
            changed.setdefault("__hash__", kind.__hash__)
        return types.new_class(
            kind.__name__, (kind,), exec_body=lambda body: body.update(changed, __module__=__name__)
        )

    def _instance(self, thing: Any) -> Any:
        kind: Any = type(thing)
        if kind is types.SimpleNamespace:
            clone = kind()
        elif is_library(kind.__module__) or self(kind) is kind:
            return thing
        else:
            clone = object.__new__(self(kind))
        self._made[id(thing)] = thing, clone
        vars(clone).update({name: self(value) for name, value in vars(thing).items()})
        return clone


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
