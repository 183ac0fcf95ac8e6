"""np.linalg, on one matrix or a stack of them."""

import math
from typing import Any

import numpy as np

from ..._graph.graph import Untraceable
from ..._routines.general import EIGH, FACTORISE, SLOGDET, SOLVE
from ..._routines.linalg import CHOLESKY, SOLVE_LOWER
from ..symbol import Symbol, as_float, is_traced, lift, of_parts
from .table import FUNCTIONS, traces

# Below this condition number, a product with the inverse is as good as solving.
WELL_CONDITIONED = 1e4
Eigh = type(np.linalg.eigh([[1.0]]))
Slogdet = type(np.linalg.slogdet([[1.0]]))


def _square(graph: Any, a: Any) -> tuple[Any, int, int]:
    """The matrices, how many there are, and their size."""
    a = as_float(lift(graph, a))
    if a.ndim < 2 or a.shape[-1] != a.shape[-2] or not a.size:
        raise Untraceable(f"linear algebra needs square matrices, not the shape {a.shape}")
    return a, math.prod(a.shape[:-2]), a.shape[-1]


def _is_factor(a: Symbol) -> bool:
    """Whether it is a Cholesky factor just as that was made, and so is known to be triangular."""
    made = a.graph.factors.get(a.cells.flat[0])
    return made is not None and np.array_equal(made, a.cells)


@traces(np.linalg.cholesky)
def _cholesky(graph: Any, a: Any, *, upper: bool = False) -> Any:
    a, batch, n = _square(graph, a)
    if a.is_constant:
        return lift(graph, np.linalg.cholesky(a.numbers(), upper=upper))
    root = CHOLESKY(a.mT if upper else a, batch, n).reshape(a.shape)
    if graph.could_catch():
        failed = np.any(np.isnan(root[..., 0, 0]))
        if failed:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        root = np.where(failed, np.eye(n), root)  # so that the other path's gradient gets no NaN
    graph.factors[root.cells.flat[0]] = root.cells.copy()
    return root.mT if upper else root


@traces(np.linalg.eigh)
def _eigh(graph: Any, a: Any, UPLO: str = "L") -> Any:
    a, batch, n = _square(graph, a)
    both = EIGH(a if UPLO.upper() == "L" else a.mT, batch, n).reshape(*a.shape[:-2], n + 1, n)
    return Eigh(both[..., 0, :], both[..., 1:, :].mT)


def solve_lower(graph: Any, factor: Any, b: Any, transposed: bool) -> Any:
    """Solve with the lower triangle of ``factor``, or with that triangle's transpose."""
    factor, b = lift(graph, factor), lift(graph, b)
    if b.is_complex:
        return of_parts(
            graph, *(solve_lower(graph, factor, x, transposed) for x in (b.real, b.imag))
        )
    return _solved(factor, b, lambda a, b, *sizes: SOLVE_LOWER(a, b, *sizes, int(transposed)))


def _solved(a: Any, b: Any, routine: Any) -> Any:
    """Lay out a system for a routine, which takes the arrays, their number, and the shape of b."""
    a, _, n = _square(a.graph, a)
    columns = b[:, None] if b.ndim == 1 else b
    if columns.shape[-2] != n:
        raise ValueError(f"a system of shape {a.shape} cannot be solved for the shape {b.shape}")
    stack = np.broadcast_shapes(a.shape[:-2], columns.shape[:-2])
    a, columns = (np.broadcast_to(x, (*stack, *x.shape[-2:])) for x in (a, columns))
    x = routine(a, columns, math.prod(stack), *columns.shape[-2:]).reshape(columns.shape)
    return x[..., 0] if b.ndim == 1 else x


@traces(np.linalg.solve)
def _solve(graph: Any, a: Any, b: Any) -> Any:
    a, b = _square(graph, a)[0], lift(graph, b)
    if a.is_constant and np.max(np.linalg.cond(a.numbers(), 1)) < WELL_CONDITIONED:
        return lift(graph, np.linalg.inv(a.numbers())) @ b
    if a.is_constant and a.ndim == 2 and not a.is_complex:
        from scipy.linalg import lu

        rows, lower, upper = lu(a.numbers(), p_indices=True)
        inner = solve_lower(graph, lower, np.take(b, np.argsort(rows), max(b.ndim - 2, 0)), False)
        return solve_lower(graph, upper.T, inner, True)
    if a.is_complex:  # as a real system of twice the size
        axis = max(b.ndim - 2, 0)
        real = np.block([[a.real, -a.imag], [a.imag, a.real]])
        both = _solve(graph, real, np.concatenate([b.real, b.imag], axis))
        return of_parts(graph, *np.split(both, 2, -1 if b.ndim == 1 else -2))
    if b.is_complex:
        return of_parts(graph, _solve(graph, a, b.real), _solve(graph, a, b.imag))
    if _is_factor(a) or _is_factor(a.mT):
        return solve_lower(graph, a if _is_factor(a) else a.mT, b, not _is_factor(a))
    return _solved(
        a, b, lambda a, b, batch, n, m: SOLVE(a, b, FACTORISE(a, batch, n), batch, n, m, 0)
    )


@traces(np.linalg.inv)
def _inv(graph: Any, a: Any) -> Any:
    return _solve(graph, a, np.eye(_square(graph, a)[2]))


