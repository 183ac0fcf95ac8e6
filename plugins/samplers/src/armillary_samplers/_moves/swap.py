"""Swaps between neighbouring rungs.

They alternate between even and odd pairs, which carries states along the ladder at a steady pace
instead of by a random walk (Syed et al. 2022, J. R. Stat. Soc. B 84, 321).
"""

import math
from typing import Any

import numpy as np

from .common import LOG_LIKELIHOOD, move
from .random import uniform
from .site import REFUSALS, SWAPS, TRIPS


@move
def swap(betas: np.ndarray, ladders: Any, chain: int, first: int, rng: np.ndarray) -> bool:
    """The priors cancel: only the likelihoods decide. Returns whether rung 0 has a new state."""
    states, tally = ladders.states[chain], ladders.tally[chain]
    descending, is_new = ladders.descending[chain], False
    descending[-1] = betas[-1] == 0
    for cold in range(first, len(betas) - 1, 2):
        hot = cold + 1
        gain = states[hot, LOG_LIKELIHOOD] - states[cold, LOG_LIKELIHOOD]
        chance = math.exp(min((betas[cold] - betas[hot]) * gain, 0.0))
        tally[cold, SWAPS] += 1
        tally[cold, REFUSALS] += 1 - chance
        if uniform(rng) < chance:
            for k in range(states.shape[1]):
                states[cold, k], states[hot, k] = states[hot, k], states[cold, k]
            descending[cold], descending[hot] = descending[hot], descending[cold]
            is_new |= cold == 0
    tally[0, TRIPS] += descending[0]
    descending[0] = False
    return is_new
