"""Differential evolution (ter Braak 2006; ter Braak and Vrugt 2008, Stat. Comput. 18, 435).

It needs no gradient, and a whole difference between two modes carries a state from one to the
other.
"""

import math
from typing import Any

import numpy as np

from .common import Z, copy, metropolis, move, shortest, wrap
from .random import below, uniform
from .site import LARGEST, Move, Site, steer

ACCEPTANCE = 0.25
WHOLE_DIFFERENCE = 0.1
ONE_COORDINATE = 0.15
# Much shorter steps, down to this many e-folds, get into cusps and funnels and out again.
FINE, FINEST = 0.3, 4.0
# The scale varies by this many e-folds either way, to suit narrow and wide regions alike.
SPREAD = 1.2


@move
def from_archive(at: Any, count: int, own: int) -> int:
    site = at[0]
    return _evolve(site, site.tuning.archive[site.rung], count, own)


@move
def from_ensemble(at: Any, count: int, own: int) -> int:
    site = at[0]
    return _evolve(site, site.ladders.states[1 - site.chain % 2 :: 2, site.rung, Z:], count, own)


@move
def _evolve(site: Site, others: np.ndarray, count: int, own: int) -> int:
    """Move along the difference of two ``others``: positions that do not depend on this state."""
    rng, state, proposal, periods = site.rng, site.state, site.proposal, site.periods
    for _ in range(count):
        size, kind, scale = len(periods), uniform(rng), site.scales[own]
        one = below(rng, len(others))
        other = (one + 1 + below(rng, len(others) - 1)) % len(others)
        spread, first, last = math.exp(SPREAD * (2 * uniform(rng) - 1)), 0, size
        gamma = scale * spread
        if kind < WHOLE_DIFFERENCE:
            gamma = 1.0
        elif kind < WHOLE_DIFFERENCE + ONE_COORDINATE:
            first = below(rng, size)
            gamma, last = min(1.0, spread), first + 1
        elif kind > 1 - FINE:
            gamma = scale * math.exp(-1 - (FINEST - 1) * uniform(rng))
        copy(state, proposal)
        for k in range(first, last):
            proposal[Z + k] += gamma * shortest(others[one, k] - others[other, k], periods[k])
        wrap(proposal, periods)
        taken = metropolis(site.handle, uniform(rng), site.beta, state, proposal, 0.0)
        if site.adapting and WHOLE_DIFFERENCE + ONE_COORDINATE <= kind <= 1 - FINE:
            steer(site.scales, site.trials, own, taken - ACCEPTANCE, LARGEST)
    return count


def _first_scale(widths: np.ndarray) -> list[float]:
    return [0.5 / math.sqrt(len(widths))]


EVOLUTION = Move("evolution", from_archive, frozenset({"archive"}), _first_scale)
ENSEMBLE_EVOLUTION = Move("ensemble_evolution", from_ensemble, first_scales=_first_scale)
