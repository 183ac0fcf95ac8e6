"""Luminosity and mass functions, selection effects and hierarchies."""

import numpy as np
import scipy.special as sp
from scipy import stats

import armillary as am


def schechter_function():
    rng = np.random.default_rng(1)
    M = -21 - 2.5 * np.log10(rng.gamma(0.6, 1, 200))
    M = M[M < -18]

    def schechter(M, log_phi, M_star, alpha):
        x = 10 ** (0.4 * (M_star - M))
        return 0.4 * np.log(10) * 10**log_phi * x ** (alpha + 1) * np.exp(-x)

    def lnlike(theta, M, volume):
        log_phi, M_star, alpha = theta
        x_min = 10 ** (0.4 * (M_star + 18))
        expected = volume * 10**log_phi * sp.gamma(alpha + 1) * sp.gammaincc(alpha + 1, x_min)
        return np.log(volume * schechter(M, *theta)).sum() - expected

    theta = am.Uniform([-3, -22, -0.95], [-1, -20, 0])
    return am.Posterior(am.LogLikelihood(lnlike, theta=theta, M=M, volume=1e4))


def broken_power_law_imf():
    masses = np.clip(np.random.default_rng(2).lognormal(-1, 0.8, 150), 0.09, 7.9)

    def integral(alpha, lo, hi):
        if np.isclose(alpha, 1.0):
            return np.log(hi / lo)
        return (hi ** (1 - alpha) - lo ** (1 - alpha)) / (1 - alpha)

    def log_likelihood(theta, m, m_min=0.08, m_max=8.0):
        a1, a2, m_break = theta
        join = m_break ** (a2 - a1)
        total = integral(a1, m_min, m_break) + join * integral(a2, m_break, m_max)
        pdf = np.where(m < m_break, m**-a1, join * m**-a2) / total
        if np.any(pdf <= 0):
            return -np.inf
        return np.sum(np.log(pdf))

    theta = am.Uniform([-1, 1.5, 0.2], [2, 3.5, 1])
    return am.Posterior(am.LogLikelihood(log_likelihood, theta=theta, m=masses))


def black_hole_masses_with_selection():
    rng = np.random.default_rng(3)
    centres = rng.uniform(10, 45, (12, 1))
    samples = {"m1": rng.normal(centres, 2, (12, 40)), "q": rng.uniform(0.5, 1, (12, 40))}
    samples["prior"] = samples["m1"] / 500
    found = {"m1": rng.uniform(5, 90, 300), "q": rng.uniform(0.2, 1, 300)}
    found["prior"] = np.full(300, 1 / 68)

    def powerlaw(x, index, low, high):
        norm = (1 + index) / (high ** (1 + index) - low ** (1 + index))
        return norm * np.power(x, index) * ((x >= low) & (x <= high))

    def weights(data, alpha, beta, mmax, lam, mu, sigma):
        peak = stats.truncnorm.pdf(data["m1"], (3 - mu) / sigma, (100 - mu) / sigma, mu, sigma)
        p_m1 = (1 - lam) * powerlaw(data["m1"], -alpha, 3, mmax) + lam * peak
        return p_m1 * powerlaw(data["q"], beta, 0.1, 1) / data["prior"]

    def log_likelihood(theta):
        per_event = np.mean(weights(samples, *theta), axis=-1)
        w = weights(found, *theta)
        xi = w.sum() / 3000
        n_effective = w.sum() ** 2 / (w**2).sum()
        if n_effective < 2 * len(per_event):
            return -np.inf
        return np.nan_to_num(np.sum(np.log(per_event)) - len(per_event) * np.log(xi))

    theta = am.Uniform([1.1, 0, 55, 0.05, 25, 3], [2.5, 3, 90, 0.5, 40, 10])
    return am.Posterior(am.LogLikelihood(log_likelihood, theta=theta))


