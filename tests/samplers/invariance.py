"""Whether the engine's compiled loop leaves a known tempered distribution unchanged.

Many chains start from exact draws, made by rejection. A valid move leaves them exact and
independent, however badly it mixes, so they are compared with other exact draws.
"""

import functools
import importlib
import math
import pkgutil
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

import armillary as am
from armillary_jit import Native, compile_cached
from armillary_samplers import _moves
from armillary_samplers._engine import arrays as a
from armillary_samplers._engine.scan import PHASES, SWAPPING, Batch, run_scans
from armillary_samplers._engine.update import site_at
from armillary_samplers._moves.common import LOG_LIKELIHOOD, Z
from armillary_samplers._moves.mixtures import COMPONENTS
from armillary_samplers._moves.site import Move
from armillary_samplers._tuning.mixture import Mixture, blank_mixtures, install, offsets_from

MOVES = {
    each.name: each
    for module in pkgutil.iter_modules(_moves.__path__, f"{_moves.__name__}.")
    for each in vars(importlib.import_module(module.name)).values()
    if isinstance(each, Move)
}
BETAS = (1.0, 0.4, 0.1)
CHAINS, REFERENCE, SIZE = 20_000, 400_000, 4
# A valid move passes this many sigmas, in any of some 250 comparisons, in 1 test of 7,000.
LIMIT = 5.0
LEVELS = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)


def log_likelihood(x, y, share, angle):
    """At most 0. Unequal modes, a wall through one, and an angle whose peak lies across zero."""
    wide = -0.5 * ((x - 1) / 0.8) ** 2 - 0.5 * ((y - 0.6 * x) / 0.6) ** 2
    narrow = -0.5 * ((x + 1) / 0.35) ** 2 - 0.5 * ((y + 0.6) / 0.4) ** 2
    modes = np.logaddexp(wide + math.log(0.4), narrow + math.log(0.6))
    return np.where(y > -0.9, modes + 1.2 * (np.cos(angle - 0.4 * x) - 1) - share, -np.inf)


@functools.cache
def target():
    normal = {"x": am.Normal(0, 1), "y": am.Normal(0, 1)}
    term = am.LogLikelihood(log_likelihood, **normal, share=am.Uniform(0, 1), angle=am.Circular())
    return am.Posterior(term).target()


@functools.cache
def exact(beta, count, seed):
    """States from prior x likelihood^beta."""
    rng, kept = np.random.default_rng([seed, round(1000 * beta)]), np.empty((4, 0))
    while kept.shape[1] < count:
        tried = np.vstack([rng.normal(size=(2, count)), rng.random((2, count)) * [[1], [math.tau]]])
        taken = rng.random(count) < np.exp(log_likelihood(*tried)) ** beta
        kept = np.hstack([kept, tried[:, taken]])
    z = target().from_point(dict(zip(("x", "y", "share", "angle"), kept[:, :count], strict=True)))
    return np.column_stack([*target().evaluate(z), z])


class Case(NamedTuple):
    """One move, made once in each of some scans."""

    move: str
    scans: int = 12
    metric: str = "dense"
    modes: int = 1
    betas: tuple = BETAS
    chains: int = CHAINS
    step: float = 0.7
    splits: int = 0


CASES = {
    "jump": Case("jump"),
    "evolution": Case("evolution", 24),
    "ensemble_evolution": Case("ensemble_evolution", 24),
    "stretch": Case("stretch", 24),
    "single": Case("single"),
    "mirror": Case("mirror"),
    "nuts": Case("nuts", 6),
    # The low-rank term is a small part of a step, so a fault in it takes more draws to see.
    "nuts_low_rank": Case("nuts", 6, metric="low rank", chains=5 * CHAINS),
    "nuts_two_modes": Case("nuts", 6, modes=2),
    # So long a step that most are split.
    "nuts_split": Case("nuts", 12, step=2.5, splits=3),
    "rescale": Case("rescale"),
    "reference": Case("reference", 24, betas=(1.0,)),
    "swap": Case("swap", 8),
    "swap_with_prior": Case("swap", 8, betas=(*BETAS, 0.0)),
}


