"""Counts as standard normal scores, which hold however few the counts are."""

import zlib

import numpy as np
from scipy.special import betainc, gammainc, gammaincc, ndtri

import armillary as am

# A region with fewer counts says too little to be worth a degree of freedom.
LEAST_SPLIT = 10
TINY = 1e-300


class Regions:
    """The image, halved again and again while a region holds enough counts.

    Given a region's counts, those in one half are binomial, whatever was seen in larger regions.
    So the halvings are independent tests, and they are finest where the counts are.
    """

    def __init__(self, data: am.Data) -> None:
        x, y = ((data[key] - data[key].min()).astype(int) for key in "xy")
        # In Morton's order, pixels that are near in the list are near in the image.
        code = sum((x >> k & 1) << 2 * k | (y >> k & 1) << 2 * k + 1 for k in range(21))
        self._order = np.argsort(code)
        counts = np.append(0, np.cumsum(data["value"][self._order]))
        start, end, levels = np.array([0]), np.array([len(data)]), []
        while len(start):
            split = (end - start > 1) & (counts[end] - counts[start] >= LEAST_SPLIT)
            start, end = start[split], end[split]
            levels.append([start, middle := (start + end) // 2, end])
            start, end = np.append(start, middle), np.append(middle, end)
        self._bounds = np.concatenate(levels, axis=1)
        self._total, self._halves = counts[-1], np.diff(counts[self._bounds], axis=0)
        # Each count takes a random place within its step of the distribution (Dunn & Smyth 1996).
        rng = np.random.default_rng(zlib.crc32(counts.tobytes()))
        self._within = rng.random(1 + self._bounds.shape[1])

    def scores(self, means: np.ndarray) -> np.ndarray:
        """Independent scores: of the total, and of each halving."""
        sums = np.append(0, np.cumsum(means[self._order]))
        halves = np.maximum(np.diff(sums[self._bounds], axis=0), TINY)
        (first, second), (p, q), u = self._halves, halves / halves.sum(axis=0), self._within
        below = _mix(u[1:], _fewer(first, second, q), betainc(second + TINY, first + 1, q))
        above = _mix(u[1:], betainc(first + TINY, second + 1, p), _fewer(second, first, p))
        at_most, at_least = _poisson_tails(self._total, sums[-1])
        total = _score(_mix(u[0], 1 - at_least, at_most), _mix(u[0], at_least, 1 - at_most))
        return np.append(total, _score(below, above))


def pixel_scores(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The score nearest to 0 that each count's step allows, so that none is overstated."""
    return _score(*np.minimum(_poisson_tails(counts, means), 0.5))


def _poisson_tails(counts: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chances of at most, and of at least, so many."""
    at_least = np.where(counts > 0, gammainc(np.maximum(counts, 1), means), 1.0)
    return gammaincc(counts + 1, means), at_least


def _fewer(own: np.ndarray, other: np.ndarray, other_share: np.ndarray) -> np.ndarray:
    """The chance that a half holds fewer counts than its ``own``."""
    return np.where(own > 0, betainc(other + 1, np.maximum(own, 1), other_share), 0.0)


def _mix(u: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (1 - u) * start + u * end


def _score(below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """From the smaller tail, which keeps its precision."""
    return np.sign(above - below) * ndtri(np.maximum(np.minimum(below, above), TINY))
