"""Student's t errors, which let a fit pass by a wrong row (Lange, Little & Taylor 1989)."""

import math
from numbers import Real
from typing import Any

import numpy as np

import armillary as am

USUAL_FREEDOM = 4.0
CHECK_ROWS = "Check the rows named."
USE_TAILS = f"{CHECK_ROWS} To fit despite outliers, add --heavy-tails (heavy_tails=True in Python)."


class Tails:
    """Of rows that each hold ``width`` values, which share one random scale."""

    def __init__(self, freedom: float, width: int) -> None:
        self._freedom, self._width, half = freedom, width, freedom / 2
        gammas = math.lgamma(half + width / 2) - math.lgamma(half)
        self._log_norm = gammas - width / 2 * math.log(half)

    def marked(self, data: am.Data) -> am.Data:
        """With another hash, so that a fit with other errors cannot be resumed as this one."""
        kept = {key: getattr(data, key) for key in ("kind", "units", "source", "notes", "origins")}
        return am.Data(data.table, meta={**data.meta, "heavy_tails": self._freedom}, **kept)

    def log_kernel(self, square: Any) -> Any:
        """What stands for -square / 2 in a normal density."""
        power = (self._freedom + self._width) / 2
        return self._log_norm - power * np.log1p(square * (1 / self._freedom))

    def draw_scales(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return np.sqrt(self._freedom / rng.chisquare(self._freedom, size))

    def as_normal(self, residuals: np.ndarray) -> np.ndarray:
        """Each row shrunk to the normal residual that is as improbable."""
        from scipy.special import chdtri, fdtrc

        rows = residuals.reshape(-1, self._width)
        square = np.maximum(np.sum(rows**2, axis=1, keepdims=True), 1e-300)
        chance = np.maximum(fdtrc(self._width, self._freedom, square / self._width), 1e-300)
        return (rows * np.sqrt(chdtri(self._width, chance) / square)).reshape(residuals.shape)


def tails_for(heavy_tails: bool | float, width: int) -> Tails | None:
    if isinstance(heavy_tails, bool | np.bool_):
        return Tails(USUAL_FREEDOM, width) if heavy_tails else None
    if not isinstance(heavy_tails, Real) or not 1 <= float(heavy_tails) <= 1e6:
        raise am.ArmillaryError(
            "heavy_tails is True, False, or the degrees of freedom of Student's t, from 1 to a "
            f"million; not {heavy_tails!r}."
        )
    return Tails(float(heavy_tails), width)
