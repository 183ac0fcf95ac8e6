"""What the runs' searches covered, and whether that was enough."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from armillary import Check

from .._engine.run import Run
from .._engine.workers import Workers
from .._moves.mixtures import COMPONENTS
from .._moves.site import TRIPS
from .._tuning.centring import convert
from .._tuning.mixture import of_peaks, offsets_from
from .._tuning.peaks import Peaks, search_note
from .gather import heavy, weighty

# A peak that so few starts reached may well have fellows that none did.
RARE = 2
MATTERS = 0.02
# Where the peaks are too many for the reference, this many states from the prior have covered them.
# Where they are few, such states may all have gone to the widest.
ENOUGH_TRIPS = 12
LABELLED, NEIGHBOURS = 300, 4


def coverage(pairs: list[tuple[Run, Workers]]) -> list[Check]:
    peaks = _pooled(pairs)
    if not peaks.starts:
        said = "Search: none was made for peaks, so any that the chains did not reach is missing."
        return [Check("search", "peaks", "note", said)] if pairs[0][0].produced else []
    (note,) = search_note(peaks._replace(finds=peaks.finds[heavy(peaks)]))
    limit = f" A peak that under 1 start in {peaks.starts:,} leads to could be missing."
    return [replace(note, message=note.message + limit)]


def thin_search(pairs: list[tuple[Run, Workers]]) -> Check | None:
    """By Good and Turing's rule, about as much weight was missed as was barely found."""
    peaks, common = _pooled(pairs), pairs[0][1].target
    trips = sum(run.ladders.tally[..., TRIPS].sum() for run, _ in pairs)
    is_covered = trips >= ENOUGH_TRIPS and weighty(peaks).sum() > COMPONENTS
    if not peaks.roots.size or is_covered or peaks.finds.min() > RARE:
        return None
    stride = -(-pairs[0][0].kept.shape[1] // LABELLED)
    z = np.concatenate([convert(r.positions[:, ::stride], w.target, common) for r, w in pairs])
    z = np.unique(z.reshape(-1, common.size), axis=0)
    labels = of_peaks(peaks, np.ones(len(peaks.finds), dtype=bool)).labels(z, common.periods)
    joined, levels = _adjoining(z, labels, len(peaks.finds), common.periods), peaks.log_likelihoods
    # Climbs also end on the cusps of a ridge, which fit as well but hold no draws.
    is_empty = np.bincount(labels, minlength=len(levels)) == 0
    joined |= is_empty & (abs(levels[:, None] - levels) < 2 + common.size / 4)
    rare = joined @ peaks.finds <= RARE
    if (weight := rare[labels].mean()) < MATTERS:
        return None
    message = (
        f"The search was thin: {weight:.0%} of the weight lies on peaks that no more than {RARE} "
        f"of {peaks.starts:,} starts reached, so others like them may be missing. Compare with "
        "another seed, or narrow the priors."
    )
    return Check("search", "thin_search", "caution", message)


def _adjoining(z: np.ndarray, labels: np.ndarray, count: int, periods: np.ndarray) -> np.ndarray:
    """(count, count): which peaks' draws run into each other, as on a ridge or along a wall,
    where climbs stop here and there.
    """
    turns = math.tau * z[:, periods > 0] / periods[periods > 0]
    line = z[:, periods == 0] - z[:, periods == 0].mean(axis=0)
    x = np.hstack([line / (line.std(axis=0) + 1e-300), np.cos(turns), np.sin(turns)])
    distances = (x**2).sum(axis=1) - 2 * x @ x.T
    np.fill_diagonal(distances, np.inf)
    nearest = np.argsort(distances, axis=1)[:, :NEIGHBOURS]
    links = np.zeros((count, count))
    np.add.at(links, (labels[:, None], labels[nearest]), 1)
    linked = ((links > 0) & (links.T > 0)) | np.eye(count, dtype=bool)
    return np.asarray(np.linalg.matrix_power(1.0 * linked, count) > 0)


def _pooled(pairs: list[tuple[Run, Workers]]) -> Peaks:
    """In the first run's coordinates."""
    pooled, common = pairs[0][0].peaks, pairs[0][1].target
    for run, workers in pairs[1:]:
        peaks, starts = run.peaks, pooled.starts + run.peaks.starts
        if len(peaks.centres):
            peaks = peaks._replace(centres=convert(peaks.centres, workers.target, common))
            pooled = _joined(pooled, peaks, common.periods) if len(pooled.centres) else peaks
        pooled = pooled._replace(starts=starts)
    return pooled


def _joined(own: Peaks, more: Peaks, periods: np.ndarray) -> Peaks:
    if own.roots.size:
        offsets = offsets_from(more.centres, own.centres, periods)
        distances = (np.linalg.solve(own.roots, offsets) ** 2).mean(axis=1)
    else:  # with no shapes, by their heights
        distances = 10 * abs(own.log_likelihoods[:, None] - more.log_likelihoods) / len(periods)
    is_new, finds = distances.min(axis=0) > 1, own.finds.copy()
    np.add.at(finds, distances.argmin(axis=0)[~is_new], more.finds[~is_new])
    joined: list[Any] = [*own._replace(finds=finds)]
    for k, added in enumerate(more):
        if isinstance(added, np.ndarray):
            joined[k] = np.concatenate([joined[k], added[is_new]])
    return Peaks(*joined)
