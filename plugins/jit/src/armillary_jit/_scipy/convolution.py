"""Convolution in any number of dimensions, directly or by Fourier transforms."""

import itertools
import math
from typing import Any

import numpy as np

from .values import is_complex, is_symbol

LARGEST_SHIFTED = 9
"""Up to this many weights, shifted copies are added."""
LONGEST_DIRECT = 128
"""Up to this many weights, one dimension is convolved directly."""


def convolve_valid(a: Any, kernel: Any, by_fft: bool = False) -> Any:
    """Where the kernel, which has as many dimensions and is no larger, lies wholly inside ``a``.

    Transforms leave errors of about 1e-16 of the largest value everywhere, so in one dimension
    they are used only ``by_fft``, where SciPy may use them too.
    """
    shape = tuple(n - k + 1 for n, k in zip(a.shape, kernel.shape, strict=True))
    # A transform would spread one NaN in the data over the whole result.
    has_gaps = any(not is_symbol(each) and not np.isfinite(each).all() for each in (a, kernel))
    if a.ndim == 1 and (has_gaps or not by_fft or min(kernel.size, *shape) <= LONGEST_DIRECT):
        return np.convolve(a, kernel, "valid")
    if kernel.size <= LARGEST_SHIFTED:
        flipped = np.flip(kernel)
        return sum(flipped[at] * a[window(at, shape)] for at in np.ndindex(kernel.shape))
    if has_gaps:
        places = np.arange(a.size).reshape(a.shape)
        windows = np.lib.stride_tricks.sliding_window_view(places, kernel.shape)
        rows = a.ravel()[windows.reshape(math.prod(shape), -1)]
        return (rows @ kernel.ravel()[::-1]).reshape(shape)
    return _circular(a, kernel)[window([k - 1 for k in kernel.shape], shape)]


def _circular(a: Any, kernel: Any) -> Any:
    """What wraps around falls outside the valid part."""
    axes = [axis for axis, k in enumerate(kernel.shape) if k > 1]
    lengths = [_fast_length(a.shape[axis]) for axis in axes]
    if is_complex(a) or is_complex(kernel):
        product = np.fft.fftn(a, lengths, axes) * np.fft.fftn(kernel, lengths, axes)
        return np.fft.ifftn(product, lengths, axes)
    product = np.fft.rfftn(a, lengths, axes) * np.fft.rfftn(kernel, lengths, axes)
    return np.fft.irfftn(product, lengths, axes)


def _fast_length(n: int) -> int:
    """The least from n up with no prime factor above 5."""
    return next(m for m in itertools.count(n) if 30 ** m.bit_length() % m == 0)


def window(starts: Any, shape: Any) -> tuple[slice, ...]:
    return tuple(slice(start, start + n) for start, n in zip(starts, shape, strict=True))


def extend(a: Any, widths: Any, mode: str = "constant", fill: Any = 0.0) -> Any:
    """As np.pad, but the fill may be a symbol."""
    if mode != "constant":
        return a.ravel()[np.pad(np.arange(a.size).reshape(a.shape), widths, mode)]  # type: ignore[call-overload]
    padded = np.pad(a, widths)
    if not is_symbol(fill) and fill == 0:
        return padded
    return np.where(np.pad(np.ones(a.shape, bool), widths), padded, fill)
