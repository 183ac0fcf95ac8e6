"""Follow every `if` on a parameter both ways, and merge the results with np.where.

A function is run again for each way through it, and the compiled code computes them all. A way
that raises, or that goes round a loop more often than was written out, is *deferred*: at a point
that takes it, the compiled code has Python run the model.
"""

import collections
import dis
import functools
import inspect
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from types import CodeType, FrameType
from typing import Any

import numpy as np

from .._graph.graph import Node, Untraceable
from .._routines.series import DEFER
from .libraries import is_library, varies
from .snapshot import Snapshot
from .symbol import Symbol, is_traced, lift, of_node

MOST_PATHS = 256
# How often a loop that runs until it converges is written out, by the tracer's effort.
MOST_ROUNDS = (10, 64)
NOTHING = object()
"""The result along a path that is deferred."""


class _Repeating(BaseException):
    """One `if` or `while` has been met very often. The user's `except` must not catch this."""


@dataclass
class Path:
    """One run of a function. Its first choices are given, and the rest are taken as true."""

    given: list[bool]
    start: int
    """The tracer's clock when the run began."""
    most_rounds: int
    before_choosing: Callable[[], None]
    guards: set[Any]
    """Tests that may be met any number of times, since they only ever reject a point."""
    choices: dict[Node, bool] = field(default_factory=dict)
    met: dict[Any, list[int]] = field(default_factory=lambda: collections.defaultdict(list))
    writes_outside: bool = False

    def choose(self, condition: Node) -> bool:
        if condition not in self.choices:
            k, test = len(self.choices), tuple((f.f_code, f.f_lasti) for f in _own_frames())
            if k >= MOST_PATHS:
                raise _too_many()
            if len(self.met[test]) >= self.most_rounds and test not in self.guards:
                raise _Repeating(test)
            self.before_choosing()
            self.met[test].append(k)
            self.choices[condition] = self.given[k] if k < len(self.given) else True
        return self.choices[condition]


def _too_many() -> Untraceable:
    return Untraceable(
        f"there are over {MOST_PATHS} ways through its tests on parameters; use np.where on whole "
        "arrays in place of an `if` on each row"
    )


def explore(
    graph: Any,
    run: Callable[[], Any],
    outside: Callable[[], Iterable[Any]] | None = None,
    may_write: bool = True,
) -> Any:
    """The merged result of ``run``.

    For a function that the user's code has called, ``outside`` gives what both can reach, which no
    branch may change. Such a function leaves to its caller's `if` what cannot be merged without a
    trace, exceptions included.
    """
    left_out: list[tuple[Any, BaseException]] = []
    guards: set[Any] = set()
    snapshots: list[Snapshot] = []
    runs, start, is_inner = 0, graph.clock + 1, outside is not None

    def remember() -> None:
        if outside is not None and not snapshots:
            snapshots.append(Snapshot(outside()))

    def is_callers(value: Any) -> bool:
        if isinstance(value, Symbol):
            return bool(value.ndim and value.age < start)
        return isinstance(value, list | dict | np.ndarray) and value in snapshots[0]

    def once(given: list[bool]) -> tuple[Path, Any, BaseException | None]:
        graph.clock += 1
        graph.paths.append(
            path := Path(given, graph.clock, MOST_ROUNDS[graph.effort], remember, guards)
        )
        try:
            return path, run(), None
        except (Exception, _Repeating) as error:
            if not path.choices or not _is_deliberate(error):
                raise
            return path, NOTHING, error
        finally:
            graph.paths.pop()

    def through(given: list[bool]) -> Any:
        nonlocal runs
        if (runs := runs + 1) > MOST_PATHS:
            raise _too_many()
        path, result, error = once(given)
        chosen = list(path.choices.values())
        if isinstance(error, _Repeating):
            last = path.met[error.args[0]][-1]
            _, other, stopped = once([*chosen[:last], not chosen[last]])
            if not varies(other) and not isinstance(stopped, _Repeating):
                guards.add(error.args[0])
                return through(given)
        if error is not None:
            left_out.append((_taken(graph, [path]), error))
        has_changed = path.writes_outside and ((is_inner and chosen) or not may_write)
        if has_changed or any(each.has_changed() for each in snapshots):
            raise Untraceable("a step or a branch writes into an array or object from outside it")
        for k, condition in reversed(list(enumerate(path.choices))[len(given) :]):
            other = through([*chosen[:k], False])
            result = _merge(
                of_node(graph, condition, (), True), result, other, is_callers if is_inner else None
            )
        return result

    result = through([])
    for condition, error in left_out:
        if isinstance(error, _Repeating) and result is NOTHING:
            raise _too_many()
        if isinstance(error, _Repeating) or not (is_inner or result is NOTHING):
            result = deferred(graph, result, condition)
        elif result is NOTHING or condition:
            raise error
    return result