@traces(np.linalg.slogdet)
def _slogdet(graph: Any, a: Any) -> Any:
    a, batch, n = _square(graph, a)
    size, sign = SLOGDET(a, FACTORISE(a, batch, n), batch, n).reshape(2, *a.shape[:-2])
    return Slogdet(np.sign(sign), size)


@traces(np.linalg.det)
def _det(graph: Any, a: Any) -> Any:
    a, _, n = _square(graph, a)
    if n == 2:  # which keeps a gradient where it is zero
        return a[..., 0, 0] * a[..., 1, 1] - a[..., 0, 1] * a[..., 1, 0]
    sign, size = _slogdet(graph, a)
    return sign * np.exp(size)


@traces(np.linalg.matrix_power)
def _matrix_power(graph: Any, a: Any, n: int) -> Any:
    a, _, size = _square(graph, a)
    if n <= 0:
        return _matrix_power(graph, _inv(graph, a), -n) if n else np.zeros_like(a) + np.eye(size)
    if n == 1:
        return a
    half = _matrix_power(graph, a, n // 2)
    return half @ half @ a if n % 2 else half @ half


@traces(np.linalg.lstsq)
def _lstsq(graph: Any, a: Any, b: Any, rcond: Any = None) -> Any:
    """The solution, and the sums of squared residuals."""
    a, b = lift(graph, a), lift(graph, b)
    if a.is_constant:
        cut = np.finfo(float).eps * max(a.shape) if rcond is None else max(rcond, 2.0**-52)
        x = lift(graph, np.linalg.pinv(a.numbers(), cut)) @ b
    elif rcond not in (None, -1) or a.is_complex or len(a) < a.shape[1]:
        raise Untraceable("np.linalg.lstsq is compiled for real, tall designs, with no rcond")
    else:
        x = _by_gram_schmidt(graph, a, b)
    return x, np.atleast_1d(np.sum(abs(b - a @ x) ** 2, axis=0)), _Unknown(), _Unknown()


def _by_gram_schmidt(graph: Any, a: Any, b: Any) -> Any:
    """The modified method, with b as further columns, which is stable (Bjorck 1967)."""
    count, columns, rows = a.shape[1], np.column_stack([a, b]), []
    for k in range(count):
        unit = columns[:, 0] / np.linalg.norm(columns[:, 0])
        row = unit @ columns
        columns = columns[:, 1:] - np.outer(unit, row[1:])
        rows.append(np.pad(row, (k, 0)))
    triangle = np.stack(rows)
    x = solve_lower(graph, triangle[:, :count].T, triangle[:, count:], True)
    # NumPy drops directions whose singular values are this small beside the largest.
    smallest = 1 / np.linalg.norm(solve_lower(graph, triangle[:, :count].T, np.eye(count), True))
    is_clear = smallest > 10 * len(a) * np.finfo(float).eps * np.linalg.norm(triangle[:, :count])
    x = x[:, 0] if b.ndim == 1 else x
    return np.where(is_clear, x, np.nan) if graph.portable else graph.deferred(x, ~is_clear)


@traces(np.linalg.pinv)
def _pinv(graph: Any, a: Any) -> Any:
    a = lift(graph, a)
    if a.ndim != 2:
        raise Untraceable("np.linalg.pinv is compiled for one matrix at a time")
    return _pinv(graph, a.T).T if len(a) < a.shape[1] else _lstsq(graph, a, np.eye(len(a)))[0]


class _Unknown:
    """A result that is not compiled. It may be unpacked and dropped, but not used."""

    def __bool__(self) -> bool:
        raise Untraceable("the rank and singular values of np.linalg.lstsq are not compiled")

    __eq__ = __ne__ = lambda self, other: bool(self)


@traces(np.polyfit)
def _polyfit(graph: Any, x: Any, y: Any, deg: int, *, w: Any = None) -> Any:
    if is_traced((x, w)) and not all(
        lift(graph, each).is_constant for each in (x, 1 if w is None else w)
    ):
        raise Untraceable("np.polyfit is compiled only for fixed x and weights")
    weights = np.ones(len(x)) if w is None else np.asarray(w)
    design = np.vander(np.asarray(x, float), deg + 1) * weights[:, None]
    scale = np.linalg.norm(design, axis=0)
    return lift(graph, np.linalg.pinv(design / scale) / scale[:, None] * weights) @ y


@traces(np.linalg.norm)
def _norm(graph: Any, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x, options = as_float(lift(graph, x)), {"axis": axis, "keepdims": keepdims}
    is_vector = x.ndim == 1 if axis is None else np.size(axis) == 1
    if ord is None or ord == (2 if is_vector else "fro"):
        return np.sqrt(np.sum((x * np.conjugate(x)).real, **options))
    if not is_vector or ord == 0:
        raise Untraceable(f"np.linalg.norm of order {ord} is not among the compiled operations")
    if math.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), **options)
    return np.sum(abs(x) ** ord, **options) ** (1 / ord)


FUNCTIONS[np.linalg.eigvalsh] = lambda graph, a, UPLO="L": _eigh(graph, a, UPLO)[0]
FUNCTIONS[np.linalg.trace] = lambda graph, x: np.trace(lift(graph, x), 0, -2, -1)
