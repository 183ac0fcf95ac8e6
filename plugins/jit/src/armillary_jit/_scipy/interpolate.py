"""scipy.interpolate: interpolators made from symbols, and SciPy's own when called at symbols."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import interpolate

from .._graph.graph import Untraceable
from .arguments import called_like
from .grids import Grid, Surface, interpn
from .splines import (
    Piecewise,
    basis_through,
    cubic_slopes,
    from_basis,
    hermite_terms,
    monotone_slopes,
    through,
    to_axis,
    trailing,
)
from .values import Substitute, as_floats, fixed, look_up, replace

DEGREES = {"linear": 1, "slinear": 1, "quadratic": 2, "cubic": 3}


def _points(x: Any, y: Any, axis: int) -> tuple[Any, Any, int]:
    y = as_floats(y)
    return as_floats(x), np.moveaxis(y, axis, 0), axis % y.ndim


class Bounded(Substitute):
    """A curve whose points lie along its first axes, with interp1d's rules beyond its ends."""

    stands_for = "interp1d"

    def __init__(self, curve: Any, x: Any, axis: int, bounds_error: Any, fill: Any) -> None:
        self._curve, self._ends, self._axis, self._fill = curve, (x[0], x[-1]), axis, fill
        self._raises = bounds_error or (bounds_error is None and not isinstance(fill, str))

    def __call__(self, x: Any) -> Any:
        x = as_floats(x)
        value, outside = self._curve(x), (x < self._ends[0], x > self._ends[1])
        if self._raises:
            if np.any(outside[0] | outside[1]):
                raise ValueError("a point is outside the range of interp1d")
        elif not isinstance(self._fill, str):
            is_pair = isinstance(self._fill, tuple) and len(self._fill) == 2
            for test, fill in zip(
                outside, self._fill if is_pair else [self._fill] * 2, strict=True
            ):
                fill = as_floats(np.nan if fill is None else fill)
                fill = fill.reshape(()) if fill.size == 1 else fill
                value = replace(value, trailing(test, np.ndim(value) - x.ndim), fill)
        return to_axis(value, x.ndim, self._axis)


def _linear(x: Any, y: Any, fill: Any) -> Callable[[Any], Any]:
    if y.ndim == 1 and not isinstance(fill, str):
        return lambda at: np.interp(at, x, y)

    def line(at: Any) -> Any:
        # Unlike a spline's, these knots may repeat, and a point on one belongs to the left.
        k = np.clip(np.searchsorted(x, at), 1, len(x) - 1) - 1
        share = (at - look_up(x, k)) / look_up(np.diff(x), k)
        return look_up(y, k) + trailing(share, y.ndim - 1) * look_up(np.diff(y, axis=0), k)

    return line


def interp1d(
    x: Any,
    y: Any,
    kind: Any = "linear",
    axis: int = -1,
    bounds_error: Any = None,
    fill_value: Any = np.nan,
    assume_sorted: bool = False,
) -> Bounded:
    x, y, axis = _points(x, y, axis)
    if x.shape != y.shape[:1]:
        raise ValueError("x and y must have the same length along the axis")
    if not assume_sorted:
        order = np.argsort(x, kind="stable")
        x, y = x[order], look_up(y, order)
    if kind not in (*DEGREES, 1, 2, 3, 4, 5):
        raise Untraceable(f"interp1d cannot be compiled with kind={kind!r}")
    curve = (
        _linear(x, y, fill_value) if kind == "linear" else through(x, y, DEGREES.get(kind, kind))
    )
    return Bounded(curve, x, axis, bounds_error, fill_value)


def _from_interp1d(f: Any) -> Bounded:
    if f._kind not in ("linear", "spline") or (f._kind == "spline" and np.isnan(f.y).any()):
        raise Untraceable("interp1d is compiled only if it is linear, or a spline without NaN")
    x, y, axis = _points(f.x, f.y, f.axis)
    if f._kind == "linear":
        curve = _linear(x, y, f.fill_value)
    else:
        curve = from_basis(f._spline.t, f._spline.c.reshape(y.shape), f._spline.k)
    return Bounded(curve, x, axis, f.bounds_error, f.fill_value)


def cubic_spline(
    x: Any, y: Any, axis: int = 0, bc_type: Any = "not-a-knot", extrapolate: Any = None
) -> Piecewise:
    x, y, axis = _points(x, y, axis)
    return Piecewise(x, hermite_terms(x, y, cubic_slopes(x, y, bc_type)), extrapolate, axis)


def pchip(x: Any, y: Any, axis: int = 0, extrapolate: Any = None) -> Piecewise:
    x, y, axis = _points(x, y, axis)
    return Piecewise(x, hermite_terms(x, y, monotone_slopes(x, y)), extrapolate, axis)


