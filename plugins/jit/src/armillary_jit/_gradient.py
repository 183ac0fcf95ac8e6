"""Reverse-mode differentiation: add the nodes of a gradient to the graph."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ._graph import loops
from ._graph.graph import Node, ancestors
from ._graph.operations import OPERATIONS
from ._scipy.special import LIBRARY
from ._trace.symbol import Symbol, lift, of_node
from ._trace.tracer import Tracer

TRANSPOSES = {"combine": "project", "project": "combine"}
# These overflow at everyday arguments, and these can bring an infinity back to a finite number.
OVERFLOWING = {"exp", "expm1", "cosh", "sinh", "power", "special"}
SATURATING = {"exp", "expm1", "power", "arctan", "arctan2", "tanh", "erf", "erfc", "log_ndtr"}
Shares = Iterator[tuple[Node, Node]]


class NoAdjoint(Exception):
    """The output depends on a kernel that has no adjoint."""


def gradient(
    graph: Tracer, seeds: Iterable[tuple[Node, Node]], inputs: Sequence[Node]
) -> list[Node]:
    """The gradient, by each input, of the sum of ``output * weight`` over the pairs ``seeds``."""
    seeds = list(seeds)
    nodes = ancestors((output for output, _ in seeds), loops.inputs_of)
    return _Sweep(graph, nodes, inputs).run(seeds)


class _Sweep:
    """The adjoint of a column may be a scalar, which then stands for every row."""

    def __init__(self, graph: Tracer, nodes: Sequence[Node], inputs: Sequence[Node]) -> None:
        self.graph, self.inputs = graph, inputs
        self.varying = set(inputs)
        self.steps = []
        self.unbounded: set[Node] = set()
        for node in nodes:
            if _may_overflow(node) or self.unbounded.intersection(node.args):
                self.unbounded.add(node)
            if self.varying.intersection(_differentiable_arguments(node)):
                self.varying.add(node)
                self.steps.append(node)
        # By the length of their user, so that a scalar needs one sum for each loop.
        self.shares: dict[Node, dict[int | None, list[Node]]] = defaultdict(dict)
        # Shares in fixed rows of a column. They are summed together, so that a loop which reads
        # the rows one by one does not pay for the whole column each time.
        self.in_rows: dict[Node, list[tuple[Node, Node]]] = defaultdict(list)
        self.of_parts: dict[Node, dict[int, Node]] = defaultdict(dict)
        # Nodes of which some rows go unused, as in np.where(x > 0, np.sqrt(x), 0). Their adjoint
        # is zero in those rows, and has to stay zero even where the derivative is NaN.
        self.partly_unused: set[Node] = set()
        # Those that go wholly unused at some points, on the other side of an `if`.
        self.untaken: set[Node] = set()

    def run(self, seeds: Iterable[tuple[Node, Node]]) -> list[Node]:
        for output, weight in seeds:
            self.shares[output].setdefault(weight.length, []).append(weight)
        for node in reversed(self.steps):
            if node in self.shares or node in self.in_rows or node in self.of_parts:
                for argument, share in self._pull_back(node, self._adjoint(node)):
                    self.shares[argument].setdefault(share.length, []).append(share)
                self._mark_unused(node)
        return [self.graph.spread(self._adjoint(each), each.length) for each in self.inputs]

    def _mark_unused(self, node: Node) -> None:
        arguments = _differentiable_arguments(node)
        if node in self.partly_unused or node.op in ("gather", "routine", "scan"):
            self.partly_unused.update(arguments)
        # As in 1 / (1 + exp(x)), where a row that overflows has an adjoint of zero.
        saturated = arguments if node.op in SATURATING else node.args[1:] * (node.op == "divide")
        self.partly_unused.update(self.unbounded.intersection(saturated))
        if node in self.untaken or (node.op == "where" and node.args[0].length is None):
            self.untaken.update(arguments)

    def _adjoint(self, node: Node) -> Node:
        graph = self.graph
        add = functools.partial(graph.apply, "add")
        totals = [functools.reduce(add, shares) for shares in self.shares[node].values()]
        if node.length is None:
            totals = [graph.sum(total) for total in totals]
        elif node in self.in_rows:
            totals.append(self._scattered(self.in_rows[node], node.length))
        return functools.reduce(add, totals, graph.zero)

    def _scattered(self, shares: list[tuple[Node, Node]], length: int) -> Node:
        graph = self.graph
        columns = [graph.spread(s, index.length) for s, index in shares if index.length is not None]
        scalars = [share for share, index in shares if index.length is None]
        order = sorted((index for _, index in shares), key=lambda index: index.length is None)
        values = graph.join([*columns, graph.stack(scalars)] if scalars else columns)
        return graph.scatter(values, graph.index(np.hstack([i.detail for i in order])), length)

    def _pull_back(self, node: Node, adjoint: Node) -> Shares:
        graph = self.graph
        first = node.args[0]
        if node.op in OPERATIONS or node.op in ("custom", "spread", "special"):
            for argument, partial in self._partials(node):
                if argument in self.varying:
                    share = self._chain(node, adjoint, argument, partial)
                    yield argument, self._fit(share, node, argument)
        elif node.op == "sum":
            yield first, adjoint
        elif node.op == "gather" and node.args[1].is_constant:
            self.in_rows[first].append((adjoint, node.args[1]))
        elif node.op == "gather":
            yield first, graph.scatter(adjoint, node.args[1], first.length or 0)
        elif node.op == "scatter":
            yield first, self._rows(adjoint, node.args[1])
        elif node.op == "stack":
            for row, argument in enumerate(node.args):
                yield argument, adjoint if adjoint.length is None else graph.item(adjoint, row)
        elif node.op == "join":
            end = 0
            for argument in node.args:
                start, end = end, end + (argument.length or 0)
                yield argument, self._rows(adjoint, graph.index(np.arange(start, end)))
        elif node.op in TRANSPOSES:
            column = graph.spread(adjoint, node.length)
            yield first, graph.node(TRANSPOSES[node.op], [column], first.length, node.detail)
        elif node.op == "routine":
            yield from self._pull_back_routine(node, adjoint)
        elif node.op == "part":
            self.of_parts[first][node.detail] = graph.spread(adjoint, node.length)
        elif node.op == "scan":
            yield from self._pull_back_scan(node)
        else:
            yield from self._pull_back_kernel(node, adjoint)

    def _pull_back_routine(self, node: Node, adjoint: Node) -> Shares:
        graph, (routine, sizes) = self.graph, node.detail
        arrays = (graph.spread(adjoint, node.length), node, *node.args)
        shares = routine.pull_back(*(of_node(graph, each) for each in arrays), *sizes)
        for argument, share in zip(node.args, shares, strict=False):
            if node in self.untaken:  # a product of zero and NaN cannot be guarded term by term
                share = np.where(np.any(of_node(graph, arrays[0])), share, 0)
            yield argument, share.ravel().node

    def _pull_back_scan(self, node: Node) -> Shares:
        """A scan the other way, which repeats each step from its stored state and reverses it."""
        graph, loop, given = self.graph, node.detail, self.of_parts[node]
        count = len(loop.states)
        columns = list(zip(loop.rows, node.args[count:], strict=False))
        varying = [(row, column) for row, column in columns if column in self.varying]
        captured = [each for each in loop.captured if each in self.varying]
        carried = [loops.bound(graph, each.length) for each in (*loop.states, *captured)]
        seeds, history = list(zip(loop.updates, carried, strict=False)), len(loop.outputs)
        rows = [(s, loops.part(graph, node, history + k)) for k, s in enumerate(loop.states)]
        for k, output in enumerate(loop.outputs, count):
            if k in given:
                seeds.append((output, loops.bound(graph, output.length)))
                rows.append((seeds[-1][1], given[k]))

        step = _Sweep(graph, loop.body, [*loop.states, *captured, *(row for row, _ in varying)])
        step.partly_unused.update(loop.body)
        slopes = step.run(seeds)
        states = [
            (held, given.get(k, graph.zero), slope)
            if k < count
            else (held, graph.zero, graph.apply("add", held, slope))
            for k, (held, slope) in enumerate(zip(carried, slopes, strict=False))
        ]
        last, outputs = loops.scan(
            graph, loop.steps, states, rows + columns, slopes[len(carried) :], not loop.backward
        )
        arguments = [*node.args[:count], *captured, *(column for _, column in varying)]
        yield from zip(arguments, last + outputs, strict=True)

    def _pull_back_kernel(self, node: Node, adjoint: Node) -> Shares:
        graph = self.graph
        if node.detail.adjoint is None:
            raise NoAdjoint(node.detail.function.__name__)
        operands = [graph.spread(adjoint, node.length), node, *node.args]
        call = graph.node("adjoint", operands, None, node.detail)
        for k, argument in enumerate(node.args):
            yield argument, graph.node("part", [call], argument.length, k)

    def _partials(self, node: Node) -> list[tuple[Node, Symbol]]:
        graph = self.graph
        if node.op == "custom":
            return [(argument, of_node(graph, partial)) for argument, partial in node.detail]
        if node.op == "spread":
            return [(node.args[0], lift(graph, 1))]
        rule = (LIBRARY[node.detail] if node.op == "special" else OPERATIONS[node.op]).partials
        assert rule is not None
        partials = rule(*(of_node(graph, each) for each in (node, *node.args)))
        pairs = zip(node.args, partials, strict=True)
        return [(argument, lift(graph, each)) for argument, each in pairs if each is not None]

    def _chain(self, node: Node, adjoint: Node, argument: Node, partial: Symbol) -> Node:
        graph, slope = self.graph, partial.operand(partial.shape)
        if partial.is_boolean:
            self.partly_unused.add(argument)
            return graph.apply("where", slope, adjoint, graph.zero)
        finite = slope.is_constant and np.isfinite(slope.detail).all()
        guarded = node in self.partly_unused and not finite
        return graph.apply("times_or_zero" if guarded else "multiply", adjoint, slope)

    def _fit(self, share: Node, user: Node, argument: Node) -> Node:
        """A scalar that a column uses gets a share from every row."""
        return self.graph.spread(share, user.length) if argument.length is None else share

    def _rows(self, adjoint: Node, index: Node) -> Node:
        return adjoint if adjoint.length is None else self.graph.gather(adjoint, index)


def _may_overflow(node: Node) -> bool:
    if node.op == "divide":
        return node.args[1].is_constant and not np.all(node.args[1].detail)
    if node.op == "data":
        return bool(np.isinf(node.detail).any())
    # The maps of priors onto their ranges have these arguments, and stay finite in practice.
    return node.op in OVERFLOWING and node.args[0].op not in ("input", "where")


def _differentiable_arguments(node: Node) -> Sequence[Node]:
    if node.op == "custom":
        return [argument for argument, _ in node.detail]
    if node.op == "search" or (node.op in OPERATIONS and OPERATIONS[node.op].partials is None):
        return ()
    if node.op == "routine" and node.detail[0].pull_back is None:
        return ()
    return node.args[:1] if node.op in ("gather", "scatter") else node.args
