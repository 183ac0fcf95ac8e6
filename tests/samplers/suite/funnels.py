"""Funnels. The answers are sums over a grid of the scale, given which all else is normal."""

import math

import numpy as np
from scipy import special, stats

import armillary as am

from .answers import Problem, cells, inverse, marginal, quantiles, scattered, tabulated
from .gaussians import log_normal
from .proposals import chain


def neal(size, reach=100):
    """The funnel of Neal (2003) as a likelihood, in a box that trims its mouth."""

    def log_likelihood(v, x):
        return log_normal(v, 0, 3) + np.sum(log_normal(x, 0, np.exp(v / 2)))

    priors = {"v": am.Uniform(-15, 15), "x": am.Uniform(-reach, reach, shape=size - 1)}
    v, width = cells(-15, 15, 6000)
    sd = np.exp(v / 2)
    kept = special.erf(reach / sd / math.sqrt(2))
    mass = stats.norm(0, 3).pdf(v) * kept ** (size - 1) * width

    def cdf(value):
        return np.average(0.5 + (special.ndtr(value / sd) - 0.5) / kept, weights=mass)

    events = marginal(0, tabulated(v, mass), "neck: v")
    for k in (1, size - 1):
        events += marginal(k, inverse(cdf, -reach, reach), f"x[{k - 1}]")
    return Problem(
        am.Posterior(am.LogLikelihood(log_likelihood, **priors)),
        math.log(mass.sum() / 30) - (size - 1) * math.log(2 * reach),
        events,
        chain((1, lambda _: stats.norm(0, 3)), (size - 1, lambda v: stats.norm(0, np.exp(v / 2)))),
    )


def funnel_10():
    return neal(10)


def funnel_30():
    return neal(30)


def centred_hierarchy_22():
    """Twenty groups whose errors exceed their spread, so that tau reaches down to zero."""
    sigma = scattered(20, 1, 3, 20)
    y = 2 + np.hypot(sigma, 0.8) * special.ndtri(scattered(21, 0, 1, 20))
    theta = am.Normal(am.Normal(0, 5, name="mu"), am.HalfNormal(3, name="tau"), shape=20)
    posterior = am.Posterior(
        am.LogLikelihood(lambda theta: log_normal(y, theta, sigma), theta=theta)
    )

    tau, width = cells(0, 15, 6000)
    variance = sigma**2 + tau[:, None] ** 2
    mu_variance = 1 / (1 / 25 + np.sum(1 / variance, axis=1))
    mu_mean = mu_variance * np.sum(y / variance, axis=1)
    # p(y | tau) is p(y | mu, tau) p(mu) / p(mu | y, tau) at any mu, here 0.
    log_mass = stats.norm(0, variance**0.5).logpdf(y).sum(axis=1) + stats.norm(0, 5).logpdf(0)
    log_mass += stats.halfnorm(0, 3).logpdf(tau) - stats.norm(mu_mean, mu_variance**0.5).logpdf(0)
    mass = np.exp(log_mass) * width

    def over_tau(mean, variance):
        normal = stats.norm(mean, variance**0.5)
        return inverse(lambda value: np.average(normal.cdf(value), weights=mass), -30, 30)

    def theta_given(hyper):
        mu, tau = hyper[:, :1], hyper[:, 1:]
        own = tau**2 / (tau**2 + sigma**2)
        return stats.norm(own * y + (1 - own) * mu, own**0.5 * sigma)

    def squared_radius(x):
        normal = theta_given(x[:, :2])
        return np.sum(((x[:, 2:] - normal.mean()) / normal.std()) ** 2, axis=1)

    events = marginal(1, tabulated(tau, mass), "neck: tau")
    events += marginal(0, over_tau(mu_mean, mu_variance), "mu")
    events += quantiles("squared radius", squared_radius, stats.chi2(20).ppf)
    for k in (0, 19):
        own = tau**2 / variance[:, k]
        mean = own * y[k] + (1 - own) * mu_mean
        spread = own * sigma[k] ** 2 + (1 - own) ** 2 * mu_variance
        events += marginal(2 + k, over_tau(mean, spread), f"theta[{k}]")
    proposal = chain(
        (1, lambda _: stats.t(4, mu_mean[0], 0.5)),
        (1, lambda _: stats.halfcauchy(0, 1)),
        (20, theta_given),
    )
    return Problem(posterior, math.log(mass.sum()), events, proposal, order=("mu", "tau", "theta"))


PROBLEMS = (funnel_10, funnel_30, centred_hierarchy_22)
