"""Set a run up, before anything has been learnt."""

import numpy as np

from armillary import Target

from .._engine import arrays as a
from .._engine.plan import Plan
from .._engine.run import Run
from .._moves.common import LOG_LIKELIHOOD, Z
from .._moves.mass import DENSE_UP_TO
from .._moves.mixtures import COMPONENTS
from .._moves.site import EVALUATIONS
from .._mpi import World
from . import ladder, start
from .mixture import blank_mixtures
from .peaks import Peaks, Surface, find_peaks
from .warmup import set_effort

CLIMBS, MOST_PEAKS = 128, 12
LOW_RANK_MEMORY = 1024
FIRST_LEG = (1.0, 0.5, 0.15, 0.0)
FIRST_NOVELTY = 0.5


def new_run(target: Target, plan: Plan, world: World) -> Run:
    """Each chain starts at about the best of its share of some draws from the prior."""
    rng, size = np.random.default_rng([plan.seed, 2]), target.size
    count = max(plan.prior_draws, 4 * plan.chains)
    surveyed = start.survey(target, world, rng, count, None if plan.tempered else plan.start or {})
    peaks = Peaks.none(size)
    if plan.needs("mixture"):
        starts = start.for_climbing(surveyed, CLIMBS if target.has_gradient else CLIMBS // 8)
        surface, widths = Surface(target, world), start.widths(surveyed)
        peaks = find_peaks(surface, starts, widths, 60 + 8 * size, MOST_PEAKS)
    run = run_from(target, plan, surveyed, peaks, rng)
    run.earlier_tally[EVALUATIONS] += world.evaluations
    return run


def run_from(
    target: Target,
    plan: Plan,
    surveyed: np.ndarray,
    peaks: Peaks,
    rng: np.random.Generator,
) -> Run:
    size, chains, jumps = target.size, plan.chains, plan.needs("mixture")
    betas = np.ones(1)
    if plan.tempered:
        betas = ladder.first_ladder(surveyed[:, LOG_LIKELIHOOD], plan.temperatures)
    # Each chain picks from draws of its own, so that their agreement later means something.
    shares = [surveyed[chain % len(surveyed) :: chains] for chain in range(chains)]
    if size > DENSE_UP_TO and not plan.tempered:
        shares = [start.outside_necks(share) for share in shares]
    states = np.array([start.resample(share, betas, rng) for share in shares])
    rungs, widths = len(betas), start.widths(surveyed)
    dense = jumps or size <= DENSE_UP_TO
    factor = np.diag(widths) if dense else np.append(widths, 0.0)
    tuning = a.Tuning(
        betas=betas,
        effort=np.zeros((rungs, len(plan.moves)), dtype=np.int64),
        depths=np.zeros(rungs, dtype=np.int64),
        factors=np.tile(factor, (rungs, COMPONENTS if jumps else 1, 1, 1)),
        archive=np.tile(surveyed[:64, Z:], (rungs, 1, 1)),
        mixtures=blank_mixtures(rungs, size if jumps else 0),
        mirrors=np.zeros((0, size), dtype=bool),
        periods=target.periods.astype(float),
        target_accept=float(plan.target_accept),
        most_splits=plan.most_splits,
        leg_betas=np.array(FIRST_LEG if plan.needs("leg") else [1.0]),
    )
    scales = np.concatenate([np.array(move.first_scales(widths), float) for move in plan.moves])
    learns = any(move.needs for move in plan.moves)
    remembered = max(1024 if size <= 10 else 2048, 8 * size) if dense else LOW_RANK_MEMORY
    ladders = a.Ladders.at(states, scales, remembered // chains + 1 if learns else 0, size)
    on_leg = states[:, :1].repeat(len(tuning.leg_betas), axis=1)
    leg = a.Ladders.at(on_leg, np.array([FIRST_NOVELTY]), 0, 0)
    first, *later = plan.windows()
    stage = a.Stage(0, first, plan.repeats, True)
    run = Run(tuning, ladders, leg, stage, np.array(later, dtype=np.int64), peaks, plan.most_kept)
    set_effort(run, plan)
    return run
