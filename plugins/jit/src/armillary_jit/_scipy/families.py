"""The univariate families of scipy.stats in standard form, under SciPy's names.

Tails and quantiles are given for both ends at once; a compiler drops whichever is not used.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special as sp

from .values import is_symbol

LOG_2, LOG_PI, ROOT_HALF = math.log(2), math.log(math.pi), math.sqrt(0.5)
Formula = Callable[..., Any]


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


def _xlogy(x: Any, y: Any, log: Formula = np.log) -> Any:
    """Unlike SciPy's, this has a slope by x at x = 0, and no test if x is known not to be 0."""
    product = x * log(y)
    if not is_symbol(x) and np.all(x != 0):
        return product
    return np.where((x == 0) & np.isinf(log(y)), 0.0, product)


def _log(p: Any, q: Any) -> Any:
    """The logarithm of a probability p = 1 - q, from whichever has more digits."""
    return np.where(p < 0.5, np.log(p), np.log1p(-q))


def logs_of_tails(below: Any, above: Any) -> tuple[Any, Any]:
    return _log(below, above), _log(above, below)


def _from_log_above(x: Any) -> tuple[Any, Any]:
    return _log(-np.expm1(x), np.exp(x)), x


def _symmetric(lower_quantile: Formula) -> Formula:
    def quantile(p: Any, q: Any, *shapes: Any) -> Any:
        return np.where(p < q, 1.0, -1.0) * lower_quantile(*shapes, np.where(p < q, p, q))

    return quantile


def _normal(z: Any) -> Any:
    return -0.5 * z * z - 0.5 * (LOG_2 + LOG_PI)


def _normal_tails(z: Any) -> tuple[Any, Any]:
    return sp.ndtr(z), sp.ndtr(-z)


def _normal_log_tails(z: Any) -> tuple[Any, Any]:
    return sp.log_ndtr(z), sp.log_ndtr(-z)


_probit = _symmetric(sp.ndtri)


def _log_normal_mass(a: Any, b: Any) -> Any:
    """Between a and b, mirrored into the left tail, where log_ndtr keeps its digits."""
    low, high = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
    # An infinite limit has no slope, where the chain rule would give 0 times infinity.
    ratio = np.where(low == -np.inf, -np.inf, sp.log_ndtr(low) - sp.log_ndtr(high))
    return np.where(high == np.inf, 0.0, sp.log_ndtr(high)) + np.log(-np.expm1(ratio))


def _truncnorm_log_tails(z: Any, a: Any, b: Any) -> tuple[Any, Any]:
    whole = _log_normal_mass(a, b)
    below, above = _log_normal_mass(a, z) - whole, _log_normal_mass(z, b) - whole
    return (
        np.where(below < above, below, np.log1p(-np.exp(above))),
        np.where(below < above, np.log1p(-np.exp(below)), above),
    )


def _truncnorm_quantile(p: Any, q: Any, a: Any, b: Any) -> Any:
    sign, edge, share = np.where(a < 0, 1.0, -1.0), np.where(a < 0, a, -b), np.where(a < 0, p, q)
    before = np.where(edge == -np.inf, -np.inf, sp.log_ndtr(edge))
    return sign * sp.ndtri_exp(np.logaddexp(before, np.log(share) + _log_normal_mass(a, b)))


def _skewnorm_below(z: Any, a: Any) -> Any:
    """Owen's formula cancels in the short tail, where Gauss-Laguerre quadrature takes over."""
    nodes, weights = np.polynomial.laguerre.laggauss(32)
    rate = -z * (1 + a * a)
    t, skew = (z + 0 * a)[..., None] - nodes / rate[..., None], a[..., None]
    terms = np.exp(_normal(t) + sp.log_ndtr(skew * t) + nodes) * weights
    is_short = (a > 0) & (a * z < -2)
    return np.where(is_short, 2 * np.sum(terms, axis=-1) / rate, sp.ndtr(z) - 2 * sp.owens_t(z, a))


def _exponnorm(z: Any, k: Any) -> Any:
    """The logarithm of k times the density."""
    return (0.5 / k - z) / k + sp.log_ndtr(z - 1 / k)


def _exponnorm_tails(z: Any, k: Any) -> tuple[Any, Any]:
    delayed = np.exp(_exponnorm(z, k))
    return sp.ndtr(z) - delayed, sp.ndtr(-z) + delayed


def _student(z: Any, df: Any) -> Any:
    """For many degrees of freedom the gamma functions cancel, and Stirling's series does not."""
    df = np.minimum(df, 1e30)
    half, r = 0.5 * df, 2 / df
    series = r * (-1 / 8 + r * r * (1 / 192 - r * r / 640))
    constant = np.where(df > 200, series, sp.gammaln(half + 0.5) - sp.gammaln(half) + np.log(r) / 2)
    return constant + _normal(0.0) - (half + 0.5) * np.log1p(z * z / df)


