"""Light curves: Gaussian processes, random walks, flares and pulsations."""

import math

import numpy as np
import scipy.linalg
import scipy.stats
from scipy.spatial.distance import cdist

import armillary as am


def quasi_periodic_gp():
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(0, 40, 35))

    def kernel(t1, t2, amp, length, gamma, period):
        tau = t1[:, None] - t2[None, :]
        periodic = gamma * np.sin(np.pi * tau / period) ** 2
        return amp**2 * np.exp(-(tau**2) / (2 * length**2) - periodic)

    def gp_loglike(log_params, t, y, yerr):
        K = kernel(t, t, *np.exp(log_params))
        K[np.diag_indices_from(K)] += yerr**2
        try:
            factor = scipy.linalg.cho_factor(K, lower=True)
        except np.linalg.LinAlgError:
            return -np.inf
        alpha = scipy.linalg.cho_solve(factor, y)
        logdet = 2 * np.sum(np.log(np.diag(factor[0])))
        return -0.5 * (y @ alpha + logdet + len(y) * np.log(2 * np.pi))

    y, yerr = np.sin(t) + rng.normal(0, 0.2, 35), np.full(35, 0.2)
    prior = am.Uniform([-2, 1, -2, 1], [1, 4, 2, 2.5])
    return am.Posterior(am.LogLikelihood(gp_loglike, log_params=prior, t=t, y=y, yerr=yerr))


def matern_gp_by_scipy_stats():
    rng = np.random.default_rng(2)
    t = np.sort(rng.uniform(0, 10, 25))
    y = 0.3 * t + np.cos(2 * t) + rng.normal(0, 0.2, 25)

    def log_likelihood(slope, offset, sigma, rho, white):
        r = np.sqrt(3) * cdist(t.reshape(-1, 1) / rho, t.reshape(-1, 1) / rho)
        cov = sigma**2 * (1 + r) * np.exp(-r) + white**2 * np.eye(len(t))
        return scipy.stats.multivariate_normal.logpdf(y, mean=slope * t + offset, cov=cov)

    priors = {key: am.LogUniform(0.1, 3) for key in ("sigma", "rho", "white")}
    return am.Posterior(
        am.LogLikelihood(log_likelihood, slope=am.Normal(0, 1), offset=am.Normal(0, 1), **priors)
    )


def damped_random_walk_filter():
    rng = np.random.default_rng(3)
    t = np.sort(rng.uniform(0, 2000, 60))
    mag, err = 19 + np.cumsum(rng.normal(0, 0.04, 60)), rng.uniform(0.02, 0.04, 60)

    def drw_lnlike(theta, t, mag, err):
        mean, sigma, tau = theta[0], 10 ** theta[1], 10 ** theta[2]
        x, P = 0.0, sigma**2
        lnL = 0.0
        for i in range(len(t)):
            if i > 0:
                a = math.exp(-(t[i] - t[i - 1]) / tau)
                x = a * x
                P = a * a * P + sigma**2 * (1 - a * a)
            S = P + err[i] ** 2
            innovation = mag[i] - mean - x
            lnL -= 0.5 * (math.log(2 * math.pi * S) + innovation**2 / S)
            x += P / S * innovation
            P *= 1 - P / S
        return lnL

    theta = am.Uniform([18, -2, 1], [20, 0, 3.5])
    return am.Posterior(am.LogLikelihood(drw_lnlike, theta=theta, t=t, mag=mag, err=err))


def reverberation_lag():
    rng = np.random.default_rng(4)
    tc, tl = np.sort(rng.uniform(0, 200, 20)), np.sort(rng.uniform(0, 200, 15))
    y = np.r_[np.sin(tc / 20), 0.7 * np.sin((tl - 15) / 20)] + rng.normal(0, 0.1, 35)

    def lnlike(theta):
        sigma, tau, lag, scale = theta

        def drw(a, b):
            return sigma**2 * np.exp(-np.abs(np.subtract.outer(a, b)) / tau)

        cross = scale * drw(tc, tl - lag)
        C = np.block([[drw(tc, tc), cross], [cross.T, scale**2 * drw(tl, tl)]])
        C = C + np.diag(np.full(35, 0.1**2))
        sign, logdet = np.linalg.slogdet(C)
        if sign <= 0:
            return -np.inf
        return -0.5 * y.dot(np.linalg.inv(C)).dot(y) - 0.5 * logdet

    return am.Posterior(
        am.LogLikelihood(lnlike, theta=am.Uniform([0.1, 10, 0, 0.1], [2, 200, 50, 2]))
    )


