"""Interstellar scattering in the ensemble-average limit: a blur that grows with wavelength."""

import math
from typing import Any

import numpy as np

import armillary as am

from .coverage import Coverage
from .factors import elliptical_blur
from .parameters import ANGLE, NOT_NEGATIVE, pivot_frequency
from .sky import SkyModel, Transform

# Towards Sgr A*, at a wavelength of 1.3 mm (Broderick et al. 2020, eq. 5).
SGR_A_PIVOT = 299792458 / 1.3e-3
SGR_A_MAJOR, SGR_A_MINOR, SGR_A_PA = 9.39, 4.59, math.radians(78)


class SgrAScreen(Transform):
    """``model`` seen through the screen towards Sgr A* (Broderick et al. 2020, eq. 5).

    The blur has standard deviations of 9.39 and 4.59 uas times (wavelength / 1.3 mm)^2, and its
    major axis lies 78 degrees east of north.
    """

    def __init__(self, model: SkyModel) -> None:
        super().__init__(model, "")

    def factor(self, values: am.Values, at: Coverage) -> Any:
        growth = (SGR_A_PIVOT / at.frequency) ** 2
        return elliptical_blur(at, SGR_A_MAJOR * growth, SGR_A_MINOR * growth, SGR_A_PA)


class PowerLawScreen(Transform):
    """``model`` seen through a screen with free power laws (Broderick et al. 2020, eq. 6).

    With w the wavelength over that at ``pivot`` (Hz), the blur has standard deviations
    ``major`` w^``major_index`` and ``minor`` w^``minor_index`` in uas, at the position angle
    ``pa`` + ``pa_slope`` (w^``pa_index`` - 1). The defaults are those of ``SgrAScreen``.
    """

    units = {"major": "uas", "minor": "uas", "pa": "rad", "pa_slope": "rad"}  # noqa: RUF012
    limits = {"major": NOT_NEGATIVE, "minor": NOT_NEGATIVE, "pa": ANGLE, "pa_slope": ANGLE}  # noqa: RUF012

    def __init__(
        self,
        model: SkyModel,
        *,
        major: Any = SGR_A_MAJOR,
        minor: Any = SGR_A_MINOR,
        pa: Any = SGR_A_PA,
        major_index: Any = 2.0,
        minor_index: Any = 2.0,
        pa_slope: Any = 0.0,
        pa_index: Any = 0.0,
        pivot: Any = SGR_A_PIVOT,
        name: str = "screen",
    ) -> None:
        indices = {"major_index": major_index, "minor_index": minor_index, "pa_index": pa_index}
        super().__init__(model, name, major=major, minor=minor, pa=pa, pa_slope=pa_slope, **indices)
        self.pivot = pivot_frequency(pivot)

    def factor(self, values: am.Values, at: Coverage) -> Any:
        p, log_w = values[self], np.log(self.pivot / at.frequency)
        major = p.major * np.exp(p.major_index * log_w)
        minor = p.minor * np.exp(p.minor_index * log_w)
        return elliptical_blur(at, major, minor, p.pa + p.pa_slope * np.expm1(p.pa_index * log_w))
