"""A diagonal plus low-rank mass matrix, in time and memory proportional to the coordinates.

Like the dense one, it minimises the Fisher divergence from a standard normal, as in nutpie. In a
standard normal every position is minus its gradient. So the principal components of their sum are
the directions that a diagonal leaves wrong, whether too wide or too narrow.
"""

import numpy as np

from .metric import geometric_mean

MOST_DIRECTIONS = 64
SAMPLES_A_DIRECTION = 8
# A direction is worth its cost in every step if its width is wrong by more than this factor.
WORTH_STRETCHING = 1.5
ROUNDS = 3
# So many are still found again in a short window.
MOST_KEPT_DIRECTIONS = 8


def fit_low_rank(
    positions: np.ndarray, gradients: np.ndarray, periods: np.ndarray
) -> tuple[np.ndarray, float] | None:
    """A factor as ``_moves.mass`` stores it, and a first step size, from (chains, n, size).

    None if the chains did not move.
    """
    size, angles = len(periods), periods > 0
    x, g = centred(positions, gradients, periods)
    spread, slope = _rms(x), _rms(g)
    if not (np.isfinite(slope) & (spread > 1e-150)).all():
        return None
    # A free angle has no gradient, but is no wider than its circle.
    floor = np.divide(4, periods, where=angles, out=1e-4 / spread)
    widths = np.sqrt(spread / np.hypot(slope, floor))
    for rounds_left in reversed(range(ROUNDS)):
        scaled = x / widths, g * widths
        directions, stretches = _wrong_directions(*scaled)
        if not rounds_left or not len(directions):
            break
        # Those directions have swollen the diagonal's estimate, so take it again without them.
        spread, slope = (_rms(each - each @ directions.T @ directions) for each in scaled)
        widths *= np.sqrt((spread + 1e-8) / (np.hypot(slope, floor * widths) + 1e-8))
    factor = np.zeros((1 + len(directions), size + 1))
    factor[0, :size], factor[1:, :size], factor[1:, size] = widths, directions, stretches - 1
    return factor, size**-0.25


def centred(
    positions: np.ndarray, gradients: np.ndarray, periods: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Both (chains, n, size) about each chain's own mean, as (samples, size)."""
    offsets, angles = positions - positions[:, :1], periods > 0
    offsets[..., angles] -= periods[angles] * np.rint(offsets[..., angles] / periods[angles])
    return _within_chains(offsets), _within_chains(gradients.clip(-1e100, 1e100))


def low_rank_of(root: np.ndarray) -> np.ndarray | None:
    """The same form, from a covariance's Cholesky factor; None if the whole matrix would pay."""
    size = len(root)
    widths = np.sqrt(np.linalg.norm(root, axis=1) / np.linalg.norm(np.linalg.inv(root), axis=0))
    directions, stretches, _ = np.linalg.svd(root / widths[:, None])
    wrong = abs(np.log(stretches)) > np.log(WORTH_STRETCHING)
    if wrong.sum() > min(size / 8, MOST_KEPT_DIRECTIONS):
        return None
    rows = np.column_stack([directions.T[wrong], stretches[wrong] - 1])
    return np.vstack([np.append(widths, 0.0), rows])


def _wrong_directions(x: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal rows, and the posterior's width along each.

    Half of the samples find the directions and the others measure them: with fewer samples than
    coordinates, any direction looks remarkable in the samples that chose it.
    """
    half = len(x) // 2
    misfit = x[:half] + g[:half]
    count = min(MOST_DIRECTIONS, len(x) // SAMPLES_A_DIRECTION, x.shape[1] // 2)
    leading = np.linalg.eigh(misfit @ misfit.T)[1][:, half - count :]
    basis = np.linalg.qr(misfit.T @ leading)[0]
    spread, curvature = (
        each.T @ each / len(each) + 1e-8 * np.eye(count)
        for each in (x[half:] @ basis, g[half:] @ basis)
    )
    variances, axes = np.linalg.eigh(geometric_mean(spread, curvature))
    wrong = abs(np.log(variances)) > 2 * np.log(WORTH_STRETCHING)
    return (basis @ axes[:, wrong]).T, np.sqrt(variances[wrong])


def _within_chains(samples: np.ndarray) -> np.ndarray:
    """About each chain's own mean, as (samples, size), with the earliest first."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    return np.asarray(centred.swapaxes(0, 1).reshape(-1, samples.shape[2]))


def _rms(samples: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("nk,nk->k", samples, samples) / len(samples))
