"""Along a funnel: one coordinate moves, and those whose width it sets shrink or swell with it.

That is a step in the non-centred form, made from the centred one (Yu and Meng 2011, J. Comput.
Graph. Stat. 20, 531), for a funnel that the likelihood makes and so no prior declares.
"""

import math
from typing import Any

from .common import Z, copy, metropolis, move, wrap
from .random import normal, uniform
from .site import Move, steer

MOST_FUNNELS = 3
# The rows of a funnel. A coordinate's width goes as exp(SLOPE z[scale]), about CENTRE + TILT
# z[location]. ROLE is 1 at the scale, and 2 at the location; neither has a slope.
SLOPE, CENTRE, TILT, ROLE = range(4)
ACCEPTANCE = 0.4


@move
def rescale(at: Any, count: int, own: int) -> int:
    site = at[0]
    state, proposal, funnels = site.state, site.proposal, site.tuning.funnels
    for turn in range(count * len(funnels)):
        which, location, log_jacobian = turn % len(funnels), 0.0, 0.0
        funnel, shift = funnels[which], site.scales[own + which] * normal(site.rng)
        for k in range(len(site.periods)):
            location += state[Z + k] * (funnel[ROLE, k] == 2)
        copy(state, proposal)
        for k in range(len(site.periods)):
            if funnel[ROLE, k] == 1:
                proposal[Z + k] += shift
            elif funnel[SLOPE, k]:
                centre, growth = (
                    funnel[CENTRE, k] + funnel[TILT, k] * location,
                    funnel[SLOPE, k] * shift,
                )
                proposal[Z + k] = centre + (state[Z + k] - centre) * math.exp(growth)
                log_jacobian += growth
        wrap(proposal, site.periods)
        taken = metropolis(site.handle, uniform(site.rng), site.beta, state, proposal, log_jacobian)
        if site.adapting:
            steer(site.scales, site.trials, own + which, taken - ACCEPTANCE, 1e100)
    return count * len(funnels)


RESCALE = Move("rescale", rescale, frozenset({"funnels"}), lambda widths: [0.3] * MOST_FUNNELS)
