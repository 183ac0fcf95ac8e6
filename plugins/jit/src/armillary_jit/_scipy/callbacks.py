"""The user's function, as the stand-ins for SciPy's integrators and root finders call it."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._gradient import gradient
from .._graph import loops
from .._graph.graph import Node, Untraceable, ancestors
from .._graph.operations import OPERATIONS
from .._trace.complex_ufuncs import held_fixed
from .._trace.paths import explore
from .._trace.symbol import Symbol, as_float, lift, of_node

Function = Callable[[Any], Any]
LARGEST_BATCH = 128


def real(graph: Any, value: Any) -> Any:
    symbol = lift(graph, value)
    if symbol.is_complex:
        raise Untraceable("integrals and roots are compiled only for real numbers")
    return as_float(symbol)


def with_arguments(graph: Any, function: Any, args: Any) -> Function:
    """A function of one argument, in which each `if` on a symbol is followed both ways."""
    args = args if isinstance(args, tuple) else (args,)
    return lambda x: real(graph, explore(graph, lambda: function(x, *args), may_write=False))


class Scalar:
    """A function from a number to a number. It is traced once, and copied for arrays.

    It is never called on an array, which it might sum over or broadcast against the user's data.
    """

    def __init__(self, graph: Any, function: Function) -> None:
        self.graph, self._function = graph, function
        with _placeholder(graph) as self._argument:
            self.node = self._at_one(of_node(graph, self._argument)).node
        """It is the same for two functions only if they compute the same."""

    def __call__(self, x: Any) -> Any:
        x = real(self.graph, x)
        if not x.ndim:
            return self._at_one(x)
        if (copy := self._copied(x.ravel().node)) is not None:
            return of_node(self.graph, copy, x.shape)
        return each(self._at_one, x)

    def _at_one(self, x: Any) -> Any:
        value = self._function(x)
        if value.size != 1:
            raise Untraceable(f"SciPy needs the function to give one number, not {value.size}")
        return value.reshape(())

    def _copied(self, column: Node) -> Node | None:
        """The traced steps on a whole column, unless one of them is itself on an array."""
        graph, oldest, length = self.graph, self._argument.number, column.length
        made = {self._argument: column}
        steps = ancestors([self.node], lambda n: loops.inputs_of(n) if n.number > oldest else ())
        for node in steps:
            if made.keys().isdisjoint(loops.inputs_of(node)):
                continue
            args = [made.get(arg, arg) for arg in node.args]
            if node.length is not None:
                return None
            if node.op in OPERATIONS:
                made[node] = graph.apply(node.op, *args)
            elif node.op == "gather":
                made[node] = graph.gather(*args)
            elif node.op in ("special", "search"):
                made[node] = graph.node(node.op, args, length, node.detail)
            elif node.op == "custom":
                rule = tuple((made.get(a, a), made.get(b, b)) for a, b in node.detail)
                made[node] = graph.node("custom", [graph.spread(args[0], length)], length, rule)
            else:
                return None
        return made.get(self.node, self.node)


@contextlib.contextmanager
def _placeholder(graph: Any) -> Iterator[Node]:
    """One node stands for the argument of all functions that are nested equally deep."""
    in_use = graph.shared("arguments being traced", [])
    in_use.append(graph.node("bound", (), None, f"argument {len(in_use)}"))
    try:
        yield in_use[-1]
    finally:
        in_use.pop()


def each(function: Function, x: Any) -> Any:
    """A loop over the elements. The axes of the function's result come last."""
    found = x.graph.scan(lambda _, row: (None, function(row)), None, x.ravel())[1]
    return found.reshape(*x.shape, *found.shape[1:])


def batched(graph: Any, key: Any, compute: Callable[..., Any], *numbers: float) -> Any:
    """``compute(*numbers)``, done on arrays together with the later calls that have this key.

    A Python loop over a thousand integrals would else become a thousand loops of machine code.
    Each batch is traced on data that later calls fill in, which are hidden from constant folding.
    """
    choices = tuple(choice for path in graph.paths for choice in path.choices.items())
    known, spare = graph.shared(("batch", key, choices), ({}, []))
    if numbers not in known:
        if not spare:
            size = min(max(len(known), 1), LARGEST_BATCH)
            columns = [np.full(size, number) for number in numbers]
            nodes = [graph.node("data", (), size, column) for column in columns]
            results = compute(*(of_node(graph, _opaque(graph, node)) for node in nodes))
            spare += [(columns, results, row) for row in range(size)][::-1]
        columns, results, row = spare.pop()
        for column, number in zip(columns, numbers, strict=True):
            column[row] = number
        known[numbers] = results, row
    results, row = known[numbers]
    return tuple(result[row] for result in results)


def _opaque(graph: Any, node: Node) -> Any:
    return graph.node("custom", [node], node.length, ())


def as_root(function: Function, root: Symbol) -> Any:
    """The root, with the derivatives that keep an elementwise function at zero."""
    graph = root.graph
    node = _opaque(graph, root.node)
    x: Any = of_node(graph, node, root.shape)
    miss = function(x).reshape(root.shape)
    (slope,) = gradient(graph, [(np.sum(miss).node, graph.constant(1))], [node])
    factor: Any = held_fixed(-1 / of_node(graph, slope, root.shape))
    usable = np.isfinite(factor * miss)
    change = np.where(usable, miss, 0) * np.where(usable, factor, 0)
    return x + (change - held_fixed(change))
