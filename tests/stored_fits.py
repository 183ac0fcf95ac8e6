"""The fits whose checkpoints are stored, all with seed 1."""

import numpy as np
from scipy import stats

import armillary as am

SMALL = {"chains": 2, "warmup": 64}
SETTINGS = {
    "auto": SMALL | {"draws": 2000},
    "tempered": SMALL | {"temperatures": 3, "draws": 2000},
    "nuts": SMALL | {"draws": 1000},
    "affine": SMALL | {"temperatures": 3, "walkers": 8, "draws": 1000},
    "metropolis": SMALL | {"temperatures": 3, "draws": 4000},
    "pyblocxs": {"chains": 2, "draws": 1000},
    "laplace": {"starts": 2, "draws": 1000},
    "dynesty": {"live_points": 100},
}
# Conjugate normal: the prior's precision is 1/9, and each of the three rows adds 1.
MEAN, SD = 3.2 / (3 + 1 / 9), (3 + 1 / 9) ** -0.5
LN_EVIDENCE = stats.multivariate_normal(cov=np.eye(3) + 9).logpdf([1, 1.5, 0.7])


def posterior():
    def model(t, level, angle):
        return level + 0 * t * np.cos(angle)

    priors = {"level": am.Normal(0, 3), "angle": am.Circular()}
    return am.Posterior(am.Gaussian(model, np.arange(3.0), np.array([1, 1.5, 0.7]), 1.0, **priors))


def hierarchy():
    """The level has the same posterior: three rows, each of variance 0.36 + 0.64 about it."""
    level, y = am.Normal(0, 3, name="level"), np.array([1, 1.5, 0.7])
    theta = am.Normal(level, 0.6, shape=3)
    return am.Posterior(am.Gaussian(lambda _, theta: theta, y, y, 0.8, theta=theta))


# By the name of the file: the posterior, the sampler, and its settings.
FITS = {name: (posterior, name, settings) for name, settings in SETTINGS.items()} | {
    "recentred": (hierarchy, "auto", SETTINGS["auto"]),
    "ladders": (posterior, "auto", SETTINGS["tempered"]),
    "frugal": (posterior, "auto", {"costly": True}),
}
