"""Order a graph's nodes into straight code and as few loops over rows as possible."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .._graph.graph import Node, ancestors

# These read and write whole columns in memory, outside any loop.
WHOLE_COLUMN = "stack scatter matvec search kernel adjoint part join routine scan".split()  # noqa: SIM905
# These are summed in the loop over their argument, and are ready when it ends.
OVER_ROWS = ("sum", "project")


@dataclass(eq=False)
class Block:
    length: int | None
    """The number of rows to loop over, or None for straight code."""
    nodes: list[Node] = field(default_factory=list)


def schedule(outputs: Iterable[Node], done: set[Node]) -> list[Block]:
    """The blocks that compute ``outputs``, given the nodes already ``done``.

    Work goes in rounds: straight code, then one loop for each length of column. Each node takes
    the earliest round it can, so a sum of terms and its gradient share a single loop.
    """
    rounds: dict[Node, int] = {}
    blocks: dict[tuple[int, int | None], Block] = {}
    for node in ancestors(outputs, lambda node: () if node in done else node.args):
        if node in done or node.is_constant:
            continue
        waits = [rounds[a] + _waits_for_loop(node, a) for a in node.args if a in rounds]
        rounds[node] = max(waits, default=0)
        length = loop_length(node)
        blocks.setdefault((rounds[node], length), Block(length)).nodes.append(node)
    return [blocks[key] for key in sorted(blocks, key=lambda key: (key[0], key[1] is not None))]


def loop_length(node: Node) -> int | None:
    """The length of the loop that computes a node; None if straight code does."""
    if node.op in OVER_ROWS:
        return node.args[0].length
    return None if node.op in (*WHOLE_COLUMN, "input") or node.is_constant else node.length


def read_whole(node: Node) -> tuple[Node, ...]:
    """The arguments that a node reads from memory, and not row by row."""
    if node.op in ("gather", "combine"):
        return node.args[:1]
    return node.args if node.op in WHOLE_COLUMN else ()


def _waits_for_loop(node: Node, argument: Node) -> bool:
    if loop_length(argument) is None:
        return False
    return argument.op in OVER_ROWS or loop_length(node) is None or argument in read_whole(node)
