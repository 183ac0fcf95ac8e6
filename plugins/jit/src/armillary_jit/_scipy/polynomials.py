"""Orthogonal polynomials of fixed degree, by their three-term recurrences."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from armillary import scan

from .._graph.graph import Untraceable
from .values import as_floats, fixed, replace

LONGEST_UNROLLED = 16


def _family(first: Callable[..., Any], following: Callable[..., Any]) -> Callable[..., Any]:
    """From p_1, and the rule ``following(k, p_k, p_(k-1), *shapes, x)`` for p_(k+1)."""

    def evaluate(n: Any, *args: Any) -> Any:
        n = np.asarray(fixed(n, "the degree of a polynomial"))
        if np.any((n < 0) | (n != np.floor(n))):
            raise Untraceable("a polynomial is compiled only for whole degrees from 0 up")
        args = tuple(as_floats(each) for each in args)
        ones = np.ones(np.broadcast_shapes(*(each.shape for each in args)))
        p = first(*args) * ones

        def step(state: Any, k: Any) -> tuple[Any, None]:
            before, last, chosen = state
            new = following(k, last, before, *args)
            return (last, new, np.where(n == k + 1, new, chosen) if n.ndim else new), None

        state, degrees = (ones, p, replace(p, n == 0, 1.0)), np.arange(1.0, n.max())
        if len(degrees) > LONGEST_UNROLLED:
            return scan(step, state, degrees)[0][2]
        for k in degrees:
            state, _ = step(state, k)
        return state[2]

    return evaluate


def _laguerre(k: Any, p: Any, q: Any, alpha: Any, x: Any) -> Any:
    return ((2 * k + 1 + alpha - x) * p - (k + alpha) * q) / (k + 1)


def _genlaguerre(n: Any, alpha: Any, x: Any) -> Any:
    value = _family(lambda alpha, x: 1 + alpha - x, _laguerre)(n, alpha, x)
    return replace(value, as_floats(alpha) <= -1, np.nan)


POLYNOMIALS: dict[Any, Callable[..., Any]] = {
    sp.eval_legendre: _family(
        lambda x: x, lambda k, p, q, x: (2 * k + 1) / (k + 1) * x * p - k / (k + 1) * q
    ),
    sp.eval_chebyt: _family(lambda x: x, lambda k, p, q, x: 2 * x * p - q),
    sp.eval_chebyu: _family(lambda x: 2 * x, lambda k, p, q, x: 2 * x * p - q),
    sp.eval_hermite: _family(lambda x: 2 * x, lambda k, p, q, x: 2 * (x * p - k * q)),
    sp.eval_hermitenorm: _family(lambda x: x, lambda k, p, q, x: x * p - k * q),
    sp.eval_laguerre: lambda n, x: _genlaguerre(n, 0.0, x),
    sp.eval_genlaguerre: _genlaguerre,
    sp.eval_gegenbauer: _family(
        lambda a, x: 2 * a * x,
        lambda k, p, q, a, x: (2 * (k + a) * x * p - (k + 2 * a - 1) * q) / (k + 1),
    ),
}
