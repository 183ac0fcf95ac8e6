"""What a graph records of a recurrence: the nodes of one step, and how steps are chained."""

from collections.abc import Sequence
from dataclasses import dataclass

from .graph import Graph, Node, ancestors


@dataclass(frozen=True, eq=False)
class Loop:
    """A scan's arguments are the first states, the columns of rows, and then ``captured``.

    Its parts are the last states, and then the outputs of all steps, end to end.
    """

    steps: int
    backward: bool
    states: Sequence[Node]
    """Bound nodes, which at the next step take the values of ``updates``."""
    updates: Sequence[Node]
    rows: Sequence[Node]
    """Bound nodes, each of which takes one step's share of a column."""
    outputs: Sequence[Node]
    body: Sequence[Node]
    """All that depends on a bound node, and so is computed at each step."""
    captured: Sequence[Node]
    """All else that a step reads, which is computed once, before the first."""


def bound(graph: Graph, length: int | None) -> Node:
    return graph.node("bound", (), length, len(graph.nodes))


def scan(
    graph: Graph,
    steps: int,
    states: Sequence[tuple[Node, Node, Node]],
    rows: Sequence[tuple[Node, Node]],
    outputs: Sequence[Node],
    backward: bool = False,
) -> tuple[list[Node], list[Node]]:
    """The last states and the outputs of a new scan.

    Each state is a bound node, its first value and its update. Each of the rows is a bound node
    and its column. The scan also offers the states before each step, for its adjoint.
    """
    held = [state for state, _, _ in states]
    updates = [graph.spread(update, state.length) for state, _, update in states]
    firsts = [graph.spread(first, state.length) for state, first, _ in states]
    own = {*held, *(row for row, _ in rows)}
    oldest = min(node.number for node in own)
    inside, body, results = set(own), [], [*updates, *outputs]
    for node in ancestors(results, lambda node: inputs_of(node) if node.number > oldest else ()):
        if inside.intersection(inputs_of(node)):
            inside.add(node)
            body.append(node)
    read = dict.fromkeys([*results, *(each for node in body for each in inputs_of(node))])
    captured = [node for node in read if node not in inside and not node.is_constant]
    loop = Loop(
        steps, backward, held, updates, [row for row, _ in rows], [*outputs, *held], body, captured
    )
    call = graph.node("scan", [*firsts, *(column for _, column in rows), *captured], None, loop)
    found = [part(graph, call, k) for k in range(len(held) + len(outputs))]
    return found[: len(held)], found[len(held) :]


def part(graph: Graph, call: Node, k: int) -> Node:
    loop = call.detail
    if k < len(loop.states):
        return graph.node("part", [call], loop.states[k].length, k)
    width = loop.outputs[k - len(loop.states)].length or 1
    return graph.node("part", [call], loop.steps * width, k)


def inputs_of(node: Node) -> Sequence[Node]:
    """A node's arguments, and any others that its own derivative rule names."""
    if node.op == "custom":
        return [*node.args, *(argument for argument, _ in node.detail)]
    return node.args
