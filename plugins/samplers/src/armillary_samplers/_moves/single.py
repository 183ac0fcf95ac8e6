"""Metropolis on one coordinate, as in Benkevitch and Akiyama's replica-exchange sampler."""

from typing import Any

from .common import Z, copy, metropolis, move, wrap
from .random import normal, uniform
from .site import Move, steer

ACCEPTANCE = 0.4


@move
def step_each(at: Any, count: int, own: int) -> int:
    site = at[0]
    rng, state, proposal, periods = site.rng, site.state, site.proposal, site.periods
    for turn in range(count):
        k = turn % len(periods)
        copy(state, proposal)
        proposal[Z + k] += site.scales[own + k] * normal(rng)
        wrap(proposal, periods)
        taken = metropolis(site.handle, uniform(rng), site.beta, state, proposal, 0.0)
        if site.adapting:
            steer(site.scales, site.trials, own + k, taken - ACCEPTANCE, periods[k] or 1e100)
    return count


SINGLE = Move("single", step_each, first_scales=lambda widths: widths)
