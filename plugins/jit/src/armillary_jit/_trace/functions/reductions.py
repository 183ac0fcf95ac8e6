"""Sums, extremes, running totals and sorting, over any axes."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..._graph.graph import Untraceable
from ..._routines.series import ARGMAX, ARGSORT, CUMSUM
from ..cells import holders
from ..complex_ufuncs import held_fixed
from ..symbol import Symbol, as_float, by_parts, lift, of_node
from .indexing import pick, sum_by_row
from .table import FUNCTIONS, traces

# The steps may take the rows in another order than NumPy does, which only these allow.
ASSOCIATIVE = (np.add, np.multiply, np.maximum, np.minimum, np.fmax, np.fmin, np.logaddexp)
ASSOCIATIVE += (np.logical_and, np.logical_or)  # type: ignore[assignment]
# So many arrays that were stacked are combined one by one, which keeps them in a single loop.
MOST_COMBINED = 8


def _over_axes(along_last: Callable[..., Any]) -> Callable[..., Any]:
    """Give NumPy's ``axis`` and ``keepdims`` to a reduction of an array's last axis."""

    def reduction(
        graph: Any, a: Any, axis: Any = None, *, keepdims: bool = False, **rest: Any
    ) -> Any:
        a = lift(graph, a)
        axes = normalize_axis_tuple(range(a.ndim) if axis is None or not a.ndim else axis, a.ndim)
        kept = [n for k, n in enumerate(a.shape) if k not in axes]
        lined = np.moveaxis(a, axes, range(-len(axes), 0))
        lined = lined.reshape(*kept, math.prod(a.shape[k] for k in axes))
        result = lift(graph, along_last(lined, **rest))
        return np.expand_dims(result, axes) if keepdims else result

    return reduction


def _one_by_one(x: Symbol) -> bool:
    count = x.shape[-1]
    is_stacked = count <= MOST_COMBINED and len(holders(x.graph, x.cells.real)) >= count
    return count > 0 and (is_stacked or x.graph.unrolls(x.size))


def _total(x: Symbol, dtype: Any = None) -> Any:
    graph, x = x.graph, as_float(x if dtype is None else x.astype(dtype))
    if x.is_complex:
        return by_parts(x, _total)
    if _one_by_one(x):
        return functools.reduce(np.add, np.moveaxis(x, -1, 0)).copy()
    if not x.size:
        return Symbol(graph, np.zeros(x.shape[:-1]))
    # In the order in which they are held, the terms need not be gathered first.
    order = np.argsort(x.cells, axis=None, kind="stable")
    terms, sums = x.like(x.cells.ravel()[order]), x.size // x.shape[-1]
    if sums == 1:
        return of_node(graph, graph.sum(terms.node), x.shape[:-1])
    return sum_by_row(terms, order // x.shape[-1], sums).reshape(x.shape[:-1])


def _reduced(ufunc: np.ufunc, x: Any) -> Any:
    if ufunc is np.add:
        return _total(x)
    if ufunc in (np.logical_and, np.logical_or):
        return _total(x == 0) == 0 if ufunc is np.logical_and else _total(x != 0) != 0
    if not x.size:
        return ufunc.reduce(np.empty(x.shape), axis=-1)
    x = as_float(x) if ufunc is np.multiply else x
    if _one_by_one(x):
        return functools.reduce(ufunc, np.moveaxis(x, -1, 0)).copy()
    if x.graph.portable:
        return _by_halving(ufunc, x)
    if ufunc in (np.maximum, np.minimum) and not x.is_complex:
        found = _in_each_series(x, _argmax(x if ufunc is np.maximum else -as_float(x))[..., None])
        return found[..., 0] != 0 if x.is_boolean else found[..., 0]
    if ufunc is np.logaddexp:
        peak = _reduced(np.maximum, x)
        peak = held_fixed(np.where(np.isfinite(peak), peak, 0))
        return peak + np.log(_total(np.exp(x - peak[..., None])))
    return _accumulated(ufunc, x)[..., -1]


def _accumulated(ufunc: np.ufunc, x: Any) -> Any:
    x = as_float(x) if ufunc in (np.add, np.multiply) else x
    graph, count = x.graph, x.shape[-1]
    if not x.size or count == 1:
        return x.copy()
    if graph.portable or graph.unrolls(x.size):
        return _by_doubling(ufunc, x)
    if ufunc is np.add:
        return by_parts(x, lambda y: CUMSUM(y, x.size // count, count, 0).reshape(x.shape))
    rows = np.moveaxis(x, -1, 0)
    _, later = graph.scan(lambda level, row: (ufunc(level, row),) * 2, rows[0], rows[1:])
    return np.moveaxis(np.concatenate([rows[:1], later]), 0, -1)


def _by_halving(ufunc: np.ufunc, x: Any) -> Any:
    """In about log2(n) elementwise steps, which suits a machine with many threads."""
    while (count := x.shape[-1]) > 1:
        left = np.arange((count + 1) // 2)
        right = count - 1 - left
        x = np.where(left < right, ufunc(x[..., left], x[..., right]), x[..., left])
    return x[..., 0]


def _by_doubling(ufunc: np.ufunc, x: Any) -> Any:
    reach = 1
    while reach < x.shape[-1]:
        earlier = np.arange(x.shape[-1]) - reach
        x = np.where(earlier >= 0, ufunc(x[..., earlier.clip(0)], x), x)
        reach *= 2
    return x


def _require_associative(ufunc: np.ufunc) -> None:
    if ufunc not in ASSOCIATIVE:
        raise Untraceable(f"this form of {ufunc.__name__} is not among the compiled operations")


def reduce(ufunc: np.ufunc, graph: Any, a: Any, axis: Any = 0, *, keepdims: bool = False) -> Any:
    _require_associative(ufunc)
    return _over_axes(functools.partial(_reduced, ufunc))(graph, a, axis, keepdims=keepdims)


def accumulate(ufunc: np.ufunc, graph: Any, a: Any, axis: int | None = 0) -> Any:
    _require_associative(ufunc)
    return _along(functools.partial(_accumulated, ufunc), lift(graph, a), axis)


def _along(of_last: Callable[[Any], Any], x: Any, axis: int | None) -> Any:
    if axis is None or not x.ndim:
        return of_last(x.ravel())
    return np.moveaxis(of_last(np.moveaxis(x, axis, -1)), -1, axis)


def _argmax(x: Any) -> Any:
    return ARGMAX(x, x.size // x.shape[-1], x.shape[-1]).reshape(x.shape[:-1])


def _argsort(x: Any) -> Any:
    return ARGSORT(x, x.size // x.shape[-1], x.shape[-1]).reshape(x.shape)


def _in_each_series(x: Symbol, places: Any) -> Any:
    """``np.take_along_axis`` on the last axis, at places that a routine has found."""
    starts = np.arange(0, x.size, x.shape[-1]).reshape(*x.shape[:-1], 1)
    return pick(x, places if x.ndim == 1 else places + starts)


def _sorted(x: Any) -> Any:
    found = _in_each_series(x, _argsort(x))
    return found != 0 if x.is_boolean else found


def _quantile(x: Any, q: Any) -> Any:
    ordered, place = _sorted(as_float(x)), np.asarray(q) * (x.shape[-1] - 1)
    below, above = (
        ordered[..., np.floor(place).astype(int)],
        ordered[..., np.ceil(place).astype(int)],
    )
    found = np.where(below == above, below, below + (above - below) * (place % 1))
    found = np.moveaxis(found, -1, 0) if np.ndim(q) else found
    return np.where(np.isnan(ordered[..., -1]), np.nan, found)


def _mean(x: Any, dtype: Any = None) -> Any:
    return _total(x, dtype) / np.float64(x.shape[-1])


def _variance(x: Any, ddof: int = 0) -> Any:
    gap = as_float(x) - _mean(x)[..., None]
    return _total((gap * np.conjugate(gap)).real) / np.float64(max(x.shape[-1] - ddof, 0))


def _skipping_nan(ufunc: np.ufunc, neutral: float) -> Callable[[Any], Any]:
    return lambda x: _reduced(ufunc, np.where(np.isnan(x), neutral, x))


def _nanmean(x: Any) -> Any:
    return _skipping_nan(np.add, 0)(x) / _total(~np.isnan(x))


@traces(np.sum)
def _sum(
    graph: Any, a: Any, axis: Any = None, dtype: Any = None, *, where: Any = True, **rest: Any
) -> Any:
    a = a if where is True else np.where(where, lift(graph, a), 0)
    return _over_axes(_total)(graph, a, axis, dtype=dtype, **rest)


def _extreme(
    ufunc: np.ufunc,
    graph: Any,
    a: Any,
    axis: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    a = a if where is True else np.where(where, lift(graph, a), initial)
    found = reduce(ufunc, graph, a, axis, keepdims=keepdims)
    return found if initial is None else ufunc(found, initial)


traces(np.max, np.amax)(functools.partial(_extreme, np.maximum))
traces(np.min, np.amin)(functools.partial(_extreme, np.minimum))


@traces(np.mean)
def _means(
    graph: Any, a: Any, axis: Any = None, dtype: Any = None, *, where: Any = True, **rest: Any
) -> Any:
    if where is True:
        return _over_axes(_mean)(graph, a, axis, dtype=dtype, **rest)
    counted = np.broadcast_to(lift(graph, where), lift(graph, a).shape)
    return _sum(graph, a, axis, dtype, where=where, **rest) / _sum(graph, counted, axis, **rest)


@traces(np.cumsum)
def _cumsum(graph: Any, a: Any, axis: Any = None, dtype: Any = None) -> Any:
    return accumulate(np.add, graph, lift(graph, a).astype(dtype), axis)


@traces(np.average)
def _average(graph: Any, a: Any, axis: Any = None, weights: Any = None) -> Any:
    a = as_float(lift(graph, a))
    if weights is None:
        return np.mean(a, axis)
    weights = as_float(lift(graph, weights))
    if weights.shape != a.shape:
        weights = np.moveaxis(weights.reshape(-1, *[1] * (a.ndim - 1)), 0, axis)
    return np.sum(a * weights, axis) / np.sum(weights, axis)


@traces(np.quantile)
def _quantiles(graph: Any, a: Any, q: Any, axis: Any = None) -> Any:
    if np.ndim(q) > 1:
        raise Untraceable("quantiles are compiled for one level or a list of them")
    return _over_axes(_quantile)(graph, a, axis, q=q)


ALONG_THE_LAST_AXIS: dict[Any, Callable[..., Any]] = {
    np.prod: functools.partial(_reduced, np.multiply),
    np.any: functools.partial(_reduced, np.logical_or),
    np.all: functools.partial(_reduced, np.logical_and),
    np.nanmax: functools.partial(_reduced, np.fmax),
    np.nanmin: functools.partial(_reduced, np.fmin),
    np.nansum: _skipping_nan(np.add, 0),
    np.nanprod: _skipping_nan(np.multiply, 1),
    np.nanmean: _nanmean,
    np.nanvar: lambda x: _nanmean((x - _nanmean(x)[..., None]) ** 2),
    np.nanstd: lambda x: np.sqrt(np.nanvar(x, axis=-1)),
    np.count_nonzero: lambda x: _total(x != 0),
    np.var: _variance,
    np.std: lambda x, ddof=0: np.sqrt(_variance(x, ddof)),
    np.ptp: lambda x: _reduced(np.maximum, x) - _reduced(np.minimum, x),
    np.argmax: _argmax,
    np.argmin: lambda x: _argmax(-as_float(x)),
    np.median: lambda x: _quantile(x, 0.5),
}
FUNCTIONS |= {function: _over_axes(each) for function, each in ALONG_THE_LAST_AXIS.items()}
FUNCTIONS |= {
    np.cumprod: lambda graph, a, axis=None: accumulate(np.multiply, graph, a, axis),
    np.sort: lambda graph, a, axis=-1, kind=None: _along(_sorted, lift(graph, a), axis),
    np.argsort: lambda graph, a, axis=-1, kind=None: _along(_argsort, lift(graph, a), axis),
    np.percentile: lambda graph, a, q, axis=None: _quantiles(graph, a, np.divide(q, 100), axis),
}
