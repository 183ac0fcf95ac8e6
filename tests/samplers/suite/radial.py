"""The answers for a likelihood that depends only on the distance from a centre."""

import math

import numpy as np
from scipy import special, stats

from .answers import cells, distance, quantiles, tabulated


def integrated(log_profile, size, reach):
    """The integral of the likelihood out to the radius `reach`, and the radius's quantiles."""
    r, width = cells(0, reach, 40_000)
    area = 2 * math.pi ** (size / 2) / special.gamma(size / 2) * r ** (size - 1)
    mass = area * np.exp(log_profile(r)) * width
    return mass.sum(), tabulated(r, mass)


def direction_events(offset, size):
    """`offset(x)` points in any direction with equal probability."""
    ppf = stats.beta((size - 1) / 2, (size - 1) / 2, loc=-1, scale=2).ppf
    events = []
    for k in sorted({0, size // 2, size - 1}):

        def cosine(x, k=k):
            return offset(x)[:, k] / np.linalg.norm(offset(x), axis=1)

        events += quantiles(f"cosine {k}", cosine, ppf)
    return events


def radial_answers(log_profile, centre, reach):
    """The log of the likelihood's integral, and the events."""
    integral, ppf = integrated(log_profile, len(centre), reach)
    events = quantiles("radius", distance(centre), ppf)
    return math.log(integral), events + direction_events(lambda x: x - centre, len(centre))
