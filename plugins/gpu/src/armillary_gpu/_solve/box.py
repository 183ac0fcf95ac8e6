"""The region to search, as a unit cube of the variables that are free."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from armillary import ArmillaryError, Circular, Prior, Uniform


class Box:
    """Each of ``bounds`` is (low, high), a number to hold fixed, or ``Circular()``."""

    def __init__(self, bounds: Sequence[Any]) -> None:
        if not np.iterable(bounds):
            raise ArmillaryError("bounds must be a list, with (low, high) for each variable.")
        given = list(bounds)
        self._low, high = np.reshape([_ends(k, each) for k, each in enumerate(given)], (-1, 2)).T
        self._width, self._free = high - self._low, np.flatnonzero(high > self._low)
        self.size = len(self._free)
        if not self.size:
            raise ArmillaryError("No variable is free. Give (low, high) for at least one.")
        self.wraps = np.array([isinstance(given[k], Circular) for k in self._free])
        # The least step in the cube that surely changes each variable.
        largest = np.maximum(abs(self._low), abs(high))
        self.grain = 4 * np.spacing(largest[self._free]) / self._width[self._free]

    def priors(self) -> dict[str, Prior]:
        kinds = enumerate(self.wraps)
        return {f"u{k}": Circular(1.0) if wraps else Uniform(0, 1) for k, wraps in kinds}

    def point(self, u: Sequence[Any] | np.ndarray) -> Any:
        """All the variables, from a place in the cube: numbers, or a tracer's symbols."""
        x = list(self._low)
        for k, share in zip(self._free, u, strict=True):
            x[k] = self._low[k] + self._width[k] * share
        return np.stack(x)

    def inside(self, u: np.ndarray) -> np.ndarray:
        return np.where(self.wraps, u % 1, np.clip(u, 0, 1))

    def offset(self, u: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """Of angles, the shorter way round."""
        return np.asarray(u - origin - self.wraps * np.rint(u - origin))


def _ends(k: int, bound: Any) -> tuple[float, float]:
    if isinstance(bound, Circular):
        return 0.0, float(bound.upper)
    try:
        low, high = map(float, bound if np.iterable(bound) else (bound, bound))
    except (TypeError, ValueError):
        low = high = math.nan
    if not 0 <= high - low < math.inf:
        raise ArmillaryError(
            f"bounds[{k}] is {bound!r}. Give finite (low, high) in that order, a number to hold "
            "the variable fixed, or Circular() for an angle."
        )
    return low, high
