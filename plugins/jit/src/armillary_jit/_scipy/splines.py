"""Piecewise polynomials, the one form in which every spline is evaluated."""

import math
from typing import Any

import numpy as np
from scipy import interpolate

from armillary import scan

from .._graph.graph import Untraceable
from .values import Substitute, as_floats, fixed, is_symbol, look_up, replace

LARGEST_INVERTED = 64
"""Up to this many fixed knots, a product with the inverse is quicker than a recurrence."""


def interval(breaks: Any, x: Any) -> Any:
    """The index of the piece that holds x. The first and last reach outwards without end."""
    if len(breaks) == 2:
        return np.zeros(x.shape, int)
    return np.searchsorted(breaks[1:-1], x, side="right")


def trailing(value: Any, count: int) -> Any:
    """With more axes, of length 1, at the end."""
    return np.reshape(value, np.shape(value) + (1,) * count)


def to_axis(values: Any, count: int, axis: int) -> Any:
    """Move the first axes, which are those of the points, to where the knots' axis was."""
    return (
        np.moveaxis(values, range(count), range(axis, axis + count)) if axis and count else values
    )


class Piecewise(Substitute):
    """``terms`` are the coefficients, highest power first, each of shape (pieces, ...)."""

    stands_for = "spline"

    def __init__(self, breaks: Any, terms: Any, extrapolate: Any = True, axis: int = 0) -> None:
        self.breaks, self.terms, self._axis = breaks, list(terms), axis
        self._extrapolate = True if extrapolate is None else extrapolate

    def __call__(self, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
        x, breaks, terms = as_floats(x), self.breaks, self.derivative(nu).terms
        extrapolate = self._extrapolate if extrapolate is None else extrapolate
        if extrapolate == "periodic":
            x = breaks[0] + (x - breaks[0]) % (breaks[-1] - breaks[0])
        piece = interval(breaks, x)
        offset = x - look_up(breaks, piece)
        if not extrapolate:
            offset = replace(offset, (x < breaks[0]) | (x > breaks[-1]), np.nan)
        offset = trailing(offset, terms[0].ndim - 1)
        value = look_up(terms[0], piece)
        for term in terms[1:]:
            value = value * offset + look_up(term, piece)
        if len(terms) == 1:
            value = replace(value, np.isnan(offset), np.nan)
        return to_axis(value, x.ndim, self._axis)

    def derivative(self, nu: int = 1) -> "Piecewise":
        if fixed(nu, "the order of a derivative") < 0:
            raise Untraceable("a spline's antiderivative cannot be compiled")
        powers = range(len(self.terms) - 1, nu - 1, -1)
        terms = [math.perm(k, nu) * term for k, term in zip(powers, self.terms, strict=False)]
        return Piecewise(self.breaks, terms or [0 * self.terms[0]], self._extrapolate, self._axis)


def from_basis(t: Any, c: Any, k: int, extrapolate: Any = True, axis: int = 0) -> Piecewise:
    """From B-splines, whose coefficients lie along the first axis of ``c``."""
    t, c = as_floats(fixed(t, "the knots of a B-spline")), as_floats(c)
    count = len(t) - k - 1
    breaks = np.unique(t[k : count + 1])
    # Only k + 1 B-splines reach a piece, so those whose indices differ by k + 1 never meet.
    reach = np.searchsorted(t, breaks[:-1], side="right")[:, None] - 1 - np.arange(k + 1)
    combs = interpolate.BSpline(t, np.eye(k + 1)[np.arange(count) % (k + 1)], k)
    terms = []
    for power in range(k, -1, -1):
        weights = np.take_along_axis(combs(breaks[:-1], power), reach % (k + 1), axis=1)
        terms.append(
            np.sum(trailing(weights / math.factorial(power), c.ndim - 1) * c[reach], axis=1)
        )
    return Piecewise(breaks, terms, extrapolate, axis)


def secants(x: Any, y: Any) -> tuple[Any, Any]:
    """The steps between rising knots, shaped to broadcast with y, and the slopes over them."""
    if x.ndim != 1 or len(x) != len(y) or len(x) < 2:
        raise ValueError("x and y must have the same length, at least 2, along the axis")
    steps = trailing(np.diff(x), y.ndim - 1)
    if np.any(steps <= 0):
        raise ValueError("the knots of a spline must rise strictly")
    return steps, np.diff(y, axis=0) / steps


def hermite_terms(x: Any, y: Any, slopes: Any) -> list[Any]:
    h, secant = secants(x, y)
    bend = (slopes[:-1] + slopes[1:] - 2 * secant) / h
    return [bend / h, (secant - slopes[:-1]) / h - bend, slopes[:-1], y[:-1]]


def cubic_slopes(x: Any, y: Any, ends: Any = "not-a-knot") -> Any:
    """The slopes at the knots that make the curvature continuous (de Boor 1978, chapter 4)."""
    wide, s = secants(x, y)
    h = np.diff(x)
    ends = (ends, ends) if isinstance(ends, str) else ends
    if len(x) == 3 and all(isinstance(end, str) and end == "not-a-knot" for end in ends):
        first, last = (1.0, 1.0, 2 * s[0]), (1.0, 1.0, 2 * s[1])
    else:
        first, last = _end_row(ends[0], h, s, -1), _end_row(ends[1], h[::-1], s[::-1], 1)

    def column(top: Any, middle: Any, bottom: Any) -> Any:
        one = np.ones((1, *middle.shape[1:]))
        return np.concatenate([top * one, middle, bottom * one])

    return solve_tridiagonal(
        column(0.0, h[1:], last[1]),
        column(first[0], 2 * (h[:-1] + h[1:]), last[0]),
        column(first[1], h[:-1], 0.0),
        column(first[2], 3 * (wide[1:] * s[:-1] + wide[:-1] * s[1:]), last[2]),
    )


def _end_row(end: Any, h: Any, s: Any, side: int) -> tuple[Any, Any, Any]:
    """The factors of the slopes at an end and beside it, and what they must add up to."""
    if isinstance(end, str):
        if end == "not-a-knot" and len(h) > 1:
            both = h[0] + h[1]
            return h[1], both, ((h[0] + 2 * both) * h[1] * s[0] + h[0] ** 2 * s[1]) / both
        if end not in ("not-a-knot", "clamped", "natural"):
            raise Untraceable(f"a spline cannot be compiled with bc_type={end!r}")
        end = {"not-a-knot": (1, s[0]), "clamped": (1, 0.0), "natural": (2, 0.0)}[end]
    order, value = fixed(end[0], "the order of a spline's end condition"), as_floats(end[1])
    return {1: (1.0, 0.0, value), 2: (2.0, 1.0, 3 * s[0] + 0.5 * side * h[0] * value)}[order]


def solve_tridiagonal(below: Any, diagonal: Any, above: Any, right: Any) -> Any:
    if not is_symbol(diagonal) and len(diagonal) <= LARGEST_INVERTED:
        matrix = np.diag(diagonal) + np.diag(below[1:], -1) + np.diag(above[:-1], 1)
        return (np.linalg.inv(matrix) @ right.reshape(len(right), -1)).reshape(right.shape)

    def eliminate(state: Any, row: Any) -> tuple[Any, Any]:
        (ratio, value), (a, b, c, d) = state, row
        pivot = 1 / (b - a * ratio)
        state = c * pivot, (d - a * value) * pivot
        return state, state

    def substitute(following: Any, row: Any) -> tuple[Any, Any]:
        value = row[1] - row[0] * following
        return value, value

    zero = np.zeros(right.shape[1:], right.dtype)
    ratios, values = scan(eliminate, (0.0, zero), (below, diagonal, above, right))[1]
    return scan(substitute, zero, (ratios[::-1], values[::-1]))[1][::-1]


def monotone_slopes(x: Any, y: Any) -> Any:
    """The slopes of Fritsch & Butland (1984), with SciPy's rule at the ends."""
    h, s = secants(x, y)
    if len(x) == 2:
        return np.concatenate([s, s])
    u, v = 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1]
    agree = np.sign(s[:-1]) * np.sign(s[1:]) > 0
    inner = np.where(agree, (u + v) / (u / s[:-1] + v / s[1:]), 0.0)

    def end(h: Any, s: Any) -> Any:
        slope = ((2 * h[:1] + h[1:2]) * s[:1] - h[:1] * s[1:2]) / (h[:1] + h[1:2])
        overshoots = (np.sign(s[:1]) != np.sign(s[1:2])) & (abs(slope) > 3 * abs(s[:1]))
        return np.where(
            np.sign(slope) != np.sign(s[:1]), 0.0, np.where(overshoots, 3 * s[:1], slope)
        )

    return np.concatenate([end(h, s), inner, end(h[::-1], s[::-1])])


def through(x: Any, y: Any, k: int, axis: int = 0) -> Piecewise:
    """The spline of degree k through the points, with no knot next to either end."""
    if len(x) <= k:
        raise ValueError(f"a spline of degree {k} needs more than {k} points")
    if k == 1:
        return Piecewise(x, [secants(x, y)[1], y[:-1]], True, axis)
    if k == 3:
        return Piecewise(x, hermite_terms(x, y, cubic_slopes(x, y)), True, axis)
    return from_basis(*basis_through(x, y, k), k, True, axis)


def basis_through(x: Any, y: Any, k: int) -> tuple[Any, Any]:
    """The knots and coefficients of its B-splines, which are linear in y."""
    x = fixed(x, "the knots of this kind of spline")
    unit = interpolate.make_interp_spline(x, np.eye(len(x)), k)
    return unit.t, (unit.c @ y.reshape(len(y), -1)).reshape(y.shape)
