"""The spline interpolation of scipy.ndimage: map_coordinates, shift and zoom."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import ndimage

from .._graph.graph import Untraceable
from .convolution import extend
from .values import as_array, as_floats, fixed, is_symbol, look_up

MARGIN = 12
"""The pixels that SciPy adds, in two modes, before it finds the coefficients of the spline."""
PADDED = {"nearest": "edge", "grid-constant": "constant"}
REPEATED = {
    "grid-wrap": "wrap",
    **dict.fromkeys(["reflect", "grid-mirror", "nearest"], "symmetric"),
}
"""How the coefficients go on past an edge, if not as in a mirror on the last pixel."""
MODES = {"constant", "mirror", "wrap", *PADDED, *REPEATED}
PREFILTER_RADIUS = 45
"""Past this many pixels, a value adds under 1e-16 of itself to a coefficient, at any order."""


class Spline:
    def __init__(self, input: Any, order: int, mode: str, cval: Any, prefilter: bool) -> None:
        image = as_array(input)
        if image.dtype != float or min(image.shape) < 2:
            raise Untraceable(
                "an image is resampled only if it is float64, and 2 or more pixels wide"
            )
        if mode not in MODES or order not in range(6):
            raise Untraceable(f"an image cannot be resampled with mode={mode!r}, order={order}")
        self.shape, self.order, self.mode, self.fill = image.shape, order, mode, cval
        self.margin = MARGIN * (prefilter and order > 1 and mode in PADDED)
        if self.margin:
            image = extend(image, self.margin, PADDED[mode], cval)
        for axis in range(image.ndim if prefilter and order > 1 else 0):
            image = np.moveaxis(self._prefiltered(np.moveaxis(image, axis, -1)), -1, axis)
        self.coefficients = image

    def _prefiltered(self, rows: Any) -> Any:
        def scipys(values: Any) -> Any:
            return ndimage.spline_filter1d(values, self.order, mode=self.mode)

        length, width = rows.shape[-1], 2 * PREFILTER_RADIUS + 1
        if not is_symbol(rows):
            return scipys(rows)
        if length <= 3 * width:
            return rows @ scipys(np.eye(length))
        kernel = scipys(np.eye(3 * width)[3 * width // 2])[width:-width]
        widths = [(0, 0)] * (rows.ndim - 1) + [(PREFILTER_RADIUS, PREFILTER_RADIUS)]
        padded = extend(rows, widths, REPEATED.get(self.mode, "reflect"))
        smooth = [np.convolve(row, kernel, "valid") for row in padded.reshape(-1, padded.shape[-1])]
        return np.stack(smooth).reshape(rows.shape)

    def taps(self, x: Any, axis: int) -> list[tuple[Any, Any, Any]]:
        """For each coefficient that reaches x: its index, its weight, and whether it is filled."""
        mode, length = self.mode, self.coefficients.shape[axis]
        x, last = x + self.margin, length - 1
        is_outside = ~((x >= 0) & (x <= last))
        if mode == "wrap":  # in which the first and last pixels lie at one place
            x = np.where(is_outside, np.where(x < 0, last - (-x) % last, x % last), x)
        elif not self.order:  # the side that a tie falls on turns over in a reflection
            is_near = (mode == "mirror") & (x > 0) & (x % (2 * last) < length)
            x = np.where(is_outside & ~is_near, _folded(x, length, mode), x)
        start = x + 0.5 * (1 - self.order % 2)
        whole, taps = np.floor(start), []
        for k, weight in enumerate(_weights(start - whole, self.order)):
            index = whole + (k - self.order // 2)
            is_filled = is_outside if mode == "constant" else None
            if mode == "grid-constant":
                is_filled = ~((index >= 0) & (index <= last))
            index = np.where(np.isfinite(index), _folded(index, length, mode), 0)
            index = np.clip(index, 0, last)
            taps.append((index if is_symbol(index) else index.astype(int), weight, is_filled))
        return taps

    def filled(self, values: Any, is_filled: Any) -> Any:
        return values if is_filled is None else np.where(is_filled, self.fill, values)

    def on_grid(self, coordinates: list[Any]) -> Any:
        """One axis at a time, at all combinations of each axis's coordinates."""
        image = self.coefficients
        for axis, x in enumerate(coordinates):
            rows = np.moveaxis(image, axis, 0)
            total: Any = sum(
                weight * self.filled(np.moveaxis(look_up(rows, index), 0, -1), is_filled)
                for index, weight, is_filled in self.taps(x, axis)
            )
            image = np.moveaxis(total, -1, axis)
        return image


def _folded(x: Any, length: int, mode: str) -> Any:
    if mode in PADDED:
        return x
    if mode == "grid-wrap":
        return x % length
    edge = 0.5 if mode in REPEATED else 0.0
    half = length - 1 + 2 * edge
    return half - abs((x + edge) % (2 * half) - half) - edge


def _weights(t: Any, order: int) -> list[Any]:
    """The B-splines on whole-number knots that are not zero at a fraction t between two."""
    weights: list[Any] = [1.0]
    for n in range(1, order + 1):
        rising = [0.0, *((t + (n - 1 - k)) * w for k, w in enumerate(weights))]
        falling = [*((k + 1 - t) * w for k, w in enumerate(weights)), 0.0]
        weights = [(up + down) / n for up, down in zip(rising, falling, strict=True)]
    return weights


def map_coordinates(
    input: Any,
    coordinates: Any,
    order: int = 3,
    mode: str = "constant",
    cval: Any = 0.0,
    prefilter: bool = True,
) -> Any:
    spline, coordinates = Spline(input, order, mode, cval, prefilter), as_floats(coordinates)
    shape, flat = spline.coefficients.shape, spline.coefficients.ravel()
    if coordinates.ndim < 2 or len(coordinates) != len(shape):
        raise RuntimeError("invalid shape for coordinate array")
    total = 0.0
    for taps in itertools.product(*(spline.taps(x, axis) for axis, x in enumerate(coordinates))):
        indices, weights, filled = zip(*taps, strict=True)
        value = look_up(flat, sum(i * math.prod(shape[k + 1 :]) for k, i in enumerate(indices)))
        for is_filled in filled:
            value = spline.filled(value, is_filled)
        total = total + math.prod(weights) * value
    return total


def shift(
    input: Any,
    shift: Any,
    order: int = 3,
    mode: str = "constant",
    cval: Any = 0.0,
    prefilter: bool = True,
) -> Any:
    spline = Spline(input, order, mode, cval, prefilter)
    shifts = np.broadcast_to(as_floats(shift), (len(spline.shape),))
    return spline.on_grid([np.arange(n) - by for n, by in zip(spline.shape, shifts, strict=True)])


def zoom(
    input: Any,
    zoom: Any,
    order: int = 3,
    mode: str = "constant",
    cval: Any = 0.0,
    prefilter: bool = True,
) -> Any:
    spline = Spline(input, order, mode, cval, prefilter)
    factors = np.broadcast_to(fixed(zoom, "the factor of a zoom"), len(spline.shape))
    sizes = [(n, round(n * factor)) for n, factor in zip(spline.shape, factors, strict=True)]
    return spline.on_grid([np.arange(new) * ((n - 1) / max(new - 1, 1)) for n, new in sizes])
