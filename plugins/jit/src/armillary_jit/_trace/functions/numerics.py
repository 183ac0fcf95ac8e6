"""Tables, polynomials, grids, rounding and other formulas that NumPy has as functions."""

import functools
from typing import Any

import numpy as np

from ..._graph.graph import Untraceable
from ..symbol import as_float, lift, of_node
from .indexing import pick
from .table import FUNCTIONS, traces

# Beyond this many coefficients a polynomial is a loop, so that its code does not grow.
MOST_WRITTEN_OUT = 32


@traces(np.searchsorted)
def _searchsorted(graph: Any, a: Any, v: Any, side: Any = "left") -> Any:
    grid, x = lift(graph, a), lift(graph, v)
    if grid.is_constant and x.is_constant:
        return lift(graph, np.searchsorted(grid.numbers(), x.numbers(), side))
    return of_node(graph, graph.node("search", [grid.node, x.node], x.node.length, side), x.shape)


@traces(np.digitize)
def _digitize(graph: Any, x: Any, bins: Any, right: bool = False) -> Any:
    bins, side = lift(graph, bins), "left" if right else "right"
    rising = _searchsorted(graph, bins, x, side)
    falling = np.float64(len(bins)) - _searchsorted(graph, bins[::-1], x, side)
    return np.where(bins[0] <= bins[-1], rising, falling)


