"""SciPy's adaptive integrals, as Gauss-Kronrod rules on fixed panels.

Where quad stops after its first rule, the same rule gives the same number. Elsewhere many panels
are used if their error is negligible, and if it is not, the point is deferred to SciPy.
"""

import functools
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._graph.graph import Untraceable
from .callbacks import Function, Scalar, batched, each, real, with_arguments
from .values import fixed, is_symbol

TOLERANCE = 1.49e-8
"""SciPy's default, both absolute and relative."""
OWN_TOLERANCE = 1e-9
LOOSEST = 1e-5
"""If SciPy may stop at an estimated relative error above this, its own error could show."""
USUAL_LIMIT = 50
ROUNDING = 50 * np.finfo(float).eps

WHOLE, HALVES = np.array([0.0, 1.0]), np.array([0.0, 0.5, 1.0])
_TOWARDS_END = 2.0 ** np.arange(-9, -3)
GRADED = np.concatenate([[0], _TOWARDS_END, np.arange(1, 8) / 8, 1 - _TOWARDS_END[::-1], [1]])
"""The edges of panels that narrow towards both ends, where most integrands change fastest."""
FINE = np.interp(np.arange(0, len(GRADED) - 0.9, 1 / 4), np.arange(len(GRADED)), GRADED)


@functools.cache
def kronrod(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On (0, 1): the 2n + 1 nodes, their weights, and the weights of the Gauss rule among them."""
    gauss, gauss_weights = legendre.leggauss(n)
    # The added nodes are the zeros of the polynomial that, times P_n, is orthogonal to P_0 .. P_n.
    x, w = legendre.leggauss(2 * n + 2)
    p = legendre.legvander(x, n + 1)
    products = (p[:, :-1].T * w * p[:, n]) @ p
    added = legendre.legroots([*np.linalg.solve(products[:, :-1], -products[:, -1]), 1])
    nodes, coarse = np.sort(np.append(gauss, added)), np.zeros(2 * n + 1)
    coarse[1::2] = gauss_weights
    weights = np.linalg.solve(legendre.legvander(nodes, 2 * n).T, np.eye(2 * n + 1)[0])
    return 0.5 * (nodes + 1), weights, 0.5 * coarse


class Estimate:
    """An integral over (0, 1) by panels, and its error as QUADPACK estimates that.

    The integrand maps the nodes to an array whose first axes are theirs.
    """

    def __init__(self, integrand: Function, edges: np.ndarray, n: int) -> None:
        (nodes, weights, coarse), widths = kronrod(n), np.diff(edges)
        u = edges[:-1] + nodes[:, None] * widths
        if len(edges) < len(GRADED):
            y = integrand(u)
        else:  # in a variable that makes a square root at either end smooth
            y = integrand(u * u * (3 - 2 * u))
            y = y * (6 * u * (1 - u)).reshape(u.shape + (1,) * (y.ndim - 2))
        widths = widths.reshape(-1, *[1] * (y.ndim - 2))

        def mean(values: Any, weights: np.ndarray = weights) -> Any:
            return np.sum(values * weights.reshape(-1, *[1] * (y.ndim - 1)), axis=0)

        level, size = mean(y), mean(abs(y))
        gap, spread = abs(mean(y, weights - coarse)), mean(abs(y - level))
        error = np.where(spread == 0, gap, spread * np.minimum(1, (200 * gap / spread) ** 1.5))
        self.value, self.size, self.spread, self.error = (
            np.sum(each * widths, axis=0)
            for each in (level, size, spread, np.maximum(error, ROUNDING * size))
        )


def _finite(f: Function, a: Any, b: Any, t: np.ndarray) -> Any:
    width = b - a
    y = f(a + np.multiply.outer(t, np.ones(np.shape(width))) * width)
    return y * width


def _infinite(f: Function, sides: tuple[int, ...], start: Any, t: np.ndarray) -> Any:
    t = t.reshape(t.shape + (1,) * np.ndim(start))
    y = sum(f(start + side * ((1 - t) / t)) for side in sides)
    # Far out, 1 / exp(x) is zero by overflow, and its slope must be too.
    return np.where(y == 0, 0, y) * t**-2


def _integral(
    graph: Any, integrand: Function, n: int, edges: Any, epsabs: float, epsrel: float
) -> tuple[Any, Any]:
    first = Estimate(integrand, WHOLE, n)
    allowed = np.maximum(epsabs, epsrel * abs(first.value))
    stops = ((first.error <= allowed) & (first.error != first.spread)) | (first.error == 0)
    # The error estimate is SciPy's only where that stops at once. Most callers drop it.
    error = graph.deferred(first.error, ~stops)
    if edges is None:
        return graph.deferred(first.value, ~stops), error
    fine = Estimate(integrand, edges, n)
    is_good = _has_converged(fine, epsabs, epsrel)
    # Otherwise the panels have found a peak that SciPy may never see.
    is_good = is_good & (abs(fine.value - first.value) <= 2 * first.error)
    return graph.deferred(np.where(stops, first.value, fine.value), ~(stops | is_good)), error


def _has_converged(estimate: Estimate, epsabs: float, epsrel: float) -> Any:
    allowed = np.maximum(epsabs, epsrel * abs(estimate.value))
    is_small = estimate.error <= np.minimum(allowed, OWN_TOLERANCE * estimate.size)
    return is_small & (allowed <= LOOSEST * estimate.size)


def _limit(graph: Any, value: Any) -> Any:
    limit = real(graph, value).reshape(())
    return float(limit) if limit.is_constant else limit


def _side(limit: Any) -> int:
    return 0 if is_symbol(limit) or not np.isinf(limit) else int(np.sign(limit))


def quad(
    graph: Any,
    func: Any,
    a: Any,
    b: Any,
    args: Any = (),
    epsabs: float = TOLERANCE,
    epsrel: float = TOLERANCE,
    limit: int = USUAL_LIMIT,
    points: Any = None,
) -> tuple[Any, Any]:
    f, limits = Scalar(graph, with_arguments(graph, func, args)), [a, b]
    limits = [_limit(graph, each) for each in limits]
    tolerances = fixed(epsabs, "epsabs"), fixed(epsrel, "epsrel")
    may_divide, (below, above) = fixed(limit, "limit") >= USUAL_LIMIT, map(_side, limits)
    if points is not None:
        return _between_points(graph, f, limits, points, may_divide, *tolerances)
    if below == above != 0:
        return 0.0, 0.0
    edges = [GRADED, FINE] if below or above else [None, GRADED]
    sides = tuple(side for side in (below, above) if side)
    if sides:
        limits = [each for each in limits if not _side(each)] or [0.0]

    def compute(*ends: Any) -> tuple[Any, Any]:
        rule = functools.partial(_infinite, f, sides) if sides else functools.partial(_finite, f)
        integrand, panels = functools.partial(rule, *ends), edges[graph.effort]
        n = 7 if sides else 10
        return _integral(graph, integrand, n, panels if may_divide else None, *tolerances)

    if any(map(is_symbol, limits)) or graph.unrolls(1):
        value, error = compute(*limits)
    else:
        value, error = batched(graph, (f.node, sides, tolerances, may_divide), compute, *limits)
    return -value if below > above else value, error


def _between_points(
    graph: Any, f: Function, limits: Any, points: Any, may_divide: bool, *tolerances: float
) -> tuple[Any, Any]:
    if any(map(_side, limits)) or not may_divide:
        raise Untraceable("quad is compiled with points= for finite limits and limit >= 50")
    a, b = (real(graph, each) for each in limits)
    inside = np.clip(real(graph, points).ravel(), np.minimum(a, b), np.maximum(a, b))
    ends = np.sort(np.concatenate([inside, np.stack([a, b])]))
    integrand = functools.partial(_finite, f, ends[:-1], ends[1:])
    value, error = _total(graph, Estimate(integrand, (WHOLE, GRADED)[graph.effort], 10), tolerances)
    return np.sign(b - a) * value, error


def _total(graph: Any, parts: Estimate, tolerances: Any, add: bool = True) -> tuple[Any, Any]:
    """The value, judged by the errors of all the parts together, and an error left to SciPy."""
    value = parts.value
    parts.value, parts.error, parts.size = map(np.sum, (value, parts.error, parts.size))
    is_good = _has_converged(parts, *tolerances) | (parts.size == 0)
    error = graph.deferred(parts.error, ~(parts.error < 0))
    return graph.deferred(parts.value if add else value, ~is_good), error


def quad_vec(
    graph: Any, f: Any, a: Any, b: Any, epsabs: float = 1e-200, epsrel: float = 1e-8, args: Any = ()
) -> tuple[Any, Any]:
    a, b, function = _limit(graph, a), _limit(graph, b), with_arguments(graph, f, args)
    if _side(a) or _side(b):
        raise Untraceable("quad_vec is compiled only for finite limits")
    integrand = functools.partial(_finite, lambda x: each(function, real(graph, x)), a, b)
    estimate = Estimate(integrand, (HALVES, GRADED)[graph.effort], 10)
    return _total(graph, estimate, (fixed(epsabs, "epsabs"), fixed(epsrel, "epsrel")), add=False)


def dblquad(
    graph: Any,
    func: Any,
    a: Any,
    b: Any,
    gfun: Any,
    hfun: Any,
    args: Any = (),
    epsabs: float = TOLERANCE,
    epsrel: float = TOLERANCE,
) -> tuple[Any, Any]:
    def inner(x: Any) -> Any:
        low, high = (end(x) if callable(end) else end for end in (gfun, hfun))
        return quad(graph, func, low, high, (x, *args), epsabs, epsrel)[0]

    value = quad(graph, inner, a, b, (), epsabs, epsrel)[0]
    return value, graph.deferred(value, ~(abs(value) < 0))  # the error estimate is left to SciPy
