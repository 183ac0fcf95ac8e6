"""What rebound code finds in place of a module, or of something to call in a numerical library."""

import functools
import types
from typing import Any

import numpy as np

from .._graph.graph import Untraceable, refusals_stand
from .._scipy import stand_in
from .functions import FUNCTIONS
from .libraries import CASTS, MATH, joined, varies, vectorized
from .paths import explore, is_in_try
from .symbol import is_traced, lift

NUMERICAL = ("numpy", "scipy", "math", "cmath")


class Outside:
    """It leaves calls on numbers alone, and finds another way to make a call on symbols."""

    def __init__(self, rebinder: Any, thing: Any) -> None:
        self._rebinder, self._graph, self.__wrapped__ = rebinder, rebinder.graph, thing

    def __getattr__(self, name: str) -> Any:
        return self._rebinder(getattr(self.__wrapped__, name))

    def __getitem__(self, index: Any) -> Any:
        thing, graph = self.__wrapped__, self._graph
        is_joiner = thing is np.r_ or thing is np.c_
        return self._result(joined(graph, thing, index) if is_joiner else thing[index])

    def __matmul__(self, other: Any) -> Any:
        return self.dot(other)

    def __call__(self, *args: Any, **options: Any) -> Any:
        thing, graph = self.__wrapped__, self._graph
        args = tuple(map(_unwrapped, args))
        options = {name: _unwrapped(value) for name, value in options.items()}
        if is_traced((args, options)):
            if _is_in(thing, FUNCTIONS):
                return graph.call_function(thing, args, options)
            if isinstance(getattr(thing, "__self__", thing), np.ufunc):
                return thing(*map(self._packed, args), **options)
        args, options = graph.settled((args, options))
        if not varies((args, options)):
            try:
                with refusals_stand():
                    return self._result(self._on_numbers(args, options))
            except Untraceable:  # a function that it was given, as quad is, has met a symbol
                if stand_in(thing) is None:
                    raise
        options = {name: self._packed(value) for name, value in options.items()}
        return self._result(self._on_symbols()(*map(self._packed, args), **options))

    def _on_numbers(self, args: Any, options: Any) -> Any:
        """SciPy's own iterations are not traced: a callback that gives a symbol ends the call."""
        thing, graph = self.__wrapped__, self._graph
        if _calls_back(thing) and stand_in(thing) is not None:
            args = [_giving_numbers(graph, each) for each in args]
            options = {name: _giving_numbers(graph, each) for name, each in options.items()}
        return thing(*args, **options)

    def _on_symbols(self) -> Any:
        thing, rebinder, graph = self.__wrapped__, self._rebinder, self._graph
        if _is_in(thing, MATH):
            return functools.partial(_as_math_does, graph, MATH[thing])
        if isinstance(thing, np.vectorize) and not (thing.excluded or thing.signature):
            return functools.partial(vectorized, graph, rebinder(thing.pyfunc))
        if thing is np.poly1d:
            return lambda p: functools.partial(FUNCTIONS[np.polyval], graph, lift(graph, p))
        if _home(thing).startswith("numpy.polynomial") and isinstance(thing, types.FunctionType):
            return rebinder.function(thing)  # it is plain arithmetic, traced as the user's is
        if _package(thing) == "numba":
            return rebinder.function(thing.py_func)
        if hasattr(getattr(thing, "__self__", None), "tocoo") and thing.__name__ == "dot":
            return functools.partial(_sparse_product, thing.__self__.tocoo())
        function = thing if _package(thing) == "numpy" else stand_in(thing, graph)
        if function is None:
            name = getattr(thing, "__name__", type(thing).__name__)
            raise Untraceable(f"{name} is not among the compiled operations")
        return function

    def _packed(self, value: Any) -> Any:
        if _calls_back(self.__wrapped__) and is_outside(value):  # as in quad(math.sin, 0, x)
            return self._rebinder(value)
        is_array = isinstance(value, list | np.ndarray) and is_traced(value)
        return lift(self._graph, value) if is_array else value

    def _result(self, value: Any) -> Any:
        return Outside(self._rebinder, value) if is_outside(value) else self._graph.lifted(value)


def is_outside(thing: Any) -> bool:
    package = _package(thing)
    if package == "numba":
        return hasattr(thing, "py_func")
    if isinstance(thing, type):
        is_error = issubclass(thing, BaseException)
        return thing in (np.poly1d, np.vectorize) or (package == "scipy" and not is_error)
    if package == "scipy":  # distributions and sparse matrices too
        return not isinstance(thing, tuple | dict)
    return package in NUMERICAL and (callable(thing) or thing is np.r_ or thing is np.c_)


def _calls_back(thing: Any) -> bool:
    return _home(thing).startswith(("scipy.integrate", "scipy.optimize"))


def _giving_numbers(graph: Any, function: Any) -> Any:
    def call(*args: Any) -> Any:
        value = explore(graph, lambda: function(*args))
        if varies(value):
            raise Untraceable("SciPy's own code was given a value that depends on parameters")
        return graph.settled(value)

    return call if callable(function) and not is_outside(function) else function


def _as_math_does(graph: Any, function: Any, *args: Any, **options: Any) -> Any:
    """Where NumPy gives NaN or an infinity, math raises, and the user's code may catch that."""
    result = function(*args, **options)
    if isinstance(result, tuple) or not is_in_try():
        return result
    return graph.deferred(result, ~np.isfinite(result))


def _sparse_product(matrix: Any, x: Any) -> Any:
    if x.ndim != 1:
        raise Untraceable("a sparse matrix is compiled only in a product with one column")
    return np.bincount(matrix.row, matrix.data * x[matrix.col], matrix.shape[0])


def _unwrapped(value: Any) -> Any:
    if isinstance(value, Outside):
        return value.__wrapped__
    if isinstance(value, types.GeneratorType):  # so that its symbols can be seen
        return list(value)
    return next((kind for kind, cast in CASTS.items() if value is cast), value)


def _is_in(thing: Any, table: Any) -> bool:
    kinds = types.BuiltinFunctionType, types.FunctionType, type(np.sum)
    return isinstance(thing, kinds) and thing in table


def _package(thing: Any) -> str:
    return _home(thing).partition(".")[0]


def _home(thing: Any) -> str:
    owner = (
        thing.__self__ if isinstance(thing, types.MethodType | types.BuiltinFunctionType) else None
    )
    if owner is not None and not isinstance(owner, types.ModuleType):
        return type(owner).__module__
    # scipy.fft's functions are objects of a type from another package.
    is_named = isinstance(thing, type | types.FunctionType | types.BuiltinFunctionType)
    is_named = is_named or type(thing).__module__ == "uarray"
    return str((thing if is_named else type(thing)).__module__)
