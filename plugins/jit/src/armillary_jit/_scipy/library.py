"""The ufuncs that compiled code calls in SciPy's own C code, and their derivatives."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from .._graph.graph import Untraceable
from .._graph.operations import Operation
from .._machine.capsules import address_in, signature_of

ROOT_PI = math.sqrt(math.pi)
STEP = 2.0**-11
"""Balances rounding against truncation in `slope`, which is then good to about ten digits."""

Partials = Callable[..., tuple[Any, ...]]


def slope(f: Callable[[Any], Any], x: Any, scale: Any = 1.0) -> Any:
    """A fourth-order central difference, for a function that is smooth over ``scale``."""
    h = STEP * scale
    return (8 * (f(x + h) - f(x - h)) - (f(x + 2 * h) - f(x - 2 * h))) / (12 * h)


def _by_shape(f: Callable[[Any], Any], a: Any) -> Any:
    """By a positive shape, which moves a distribution by its width when it changes by its root."""
    return slope(f, a, np.minimum(a, np.sqrt(a)))


def _from_pole(c: Any) -> Any:
    """A scale for a function with poles at 0, -1, -2, ..."""
    return np.minimum(1.0, np.where(c > 0, c, abs(c - np.rint(c))))


def _gamma(f: np.ufunc, sign: int) -> Partials:
    def partials(y: Any, a: Any, x: Any) -> tuple[Any, ...]:
        density = np.exp(sp.xlogy(a - 1, x) - x - sp.gammaln(a))
        return _by_shape(lambda a: f(a, x), a), sign * np.where(x == np.inf, 0, density)

    return partials


def _beta(f: np.ufunc, sign: int) -> Partials:
    def partials(y: Any, a: Any, b: Any, x: Any) -> tuple[Any, ...]:
        density = np.exp(sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b))
        by_a, by_b = _by_shape(lambda a: f(a, b, x), a), _by_shape(lambda b: f(a, b, x), b)
        return by_a, by_b, sign * density

    return partials


def _student(y: Any, df: Any, t: Any) -> tuple[Any, ...]:
    density = np.exp(-0.5 * (df + 1) * np.log1p(t * t / df) - sp.betaln(0.5, 0.5 * df))
    by_df = -np.sign(t) * slope(lambda df: sp.stdtr(df, -abs(t)), df, df)
    return by_df, density / np.sqrt(df)


def _inverse(forward: Partials) -> Partials:
    """For the inverse of a function in its last argument."""

    def partials(x: Any, *args: Any) -> tuple[Any, ...]:
        *by_shapes, by_x = forward(args[-1], *args[:-1], x)
        return *(-each / by_x for each in by_shapes), 1 / by_x

    return partials


def _bessel(f: np.ufunc, below: float, above: float, scaling: Any = None) -> Partials:
    """From the neighbouring orders. ``scaling`` is the slope of the logarithm of a scale factor."""

    def partials(y: Any, v: Any, x: Any) -> tuple[Any, ...]:
        by_x = below * f(v - 1, x) + above * f(v + 1, x)
        return slope(lambda v: f(v, x), v), by_x if scaling is None else by_x + scaling(x) * y

    return partials


def _hyp2f1(y: Any, a: Any, b: Any, c: Any, x: Any) -> tuple[Any, ...]:
    # SciPy loses digits where a - b is nearly whole, which a longer step keeps clear of.
    return (
        slope(lambda a: sp.hyp2f1(a, b, c, x), a, 4.0),
        slope(lambda b: sp.hyp2f1(a, b, c, x), b, 4.0),
        slope(lambda c: sp.hyp2f1(a, b, c, x), c, _from_pole(c)),
        a * b / c * sp.hyp2f1(a + 1, b + 1, c + 1, x),
    )


def _hyp1f1(y: Any, a: Any, b: Any, x: Any) -> tuple[Any, ...]:
    return (
        slope(lambda a: sp.hyp1f1(a, b, x), a),
        slope(lambda b: sp.hyp1f1(a, b, x), b, _from_pole(b)),
        a / b * sp.hyp1f1(a + 1, b + 1, x),
    )


def _elliptic_slopes(sine: Any, cosine: Any, m: Any) -> tuple[Any, Any]:
    """The slopes by m of F and E within a quarter turn. Carlson's forms do not cancel at m = 0."""
    c, d, cube = cosine * cosine, 1 - m * sine * sine, sine * sine * sine / 6
    return cube * sp.elliprd(c, 1.0, d), -cube * sp.elliprd(c, d, 1.0)


def _incomplete_elliptic(kind: int) -> Partials:
    def partials(y: Any, angle: Any, m: Any) -> tuple[Any, ...]:
        turns = np.rint(angle / math.pi)
        sine, cosine = np.sin(angle - math.pi * turns), np.cos(angle)
        whole = np.where(turns == 0, 0, 2 * turns * _elliptic_slopes(1.0, 0.0, m)[kind])
        root = np.sqrt(1 - m * sine * sine)
        return root if kind else 1 / root, whole + _elliptic_slopes(sine, cosine, m)[kind]

    return partials


def _by_each(f: np.ufunc) -> Partials:
    """For Carlson's integrals, which are smooth in the logarithm of each argument."""

    def partials(y: Any, *args: Any) -> tuple[Any, ...]:
        def by(k: int) -> Any:
            return slope(lambda x: f(*args[:k], x, *args[k + 1 :]), args[k], args[k])

        return tuple(by(k) for k in range(len(args)))

    return partials


