"""scipy.fft, as numpy.fft."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from .values import as_floats


def _one_axis(name: str) -> Callable[..., Any]:
    def transform(x: Any, n: Any = None, axis: int = -1, norm: Any = None) -> Any:
        return getattr(np.fft, name)(as_floats(x), n, axis, norm)

    return transform


def _many_axes(name: str) -> Callable[..., Any]:
    default = (-2, -1) if name.endswith("2") else None

    def transform(
        x: Any, s: Any = None, axes: Any = default, norm: Any = None, shape: Any = None
    ) -> Any:
        s = s if shape is None else shape
        if axes is None and s is not None:
            axes = tuple(range(-len(s), 0))
        return getattr(np.fft, name)(as_floats(x), s, axes, norm)

    return transform


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    getattr(fft, name + axes): _many_axes(name + axes) if axes else _one_axis(name)
    for name in ("fft", "ifft", "rfft", "irfft")
    for axes in ("", "2", "n")
} | {
    fft.fftshift: lambda x, axes=None: np.fft.fftshift(x, axes),
    fft.ifftshift: lambda x, axes=None: np.fft.ifftshift(x, axes),
}
