"""Several modes. Each has 5% of the weight or more, so that the loss of any one makes a fit wrong.

The boxes cut off under 1e-5 of the weight.
"""

import math

import numpy as np
from scipy import special, stats

from samplers import known

from .answers import (
    Event,
    Problem,
    below,
    distance,
    in_box,
    inverse,
    marginal,
    quantiles,
    scattered,
)
from .gaussians import log_normal
from .proposals import independent, mixture


def largest_term(weights, parts, x):
    """The mode that each point belongs to."""
    terms = [
        math.log(w) + part.logpdf(x).sum(axis=1) for w, part in zip(weights, parts, strict=True)
    ]
    return np.argmax(terms, axis=0)


def marginals(weights, parts, size):
    """Of a mixture whose parts are SciPy distributions with independent elements."""
    events = []
    for k in sorted({0, size // 2, size - 1}):

        def cdf(value, k=k):
            return np.dot(weights, [part.cdf(np.full(size, value))[k] for part in parts])

        events += marginal(k, inverse(cdf, -100, 100))
    return events


def separate(posterior, log_evidence, weights, parts, basin):
    """A mixture whose parts do not overlap."""
    size = len(parts[0].mean())
    events = [
        Event(f"mode {k}", lambda x, k=k: largest_term(weights, parts, x) == k, weight)
        for k, weight in enumerate(weights)
    ]
    events += marginals(weights, parts, size)
    proposal = mixture(weights, [independent(part, size) for part in parts])
    return Problem(posterior, log_evidence, events, proposal, basin)


def gaussian_modes(weights, centres, widths, reach, basin, posterior=None):
    """`widths` has one number for each mode, or one for each mode and coordinate."""
    centres = np.array(centres)
    widths = np.reshape(widths, (len(centres), -1)) * np.ones_like(centres)
    size = centres.shape[1]

    def log_likelihood(x):
        return special.logsumexp(np.log(weights) + log_normal(x, centres, widths).sum(axis=1))

    def squared_radius(x):
        return np.sum(((x[:, None] - centres) / widths) ** 2, axis=2).min(axis=1)

    own, log_evidence = in_box(log_likelihood, size, -reach, reach)
    parts = list(map(stats.norm, centres, widths))
    problem = separate(posterior or own, log_evidence, weights, parts, basin)
    problem.events.extend(quantiles("squared radius", squared_radius, stats.chi2(size).ppf))
    return problem


def far_modes_2():
    centres = [(-62.0, 18.0), (35.0, 71.0)]
    return gaussian_modes((0.25, 0.75), centres, [(0.05, 0.2), (0.6, 0.3)], 100, basin=0.087)


def twelve_modes_3():
    weights = np.array([6, 6, 6, 6, 7, 7, 7, 8, 9, 10, 12, 16]) / 100
    centres, widths = scattered(10, -17, 17, (12, 3)), scattered(11, 0.18, 0.3, 12)
    return gaussian_modes(weights, centres, widths, 20, basin=0.004)


def diagonal_modes_6():
    """Six scalar priors."""
    centres, posterior = np.outer([-4.0, 4.0], np.ones(6)), known.unequal_modes().posterior
    return gaussian_modes((0.3, 0.7), centres, (0.1, 0.5), 7, basin=0.0026, posterior=posterior)


def minor_mode_8():
    return gaussian_modes((0.05, 0.95), scattered(12, -7, 7, (2, 8)), (0.3, 0.4), 10, basin=0.084)


def unequal_modes_10():
    centres = scattered(13, -6, 6, (3, 10))
    return gaussian_modes((0.5, 0.3, 0.2), centres, (0.3, 0.55, 0.4), 10, basin=0.0034)


def unequal_modes_20():
    return gaussian_modes((0.6, 0.4), scattered(14, -6, 6, (2, 20)), (0.3, 0.5), 10, basin=0.0015)


def unequal_modes_50():
    widths = scattered(16, 0.3, 0.5, (2, 50)) * [[0.9], [1.0]]
    return gaussian_modes((0.35, 0.65), scattered(15, -6, 6, (2, 50)), widths, 10, basin=0.12)


def non_gaussian_modes_5():
    """A cusp, a skewed peak and a logistic one."""
    weights, centres, scales = (0.3, 0.45, 0.25), scattered(17, -6, 6, (3, 5)), (0.2, 0.25, 0.15)

    def log_likelihood(x):
        cusp, skewed, logistic = ((x - c) / s for c, s in zip(centres, scales, strict=True))
        shapes = [
            np.sum(-abs(cusp) - math.log(2)),
            np.sum(-skewed - np.exp(-skewed)),
            np.sum(-logistic - 2 * np.logaddexp(0, -logistic)),
        ]
        return special.logsumexp(np.array(shapes) + np.log(weights) - 5 * np.log(scales))

    families = stats.laplace, stats.gumbel_r, stats.logistic
    parts = [family(c, s) for family, c, s in zip(families, centres, scales, strict=True)]
    return separate(*in_box(log_likelihood, 5, -10, 10), weights, parts, basin=0.059)


def spike_in_slab_4():
    """The spike is 30 times narrower than the slab, whose slope leads to it from everywhere."""
    weights, widths, centre = (0.4, 0.6), (1 / 30, 1.0), np.array([2.0, -3.0, 0.5, 1.5])

    def log_likelihood(x):
        spike, slab = (np.sum(log_normal(x, centre, width)) for width in widths)
        return np.logaddexp(math.log(0.4) + spike, math.log(0.6) + slab)

    def within(radius):
        return np.dot(weights, stats.chi(4, scale=widths).cdf(radius))

    parts = [stats.norm(centre, width) for width in widths]
    events = [below("spike: radius", distance(centre), 0.17, within(0.17))]
    events += quantiles("radius", distance(centre), inverse(within, 0, 10))
    events += marginals(weights, parts, 4)
    proposal = mixture(weights, [independent(part, 4) for part in parts])
    return Problem(*in_box(log_likelihood, 4, -10, 10), events, proposal)


PROBLEMS = (
    far_modes_2,
    twelve_modes_3,
    spike_in_slab_4,
    non_gaussian_modes_5,
    diagonal_modes_6,
    minor_mode_8,
    unequal_modes_10,
    unequal_modes_20,
    unequal_modes_50,
)
