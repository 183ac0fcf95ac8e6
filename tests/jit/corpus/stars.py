"""Asteroseismology, clusters, model grids and polarisation."""

import math
from collections import namedtuple

import numpy as np
import scipy.interpolate
import scipy.special

import armillary as am


def granulation_background():
    nu = np.linspace(1, 283, 200)

    def background(nu, a1, b1, a2, b2, height, numax, width, white):
        harvey = [0.9 * a**2 / b / (1 + (nu / b) ** 4) for a, b in ((a1, b1), (a2, b2))]
        bump = height * np.exp(-((nu - numax) ** 2) / (2 * width**2))
        return np.sinc(nu / (2 * 283.2)) ** 2 * (np.sum(harvey, axis=0) + bump) + white

    truth = np.array([200, 30, 180, 100, 900, 110, 14, 10])
    power = background(nu, *truth) * np.random.default_rng(1).exponential(size=200)

    def lnlike(theta, nu, power):
        if any(theta < 0) or theta[1] > theta[3]:
            return -np.inf
        model = background(nu, *theta)
        return -np.sum(np.log(model) + power / model)

    theta = am.Uniform(truth / 2, truth * 2)
    return am.Posterior(am.LogLikelihood(lnlike, theta=theta, nu=nu, power=power))


def rotationally_split_modes():
    nu = np.linspace(2000, 2330, 300)
    degrees, centres = [0, 1, 0, 1, 0, 1], np.array([2030, 2080, 2135, 2185, 2240, 2290.0])

    def visibility(ell, m, inc):
        if ell == 0:
            return 1.0
        return math.cos(inc) ** 2 if m == 0 else 0.5 * math.sin(inc) ** 2

    def spectrum(freqs, heights, width, splitting, inc):
        model = np.ones(nu.shape)
        for n, ell in enumerate(degrees):
            for m in range(-ell, ell + 1):
                x = 2 * (nu - freqs[n] - m * splitting) / width
                model += heights[n] * visibility(ell, m, inc) / (1 + x**2)
        return model

    power = np.random.default_rng(2).exponential(spectrum(centres, np.full(6, 20), 2, 3, 1))

    def loglike(**parameters):
        model = spectrum(**parameters)
        return -(np.log(model) + power / model).sum()

    term = am.LogLikelihood(
        loglike,
        freqs=am.Normal(centres, 2),
        heights=am.LogNormal(3, 0.5, shape=6),
        width=am.LogUniform(0.5, 6),
        splitting=am.Uniform(0, 5),
        inc=am.Uniform(0, np.pi / 2),
    )
    return am.Posterior(term)


def cluster_membership():
    rng = np.random.default_rng(3)
    pm = np.vstack([rng.normal([4, -6], 0.3, (30, 2)), rng.normal([0, -2], 4, (50, 2))])
    errors = np.zeros((80, 2, 2))
    errors[:, 0, 0], errors[:, 1, 1] = rng.uniform(0.01, 0.05, (2, 80))
    errors[:, 0, 1] = errors[:, 1, 0] = rng.uniform(-0.005, 0.005, 80)

    def log_gaussian(x, mean, cov):
        d = x - mean
        chi2 = np.einsum("ni,nij,nj->n", d, np.linalg.inv(cov), d)
        return -0.5 * (chi2 + np.log(np.linalg.det(2 * np.pi * cov)))

    def log_likelihood(theta):
        f, dispersion, sx, sy, rho = theta[4:]
        field = np.array([[sx**2, rho * sx * sy], [rho * sx * sy, sy**2]])
        components = np.stack(
            [
                np.log(f) + log_gaussian(pm, theta[0:2], errors + dispersion**2 * np.eye(2)),
                np.log1p(-f) + log_gaussian(pm, theta[2:4], errors + field),
            ]
        )
        return scipy.special.logsumexp(components, axis=0).sum()

    theta = am.Uniform([3, -7, -3, -5, 0, 0.05, 2, 2, -0.8], [5, -5, 3, 1, 1, 1, 6, 6, 0.8])
    return am.Posterior(am.LogLikelihood(log_likelihood, theta=theta))


