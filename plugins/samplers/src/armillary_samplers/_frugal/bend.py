"""A triangular map that straightens bananas, evens out funnels and undoes skew.

Each coordinate loses a quadratic in the earlier ones, is divided by the exponential of a linear
function of them, and is then mapped from its own quantiles to a Gaussian's. Only the terms that
the points call for are kept.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .weights import quantiles

SIGNIFICANT, PASSES = 3.5, 5
INNER = np.array([-2.2, -1.5, -0.75, 0, 0.75, 1.5, 2.2])
LEVELS = ndtr(INNER)
# Of a Gaussian's quantiles, times the number of points.
VARIANCES = math.tau * LEVELS * (1 - LEVELS) * np.exp(INNER**2)
# Past the quantiles that can be measured, each unit of the Gaussian reaches so much further than
# the one before them. Tails that are too wide cost little, and ones too narrow cost the answer.
WIDENING = np.array([1.3, 2.5, 5.0, 10.0])
_OUTER = INNER[-1] + np.array([1, 2, 3, 1000])
KNOTS = np.concatenate([-_OUTER[::-1], INNER, _OUTER])


class Step(NamedTuple):
    """The map of one coordinate. Its inputs are a column of ones, and the earlier coordinates."""

    pairs: np.ndarray
    """Shape (2, terms): the inputs whose products make the shift."""
    shift: np.ndarray
    stretch: np.ndarray
    limits: tuple[float, float]
    """Of the log scale, which is not to be trusted far beyond the points."""
    knots: np.ndarray
    terms: int

    def place(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centre = self.shift @ (inputs[self.pairs[0]] * inputs[self.pairs[1]])
        return centre, np.clip(self.stretch @ inputs[: len(self.stretch)], *self.limits)


def straighten(steps: list[Step], y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The images of the points (n, size), and the log Jacobian."""
    inputs = np.vstack([np.ones(len(y)), y.T])
    latent, log_jacobian = np.empty(y.shape), np.zeros(len(y))
    for k, step in enumerate(steps):
        centre, log_scale = step.place(inputs)
        latent[:, k], slope = _through((inputs[k + 1] - centre) / np.exp(log_scale), step.knots)
        log_jacobian += np.log(slope) - log_scale
    return latent, log_jacobian


def bend(steps: list[Step], latent: np.ndarray) -> np.ndarray:
    """The inverse of ``straighten``."""
    inputs = np.ones((len(steps) + 1, len(latent)))
    for k, step in enumerate(steps):
        centre, log_scale = step.place(inputs)
        inputs[k + 1] = centre + np.exp(log_scale) * _through(latent[:, k], KNOTS, step.knots)[0]
    return inputs[1:].T


