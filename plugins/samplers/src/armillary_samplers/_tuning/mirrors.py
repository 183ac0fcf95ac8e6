"""Find the mirror images of a posterior, such as an orbit's two nodes, by trying them."""

from itertools import combinations

import numpy as np

from armillary import Target

from .._mpi import World

MOST_MIRRORS = 8
MOST_CANDIDATES = 2000
LEAST_ACCEPTANCE = 0.02


def count_candidates(size: int) -> int:
    return size + min(size * (size - 1) // 2, MOST_CANDIDATES)


def find_mirrors(target: Target, world: World, points: np.ndarray) -> np.ndarray:
    """Masks (mirrors, size) of the coordinates to flip, from posterior ``points`` (n, size)."""
    size, periods = target.size, target.periods
    pairs = list(combinations(range(size), 2))[:MOST_CANDIDATES]
    masks = np.zeros((count_candidates(size), size), dtype=bool)
    for mask, chosen in zip(masks, [*range(size), *map(list, pairs)], strict=True):
        mask[chosen] = True
    flipped = np.where(periods > 0, points + periods / 2, -points)
    with np.errstate(all="ignore"):
        here = world.evaluate(target, points).sum(axis=1)
        images = np.where(masks[:, None], flipped, points).reshape(-1, size)
        there = world.evaluate(target, images).sum(axis=1).reshape(len(masks), -1)
        acceptance = np.nan_to_num(np.exp(np.minimum(there - here, 0))).mean(axis=1)
    # A pair is only of use if it is accepted more often than its two halves are in turn.
    in_turn = np.where(masks, acceptance[:size], 1).prod(axis=1)
    gain = np.where(masks.sum(axis=1) == 1, acceptance, acceptance - in_turn)
    best = np.argsort(-gain, kind="stable")[:MOST_MIRRORS]
    return masks[best[gain[best] > LEAST_ACCEPTANCE]]
