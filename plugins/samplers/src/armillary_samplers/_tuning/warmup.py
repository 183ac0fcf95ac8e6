"""Set a run up, and retune it at the end of each warm-up window."""

import numpy as np

from armillary import Target

from .._engine import arrays as a
from .._engine.plan import Plan
from .._engine.run import Run
from .._moves.common import LOG_LIKELIHOOD, Z
from .._moves.jump import COMPONENTS, Mixtures
from .._moves.mass import DENSE_UP_TO
from .._mpi import World
from . import ladder, start
from .low_rank import fit_low_rank
from .metric import fit_metric
from .mirrors import count_candidates, find_mirrors
from .mixture import blank_mixtures, fit_mixture, group_into_modes, install, with_peaks
from .peaks import Peaks, Surface, find_peaks

# Trees stay shallow until the mass matrix is roughly right.
EARLY_SCANS, EARLY_DEPTH = 48, 6
MIXTURE_SCANS = 48
HOT_DEPTH = 4
MOST_REPEATS = 24
MIRROR_PROBES = 8
CLIMBS, MOST_PEAKS = 128, 12
LOW_RANK_MEMORY = 1024


def new_run(target: Target, plan: Plan, world: World) -> Run:
    rng, size, chains = np.random.default_rng([plan.seed, 2]), target.size, plan.chains
    count = max(plan.prior_draws, 4 * chains)
    surveyed = start.survey(target, world, rng, count, None if plan.tempered else plan.start or {})
    betas = np.ones(1)
    if plan.tempered:
        betas = ladder.first_ladder(surveyed[:, LOG_LIKELIHOOD], plan.temperatures)
    # Each chain picks from draws of its own, so that their agreement later means something.
    shares = [surveyed[chain % len(surveyed) :: chains] for chain in range(chains)]
    if size > DENSE_UP_TO and not plan.tempered:
        shares = [start.outside_necks(share) for share in shares]
    states = np.array([start.resample(share, betas, rng) for share in shares])
    rungs, widths = len(betas), start.widths(surveyed)
    jumps, peaks = "jump" in plan.cold, Peaks.none(size)
    if jumps:
        starts = start.for_climbing(surveyed, CLIMBS if target.has_gradient else CLIMBS // 8)
        peaks = find_peaks(Surface(target, world), starts, widths, 60 + 8 * size, MOST_PEAKS)
    dense = jumps or size <= DENSE_UP_TO
    factor = np.diag(widths) if dense else np.append(widths, 0.0)
    tuning = a.Tuning(
        betas=betas,
        effort=np.zeros((rungs, len(a.MOVES)), dtype=np.int64),
        depths=np.zeros(rungs, dtype=np.int64),
        factors=np.tile(factor, (rungs, COMPONENTS if jumps else 1, 1, 1)),
        archive=np.tile(surveyed[:64, Z:], (rungs, 1, 1)),
        mixtures=blank_mixtures(rungs, size if jumps else 0),
        mirrors=np.zeros((0, size), dtype=bool),
        periods=target.periods.astype(float),
        target_accept=float(plan.target_accept),
    )
    scales = np.concatenate([np.full(a.SINGLE_STEPS, 0.5 / np.sqrt(size)), widths])
    learns = {"jump", "evolution", "nuts"} & plan.cold.keys()
    remembered = max(1024 if size <= 10 else 2048, 8 * size) if dense else LOW_RANK_MEMORY
    memory = remembered // chains + 1 if learns else 0
    ladders = a.Ladders(
        states=states,
        scales=np.tile(scales, (chains, rungs, 1)),
        trials=np.zeros((chains, rungs, len(scales))),
        descending=np.zeros((chains, rungs), dtype=bool),
        tally=np.zeros((chains, rungs, a.TALLIES)),
        history=np.zeros((chains, rungs, 3, memory, size)),
    )
    first, *later = plan.windows()
    stage = a.Stage(0, first, plan.repeats, True)
    run = Run(tuning, ladders, stage, np.array(later, dtype=np.int64), peaks, plan.most_kept)
    _set_effort(run, plan)
    run.earlier_tally[a.EVALUATIONS] += world.evaluations
    return run


def retuning_evaluations(run: Run, plan: Plan) -> int:
    """How many points ``retune`` would evaluate now, at most."""
    if "jump" not in plan.cold or run.scan <= EARLY_SCANS:
        return 0
    return MIRROR_PROBES * (1 + count_candidates(len(run.tuning.periods)))


def retune(run: Run, target: Target, plan: Plan, world: World) -> None:
    """Learn from the stage that has just ended. The scales need one more window after this."""
    pool_scales(run)
    rng = np.random.default_rng([plan.seed, 3, run.scan])
    if run.ladders.history.size and run.tuning.factors.shape[-1] == target.size:
        _fit_shapes(run, plan, rng)
    elif run.ladders.history.size:
        _fit_low_rank(run)
    if retuning_evaluations(run, plan):
        before = world.evaluations
        probes = rng.permutation(_remembered(run, 0)[a.POSITIONS])[:MIRROR_PROBES]
        run.tuning = run.tuning._replace(mirrors=find_mirrors(target, world, probes))
        run.earlier_tally[a.EVALUATIONS] += world.evaluations - before
    if plan.tempered:
        _respace(run, plan)
    _set_effort(run, plan)
    run.forget()


def pool_scales(run: Run) -> None:
    """Give all chains the geometric mean of their scales, by how much each was tried."""
    scales, weights = run.ladders.scales, run.ladders.trials + 1e-9
    scales[:] = np.exp(np.average(np.log(np.maximum(scales, 1e-150)), axis=0, weights=weights))


def balance_effort(run: Run, plan: Plan) -> None:
    """Share out the evaluations for sampling, by what they cost in the last window.

    The posterior's rung gets about half of them. There, jumps and evolution each get a third as
    many as NUTS: long trajectories are a sign of shapes that these two cross more cheaply.
    """
    if plan.repeats == 1:
        return
    cold, *hot = run.ladders.tally[..., a.EVALUATIONS].mean(axis=0) / run.stage.scans
    effort, an_update = run.tuning.effort[0], cold / run.stage.repeats
    more = int((an_update - effort.sum()) / 3) if effort[a.JUMP] else 0
    effort[[a.JUMP, a.EVOLUTION]] += more
    repeats = np.clip(round(sum(hot) / (an_update + 2 * more)), 1, MOST_REPEATS)
    run.stage = run.stage._replace(repeats=int(repeats))


def _set_effort(run: Run, plan: Plan) -> None:
    effort, depths = run.tuning.effort, run.tuning.depths
    effort[1:] = [plan.hot.get(name, 0) for name in a.MOVES]
    effort[0] = [plan.cold.get(name, 0) for name in a.MOVES]
    effort[~run.tuning.mixtures.weights.any(axis=1), a.JUMP] = 0
    depths[1:] = HOT_DEPTH
    depths[0] = plan.max_depth if run.scan > EARLY_SCANS else min(plan.max_depth, EARLY_DEPTH)


def _remembered(run: Run, rung: int) -> np.ndarray:
    """A rung's history from all chains: (3, entries, size)."""
    history = run.ladders.history[:, rung]
    updates = run.stage.scans * (run.stage.repeats if rung == 0 else 1)
    return np.concatenate(history[:, :, : updates // 2], axis=1)


def _fit_shapes(run: Run, plan: Plan, rng: np.random.Generator) -> None:
    """The archive, the mixtures, and a mass matrix for each mode."""
    tuning = run.tuning
    histories = [_remembered(run, rung) for rung in range(np.count_nonzero(tuning.betas))]
    positions = [rng.permutation(history[a.POSITIONS]) for history in histories]
    points = min(map(len, positions))
    archive = np.array([each[:points] for each in positions + positions[-1:] * plan.tempered])
    run.tuning = tuning._replace(archive=archive)
    mixture = None
    for rung, (ends, jumps, gradients) in enumerate(histories):
        modes = np.zeros(len(ends), dtype=int)
        if "jump" in plan.cold and run.scan > MIXTURE_SCANS:
            # Hot rungs share a mixture in pairs. With some of its neighbours' points too, a rung
            # knows of a mode before it has found that mode itself.
            if mixture is None or rung % 2:
                own = [ends] if rung == 0 else archive[rung : rung + 2]
                near = archive[max(rung - 1, 0) : rung + len(own) + 1, : points // 4]
                mixture = fit_mixture(np.concatenate([*own, *near]), tuning.periods, rng)
            proposals = with_peaks(mixture, run.peaks, tuning.betas[rung], tuning.periods)
            install(tuning.mixtures, rung, proposals)
            if tuning.effort[rung, a.NUTS]:
                grouped = group_into_modes(proposals, ends, jumps, tuning.periods)
                tuning.mixtures.modes[rung], modes = grouped
        if tuning.effort[rung, a.NUTS]:
            _fit_metrics(run, rung, jumps, gradients, modes)


def _fit_metrics(
    run: Run, rung: int, jumps: np.ndarray, gradients: np.ndarray, modes: np.ndarray
) -> None:
    factors, periods = run.tuning.factors[rung], run.tuning.periods
    steps = run.ladders.scales[:, rung, a.NUTS_STEPS : a.SINGLE_STEPS]
    overall = fit_metric(jumps, gradients, periods)
    for mode in range(len(factors)):
        own = modes == mode
        enough = 3 * len(periods) < own.sum() < len(own)
        fitted = fit_metric(jumps[own], gradients[own], periods) if enough else None
        if fitted := fitted or overall:
            factors[mode], steps[:, mode] = fitted


def _fit_low_rank(run: Run) -> None:
    history = run.ladders.history[:, 0, :, : run.stage.scans // 2]
    if fitted := fit_low_rank(history[:, a.POSITIONS], history[:, a.GRADIENTS], run.tuning.periods):
        factor, run.ladders.scales[:, 0, a.NUTS_STEPS] = fitted
        run.tuning = run.tuning._replace(factors=factor[None, None])


def _respace(run: Run, plan: Plan) -> None:
    tuning, tally = run.tuning, run.ladders.tally.sum(axis=0)[:-1]
    betas = ladder.respace(
        tuning.betas, tally[:, a.REFUSALS] / tally[:, a.SWAPS], plan.temperatures
    )
    source = ladder.nearest_rungs(tuning.betas, betas)
    run.forget()
    run.ladders = a.Ladders(*(each.take(source, axis=1) for each in run.ladders))
    by_rung = ("effort", "depths", "factors", "archive")
    run.tuning = tuning._replace(
        betas=betas,
        mixtures=Mixtures(*(each[source] for each in tuning.mixtures)),
        **{name: getattr(tuning, name)[source] for name in by_rung},
    )
