"""The graph that symbols record into, and the ways in which it tries to trace a function."""

import contextlib
import functools
import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graph.graph import Graph, Node, Untraceable, refusals_stand
from .._graph.kernels import KernelCall
from .._graph.routines import Routine
from . import hatches, selection, ufuncs
from .functions import FUNCTIONS, ON_CELLS, indexing, linalg, products, reductions
from .libraries import varies
from .paths import Path, deferred, explore, is_in_try
from .rebinding import Rebinder
from .symbol import Symbol, lift, of_node

# Inside a recurrence, arrays up to this size are taken apart, so that a step runs in registers.
MOST_UNROLLED = 128


@dataclass(frozen=True)
class Way:
    is_strict: bool = False
    """It refuses an `if`, and all that puts a symbol in a plain array, which others do better."""
    rebinds: bool = False
    """It traces a copy of the code; see ``rebinding.py``."""
    lifts_data: bool = False
    """Plain arrays of floats become symbols, so that parameters may index or be put in them."""
    merges_early: bool = False
    """An `if` is merged where its own function returns, so that paths do not multiply."""


# Each is tried in turn: the more a way changes the code's surroundings, the more it can upset.
WAYS = (
    Way(is_strict=True),
    Way(rebinds=True, lifts_data=True, merges_early=True),
    Way(rebinds=True, lifts_data=True),
    Way(rebinds=True),
    Way(),
)


class Tracer(Graph):
    custom_derivative = hatches.custom_derivative
    kernel = hatches.kernel
    scan = hatches.scan
    deferred = deferred
    solve_lower = linalg.solve_lower

    def __init__(self, portable: bool = False, effort: int = 0, ways: Sequence[Way] = WAYS) -> None:
        super().__init__(portable)
        self._ways, self.effort = ways, effort
        """0 or 1. With 1, more is written out of what Python does adaptively, and less deferred."""
        self.way = Way()
        self.paths: list[Path] = []
        self.clock = 0
        self.factors: dict[float, np.ndarray] = {}
        """The cells of each Cholesky factor, by the first of them."""
        self._shared: dict[Hashable, Any] = {}
        self._is_in_loop = self._is_in_numpy = False

    def coordinates(self, size: int) -> Symbol:
        return _Coordinates(self, of_node(self, self.node("input", (), size, 0)).cells)

    def follow(self, function: Any, args: Any, options: Any, may_write: bool = True) -> Any:
        """``function(*args, **options)``, in the first way that can trace it."""

        def run() -> Any:
            given: Any = (
                function,
                [_own(x) for x in args],
                {k: _own(v) for k, v in options.items()},
            )
            called, values, named = Rebinder(self)(given) if self.way.rebinds else given
            return called(*values, **named)

        errors: list[Exception] = []
        overwritten = len(self.overwritten)
        for way in self._ways:
            settings = {"way": way, "matches_values": not way.is_strict, "_is_in_numpy": False}
            try:
                with self._with(**settings), refusals_stand():
                    return explore(self, run, may_write=may_write)
            except Exception as error:
                errors.append(error)
                del self.overwritten[overwritten:]
                if hasattr(error, "tried_all_ways"):  # by a call inside this one
                    break
        # The second way gets furthest, but its changes may have upset a library.
        refusals = [
            each for each in errors[self._ways[0].is_strict :] if isinstance(each, Untraceable)
        ]
        reason = refusals[0] if refusals and len(errors) == len(self._ways) else errors[-1]
        vars(reason)["tried_all_ways"] = True
        Untraceable.note(reason)
        raise reason

    def could_catch(self) -> bool:
        """Whether an exception raised now would be a path through the user's code."""
        return bool(self.paths) and is_in_try()

    def decide(self, condition: Node) -> bool:
        if self.way.is_strict or not self.paths:
            raise Untraceable("it branches on a parameter; use np.where in place of if, and, or")
        return self.paths[-1].choose(condition)

    def note_write(self, symbol: Symbol) -> None:
        for path in self.paths:
            path.writes_outside |= symbol.age < path.start

    def in_loop(self) -> contextlib.AbstractContextManager[None]:
        return self._with(_is_in_loop=True)

    def unrolls(self, size: int) -> bool:
        return self._is_in_loop and size <= MOST_UNROLLED

    def shared(self, key: Hashable, value: Any) -> Any:
        """The first value that was given with this key, so that equal nodes are made once."""
        return self._shared.setdefault(key, value)

    def run(self, routine: Routine, arrays: Sequence[Any], sizes: tuple[int, ...]) -> Symbol:
        nodes, length = [lift(self, each).ravel().node for each in arrays], routine.length(*sizes)
        if not self.portable:
            return of_node(self, self.node("routine", nodes, length, (routine, sizes)))

        def function(out: np.ndarray, *columns: np.ndarray) -> None:
            out[:] = np.ravel(routine.reference(*columns, *sizes))

        function.__name__ = routine.code.__name__
        function.__module__ = routine.code.__module__.partition(".")[0]
        call = self.shared((routine, sizes), KernelCall(function, None, (None,) * len(nodes)))
        return of_node(self, self.node("kernel", nodes, length, call))

    def lifted(self, value: Any) -> Any:
        """Plain results as the user's code should hold them."""
        if type(value) in (tuple, list):
            return type(value)(map(self.lifted, value))
        is_data = type(value) is np.ndarray and value.ndim and value.dtype in (float, complex)
        return lift(self, value) if is_data and self.way.lifts_data else value

    def settled(self, value: Any) -> Any:
        """The reverse: symbols that hold only constants, as plain numbers."""
        if type(value) in (tuple, list):
            return type(value)(map(self.settled, value))
        if type(value) is dict:
            return {key: self.settled(item) for key, item in value.items()}
        return value.numbers() if isinstance(value, Symbol) and value.is_constant else value

    def call_function(self, function: Any, args: Any, options: Any) -> Any:
        is_indexing = function in (operator.getitem, operator.setitem)
        if (chosen := selection.among((args, options))) is not None and not is_indexing:
            return selection.call_function(chosen, function, args, options)
        if isinstance(options.get("out"), Symbol | np.ndarray):
            out = options.pop("out")
            return self._stored(out, self.call_function(function, args, options))
        if self._is_plain((args, options)) and function not in ON_CELLS:
            return self.lifted(function(*self.settled(args), **self.settled(options)))
        if function not in FUNCTIONS:
            raise Untraceable(f"{_name_of(function)} is not among the compiled operations")
        result = self._call(function.__name__, FUNCTIONS[function], args, options)
        if (
            is_indexing
            and isinstance(result, Symbol)
            and not result.ndim
            and self._is_plain(result)
        ):
            return result.numbers()
        return result

    def call_ufunc(self, ufunc: np.ufunc, method: str, inputs: Any, options: Any) -> Any:
        if (chosen := selection.among((inputs, options))) is not None:
            return selection.call_ufunc(chosen, ufunc, method, inputs, options)
        out, *more = options.pop("out", (None,))
        where = options.pop("where", True) if method == "__call__" else True
        implementation = _METHODS.get((ufunc, method)) or _METHODS.get((None, method))
        if ufunc.nout > 1 and method == "__call__":
            implementation = ufuncs.with_several_results
        if self._is_plain((inputs, options)) and method != "at":
            result = getattr(ufunc, method)(*self.settled(inputs), **self.settled(options))
            if out is None:
                return self.lifted(result)
        elif implementation is None or more:
            raise Untraceable(f"this form of {ufunc.__name__} is not among the compiled operations")
        else:
            result = self._call(
                ufunc.__name__, functools.partial(implementation, ufunc), inputs, options
            )
        if out is None:
            return result
        return self._stored(out, result if where is True else np.where(where, result, out))

    def _stored(self, out: Any, result: Any) -> Any:
        if isinstance(out, Symbol):
            if out.ndim:  # `array += x` changes it for all who hold it
                out.write(..., result)
            return out if out.ndim else result
        if not varies(result):
            out[...] = self.settled(result)
            return out
        if out.shape != result.shape or self.way.is_strict:
            raise Untraceable("a value that depends on parameters was put in a plain array")
        self.overwritten.append(out)  # `plain += x` can only rebind the name
        return result if out.dtype == object else result.astype(out.dtype)

    def _is_plain(self, operands: Any) -> bool:
        """Whether the user's code is working on data that were lifted, and on nothing else."""
        return self.way.lifts_data and not self._is_in_numpy and not varies(operands)

    def _call(self, name: str, implementation: Callable[..., Any], args: Any, options: Any) -> Any:
        outer, self._is_in_numpy = self._is_in_numpy, True
        try:
            return implementation(self, *args, **options)
        except Untraceable:
            raise
        except TypeError as error:
            if not _is_refused_call(error):
                raise
            given = f" ({', '.join(options)})" if options else ""
            raise Untraceable(f"np.{name} is not compiled with these arguments{given}") from error
        finally:
            self._is_in_numpy = outer

    @contextlib.contextmanager
    def _with(self, **settings: Any) -> Iterator[None]:
        before = {name: getattr(self, name) for name in settings}
        vars(self).update(settings)
        try:
            yield
        finally:
            vars(self).update(before)


