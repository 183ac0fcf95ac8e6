"""One scan of the *leg*: a second ladder, from the posterior to its rung's fitted mixture q.

Its rungs hold q x (posterior / q)^beta, so in its states q stands for the prior and the ratio for
the likelihood. Since q is near the posterior it needs few rungs, and it reaches every peak in q
(Surjanovic, Syed, Bouchard-Cote and Campbell 2022, arXiv:2206.00080).
"""

import math
from typing import Any

import numpy as np

from armillary_jit import call_value

from .common import LOG_LIKELIHOOD, LOG_PRIOR, Z, copy, move
from .mixtures import COMPONENTS, log_mixture, pick, propose
from .random import uniform
from .site import Move, Site, steer
from .swap import swap

ACCEPTANCE = 0.3
# The novelty of a step varies by this many e-folds either way, since modes differ.
SPREAD = 1.0
LOG_Q, LOG_RATIO = LOG_PRIOR, LOG_LIKELIHOOD
POSTERIOR = np.int64(0)


@move
def scan_leg(at: Any, count: int, own: int) -> int:
    """Each rung between the ends makes ``count`` steps."""
    site = at[0]
    betas, states = site.tuning.leg_betas, site.leg.states[site.chain]
    copy(site.state, states[0])
    _relate(site, states[0])
    for rung in range(1, len(betas) - 1):
        _walk(site, rung, count)
    mixtures, fresh, work = site.tuning.mixtures, states[-1], site.work.mixture
    while True:
        c = pick(mixtures, POSTERIOR, site.rng)
        if propose(mixtures, POSTERIOR, c, 1.0, site.state, site.periods, site.rng, fresh, work):
            break
    call_value(site.handle, fresh[Z:], fresh)
    _relate(site, fresh)
    is_new = swap(betas, site.leg, site.chain, site.turn % 2, site.rng)
    if is_new:
        copy(states[0], site.state)
        call_value(site.handle, states[0, Z:], site.state)
    return 1 + is_new + count * (len(betas) - 2)


@move
def _relate(site: Site, state: np.ndarray) -> None:
    """Split a state's log density, however it is split now, into ln q and the log ratio."""
    total = state[LOG_PRIOR] + state[LOG_LIKELIHOOD]
    work = site.work.mixture
    state[LOG_Q] = log_mixture(site.tuning.mixtures, POSTERIOR, state, site.periods, work)[0]
    state[LOG_RATIO] = total - state[LOG_Q] if total < math.inf else -math.inf


@move
def _walk(site: Site, rung: int, count: int) -> None:
    """Steps that keep q unchanged, within a component that is drawn by its share of q here."""
    rng, proposal, periods, work = site.rng, site.proposal, site.periods, site.work.mixture
    state, beta = site.leg.states[site.chain, rung], site.tuning.leg_betas[rung]
    scales, trials = site.leg.scales[site.chain, rung], site.leg.trials[site.chain, rung]
    _relate(site, state)
    c, remaining = np.int64(-1), uniform(rng)
    while remaining >= 0 and c + 1 < COMPONENTS and site.tuning.mixtures.weights[0, c + 1]:
        c += 1
        remaining -= math.exp(work[len(periods), c] - state[LOG_Q])
    for _ in range(count):
        novelty, taken = min(1.0, scales[0] * math.exp(SPREAD * (2 * uniform(rng) - 1))), False
        if propose(
            site.tuning.mixtures, POSTERIOR, c, novelty, state, periods, rng, proposal, work
        ):
            call_value(site.handle, proposal[Z:], proposal)
            _relate(site, proposal)
            taken = math.log(uniform(rng)) < beta * (proposal[LOG_RATIO] - state[LOG_RATIO])
        if taken:
            copy(proposal, state)
        if site.adapting:
            steer(scales, trials, np.int64(0), taken - ACCEPTANCE, 1.0)


REFERENCE = Move("reference", scan_leg, frozenset({"mixture", "leg"}))
