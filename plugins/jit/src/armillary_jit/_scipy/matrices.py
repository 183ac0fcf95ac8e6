"""The parts of scipy.linalg that defer to SciPy where a fixed method would lose digits."""

from typing import Any

import numpy as np

from .._graph.graph import Untraceable
from .splines import solve_tridiagonal
from .values import as_floats, is_complex

MOST_SQUARINGS = (8, 16)
"""By the tracer's effort. Each one doubles the rounding error."""
TAYLOR_TERMS = 18
"""Enough for a matrix whose norm is 1."""


def expm(graph: Any, A: Any) -> Any:
    """Halve the matrix until it is small, sum the series, and square the result as often."""
    a, most = as_floats(A), MOST_SQUARINGS[graph.effort]
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise Untraceable(f"expm is compiled for square matrices, not the shape {a.shape}")
    norm = np.max(np.sum(abs(a), axis=-1, keepdims=True), axis=-2, keepdims=True)
    halvings = np.ceil(np.log2(np.maximum(norm, 1)))
    small, identity = (
        a * 0.5**halvings,
        np.broadcast_to(np.eye(a.shape[-1], dtype=a.dtype), a.shape),
    )

    def add_term(total: Any, factor: Any) -> tuple[Any, None]:
        return identity + small @ total * factor, None

    def square(power: Any, done: Any) -> tuple[Any, None]:
        return np.where(done < halvings, power @ power, power), None

    series = graph.scan(add_term, identity, 1 / np.arange(TAYLOR_TERMS, 0, -1))[0]
    return graph.deferred(graph.scan(square, series, np.arange(most))[0], ~(halvings <= most))


def solve_banded(graph: Any, l_and_u: Any, ab: Any, b: Any) -> Any:
    """Elimination without pivots, so the solution is checked."""
    ab, b = as_floats(ab), as_floats(b)
    if tuple(l_and_u) != (1, 1) or ab.shape != (3, len(b)) or b.ndim > 2 or is_complex(ab):
        raise Untraceable("a banded system is compiled only if it is real and tridiagonal")
    below, above = np.pad(ab[2, :-1], (1, 0)), np.pad(ab[0, 1:], (0, 1))
    x = solve_tridiagonal(below, ab[1], above, b)
    terms = [below * np.roll(x, 1, 0).T, ab[1] * x.T, above * np.roll(x, -1, 0).T, -b.T]
    allowed = 1e-13 * sum(map(abs, terms)) + 1e-300
    return graph.deferred(x, ~(abs(sum(terms)) <= allowed))


def solveh_banded(graph: Any, ab: Any, b: Any, lower: bool = False) -> Any:
    ab = as_floats(ab)
    if ab.ndim != 2 or len(ab) != 2:
        raise Untraceable("a banded system is compiled only if it is real and tridiagonal")
    diagonal, beside = (ab[0], ab[1, :-1]) if lower else (ab[1], ab[0, 1:])
    bands = np.stack([np.pad(beside, (1, 0)), diagonal, np.pad(beside, (0, 1))])

    def eliminate(pivot: Any, row: Any) -> tuple[Any, Any]:
        return (row[0] - row[1] ** 2 / pivot,) * 2

    # SciPy raises unless the matrix is positive definite.
    pivots = graph.scan(eliminate, 1.0, (diagonal, bands[0]))[1]
    return graph.deferred(solve_banded(graph, (1, 1), bands, b), ~(pivots > 0))
