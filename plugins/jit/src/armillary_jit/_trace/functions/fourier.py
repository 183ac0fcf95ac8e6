"""np.fft, all in terms of the complex forward transform along one axis."""

import functools
from typing import Any

import numpy as np

from ..._routines.fourier import FFT
from ..symbol import as_float, lift, of_parts
from .table import FUNCTIONS, traces

POWERS = {None: 0, "backward": 0, "ortho": 0.5, "forward": 1}
"""Of the length, by which the forward transform is divided."""


def _resized(x: Any, n: int) -> Any:
    return np.pad(x[..., :n], [(0, 0)] * (x.ndim - 1) + [(0, max(n - x.shape[-1], 0))])


def _transform(x: Any, n: int, norm: Any, inverse: bool = False) -> Any:
    """Along the last axis. The inverse is the forward transform with the parts swapped."""
    x, step = _resized(x, n), -1 if inverse else 1
    parts = FFT(*(x.real, x.imag)[::step], x.size // n, n).reshape(2, *x.shape)
    power = 1 - POWERS[norm] if inverse else POWERS[norm]
    return of_parts(x.graph, *(parts * np.float64(n) ** -power if power else parts)[::step])


def _from_half(x: Any, n: int | None, norm: Any) -> Any:
    n = n or 2 * (x.shape[-1] - 1)
    half = _resized(x, n // 2 + 1)
    mirrored = np.conjugate(half[..., 1 : (n + 1) // 2])[..., ::-1]
    return _transform(np.concatenate([half, mirrored], axis=-1), n, norm, inverse=True).real


def _to_half(x: Any, n: int | None, norm: Any) -> Any:
    n = n or x.shape[-1]
    return _transform(x, n, norm)[..., : n // 2 + 1]


ALONG_THE_LAST_AXIS = {
    np.fft.fft: lambda x, n, norm: _transform(x, n or x.shape[-1], norm),
    np.fft.ifft: lambda x, n, norm: _transform(x, n or x.shape[-1], norm, inverse=True),
    np.fft.rfft: _to_half,
    np.fft.irfft: _from_half,
}


def _along(kind: Any, graph: Any, a: Any, n: Any = None, axis: int = -1, norm: Any = None) -> Any:
    lined = np.moveaxis(as_float(lift(graph, a)), axis, -1)
    return np.moveaxis(ALONG_THE_LAST_AXIS[kind](lined, n, norm), -1, axis)


def _over(
    last: Any, usual: Any, graph: Any, a: Any, s: Any = None, axes: Any = ..., norm: Any = None
) -> Any:
    """``last`` is the transform along the last of the axes."""
    a, axes = lift(graph, a), usual if axes is ... else axes
    axes = list(range(-len(a.shape if s is None else s), 0) if axes is None else axes)
    lengths = [None] * len(axes) if s is None else s
    others = np.fft.ifft if last in (np.fft.ifft, np.fft.irfft) else np.fft.fft
    steps = list(zip([others] * (len(axes) - 1) + [last], lengths, axes, strict=True))
    for kind, n, axis in steps if last is np.fft.irfft else steps[::-1]:
        a = _along(kind, graph, a, a.shape[axis] if n == -1 else n, axis, norm)
    return a


for _kind in ALONG_THE_LAST_AXIS:
    traces(_kind)(functools.partial(_along, _kind))
    for _suffix, _axes in (("2", (-2, -1)), ("n", None)):
        FUNCTIONS[getattr(np.fft, _kind.__name__ + _suffix)] = functools.partial(
            _over, _kind, _axes
        )
