"""One update of one rung of one chain: each move in turn, as often as the tuning asks."""

import math
from typing import Any

import numpy as np

from .._moves.common import LOG_LIKELIHOOD, Z, copy, move, wrap
from .._moves.evolution import evolve
from .._moves.jump import jump, mode_of
from .._moves.mirror import try_mirrors
from .._moves.nuts import CHOSEN, transition
from .._moves.random import uniform
from .._moves.single import step_one
from .._moves.stretch import stretch
from . import arrays as a

STEP_JITTER = 0.3
EVOLUTION_ACCEPTANCE = 0.25
SINGLE_ACCEPTANCE = 0.4
# In units of the posterior's own width.
LARGEST = 10.0


@move
def update(
    handle: Any,
    tuning: a.Tuning,
    ladders: a.Ladders,
    chain: int,
    rung: int,
    partners: np.ndarray,
    adapting: bool,
    entry: int,
    work: a.Workspace,
) -> tuple[float, float, float]:
    """``partners`` are the positions of the other half of the ensemble. Returns RECORDED.

    Unless ``entry`` is negative, the update is remembered at that place in the history.
    """
    beta, effort, periods = tuning.betas[rung], tuning.effort[rung], tuning.periods
    state, tally = ladders.states[chain, rung], ladders.tally[chain, rung]
    scales, trials = ladders.scales[chain, rung], ladders.trials[chain, rung]
    rng, proposal, mixtures = work.rng, work.proposal, tuning.mixtures
    acceptance, steps, diverged = math.nan, 0, False

    if effort[a.JUMP]:
        count = effort[a.JUMP]
        jump(handle, rng, beta, state, mixtures, rung, periods, count, proposal, work.mixture)

    others = tuning.archive[rung, :, 0:] if effort[a.EVOLUTION] else partners
    for _ in range(effort[a.EVOLUTION] + effort[a.ENSEMBLE_EVOLUTION]):
        taken = evolve(
            handle, rng, beta, state, others, periods, scales[a.EVOLUTION_SCALE], proposal
        )
        tally[a.NANS] += math.isnan(proposal[LOG_LIKELIHOOD])
        if adapting and not math.isnan(taken):
            _steer(
                scales, trials, np.int64(a.EVOLUTION_SCALE), taken - EVOLUTION_ACCEPTANCE, LARGEST
            )

    for _ in range(effort[a.STRETCH]):
        stretch(handle, rng, beta, state, partners, periods, proposal)

    for turn in range(effort[a.SINGLE]):
        k = turn % len(periods)
        taken = step_one(handle, rng, beta, state, k, periods, scales[a.SINGLE_STEPS + k], proposal)
        if adapting:
            _steer(
                scales, trials, a.SINGLE_STEPS + k, taken - SINGLE_ACCEPTANCE, periods[k] or 1e100
            )

    if effort[a.NUTS]:
        mode = mode_of(mixtures, rung, state, periods, work.mixture)
        step = scales[a.NUTS_STEPS + mode] * (1 + STEP_JITTER * (2 * uniform(rng) - 1))
        factor, depth = tuning.factors[rung, mode], tuning.depths[rung]
        copy(state, proposal)
        acceptance, steps, diverged = transition(
            handle, rng, beta, proposal, factor, periods, step, depth, work.tree
        )
        if entry >= 0:
            history = ladders.history[chain, rung]
            copy(work.tree.out[CHOSEN, 2:], history[a.GRADIENTS, entry])
            for k in range(len(periods)):
                history[a.NUTS_JUMPS, entry, k] = proposal[Z + k] - state[Z + k]
                history[a.POSITIONS, entry, k] = proposal[Z + k]
        wrap(proposal, periods)
        # The way back from another mode would use another metric, and so not balance this move.
        if mode_of(mixtures, rung, proposal, periods, work.mixture) == mode:
            copy(proposal, state)
        if adapting:
            _steer(scales, trials, a.NUTS_STEPS + mode, acceptance - tuning.target_accept, LARGEST)
    elif entry >= 0:
        copy(state[Z:], ladders.history[chain, rung, a.POSITIONS, entry])

    if rung == 0:
        tally[a.EVALUATIONS] += try_mirrors(handle, rng, state, tuning.mirrors, periods, proposal)
    for kind in range(len(effort)):
        tally[a.EVALUATIONS] += effort[kind]
    tally[a.EVALUATIONS] += steps
    return acceptance, 1.0 * steps, 1.0 * diverged


@move
def _steer(scales: np.ndarray, trials: np.ndarray, which: int, surplus: float, most: float) -> None:
    """A Robbins-Monro step towards the wanted acceptance rate.

    It needs a limit, since a loose angle accepts any step, and a vast one rounds the angle away.
    """
    trials[which] += 1
    scales[which] = min(scales[which] * math.exp(2 * surplus * (trials[which] + 1) ** -0.6), most)
