"""Hard edges: walls of -inf, a prior's bound, and a support in pieces."""

import math

import numpy as np
from scipy import special, stats

from .answers import Event, Problem, in_box, inverse, marginal, quantiles, scattered
from .gaussians import log_normal
from .proposals import Proposal, independent, mixture


def islands_3():
    """A broad Gaussian is allowed in three boxes, which hold 0.8%, 1.9% and 3.6% of the prior."""
    low = np.array([(-2.0, 0, -4), (3, -6, -3), (-9, -8, 1)])
    high = np.array([(2.0, 4, 0), (8, -1, 3), (-3, 0, 7)])

    def log_likelihood(x):
        ashore = np.any(np.all((low < x) & (x < high), axis=1))
        return np.where(ashore, np.sum(log_normal(x, 0, 4)), -np.inf)

    masses = np.prod(special.ndtr(high / 4) - special.ndtr(low / 4), axis=1)
    weights = masses / masses.sum()
    events = [
        Event(f"mode {k}", lambda x, k=k: np.all((low[k] < x) & (x < high[k]), axis=1), weight)
        for k, weight in enumerate(weights)
    ]
    for k in range(3):
        pieces = stats.truncnorm(low[:, k] / 4, high[:, k] / 4, scale=4)
        events += marginal(k, inverse(lambda x, pieces=pieces: weights @ pieces.cdf(x), -10, 10))
    parts = [
        independent(each, 3) for each in map(stats.truncnorm, low / 5, high / 5, [0] * 3, [5] * 3)
    ]
    posterior, log_prior = in_box(log_likelihood, 3, -10, 10)
    log_evidence = log_prior + math.log(masses.sum())
    return Problem(posterior, log_evidence, events, mixture(weights, parts), basin=0.008)


def ordered_cone_4():
    """Four values must increase, and their peak lies where all three walls meet."""
    each = stats.norm(1.5, 0.8)

    def log_likelihood(x):
        return np.where(np.all(np.diff(x) > 0), np.sum(log_normal(x, 1.5, 0.8)), -np.inf)

    events = quantiles("mean", lambda x: x.mean(axis=1), stats.norm(1.5, 0.4).ppf)
    for k in range(4):
        events += marginal(k, lambda level, k=k: each.ppf(stats.beta(k + 1, 4 - k).ppf(level)))
    unsorted = independent(each, 4)
    proposal = Proposal(
        lambda count, rng: np.sort(unsorted.draw(count, rng), axis=1),
        lambda x: unsorted.log_density(x) + math.log(24),
    )
    posterior, log_prior = in_box(log_likelihood, 4, -10, 10)
    return Problem(posterior, log_prior - math.log(24), events, proposal)


def peak_behind_wall_8():
    """A slanting wall hides the peak by 1 SD, so the density is highest on the wall."""
    centre, normal = scattered(60, -3, 3, 8), scattered(61, -1, 1, 8)
    normal /= np.linalg.norm(normal)

    def log_likelihood(x):
        return np.where((x - centre) @ normal > 0.5, np.sum(log_normal(x, centre, 0.5)), -np.inf)

    def height(x):
        return (x - centre) @ normal / 0.5

    def along(x):
        return np.sum(((x - centre) / 0.5) ** 2, axis=1) - height(x) ** 2

    events = quantiles("height", height, stats.truncnorm(1, np.inf).ppf)
    events += quantiles("squared radius along the wall", along, stats.chi2(7).ppf)
    posterior, log_prior = in_box(log_likelihood, 8, -10, 10)
    proposal = independent(stats.norm(centre + 0.5 * normal, 0.5), 8)
    return Problem(posterior, log_prior + special.log_ndtr(-1), events, proposal)


def peak_past_bound_6():
    """Three coordinates have their peak on a bound of the prior, or up to 3 SD past it."""
    centre, sd = (
        np.array([1.1, 2.0, 10.2, 5.0, 7.5, 2.6]),
        np.array([0.3, 0.1, 0.2, 0.5, 0.05, 0.4]),
    )
    low, high = (2 - centre) / sd, (10 - centre) / sd
    cut = stats.truncnorm(low, high, centre, sd)
    events = [each for k in range(6) for each in marginal(k, lambda level, k=k: cut.ppf(level)[k])]
    posterior, log_prior = in_box(lambda x: log_normal(x, centre, sd), 6, 2, 10)
    log_evidence = log_prior + np.log(special.ndtr(high) - special.ndtr(low)).sum()
    return Problem(posterior, log_evidence, events, independent(cut, 6), piled=True)


PROBLEMS = (islands_3, ordered_cone_4, peak_past_bound_6, peak_behind_wall_8)
