"""Trace a centring as numbers that can be replaced, with no new trace and no new compilation."""

from typing import Any

import numpy as np

from ._emit.lines import with_spare_lanes
from ._graph.graph import Graph, Node
from ._trace.symbol import Symbol, of_node


class Replaceable:
    """Stands for a row of numbers. Each part that is taken of it is data that are never folded."""

    def __init__(self, graph: Graph, size: int) -> None:
        self._graph, self._zeros = graph, np.zeros(size)
        self.parts: dict[Node, int | slice] = {}

    def __getitem__(self, index: int | slice) -> Symbol:
        zeros = np.array(self._zeros[index])
        data = self._graph.node("data", (), len(zeros) if zeros.ndim else None, zeros)
        self.parts[data] = index
        return of_node(self._graph, self._graph.node("custom", [data], data.length, ()))


def contents(parts: list[dict[Node, int | slice]], centring: np.ndarray) -> dict[Any, Any]:
    """What a program's memory must hold for the ``parts`` that were taken of each row."""
    return {
        node: with_spare_lanes(row[index]) if node.length else float(row[index])
        for taken, row in zip(parts, centring, strict=True)
        for node, index in taken.items()
    }