def make_interp_spline(x: Any, y: Any, k: int = 3, bc_type: Any = None, axis: int = 0) -> Piecewise:
    if k == 3 and isinstance(bc_type, str):
        return cubic_spline(x, y, axis, bc_type)
    if bc_type is not None or k == 0:
        raise Untraceable("make_interp_spline cannot be compiled with this k and bc_type")
    x, y, axis = _points(x, y, axis)
    return through(x, y, k, axis)


def b_spline(t: Any, c: Any, k: int, extrapolate: Any = True, axis: int = 0) -> Piecewise:
    t, c, axis = _points(t, c, axis)
    return from_basis(t, c, k, extrapolate, axis)


class Fitpack(Substitute):
    """A spline with FITPACK's rules beyond its ends."""

    stands_for = "UnivariateSpline"

    def __init__(self, spline: Piecewise, ext: Any) -> None:
        self._spline, self._ext = spline, ext

    def __call__(self, x: Any, nu: int = 0, ext: Any = None) -> Any:
        x, ext = as_floats(x), self._ext if ext is None else ext
        low, high = self._spline.breaks[0], self._spline.breaks[-1]
        outside = (x < low) | (x > high)
        if ext in (2, "raise") and np.any(outside):
            raise ValueError("a point is outside the range of the spline")
        if ext in (3, "const"):
            if nu:
                raise Untraceable("a spline's derivative cannot be compiled with ext='const'")
            x = np.clip(x, low, high)
        value = self._spline(x, nu)
        return replace(value, outside, 0.0) if ext in (1, "zeros") else value


def _only_interpolating(s: Any) -> None:
    if fixed(s, "a spline's smoothing") != 0:
        raise Untraceable("a smoothing spline chooses its own knots: only s=0 can be compiled")


def univariate_spline(x: Any, y: Any, k: int = 3, s: Any = None, ext: Any = 0) -> Fitpack:
    _only_interpolating(s)
    return Fitpack(through(as_floats(x), as_floats(y), k), ext)


def splrep(x: Any, y: Any, k: int = 3, s: Any = None) -> tuple[Any, Any, int]:
    _only_interpolating(0 if s is None else s)
    t, c = basis_through(as_floats(x), as_floats(y), k)
    return t, np.pad(c, (0, k + 1)), k


def splev(x: Any, tck: Any, der: int = 0, ext: int = 0) -> Any:
    if isinstance(tck, interpolate.BSpline | Piecewise):
        if ext:
            raise ValueError("splev takes no ext with a BSpline")
        return (tck if isinstance(tck, Piecewise) else _from_b_spline(tck))(x, der, True)
    t, c, k = tck
    if as_floats(c).ndim != 1:
        raise Untraceable("splev of a parametric curve cannot be compiled")
    return Fitpack(from_basis(t, c, k), ext)(x, der)


def _from_b_spline(f: Any) -> Piecewise:
    return from_basis(f.t, f.c, f.k, f.extrapolate, f.axis)


def _from_polynomials(f: Any) -> Piecewise:
    if f.x[0] > f.x[-1]:
        raise Untraceable("a piecewise polynomial is compiled only if its breakpoints rise")
    return Piecewise(f.x, f.c, f.extrapolate, f.axis)


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    interpolate.interp1d: interp1d,
    interpolate.CubicSpline: cubic_spline,
    interpolate.PchipInterpolator: pchip,
    interpolate.make_interp_spline: make_interp_spline,
    interpolate.BSpline: b_spline,
    interpolate.UnivariateSpline: univariate_spline,
    interpolate.InterpolatedUnivariateSpline: lambda x, y, k=3, ext=0: univariate_spline(
        x, y, k, 0, ext
    ),
    interpolate.splrep: splrep,
    interpolate.splev: splev,
    interpolate.RegularGridInterpolator: Grid,
    interpolate.interpn: interpn,
}

CONVERSIONS: dict[type, Callable[[Any], Any]] = {
    interpolate.interp1d: _from_interp1d,
    interpolate.PPoly: _from_polynomials,
    interpolate.BSpline: _from_b_spline,
    interpolate.UnivariateSpline: lambda f: Fitpack(from_basis(*f._eval_args), f.ext),
    interpolate.RectBivariateSpline: Surface,
    interpolate.RegularGridInterpolator: lambda f: Grid(
        f.grid, f.values, f.method, f.bounds_error, f.fill_value
    ),
}


def method(owner: Any, name: str) -> Callable[..., Any] | None:
    convert = next((each for kind, each in CONVERSIONS.items() if isinstance(owner, kind)), None)
    if convert is None or name not in ("__call__", "ev"):
        return None
    return called_like(getattr(owner, name), getattr(convert(owner), name))
