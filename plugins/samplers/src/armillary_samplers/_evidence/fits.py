"""Normalised densities that are fitted to posterior draws, for a bridge to lead to.

``draw`` gives centres and offsets apart: a density counts only the nearest image of its centre.
"""

import math
from typing import NamedTuple

import numpy as np

from .._moves.rescale import CENTRE, ROLE, SLOPE, TILT
from .._tuning.mixture import Mixture, offsets_from


class Student(NamedTuple):
    """Student's t, diagonal in the coordinates that a ``factor`` of ``_moves.mass`` whitens."""

    factor: np.ndarray
    periods: np.ndarray
    centre: np.ndarray
    widths: np.ndarray
    freedom: float

    @staticmethod
    def fitted(z: np.ndarray, factor: np.ndarray, periods: np.ndarray) -> "Student":
        """By a few rounds of expectation-maximisation."""
        size, weights = len(periods), np.ones(len(z))
        fit = Student(factor, periods, z[0], np.ones(size), 1e6)
        x = fit._whitened(z)
        for _ in range(6):
            centre = weights @ x / weights.sum()
            widths = np.sqrt(weights @ (x - centre) ** 2 / weights.sum()) + 1e-100
            squares = (((x - centre) / widths) ** 2).sum(axis=1)
            # The variance of the log of an F ratio is about 2 / size + 2 / freedom.
            freedom = 1 + 2 / max(np.log(squares + 1e-100).var() - 2 / (size - 0.7), 2e-6)
            weights = (freedom + size) / (freedom + squares)
        return Student(factor, periods, z[0] + fit._coloured(centre[None])[0], widths, freedom)

    def log_density(self, z: np.ndarray) -> np.ndarray:
        factor, size, freedom = self.factor, len(self.periods), self.freedom
        scales = (
            np.diag(factor) if self._is_dense else np.append(factor[0, :-1], 1 + factor[1:, -1])
        )
        log_volume = np.log(scales).sum() + np.log(self.widths * math.sqrt(math.pi * freedom)).sum()
        log_volume += math.lgamma(freedom / 2) - math.lgamma((freedom + size) / 2)
        squares = ((self._whitened(z) / self.widths) ** 2).sum(axis=1)
        return np.asarray(-(freedom + size) / 2 * np.log1p(squares / freedom) - log_volume)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        x = rng.standard_normal((count, len(self.widths))) * self.widths
        x /= np.sqrt(rng.chisquare(self.freedom, (count, 1)) / self.freedom)
        return self.centre, self._coloured(x)

    @property
    def _is_dense(self) -> bool:
        return bool(self.factor.shape[1] == len(self.periods))

    def _whitened(self, z: np.ndarray) -> np.ndarray:
        offsets, factor = offsets_from(z, self.centre[None], self.periods)[0].T, self.factor
        if self._is_dense:
            return np.asarray(offsets @ np.linalg.inv(factor).T)
        return self._stretched(offsets / factor[0, :-1], 1 / (1 + factor[1:, -1]) - 1)

    def _coloured(self, x: np.ndarray) -> np.ndarray:
        if self._is_dense:
            return np.asarray(x @ self.factor.T)
        return np.asarray(self._stretched(x, self.factor[1:, -1]) * self.factor[0, :-1])

    def _stretched(self, x: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        directions = self.factor[1:, :-1]
        return np.asarray(x + (x @ directions.T * stretches) @ directions)


class Gaussians(NamedTuple):
    mixture: Mixture
    periods: np.ndarray

    def log_density(self, z: np.ndarray) -> np.ndarray:
        terms = self.mixture.log_terms(offsets_from(z, self.mixture.centres, self.periods))
        return np.asarray(np.logaddexp.reduce(terms) - len(self.periods) * math.log(math.tau) / 2)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return self.mixture.draw(count, rng)


class Funnelled(NamedTuple):
    """Student's t in the non-centred form of a ``funnel`` of ``_moves.rescale``."""

    straight: Student
    funnel: np.ndarray

    @staticmethod
    def fitted(z: np.ndarray, funnel: np.ndarray, periods: np.ndarray) -> "Funnelled":
        unit = np.append(np.ones(len(periods)), 0.0)[None]
        return Funnelled(Student.fitted(_scaled(z, funnel, -1)[0], unit, periods), funnel)

    def log_density(self, z: np.ndarray) -> np.ndarray:
        straightened, log_jacobians = _scaled(z, self.funnel, -1)
        return np.asarray(self.straight.log_density(straightened) + log_jacobians)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        centre, offsets = self.straight.draw(count, rng)
        return centre, _scaled(centre + offsets, self.funnel, 1)[0] - centre


def _scaled(z: np.ndarray, funnel: np.ndarray, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Into the funnel or, with a ``sign`` of -1, out of it; and the log Jacobian."""
    scale, location = (z @ (funnel[ROLE] == role) for role in (1, 2))
    centres = (funnel[CENTRE] + np.outer(location, funnel[TILT])) * (funnel[SLOPE] != 0)
    growths = sign * np.outer(scale, funnel[SLOPE])
    moved = (z - centres) * np.exp(growths) if sign < 0 else centres + z * np.exp(growths)
    return moved, growths.sum(axis=1)
