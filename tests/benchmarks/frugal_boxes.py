"""Likelihoods of one vector that count their calls, and that no compiler can follow."""

import math

import numpy as np

import armillary as am


class Box:
    """A log-likelihood with uniform priors from ``low`` to ``high``."""

    def __init__(self, function, low, high):
        self.function, self.calls = function, 0
        self.low, self.high = np.array(low, dtype=float), np.array(high, dtype=float)

    def __call__(self, theta):
        theta = np.array(memoryview(theta))  # no symbol has a buffer
        self.calls += 1
        return float(self.function(theta))

    def posterior(self):
        return am.Posterior(am.LogLikelihood(self, theta=am.Uniform(self.low, self.high)))


def blended_lines():
    """Two overlapping emission lines on a sloping continuum, with unknown noise."""
    x = np.linspace(-1, 1, 80)

    def spectrum(level, slope, first, centre, width, second, offset, other_width):
        line = first * np.exp(-0.5 * ((x - centre) / width) ** 2)
        blend = second * np.exp(-0.5 * ((x - centre - offset) / other_width) ** 2)
        return level + slope * x + line + blend

    y = spectrum(1, 0.3, 2, -0.1, 0.1, 1, 0.25, 0.15) + np.random.default_rng(0).normal(0, 0.1, 80)

    def log_likelihood(theta):
        chi2 = np.sum((y - spectrum(*theta[:-1])) ** 2) * math.exp(-2 * theta[-1])
        return -0.5 * chi2 - len(x) * theta[-1]

    return Box(
        log_likelihood, [-2, -2, 0, -1, 0.02, 0, 0, 0.02, -5], [4, 2, 5, 1, 0.5, 5, 0.8, 0.5, 1]
    )


def two_bananas():
    """Two curved modes of unlike widths, which hold 0.3 and 0.7."""

    def banana(x, width):
        x = x / width
        x[1] -= 0.5 * (x[0] ** 2 - 1)
        x[1] /= 0.5
        return -0.5 * x @ x - len(x) * math.log(width)

    def log_likelihood(theta):
        return np.logaddexp(
            math.log(0.3) + banana(theta + 4, 0.4), math.log(0.7) + banana(theta - 3, 0.6)
        )

    return Box(log_likelihood, [-10] * 5, [10] * 5)


def skewed(size=20):
    """Log-gamma variables of widths from 0.03 to 0.5, mixed by a rotation."""
    rng = np.random.default_rng(1)
    rotation = np.linalg.qr(rng.normal(size=(size, size)))[0]
    whitening, centre = rotation / np.geomspace(0.03, 0.5, size), rng.uniform(-2, 2, size)

    def log_likelihood(theta):
        x = (theta - centre) @ whitening / 2
        return 4 * np.sum(x - np.exp(x) + 1)

    return Box(log_likelihood, [-10] * size, [10] * size)


BOXES = {
    "blended lines, 9-D": blended_lines,
    "two bananas, 5-D": two_bananas,
    "skewed and correlated, 20-D": skewed,
}
