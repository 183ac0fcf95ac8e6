"""The compiled loop. One scan updates every rung, and then offers swaps between neighbours."""

import math
from typing import Any, NamedTuple

import numpy as np

from armillary_jit import call_value, has_failed

from .._moves.common import LOG_LIKELIHOOD, LOG_PRIOR, Z, copy, move
from .._moves.random import start_stream
from .._moves.site import EVALUATIONS, NANS
from .._moves.swap import swap
from . import arrays as a
from .update import site_at, update

# A scan's phases. An ensemble's even chains move against its odd ones, and then the reverse.
EVEN_CHAINS, ODD_CHAINS, SWAPPING, PHASES = range(4)


class Batch(NamedTuple):
    """What goes in and comes out for some scans. Each array's first axis is the chain."""

    keys: np.ndarray
    """The seed of each chain."""
    owned: np.ndarray
    """(chains, rungs): the rungs that this process updates."""
    prior_draws: np.ndarray
    """(chains, scans, size)"""
    draws: np.ndarray
    """(chains, scans, repeats, state and RECORDED)"""
    log_likelihoods: np.ndarray
    """(chains, scans, rungs)"""
    log_ratios: np.ndarray = np.empty((0, 0, 0))
    """(chains, scans x repeats, rungs): the same, of the leg."""


@move
def run_scans(
    handle: Any,
    moves: np.ndarray,
    tuning: a.Tuning,
    ladders: a.Ladders,
    leg: a.Ladders,
    batch: Batch,
    stage: a.Stage,
    work: a.Workspace,
    first_scan: int,
    first_phase: int,
    end_phase: int,
) -> None:
    """Advance one ensemble, or one lone chain. Phases are counted from the start of the batch."""
    chains, rungs, width = ladders.states.shape
    for tick in range(first_phase, end_phase):
        index, phase = divmod(tick, PHASES)
        scan = first_scan + index
        if phase == SWAPPING:
            for chain in range(chains):
                start_stream(work.rng, batch.keys[chain], scan, rungs)
                swap(tuning.betas, ladders, chain, scan % 2, work.rng)
                for rung in range(rungs):
                    batch.log_likelihoods[chain, index, rung] = ladders.states[
                        chain, rung, LOG_LIKELIHOOD
                    ]
            continue
        for chain in range(phase, chains, 2):
            for rung in range(rungs):
                if not batch.owned[chain, rung] or has_failed(handle):
                    continue
                if tuning.betas[rung] == 0:
                    _refresh(handle, ladders, chain, batch.prior_draws[chain, index], work.proposal)
                    continue
                start_stream(work.rng, batch.keys[chain], scan, rung)
                repeats = stage.repeats if rung == 0 else 1
                for repeat in range(repeats):
                    done = (scan - stage.start) * repeats + repeat
                    entry = _history_entry(done, stage.scans * repeats, ladders.history.shape[3])
                    place = chain, rung, scan * repeats + repeat, np.int64(stage.adapting), entry
                    update(site_at(handle, tuning, ladders, leg, work, place), moves)
                    if rung == 0:
                        copy(ladders.states[chain, 0], batch.draws[chain, index, repeat])
                        copy(work.report, batch.draws[chain, index, repeat, width:])
                        ratios = batch.log_ratios[chain, index * repeats + repeat]
                        for k in range(len(ratios)):
                            ratios[k] = leg.states[chain, k, LOG_LIKELIHOOD]


@move
def _history_entry(done: int, updates: int, memory: int) -> int:
    """The first half of a stage is still settling, and gets negative entries."""
    entries = min(updates // 2, memory)
    return done * 2 * entries // updates - entries if entries else -1


@move
def _refresh(handle: Any, ladders: a.Ladders, chain: int, z: Any, proposal: Any) -> None:
    copy(z, proposal[Z:])
    call_value(handle, z, proposal)
    ladders.tally[chain, -1, EVALUATIONS] += 1
    if proposal[LOG_PRIOR] > -math.inf:  # rounding can put a draw just outside
        if not proposal[LOG_LIKELIHOOD] < math.inf:
            ladders.tally[chain, -1, NANS] += 1
            proposal[LOG_LIKELIHOOD] = -math.inf
        copy(proposal, ladders.states[chain, -1])
