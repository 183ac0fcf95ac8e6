"""The visibilities of unit flux that models multiply by, to blur or to move."""

import math
from typing import Any

import numpy as np

from .coverage import Coverage

SIGMA_PER_FWHM = 1 / math.sqrt(8 * math.log(2))


def blur(at: Coverage, sigma: Any) -> Any:
    """The visibility of a circular Gaussian of unit flux."""
    return np.exp(-0.5 * sigma**2 * at.k**2)


def elliptical_blur(at: Coverage, sigma_along: Any, sigma_across: Any, pa: Any) -> Any:
    """The visibility of an elliptical Gaussian of unit flux."""
    along, across = at.along(pa)
    return np.exp(-0.5 * ((sigma_along * along) ** 2 + (sigma_across * across) ** 2))


def shift(at: Coverage, x: Any, y: Any) -> Any:
    """The visibility of a point of unit flux."""
    return np.exp(1j * (at.kx * x + at.ky * y))
