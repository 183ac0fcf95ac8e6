"""The table of NumPy's array functions. Each entry takes the graph, and then NumPy's arguments.

An argument that an entry does not list is refused.
"""

from collections.abc import Callable
from typing import Any

Implementation = Callable[..., Any]

FUNCTIONS: dict[Any, Implementation] = {}
ON_CELLS: set[Any] = set()
"""Those that may return a view or write in place, so that even a constant must stay a symbol."""


def traces(*functions: Any, on_cells: bool = False) -> Callable[[Implementation], Implementation]:
    def register(implementation: Implementation) -> Implementation:
        FUNCTIONS.update(dict.fromkeys(functions, implementation))
        ON_CELLS.update(functions if on_cells else ())
        return implementation

    return register
