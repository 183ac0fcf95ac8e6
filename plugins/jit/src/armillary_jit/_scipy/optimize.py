"""The root finders of scipy.optimize, for one unknown at a time.

They take a fixed number of steps, and defer to SciPy where those are too few. Derivatives come
from the equation, and not through the steps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from .._graph.graph import Untraceable
from .callbacks import Function, Scalar, as_root, real, with_arguments
from .values import Substitute, fixed

EPSILON = float(np.finfo(float).eps)
# Each by the tracer's effort.
NEWTON_STEPS = (12, 32)
BRACKET_STEPS = (10, 48)
BRACKET_CELLS = (32, 64)
LOOSEST = 1e-8
"""With a tolerance above this, where in the bracket SciPy stops would show in the result."""

Step = Callable[[Any], tuple[Any, Any, Any]]


def _iterate(graph: Any, step: Step, state: tuple[Any, ...], most: int) -> tuple[Any, Any]:
    """Repeat ``state, root, is_done = step(state)``. Gives the first root that is done, if any."""

    def repeat(before: Any, _: Any) -> tuple[Any, None]:
        following, root, is_done = step(before[0])
        # The step that finishes is taken over and over, so that the function meets no wild point.
        is_done = np.all(is_done)
        kept = tuple(np.where(is_done, *pair) for pair in zip(before[0], following, strict=True))
        return (kept, root, is_done), None

    start = state, state[0], False
    _, root, is_done = graph.scan(repeat, start, np.arange(float(most)))[0]
    return root, is_done


def newton(
    graph: Any,
    func: Any,
    x0: Any,
    fprime: Any = None,
    args: Any = (),
    tol: float = 1.48e-8,
    maxiter: int = 50,
    fprime2: Any = None,
    x1: Any = None,
    rtol: float = 0.0,
    disp: bool = True,
) -> Any:
    """SciPy's own steps, which for an array differ a little from those for a number."""
    x0, tol, most = real(graph, x0), fixed(tol, "tol"), fixed(maxiter, "maxiter")
    f, slope, curvature = (with_arguments(graph, g, tuple(args)) for g in (func, fprime, fprime2))
    is_array, miss = x0.size > 1, f(x0)
    if tol <= 0 or most < 1 or (is_array and miss.shape != x0.shape):
        raise Untraceable("newton needs tol > 0, maxiter > 0 and a function of the shape of x0")
    x0 = x0 + np.zeros(miss.shape)

    def is_close(new: Any, old: Any) -> Any:
        return abs(new - old) < tol if is_array else abs(new - old) <= tol + rtol * abs(old)

    def tangent(state: Any) -> tuple[Any, Any, Any]:
        (x,) = state
        y, by_x = f(x), slope(x)
        change = y / by_x
        if fprime2 is not None:
            bend = 0.5 * change * curvature(x) / by_x
            change = np.where((abs(bend) < 1) | is_array, change / (1 - bend), change)
        new = np.where(y == 0, x, x - change)
        return (new,), new, is_close(new, x)

    def secant(state: Any) -> tuple[Any, Any, Any]:
        old, x, y_old, y = state
        # An element of an array that has converged waits for the others.
        waits = (y == y_old) & is_close(x, old) & is_array
        new = np.where(waits, x, x - y * (x - old) / (y - y_old))
        return (x, new, y, f(new)), new, is_close(new, x)

    step, state = (tangent, (x0,)) if fprime else (secant, _secant_start(f, x0, x1))
    root, is_done = _iterate(graph, step, state, min(most, NEWTON_STEPS[graph.effort]))
    return graph.deferred(as_root(f, root), ~is_done)


def _secant_start(f: Function, x0: Any, x1: Any) -> tuple[Any, ...]:
    if x0.size > 1 or x1 is None:
        nudge = EPSILON**0.33 if x0.size > 1 else 1e-4
        x1 = x0 * (1 + nudge) + np.where(x0 >= 0, nudge, -nudge)
    x1 = real(x0.graph, x1) + np.zeros(x0.shape)
    y0, y1 = f(x0), f(x1)
    if x0.size > 1:
        return x0, x1, y0, y1
    swaps = abs(y1) < abs(y0)
    return tuple(np.where(swaps, *pair) for pair in [(x1, x0), (x0, x1), (y1, y0), (y0, y1)])