class _Coordinates(Symbol):
    """The vector that a sampler moves. Each part that is taken of it is an input of its own."""

    def __getitem__(self, index: Any) -> Any:
        rows = range(len(self))[index] if isinstance(index, int | slice) else None
        if isinstance(rows, int):
            return of_node(self.graph, self.graph.node("input", (), None, rows))
        if not rows or rows.step != 1:
            return super().__getitem__(index)
        return of_node(self.graph, self.graph.node("input", (), len(rows), rows.start))


def _name_of(function: Any) -> str:
    return f"{function.__module__.replace('numpy', 'np', 1)}.{function.__name__}"


def _own(value: Any) -> Any:
    """A copy of an argument, so that a run which fails, or takes one path, leaves no mark."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_own, value))
    return value.copy() if isinstance(value, Symbol) and value.ndim else value


def _is_refused_call(error: TypeError) -> bool:
    return "argument" in str(error) and "()" in str(error)


def _elementwise(ufunc: np.ufunc, graph: Tracer, *inputs: Any, dtype: Any = None) -> Any:
    inputs = inputs if dtype is None else tuple(lift(graph, x).astype(dtype) for x in inputs)
    return ufuncs.call(graph, ufunc, inputs)


def _unbound(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda ufunc, *args, **options: function(*args, **options)


_METHODS: dict[tuple[Any, str], Callable[..., Any]] = {
    (None, "__call__"): _elementwise,
    (None, "reduce"): reductions.reduce,
    (None, "accumulate"): reductions.accumulate,
    (None, "outer"): products.outer,
    (np.matmul, "__call__"): _unbound(products.matmul),
    (np.vecdot, "__call__"): _unbound(products.vecdot),
    (np.add, "at"): _unbound(indexing.add_at),
    (np.add, "reduceat"): _unbound(indexing.add_reduceat),
}