def _owens_t(y: Any, h: Any, a: Any) -> tuple[Any, ...]:
    by_h = -np.exp(-0.5 * h * h) * sp.erf(a * h * math.sqrt(0.5)) / math.sqrt(8 * math.pi)
    return by_h, np.exp(-0.5 * h * h * (1 + a * a)) / (2 * math.pi * (1 + a * a))


def _betaln(y: Any, a: Any, b: Any) -> tuple[Any, ...]:
    return sp.digamma(a) - sp.digamma(a + b), sp.digamma(b) - sp.digamma(a + b)


def _binom(y: Any, n: Any, k: Any) -> tuple[Any, ...]:
    rest = sp.digamma(n - k + 1)
    return y * (sp.digamma(n + 1) - rest), y * (rest - sp.digamma(k + 1))


def _struve(f: np.ufunc) -> Partials:
    return lambda y, v, x: (slope(lambda v: f(v, x), v), f(v - 1, x) - v * y / x)


PARTIALS: dict[str, Partials] = {
    "gammainc": _gamma(sp.gammainc, 1),
    "gammaincc": _gamma(sp.gammaincc, -1),
    "gammaincinv": _inverse(_gamma(sp.gammainc, 1)),
    "gammainccinv": _inverse(_gamma(sp.gammaincc, -1)),
    "betainc": _beta(sp.betainc, 1),
    "betaincc": _beta(sp.betaincc, -1),
    "betaincinv": _inverse(_beta(sp.betainc, 1)),
    "betainccinv": _inverse(_beta(sp.betaincc, -1)),
    "stdtr": _student,
    "stdtrit": _inverse(_student),
    "betaln": _betaln,
    "beta": lambda y, a, b: tuple(y * each for each in _betaln(y, a, b)),
    "binom": _binom,
    "poch": lambda y, x, m: (y * (sp.digamma(x + m) - sp.digamma(x)), y * sp.digamma(x + m)),
    "ndtri": lambda y, p: (math.sqrt(2) * ROOT_PI * np.exp(0.5 * y * y),),
    "ndtri_exp": lambda y, x: (math.sqrt(0.5) * ROOT_PI * sp.erfcx(-math.sqrt(0.5) * y),),
    "erfinv": lambda y, x: (0.5 * ROOT_PI * np.exp(y * y),),
    "erfi": lambda y, x: (2 / ROOT_PI * np.exp(x * x),),
    "dawsn": lambda y, x: (1 - 2 * x * y,),
    "owens_t": _owens_t,
    "jv": _bessel(sp.jv, 0.5, -0.5),
    "yv": _bessel(sp.yv, 0.5, -0.5),
    "iv": _bessel(sp.iv, 0.5, 0.5),
    "ive": _bessel(sp.ive, 0.5, 0.5, lambda x: -np.sign(x)),
    "kv": _bessel(sp.kv, -0.5, -0.5),
    "kve": _bessel(sp.kve, -0.5, -0.5, lambda x: 1.0),
    "y0": lambda y, x: (-sp.y1(x),),
    "y1": lambda y, x: (sp.y0(x) - y / x,),
    "k0e": lambda y, x: (y - sp.k1e(x),),
    "k1e": lambda y, x: (y - sp.k0e(x) - y / x,),
    "struve": _struve(sp.struve),
    "modstruve": _struve(sp.modstruve),
    "expi": lambda y, x: (np.exp(x) / x,),
    "exp1": lambda y, x: (-np.exp(-x) / x,),
    # SciPy truncates the order, so its derivative really is zero.
    "expn": lambda y, n, x: (
        None,
        np.where(n < 1, -y * (1 + 1 / x), -sp.expn(np.maximum(n - 1, 0), x)),
    ),
    "spence": lambda y, x: (np.where(x == 1, -1, np.log(x) / (1 - x)),),
    "zetac": lambda y, x: (slope(sp.zetac, x, np.minimum(1.0, abs(x - 1))),),
    "wrightomega": lambda y, x: (y / (1 + y),),
    "hyp2f1": _hyp2f1,
    "hyp1f1": _hyp1f1,
    "hyp0f1": lambda y, b, x: (
        slope(lambda b: sp.hyp0f1(b, x), b, _from_pole(b)),
        sp.hyp0f1(b + 1, x) / b,
    ),
    "ellipk": lambda y, m: (_elliptic_slopes(1.0, 0.0, m)[0],),
    "ellipe": lambda y, m: (_elliptic_slopes(1.0, 0.0, m)[1],),
    "ellipkm1": lambda y, p: (-sp.elliprd(0.0, 1.0, p) / 6,),
    "ellipkinc": _incomplete_elliptic(0),
    "ellipeinc": _incomplete_elliptic(1),
    "elliprf": lambda y, a, b, c: tuple(
        -sp.elliprd(*order) / 6 for order in [(b, c, a), (c, a, b), (a, b, c)]
    ),
    **{name: _by_each(getattr(sp, name)) for name in ("elliprc", "elliprd", "elliprg", "elliprj")},
}

LIBRARY = {name: Operation(getattr(sp, name), partials) for name, partials in PARTIALS.items()}


def address(name: str) -> int:
    """Where SciPy has ``double name(double, ..., int)``. Pass 0 for the int, which is Cython's."""
    from scipy.special import cython_special

    wanted = f"double ({'double, ' * getattr(sp, name).nin}int __pyx_skip_dispatch)".encode()
    for key, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_[\d_]+)?{name}", key) and signature_of(capsule) == wanted:
            return address_in(capsule)
    raise Untraceable(f"this version of SciPy does not export {name} to compiled code")
