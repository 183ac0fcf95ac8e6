"""Record what the core declares for a compiler: ``custom_derivative``, ``kernel`` and ``scan``."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._graph import loops
from .._graph.graph import Node, Untraceable
from .._graph.kernels import KernelCall
from .cells import cells_of, scalar
from .symbol import Symbol, elementwise, is_traced, lift, of_node

Function = Callable[..., Any]


def custom_derivative(graph: Any, function: Function, rule: Function, args: Sequence[Any]) -> Any:
    inputs = {k: _real(graph, arg) for k, arg in enumerate(args) if is_traced(arg)}
    result = graph.follow(function, args, {})
    partials = graph.follow(rule, (result, *args), {})

    def with_rule(node: Node, *rest: Node) -> Node:
        length = next((each.length for each in (node, *rest) if each.length is not None), None)
        pairs = tuple(zip(rest[::2], rest[1::2], strict=True))
        made: Node = graph.node("custom", [graph.spread(node, length)], length, pairs)
        return made

    def attach(value: Any, row: Sequence[Any]) -> Symbol:
        if not isinstance(row, tuple | list) or len(row) != len(args):
            raise Untraceable(f"the rule of {function.__name__} must give one partial an argument")
        value, rest = _real(graph, value), [x for k in inputs for x in (inputs[k], row[k])]
        for shape in map(np.shape, rest):
            fits = all(a in (1, b) for a, b in zip(shape[::-1], value.shape[::-1], strict=False))
            if not fits or len(shape) > value.ndim:
                raise Untraceable(
                    f"{function.__name__} has a custom derivative but is not elementwise"
                )
        return elementwise(graph, with_rule, [value, *(_real(graph, each) for each in rest)])

    if isinstance(result, tuple):
        return tuple(attach(*pair) for pair in zip(result, partials, strict=True))
    return attach(result, partials)


def kernel(
    graph: Any, function: Function, adjoint: Function | None, length: Any, args: Sequence[Any]
) -> Symbol:
    if any(path.choices for path in graph.paths):
        raise Untraceable("a kernel is called after an `if` on a parameter, which cannot skip it")
    args = graph.settled(args)
    constants = tuple(None if is_traced(arg) else graph.plain(arg) for arg in args)
    symbols = [_real(graph, arg) for arg in args if is_traced(arg)]
    if any(each.ndim > 1 for each in symbols):
        raise Untraceable("a kernel's arguments that depend on parameters have one axis at most")
    call = KernelCall(function, adjoint, constants)
    out = graph.node(
        "kernel", [each.node for each in symbols], 1 if length is None else length, call
    )
    return of_node(graph, graph.item(out, 0) if length is None else out)


def _real(graph: Any, value: Any) -> Symbol:
    symbol = lift(graph, value)
    if symbol.is_complex:
        raise Untraceable("an escape hatch takes and gives reals; pass .real and .imag apart")
    return symbol


def scan(graph: Any, step: Function, state: Any, rows: Any) -> tuple[Any, Any]:
    """Trace one step, on arrays that stand for any step's. Small ones are held as scalars."""
    if graph.portable:
        raise Untraceable("am.scan runs only on the CPU")
    firsts, columns = _leaves(graph, state), _leaves(graph, rows)
    steps = len(columns[0])
    with graph.in_loop():
        held = [_Pieces(each, each.shape) for each in firsts]
        taken = [_Pieces(each, each.shape[1:]) for each in columns]
        states, rows_now = [each.bound() for each in held], [each.bound() for each in taken]
        given = _nested(state, held, states), _nested(rows, taken, rows_now)
        update, output = graph.follow(step, given, {}, may_write=False)
        updates, outputs = _leaves(graph, update), _leaves(graph, output)
        _require_same_form(firsts, updates)
        written = [_Pieces(each, each.shape) for each in outputs]
    chained = [
        triple
        for pieces, own, first, new in zip(held, states, firsts, updates, strict=True)
        for triple in zip(own, pieces.nodes(first), pieces.nodes(new), strict=True)
    ]
    fed = [
        pair
        for pieces, own, column in zip(taken, rows_now, columns, strict=True)
        for pair in zip(own, pieces.nodes(column, steps), strict=True)
    ]
    results = [node for pieces, x in zip(written, outputs, strict=True) for node in pieces.nodes(x)]
    last, stacked = loops.scan(graph, steps, chained, fed, results)
    return (
        _nested(state, held, _dealt(last, held)),
        _nested(output, written, _dealt(stacked, written), steps),
    )


class _Pieces:
    """How one step's array is split into nodes: by parts, and if it is small by elements."""

    def __init__(self, like: Symbol, shape: tuple[int, ...]) -> None:
        self.graph, self.shape, self.dtype = like.graph, shape, like.dtype
        self.size = int(np.prod(shape))
        if not self.size:
            raise Untraceable("am.scan is not compiled for empty arrays")
        self.length = None if self.graph.unrolls(self.size) else self.size
        self.count = (1 + like.is_complex) * (1 if self.length else self.size)

    def bound(self) -> list[Node]:
        return [loops.bound(self.graph, self.length) for _ in range(self.count)]

    def nodes(self, x: Symbol, steps: int | None = None) -> list[Node]:
        """Of one step's array, or of all steps' stacked."""
        parts = (x.real, x.imag) if self.dtype == complex else (x,)
        if self.length:
            return [part.node for part in parts]
        if steps is None:
            return [scalar(self.graph, cell) for part in parts for cell in part.cells.flat]
        return [x.like(cells).node for p in parts for cells in p.cells.reshape(steps, -1).T]

    def symbol(self, nodes: Sequence[Node], steps: int | None = None) -> Symbol:
        leading = () if steps is None else (steps,)
        pieces = [cells_of(node, (*leading, self.length or 1)) for node in nodes]
        cells = np.concatenate(pieces, axis=-1)
        if self.dtype == complex:
            cells = cells[..., : self.size] + 1j * cells[..., self.size :]
        return Symbol(self.graph, cells.reshape(leading + self.shape), self.dtype == bool)


def _leaves(graph: Any, value: Any) -> list[Symbol]:
    if isinstance(value, tuple):
        return [leaf for each in value for leaf in _leaves(graph, each)]
    return [] if value is None else [lift(graph, value)]


def _nested(form: Any, pieces: Any, nodes: list[list[Node]], steps: int | None = None) -> Any:
    """Symbols for each leaf's nodes, in tuples like those of ``form``."""
    remaining = zip(pieces, nodes, strict=True)

    def build(item: Any) -> Any:
        if isinstance(item, tuple):
            built = [build(each) for each in item]
            return item._make(built) if hasattr(item, "_make") else tuple(built)
        if item is None:
            return None
        own, its_nodes = next(remaining)
        return own.symbol(its_nodes, steps)

    return build(form)


def _dealt(nodes: list[Node], pieces: list[_Pieces]) -> list[list[Node]]:
    remaining = iter(nodes)
    return [[next(remaining) for _ in range(each.count)] for each in pieces]


def _require_same_form(firsts: list[Symbol], updates: list[Symbol]) -> None:
    before, after = ([(x.shape, x.dtype.name) for x in each] for each in (firsts, updates))
    if before != after:
        raise Untraceable(f"a step of am.scan changes its state from {before} to {after}")
