"""Differences, integrals and convolution along an axis."""

from typing import Any

import numpy as np

from ..._graph.graph import Untraceable
from ..._routines.series import CORRELATE
from ..symbol import as_float, lift, of_parts
from .table import traces


@traces(np.diff)
def _diff(
    graph: Any, a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None
) -> Any:
    x = np.moveaxis(lift(graph, a), axis, -1)
    if not n:
        return lift(graph, a)

    def end(given: Any) -> Any:
        given = lift(graph, given)
        return (
            np.moveaxis(given, axis, -1) if given.ndim else np.broadcast_to(given, x[..., :1].shape)
        )

    x = x if prepend is None else np.concatenate([end(prepend), x], axis=-1)
    x = x if append is None else np.concatenate([x, end(append)], axis=-1)
    for _ in range(n):
        x = x[..., 1:] != x[..., :-1] if x.dtype == bool else x[..., 1:] - x[..., :-1]
    return np.moveaxis(x, -1, axis)


@traces(np.gradient)
def _gradient(graph: Any, f: Any, *varargs: Any, axis: Any = None, edge_order: int = 1) -> Any:
    if edge_order != 1:
        raise Untraceable("np.gradient is compiled only with edge_order=1")
    f = lift(graph, f)
    axes = range(f.ndim) if axis is None else np.atleast_1d(axis).tolist()
    spacings = varargs if len(varargs) == len(axes) else (varargs or (1.0,)) * len(axes)
    slopes = []
    for k, spacing in zip(axes, spacings, strict=True):
        spacing = lift(graph, spacing)
        steps = np.diff(spacing) if spacing.ndim else spacing
        chords = np.diff(np.moveaxis(f, k, -1)) / steps
        share = steps[:-1] / (steps[:-1] + steps[1:]) if spacing.ndim else 0.5
        inner = chords[..., :-1] + share * np.diff(chords)
        whole = np.concatenate([chords[..., :1], inner, chords[..., -1:]], axis=-1)
        slopes.append(np.moveaxis(whole, -1, k))
    return slopes[0] if len(slopes) == 1 else tuple(slopes)


@traces(np.trapezoid)
def _trapezoid(graph: Any, y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = as_float(lift(graph, y))
    if x is None and not np.ndim(dx):
        x, scale = np.arange(y.shape[axis]), dx
    elif x is None:
        raise Untraceable("np.trapezoid is compiled only for one number as dx")
    else:
        scale = 1
    x = lift(graph, x)
    if x.ndim > 1:
        x = np.moveaxis(x.reshape((1,) * (y.ndim - x.ndim) + x.shape), axis, -1)
    steps = np.pad(np.diff(x), [(0, 0)] * (x.ndim - 1) + [(1, 1)])
    weights, lined = (steps[..., 1:] + steps[..., :-1]) * 0.5, np.moveaxis(y, axis, -1)
    # Multiplied where y lies, so that it need not be gathered.
    weights = np.moveaxis(
        np.broadcast_to(weights, np.broadcast_shapes(weights.shape, lined.shape)), -1, axis
    )
    return np.sum(weights * y, axis=axis) * scale


@traces(np.convolve)
def _convolve(graph: Any, a: Any, v: Any, mode: str = "full") -> Any:
    x, taps = sorted((lift(graph, each).ravel() for each in (a, v)), key=len, reverse=True)
    if x.is_boolean and taps.is_boolean:
        raise Untraceable("a convolution of booleans is a logical one; make them floats")
    reach = len(taps) - 1
    ends = {"full": (reach, reach), "same": (reach - reach // 2, reach // 2), "valid": (0, 0)}
    return _slid(np.pad(as_float(x), ends[mode]), as_float(taps)[::-1])


@traces(np.correlate)
def _correlate(graph: Any, a: Any, v: Any, mode: str = "valid") -> Any:
    a, v = lift(graph, a), lift(graph, v)
    if len(a) < len(v):
        return np.conjugate(_correlate(graph, v, a, mode))[::-1]
    return _convolve(graph, a, np.conjugate(v)[::-1], mode)


def _slid(x: Any, taps: Any) -> Any:
    graph = x.graph
    if x.is_complex or taps.is_complex:
        real = _slid(x.real, taps.real) - _slid(x.imag, taps.imag)
        return of_parts(graph, real, _slid(x.real, taps.imag) + _slid(x.imag, taps.real))
    if graph.portable or x.is_zero or taps.is_zero:
        return np.lib.stride_tricks.sliding_window_view(x, len(taps)) @ taps
    return CORRELATE(x, taps, len(x), len(taps))


@traces(np.unwrap)
def _unwrap(graph: Any, p: Any, *, axis: int = -1, period: Any = 2 * np.pi) -> Any:
    p = lift(graph, p)
    turns = np.rint(np.diff(p, axis=axis, prepend=np.take(p, [0], axis)) / period)
    return p - period * np.cumsum(turns, axis)


traces(np.ediff1d)(lambda graph, ary: np.diff(lift(graph, ary).ravel()))
