"""Scaling relations, rotation curves, haloes and chemical evolution."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.integrate import odeint

import armillary as am

G = 4.30091e-6  # kpc (km/s)^2 / Msun

RNG = np.random.default_rng(0)
X = np.sort(RNG.uniform(0, 10, 40))
YERR = RNG.uniform(0.1, 0.6, 40)
Y = RNG.normal(4.3 - 0.96 * X, YERR) + 5 * RNG.normal(size=40) * (RNG.random(40) < 0.15)


def lnlike_with_outliers(p):
    m, b, Q, M, lnV = p
    if not 0 < Q < 1:
        return -np.inf
    foreground = -0.5 * (((m * X + b - Y) / YERR) ** 2 + 2 * np.log(YERR))
    var = np.exp(lnV) + YERR**2
    background = -0.5 * ((M - Y) ** 2 / var + np.log(var))
    return np.sum(np.logaddexp(foreground + np.log(Q), background + np.log(1 - Q)))


def line_with_outliers():
    p = am.Uniform([-2, 0, 0, -5, -2], [0, 8, 1, 5, 5])
    return am.Posterior(am.LogLikelihood(lnlike_with_outliers, p=p))


def tully_fisher_with_errors_in_both():
    rng = np.random.default_rng(2)
    logv = rng.normal(0, 0.2, 25)
    points = np.column_stack([logv, 3.8 * logv + 0.2]) + rng.normal(0, [0.03, 0.12], (25, 2))
    covariances = [np.array([[0.03**2, r * 0.003], [r * 0.003, 0.01]]) for r in rng.random(25)]

    def loglike(theta):
        angle, b_perp, log_scatter = theta
        normal = np.array([-np.sin(angle), np.cos(angle)])
        total = 0
        for point, S in zip(points, covariances, strict=True):
            delta = normal.dot(point) - b_perp
            sigma2 = normal.dot(S).dot(normal) + np.exp(2 * log_scatter)
            total -= 0.5 * np.log(sigma2) + 0.5 * delta**2 / sigma2
        return total

    return am.Posterior(am.LogLikelihood(loglike, theta=am.Uniform([1, -1, -6], [1.5, 1, -1])))


@dataclass
class NFW:
    M200: float
    c: float

    def __post_init__(self):
        self.r200 = (3 * self.M200 / (4 * np.pi * 200 * 136.0)) ** (1 / 3)
        self.rs = self.r200 / self.c

    @staticmethod
    def m(x):
        return np.log(1 + x) - x / (1 + x)

    def mass(self, r):
        return self.M200 * self.m(r / self.rs) / self.m(self.c)

    def mean_minus_local_density(self, R):
        x = np.atleast_1d(R / self.rs)
        F = np.ones_like(x)
        inner, outer = np.where(x < 1), np.where(x > 1)
        F[inner] = np.arccosh(1 / x[inner]) / np.sqrt(1 - x[inner] ** 2)
        F[outer] = np.arccos(1 / x[outer]) / np.sqrt(x[outer] ** 2 - 1)
        scale = self.M200 / (2 * np.pi * self.rs**2 * self.m(self.c))
        return scale * (2 * (np.log(x / 2) + F) / x**2 - (1 - F) / (x**2 - 1))


def rotation_curve():
    r = np.linspace(0.5, 25, 30)

    def v_circ(r, log_Md, Rd, log_M200, c):
        y = r / (2 * Rd)
        bessel = special.i0(y) * special.k0(y) - special.i1(y) * special.k1(y)
        disc = 2 * G * 10**log_Md / Rd * y**2 * bessel
        return np.sqrt(disc + G * NFW(10**log_M200, c).mass(r) / r)

    v = np.random.default_rng(3).normal(v_circ(r, 10.6, 3, 12, 9), 6)
    priors = {
        "log_Md": am.Uniform(9.5, 11.5),
        "Rd": am.Uniform(1, 6),
        "log_M200": am.Uniform(11, 13),
        "c": am.LogNormal(2.2, 0.3),
    }
    return am.Posterior(am.Gaussian(v_circ, r, v, 6.0, **priors))


def cluster_weak_lensing():
    R = np.geomspace(150, 3000, 14)
    truth = NFW(6e14, 4).mean_minus_local_density(R) / 3e9
    shear = np.random.default_rng(4).normal(truth, 0.006)

    def log_likelihood(theta):
        halo = NFW(M200=10 ** theta[0], c=theta[1])
        return -0.5 * sum((shear - halo.mean_minus_local_density(R) / 3e9) ** 2 / 0.006**2)

    return am.Posterior(am.LogLikelihood(log_likelihood, theta=am.Uniform([14, 2], [15.5, 8])))


def dwarf_spheroidal_jeans():
    rng = np.random.default_rng(5)
    R, v, verr = rng.uniform(0.03, 0.8, 50), rng.normal(110, 9, 50), rng.uniform(1, 3, 50)
    r = np.logspace(-2, 1.5, 80)

    def sigma_los2(R, log_rho, log_rs, beta, a=0.25):
        rs = 10**log_rs
        mass = 4 * np.pi * 10**log_rho * rs**3 * NFW.m(r / rs)
        integrand = (1 + r**2 / a**2) ** -2.5 * G * mass * r ** (2 * beta - 2)
        pressure = np.cumsum((integrand * np.gradient(r))[::-1])[::-1] * r ** (-2 * beta)
        z = np.linspace(0, 3, 40)
        radius = np.sqrt(R[:, None] ** 2 + z**2)
        along = np.exp(np.interp(np.log(radius), np.log(r), np.log(pressure)))
        along *= 1 - beta * (R[:, None] / radius) ** 2
        return 2 * np.trapezoid(along, z, axis=1) / (4 * a / 3 * (1 + R**2 / a**2) ** -2)

    def lnL(theta):
        s2 = sigma_los2(R, *theta[1:]) + verr**2
        if np.isnan(s2).any() or (s2 <= 0).any():
            return -1e30
        return -0.5 * np.sum((v - theta[0]) ** 2 / s2 + np.log(2 * np.pi * s2))

    theta = am.Uniform([100, 6.5, -0.7, -1], [120, 8.5, 0.5, 0.5])
    return am.Posterior(am.LogLikelihood(lnL, theta=theta))


def chemical_evolution():
    ages = np.linspace(0, 12, 20)

    def derivatives(state, t, efficiency, outflow, infall_time):
        gas, metals = state
        sfr = efficiency * gas
        sink = (0.6 + outflow) * sfr
        return [np.exp(-t / infall_time) - sink, 0.015 * sfr - sink * metals / gas]

    def metallicity(theta):
        solution = odeint(derivatives, [0.1, 1e-5], ages, args=tuple(theta))
        return np.log10(solution[:, 1] / solution[:, 0] / 0.014)

    feh = np.random.default_rng(6).normal(metallicity([0.4, 0.8, 5]), 0.08)

    def lnlike(theta):
        return -0.5 * np.sum((feh - metallicity(theta)) ** 2 / 0.08**2)

    return am.Posterior(am.LogLikelihood(lnlike, theta=am.Uniform([0.1, 0, 2], [1, 3, 10])))


CASES = [
    line_with_outliers,
    tully_fisher_with_errors_in_both,
    rotation_curve,
    cluster_weak_lensing,
    dwarf_spheroidal_jeans,
    chemical_evolution,
]
