"""Find funnels: where a coordinate narrows, its gradient grows in proportion."""

import numpy as np

from .._moves.rescale import CENTRE, MOST_FUNNELS, ROLE, SLOPE, TILT

# Correlations take time as the square of this.
MOST_COORDINATES = 1000
FEWEST_SAMPLES = 40
# Of the logarithm of a gradient's size with the scale, beyond what chance gives.
LEAST_CORRELATION = 0.25


def find_funnels(positions: np.ndarray, gradients: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(funnels, 4, size), as ``_moves.rescale`` reads them, from samples (n, size)."""
    usable = np.isfinite(gradients).all(axis=1)
    z, size, funnels = positions[usable], len(periods), []
    if len(z) < FEWEST_SAMPLES or size > MOST_COORDINATES:
        return np.zeros((0, 4, size))
    steepness, offsets = np.log(abs(gradients[usable]) + 1e-300), z - z.mean(axis=0)
    steepness -= steepness.mean(axis=0)
    spreads = offsets.std(axis=0) + 1e-300
    slopes = -offsets.T @ steepness / (len(z) * spreads[:, None]) / spreads[:, None]
    # A constant gradient leaves only rounding in its steepness.
    correlations = abs(slopes) * spreads[:, None] / (steepness.std(axis=0) + 1e-9)
    is_line = periods == 0
    counted = (correlations > LEAST_CORRELATION + len(z) ** -0.5) & np.outer(is_line, is_line)
    np.fill_diagonal(counted, False)
    for _ in range(MOST_FUNNELS):
        strengths = np.sum(correlations**2, axis=1, where=counted)
        if not strengths.any():
            break
        scale = strengths.argmax()
        # Once some are sure, others of about their slope are likelier to belong than not.
        typical = np.median(slopes[scale, counted[scale]])
        scaled = counted[scale] | (is_line & (abs(slopes[scale] - typical) < abs(typical) / 2))
        scaled[scale] = False
        funnels.append(_described(z, scale, slopes[scale] * scaled, is_line))
        counted[:, scaled] = counted[scale] = False
    return np.reshape(funnels, (-1, 4, size))


def _described(z: np.ndarray, scale: int, slopes: np.ndarray, is_line: np.ndarray) -> np.ndarray:
    """The centres are fitted where the funnel is narrowest, which is where they matter."""
    funnel, scaled = np.zeros((4, z.shape[1])), slopes != 0
    funnel[SLOPE], funnel[ROLE, scale] = slopes, 1
    depths = -2 * np.median(slopes[scaled]) * z[:, scale]
    weights = np.exp(np.minimum(depths - np.quantile(depths, 0.95), 0))
    weights /= weights.sum()
    means = weights @ z
    offsets = z - means
    variances = weights @ offsets**2 + 1e-300
    covariances = (offsets.T * weights) @ offsets[:, scaled]
    explained = covariances**2 / np.outer(variances, variances[scaled])
    explained[scaled, np.arange(scaled.sum())] = 0
    # The location's own gradient grows in the neck too, so it may seem to be one of the scaled.
    explained = explained.sum(axis=1) / np.maximum(scaled.sum() - scaled, 1) * is_line
    explained[scale] = 0
    if explained.max() > 0.3:
        location = explained.argmax()
        funnel[TILT, scaled] = covariances[location] / variances[location]
        funnel[:, location] = 0
        funnel[ROLE, location] = 2
        means = means - funnel[TILT] * means[location]
    funnel[CENTRE] = means
    return funnel