def bracketed(
    graph: Any,
    f: Any,
    a: Any,
    b: Any,
    args: Any = (),
    xtol: float = 2e-12,
    rtol: float = 4 * EPSILON,
    maxiter: int = 100,
    disp: bool = True,
) -> Any:
    """Where a grid shows one change of sign, all methods find the same root."""
    if max(fixed(xtol, "xtol"), fixed(rtol, "rtol")) > LOOSEST or fixed(maxiter, "maxiter") < 100:
        raise Untraceable(
            f"a bracketed root is compiled for xtol and rtol up to {LOOSEST}, and maxiter >= 100"
        )
    function = Scalar(graph, with_arguments(graph, f, args))
    a, b = real(graph, a).reshape(()), real(graph, b).reshape(())
    t = np.linspace(0, 1, BRACKET_CELLS[graph.effort] + 1)
    x = a * (1 - t) + b * t
    y = function(x)
    changes = (y[:-1] > 0) != (y[1:] > 0)
    cell = [np.sum(np.where(changes, each, 0)) for each in (x[:-1], x[1:], y[:-1], y[1:])]
    floor = EPSILON * np.minimum(xtol, abs(b - a))

    def step(state: Any) -> tuple[Any, Any, Any]:
        return _narrow(function, floor, *state)

    root, is_done = _iterate(graph, step, (*cell, 0.5), BRACKET_STEPS[graph.effort])
    is_good = is_done & (np.sum(changes) == 1) & (xtol <= LOOSEST * abs(b - a))
    root = np.where(y[0] == 0, a, np.where(y[-1] == 0, b, root))
    is_good = (is_good | (y[0] == 0) | (y[-1] == 0)) & ~np.any(np.isnan(y))
    return graph.deferred(as_root(function, root), ~is_good)


def _narrow(
    f: Function, floor: Any, a: Any, b: Any, fa: Any, fb: Any, share: Any
) -> tuple[Any, Any, Any]:
    """Cut the bracket at a share of its width. The next cut is by inverse quadratic interpolation
    where that is monotonic, and otherwise in half.
    """
    x = a + share * (b - a)
    y = f(x)
    keeps_b = (y > 0) == (fa > 0)
    c, fc = np.where(keeps_b, a, b), np.where(keeps_b, fa, fb)
    b, fb = np.where(keeps_b, b, a), np.where(keeps_b, fb, fa)
    along, up = (x - b) / (c - b), (y - fb) / (fc - fb)
    quadratic = y / (fb - y) * fc / (fb - fc) + (c - x) / (b - x) * y / (fc - y) * fb / (fc - fb)
    share = np.where((up * up < along) & ((1 - up) ** 2 < 1 - along), quadratic, 0.5)
    # A cut that is never quite at an end closes the bracket from both sides.
    least = (16 * EPSILON * abs(x) + floor) / abs(b - x)
    share = np.minimum(np.maximum(share, least), 1 - least)
    is_done = ((least > 0.5) | (y == 0)) & ~np.isnan(y + fb)
    return (x, b, y, fb, share), np.where(abs(y) <= abs(fb), x, b), is_done


class Solution(Substitute):
    """A point at which the search fails is deferred, so here it has always converged."""

    stands_for, converged, flag = "RootResults", True, "converged"

    def __init__(self, root: Any) -> None:
        self.root = root


def root_scalar(
    graph: Any,
    f: Any,
    args: Any = (),
    method: str | None = None,
    bracket: Any = None,
    fprime: Any = None,
    fprime2: Any = None,
    x0: Any = None,
    x1: Any = None,
    xtol: float | None = None,
    rtol: float | None = None,
    maxiter: int | None = None,
) -> Solution:
    args = args if isinstance(args, tuple) else (args,)
    given = {"xtol": xtol, "rtol": rtol, "maxiter": maxiter}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    from_start = ("halley" if fprime2 else "newton") if fprime else "secant" * (x1 is not None)
    method = (method or ("brentq" if bracket is not None else from_start)).lower()
    if method in BRACKETING and bracket is not None:
        return Solution(bracketed(graph, f, bracket[0], bracket[1], args, **options))
    slopes = {"secant": {}, "newton": {"fprime": fprime}}
    slopes["halley"] = {"fprime": fprime, "fprime2": fprime2}
    if x0 is None or method not in slopes or not all(map(callable, slopes[method].values())):
        raise Untraceable(
            "root_scalar is compiled with a bracket, or x0 and x1 or a function fprime"
        )
    options["tol"] = options.pop("xtol", 1.48e-8)
    return Solution(newton(graph, f, x0, args=args, x1=x1, **slopes[method], **options))


def _fsolve(*args: Any, **options: Any) -> Any:
    raise Untraceable("fsolve cannot be compiled: for one unknown, use brentq or newton")


BRACKETING = ("bisect", "brentq", "brenth", "ridder", "toms748")

FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(optimize, name): bracketed for name in BRACKETING},
    optimize.newton: newton,
    optimize.root_scalar: root_scalar,
    optimize.fsolve: _fsolve,
}