def fit_steps(y: np.ndarray, weights: np.ndarray, worth: float, white: bool) -> list[Step]:
    """For points whose ``weights`` add up to 1 and are ``worth`` so many equal ones.

    If they are not ``white``, only standardised, then linear terms have to be called for too.
    """
    inputs = np.vstack([np.ones(len(y)), y.T])
    pairs = np.array(np.tril_indices(y.shape[1]))
    products = inputs[pairs[0]] * inputs[pairs[1]]
    centred = products - (products @ weights)[:, None]
    candidates = np.stack([centred, centred**2])
    steps = []
    for k in range(1, len(inputs)):
        known = slice(k * (k + 1) // 2)
        own = inputs[: k + 1], pairs[:, known], products[known], candidates[:, known]
        free = pairs[1 if white else 0, known] == 0
        steps.append(_fit_step(*own, free, weights, worth))
    return steps


def _fit_step(
    inputs: np.ndarray,
    pairs: np.ndarray,
    products: np.ndarray,
    candidates: np.ndarray,
    free: np.ndarray,
    weights: np.ndarray,
    worth: float,
) -> Step:
    earlier, y = inputs[:-1], inputs[-1]
    squares = earlier**2
    shifts, stretches = free.copy(), np.arange(len(earlier)) == 0
    shift, stretch = np.zeros(shifts.sum()), np.zeros(len(earlier))
    residual, scale = y, np.ones(len(y))
    # Points from chains are worth less than their weights say.
    threshold = SIGNIFICANT * math.sqrt(max(1 / (weights @ weights) / worth, 1))
    for _ in range(PASSES):
        size = np.log(abs(residual) / scale + 0.1)
        more_stretches = _called_for(earlier, squares, weights * (size - weights @ size), threshold)
        scores = weights * residual / scale**2
        more_shifts = _called_for(candidates[0], candidates[1], scores, threshold)
        if not (more_stretches.any() or more_shifts.any()):
            break
        shifts |= more_shifts & (shifts.sum() < worth / 8)
        stretches |= more_stretches
        shift = _regress(products[shifts], y, weights / scale**2)
        residual = y - shift @ products[shifts]
        typical = math.sqrt(weights @ (residual / scale) ** 2)
        size = np.log(abs(residual) + 0.03 * typical * scale)
        stretch[stretches] = _regress(earlier[stretches], size, weights)
        stretch[0] = 0.0
        scale = np.exp(stretch @ earlier)
    knots, shaped = _knots(residual / scale, weights, worth)
    limits = math.log(scale.min()) - 1, math.log(scale.max()) + 1
    terms = shifts.sum() - free.sum() + stretches.sum() - 1 + shaped * (len(INNER) - 2)
    return Step(pairs[:, shifts], shift, stretch, limits, knots, int(terms))


def _called_for(
    features: np.ndarray, squares: np.ndarray, scores: np.ndarray, threshold: float
) -> np.ndarray:
    """A score test of each feature, with the variance that the weighted points themselves show."""
    sigmas = abs(features @ scores) / np.sqrt(squares @ scores**2 + 1e-300)
    return np.asarray(sigmas > max(threshold, sigmas.max() / 2))


def _regress(features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = features * weights
    gram = weighted @ features.T
    return np.linalg.solve(gram + np.diag(1e-10 * gram.diagonal() + 1e-300), weighted @ y)


def _knots(residual: np.ndarray, weights: np.ndarray, worth: float) -> tuple[np.ndarray, bool]:
    """Where the KNOTS lie, and whether the residuals are other than Gaussian."""
    mean = weights @ residual
    width = math.sqrt(weights @ (residual - mean) ** 2) + 1e-12
    inner = quantiles(residual, weights, LEVELS)
    shaped = bool(
        np.sum(((inner - mean) / width - INNER) ** 2 / VARIANCES) * worth > 2 * len(INNER)
    )
    inner = inner + 1e-3 * width * INNER if shaped else mean + width * INNER
    slopes = np.diff(inner) / np.diff(INNER)
    below, above = (_tail(each[0], each[1], slopes[2:4].mean()) for each in (slopes, slopes[::-1]))
    return np.concatenate([inner[0] - below[::-1], inner, inner[-1] + above]), shaped


def _tail(last: float, before: float, typical: float) -> np.ndarray:
    """How far the outer knots lie past the last inner one. Slopes that grew go on growing."""
    growth = min(last / before, 8.0) ** (1.5 * np.arange(1, len(WIDENING) + 1))
    slopes = max(last, 0.3 * typical) * np.maximum(WIDENING, growth)
    return np.asarray(np.cumsum(slopes * np.diff(_OUTER, prepend=INNER[-1])))


def _through(
    x: np.ndarray, knots: np.ndarray, images: np.ndarray = KNOTS
) -> tuple[np.ndarray, np.ndarray]:
    """A broken line that goes on past its ends, and its slope."""
    piece = np.searchsorted(knots[1:-1], x)
    slope = (np.diff(images) / np.diff(knots))[piece]
    nearer = piece + (piece < len(knots) // 2)  # the far knots would round away the digits
    return images[nearer] + slope * (x - knots[nearer]), slope
