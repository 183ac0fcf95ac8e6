"""The target as a function on the unit cube, in one compiled call.

Each axis of the cube maps to one sampling coordinate, by a table of the prior's quantiles. What
that product of marginals misses of the prior moves into the likelihood, so the evidence and the
posterior are exact. A nested sampler thus works in the coordinates that the model offers.
"""

import math
from typing import Any

import numpy as np

from armillary import Target
from armillary_jit import Native, NativeHandle, call_value, compile_cached, has_failed

from .._moves.common import LOG_LIKELIHOOD, LOG_PRIOR, Z, move

# The table is even in ln(u / (1 - u)), out to this far either way.
REACH, KNOTS = 7.0, 41
TABULATED_DRAWS, MOST_NUMBERS = 200_000, 20_000_000


class Cube:
    def __init__(self, target: Target, seed: int) -> None:
        levels = 1 / (1 + np.exp(-np.linspace(-REACH, REACH, KNOTS)))
        count = min(TABULATED_DRAWS, MOST_NUMBERS // target.size)
        draws = target.draw_prior(count, np.random.default_rng([seed, 1]))
        finite = draws[np.isfinite(draws).all(axis=1)]
        self._table = np.ascontiguousarray(np.quantile(finite, levels, axis=0).T)
        self._native, self._periods = Native(target, gradient=False), target.periods.astype(float)
        self._handle, self.state = self._native.handle(), np.zeros(Z + target.size)
        """Log prior, log-likelihood and coordinates, at the latest call."""
        self.calls = self.nans = 0
        self._call = compile_cached(_evaluate, *self._arguments(np.zeros(target.size), True))

    def __call__(self, u: np.ndarray) -> float:
        self.calls += 1
        value = self._call(*self._arguments(u, True))
        if not value < math.inf:
            self._native.check(self._handle)
            self.nans += 1
            return -math.inf
        return float(value)

    def place(self, u: np.ndarray) -> tuple[np.ndarray, float]:
        """The coordinates at ``u`` and the log Jacobian, with no call of the target."""
        self.state[:Z] = 0.0
        log_jacobian = self._call(*self._arguments(u, False))
        return self.state[Z:].copy(), log_jacobian

    def _arguments(self, u: np.ndarray, evaluate: bool) -> tuple[Any, ...]:
        return (
            *self._handle,
            self._table,
            self._periods,
            np.ascontiguousarray(u),
            self.state,
            evaluate,
        )


@move
def _evaluate(
    value: int,
    gradient: int,
    value_memory: Any,
    gradient_memory: Any,
    table: Any,
    periods: Any,
    u: Any,
    state: Any,
    evaluate: bool,
) -> float:
    # The handle comes in pieces, which numba tells apart much faster than a named tuple.
    handle = NativeHandle(value, gradient, value_memory, gradient_memory)
    log_jacobian, spacing = 0.0, 2 * REACH / (KNOTS - 1)
    for k in range(len(u)):
        if periods[k]:
            state[Z + k], slope = u[k] * periods[k], periods[k]
        elif not 0 < u[k] < 1:
            return -math.inf
        else:
            logit = math.log(u[k] / (1 - u[k]))
            within = min(max(logit, -REACH), REACH)
            knot = min(int((within + REACH) / spacing), KNOTS - 2)
            slope = (table[k, knot + 1] - table[k, knot]) / spacing
            # Beyond the table it grows exponentially, and so reaches any tail.
            state[Z + k] = table[k, knot] + slope * (
                within + REACH - knot * spacing + math.sinh(logit - within)
            )
            slope *= math.cosh(logit - within) / (u[k] * (1 - u[k]))
        log_jacobian += math.log(slope)
    if evaluate:
        call_value(handle, state[Z:], state)
    return (
        math.nan if has_failed(handle) else state[LOG_PRIOR] + state[LOG_LIKELIHOOD] + log_jacobian
    )
