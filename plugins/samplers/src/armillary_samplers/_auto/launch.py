"""Start one of the independent runs: choose its coordinates, search, and place its chains."""

from dataclasses import replace

import numpy as np

from armillary import Target

from .._engine import arrays as a
from .._engine.plan import Plan
from .._engine.run import Run
from .._moves.common import Z
from .._moves.mixtures import COMPONENTS
from .._moves.nuts import NUTS
from .._mpi import World
from .._tuning import setup, start, warmup
from .._tuning.centring import convert, fit_centring, has_hierarchy
from .._tuning.mixture import install, of_peaks
from .._tuning.peaks import Peaks, Surface, climb
from .gather import weighty
from .search import Found

RUNS = 2
PILOT_DRAWS, PILOT_ROUNDS = 32, 40


def share_out(plan: Plan, attempt: int) -> list[Plan]:
    """Each run's chains and seed."""
    counts = [len(each) for each in np.array_split(range(plan.groups), min(RUNS, plan.groups))]
    seeds = np.random.SeedSequence([plan.seed, attempt]).generate_state(len(counts))
    return [replace(plan, groups=n, seed=int(seed)) for n, seed in zip(counts, seeds, strict=True)]


def coordinates(target: Target, centring: np.ndarray) -> Target:
    return target.recentred(centring) if centring.size else target


def first_centring(target: Target, world: World, rng: np.random.Generator) -> np.ndarray:
    """From a short climb in the non-centred form. The centred one is highest in its neck."""
    if not has_hierarchy(target):
        return np.empty((2, 0))
    centring = np.zeros((2, target.size))
    current = target.recentred(centring)
    surveyed = start.survey(current, world, rng, PILOT_DRAWS, {})
    w, widths = start.pick_for_climbing(surveyed, 1, PILOT_DRAWS)[:, Z:], start.widths(surveyed)
    for _ in range(2):
        w, heights, _ = climb(Surface(current, world), w, widths, PILOT_ROUNDS, 0.1)
        if world.must_stop():
            break
        centring, evaluations = fit_centring(target, current, w[[heights.argmax()]], rng)
        world.evaluations += evaluations
        current, earlier = target.recentred(centring), current
        w = convert(w[[heights.argmax()]], earlier, current)
    return centring


def recentre(
    run: Run, target: Target, world: World, visited: np.ndarray, rng: np.random.Generator
) -> None:
    """Fit the centring again, where the chains have been. What they have learnt is kept, since the
    new coordinates are near the old.
    """
    earlier = coordinates(target, run.centring)
    run.centring, evaluations = fit_centring(target, earlier, visited, rng)
    world.evaluations += evaluations
    current = target.recentred(run.centring)
    for ladders in (run.ladders, run.leg):
        w = convert(ladders.states[..., Z:], earlier, current)
        ladders.states[:] = _states(current, world, w)
    if len(run.peaks.centres):
        run.peaks = run.peaks._replace(centres=convert(run.peaks.centres, earlier, current))


def launch(target: Target, plan: Plan, world: World, found: Found, rng: np.random.Generator) -> Run:
    """One chain starts on the heaviest peak, and the last comes in from the prior. Only then can
    they tell a spike from the broad slope about it, which no climb stops on.
    """
    peaks = found.peaks
    from_prior = found.surveyed if plan.tempered or not len(found.origins) else found.origins
    run = setup.run_from(target, plan, found.surveyed, peaks, rng, from_prior)
    centres = peaks.centres[weighty(peaks)]
    if not len(centres) or world.must_stop():
        return run
    # Where chains cannot cross between peaks, their quarrel must at least show.
    count = plan.chains - (len(centres) == 1 or plan.tempered)
    placed = _states(target, world, centres[np.arange(max(count, 1)) % len(centres)])
    run.ladders.states[: len(placed), 0] = placed
    run.leg.states[:] = run.ladders.states[:, :1]
    if peaks.roots.size:
        _shape_by_peaks(run, plan, run.tuning, peaks)
    return run


def _shape_by_peaks(run: Run, plan: Plan, tuning: a.Tuning, peaks: Peaks) -> None:
    size = len(tuning.periods)
    if plan.needs("mixture"):
        mixture = of_peaks(peaks, weighty(peaks) & (np.arange(len(peaks.centres)) < COMPONENTS))
        install(tuning.mixtures, 0, mixture)
        tuning.mixtures.modes[0] = np.arange(COMPONENTS)
        tuning.factors[0, : len(mixture.roots)] = mixture.roots
        warmup.set_effort(run, plan)
    elif tuning.factors.shape[-1] == size:
        tuning.factors[0] = peaks.roots[0]
    else:
        tuning.factors[0, 0, 0, :size] = 1 / np.linalg.norm(np.linalg.inv(peaks.roots[0]), axis=0)
    if NUTS in plan.cold:
        run.ladders.scales[:, 0, plan.scales_of(NUTS, size)] = 0.5 * size**-0.25


def _states(target: Target, world: World, z: np.ndarray) -> np.ndarray:
    values = world.evaluate(target, z.reshape(-1, target.size))
    return np.concatenate([values.reshape(*z.shape[:-1], Z), z], axis=-1)
