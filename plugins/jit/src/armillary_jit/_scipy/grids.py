"""Interpolation on rectangular grids."""

import itertools
import math
from typing import Any

import numpy as np

from .._graph.graph import Untraceable
from .splines import from_basis, interval, trailing
from .values import Substitute, as_floats, fixed, look_up, replace


class Grid(Substitute):
    stands_for = "RegularGridInterpolator"

    def __init__(
        self,
        points: Any,
        values: Any,
        method: str = "linear",
        bounds_error: bool = True,
        fill_value: Any = np.nan,
    ) -> None:
        axes = [np.asarray(each, float) for each in fixed(points, "the axes of a grid")]
        values = as_floats(values)
        if values.shape[: len(axes)] != tuple(map(len, axes)):
            raise ValueError(f"values of shape {values.shape} do not fit the grid")
        if min(map(len, axes)) < 2:
            raise Untraceable("a grid is compiled only with two or more points on each axis")
        rising = tuple(slice(None, None, 1 if each[0] < each[1] else -1) for each in axes)
        self._axes = [each[order] for each, order in zip(axes, rising, strict=True)]
        self._rows = values[rising].reshape((-1, *values.shape[len(axes) :]))
        self._method, self._bounds_error, self._fill = method, bounds_error, fill_value

    def __call__(self, xi: Any, method: str | None = None) -> Any:
        method, axes, rows = method or self._method, self._axes, self._rows
        if method not in ("linear", "nearest"):
            raise Untraceable(f"interpolation on a grid cannot be compiled with method={method!r}")
        point = self._coordinates(xi)
        inside: Any = True
        first, shares = 0, []
        for axis, x in zip(axes, point, strict=True):
            inside = inside & (x >= axis[0]) & (x <= axis[-1])
            cell = interval(axis, x)
            first = first * len(axis) + cell
            share = (x - look_up(axis, cell)) / look_up(np.diff(axis), cell)
            share = np.where(share <= 0.5, 0.0, 1.0) if method == "nearest" else share
            shares.append(trailing(share, rows.ndim - 1))
        if self._bounds_error and np.any(~inside):
            raise ValueError("a point is outside the grid")

        strides = [math.prod(map(len, axes[k + 1 :])) for k in range(len(axes))]
        corners = [sum(steps) for steps in itertools.product(*((0, step) for step in strides))]
        values = list(look_up(rows, trailing(corners, np.ndim(first)) + first))
        for share in reversed(shares):
            values = [
                np.where(share, b, a) if method == "nearest" else a * (1 - share) + b * share
                for a, b in zip(values[::2], values[1::2], strict=True)
            ]
        if self._bounds_error:
            return values[0]
        if self._fill is not None:
            values[0] = replace(values[0], trailing(~inside, rows.ndim - 1), self._fill)
        return replace(values[0], trailing(np.isnan(sum(point)), rows.ndim - 1), np.nan)

    def _coordinates(self, xi: Any) -> list[Any]:
        if isinstance(xi, tuple) and len(xi) > 1:
            return list(np.broadcast_arrays(*map(as_floats, xi)))
        xi = as_floats(xi[0] if isinstance(xi, tuple) else xi)
        xi = xi.reshape(-1, len(self._axes)) if xi.ndim == 1 else xi
        if len(self._axes) == 1 and not xi.ndim:
            return [xi]
        return [xi[..., k] for k in range(xi.shape[-1])]


def interpn(
    points: Any,
    values: Any,
    xi: Any,
    method: str = "linear",
    bounds_error: bool = True,
    fill_value: Any = np.nan,
) -> Any:
    return Grid(points, values, method, bounds_error, fill_value)(xi)


class Surface:
    """One of FITPACK's bivariate splines, which are level beyond their edges."""

    def __init__(self, spline: Any) -> None:
        (tx, ty, c), (kx, ky) = spline.tck, spline.degrees
        self._by_x = from_basis(tx, c.reshape(len(tx) - kx - 1, -1), kx)
        self._by_y = [from_basis(ty, term.T, ky) for term in self._by_x.terms]

    def ev(self, xi: Any, yi: Any) -> Any:
        x, y = np.broadcast_arrays(as_floats(xi), as_floats(yi))
        xs, ys = self._by_x.breaks, self._by_y[0].breaks
        x, y = np.clip(x, xs[0], xs[-1]), np.clip(y, ys[0], ys[-1])
        i, j = interval(xs, x), interval(ys, y)
        dx, dy, cell = x - look_up(xs, i), y - look_up(ys, j), j * (len(xs) - 1) + i
        total = 0.0
        for by_y in self._by_y:
            factor = 0.0
            for term in by_y.terms:
                factor = factor * dy + look_up(term.ravel(), cell)
            total = total * dx + factor
        return total

    def __call__(self, x: Any, y: Any, dx: int = 0, dy: int = 0, grid: bool = True) -> Any:
        if dx or dy:
            raise Untraceable("the derivatives of a bivariate spline cannot be compiled")
        if not grid:
            return self.ev(x, y)
        x, y = np.ravel(as_floats(x)), np.ravel(as_floats(y))
        for each in (x, y):
            if len(each) > 1 and np.any(np.diff(each) < 0):
                raise ValueError("x and y must rise when grid is True")
        return self.ev(x[:, None], y)
