"""The functions of scipy.special that are not ufuncs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from .._graph.graph import Untraceable
from .polynomials import POLYNOMIALS
from .values import as_floats, fixed, is_complex, is_symbol, replace

ZETA_TERMS = 9
EULER_MACLAURIN = [b / math.factorial(2 * k) for k, b in enumerate(sp.bernoulli(20)[::2])][1:]


def _real(value: Any, name: str) -> Any:
    array = as_floats(value)
    if is_complex(array):
        raise Untraceable(f"{name} of a complex number cannot be compiled")
    return array


def _peak(a: Any, axis: Any) -> Any:
    peak = np.max(a, axis=axis, keepdims=True)
    return np.where(np.isfinite(peak), peak, 0.0)


def logsumexp(
    a: Any, axis: Any = None, b: Any = None, keepdims: bool = False, return_sign: bool = False
) -> Any:
    a = np.atleast_1d(_real(a, "logsumexp"))
    if b is not None:
        b = _real(b, "logsumexp")
    peak = _peak(a if b is None else replace(a, b == 0, -np.inf), axis)
    terms = np.exp(a - peak)
    if b is not None:
        # A term of weight 0 still has a slope by that weight, unless it overflows.
        terms = b * replace(terms, (b == 0) & ~np.isfinite(terms), 0.0)
    total = np.sum(terms, axis=axis, keepdims=keepdims)
    peak = np.reshape(peak, np.shape(total))
    return (np.log(abs(total)) + peak, np.sign(total)) if return_sign else np.log(total) + peak


def softmax(x: Any, axis: Any = None) -> Any:
    x = _real(x, "softmax")
    terms = np.exp(x - np.max(x, axis=axis, keepdims=True))
    return terms / np.sum(terms, axis=axis, keepdims=True)


def log_softmax(x: Any, axis: Any = None) -> Any:
    x = _real(x, "log_softmax")
    shifted = x - _peak(x, axis)
    return shifted - np.log(np.sum(np.exp(shifted), axis=axis, keepdims=True))


def factorial(n: Any) -> Any:
    n = _real(n, "factorial")
    return np.where(n < 0, 0.0, np.exp(sp.gammaln(n + 1)))


def comb(N: Any, k: Any) -> Any:
    N, k = as_floats(N), as_floats(k)
    return np.where((k <= N) & (k >= 0), sp.binom(N, k), 0.0)


def perm(N: Any, k: Any) -> Any:
    N, k = as_floats(N), as_floats(k)
    return np.where((k <= N) & (k >= 0), sp.poch(N - k + 1, k), 0.0)


def multigammaln(a: Any, d: Any) -> Any:
    a, d = as_floats(a), int(fixed(d, "the dimension of multigammaln"))
    if np.any(a <= 0.5 * (d - 1)):
        raise ValueError("multigammaln needs a > (d - 1) / 2")
    terms = sp.gammaln(a[..., None] - 0.5 * np.arange(d))
    return 0.25 * d * (d - 1) * math.log(math.pi) + np.sum(terms, axis=-1)


def _hurwitz(s: Any, q: Any) -> Any:
    """For q > 0: some terms of the sum, and the Euler-Maclaurin formula for the rest."""
    end = q + ZETA_TERMS
    series = 0.0
    for k, coefficient in reversed(list(enumerate(EULER_MACLAURIN))):
        series = coefficient + series * ((s + 2 * k + 1) * (s + 2 * k + 2)) / (end * end)
    rest = end**-s * (end / (s - 1) + 0.5 + series * s / end)
    powers = (q[..., None] + np.arange(ZETA_TERMS)) ** -(s[..., None] if s.ndim else s)
    return rest + np.sum(powers, axis=-1)


def zeta(x: Any, q: Any = None) -> Any:
    s = _real(x, "zeta")
    if q is None:
        return 1 + sp.zetac(s)
    q = _real(q, "zeta")
    if is_symbol(q) or np.any(q <= 0):
        # The terms with a negative base are real only for a whole power.
        q = q + np.zeros(s.shape)
        part, sign = q - np.floor(q), np.where(s == np.floor(s), 1 - 2 * (s % 2), np.nan)
        starts = np.where(q <= 0, np.stack([part, np.ceil(q) - q, 1 - q]), q)
        right, mirrored, beyond = _hurwitz(s, starts)
        left = np.where(part == 0, np.inf, right + sign * (mirrored - beyond))
        value = np.where(q <= 0, left, right)
    else:
        value = _hurwitz(s, q)
    return replace(replace(value, s == 1, np.inf), s < 1, np.nan)


def polygamma(n: Any, x: Any) -> Any:
    n, x = as_floats(fixed(n, "the order of polygamma")), _real(x, "polygamma")
    return replace((-1.0) ** (n + 1) * sp.gamma(n + 1) * zeta(n + 1, x), n == 0, sp.digamma(x))


def lambertw(z: Any, k: Any = 0) -> Any:
    """Halley's iteration, as in Corless et al. (1996). Complex, as SciPy's is."""
    x = _real(z, "lambertw")
    if np.ndim(fixed(k, "the branch of lambertw")) or k not in (0, -1):
        raise Untraceable("lambertw is compiled only for the branches k=0 and k=-1")
    square = 2 * (math.e * x + 1)
    root = (-1 if k else 1) * np.sqrt(abs(square))
    p = np.where(square < 0, 0, root) + 1j * np.where(square < 0, root, 0)
    near = -1 + p * (1 + p * (-1 / 3 + p * (11 / 72 + p * (-43 / 540 + p * 769 / 17280))))
    logarithm = np.log(abs(x)) + 1j * math.pi * np.where(x < 0, 1 + 2 * k, 2 * k)
    if k:
        size = np.log(abs(x))
        far = np.where((square > 0) & (x < 0), size - np.log(-size), logarithm - np.log(logarithm))
    else:
        size = np.log1p(x)
        far = np.where(
            x < -0.3, logarithm - np.log(logarithm), size - size * np.log1p(size) / (2 + size)
        )
    w = np.where(abs(square - (-0.5)) < 1.5, near, far)
    for _ in range(4):
        miss = w - x * np.exp(-w)
        w = w - miss / (w + 1 - (w + 2) * miss / (2 * w + 2))
    w = np.where(abs(square) < 1e-5, near, w)
    return np.where(x == 0, -np.inf, w) if k else w


def _spherical(cylindrical: np.ufunc, parity: int) -> Callable[..., Any]:
    def spherical(n: Any, z: Any) -> Any:
        n = np.trunc(as_floats(fixed(n, "the order of a spherical Bessel function")))
        x = _real(z, "a spherical Bessel function")
        value = np.sqrt(0.5 * math.pi / abs(x)) * cylindrical(n + 0.5, abs(x))
        value = np.where(x < 0, (-1.0) ** (n + parity), 1.0) * value
        at_zero = -np.inf if parity else (n == 0) + (n == 1) / 3 * x
        return replace(np.where(x == 0, at_zero, value), n < 0, np.nan)

    return spherical


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{
        getattr(sp, formula.__name__): formula
        for formula in (logsumexp, softmax, log_softmax, factorial, comb, perm, multigammaln)
    },
    sp.zeta: zeta,
    sp.polygamma: polygamma,
    sp.lambertw: lambertw,
    sp.spherical_jn: _spherical(sp.jv, 0),
    sp.spherical_in: _spherical(sp.iv, 0),
    sp.spherical_yn: _spherical(sp.yv, 1),
    **POLYNOMIALS,
}
