"""What the prior says of the coordinates, and views of them in which a mode looks plain."""

import math
from typing import NamedTuple, Self

import numpy as np

from armillary import Target

PRIOR_DRAWS, DIAGONAL, BINS = 4000, 19, 24
# The largest distance between the distributions of so many draws and their own is about 0.03.
LOGISTIC_WITHIN = 0.035


class Space(NamedTuple):
    periods: np.ndarray
    widths: np.ndarray
    """The prior's interquartile range."""
    boxed: np.ndarray
    """Which coordinates are the logit of something uniform."""
    diagonal: np.ndarray
    """Points with every coordinate at one quantile of its prior. The middle is the median."""

    @classmethod
    def of(cls, target: Target, rng: np.random.Generator) -> Self:
        z = np.sort(target.draw_prior(PRIOR_DRAWS, rng), axis=0)
        widths = z[3 * PRIOR_DRAWS // 4] - z[PRIOR_DRAWS // 4]
        distance = abs(np.tanh(z / 2) - np.linspace(-1, 1, PRIOR_DRAWS)[:, None]).max(axis=0) / 2
        boxed = (distance < LOGISTIC_WITHIN) & (target.periods == 0)
        widths = np.where((widths > 0) & (widths < math.inf), widths, 1)
        diagonal = z[np.linspace(0, PRIOR_DRAWS, DIAGONAL + 2)[1:-1].astype(int)]
        return cls(target.periods, widths, boxed, diagonal)

    def likely_places(self, peaks: np.ndarray) -> np.ndarray:
        """Where symmetry may put more ``peaks``. In many dimensions no random draw comes near.

        They are the diagonal, and the images of each peak with one coordinate or all of them
        reflected in the prior's median, or turned half round.
        """
        size = len(self.periods)
        images = np.where(
            self.periods > 0, peaks + self.periods / 2, 2 * self.diagonal[DIAGONAL // 2] - peaks
        )
        singly = np.where(np.eye(size, dtype=bool), images[:, None], peaks[:, None])
        return np.vstack([self.diagonal, images, singly.reshape(-1, size)])

    def view_from(self, centre: np.ndarray, squashed: bool = False) -> "View":
        return View(self.periods, centre, self.boxed & squashed)

    def view_of(self, z: np.ndarray, weights: np.ndarray) -> "View":
        """The one in which these points are closest to a Gaussian."""
        centre = np.zeros(len(self.periods))
        for k in np.flatnonzero(self.periods):
            turns = z[:, k] / self.periods[k] % 1
            counts = np.histogram(turns, BINS, (0, 1), weights=weights)[0]
            near = sum(np.roll(counts, step) / (1 + step**2) for step in range(-6, 7))
            centre[k] = ((np.argmin(near) + 0.5) / BINS + 0.5) * self.periods[k]
        plain, squashed = self.view_from(centre), self.view_from(centre, squashed=True)
        if not self.boxed.any():
            return plain
        (own, whole), (own_squashed, whole_squashed) = (
            _entropies(view, z, weights) for view in (plain, squashed)
        )
        mixed = squashed._replace(squashed=self.boxed & (own_squashed < own))
        wholes = whole, whole_squashed, _entropies(mixed, z, weights)[1]
        return (plain, squashed, mixed)[int(np.argmin(wholes))]


class View(NamedTuple):
    """Circles are cut opposite the ``centre``, and the ``squashed`` logits are undone.

    A straight ridge across a uniform prior is an S in logits, but a pile at its edge is better off
    in them.
    """

    periods: np.ndarray
    centre: np.ndarray
    squashed: np.ndarray

    def forward(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points (n, size) as seen here, and the log slope of each of their coordinates."""
        x, log_slopes = z.copy(), np.zeros(z.shape)
        if (wraps := self.periods > 0).any():
            periods = self.periods[wraps]
            x[:, wraps] -= periods * np.round((z[:, wraps] - self.centre[wraps]) / periods)
        if self.squashed.any():
            inside = np.tanh(z / 2)
            x = np.where(self.squashed, 2 * inside, x)
            log_slopes = np.log(1 - inside**2 * self.squashed + 1e-300)
        return x, log_slopes

    def backward(self, x: np.ndarray) -> np.ndarray:
        """NaN beyond a cut or an edge. Such a draw costs no call, and has no weight."""
        z = x.copy()
        z[:, self.squashed] = 2 * np.arctanh(x[:, self.squashed] / 2)
        z[(self.periods > 0) & (abs(x - self.centre) > self.periods / 2)] = math.nan
        return z


def moments(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and a positive definite covariance, given weights that add up to 1."""
    mean = weights @ x
    covariance = (x - mean).T * weights @ (x - mean)
    return mean, covariance + np.diag(1e-12 * covariance.diagonal() + (1e-15 * mean) ** 2 + 1e-200)


def _entropies(view: View, z: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Of a Gaussian in this view, but for a constant: of each coordinate, and of them all."""
    x, log_slopes = view.forward(z)
    covariance, slopes = moments(x, weights)[1], weights @ log_slopes
    whole = np.linalg.slogdet(covariance)[1] / 2 - slopes.sum()
    return np.log(covariance.diagonal()) / 2 - slopes, whole
