"""scipy.integrate: the fixed rules, and the table of all that is compiled or refused."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, special

from .._graph.graph import Untraceable
from .quadrature import dblquad, quad, quad_vec
from .values import as_floats, fixed, replace


def _samples(y: Any, x: Any, dx: Any, axis: int) -> tuple[Any, Any]:
    """The values and the steps between them, both along the last axis."""
    y = np.moveaxis(as_floats(y), axis, -1)
    if x is None:
        return y, as_floats(dx) * np.ones(y.shape[-1] - 1)
    x = as_floats(x)
    x = x if x.ndim == 1 else np.moveaxis(x, axis, -1)
    if x.shape[-1] != y.shape[-1]:
        raise ValueError("x and y must have the same length along the axis")
    return y, np.diff(x)


def _trapezia(y: Any, steps: Any) -> Any:
    return 0.5 * steps * (y[..., 1:] + y[..., :-1])


def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    return np.sum(_trapezia(*_samples(y, x, dx, axis)), axis=-1)


def cumulative_trapezoid(
    y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None
) -> Any:
    total = np.cumsum(_trapezia(*_samples(y, x, dx, axis)), axis=-1)
    if fixed(initial, "the initial value of cumulative_trapezoid") is not None:
        if initial != 0:
            raise ValueError("initial must be None or 0")
        total = np.concatenate([np.zeros((*total.shape[:-1], 1)), total], axis=-1)
    return np.moveaxis(total, -1, axis)


def _over(top: Any, bottom: Any) -> Any:
    """SciPy gives no weight where a step of 0 would divide."""
    return replace(top / replace(bottom, bottom == 0, 1.0), bottom == 0, 0.0)


def simpson(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y, steps = _samples(y, x, dx, axis)
    if y.shape[-1] < 3:
        return np.sum(_trapezia(y, steps), axis=-1)
    end = steps.shape[-1] // 2 * 2
    g, h = steps[..., 0:end:2], steps[..., 1:end:2]
    sixth = (g + h) / 6
    panels = (
        sixth * (2 - _over(h, g)) * y[..., 0:end:2]
        + sixth * _over((g + h) ** 2, g * h) * y[..., 1:end:2]
        + sixth * (2 - _over(g, h)) * y[..., 2 : end + 1 : 2]
    )
    total = np.sum(panels, axis=-1)
    if end == steps.shape[-1]:
        return total
    # An odd step at the end lies under the parabola through the last three points.
    g, h = steps[..., -2], steps[..., -1]
    return (
        total
        + _over(h * (2 * h + 3 * g), 6 * (g + h)) * y[..., -1]
        + _over(h * (h + 3 * g), 6 * g) * y[..., -2]
        - _over(h**3, 6 * g * (g + h)) * y[..., -3]
    )


def fixed_quad(func: Any, a: Any, b: Any, args: Any = (), n: int = 5) -> tuple[Any, None]:
    nodes, weights = special.roots_legendre(fixed(n, "the order of fixed_quad"))
    values = func(a + (b - a) * (0.5 * (nodes + 1)), *args)
    return 0.5 * (b - a) * np.sum(weights * as_floats(values), axis=-1), None


def _refusal(name: str, advice: str) -> Callable[..., Any]:
    def refuse(*args: Any, **options: Any) -> Any:
        raise Untraceable(f"{name} adapts its steps, so it cannot be compiled: {advice}")

    return refuse


RULE = "use fixed_quad(f, a, b, n=...) or simpson on a grid, and check that it has converged"
STEPS = "write fixed steps with armillary.scan, and check that they have converged"

FUNCTIONS: dict[Any, Callable[..., Any]] = {
    integrate.trapezoid: trapezoid,
    integrate.cumulative_trapezoid: cumulative_trapezoid,
    integrate.simpson: simpson,
    integrate.fixed_quad: fixed_quad,
    integrate.quad: quad,
    integrate.quad_vec: quad_vec,
    integrate.dblquad: dblquad,
    **{
        getattr(integrate, name): _refusal(name, advice)
        for advice, names in [(RULE, "nquad tplquad"), (STEPS, "odeint solve_ivp")]
        for name in names.split()
    },
}