def tuning_for(case):
    """Poor on purpose, and different on each rung: a move must be valid under any tuning."""
    rng, rungs = np.random.default_rng(0), len(case.betas)
    count = {"single": SIZE, "jump": 3, "reference": 2, "swap": 0}.get(case.move, 1)
    effort = np.full((rungs, 1), count)
    mixtures = blank_mixtures(rungs, SIZE)
    for rung in range(rungs if case.move in ("jump", "reference") or case.modes > 1 else 0):
        centres = np.array([[0.8, 0.5, 0, 0.5], [-0.8, -0.3, -0.5, 6.0], [0, 0, 0.5, 3.0]])
        roots = np.diag([0.8, 0.8, 1.6, 2.2]) + 0.25 * np.tril(rng.normal(size=(3, SIZE, SIZE)), -1)
        roots *= np.array([1.1, 0.7, 1.4])[:, None, None]
        install(mixtures, rung, Mixture(np.array([0.5, 0.3, 0.2]), centres, roots))
        mixtures.modes[rung, 1] = case.modes - 1
    if case.metric == "dense":
        factors = np.diag([0.6, 0.5, 1.5, 1.2]) + 0.2 * np.tril(
            rng.normal(size=(rungs, 2, SIZE, SIZE)), -1
        )
        factors[:, 1] *= 0.3
    else:
        directions = np.linalg.qr(rng.normal(size=(SIZE, 2)))[0].T
        rows = np.vstack([[0.6, 0.5, 1.5, 1.2, 0], np.column_stack([directions, [0.8, -0.5]])])
        factors = np.tile(rows, (rungs, 1, 1, 1))
    masks = np.array([[1, 1, 0, 0], [0, 0, 0, 1], [1, 0, 1, 1]], dtype=bool)
    return a.Tuning(
        betas=np.array(case.betas),
        effort=effort,
        depths=np.full(rungs, 4),
        factors=factors,
        archive=np.array([exact(beta, 6, 3)[:, Z:] for beta in case.betas]),
        mixtures=mixtures,
        mirrors=masks if case.move == "mirror" else masks[:0],
        periods=target().periods.astype(float),
        target_accept=0.8,
        funnels=np.array([[[0.6, 0, 0, 0], [0.2, 0, 0, 0], [0.5, 0, 0, 0], [0, 2, 1, 0]]]),
        most_splits=case.splits,
        leg_betas=np.array([1, 0.6, 0.2, 0] if case.move == "reference" else [1.0]),
    )


@functools.cache
def evidence():
    """The share and the angle integrate in closed form."""

    def density(y, x):
        return math.exp(log_likelihood(x, y, 0, 0.4 * x) - (x * x + y * y) / 2) / math.tau

    plane, _ = integrate.dblquad(density, -7, 7, -0.9, 7, epsabs=1e-6)
    return plane * (1 - math.exp(-1)) * special.i0e(1.2)


def exact_leg(tuning, count):
    """States (count, rungs, ...) from p^beta q^(1 - beta), for the posterior p and the mixture q.

    They are drawn by rejection from beta p + (1 - beta) q, which is nowhere less.
    """
    rng, periods, mixtures = np.random.default_rng(6), tuning.periods, tuning.mixtures
    q = Mixture(mixtures.weights[0, :3], mixtures.centres[0, :, :3].T, mixtures.roots[0, :3])
    tries, rungs = 2 * count, []
    unused = exact(1.0, tries, 7)[:, Z:]
    # The moves overwrite the first rung and the last before they read them.
    for beta in tuning.leg_betas[1:-1]:
        picked = rng.choice(3, rng.binomial(tries, 1 - beta), p=q.weights)
        offsets = np.einsum("nij,nj->ni", q.roots[picked], rng.normal(size=(len(picked), SIZE)))
        from_q = (q.centres[picked] + offsets)[abs(offsets[:, -1]) < math.pi]
        from_q[:, -1] %= math.tau
        from_p, unused = np.split(unused, [tries - len(picked)])
        z = rng.permutation(np.vstack([from_p, from_q]))
        log_q = np.logaddexp.reduce(q.log_terms(offsets_from(z, q.centres, periods)))
        states = np.column_stack([log_q, sum(target().evaluate(z)) - log_q, z])
        ratio = np.exp(states[:, LOG_LIKELIHOOD]) * math.tau ** (SIZE / 2) / evidence()
        rungs.append(states[rng.random(len(z)) < ratio**beta / (beta * ratio + 1 - beta)][:count])
    unread = np.full_like(rungs[0], np.nan)
    return np.stack([unread, *rungs, unread], axis=1)


