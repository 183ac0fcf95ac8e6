"""The ladder of inverse temperatures, spaced so that all neighbours swap equally often."""

import math

import numpy as np

REFUSAL_RATE = 0.5
MOST_RUNGS = 200


def first_ladder(log_likelihoods: np.ndarray, rungs: int | None) -> np.ndarray:
    """A geometric ladder down to where draws from the prior are often accepted, and then 0."""
    low, high = np.quantile(log_likelihoods, [0.6, 0.95])
    hottest = 1 / np.clip(high - low, 2.0, 1e250)
    rungs = rungs or int(np.clip(math.ceil(-math.log(hottest) / math.log(3)) + 1, 4, 60))
    return np.append(np.geomspace(1, hottest, rungs - 1), 0.0)


def respace(
    betas: np.ndarray, refusals: np.ndarray, rungs: int | None, most: int = MOST_RUNGS
) -> np.ndarray:
    """A new ladder, from the rate at which each neighbouring pair refused to swap.

    The running sum of the rates is the communication barrier of Syed et al. (2022). Each new pair
    takes an equal share of it.
    """
    # A rate saturates at 1, so a pair that hardly ever swaps spans more than its rate says.
    barrier = refusals * (1 + np.maximum(refusals - 0.6, 0) * 3) + 1e-3
    climbed = np.append(0, np.cumsum(barrier))
    rungs = rungs or int(np.clip(math.ceil(climbed[-1] / REFUSAL_RATE) + 1, 3, most))
    goals = np.linspace(0, climbed[-1], rungs)
    warm = np.exp(np.interp(goals, climbed[:-1], np.log(betas[:-1])))
    # The last pair reaches 0, and has no logarithm to be even in.
    warm *= np.interp(goals, climbed[-2:], [1, 0]) ** (1 + 3 * refusals[-1] ** 4)
    # A likelihood that is zero on most of the prior refuses swaps at any beta, however small.
    return np.append(np.maximum(warm[:-1], 1e-280), 0.0)


def nearest_rungs(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For each new rung, the old one that it inherits from. Only the prior's takes the prior's."""
    distances = np.abs(np.log(new[:-1, None]) - np.log(old[:-1]))
    return np.append(distances.argmin(axis=1), len(old) - 1)