def _laplace_log_tails(z: Any) -> tuple[Any, Any]:
    short = np.where(z < 0, z, -z) - LOG_2
    long = np.log1p(-np.exp(short))
    return np.where(z < 0, short, long), np.where(z < 0, long, short)


def _gamma(z: Any, a: Any) -> Any:
    return _xlogy(a - 1, z) - z - sp.gammaln(a)


def _gamma_tails(z: Any, a: Any) -> tuple[Any, Any]:
    return sp.gammainc(a, z), sp.gammaincc(a, z)


def _gamma_quantile(p: Any, q: Any, a: Any) -> Any:
    return np.where(p < q, sp.gammaincinv(a, p), sp.gammainccinv(a, q))


def _beta(z: Any, a: Any, b: Any) -> Any:
    constant = sp.gammaln(a + b) - sp.gammaln(a) - sp.gammaln(b)
    return _xlogy(a - 1, z) + _xlogy(b - 1, -z, np.log1p) + constant


def _beta_tails(z: Any, a: Any, b: Any) -> tuple[Any, Any]:
    return sp.betainc(a, b, z), sp.betaincc(a, b, z)


def _log_choose(n: Any, k: Any) -> Any:
    return sp.gammaln(n + 1) - sp.gammaln(k + 1) - sp.gammaln(n - k + 1)


def _is_count(n: Any) -> Any:
    return (n >= 0) & (n == np.floor(n))


