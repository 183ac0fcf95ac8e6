"""One Gaussian peak, from round to ill-conditioned. Each box reaches over 8 SD past the peak."""

import math

import numpy as np
from scipy import stats

import armillary as am

from .answers import Problem, in_box, marginal, quantiles, scattered
from .proposals import joint


def log_normal(x, mean, sd):
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - 0.5 * math.log(math.tau)


def correlated_normal(mean, covariance):
    precision = np.linalg.inv(covariance)
    constant = -0.5 * np.linalg.slogdet(math.tau * covariance)[1]
    return lambda x: constant - 0.5 * (x - mean) @ precision @ (x - mean)


def autoregressive(sd, correlation):
    index = np.arange(len(sd))
    return np.outer(sd, sd) * correlation ** abs(index[:, None] - index)


def squared_radius(mean, covariance):
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    return lambda x: np.sum(((x - mean) @ whiten.T) ** 2, axis=1)


def gaussian(posterior, log_evidence, mean, covariance):
    size = len(mean)
    events = quantiles("squared radius", squared_radius(mean, covariance), stats.chi2(size).ppf)
    for k in sorted({0, size // 2, size - 1}):
        events += marginal(k, stats.norm(mean[k], covariance[k, k] ** 0.5).ppf)
    variances, axes = np.linalg.eigh(covariance)
    for name, k in (("narrowest axis", 0), ("widest axis", -1)):
        ppf = stats.norm(0, variances[k] ** 0.5).ppf
        events += quantiles(name, lambda x, k=k: (x - mean) @ axes[:, k], ppf)
    proposal = joint(stats.multivariate_normal(mean, covariance))
    return Problem(posterior, log_evidence, events, proposal)


def narrow_gaussian_3():
    """The peak fills 1e-12 of the prior."""
    mean, sd = np.array([31.0, -58.0, 7.0]), np.array([0.002, 0.01, 0.03])
    box = in_box(lambda x: log_normal(x, mean, sd), 3, -100, 100)
    return gaussian(*box, mean, np.diag(sd**2))


def correlated_gaussian_20():
    """The prior is normal, and matters."""
    centre, noise = scattered(1, -3, 3, 20), autoregressive(scattered(2, 0.3, 2, 20), 0.95)
    term = am.LogLikelihood(correlated_normal(centre, noise), x=am.Normal(0, 3, shape=20))
    covariance = np.linalg.inv(np.linalg.inv(noise) + np.eye(20) / 9)
    log_evidence = stats.multivariate_normal(cov=noise + 9 * np.eye(20)).logpdf(centre)
    mean = covariance @ np.linalg.solve(noise, centre)
    return gaussian(am.Posterior(term), log_evidence, mean, covariance)


def ill_conditioned_gaussian_50():
    """The covariance has random axes, and a condition number of 1e6."""
    axes = np.linalg.qr(scattered(3, -1, 1, (50, 50)))[0]
    mean, covariance = scattered(4, -8, 8, 50), axes * np.geomspace(1e-6, 1, 50) @ axes.T
    return gaussian(*in_box(correlated_normal(mean, covariance), 50, -20, 20), mean, covariance)


def plain_gaussian_100():
    mean, sd = scattered(5, -4, 4, 100), scattered(6, 0.2, 0.7, 100)
    box = in_box(lambda x: log_normal(x, mean, sd), 100, -10, 10)
    return gaussian(*box, mean, np.diag(sd**2))


def correlated_gaussian_100():
    mean, covariance = scattered(7, -8, 8, 100), autoregressive(10 ** scattered(8, -2, 0, 100), 0.9)
    return gaussian(*in_box(correlated_normal(mean, covariance), 100, -20, 20), mean, covariance)


PROBLEMS = (
    narrow_gaussian_3,
    correlated_gaussian_20,
    ill_conditioned_gaussian_50,
    plain_gaussian_100,
    correlated_gaussian_100,
)
