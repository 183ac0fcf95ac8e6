"""The lines of a generated function, and the names that they give to values and to places."""

import math
from collections.abc import Hashable

import numpy as np

from .._graph.graph import Node
from .memory import Layout, padded


class Lines:
    def __init__(self, size: int) -> None:
        self.size, self.layout = size, Layout(size)
        self.lines: list[str] = []
        self.depth = 1
        self.scalars: dict[object, str] = {}
        self.lanes: dict[object, str] = {}
        self.loop_body: list[str] = []
        """The loop over rows that is being written. Lines that it needs first go ahead of it."""
        self._count = 0

    def line(self, text: str) -> None:
        self.lines.append("    " * self.depth + text)

    def assign(self, expression: str, in_loop: bool = False) -> str:
        self._count += 1
        name = f"v{self._count}"
        (self.loop_body.append if in_loop else self.line)(f"{name} = {expression}")
        return name

    def value(self, node: Node) -> str:
        """The variable that holds a scalar, or the current loop's rows of a column."""
        if node.op == "literal":
            return f"({node.detail!r})" if math.copysign(1, node.detail) < 0 else repr(node.detail)
        names = self.scalars if node.length is None else self.lanes
        if node not in names and node.length is None:
            names[node] = self.assign(f"memory[{self.layout.slot(node, float(node.detail))}]")
        elif node not in names:
            names[node] = self.assign(f"load(memory, {self.place(node)} + row)", in_loop=True)
        return names[node]

    def slot(self, key: Hashable, value: int) -> str:
        """An expression for an integer that may differ between two uses of the same code."""
        return f"integer(memory, {self.layout.slot(key, value)})"

    def integer(self, key: Hashable, value: int) -> str:
        """The same, as a variable."""
        if key not in self.scalars:
            self.scalars[key] = self.assign(self.slot(key, value))
        return self.scalars[key]

    def place(self, node: Node) -> str:
        return self.integer(("place", node), self.reserve(node))

    def pointer(self, node: Node) -> str:
        """An expression for a pointer to a column, or to a scalar that is put in memory now."""
        pointer = f"memory + {self.slot(('place', node), self.reserve(node))}"
        if node.length is None:
            self.line(f"({pointer})[0] = {self.value(node)}")
        return pointer

    def count(self, node: Node) -> str:
        return "1" if node.length is None else self.slot(("rows", node), int(node.length))

    def reserve(self, node: Node) -> int:
        length = 1 if node.length is None else node.length
        if node.op == "part":  # an adjoint reserves its parts by this key
            return self.layout.reserve((node.args[0], node.detail), length)
        if node.op != "data" or not node.length or self.layout.holds(node):
            return self.layout.reserve(node, length)
        return self.layout.reserve(node, length, with_spare_lanes(node.detail))


def with_spare_lanes(column: np.ndarray) -> np.ndarray:
    """Repeating the last row keeps the spare lanes on fast paths, and any index in range."""
    return np.pad(column, (0, padded(len(column)) - len(column)), mode="edge")
