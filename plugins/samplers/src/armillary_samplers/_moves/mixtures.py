"""Mixtures of Gaussians, as the moves read them. ``_tuning.mixture`` fits them."""

import math
from typing import NamedTuple

import numpy as np

from .common import Z, move, shortest, wrap
from .random import normal, uniform

COMPONENTS = 12


class Mixtures(NamedTuple):
    """One mixture for each rung. Components come last where loops run over all of them."""

    weights: np.ndarray
    """(rungs, COMPONENTS); zero for an unused component."""
    log_peaks: np.ndarray
    """(rungs, COMPONENTS): log of weight / det(root)."""
    centres: np.ndarray
    """(rungs, size, COMPONENTS)"""
    roots: np.ndarray
    """(rungs, COMPONENTS, size, size): Cholesky factors of the covariances."""
    inverse_roots: np.ndarray
    """(rungs, size, size, COMPONENTS)"""
    modes: np.ndarray
    """(rungs, COMPONENTS): components that NUTS moves between share a number."""


@move
def log_mixture(
    mixtures: Mixtures, rung: int, state: np.ndarray, periods: np.ndarray, work: np.ndarray
) -> tuple[float, int]:
    """The log density, less its power of 2 pi, and the mode.

    ``work`` is (size + 2, COMPONENTS). Each component's own log density is left in ``work[size]``.
    """
    size, centres, inverse = len(periods), mixtures.centres[rung], mixtures.inverse_roots[rung]
    logs, whitened = work[size], work[size + 1]
    for c in range(COMPONENTS):
        logs[c] = mixtures.log_peaks[rung, c]
    for k in range(size):
        for c in range(COMPONENTS):
            work[k, c], whitened[c] = shortest(state[Z + k] - centres[k, c], periods[k]), 0.0
        for j in range(k + 1):
            for c in range(COMPONENTS):
                whitened[c] += inverse[k, j, c] * work[j, c]
        for c in range(COMPONENTS):
            logs[c] -= 0.5 * whitened[c] ** 2
    best, total = 0, 0.0
    for c in range(COMPONENTS):
        best = c if logs[c] > logs[best] else best
    for c in range(COMPONENTS):
        total += math.exp(logs[c] - logs[best]) if logs[c] > logs[best] - 37 else 0.0
    return logs[best] + math.log(total), mixtures.modes[rung, best]


@move
def mode_of(
    mixtures: Mixtures, rung: int, state: np.ndarray, periods: np.ndarray, work: np.ndarray
) -> int:
    """Where no mixture has been fitted, all is mode 0."""
    return log_mixture(mixtures, rung, state, periods, work)[1] if mixtures.weights[rung, 0] else 0


@move
def pick(mixtures: Mixtures, rung: int, rng: np.ndarray) -> int:
    """A component, by its weight."""
    c, remaining = 0, uniform(rng) - mixtures.weights[rung, 0]
    while remaining >= 0 and c + 1 < COMPONENTS and mixtures.weights[rung, c + 1]:
        c += 1
        remaining -= mixtures.weights[rung, c]
    return c


@move
def propose(
    mixtures: Mixtures,
    rung: int,
    c: int,
    novelty: float,
    state: np.ndarray,
    periods: np.ndarray,
    rng: np.ndarray,
    proposal: np.ndarray,
    work: np.ndarray,
) -> bool:
    """A step from ``state`` that keeps component ``c`` unchanged (Cotter et al. 2013, Stat. Sci.
    28, 424). With a ``novelty`` of 1 it is a fresh draw.

    False if it lies over half a turn from the centre: the density counts only the nearest image.
    """
    memory, within_circles = math.sqrt(1 - novelty**2), True
    for k in range(len(periods)):
        work[k, 0], centre, noise = normal(rng), mixtures.centres[rung, k, c], 0.0
        for j in range(k + 1):
            noise += mixtures.roots[rung, c, k, j] * work[j, 0]
        offset = memory * shortest(state[Z + k] - centre, periods[k]) + novelty * noise
        proposal[Z + k] = centre + offset
        within_circles &= not 0 < periods[k] < 2 * abs(offset)
    wrap(proposal, periods)
    return within_circles
