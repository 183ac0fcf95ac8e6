"""Independent proposals from a mixture of Gaussians that was fitted in warm-up.

One such jump can cross between modes of quite different shapes, and so weighs them far sooner than
the ladder alone would.
"""

from typing import Any

from .common import metropolis, move
from .mixtures import log_mixture, pick, propose
from .random import uniform
from .site import Move


@move
def jump(at: Any, count: int, own: int) -> int:
    site = at[0]
    rng, state, proposal, periods = site.rng, site.state, site.proposal, site.periods
    mixtures, rung, work = site.tuning.mixtures, site.rung, site.work.mixture
    here, _ = log_mixture(mixtures, rung, state, periods, work)
    for _ in range(count):
        c = pick(mixtures, rung, rng)
        if propose(mixtures, rung, c, 1.0, state, periods, rng, proposal, work):
            there, _ = log_mixture(mixtures, rung, proposal, periods, work)
            if metropolis(site.handle, uniform(rng), site.beta, state, proposal, here - there):
                here = there
    return count


JUMP = Move("jump", jump, frozenset({"mixture"}))
