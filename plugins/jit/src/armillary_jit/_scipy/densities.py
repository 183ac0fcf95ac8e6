"""The densities, tails and quantiles that families share, or that take more than a line."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from .values import is_symbol

LOG_2, LOG_PI = math.log(2), math.log(math.pi)
Formula = Callable[..., Any]


def times_log(x: Any, y: Any, log: Formula = np.log) -> Any:
    """Unlike SciPy's, this has a slope by x at x = 0, and no test if x is known not to be 0."""
    product = x * log(y)
    if not is_symbol(x) and np.all(x != 0):
        return product
    return np.where((x == 0) & np.isinf(log(y)), 0.0, product)


def log_of(p: Any, q: Any) -> Any:
    """The logarithm of a probability p = 1 - q, from whichever has more digits."""
    return np.where(p < 0.5, np.log(p), np.log1p(-q))


def logs_of_tails(below: Any, above: Any) -> tuple[Any, Any]:
    return log_of(below, above), log_of(above, below)


def from_log_above(x: Any) -> tuple[Any, Any]:
    return log_of(-np.expm1(x), np.exp(x)), x


def symmetric(lower_quantile: Formula) -> Formula:
    def quantile(p: Any, q: Any, *shapes: Any) -> Any:
        return np.where(p < q, 1.0, -1.0) * lower_quantile(*shapes, np.where(p < q, p, q))

    return quantile


def normal_logpdf(z: Any) -> Any:
    return -0.5 * z * z - 0.5 * (LOG_2 + LOG_PI)


def normal_tails(z: Any) -> tuple[Any, Any]:
    return sp.ndtr(z), sp.ndtr(-z)


def normal_log_tails(z: Any) -> tuple[Any, Any]:
    return sp.log_ndtr(z), sp.log_ndtr(-z)


probit = symmetric(sp.ndtri)


def log_normal_mass(a: Any, b: Any) -> Any:
    """Between a and b, mirrored into the left tail, where log_ndtr keeps its digits."""
    low, high = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
    # An infinite limit has no slope, where the chain rule would give 0 times infinity.
    ratio = np.where(low == -np.inf, -np.inf, sp.log_ndtr(low) - sp.log_ndtr(high))
    return np.where(high == np.inf, 0.0, sp.log_ndtr(high)) + np.log(-np.expm1(ratio))


def truncnorm_log_tails(z: Any, a: Any, b: Any) -> tuple[Any, Any]:
    whole = log_normal_mass(a, b)
    below, above = log_normal_mass(a, z) - whole, log_normal_mass(z, b) - whole
    return (
        np.where(below < above, below, np.log1p(-np.exp(above))),
        np.where(below < above, np.log1p(-np.exp(below)), above),
    )


def truncnorm_quantile(p: Any, q: Any, a: Any, b: Any) -> Any:
    sign, edge, share = np.where(a < 0, 1.0, -1.0), np.where(a < 0, a, -b), np.where(a < 0, p, q)
    before = np.where(edge == -np.inf, -np.inf, sp.log_ndtr(edge))
    return sign * sp.ndtri_exp(np.logaddexp(before, np.log(share) + log_normal_mass(a, b)))


def skewnorm_below(z: Any, a: Any) -> Any:
    """Owen's formula cancels in the short tail, where Gauss-Laguerre quadrature takes over."""
    nodes, weights = np.polynomial.laguerre.laggauss(32)
    rate = -z * (1 + a * a)
    t, skew = (z + 0 * a)[..., None] - nodes / rate[..., None], a[..., None]
    terms = np.exp(normal_logpdf(t) + sp.log_ndtr(skew * t) + nodes) * weights
    is_short = (a > 0) & (a * z < -2)
    return np.where(is_short, 2 * np.sum(terms, axis=-1) / rate, sp.ndtr(z) - 2 * sp.owens_t(z, a))


def log_exponnorm(z: Any, k: Any) -> Any:
    """The logarithm of k times the density."""
    return (0.5 / k - z) / k + sp.log_ndtr(z - 1 / k)


def exponnorm_tails(z: Any, k: Any) -> tuple[Any, Any]:
    delayed = np.exp(log_exponnorm(z, k))
    return sp.ndtr(z) - delayed, sp.ndtr(-z) + delayed


def student_logpdf(z: Any, df: Any) -> Any:
    """For many degrees of freedom the gamma functions cancel, and Stirling's series does not."""
    df = np.minimum(df, 1e30)
    half, r = 0.5 * df, 2 / df
    series = r * (-1 / 8 + r * r * (1 / 192 - r * r / 640))
    constant = np.where(df > 200, series, sp.gammaln(half + 0.5) - sp.gammaln(half) + np.log(r) / 2)
    return constant + normal_logpdf(0.0) - (half + 0.5) * np.log1p(z * z / df)


def laplace_log_tails(z: Any) -> tuple[Any, Any]:
    short = np.where(z < 0, z, -z) - LOG_2
    long = np.log1p(-np.exp(short))
    return np.where(z < 0, short, long), np.where(z < 0, long, short)


def gamma_logpdf(z: Any, a: Any) -> Any:
    return times_log(a - 1, z) - z - sp.gammaln(a)


def gamma_tails(z: Any, a: Any) -> tuple[Any, Any]:
    return sp.gammainc(a, z), sp.gammaincc(a, z)


def gamma_quantile(p: Any, q: Any, a: Any) -> Any:
    return np.where(p < q, sp.gammaincinv(a, p), sp.gammainccinv(a, q))


def beta_logpdf(z: Any, a: Any, b: Any) -> Any:
    constant = sp.gammaln(a + b) - sp.gammaln(a) - sp.gammaln(b)
    return times_log(a - 1, z) + times_log(b - 1, -z, np.log1p) + constant


def beta_tails(z: Any, a: Any, b: Any) -> tuple[Any, Any]:
    return sp.betainc(a, b, z), sp.betaincc(a, b, z)


def log_choose(n: Any, k: Any) -> Any:
    return sp.gammaln(n + 1) - sp.gammaln(k + 1) - sp.gammaln(n - k + 1)
