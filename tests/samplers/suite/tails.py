"""Heavy tails."""

import math

import numpy as np
from scipy import special, stats

from .answers import Problem, below, in_box, marginal, quantiles, scattered
from .gaussians import autoregressive, squared_radius
from .proposals import independent, joint


def cauchy_10():
    centre, scale = scattered(40, -30, 30, 10), scattered(41, 0.1, 1, 10)

    def log_likelihood(x):
        return -np.log1p(((x - centre) / scale) ** 2) - np.log(math.pi * scale)

    whole = stats.cauchy(centre, scale)
    low, kept = whole.cdf(-200), whole.cdf(200) - whole.cdf(-200)
    events = []
    for k in (0, 5, 9):
        events += marginal(k, lambda level, k=k: whole.ppf(low + level * kept)[k])
    for reach in (5, 20, 80):
        inside = np.prod(2 / math.pi * math.atan(reach) / kept)
        events.append(below("farthest", lambda x: abs((x - centre) / scale).max(1), reach, inside))
    posterior, log_prior = in_box(log_likelihood, 10, -200, 200)
    return Problem(posterior, log_prior + np.log(kept).sum(), events, independent(whole, 10))


def student_20():
    """A correlated t with three degrees of freedom. The box cuts off under 1e-6 of it."""
    centre, shape = scattered(42, -50, 50, 20), autoregressive(scattered(43, 0.2, 1, 20), 0.7)
    precision = np.linalg.inv(shape)
    constant = special.gammaln(11.5) - special.gammaln(1.5)
    constant -= 0.5 * np.linalg.slogdet(3 * math.pi * shape)[1]

    def log_likelihood(x):
        return constant - 11.5 * np.log1p((x - centre) @ precision @ (x - centre) / 3)

    events = quantiles(
        "squared radius", squared_radius(centre, shape), stats.f(20, 3, scale=20).ppf
    )
    for k in (0, 10, 19):
        events += marginal(k, stats.t(3, centre[k], shape[k, k] ** 0.5).ppf)
    proposal = joint(stats.multivariate_t(centre, shape, df=3))
    return Problem(*in_box(log_likelihood, 20, -500, 500), events, proposal)


PROBLEMS = (cauchy_10, student_20)
