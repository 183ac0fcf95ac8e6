"""Jumps to a mirror image: some coordinates change sign, or turn through half their period."""

from typing import Any

from .common import Z, copy, metropolis, move, wrap
from .random import uniform
from .site import Move


@move
def try_mirrors(at: Any, count: int, own: int) -> int:
    """Propose each of the mirrors, a mask of coordinates, half the time."""
    site, tried = at[0], 0
    state, proposal, periods, mirrors = site.state, site.proposal, site.periods, site.tuning.mirrors
    for turn in range(count * len(mirrors)):
        if uniform(site.rng) < 0.5:
            copy(state, proposal)
            for k in range(len(periods)):
                if mirrors[turn % len(mirrors), k]:
                    proposal[Z + k] = state[Z + k] + periods[k] / 2 if periods[k] else -state[Z + k]
            wrap(proposal, periods)
            metropolis(site.handle, uniform(site.rng), site.beta, state, proposal, 0.0)
            tried += 1
    return tried


MIRROR = Move("mirror", try_mirrors, frozenset({"mirrors"}))
