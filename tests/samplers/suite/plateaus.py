"""Likelihoods with no slope where the weight is."""

import numpy as np
from scipy import stats

from .answers import Problem, in_box, scattered
from .proposals import isotropic
from .radial import radial_answers


def plateau(log_profile, centre, radius):
    """`radius` is the proposal's. The likelihood is negligible past a distance of 8."""
    size = len(centre)
    posterior, log_prior = in_box(lambda x: log_profile(np.linalg.norm(x - centre)), size, -12, 12)
    log_integral, events = radial_answers(log_profile, centre, 8)
    return Problem(posterior, log_prior + log_integral, events, isotropic(centre, radius))


def steps_3():
    """The gradient is zero everywhere."""
    centre = np.array([2.5, -1.0, 3.5])
    return plateau(lambda r: -1.5 * np.floor(2 * r), centre, stats.gamma(3, scale=0.36))


def flat_top_6():
    def log_profile(r):
        return -0.5 * (np.maximum(r - 2, 0) / 0.1) ** 2

    return plateau(log_profile, scattered(50, -4, 4, 6), stats.powerlaw(6, scale=2.5))


PROBLEMS = (steps_3, flat_top_6)
