"""SciPy's ufuncs on symbols: formulas in terms of other ufuncs, and calls to SciPy's C code."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from .faddeeva import voigt_profile, wofz
from .library import LIBRARY, address
from .polynomials import POLYNOMIALS
from .several import SEVERAL

__all__ = ["COMPOSITE", "LIBRARY", "address"]


def _gammasgn(x: Any) -> Any:
    at_pole = np.where(x == 0, np.copysign(1.0, x), np.nan)
    return np.where(x > 0, 1.0, np.where(x == np.floor(x), at_pole, 1 - 2 * (np.floor(x) % 2)))


def _rgamma(x: Any) -> Any:
    """By reflection on the left, which keeps the slope at the zeros."""
    whole = np.rint(x)
    sine = np.sin(math.pi * (x - whole)) * (1 - 2 * (whole % 2))
    logarithm = sp.gammaln(np.where(x < 0.5, 1 - x, x))
    return np.where(x < 0.5, sine / math.pi * np.exp(logarithm), np.exp(-logarithm))


def _exprel(x: Any) -> Any:
    """The series keeps the slope, which cancels in the ratio near 0."""
    series = 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))))
    return np.where(abs(x) < 0.005, series, np.where(x == np.inf, x, np.expm1(x) / x))


def _log1prel(x: Any) -> Any:
    series = 1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x / 6))))
    return np.where(abs(x) < 0.002, series, np.log1p(x) / x)


def _boxcox(logarithm: Any, power: Any) -> Any:
    at_end = np.where(power == 0, logarithm, np.expm1(power * logarithm) / power)
    return np.where(np.isinf(logarithm), at_end, logarithm * _exprel(power * logarithm))


def _rel_entr(x: Any, y: Any) -> Any:
    logarithm = np.where(abs(x - y) < 0.5 * y, np.log1p((x - y) / y), np.log(x / y))
    inside = np.where(x == 0, 0, x * logarithm)
    return np.where(((x < 0) | (y < 0)) & ~np.isnan(x + y), np.inf, inside + 0 * np.sign(y))


def _huber(delta: Any, r: Any) -> Any:
    loss = np.where(abs(r) <= delta, 0.5 * r * r, delta * (abs(r) - 0.5 * delta))
    return np.where(delta < 0, np.inf, loss)


def _pseudo_huber(delta: Any, r: Any) -> Any:
    loss = np.where(delta == 0, 0, r * r / (1 + np.hypot(1, r / delta)))
    return np.where(delta < 0, np.inf, loss)


def _for_counts(k: Any, value: Any) -> Any:
    return np.where(k < 0, np.nan, value)


COMPOSITE: dict[Any, Callable[..., Any]] = {
    sp.gammasgn: _gammasgn,
    sp.gamma: lambda x: _gammasgn(x) * np.exp(sp.gammaln(x)),
    sp.rgamma: _rgamma,
    sp.loggamma: lambda x: np.where(x < 0, np.nan, sp.gammaln(x)),
    sp.log1p: np.log1p,
    sp.expm1: np.expm1,
    sp.cbrt: np.cbrt,
    sp.exp2: np.exp2,
    sp.exp10: lambda x: 10.0**x,
    sp.cosm1: lambda x: -2 * np.sin(0.5 * x) ** 2,
    sp.sindg: lambda x: np.sin(np.radians(x)),
    sp.cosdg: lambda x: np.cos(np.radians(x)),
    sp.exprel: _exprel,
    sp.log_expit: lambda x: -np.logaddexp(0.0, -x),
    sp.entr: lambda x: np.where(x < 0, -np.inf, -sp.xlogy(x, x)),
    sp.rel_entr: _rel_entr,
    sp.kl_div: lambda x, y: _rel_entr(x, y) - x + y,
    sp.huber: _huber,
    sp.pseudo_huber: _pseudo_huber,
    sp.boxcox: lambda x, power: _boxcox(np.log(x), power),
    sp.boxcox1p: lambda x, power: _boxcox(np.log1p(x), power),
    sp.inv_boxcox: lambda y, power: np.exp(y * _log1prel(power * y)),
    sp.inv_boxcox1p: lambda y, power: np.expm1(y * _log1prel(power * y)),
    sp.erfcinv: lambda x: -math.sqrt(0.5) * sp.ndtri(0.5 * x),
    sp.k0: lambda x: sp.k0e(x) * np.exp(-x),
    sp.k1: lambda x: sp.k1e(x) * np.exp(-x),
    sp.kn: lambda n, x: sp.kv(np.trunc(n), x),
    sp.yn: lambda n, x: sp.yv(np.trunc(n), x),
    sp.chdtr: lambda df, x: sp.gammainc(0.5 * df, 0.5 * x),
    sp.chdtrc: lambda df, x: sp.gammaincc(0.5 * df, 0.5 * x),
    sp.chdtri: lambda df, p: 2 * sp.gammainccinv(0.5 * df, p),
    sp.gdtr: lambda rate, a, x: _for_counts(x, sp.gammainc(a, rate * x)),
    sp.gdtrc: lambda rate, a, x: _for_counts(x, sp.gammaincc(a, rate * x)),
    sp.pdtr: lambda k, mean: _for_counts(k, sp.gammaincc(np.floor(k) + 1, mean)),
    sp.pdtrc: lambda k, mean: _for_counts(k, sp.gammainc(np.floor(k) + 1, mean)),
    sp.wofz: wofz,
    sp.voigt_profile: voigt_profile,
    **POLYNOMIALS,
    **SEVERAL,
}