def apply(case, moves=MOVES, loop=run_scans, compiler=compile_cached):
    """The states (chains, rungs, ...) before and after."""
    before = np.stack([exact(beta, case.chains, 1) for beta in case.betas], axis=1)
    shape, swaps, tuning = before.shape[:2], case.move == "swap", tuning_for(case)
    scales = [1.0, 1.0, 2.0, 3.0] if case.move == "single" else [case.step] * COMPONENTS
    ladders = a.Ladders.at(before.copy(), np.array(scales), 0, SIZE)
    on_leg = exact_leg(tuning, case.chains) if case.move == "reference" else before[:, :1].copy()
    leg = a.Ladders.at(on_leg, np.array([0.6]), 0, 0)
    fresh = exact(0.0, case.chains * case.scans, 4)[:, Z:] if swaps else np.empty(0)
    batch = Batch(
        keys=np.random.SeedSequence(5).generate_state(case.chains, np.uint64),
        owned=np.ones(shape, dtype=bool),
        prior_draws=fresh.reshape(case.chains, -1, SIZE).copy(),
        draws=np.zeros((case.chains, case.scans, 1, Z + SIZE + len(a.RECORDED))),
        log_likelihoods=np.zeros((case.chains, case.scans, shape[1])),
        log_ratios=np.zeros((case.chains, case.scans, len(tuning.leg_betas))),
    )
    native, stage = Native(target()), a.Stage(0, case.scans, 1, False)
    handle, work = native.handle(), a.Workspace.allocate(SIZE)
    site = site_at.py_func(handle, tuning, ladders, leg, work, (0, 0, 0, 0, 0))
    table = np.array([[0 if swaps else moves[case.move].address(site), 0]])
    given = handle, table, tuning, ladders, leg, batch, stage, work, 0
    loop = compiler(loop, *given, 0, 0)
    for first in range(0, case.scans * PHASES, PHASES):
        loop(*given, first, first + (PHASES if swaps else SWAPPING))
    return before, ladders.states


def have_their_densities(states):
    """Whether each state holds the log prior and the log-likelihood of its own coordinates."""
    states = states.reshape(-1, states.shape[-1])
    densities = np.transpose(target().evaluate(states[:, Z:]))
    return np.allclose(states[:, :Z], densities, rtol=1e-7, atol=1e-9)


def features(states):
    """Each coordinate, the log-likelihood, and what shows how the coordinates go together."""
    x, y, share, angle = states[:, Z:].T
    joint = [y - 0.6 * x, x * y, x * share, np.cos(angle - 0.4 * x), x * np.sin(angle)]
    return np.array([x, y, share, angle, states[:, LOG_LIKELIHOOD], *joint])


@functools.cache
def reference(beta):
    """Each feature's quantiles, and the share of exact draws below each."""
    values = features(exact(beta, REFERENCE, 2))
    # A fifth of the prior has a log-likelihood of minus infinity, so this cannot interpolate.
    cuts = np.quantile(values, LEVELS, axis=1, method="lower")[..., None]
    return cuts, (values <= cuts).mean(axis=2)


def sigmas_off(states, betas):
    """On each rung, the largest difference from exact draws in a share below a quantile."""
    worst = []
    for rung, beta in enumerate(betas):
        cuts, expected = reference(beta)
        found = (features(states[:, rung]) <= cuts).mean(axis=2)
        error = np.sqrt(expected * (1 - expected) * (1 / len(states) + 1 / REFERENCE))
        worst.append(np.abs((found - expected) / error).max())
    return np.array(worst)