@traces(np.interp)
def _interp(
    graph: Any, x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    x, xp, fp = (as_float(lift(graph, each)) for each in (x, xp, fp))
    if period is not None:
        x, xp, period = x % abs(period), xp % abs(period), abs(period)
        order = np.argsort(xp.numbers() if xp.is_constant else xp)
        xp, fp, left, right = xp[order], fp[order], None, None
        xp = np.concatenate([xp[-1:] - period, xp, xp[:1] + period])
        fp = np.concatenate([fp[-1:], fp, fp[:1]])
    inside = np.zeros_like(x) + fp[0]
    if len(xp) > 1:
        before = np.clip(np.searchsorted(xp, x, side="right") - 1, 0, np.float64(len(xp) - 2))
        start, level = pick(xp, before), pick(fp, before)
        slope = pick(fp[1:] - fp[:-1], before) / pick(xp[1:] - xp[:-1], before)
        # The slope is not finite beside an infinity, or where an interval has no width.
        inside = np.where(np.isfinite(slope) | (x != start), level + slope * (x - start), level)
        inside = np.where(np.isinf(level) & np.isnan(inside) & (x == x), level, inside)
        inside = np.where(np.isfinite(slope) | (x != xp[-1]), inside, fp[-1])
    inside = np.where(x < xp[0], fp[0] if left is None else left, inside)
    return np.where(x > xp[-1], fp[-1] if right is None else right, inside)


@traces(np.clip)
def _clip(
    graph: Any, a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    x = lift(graph, a)
    for limit, bounds in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        x = functools.reduce(limit, (each for each in bounds if each is not None), x)
    return x.copy()


@traces(np.polyval)
def _polyval(graph: Any, p: Any, x: Any) -> Any:
    x = lift(graph, x)
    if isinstance(p, np.poly1d):
        p = p.coeffs
    if len(p) > MOST_WRITTEN_OUT and not graph.portable:
        p = as_float(lift(graph, p))
        return graph.scan(lambda total, c: (total * x + c, None), 0 * x + p[0], p[1:])[0]
    first, *rest = p
    start = first if rest else first + np.zeros_like(as_float(x))
    return functools.reduce(lambda total, coefficient: total * x + coefficient, rest, start)


@traces(np.vander)
def _vander(graph: Any, x: Any, N: int | None = None, increasing: bool = False) -> Any:
    x = lift(graph, x)
    powers = [x**k if k else np.ones_like(x) for k in range(len(x) if N is None else N)]
    return np.stack(powers[:: 1 if increasing else -1], axis=-1)


@traces(np.linspace)
def _linspace(
    graph: Any,
    start: Any,
    stop: Any,
    num: int = 50,
    endpoint: bool = True,
    *,
    retstep: bool = False,
    axis: int = 0,
) -> Any:
    start, stop = np.broadcast_arrays(lift(graph, start), lift(graph, stop))
    step = (stop - start) / np.float64(max(num - 1 if endpoint else num, 1))
    count = np.arange(num).reshape(-1, *[1] * start.ndim)
    points = start + count * step
    if endpoint and num > 1:
        points = np.where(count == num - 1, stop, points)
    points = np.moveaxis(points, 0, axis)
    return (points, step) if retstep else points


@traces(np.logspace)
def _logspace(
    graph: Any,
    start: Any,
    stop: Any,
    num: int = 50,
    endpoint: bool = True,
    base: Any = 10.0,
    *,
    axis: int = 0,
) -> Any:
    if np.ndim(base):
        raise Untraceable("np.logspace is compiled only for one number as its base")
    return base ** _linspace(graph, start, stop, num, endpoint, axis=axis)


@traces(np.geomspace)
def _geomspace(graph: Any, start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    return start * np.exp(_linspace(graph, 0, np.log(lift(graph, stop) / start), num, endpoint))


@traces(np.nan_to_num)
def _nan_to_num(
    graph: Any, x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    x, most = lift(graph, x), np.finfo(float).max
    if x.is_complex:
        raise Untraceable("np.nan_to_num of a complex number cannot be compiled")
    fills = [nan, most if posinf is None else posinf, -most if neginf is None else neginf]
    filled = np.select([np.isnan(x), x == np.inf, x == -np.inf], fills, x)
    if not copy and x.ndim:
        x[...] = filled
    return filled if copy or not x.ndim else x


@traces(np.isclose)
def _isclose(graph: Any, a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = lift(graph, a), lift(graph, b)
    return ((abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b)) | (a == b)


@traces(np.round, np.around)
def _round(graph: Any, a: Any, decimals: int = 0) -> Any:
    scale = np.float64(10.0 ** abs(decimals))
    if decimals < 0:
        return np.rint(lift(graph, a) / scale) * scale
    return np.rint(lift(graph, a) * scale) / scale if decimals else np.rint(lift(graph, a))


@traces(np.angle)
def _angle(graph: Any, z: Any, deg: bool = False) -> Any:
    angle = np.arctan2(lift(graph, z).imag, lift(graph, z).real)
    return np.degrees(angle) if deg else angle


@traces(np.cov)
def _cov(graph: Any, m: Any, y: Any = None, rowvar: bool = True, *, ddof: int = 1) -> Any:
    given = [lift(graph, each) for each in (m, y) if each is not None]
    rows = np.vstack([each if rowvar else each.T for each in given])
    gaps = rows - np.mean(rows, axis=1, keepdims=True)
    return np.squeeze(gaps @ np.conjugate(gaps).T / np.float64(rows.shape[1] - ddof))


@traces(np.corrcoef)
def _corrcoef(graph: Any, x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = _cov(graph, x, y, rowvar)
    spreads = np.sqrt(np.diag(covariance))
    return covariance / np.outer(spreads, spreads)


@traces(np.histogram)
def _histogram(graph: Any, a: Any, bins: Any, *, weights: Any = None) -> Any:
    if np.ndim(bins) != 1:
        raise Untraceable("np.histogram is compiled only with its bins given by their edges")
    x, edges = lift(graph, a).ravel(), lift(graph, bins)
    inside = (x >= edges[0]) & (x <= edges[-1])
    place = np.clip(np.searchsorted(edges, x, side="right") - 1, 0, np.float64(len(edges) - 2))
    counts = np.zeros_like(edges[1:])
    np.add.at(counts, place, np.where(inside, 1 if weights is None else np.ravel(weights), 0))
    return counts, edges


def _sinc(graph: Any, x: Any) -> Any:
    x = lift(graph, x)
    return np.where(x == 0, 1, np.sin(np.pi * x) / (np.pi * x))


def _i0(graph: Any, x: Any) -> Any:
    from scipy.special import i0

    return i0(lift(graph, x))


FUNCTIONS |= {
    np.sinc: _sinc,
    np.fix: lambda graph, x: np.trunc(x),
    np.polyder: lambda graph, p: lift(graph, p)[:-1] * np.arange(len(p) - 1, 0, -1),
    np.i0: _i0,
    np.allclose: lambda graph, *args, **options: np.all(_isclose(graph, *args, **options)),
    np.isneginf: lambda graph, x: lift(graph, x) == -np.inf,
    np.isposinf: lambda graph, x: lift(graph, x) == np.inf,
}
