"""The univariate families of scipy.stats in standard form, under SciPy's names.

Tails and quantiles are given for both ends at once; a compiler drops whichever is not used.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special as sp

from .densities import (
    LOG_2,
    LOG_PI,
    Formula,
    beta_logpdf,
    beta_tails,
    exponnorm_tails,
    from_log_above,
    gamma_logpdf,
    gamma_quantile,
    gamma_tails,
    laplace_log_tails,
    log_choose,
    log_exponnorm,
    log_normal_mass,
    log_of,
    normal_log_tails,
    normal_logpdf,
    normal_tails,
    probit,
    skewnorm_below,
    student_logpdf,
    symmetric,
    times_log,
    truncnorm_log_tails,
    truncnorm_quantile,
)

ROOT_HALF = math.sqrt(0.5)


@dataclass(frozen=True)
class Family:
    log_density: Formula
    """Of the variate and the shapes. Like the tails, it need be right only within the support."""
    tails: Formula | None = None
    """The probabilities below and above the variate."""
    log_tails: Formula | None = None
    quantile: Formula | None = None
    """Of the probabilities below and above, and the shapes."""
    support: Formula = lambda *shapes: (None, None)
    is_open: bool = False
    """Whether the density is 0 at the lower end of the support, whatever the formula gives."""
    valid: Formula | None = None
    """Of the shapes. By default they must all be positive."""


def _positive(*shapes: Any) -> tuple[Any, Any]:
    return 0.0, None


def _unit(*shapes: Any) -> tuple[Any, Any]:
    return 0.0, 1.0


def _is_count(n: Any) -> Any:
    return (n >= 0) & (n == np.floor(n))


# fmt: off
CONTINUOUS = {
    "norm": Family(normal_logpdf, normal_tails, normal_log_tails, probit),
    "lognorm": Family(
        lambda z, s: normal_logpdf(np.log(z) / s) - np.log(z) - np.log(s),
        lambda z, s: normal_tails(np.log(z) / s),
        lambda z, s: normal_log_tails(np.log(z) / s),
        lambda p, q, s: np.exp(s * probit(p, q)),
        _positive, is_open=True),
    "halfnorm": Family(
        lambda z: LOG_2 + normal_logpdf(z),
        lambda z: (sp.erf(ROOT_HALF * z), sp.erfc(ROOT_HALF * z)),
        lambda z: (log_of(sp.erf(ROOT_HALF * z), sp.erfc(ROOT_HALF * z)), LOG_2 + sp.log_ndtr(-z)),
        lambda p, q: np.where(p < q, sp.erfinv(p) / ROOT_HALF, -sp.ndtri(0.5 * q)),
        _positive),
    "truncnorm": Family(
        lambda z, a, b: normal_logpdf(z) - log_normal_mass(a, b),
        log_tails=truncnorm_log_tails, quantile=truncnorm_quantile,
        support=lambda a, b: (a, b), valid=lambda a, b: a < b),
    "skewnorm": Family(
        lambda z, a: LOG_2 + normal_logpdf(z) + sp.log_ndtr(a * z),
        lambda z, a: (skewnorm_below(z, a), skewnorm_below(-z, -a)),
        valid=np.isfinite),
    "exponnorm": Family(lambda z, k: log_exponnorm(z, k) - np.log(k), exponnorm_tails),
    "t": Family(
        student_logpdf, lambda z, df: (sp.stdtr(df, z), sp.stdtr(df, -z)),
        quantile=symmetric(sp.stdtrit)),
    "cauchy": Family(
        lambda z: -LOG_PI - np.log1p(z * z),
        lambda z: (np.arctan2(1, -z) / math.pi, np.arctan2(1, z) / math.pi),
        quantile=symmetric(lambda p: -1 / np.tan(math.pi * p))),
    "halfcauchy": Family(
        lambda z: LOG_2 - LOG_PI - np.log1p(z * z),
        lambda z: (2 / math.pi * np.arctan(z), 2 / math.pi * np.arctan2(1, z)),
        quantile=lambda p, q: np.sin(math.pi / 2 * p) / np.sin(math.pi / 2 * q),
        support=_positive),
    "laplace": Family(
        lambda z: -LOG_2 - abs(z),
        log_tails=laplace_log_tails, quantile=symmetric(lambda p: np.log(2 * p))),
    "logistic": Family(
        lambda z: -abs(z) - 2 * np.log1p(np.exp(-abs(z))),
        lambda z: (sp.expit(z), sp.expit(-z)),
        lambda z: (sp.log_expit(z), sp.log_expit(-z)),
        lambda p, q: np.log(p / q)),
    "uniform": Family(lambda z: 0 * z, lambda z: (z, 1 - z), None, lambda p, q: p, _unit),
    "loguniform": Family(
        lambda z, a, b: -np.log(z) - np.log(np.log(b / a)),
        lambda z, a, b: (np.log(z / a) / np.log(b / a), np.log(b / z) / np.log(b / a)),
        quantile=lambda p, q, a, b: a * (b / a) ** p,
        support=lambda a, b: (a, b), valid=lambda a, b: (a > 0) & (b > a)),
    "expon": Family(
        lambda z: -z, None, lambda z: from_log_above(-z), lambda p, q: -log_of(q, p), _positive),
    "gamma": Family(gamma_logpdf, gamma_tails, None, gamma_quantile, _positive),
    "invgamma": Family(
        lambda z, a: -(a + 1) * np.log(z) - 1 / z - sp.gammaln(a),
        lambda z, a: gamma_tails(1 / z, a)[::-1],
        quantile=lambda p, q, a: 1 / gamma_quantile(q, p, a),
        support=_positive, is_open=True),
    "chi2": Family(
        lambda z, df: gamma_logpdf(z / 2, df / 2) - LOG_2,
        lambda z, df: gamma_tails(z / 2, df / 2),
        quantile=lambda p, q, df: 2 * gamma_quantile(p, q, df / 2),
        support=_positive),
    "beta": Family(
        beta_logpdf, beta_tails,
        quantile=lambda p, q, a, b: np.where(
            p < q, sp.betaincinv(a, b, p), sp.betainccinv(a, b, q)),
        support=_unit),
    "rayleigh": Family(
        lambda z: np.log(z) - 0.5 * z * z,
        log_tails=lambda z: from_log_above(-0.5 * z * z),
        quantile=lambda p, q: np.sqrt(-2 * log_of(q, p)),
        support=_positive, is_open=True),
    "rice": Family(
        lambda z, b: np.log(z * sp.i0e(z * b)) - 0.5 * (z - b) ** 2,
        support=_positive, valid=lambda b: b >= 0),
    "maxwell": Family(
        lambda z: LOG_2 + normal_logpdf(z) + 2 * np.log(z),
        lambda z: gamma_tails(0.5 * z * z, 1.5),
        quantile=lambda p, q: np.sqrt(2 * gamma_quantile(p, q, 1.5)),
        support=_positive),
    "weibull_min": Family(
        lambda z, c: np.log(c) + times_log(c - 1, z) - z**c,
        log_tails=lambda z, c: from_log_above(-(z**c)),
        quantile=lambda p, q, c: (-log_of(q, p)) ** (1 / c),
        support=_positive),
    "pareto": Family(
        lambda z, b: np.log(b) - (b + 1) * np.log(z),
        log_tails=lambda z, b: from_log_above(-b * np.log(z)),
        quantile=lambda p, q, b: q ** (-1 / b),
        support=lambda b: (1.0, None)),
    "powerlaw": Family(
        lambda z, a: np.where((z == 0) & (a < 1), -np.inf, np.log(a) + times_log(a - 1, z)),
        log_tails=lambda z, a: from_log_above(a * np.log(z))[::-1],
        quantile=lambda p, q, a: p ** (1 / a),
        support=_unit),
    "gumbel_r": Family(
        lambda z: -z - np.exp(-z),
        log_tails=lambda z: from_log_above(-np.exp(-z))[::-1],
        quantile=lambda p, q: -np.log(-log_of(p, q))),
    "gumbel_l": Family(
        lambda z: z - np.exp(z),
        log_tails=lambda z: from_log_above(-np.exp(z)),
        quantile=lambda p, q: np.log(-log_of(q, p))),
    "vonmises": Family(
        lambda z, kappa: kappa * sp.cosm1(z) - np.log(2 * math.pi * sp.i0e(kappa)),
        valid=lambda kappa: kappa >= 0),
}
CONTINUOUS["reciprocal"] = CONTINUOUS["loguniform"]

DISCRETE = {
    "poisson": Family(
        lambda k, mu: times_log(k, mu) - sp.gammaln(k + 1) - mu,
        lambda k, mu: gamma_tails(mu, k + 1)[::-1],
        support=_positive, valid=lambda mu: mu >= 0),
    "binom": Family(
        lambda k, n, p: log_choose(n, k) + times_log(k, p) + times_log(n - k, -p, np.log1p),
        lambda k, n, p: beta_tails(p, k + 1, n - k)[::-1],
        support=lambda n, p: (0.0, n), valid=lambda n, p: _is_count(n) & (p >= 0) & (p <= 1)),
    "nbinom": Family(
        lambda k, n, p: log_choose(n + k - 1, k) + n * np.log(p) + times_log(k, -p, np.log1p),
        lambda k, n, p: beta_tails(p, n, k + 1),
        support=_positive, valid=lambda n, p: (n > 0) & (p > 0) & (p <= 1)),
    "bernoulli": Family(
        lambda k, p: np.where(k == 0, np.log1p(-p), k * np.log(p)),
        lambda k, p: (1 - p + 0 * k, p + 0 * k),
        support=_unit, valid=lambda p: (p >= 0) & (p <= 1)),
    "geom": Family(
        lambda k, p: times_log(k - 1, -p, np.log1p) + np.log(p),
        log_tails=lambda k, p: from_log_above(k * np.log1p(-p)),
        support=lambda p: (1.0, None), valid=lambda p: (p > 0) & (p <= 1)),
}
# fmt: on
