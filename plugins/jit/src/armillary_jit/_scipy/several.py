"""SciPy's ufuncs that have several results, for real arguments."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from .._graph.graph import Untraceable
from .faddeeva import wofz
from .values import is_complex

TERMS = np.arange(17)[::-1]
"""Of each power series, from the highest down."""
MEAN_STEPS = 9
"""The arithmetic-geometric mean of 1 and 1e-8 needs so many."""


def fresnel(x: Any) -> tuple[Any, Any]:
    angle, signs = 0.5 * math.pi * x * x, (-1.0) ** TERMS
    sine = np.polyval(signs / sp.factorial(2 * TERMS + 1) / (4 * TERMS + 3), angle * angle)
    cosine = np.polyval(signs / sp.factorial(2 * TERMS) / (4 * TERMS + 1), angle * angle)
    rest = np.exp(1j * angle) * wofz((0.5 + 0.5j) * math.sqrt(math.pi) * abs(x))
    far = (0.5 + 0.5j) * np.sign(x) * (1 - np.where(np.isinf(x), 0, rest))
    is_near = abs(x) < 1
    return np.where(is_near, x * angle * sine, far.imag), np.where(is_near, x * cosine, far.real)


def sici(x: Any) -> tuple[Any, Any]:
    size, odd, even, signs = abs(x), 2 * TERMS + 1, 2 * TERMS + 2, (-1.0) ** TERMS
    sine = x * np.polyval(signs / sp.factorial(odd) / odd, x * x)
    cosine = x * x * np.polyval(-signs / sp.factorial(even) / even, x * x)
    # Far out, f and g are Laplace transforms of 1 / (1 + t^2) and t / (1 + t^2).
    f = g = np.zeros(())
    for node, weight in zip(*sp.roots_laguerre(50), strict=True):
        if weight > 1e-18:
            term = weight / (x * x + node * node)
            f, g = f + term, g + node * term
    phase = np.where(np.isinf(x), 0, size)
    f, s, c = f * phase, np.sin(phase), np.cos(phase)
    return (
        np.where(size < 4, sine, np.sign(x) * (0.5 * math.pi - f * c - g * s)),
        np.where(size < 4, np.euler_gamma + np.log(size) + cosine, f * s - g * c),
    )


def airy(x: Any) -> tuple[Any, ...]:
    """Bessel functions of orders 1/3 and 2/3, which near zero are written as power series."""
    cube, (ai, ai_slope, bi, bi_slope) = x**3 / 9, sp.airy(0.0)

    def series(b: float) -> Any:
        return np.polyval(1 / (sp.poch(b, TERMS) * sp.factorial(TERMS)), cube)

    f, g = series(2 / 3), x * series(4 / 3)
    df, dg = 0.5 * x * x * series(5 / 3), series(1 / 3)
    near = [
        p * u + q * v for p, q in [(ai, ai_slope), (bi, bi_slope)] for u, v in [(f, g), (df, dg)]
    ]

    size, root3 = np.maximum(abs(x), 1), math.sqrt(3)
    z, far = 2 / 3 * size**1.5, {}
    for k, (order, scale) in enumerate([(1 / 3, np.sqrt(size)), (2 / 3, size)]):
        j, y, decaying = sp.jv(order, z), sp.yv(order, z), sp.kv(order, z) / math.pi
        sign = 1 - 2 * k
        a = np.where(x > 0, sign * decaying / root3, 0.5 * (j - sign * y / root3))
        b = np.where(x > 0, decaying + 2 / root3 * sp.iv(order, z), -0.5 * (sign * j / root3 + y))
        far[k], far[k + 2] = scale * a, scale * b
    return tuple(np.where(abs(x) < 1.5, each, far[k]) for k, each in enumerate(near))


def ellipj(u: Any, m: Any) -> tuple[Any, ...]:
    """By the arithmetic-geometric mean."""
    a, b, ratios = 1.0, np.sqrt(1 - m), []
    for _ in range(MEAN_STEPS):
        ratios.append((a - b) / (a + b))
        a, b = 0.5 * (a + b), np.sqrt(a * b)
    angle = 2.0**MEAN_STEPS * a * u
    for ratio in reversed(ratios):
        angle = 0.5 * (angle + np.arcsin(ratio * np.sin(angle)))
    angle = np.where(m == 1, np.arctan(np.sinh(u)), np.where(m < 0, np.nan, angle))
    sn, cn = np.sin(angle), np.where(m == 1, 1 / np.cosh(u), np.cos(angle))
    return sn, cn, np.sqrt(cn * cn + (1 - m) * sn * sn), angle


def _of_reals(formula: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any) -> Any:
        if any(map(is_complex, args)):
            raise Untraceable(f"{formula.__name__} of a complex number cannot be compiled")
        return formula(*args)

    return call


SEVERAL = {getattr(sp, f.__name__): _of_reals(f) for f in (fresnel, sici, airy, ellipj)}
