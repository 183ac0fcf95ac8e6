"""The linear filters of scipy.ndimage, and the table of all that is compiled from there."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from .._graph.graph import Untraceable
from .convolution import convolve_valid, extend
from .resampling import map_coordinates, shift, zoom
from .values import as_array, as_floats, fixed, is_complex, is_symbol, replace

PADDING = {
    **dict.fromkeys(["reflect", "grid-mirror"], "symmetric"),
    **dict.fromkeys(["constant", "grid-constant"], "constant"),
    **dict.fromkeys(["wrap", "grid-wrap"], "wrap"),
    "nearest": "edge",
    "mirror": "reflect",
}
LARGEST_RADIUS = (24, 128)
"""Of a Gaussian filter whose width is a parameter, by the tracer's effort."""
LONGEST_BY_MATRIX = 256
"""An axis of an image up to this long is filtered by a product with a matrix."""


def convolve(
    input: Any, weights: Any, mode: str = "reflect", cval: Any = 0.0, origin: Any = 0
) -> Any:
    image, weights = as_array(input), as_floats(weights)
    if image.dtype.kind not in "fc":
        raise Untraceable("scipy.ndimage rounds its result for an array of integers: pass floats")
    origins = np.broadcast_to(fixed(origin, "a filter's origin"), image.ndim).tolist()
    widths = [((k - 1) // 2 - o, k // 2 + o) for k, o in zip(weights.shape, origins, strict=True)]
    return convolve_valid(extend(image, widths, PADDING[mode], cval), weights)


def correlate(
    input: Any, weights: Any, mode: str = "reflect", cval: Any = 0.0, origin: Any = 0
) -> Any:
    weights = as_floats(weights)
    origin = np.remainder(weights.shape, 2) - 1 - fixed(origin, "a filter's origin")
    return convolve(input, np.conj(np.flip(weights)), mode, cval, origin)


def _on_one_axis(whole: Callable[..., Any]) -> Callable[..., Any]:
    def filter1d(
        input: Any,
        weights: Any,
        axis: int = -1,
        mode: str = "reflect",
        cval: Any = 0.0,
        origin: int = 0,
    ) -> Any:
        image, weights = as_array(input), as_floats(weights)
        is_axis = np.arange(image.ndim) == range(image.ndim)[axis]
        length = image.shape[axis]
        is_plain = not (is_symbol(weights) or is_complex(weights) or is_symbol(cval) or cval)
        if is_plain and is_symbol(image) and image.ndim > 1 and length <= LONGEST_BY_MATRIX:
            scipys = getattr(ndimage, f"{whole.__name__}1d")
            matrix = scipys(np.eye(length), weights, mode=mode, origin=origin)
            return np.moveaxis(np.moveaxis(image, axis, -1) @ matrix, -1, axis)
        kernel = weights.reshape(tuple(np.where(is_axis, -1, 1).tolist()))
        return whole(image, kernel, mode, cval, is_axis * origin)

    return filter1d


convolve1d, correlate1d = _on_one_axis(convolve), _on_one_axis(correlate)


def gaussian_filter1d(
    input: Any,
    sigma: Any,
    axis: int = -1,
    order: int = 0,
    mode: str = "reflect",
    cval: Any = 0.0,
    truncate: float = 4.0,
    radius: Any = None,
) -> Any:
    reach = radius
    if radius is None:
        reach = fixed(truncate, "truncate") * sigma + 0.5
        radius = LARGEST_RADIUS[sigma.graph.effort] if is_symbol(sigma) else int(reach)
    offsets = np.arange(-fixed(radius, "a filter's radius"), radius + 1)
    x = offsets / sigma
    weights = replace(np.exp(-0.5 * x * x), abs(offsets) > reach, 0.0)
    weights = weights / np.sum(weights)
    if order:
        hermite = np.polynomial.hermite_e.herme2poly([0] * order + [1])
        weights = weights * np.polyval(hermite[::-1], x) / (-sigma) ** order
    smooth = convolve1d(input, weights, axis, mode, cval)
    if not is_symbol(reach):
        return smooth
    # A weight of zero would carry a NaN further than SciPy does.
    is_good = (sigma > 0) & (reach < radius + 1) & np.isfinite(np.sum(smooth))
    return sigma.graph.deferred(smooth, ~is_good)


def uniform_filter1d(
    input: Any, size: int, axis: int = -1, mode: str = "reflect", cval: Any = 0.0, origin: int = 0
) -> Any:
    weights = np.full(fixed(size, "a filter's size"), 1 / size)
    return correlate1d(input, weights, axis, mode, cval, origin)


def _by_axis(image: Any, axes: Any, *settings: Any) -> Any:
    """Each axis with its settings, which are given either once for all or for each."""
    axes = range(image.ndim) if axes is None else np.atleast_1d(axes).tolist()
    is_many = [isinstance(each, list | tuple) or getattr(each, "ndim", 0) for each in settings]
    columns = [s if many else [s] * len(axes) for s, many in zip(settings, is_many, strict=True)]
    return zip(axes, *columns, strict=True)


def gaussian_filter(
    input: Any,
    sigma: Any,
    order: Any = 0,
    mode: Any = "reflect",
    cval: Any = 0.0,
    truncate: float = 4.0,
    radius: Any = None,
    axes: Any = None,
) -> Any:
    image = as_array(input)
    for axis, width, nth, edge, reach in _by_axis(image, axes, sigma, order, mode, radius):
        if is_symbol(width):
            is_used = width > 1e-15
            width = np.where(is_used, width, 1.0)
            smooth = gaussian_filter1d(image, width, axis, nth, edge, cval, truncate, reach)
            image = np.where(is_used, smooth, image)
        elif width > 1e-15:
            image = gaussian_filter1d(image, width, axis, nth, edge, cval, truncate, reach)
    return image


def uniform_filter(
    input: Any,
    size: Any = 3,
    mode: Any = "reflect",
    cval: Any = 0.0,
    origin: Any = 0,
    axes: Any = None,
) -> Any:
    image = as_array(input)
    for axis, length, edge, offset in _by_axis(
        image, axes, fixed(size, "a filter's size"), mode, origin
    ):
        if length > 1:
            image = uniform_filter1d(image, length, axis, edge, cval, offset)
    return image


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    ndimage.convolve: convolve,
    ndimage.correlate: correlate,
    ndimage.convolve1d: convolve1d,
    ndimage.correlate1d: correlate1d,
    ndimage.gaussian_filter1d: gaussian_filter1d,
    ndimage.gaussian_filter: gaussian_filter,
    ndimage.uniform_filter1d: uniform_filter1d,
    ndimage.uniform_filter: uniform_filter,
    ndimage.map_coordinates: map_coordinates,
    ndimage.shift: shift,
    ndimage.zoom: zoom,
}
