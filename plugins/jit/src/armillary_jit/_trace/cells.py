"""Where each element of a traced array is held: in which node, and in which of its rows.

A *cell* is that pair as one number, and a traced array is a NumPy array of cells. So NumPy itself
works out every reshape, index, view and assignment, and none of them adds to the graph. A node is
made only when arithmetic needs the elements as one column. Cell 0 is the number zero.
"""

import numpy as np

from .._graph.graph import Graph, Node

ROWS = 2**32


def cells_of(node: Node, shape: tuple[int, ...]) -> np.ndarray:
    """As floats, so that a complex array can hold the cells of both its parts."""
    if node.length is None:
        return np.full(shape, float(node.number * ROWS))
    return (np.arange(node.length, dtype=float) + node.number * ROWS).reshape(shape)


def scalar(graph: Graph, cell: float) -> Node:
    number, row = divmod(int(cell), ROWS)
    node = graph.nodes[number]
    return node if node.length is None else graph.item(node, row)


def column(graph: Graph, cells: np.ndarray) -> Node:
    """The elements as one node, in row-major order."""
    flat = cells.astype(np.int64, order="C").ravel()
    if not flat.size:
        return graph.index([])
    if flat.min() // ROWS == flat.max() // ROWS:
        node = graph.nodes[flat[0] // ROWS]
        if node.length is None:
            return graph.spread(node, flat.size)
        return graph.take(node, flat % ROWS)
    # Pool the distinct cells, node by node in the order that they appear, and pick from the pool.
    distinct, first_seen, positions = np.unique(flat, return_index=True, return_inverse=True)
    groups = np.split(np.arange(len(distinct)), np.flatnonzero(np.diff(distinct // ROWS)) + 1)
    pieces: dict[Node | None, list[int]] = {}
    for group in sorted(groups, key=lambda group: first_seen[group].min()):
        node = graph.nodes[distinct[group[0]] // ROWS]
        pieces.setdefault(None if node.length is None else node, []).extend(group.tolist())
    pool = [
        graph.take(node, distinct[members] % ROWS)
        if node
        else graph.stack([graph.nodes[number] for number in distinct[members] // ROWS])
        for node, members in pieces.items()
    ]
    return graph.take(graph.join(pool), np.argsort(np.concatenate([*pieces.values()]))[positions])


def holders(graph: Graph, cells: np.ndarray) -> list[Node]:
    """The nodes that hold any of the elements."""
    if cells.dtype == complex:
        return holders(graph, np.stack([cells.real, cells.imag]))
    if cells.size and (first := int(cells.min()) // ROWS) == int(cells.max()) // ROWS:
        return [graph.nodes[first]]
    return [graph.nodes[number] for number in np.unique(cells.astype(np.int64) // ROWS)]


def numbers(graph: Graph, cells: np.ndarray) -> np.ndarray:
    """The values of elements that are all constants."""
    found = np.empty(cells.shape, cells.dtype)
    if cells.dtype == complex:
        found.real, found.imag = numbers(graph, cells.real), numbers(graph, cells.imag)
        return found
    owners, rows = np.divmod(cells.astype(np.int64), ROWS)
    for node in holders(graph, cells):
        own = owners == node.number
        found[own] = np.ravel(node.detail)[rows[own]]
    return found
