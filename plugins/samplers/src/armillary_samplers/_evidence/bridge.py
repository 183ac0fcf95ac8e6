"""The evidence from posterior draws and draws of a Gaussian or mixture fitted to them.

Bridge sampling (Meng and Wong 1996, Stat. Sinica 6, 831), with the error of Fruhwirth-Schnatter
(2004, Econom. J. 7, 143). The fit would flatter its own draws, so those are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from armillary import Target

from .._engine.agreement import mean_and_error
from .._mpi import World
from .._tuning.mixture import Mixture, fit_mixture, offsets_from
from .ladder import LadderSums

MOST_FITTED = 1000
# With a larger error the overlap rests on a few draws, and the error itself cannot be trusted.
WORST_ERROR = 0.3


class _Gaussian(NamedTuple):
    """Diagonal in the coordinates that a ``factor`` of ``_moves.mass`` whitens."""

    factor: np.ndarray
    periods: np.ndarray
    centre: np.ndarray
    widths: np.ndarray

    @staticmethod
    def fitted(points: np.ndarray, factor: np.ndarray, periods: np.ndarray) -> "_Gaussian":
        centre = points[0] + offsets_from(points, points[:1], periods)[0].mean(axis=1)
        unit = _Gaussian(factor, periods, centre, np.ones(len(periods)))
        return unit._replace(widths=unit.whitened(points).std(axis=0) + 1e-100)

    def whitened(self, z: np.ndarray) -> np.ndarray:
        offsets, factor = offsets_from(z, self.centre[None], self.periods)[0].T, self.factor
        if factor.shape[1] == len(self.periods):
            return np.asarray(offsets @ np.linalg.inv(factor).T / self.widths)
        return self._stretched(offsets / factor[0, :-1], 1 / (1 + factor[1:, -1]) - 1) / self.widths

    def log_density(self, z: np.ndarray) -> np.ndarray:
        factor, is_dense = self.factor, self.factor.shape[1] == len(self.periods)
        scales = np.diag(factor) if is_dense else np.append(factor[0, :-1], 1 + factor[1:, -1])
        log_volume = np.log(scales).sum() + np.log(self.widths * math.sqrt(math.tau)).sum()
        return np.asarray(-0.5 * (self.whitened(z) ** 2).sum(axis=1) - log_volume)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        x, factor = rng.standard_normal((count, len(self.widths))) * self.widths, self.factor
        is_dense = factor.shape[1] == len(self.periods)
        offsets = x @ factor.T if is_dense else self._stretched(x, factor[1:, -1]) * factor[0, :-1]
        return self.centre, offsets

    def _stretched(self, x: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        directions = self.factor[1:, :-1]
        return np.asarray(x + (x @ directions.T * stretches) @ directions)


def bridge(
    target: Target,
    world: World,
    z: np.ndarray,
    log_densities: np.ndarray,
    factor: np.ndarray | None,
    rng: np.random.Generator,
) -> dict[str, tuple[float, float]]:
    """ln evidence and its error by each method, or nothing if the fit overlaps too little.

    ``z`` is (chains, draws, size). With no ``factor`` to shape one Gaussian, a mixture is fitted.
    """
    periods, first = target.periods, z.shape[1] // 3
    fitted = z[:, :first].reshape(-1, target.size)
    z, log_densities = z[:, first:].reshape(-1, target.size), log_densities[:, first:]
    if factor is None:
        mixture = fit_mixture(rng.permutation(fitted)[:MOST_FITTED], periods, rng)
        centres, offsets = mixture.draw(len(z), rng)
        own, other = (_log_density(mixture, each, periods) for each in (z, centres + offsets))
    else:
        gaussian = _Gaussian.fitted(fitted, factor, periods)
        centres, offsets = gaussian.draw(len(z), rng)
        own, other = map(gaussian.log_density, (z, centres + offsets))
    at_posterior = log_densities - own.reshape(log_densities.shape)
    at_fit = world.evaluate(target, centres + offsets).sum(axis=1) - other
    at_fit = np.where(within_circles(offsets, periods) & (at_fit < math.inf), at_fit, -math.inf)
    estimate = _solve(at_posterior, at_fit)
    if not estimate[1] < WORST_ERROR:
        return {}
    rungs = np.stack([at_posterior, at_fit.reshape(at_posterior.shape)], axis=2)
    betas = np.array([1.0, 0.0])
    return {"bridge": estimate} | LadderSums.empty().extended(betas, rungs, len(rungs)).estimates(
        betas
    )


def within_circles(offsets: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """A fit's density counts only the nearest image of its centre."""
    return np.asarray((2 * abs(offsets[:, periods > 0]) <= periods[periods > 0]).all(axis=1))


def _log_density(mixture: Mixture, z: np.ndarray, periods: np.ndarray) -> np.ndarray:
    terms = mixture.log_terms(offsets_from(z, mixture.centres, periods))
    return np.asarray(np.logaddexp.reduce(terms) - len(periods) * math.log(math.tau) / 2)


def _solve(at_posterior: np.ndarray, at_fit: np.ndarray) -> tuple[float, float]:
    """From ln(posterior / fit) at the draws of each."""
    log_evidence = float(np.median(at_posterior))
    with np.errstate(all="ignore"):
        for _ in range(100):
            down = 1 / (1 + np.exp(at_posterior - log_evidence))
            up = 1 / (1 + np.exp(log_evidence - at_fit))
            # Half steps, since with little overlap whole ones swing from side to side.
            change = np.log(up.mean() / down.mean())
            log_evidence += change / 2 if abs(change) > 0.1 else change * 0.7
            if not abs(change) > 1e-5:
                break
        mean, error = mean_and_error(down)
        variance = (error / mean) ** 2 + up.var() / up.mean() ** 2 / len(up)
    return float(log_evidence), float(np.sqrt(variance))
