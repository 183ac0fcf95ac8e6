"""Whether independent runs agree: on the weight of each region, and on the evidence."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .checks import Outcome

# Some dozens of regions are compared, each with an error that is itself uncertain.
SIGMAS, SIGMAS_IF_LACKING = 4.5, 3.0
WORTH_FINDING = 0.015
# Differences too small to matter, however certain.
SAME_WEIGHT, SAME_EVIDENCE = 0.005, 0.05
# Shortfalls. A longer run may cure a mild difference, but not a grave one.
MILD, GRAVE = 1.7, 2.0
BATCHES = 8
LEVELS = (0.02, 0.1, 0.5, 0.9, 0.98)


def below_levels(log_likelihoods: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Regions that need no map: a mode of another width lies at another log-likelihood."""
    levels = np.quantile(np.concatenate(log_likelihoods, axis=None), LEVELS)
    return [each < levels[:, None, None] for each in log_likelihoods]


def on_modes(inside: Sequence[np.ndarray]) -> Outcome:
    """For each run, ``inside`` (regions, chains, draws) says which draws lie in each region."""
    shares, errors = np.array([mean_and_error(each) for each in inside]).swapaxes(0, 1)
    pooled, worst, pair = shares.mean(axis=0), 0.0, (0.0, 0.0)
    # A region that a run never entered shows no scatter there.
    floor = pooled * (1 - pooled) / min(each[0].size for each in inside)
    for one, other in itertools.combinations(range(len(inside)), 2):
        low, high = np.sort(shares[[one, other]], axis=0)
        error = np.sqrt(errors[one] ** 2 + errors[other] ** 2 + 2 * floor)
        # However few the visits were, a run that lacks a region has to find it, or outlast it.
        lacks = (high > WORTH_FINDING) & (low < high / 10)
        differs = high - low > np.where(lacks, SIGMAS_IF_LACKING, SIGMAS) * error + SAME_WEIGHT
        shortfalls = np.where(differs & (low < high / 5), GRAVE, MILD * (differs | lacks))
        k = np.lexsort([high - low, shortfalls])[-1]
        if shortfalls[k] >= worst:
            worst, pair = shortfalls[k], (high[k], low[k])
    return Outcome(
        worst,
        f"{len(inside)} independent runs agree on the modes and their weights.",
        f"Independent runs disagree: one puts {pair[0]:.1%} of the weight where another puts "
        f"{pair[1]:.1%}, so a mode is missing or is wrongly weighed.",
    )


def on_evidence(evidences: Sequence[tuple[float, float] | None]) -> Outcome | None:
    """None unless every run has an estimate."""
    found = sorted(each for each in evidences if each)
    if len(found) < len(evidences):
        return None
    (low, low_error), (high, high_error) = found[0], found[-1]
    excess = (high - low) / (SIGMAS * math.hypot(low_error, high_error) + SAME_EVIDENCE)
    said = f"{low:.2f} ± {low_error:.2f} and {high:.2f} ± {high_error:.2f}"
    return Outcome(
        0.0 if excess < 1 else GRAVE if excess > 2 else MILD,
        f"Independent runs agree on ln evidence: {said}.",
        f"Independent runs disagree on ln evidence, {said}, so one missed part of the posterior.",
    )


def combined(evidences: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The mean, with an error no less than the runs' own scatter shows."""
    values, errors = np.transpose(evidences)
    error = max(float(np.linalg.norm(errors)) / len(errors), float(values.std()))
    return float(values.mean()), error


def mean_and_error(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the last two axes, (chains, draws), by the scatter among stretches of the chains."""
    stretches = np.array_split(values, min(BATCHES, values.shape[-1]), axis=-1)
    means = np.concatenate([each.mean(axis=-1) for each in stretches], axis=-1)
    return values.mean(axis=(-2, -1)), means.std(axis=-1, ddof=1) / math.sqrt(means.shape[-1])
