"""scipy.linalg, for one real matrix at a time. Each function reads SciPy's triangle."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from .._graph.graph import Untraceable
from .matrices import expm, solve_banded, solveh_banded
from .values import as_floats, fixed, is_complex, is_symbol


def solve_lower(factor: Any, b: Any, transposed: bool = False) -> Any:
    """Solve ``factor @ x = b``, or ``factor.T @ x = b``, reading only the lower triangle."""
    for each in (factor, b):
        if is_symbol(each):
            return each.__armillary_solve_lower__(factor, b, transposed)
    return linalg.solve_triangular(factor, b, trans=int(transposed), lower=True, check_finite=False)


def _operand(value: Any, ndims: tuple[int, ...] = (2,)) -> Any:
    array = as_floats(value)
    if array.ndim not in ndims or is_complex(array):
        raise Untraceable("scipy.linalg is compiled only for one real matrix at a time")
    return array


def _lower_triangle(a: Any) -> Any:
    return np.tri(len(a), dtype=bool)


def cholesky(a: Any, lower: bool = False) -> Any:
    a = _operand(np.atleast_2d(as_floats(a)))
    return np.linalg.cholesky(a) if lower else np.linalg.cholesky(a.T).T


def cho_factor(a: Any, lower: bool = False) -> tuple[Any, bool]:
    # SciPy leaves the other triangle as it was.
    a = np.atleast_2d(as_floats(a))
    kept = _lower_triangle(a) if lower else _lower_triangle(a).T
    return np.where(kept, cholesky(a, lower), a), lower


def cho_solve(c_and_lower: Any, b: Any) -> Any:
    c, lower = c_and_lower
    factor = _operand(c) if lower else _operand(c).T
    return solve_lower(factor, solve_lower(factor, _operand(b, (1, 2))), transposed=True)


def solve_triangular(
    a: Any, b: Any, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False
) -> Any:
    a, b = _operand(a), _operand(b, (1, 2))
    if unit_diagonal:
        a = np.where(np.eye(len(a), dtype=bool), 1.0, a)
    transposed = {0: False, "N": False, 1: True, "T": True, 2: True, "C": True}[trans]
    return solve_lower(a, b, transposed) if lower else solve_lower(a.T, b, not transposed)


def solve(
    a: Any, b: Any, lower: bool = False, assume_a: str | None = None, transposed: bool = False
) -> Any:
    a, b = _operand(np.atleast_2d(as_floats(a))), _operand(np.atleast_1d(as_floats(b)), (1, 2))
    if assume_a in (None, "gen", "general"):
        return np.linalg.solve(a.T if transposed else a, b)
    if assume_a in ("lower triangular", "upper triangular"):
        return solve_triangular(a, b, int(transposed), assume_a == "lower triangular")
    a = a if lower else a.T
    if assume_a in ("pos", "positive definite"):
        return cho_solve((np.linalg.cholesky(a), True), b)
    if assume_a in ("sym", "symmetric", "her", "hermitian"):
        return np.linalg.solve(np.where(_lower_triangle(a), a, a.T), b)
    raise Untraceable(f"SciPy's solve cannot be compiled with assume_a={assume_a!r}")


class Unfactored(dict[str, Any]):
    """In place of the LU factors and their pivots, which only lu_solve can use.

    It is a dictionary so that the tracer finds the symbol inside.
    """

    def __array__(self, *args: Any, **options: Any) -> Any:
        raise Untraceable("the result of lu_factor is compiled only as an argument of lu_solve")

    __getitem__ = __iter__ = __len__ = __array__


def lu_factor(a: Any) -> tuple[Unfactored, Unfactored]:
    return (Unfactored(matrix=_operand(a)),) * 2


def lu_solve(lu_and_piv: Any, b: Any, trans: int = 0) -> Any:
    (lu, pivots), b = lu_and_piv, _operand(b, (1, 2))
    if isinstance(lu, Unfactored):
        return solve(lu.get("matrix"), b, transposed=bool(trans))
    order = np.arange(len(lu))
    for row, other in enumerate(fixed(pivots, "the pivots of lu_solve")):
        order[[row, other]] = order[[other, row]]
    if trans:
        return solve_triangular(lu, solve_triangular(lu, b, 1), 1, True, True)[np.argsort(order)]
    return solve_triangular(lu, solve_triangular(lu, b[order], 0, True, True))


def block_diag(*arrs: Any) -> Any:
    blocks = [_operand(np.atleast_2d(as_floats(each))) for each in arrs]
    ends = np.cumsum([each.shape[1] for each in blocks])
    return np.concatenate(
        [
            np.pad(block, ((0, 0), (int(end) - block.shape[1], int(ends[-1] - end))))
            for block, end in zip(blocks, ends, strict=True)
        ]
    )


def toeplitz(c: Any, r: Any = None) -> Any:
    c = _operand(c, (1,))
    r = c if r is None else _operand(r, (1,))
    return np.concatenate([c, r[:0:-1]])[np.subtract.outer(np.arange(len(c)), np.arange(len(r)))]


def circulant(c: Any) -> Any:
    c = _operand(c, (1,))
    return c[np.subtract.outer(np.arange(len(c)), np.arange(len(c)))]


def norm(a: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    return np.linalg.norm(as_floats(a), ord, axis, keepdims)


def eigh(a: Any, b: Any = None, lower: bool = True, eigvals_only: bool = False) -> Any:
    """An eigenvector's sign is arbitrary, and may not be SciPy's."""
    a = _operand(a) if lower else _operand(a).T
    if b is not None:
        factor = np.linalg.cholesky(_operand(b) if lower else _operand(b).T)
        a = solve_lower(factor, solve_lower(factor, np.where(_lower_triangle(a), a, a.T)).T)
    values, vectors = np.linalg.eigh(a)
    if eigvals_only:
        return values
    return values, vectors if b is None else solve_lower(factor, vectors, transposed=True)


def lstsq(a: Any, b: Any) -> tuple[Any, ...]:
    x, squares, *others = np.linalg.lstsq(a, b, rcond=-1)
    return x, squares.reshape(b.shape[1:]) if len(a) > a.shape[1] else np.empty(0), *others


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    linalg.cholesky: cholesky,
    linalg.cho_factor: cho_factor,
    linalg.cho_solve: cho_solve,
    linalg.solve_triangular: solve_triangular,
    linalg.solve: solve,
    linalg.lu_factor: lu_factor,
    linalg.lu_solve: lu_solve,
    linalg.inv: lambda a: np.linalg.inv(as_floats(a)),
    linalg.det: lambda a: np.linalg.det(as_floats(a)),
    linalg.block_diag: block_diag,
    linalg.toeplitz: toeplitz,
    linalg.circulant: circulant,
    linalg.norm: norm,
    linalg.eigh: eigh,
    linalg.eigvalsh: lambda a, b=None, lower=True: eigh(a, b, lower, eigvals_only=True),
    linalg.lstsq: lambda a, b: lstsq(_operand(a), _operand(b, (1, 2))),
    linalg.expm: expm,
    linalg.solve_banded: solve_banded,
    linalg.solveh_banded: solveh_banded,
}