def stellar_flare_with_outliers():
    rng = np.random.default_rng(5)
    t = np.linspace(0, 3, 100)

    def flare(t, tpeak, fwhm, amplitude):
        x = (t - tpeak) / fwhm
        return amplitude * np.piecewise(
            x,
            [(x > -1) & (x <= 0), x > 0],
            [
                lambda x: 1 + 1.941 * x - 0.175 * x**2 - 2.246 * x**3 - 1.125 * x**4,
                lambda x: 0.689 * np.exp(-1.6 * x) + 0.303 * np.exp(-0.2783 * x),
            ],
        )

    flux = flare(t, 1, 0.2, 0.5) + 0.02 * rng.standard_t(4, t.size)

    def loglike(theta):
        *shape, scale, dof = theta
        return np.sum(scipy.stats.t.logpdf(flux - flare(t, *shape), df=dof, scale=scale))

    theta = am.Uniform([0.8, 0.05, 0.1, 0.005, 2], [1.2, 0.5, 1, 0.1, 20])
    return am.Posterior(am.LogLikelihood(loglike, theta=theta))


def cepheid_fourier_series():
    rng = np.random.default_rng(6)
    t = np.sort(rng.uniform(0, 100, 70))
    mag = 12 + 0.4 * np.sin(2 * np.pi * t / 5.37) + rng.normal(0, 0.03, 70)
    mag[[4, 31]] = np.nan

    def loglike(period, mean, a, b, t, mag):
        phase = (t / period) % 1
        k = np.arange(1, len(a) + 1)
        angle = 2 * np.pi * np.outer(phase, k)
        model = mean + np.cos(angle) @ a + np.sin(angle) @ b
        return -0.5 * np.nansum(np.square((mag - model) / 0.03))

    a, b = am.Normal(0, 0.3, shape=4), am.Normal(0, 0.3, shape=4)
    period, mean = am.Uniform(5.3, 5.45), am.Normal(12, 1)
    return am.Posterior(am.LogLikelihood(loglike, period=period, mean=mean, a=a, b=b, t=t, mag=mag))


class BazinLikelihood(am.Likelihood):
    """A supernova in three bands, which share their time scales."""

    def __init__(self, table, source):
        super().__init__(source, data=table)
        self.source = source

    def log_likelihood(self, values):
        p, table = values[self.source], self.data
        amplitudes = {"g": p.A_g, "r": p.A_r, "i": p.A_i}
        chi2 = 0
        for band in np.unique(table["band"]):
            use = table["band"] == band
            dt = table["mjd"][use] - p.t0
            model = amplitudes[band] * np.exp(-dt / p.fall) / (1 + np.exp(-dt / p.rise))
            error = np.hypot(table["error"][use], 0.03 * model)
            chi2 += np.sum(((table["flux"][use] - model) / error) ** 2 + 2 * np.log(error))
        return -0.5 * chi2


def multiband_supernova():
    rng = np.random.default_rng(7)
    mjd = np.sort(rng.uniform(-15, 60, 45))
    flux = rng.normal(100 * np.exp(-mjd / 25) / (1 + np.exp(-mjd / 3)), 3)
    table = {"mjd": mjd, "band": rng.choice(list("gri"), 45), "flux": flux, "error": np.full(45, 3)}
    amplitudes = {f"A_{band}": am.LogUniform(30, 300) for band in "gri"}
    source = am.Model(
        "sn", t0=am.Normal(0, 3), rise=am.Uniform(1, 10), fall=am.Uniform(10, 60), **amplitudes
    )
    return am.Posterior(BazinLikelihood(table, source))


CASES = [
    quasi_periodic_gp,
    matern_gp_by_scipy_stats,
    damped_random_walk_filter,
    reverberation_lag,
    stellar_flare_with_outliers,
    cepheid_fourier_series,
    multiband_supernova,
]
