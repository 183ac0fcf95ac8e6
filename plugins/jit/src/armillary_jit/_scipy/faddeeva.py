"""The Faddeeva function, by the modified trapezium rule of Al Azah & Chandler-Wilde (2021).

Every term of the real part is positive, so a Voigt profile keeps its digits far into the wings.
"""

import math
from typing import Any

import numpy as np

SPACING = 0.5
NODES = 14


def wofz(z: Any) -> Any:
    real, imaginary = _parts(np.real(z), np.imag(z))
    return real + 1j * imaginary


def voigt_profile(x: Any, sigma: Any, gamma: Any) -> Any:
    scale = math.sqrt(0.5) / sigma
    profile = _parts(x * scale, gamma * scale)[0] * (scale / math.sqrt(math.pi))
    lorentzian = np.where(
        (x == 0) & (gamma == 0), np.inf, gamma / math.pi / (x * x + gamma * gamma)
    )
    return np.where(sigma == 0, np.where(np.isnan(lorentzian + x), np.nan, lorentzian), profile)


def _parts(x: Any, y: Any) -> tuple[Any, Any]:
    # Below the real axis, w(z) = 2 exp(-z^2) - w(-z).
    below = y < 0
    x, y = np.where(below, -x, x), np.where(below, -y, y)
    size, angle = 2 * np.exp((y - x) * (y + x)), -2 * x * y
    gauss = size * np.cos(angle), size * np.sin(angle)

    # Of two interleaved grids, take the one whose nodes are further from x.
    offset = x / SPACING - np.rint(x / SPACING)
    shifted = abs(offset) < 0.25
    real, imaginary = _sum_over_nodes(x, y, shifted)

    # The integrand's pole adds 2 exp(-z^2) / (1 +- exp(-2 pi i z / spacing)).
    growth = np.where(shifted, 1, -1) * np.exp(2 * math.pi / SPACING * y)
    c, d = 1 + growth * np.cos(2 * math.pi * offset), -growth * np.sin(2 * math.pi * offset)
    near, scale = y < math.pi / SPACING, 1 / (c * c + d * d)
    real = real + np.where(near, (gauss[0] * c + gauss[1] * d) * scale, 0)
    imaginary = imaginary + np.where(near, (gauss[1] * c - gauss[0] * d) * scale, 0)
    return np.where(below, gauss[0] - real, real), np.where(below, gauss[1] - imaginary, imaginary)


def _sum_over_nodes(x: Any, y: Any, shifted: Any) -> tuple[Any, Any]:
    square, cross = (x - y) * (x + y), 4 * (x * y) ** 2
    total, moment = 0.0, 0.0
    for k in range(NODES):
        plain, midway = (k * SPACING) ** 2, ((k + 0.5) * SPACING) ** 2
        node = np.where(shifted, midway, plain)
        weight = np.where(shifted, math.exp(-midway), math.exp(-plain) if k else 0.5)
        term = weight / ((square - node) ** 2 + cross)
        total, moment = total + term, moment + term * node
    total = total * (x * x + y * y)
    factor = 2 * SPACING / math.pi
    return factor * y * (total + moment), factor * x * (total - moment)
