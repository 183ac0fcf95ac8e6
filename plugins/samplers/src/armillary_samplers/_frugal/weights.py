"""Importance weights: what they are worth, how heavy their tail is, and resampling by them."""

import math

import numpy as np
from scipy.special import softmax

SUMMIT = 0.02


def worth(weights: np.ndarray) -> float:
    """The number of equally weighted points that would be as good (Kish)."""
    total = weights.sum()
    return float(1 / np.sum((weights / total) ** 2)) if total > 0 else 0.0


def normalised(log_weights: np.ndarray) -> np.ndarray:
    if not (log_weights > -math.inf).any():
        return np.zeros(len(log_weights))
    return np.asarray(softmax(log_weights))


def clipped(log_weights: np.ndarray, count: int) -> np.ndarray:
    """Normalised, with the ``count`` largest made equal, so that no few points decide a fit."""
    finite = np.sort(log_weights[log_weights > -math.inf])
    return normalised(np.minimum(log_weights, finite[-count:].min(initial=math.inf)))


def mass_above(weights: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """For each point, the weight of those that are higher."""
    order, above = np.argsort(-heights), np.empty(len(weights))
    above[order] = weights[order].cumsum() - weights[order]
    return above


def summit_ratio(weights: np.ndarray, heights: np.ndarray) -> float:
    """The typical weight where the density is highest, over that everywhere.

    It is over 1 where a proposal stops short of a neck, which the weights' tail may not show.
    """
    summit = weights[mass_above(weights, heights) < SUMMIT]
    return float(summit @ summit / summit.sum() / (weights @ weights))


def resample(weights: np.ndarray, count: int, offset: float) -> np.ndarray:
    """Systematic resampling, given a uniform ``offset``. A row's repeats are next to each other."""
    rows = np.flatnonzero(weights)
    ticks = (offset + np.arange(count)) * (weights.sum() / count)
    return rows[np.searchsorted(weights[rows].cumsum(), ticks).clip(max=len(rows) - 1)]


def quantiles(x: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    order = np.argsort(x)
    return np.asarray(np.interp(levels, weights[order].cumsum() - weights[order] / 2, x[order]))


def pareto_k(weights: np.ndarray) -> float:
    """The shape of a generalised Pareto tail: moments of order over 1 / k are infinite.

    The tail's length is that of Vehtari et al. (2024), and the estimate Zhang & Stephens's (2009).
    """
    ordered = np.sort(weights[weights > 0])
    count = int(min(len(ordered) / 5, 3 * math.sqrt(len(ordered))))
    if count < 5:
        return math.inf
    excess = ordered[-count:] - ordered[-count - 1]
    quartile = excess[int(count / 4 + 0.5) - 1]
    if not quartile > 0:
        return math.inf if excess[-1] > 0 else 0.0
    nodes = 30 + int(math.sqrt(count))
    rates = 1 / excess[-1] + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = softmax(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    return float(np.log1p(-rate * excess).mean())