def isochrone_grid():
    axes = np.linspace(0.7, 1.4, 8), np.linspace(0.5, 10, 7), np.linspace(-0.6, 0.4, 5)
    mass, age, feh = np.meshgrid(*axes, indexing="ij")
    teff = 5770 * mass**0.55 * (1 - 0.05 * feh) + 10 * age
    magnitude = 4.8 - 10 * np.log10(mass) - 0.03 * age * mass**3 + 0.4 * feh
    grid = scipy.interpolate.RegularGridInterpolator(
        axes, np.stack([teff, magnitude], axis=-1), bounds_error=False, fill_value=np.nan
    )
    observed = {"teff": (5900, 80), "G": (9.6, 0.02), "feh": (-0.1, 0.08), "parallax": (8.9, 0.1)}

    def lnlike(theta):
        mass, age, feh, distance = theta
        teff, MG = grid([mass, age, feh])[0]
        if np.isnan(teff):
            return -np.inf
        G = MG + 5 * np.log10(distance / 10)
        model = {"teff": teff, "G": G, "feh": feh, "parallax": 1000 / distance}
        return -0.5 * sum(((model[k] - x) / sd) ** 2 for k, (x, sd) in observed.items())

    theta = am.Uniform([0.7, 0.2, -0.6, 90], [1.4, 10, 0.4, 130])
    return am.Posterior(am.LogLikelihood(lnlike, theta=theta))


King = namedtuple("King", ["n0", "rc", "rt", "background"])


def king_profile_star_counts():
    edges = np.linspace(0, 20, 16)
    radii, areas = 0.5 * (edges[1:] + edges[:-1]), np.pi * np.diff(edges**2)

    def density(r, p):
        if r >= p.rt:
            return p.background
        inner = 1 / math.sqrt(1 + (r / p.rc) ** 2) - 1 / math.sqrt(1 + (p.rt / p.rc) ** 2)
        return p.n0 * inner**2 + p.background

    truth = [density(r, King(30, 2, 14, 0.3)) for r in radii]
    counts = np.random.default_rng(5).poisson(truth * areas)

    def loglike(theta):
        p = King(*theta)
        ll = 0
        for r, area, n in zip(radii, areas, counts, strict=True):
            mu = max(density(r, p) * area, 1e-12)
            ll += n * math.log(mu) - mu - math.lgamma(n + 1)
        return ll

    return am.Posterior(am.LogLikelihood(loglike, theta=am.Uniform([5, 0.5, 8, 0], [60, 5, 25, 1])))


def serkowski_law_with_rice_errors():
    rng = np.random.default_rng(6)
    wavelength, sigma = np.array([0.36, 0.44, 0.55, 0.64, 0.79, 1.25, 1.65, 2.2]), 0.15

    def serkowski(p_max, peak, K):
        return p_max * np.exp(-K * np.log(peak / wavelength) ** 2)

    p = np.hypot(rng.normal(serkowski(3, 0.55, 1.1), sigma), rng.normal(0, sigma, 8))

    def rice_by_row(p_max, peak, K):
        p0 = serkowski(p_max, peak, K)
        bessel = np.log(scipy.special.ive(0, p * p0 / sigma**2))
        return np.log(p / sigma**2) - (p - p0) ** 2 / (2 * sigma**2) + bessel

    priors = {"p_max": am.Uniform(0.5, 6), "peak": am.Uniform(0.3, 0.9), "K": am.Normal(1.1, 0.2)}
    return am.Posterior(am.LogLikelihood(rice_by_row, **priors))


CASES = [
    granulation_background,
    rotationally_split_modes,
    cluster_membership,
    isochrone_grid,
    king_profile_star_counts,
    serkowski_law_with_rice_errors,
]
