"""The convolutions and linear filters of scipy.signal."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

from armillary import scan

from .._graph.graph import Untraceable
from .convolution import convolve_valid, extend
from .values import as_floats

BOUNDARIES = {"fill": "constant", "wrap": "wrap", "symm": "symmetric"}


def _convolve(
    in1: Any, in2: Any, mode: str, by_fft: bool, boundary: str = "fill", fill: Any = 0.0
) -> Any:
    a, kernel = as_floats(in1), as_floats(in2)
    if a.ndim != kernel.ndim or mode not in ("full", "same", "valid"):
        raise ValueError("convolve arrays of equal dimension, in mode full, same or valid")
    if mode == "valid":
        a, kernel = (a, kernel) if a.size >= kernel.size else (kernel, a)
        if np.less(a.shape, kernel.shape).any():
            raise Untraceable("mode='valid' needs one array to be as large along every axis")
        return convolve_valid(a, kernel, by_fft)
    if boundary not in BOUNDARIES:
        raise Untraceable(f"boundary={boundary!r} cannot be compiled")
    widths = [(k - 1, k - 1) if mode == "full" else (k // 2, (k - 1) // 2) for k in kernel.shape]
    return convolve_valid(extend(a, widths, BOUNDARIES[boundary], fill), kernel, by_fft)


def convolve(in1: Any, in2: Any, mode: str = "full", method: str = "auto") -> Any:
    return _convolve(in1, in2, mode, method != "direct")


def correlate(in1: Any, in2: Any, mode: str = "full", method: str = "auto") -> Any:
    return convolve(in1, np.conj(np.flip(as_floats(in2))), mode, method)


def fftconvolve(in1: Any, in2: Any, mode: str = "full") -> Any:
    return convolve(in1, in2, mode)


def convolve2d(
    in1: Any, in2: Any, mode: str = "full", boundary: str = "fill", fillvalue: Any = 0
) -> Any:
    return _convolve(in1, in2, mode, True, boundary, fillvalue)


def lfilter(b: Any, a: Any, x: Any, axis: int = -1, zi: Any = None) -> Any:
    """The moving average is a convolution, and only the feedback is a recurrence."""
    b, a = np.atleast_1d(as_floats(b)), np.atleast_1d(as_floats(a))
    b, a, x = b / a[0], a / a[0], np.moveaxis(as_floats(x), axis, 0)
    length, order = len(x), max(len(a), len(b)) - 1

    def lengthened(values: Any, before: int, total: int) -> Any:
        return np.pad(values, [(before, total - len(values))] + [(0, 0)] * (x.ndim - 1))

    def averaged(values: Any, weights: Any) -> Any:
        padded = lengthened(values, len(weights) - 1, length + order)
        return convolve_valid(padded, weights.reshape((-1,) + (1,) * (x.ndim - 1)))

    drive = averaged(x, b)
    if zi is not None:
        drive = drive + lengthened(np.moveaxis(as_floats(zi), axis, 0), 0, length + order)
    y = _feed_back(drive[:length], a) if len(a) > 1 else drive[:length]
    if zi is None:
        return np.moveaxis(y, 0, axis)
    return np.moveaxis(y, 0, axis), np.moveaxis((drive - averaged(y, a))[length:], 0, axis)


def _feed_back(drive: Any, a: Any) -> Any:
    weights = [a[k] for k in range(1, len(a))]

    def step(recent: tuple[Any, ...], value: Any) -> tuple[tuple[Any, ...], Any]:
        # The newest goes last, so that the next step waits on it for the least time.
        for weight, old in zip(weights[::-1], recent[::-1], strict=True):
            value = value - weight * old
        return (value, *recent[:-1]), value

    rest = np.zeros(drive.shape[1:], np.result_type(drive.dtype, a.dtype))
    return scan(step, (rest,) * len(weights), drive)[1]


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    signal.convolve: convolve,
    signal.correlate: correlate,
    signal.fftconvolve: fftconvolve,
    signal.oaconvolve: fftconvolve,
    signal.convolve2d: convolve2d,
    signal.lfilter: lfilter,
}
