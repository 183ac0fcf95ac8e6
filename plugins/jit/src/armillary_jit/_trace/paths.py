"""Follow every `if` on a parameter both ways, and merge the results with np.where.

A function is run again for each way through it. The compiled code computes them all.
"""

import dis
import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._graph.graph import Node, Untraceable
from .._routines.series import RAISES
from .libraries import is_library
from .symbol import Symbol, is_traced, lift, of_node

MOST_PATHS = 128
NOTHING = object()
"""The result along a path that raises."""


@dataclass
class Path:
    """One run of a function. Its first choices are given, and the rest are taken as true."""

    given: list[bool]
    start: int
    """The tracer's clock when the run began."""
    choices: dict[Node, bool] = field(default_factory=dict)
    writes_outside: bool = False

    def choose(self, condition: Node) -> bool:
        if condition not in self.choices:
            k = len(self.choices)
            if k >= MOST_PATHS:
                raise _too_many()
            self.choices[condition] = self.given[k] if k < len(self.given) else True
        return self.choices[condition]


def _too_many() -> Untraceable:
    return Untraceable(
        f"there are over {MOST_PATHS} ways through its `if` and `while` on parameters; use "
        "np.where on whole arrays, and a fixed number of steps in a loop"
    )


def explore(graph: Any, run: Callable[[], Any], is_inner: bool, may_write: bool = True) -> Any:
    """The merged result of ``run``.

    An inner function leaves to its caller's `if` what it cannot merge, exceptions included.
    """
    raised: list[tuple[Any, Exception]] = []
    runs = 0

    def through(given: list[bool]) -> Any:
        nonlocal runs
        if (runs := runs + 1) > MOST_PATHS:
            raise _too_many()
        graph.clock += 1
        graph.paths.append(path := Path(given, graph.clock))
        try:
            result = run()
        except Exception as error:
            if not path.choices or not _is_deliberate(error):
                raise
            result = NOTHING
            raised.append((_taken(graph, [path]), error))
        finally:
            graph.paths.pop()
        if path.writes_outside and ((is_inner and path.choices) or not may_write):
            raise Untraceable("a step or a branch writes into an array from outside it")
        choices = list(path.choices.items())
        for k in range(len(choices) - 1, len(given) - 1, -1):
            other = through([*(chosen for _, chosen in choices[:k]), False])
            result = _merge(of_node(graph, choices[k][0], (), True), result, other, is_inner)
        return result

    result = through([])
    for condition, error in raised:
        if result is NOTHING or (is_inner and condition):
            raise error
        if not is_inner:
            result = _guarded(graph, result, condition & _taken(graph, graph.paths))
    return result


def _taken(graph: Any, paths: list[Path]) -> Any:
    """The condition on which these paths are the ones taken."""
    choices = [(of_node(graph, c, (), True), v) for path in paths for c, v in path.choices.items()]
    return functools.reduce(operator.and_, (c if v else ~c for c, v in choices), True)


def _is_deliberate(error: Exception) -> bool:
    """Whether the model's own `raise` or `assert` made it, and not a symbol out of place."""
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or isinstance(error, Untraceable):
        return False
    module = last.tb_frame.f_globals.get("__name__", "")
    if module == __name__:  # raised again above, for the caller
        return True
    is_own = not is_library(module) or module.startswith("armillary_jit._scipy")
    return is_own and dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _guarded(graph: Any, result: Any, condition: Any) -> Any:
    """The result, in code that stops where the model would raise, so that Python can do so."""
    if isinstance(result, tuple):
        return tuple(each if each is None else _guarded(graph, each, condition) for each in result)
    result = lift(graph, result)
    return np.where(RAISES(condition)[0] != 0, result.dtype.type(0), result)


def _merge(condition: Symbol, a: Any, b: Any, is_inner: bool) -> Any:
    if a is NOTHING or b is NOTHING:
        return b if a is NOTHING else a
    if _can_merge(a, b):
        return _merged(condition, a, b)
    if not is_inner:
        raise Untraceable("an `if` on a parameter decides the shape or the type of the result")
    return a if condition else b


def _can_merge(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, dict) and isinstance(b, dict):
        return list(a) == list(b) and all(map(_can_merge, a.values(), b.values()))
    if isinstance(a, tuple | list) or isinstance(b, tuple | list):
        return type(a) is type(b) and len(a) == len(b) and all(map(_can_merge, a, b))
    if not all(
        isinstance(x, Symbol | np.ndarray | np.generic | int | float | complex) for x in (a, b)
    ):
        return False
    # A log-likelihood of -inf stands for any number of rows.
    return np.shape(a) == np.shape(b) or any(
        isinstance(x, float) and not x > -np.inf for x in (a, b)
    )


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
