"""What a graph records of a step that works on whole arrays, such as a Cholesky factorisation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Routine:
    """Arrays are flat here. Each function takes them, and then the integers that size them."""

    code: Callable[..., None]
    """What ``_machine`` compiles: ``code(out, *arrays, *sizes, *extras)``."""
    reference: Callable[..., Any]
    """The same in NumPy."""
    length: Callable[..., int]
    """Of the result, from the sizes."""
    pull_back: Callable[..., tuple[Any, ...]] | None = None
    """From the result's adjoint, the result, the arrays and the sizes, the adjoints of the leading
    arrays. None if the result does not vary smoothly."""
    scratch: Callable[..., int] | None = None
    """The length of the working space that ``code`` takes as its first extra."""
    library: Callable[[], tuple[int, ...]] = tuple
    """The addresses of the foreign functions that ``code`` takes as its last extras."""
    defers: bool = False
    """Whether ``code`` also takes the flag that leaves a point to Python."""

    def __call__(self, *arguments: Any) -> Any:
        """The flat result, as a symbol. At least one array is a symbol."""
        graph = next(each.graph for each in arguments if hasattr(each, "graph"))
        arrays = [each for each in arguments if not isinstance(each, int)]
        return graph.run(self, arrays, tuple(map(int, arguments[len(arrays) :])))
