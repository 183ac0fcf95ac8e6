"""Look for peaks, in rounds that grow for as long as the landscape proves rough."""

import math
from typing import NamedTuple

import numpy as np

from armillary import Target

from .._moves.common import Z
from .._mpi import World
from .._tuning import start
from .._tuning.mixture import offsets_from
from .._tuning.peaks import Peaks, Surface, climb
from .gather import gather, weighty

# Effort is counted in evaluations, and these turn it into time by the target's estimated cost.
SURVEY_SECONDS, SEARCH_SECONDS = 0.004, 1.0
SECONDS_A_NUMBER = 3e-8
FEWEST_SURVEYED, MOST_SURVEYED = 200, 20_000
FIRST_CLIMBS, MOST_CLIMBS = 16, 256
# Beyond this many coordinates, each climb costs as much as a good part of the sampling.
LARGE, CLIMBS_IF_LARGE = 200, 4
# A search ends once each weighty peak has been reached this often: where few climbs end anywhere
# else, and where many do.
ENOUGH_IF_SMOOTH, ENOUGH_IF_ROUGH = 6, 32
SMOOTH = 0.75


class Found(NamedTuple):
    peaks: Peaks
    surveyed: np.ndarray
    """States drawn from the prior."""
    origins: np.ndarray
    """Those from which a climb ended near the height of a weighty peak."""


def search(
    target: Target, world: World, rng: np.random.Generator, known: Peaks, effort: float
) -> Found:
    """More peaks than those ``known``. An ``effort`` above 1 goes on for longer."""
    each = target.cost + SECONDS_A_NUMBER * target.size
    count = int(np.clip(effort * SURVEY_SECONDS / each, FEWEST_SURVEYED, MOST_SURVEYED))
    count = min(count, start.MOST_NUMBERS // (10 * target.size) + 8)
    last = world.evaluations + effort * SEARCH_SECONDS / each
    surveyed = start.survey(target, world, rng, count, {})
    widths, climbs = start.widths(surveyed), FIRST_CLIMBS
    if target.size > LARGE or not target.has_gradient:
        climbs = CLIMBS_IF_LARGE
    if target.size > LARGE and not target.has_gradient:
        return Found(known, surveyed, surveyed)

    origins = start.pick_for_climbing(surveyed, climbs, 32 * climbs)
    peaks, heights = climb_from(target, world, origins[:, Z:], np.ones(len(origins), int), widths, known)
    origins = origins[heights >= min(heights.max(), lowest_top(target, world, peaks)) - 1]
    fresh = surveyed[:0]
    while len(peaks.centres) and not world.must_stop():
        far, near = (
            _finite_states(target, world, z)
            for z in _probes(peaks, surveyed[:, Z:], target.periods, count, rng)
        )
        groups = []
        for states, share in ((np.concatenate([fresh, far]), climbs // 2), (near, climbs // 4)):
            chosen = _leading_elsewhere(target, world, states, peaks, widths, share)
            if len(fresh) and len(states):
                chosen = np.concatenate([chosen, start.pick_for_climbing(states, share, 16 * share)])
            groups.append(np.unique(chosen[:, Z:], axis=0))
        # A start that is made from a peak is no sign that this peak is easy to find.
        counts = np.repeat([1, 0], [len(each) for each in groups])
        if len(counts):
            peaks, _ = climb_from(target, world, np.concatenate(groups), counts, widths, peaks)
        if world.evaluations > last or target.size > LARGE or _is_settled(peaks, effort):
            break
        climbs, count = min(2 * climbs, MOST_CLIMBS), min(2 * count, MOST_SURVEYED)
        fresh = start.survey(target, world, rng, count, {})
    return Found(peaks, surveyed, origins)


def climb_from(
    target: Target, world: World, starts: np.ndarray, counts: np.ndarray, widths: np.ndarray, known: Peaks
) -> tuple[Peaks, np.ndarray]:
    """The ``known`` peaks with those that the ``starts`` lead to, and the height of each end."""
    surface = Surface(target, world)
    rounds = 60 + 8 * target.size if target.size <= LARGE else 200
    ends, heights, spreads = climb(surface, starts, widths, rounds, 1e-3)
    return gather(surface, ends, heights, spreads, counts, known, target.size <= LARGE), heights


def lowest_top(target: Target, world: World, peaks: Peaks) -> float:
    heights = Surface(target, world).height(peaks.centres[weighty(peaks)])
    return float(heights.min(initial=math.inf))


def is_smooth(peaks: Peaks) -> bool:
    """Whether most climbs end on a peak that matters."""
    return bool(peaks.finds[weighty(peaks)].sum() >= SMOOTH * peaks.starts > 0)


def _is_settled(peaks: Peaks, effort: float) -> bool:
    enough = ENOUGH_IF_SMOOTH if is_smooth(peaks) else ENOUGH_IF_ROUGH
    return bool(peaks.finds[weighty(peaks)].min() >= enough * effort)


def _probes(
    peaks: Peaks, draws: np.ndarray, periods: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Points where other peaks often lie, but draws from the prior in many dimensions never do.

    Some are far from the peaks: inside the prior, or across it. The others differ from a peak in a
    few coordinates, which are drawn anew or mirrored.
    """
    centres, middle = peaks.centres[weighty(peaks)], np.median(draws, axis=0)
    count, size = -(-count // 4), len(middle)

    def some(points: np.ndarray) -> np.ndarray:
        return np.asarray(points[rng.integers(len(points), size=count)])

    def some_coordinates() -> np.ndarray:
        share = np.exp(-math.log(size) * rng.random((count, 1))) / 2
        return np.asarray(
            (rng.random((count, size)) < share) | (rng.integers(size, size=(count, 1)) == np.arange(size))
        )

    inner = middle + rng.random((count, 1)) * (some(draws) - middle)
    opposite = middle + 1.5 * rng.random((count, 1)) * (middle - some(centres))
    opposite += rng.random((count, 1)) ** 2 * (some(draws) - middle)
    partly_new = np.where(some_coordinates(), some(draws), some(centres))
    peak = some(centres)
    mirror = np.where(periods > 0, peak + periods / 2, 2 * middle - peak)
    partly_mirrored = np.where(some_coordinates(), mirror, peak)
    return np.concatenate([inner, opposite]), np.concatenate([partly_new, partly_mirrored])


def _finite_states(target: Target, world: World, z: np.ndarray) -> np.ndarray:
    states = np.column_stack([world.evaluate(target, z), z])
    return np.asarray(states[np.isfinite(states).all(axis=1)])


def _leading_elsewhere(
    target: Target, world: World, states: np.ndarray, peaks: Peaks, widths: np.ndarray, count: int
) -> np.ndarray:
    """Of the states where the ground falls towards the nearest peak: the highest, and some more."""
    z, nearest = states[:, Z:], np.full(len(states), math.inf)
    towards = np.zeros(z.shape)
    for centre in peaks.centres:
        offsets = offsets_from(z, centre[None], target.periods)[0].T
        distances = offsets**2 @ widths**-2
        towards[distances < nearest] = -offsets[distances < nearest]
        nearest = np.minimum(nearest, distances)
    heights = states[:, :Z].sum(axis=1)
    falls = Surface(target, world).height(z + 0.01 * towards) < heights - 1e-3
    order = np.flatnonzero(falls)[np.argsort(-heights[falls], kind="stable")]
    spaced = np.linspace(0, len(order) - 1, min(len(order), count // 2), dtype=int)
    return np.asarray(states[np.union1d(order[: count - count // 2], order[spaced])])
