"""The dense mass matrix, from the jumps that NUTS made and the gradients where it landed.

Half the covariance of the jumps is the covariance *within* a mode, however angles wrap. The
inverse covariance of the gradients is another estimate of it, which sees narrow directions at
once. Their geometric mean brings the posterior closest to a standard normal in Fisher divergence,
as in nutpie.
"""

import numpy as np

# The share of samples that are scaled down to the size of the rest: cusps give huge gradients.
OUTLIERS = 0.03
# With fewer samples for each dimension than this, correlations are only partly trusted.
ENOUGH = 4


def fit_metric(
    jumps: np.ndarray, gradients: np.ndarray, periods: np.ndarray, guess: np.ndarray | None = None
) -> tuple[np.ndarray, float] | None:
    """The Cholesky factor of the inverse mass matrix, and a first step size, from (n, size).

    Where the samples are too few, the correlations stay those of a ``guess`` at the factor. None
    if the chains did not move.
    """
    usable = np.isfinite(gradients).all(axis=1)
    jumps, gradients = jumps[usable], gradients[usable].clip(-1e200, 1e200)
    guess = np.eye(len(periods)) if guess is None else guess
    jumps = jumps @ np.linalg.inv(guess).T
    units = np.abs(jumps).mean(axis=0) if len(jumps) > 3 else np.zeros(1)
    if not (units > 1e-150).all():
        return None
    base = guess * units
    spread = _second_moment(jumps / units) / 2
    curvature = _second_moment((gradients @ base).clip(-1e100, 1e100))
    # A free angle has no gradient, but is no wider than its circle.
    limits = base[periods > 0] * (4 / periods[periods > 0, None])
    curvature += limits.T @ limits + 1e-8 * np.eye(len(units))
    factor = np.linalg.cholesky(geometric_mean(spread, curvature))
    stiffest = np.linalg.eigvalsh(factor.T @ curvature @ factor)[-1]
    return base @ factor, float(min(1.0, stiffest**-0.5) * len(units) ** -0.25)


def geometric_mean(spread: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """Of ``spread`` and the inverse of ``curvature``."""
    root, inverse_root = _power(curvature, 0.5), _power(curvature, -0.5)
    return _power(inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root, 1)


def _second_moment(samples: np.ndarray) -> np.ndarray:
    count, size = samples.shape
    lengths = np.linalg.norm(samples / (np.abs(samples).mean(axis=0) + 1e-100), axis=1) + 1e-100
    longest = np.sort(lengths)[int((1 - OUTLIERS) * (count - 1))]
    samples = samples * np.minimum(1, longest / lengths)[:, None]
    moment = samples.T @ samples / count
    doubt = max(0.0, 1 - count / (ENOUGH * size)) ** 2
    return np.asarray((1 - doubt) * moment + doubt * np.diag(np.diag(moment)))


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 1e-13 * values[-1]) ** exponent) @ vectors.T)
