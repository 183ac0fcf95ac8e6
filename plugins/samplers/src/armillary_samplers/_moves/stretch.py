"""The affine-invariant stretch move (Goodman and Weare 2010, CAMCoS 5, 65)."""

import math
from typing import Any

from .common import Z, metropolis, move, shortest, wrap
from .random import below, uniform
from .site import Move

GREATEST_STRETCH = 2.0


@move
def stretch(at: Any, count: int, own: int) -> int:
    """Move along the line through a walker of the other half of the ensemble."""
    site = at[0]
    rng, state, proposal, periods = site.rng, site.state, site.proposal, site.periods
    others = site.ladders.states[1 - site.chain % 2 :: 2, site.rung, Z:]
    for _ in range(count):
        pivot, has_way_back = below(rng, len(others)), True
        factor = ((GREATEST_STRETCH - 1) * uniform(rng) + 1) ** 2 / GREATEST_STRETCH
        for k in range(len(periods)):
            reach = factor * shortest(state[Z + k] - others[pivot, k], periods[k])
            has_way_back &= not 0 < periods[k] < 2 * abs(reach)  # past the far side of a circle
            proposal[Z + k] = others[pivot, k] + reach
        if has_way_back:
            wrap(proposal, periods)
            log_ratio = (len(periods) - 1) * math.log(factor)
            metropolis(site.handle, uniform(rng), site.beta, state, proposal, log_ratio)
    return count


STRETCH = Move("stretch", stretch)