def deferred(graph: Any, value: Any, condition: Any) -> Any:
    """The value, in code that leaves the model to Python if the condition holds anywhere."""
    if isinstance(value, tuple | list | dict):
        keys = value if isinstance(value, dict) else range(len(value))
        items = [
            value[k] if value[k] is None else deferred(graph, value[k], condition) for k in keys
        ]
        if isinstance(value, dict):
            return dict(zip(keys, items, strict=True))
        return getattr(value, "_make", type(value))(items)
    if graph.portable:
        raise Untraceable("at some points the model raises, or needs Python to run it")
    value, condition = lift(graph, value), np.any(lift(graph, condition))
    # Both sides are the same: this only ties the test to the value, so that it is computed.
    return np.where(DEFER(condition & _taken(graph, graph.paths))[0], value, value)


def _taken(graph: Any, paths: list[Path]) -> Any:
    """The condition on which these paths are the ones taken."""
    choices = [(of_node(graph, c, (), True), v) for path in paths for c, v in path.choices.items()]
    return functools.reduce(operator.and_, (c if v else ~c for c, v in choices), True)


def _own_frames() -> Iterator[FrameType]:
    """The user's calls that are under way, since the tracer was last entered."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_qualname != "Tracer.follow":
        if not is_library(frame.f_globals.get("__name__")):
            yield frame
        frame = frame.f_back


def is_in_try() -> bool:
    """Whether the user's code could catch an exception that was raised now."""
    return any(frame.f_lasti in tried for frame in _own_frames() for tried in _tried(frame.f_code))


@functools.cache
def _tried(code: CodeType) -> list[range]:
    """The offsets that have a handler, other than one that only leaves a `with`."""
    names = {each.offset: each.opname for each in dis.get_instructions(code)}
    entries = {
        range(e.start, e.end): e.target for e in vars(dis.Bytecode(code))["exception_entries"]
    }

    def catches(target: int) -> bool:
        if names[target] == "PUSH_EXC_INFO" and names[target + 2] != "WITH_EXCEPT_START":
            return True
        # Clean-up code raises again, perhaps within a `try` further out.
        again = next(k for k in names if k >= target and names[k] == "RERAISE")
        return any(
            again in span and outer != target and catches(outer) for span, outer in entries.items()
        )

    return [span for span, target in entries.items() if catches(target)]


def _is_deliberate(error: BaseException) -> bool:
    """Whether the model's own `raise` or `assert` made it, and not a symbol out of place."""
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or isinstance(error, Untraceable):
        return False
    module = last.tb_frame.f_globals.get("__name__", "")
    if module == __name__ or isinstance(error, np.linalg.LinAlgError):
        return True
    is_own = not is_library(module) or module.startswith("armillary_jit._scipy")
    return is_own and dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _merge(condition: Symbol, a: Any, b: Any, is_callers: Callable[[Any], bool] | None) -> Any:
    if a is NOTHING or b is NOTHING:
        return b if a is NOTHING else a
    if _can_merge(a, b, is_callers):
        return _merged(condition, a, b)
    if is_callers is None:
        raise Untraceable("an `if` on a parameter decides the shape or the type of the result")
    return a if condition else b


def _can_merge(a: Any, b: Any, is_callers: Callable[[Any], bool] | None) -> bool:
    if a is b:
        return True
    # The caller could write through an alias, or count Python's booleans as NumPy's are not.
    if is_callers and any(is_callers(x) or isinstance(x, bool) for x in (a, b)):
        return False
    if isinstance(a, dict) and isinstance(b, dict):
        return list(a) == list(b) and all(_can_merge(a[key], b[key], is_callers) for key in a)
    if isinstance(a, tuple | list) or isinstance(b, tuple | list):
        is_alike = type(a) is type(b) and len(a) == len(b)
        return is_alike and all(_can_merge(x, y, is_callers) for x, y in zip(a, b, strict=True))
    if not all(
        isinstance(x, Symbol | np.ndarray | np.number | np.bool_ | int | float | complex)
        for x in (a, b)
    ):
        return False
    # A log-likelihood of -inf stands for any number of rows.
    rejects = not is_callers and any(isinstance(x, float) and not x > -np.inf for x in (a, b))
    return np.shape(a) == np.shape(b) or rejects


def _merged(condition: Symbol, a: Any, b: Any) -> Any:
    if a is b:
        return a
    if isinstance(a, dict):
        return {key: _merged(condition, a[key], b[key]) for key in a}
    if isinstance(a, tuple | list):
        items = [_merged(condition, *pair) for pair in zip(a, b, strict=True)]
        return getattr(a, "_make", type(a))(items)
    if not is_traced((a, b)) and np.array_equal(a, b):
        return a
    return np.where(condition, a, b)