# fmt: off
CONTINUOUS = {
    "norm": Family(_normal, _normal_tails, _normal_log_tails, _probit),
    "lognorm": Family(
        lambda z, s: _normal(np.log(z) / s) - np.log(z) - np.log(s),
        lambda z, s: _normal_tails(np.log(z) / s),
        lambda z, s: _normal_log_tails(np.log(z) / s),
        lambda p, q, s: np.exp(s * _probit(p, q)),
        _positive, is_open=True),
    "halfnorm": Family(
        lambda z: LOG_2 + _normal(z),
        lambda z: (sp.erf(ROOT_HALF * z), sp.erfc(ROOT_HALF * z)),
        lambda z: (_log(sp.erf(ROOT_HALF * z), sp.erfc(ROOT_HALF * z)), LOG_2 + sp.log_ndtr(-z)),
        lambda p, q: np.where(p < q, sp.erfinv(p) / ROOT_HALF, -sp.ndtri(0.5 * q)),
        _positive),
    "truncnorm": Family(
        lambda z, a, b: _normal(z) - _log_normal_mass(a, b),
        log_tails=_truncnorm_log_tails, quantile=_truncnorm_quantile,
        support=lambda a, b: (a, b), valid=lambda a, b: a < b),
    "skewnorm": Family(
        lambda z, a: LOG_2 + _normal(z) + sp.log_ndtr(a * z),
        lambda z, a: (_skewnorm_below(z, a), _skewnorm_below(-z, -a)),
        valid=np.isfinite),
    "exponnorm": Family(lambda z, k: _exponnorm(z, k) - np.log(k), _exponnorm_tails),
    "t": Family(
        _student, lambda z, df: (sp.stdtr(df, z), sp.stdtr(df, -z)),
        quantile=_symmetric(sp.stdtrit)),
    "cauchy": Family(
        lambda z: -LOG_PI - np.log1p(z * z),
        lambda z: (np.arctan2(1, -z) / math.pi, np.arctan2(1, z) / math.pi),
        quantile=_symmetric(lambda p: -1 / np.tan(math.pi * p))),
    "halfcauchy": Family(
        lambda z: LOG_2 - LOG_PI - np.log1p(z * z),
        lambda z: (2 / math.pi * np.arctan(z), 2 / math.pi * np.arctan2(1, z)),
        quantile=lambda p, q: np.sin(math.pi / 2 * p) / np.sin(math.pi / 2 * q),
        support=_positive),
    "laplace": Family(
        lambda z: -LOG_2 - abs(z),
        log_tails=_laplace_log_tails, quantile=_symmetric(lambda p: np.log(2 * p))),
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
        lambda z: -z, None, lambda z: _from_log_above(-z), lambda p, q: -_log(q, p), _positive),
    "gamma": Family(_gamma, _gamma_tails, None, _gamma_quantile, _positive),
    "invgamma": Family(
        lambda z, a: -(a + 1) * np.log(z) - 1 / z - sp.gammaln(a),
        lambda z, a: _gamma_tails(1 / z, a)[::-1],
        quantile=lambda p, q, a: 1 / _gamma_quantile(q, p, a),
        support=_positive, is_open=True),
    "chi2": Family(
        lambda z, df: _gamma(z / 2, df / 2) - LOG_2,
        lambda z, df: _gamma_tails(z / 2, df / 2),
        quantile=lambda p, q, df: 2 * _gamma_quantile(p, q, df / 2),
        support=_positive),
    "beta": Family(
        _beta, _beta_tails,
        quantile=lambda p, q, a, b: np.where(
            p < q, sp.betaincinv(a, b, p), sp.betainccinv(a, b, q)),
        support=_unit),
    "rayleigh": Family(
        lambda z: np.log(z) - 0.5 * z * z,
        log_tails=lambda z: _from_log_above(-0.5 * z * z),
        quantile=lambda p, q: np.sqrt(-2 * _log(q, p)),
        support=_positive, is_open=True),
    "rice": Family(
        lambda z, b: np.log(z * sp.i0e(z * b)) - 0.5 * (z - b) ** 2,
        support=_positive, valid=lambda b: b >= 0),
    "maxwell": Family(
        lambda z: LOG_2 + _normal(z) + 2 * np.log(z),
        lambda z: _gamma_tails(0.5 * z * z, 1.5),
        quantile=lambda p, q: np.sqrt(2 * _gamma_quantile(p, q, 1.5)),
        support=_positive),
    "weibull_min": Family(
        lambda z, c: np.log(c) + _xlogy(c - 1, z) - z**c,
        log_tails=lambda z, c: _from_log_above(-(z**c)),
        quantile=lambda p, q, c: (-_log(q, p)) ** (1 / c),
        support=_positive),
    "pareto": Family(
        lambda z, b: np.log(b) - (b + 1) * np.log(z),
        log_tails=lambda z, b: _from_log_above(-b * np.log(z)),
        quantile=lambda p, q, b: q ** (-1 / b),
        support=lambda b: (1.0, None)),
    "powerlaw": Family(
        lambda z, a: np.where((z == 0) & (a < 1), -np.inf, np.log(a) + _xlogy(a - 1, z)),
        log_tails=lambda z, a: _from_log_above(a * np.log(z))[::-1],
        quantile=lambda p, q, a: p ** (1 / a),
        support=_unit),
    "gumbel_r": Family(
        lambda z: -z - np.exp(-z),
        log_tails=lambda z: _from_log_above(-np.exp(-z))[::-1],
        quantile=lambda p, q: -np.log(-_log(p, q))),
    "gumbel_l": Family(
        lambda z: z - np.exp(z),
        log_tails=lambda z: _from_log_above(-np.exp(z)),
        quantile=lambda p, q: np.log(-_log(q, p))),
    "vonmises": Family(
        lambda z, kappa: kappa * sp.cosm1(z) - np.log(2 * math.pi * sp.i0e(kappa)),
        valid=lambda kappa: kappa >= 0),
}
CONTINUOUS["reciprocal"] = CONTINUOUS["loguniform"]

DISCRETE = {
    "poisson": Family(
        lambda k, mu: _xlogy(k, mu) - sp.gammaln(k + 1) - mu,
        lambda k, mu: _gamma_tails(mu, k + 1)[::-1],
        support=_positive, valid=lambda mu: mu >= 0),
    "binom": Family(
        lambda k, n, p: _log_choose(n, k) + _xlogy(k, p) + _xlogy(n - k, -p, np.log1p),
        lambda k, n, p: _beta_tails(p, k + 1, n - k)[::-1],
        support=lambda n, p: (0.0, n), valid=lambda n, p: _is_count(n) & (p >= 0) & (p <= 1)),
    "nbinom": Family(
        lambda k, n, p: _log_choose(n + k - 1, k) + n * np.log(p) + _xlogy(k, -p, np.log1p),
        lambda k, n, p: _beta_tails(p, n, k + 1),
        support=_positive, valid=lambda n, p: (n > 0) & (p > 0) & (p <= 1)),
    "bernoulli": Family(
        lambda k, p: np.where(k == 0, np.log1p(-p), k * np.log(p)),
        lambda k, p: (1 - p + 0 * k, p + 0 * k),
        support=_unit, valid=lambda p: (p >= 0) & (p <= 1)),
    "geom": Family(
        lambda k, p: _xlogy(k - 1, -p, np.log1p) + np.log(p),
        log_tails=lambda k, p: _from_log_above(k * np.log1p(-p)),
        support=lambda p: (1.0, None), valid=lambda p: (p > 0) & (p <= 1)),
}
# fmt: on