def planet_occurrence_on_a_grid():
    rng = np.random.default_rng(4)
    period_edges, radius_edges = np.geomspace(1, 100, 5), np.geomspace(1, 8, 4)
    period, radius = 10 ** rng.uniform(0, 2, 60), 2 ** rng.uniform(0, 3, 60)
    completeness = np.outer([0.1, 0.05, 0.02, 0.008], [0.4, 0.8, 1.0])

    def lnlike(ln_rate, smoothness):
        i = np.digitize(period, period_edges) - 1
        j = np.digitize(radius, radius_edges) - 1
        expected = 3000 * completeness * np.exp(ln_rate)
        ll = np.sum(np.log(expected[i, j])) - expected.sum()
        steps = np.concatenate([np.diff(ln_rate, axis=0).ravel(), np.diff(ln_rate, axis=1).ravel()])
        return ll - 0.5 * np.sum(steps**2) / smoothness**2 - steps.size * np.log(smoothness)

    ln_rate = am.Uniform(-6, 0, shape=(4, 3))
    return am.Posterior(am.LogLikelihood(lnlike, ln_rate=ln_rate, smoothness=am.LogNormal(0, 0.5)))


def eccentricities_by_importance_sampling():
    rng = np.random.default_rng(5)
    chains = [rng.beta(2, rng.uniform(4, 20), rng.integers(20, 40)) for _ in range(10)]

    def loglike(log_a, log_b):
        population = stats.beta(np.exp(log_a), np.exp(log_b))
        return sum(sp.logsumexp(population.logpdf(e)) - np.log(len(e)) for e in chains)

    return am.Posterior(am.LogLikelihood(loglike, log_a=am.Uniform(-2, 2), log_b=am.Uniform(-1, 3)))


def distance_ladder():
    rng = np.random.default_rng(6)
    host, logP = rng.integers(0, 6, 70), rng.uniform(0.6, 1.8, 70)
    true_mu = rng.uniform(29, 32, 6)
    cepheids = np.rec.fromarrays(
        [host, logP, rng.normal(true_mu[host] - 5.9 - 3.3 * (logP - 1), 0.2)], names="host,logP,m"
    )
    sn_mag = rng.normal(true_mu - 19.25, 0.1)

    def ln_normal(x, mean, sd):
        return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - 0.5 * np.log(2 * np.pi)

    def loglike(mu, M_W, slope, scatter, M_B, H0):
        predicted = mu[cepheids["host"]] + M_W + slope * (cepheids["logP"] - 1)
        terms = [
            ln_normal(cepheids["m"], predicted, np.sqrt(0.15**2 + scatter**2)).sum(),
            ln_normal(sn_mag, mu + M_B, 0.1).sum(),
            ln_normal(true_mu[0], mu[0], 0.03),
            ln_normal(0.714, np.log10(H0) - 0.2 * M_B - 5, 0.002),
        ]
        return np.sum(terms)

    term = am.LogLikelihood(
        loglike,
        mu=am.Uniform(28, 33, shape=6),
        M_W=am.Normal(-6, 0.5),
        slope=am.Normal(-3, 0.5),
        scatter=am.LogUniform(0.01, 0.5),
        M_B=am.Normal(-19, 0.5),
        H0=am.Uniform(60, 85),
    )
    return am.Posterior(term)


def binary_fraction():
    rng = np.random.default_rng(7)
    mass, n_stars = np.geomspace(0.2, 10, 12), rng.integers(15, 80, 12)
    n_binaries = rng.binomial(n_stars, 0.8 * sp.expit(0.9 * np.log(mass)))

    def loglike(theta):
        fraction = sp.expit(theta[0] + theta[1] * np.log(mass))
        return stats.binom.logpmf(n_binaries, n_stars, fraction * theta[2]).sum()

    return am.Posterior(am.LogLikelihood(loglike, theta=am.Uniform([-3, -2, 0.5], [3, 2, 1])))


CASES = [
    schechter_function,
    broken_power_law_imf,
    black_hole_masses_with_selection,
    planet_occurrence_on_a_grid,
    eccentricities_by_importance_sampling,
    distance_ladder,
    binary_fraction,
]
