"""The evidence from posterior draws and draws of a density fitted to them.

Bridge sampling (Meng and Wong 1996, Stat. Sinica 6, 831), with the error of Fruhwirth-Schnatter
(2004, Econom. J. 7, 143). The fit would flatter its own draws, so those are left out.
"""

import math

import numpy as np

from armillary import Target

from .._engine.agreement import mean_and_error
from .._engine.arrays import Tuning
from .._mpi import World
from .._tuning.mixture import fit_mixture
from .fits import Funnelled, Gaussians, Student
from .ladder import LadderSums

MOST_FITTED, MOST_TRIED = 1000, 200
# With a larger error the overlap rests on a few draws, and the error itself cannot be trusted.
WORST_ERROR = 0.3


def bridge(
    target: Target,
    world: World,
    z: np.ndarray,
    log_densities: np.ndarray,
    tuning: Tuning,
    rng: np.random.Generator,
) -> dict[str, tuple[float, float]]:
    """ln evidence and its error by each method, or nothing if the fit overlaps too little.

    ``z`` is (chains, draws, size).
    """
    first = z.shape[1] // 3
    fitted = rng.permutation(z[:, :first].reshape(-1, target.size))
    z, log_densities = z[:, first:].reshape(-1, target.size), log_densities[:, first:]
    with np.errstate(all="ignore"):
        fit = _best_fit(fitted, z[:: -(-len(z) // MOST_TRIED)], tuning, rng)
        centres, offsets = fit.draw(len(z), rng)
        at_posterior = log_densities - fit.log_density(z).reshape(log_densities.shape)
        at_fit = world.evaluate(target, centres + offsets).sum(axis=1)
        at_fit -= fit.log_density(centres + offsets)
    is_counted = within_circles(offsets, target.periods) & (at_fit < math.inf)
    at_fit = np.where(is_counted, at_fit, -math.inf)
    estimate = _solve(at_posterior, at_fit)
    if not estimate[1] < WORST_ERROR:
        return {}
    rungs = np.stack([at_posterior, at_fit.reshape(at_posterior.shape)], axis=2)
    betas = np.array([1.0, 0.0])
    stone = LadderSums.empty().extended(betas, rungs, len(rungs))
    return {"bridge": estimate} | stone.estimates(betas)


def within_circles(offsets: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """A fit's density counts only the nearest image of its centre."""
    return np.asarray((2 * abs(offsets[:, periods > 0]) <= periods[periods > 0]).all(axis=1))


def _best_fit(
    z: np.ndarray, others: np.ndarray, tuning: Tuning, rng: np.random.Generator
) -> Student | Gaussians | Funnelled:
    """Of several kinds that are fitted to ``z``, the one that best foretells the ``others``."""
    periods = tuning.periods
    fits: list[Student | Gaussians | Funnelled] = [Student.fitted(z, tuning.factors[0, 0], periods)]
    fits += [Funnelled.fitted(z, funnel, periods) for funnel in tuning.funnels[:1]]
    if tuning.mixtures.weights.any():
        fits.append(Gaussians(fit_mixture(z[:MOST_FITTED], periods, rng), periods))
    return max(fits, key=lambda fit: np.nan_to_num(fit.log_density(others).mean(), nan=-math.inf))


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
