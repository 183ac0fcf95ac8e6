"""Spectral lines, spectral energy distributions and photon counts."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammaln, wofz
from scipy.stats import norm, poisson

import armillary as am

h, c, k_B = 6.62607e-27, 2.99792e10, 1.380649e-16


def gaussian(x, amplitude, centre, sigma):
    return amplitude * np.exp(-0.5 * ((x - centre) / sigma) ** 2)


def halpha_and_nitrogen():
    wave = np.linspace(6620, 6780, 150)

    def model(theta, wave):
        z, sigma_v, ha, nii, c0, c1 = theta
        lines = [(6562.8, ha), (6583.4, nii), (6548.0, nii / 3)]
        flux = c0 + c1 * (wave - np.median(wave))
        for rest, amplitude in lines:
            centre = rest * (1 + z)
            flux += gaussian(wave, amplitude, centre, centre * sigma_v / 3e5)
        return flux

    def log_prior(theta):
        z, sigma_v, ha, nii = theta[:4]
        if 0.015 < z < 0.025 and 20 < sigma_v < 400 and 0 < nii < 2 * ha:
            return 0.0
        return -np.inf

    def log_probability(theta, wave, flux, ivar):
        lp = log_prior(theta)
        if not np.isfinite(lp):
            return -np.inf
        good = ivar > 0
        return lp - 0.5 * np.sum((flux[good] - model(theta, wave)[good]) ** 2 * ivar[good])

    flux = np.random.default_rng(1).normal(model([0.02, 120, 8, 3, 1, 0], wave), 0.3)
    ivar = np.where(np.arange(150) % 37 == 5, 0, 1 / 0.09)
    theta = am.Uniform([0.018, 30, 1, 0, 0, -0.01], [0.022, 300, 15, 8, 2, 0.01])
    return am.Posterior(
        am.LogLikelihood(log_probability, theta=theta, wave=wave, flux=flux, ivar=ivar)
    )


def voigt_absorption():
    wave = np.linspace(1214.5, 1216.9, 120)
    lsf = gaussian(np.arange(-6, 7), 1, 0, 2.0)
    lsf /= lsf.sum()

    def transmission(wave, logN, b, v):
        lam0, f, gamma = 1215.67e-8, 0.4164, 6.265e8
        doppler = b * 1e5 / lam0
        x = (c / (wave * 1e-8) - c / lam0 * (1 - v * 1e5 / c)) / doppler
        H = wofz(x + 1j * gamma / (4 * np.pi * doppler)).real
        tau = 10**logN * 0.02654 * f * H / (np.sqrt(np.pi) * doppler)
        return 1 - np.convolve(1 - np.exp(-tau), lsf, mode="same")

    flux = np.random.default_rng(2).normal(transmission(wave, 13.8, 25, 10), 0.03)
    priors = {"logN": am.Uniform(12, 16), "b": am.Uniform(5, 60), "v": am.Normal(0, 30)}
    return am.Posterior(am.Gaussian(transmission, wave, flux, 0.03, **priors))


def template_velocity_dispersion():
    rng = np.random.default_rng(3)
    lnwave = np.linspace(np.log(5100), np.log(5300), 160)
    velscale = 3e5 * (lnwave[1] - lnwave[0])
    template = 1 - sum(gaussian(np.exp(lnwave), 0.5, line, 2) for line in (5167, 5184, 5270))
    galaxy = rng.normal(gaussian_filter1d(template, 2.5), 0.01)

    def lnlike(v, sigma, continuum):
        broadened = gaussian_filter1d(template, sigma / velscale)
        shifted = np.interp(lnwave, lnwave + v / 3e5, broadened)
        model = shifted * chebyshev.chebval(np.linspace(-1, 1, len(galaxy)), continuum)
        return -0.5 * np.sum(((galaxy - model)[10:-10] / 0.01) ** 2)

    term = am.LogLikelihood(
        lnlike,
        v=am.Uniform(-300, 300),
        sigma=am.Uniform(80, 350),
        continuum=am.Normal([1, 0, 0], 0.05),
    )
    return am.Posterior(term)


def greybody_with_upper_limits():
    microns = np.array([70, 100, 160, 250, 350, 500, 850, 1200.0])
    detected = np.array([False, True, True, True, True, True, False, False])

    def greybody(microns, logA, T, beta):
        nu = c / (microns * 1e-4)
        planck = 2 * h * nu**3 / c**2 / (np.exp(h * nu / (k_B * T)) - 1)
        return 10**logA * (1 - np.exp(-((nu / 3e12) ** beta))) * planck

    truth = greybody(microns, 12, 30, 1.8)
    error = 0.1 * truth + 0.5
    flux = np.where(detected, np.random.default_rng(4).normal(truth, error), truth + 3 * error)

    def loglike(theta):
        model = greybody(microns, *theta)
        ll = norm.logpdf(flux[detected], model[detected], error[detected]).sum()
        ll += norm.logcdf((flux[~detected] - model[~detected]) / error[~detected]).sum()
        return ll

    return am.Posterior(am.LogLikelihood(loglike, theta=am.Uniform([11, 15, 1], [12.5, 45, 2.5])))


def photometric_redshift():
    rest = np.geomspace(900, 12000, 150)
    templates = np.array(
        [(rest / 5000) ** s * (1 + 0.8 * np.tanh((rest - 4000) / 150)) for s in (-1, 0, 1)]
    )
    wave = np.linspace(3200, 10500, 120)
    filters = {
        b: gaussian(wave, 1, mid, 400)
        for b, mid in zip("ugriz", range(3800, 9900, 1400), strict=True)
    }

    def magnitudes(z, Av, weights):
        sed = np.dot(weights, templates) * 10 ** (-0.4 * Av * (rest / 5500) ** -0.7)
        observed = np.interp(wave, rest * (1 + z), sed, left=0, right=0)
        mags = np.empty(len(filters))
        for i, response in enumerate(filters.values()):
            flux = np.trapezoid(observed * response * wave, wave) / np.trapezoid(
                response * wave, wave
            )
            mags[i] = 22 - 2.5 * np.log10(flux)
        return mags

    def lnlike(z, Av, weights, mags):
        return -0.5 * np.linalg.norm((mags - magnitudes(z, Av, weights)) / 0.05) ** 2

    term = am.LogLikelihood(
        lnlike,
        z=am.Uniform(0, 1.5),
        Av=am.Uniform(0, 2),
        weights=am.LogUniform(0.01, 10, shape=3),
        mags=np.random.default_rng(5).normal(magnitudes(0.5, 0.4, [1, 0.5, 0.2]), 0.05),
    )
    return am.Posterior(term)


def xray_spectrum_through_response():
    edges = np.geomspace(0.4, 10, 61)
    E, dE = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)
    rmf = gaussian(np.linspace(0.5, 9, 40)[:, None], 1, E, 0.25)
    rmf /= rmf.sum(axis=0)
    arf, exposure, background = 400 * np.exp(-(np.log(E / 1.5) ** 2)), 2e4, np.full(40, 0.8)

    def predicted_counts(nH, index, log_norm, line):
        photons = 10**log_norm * E**-index + line * norm.pdf(E, 6.4, 0.2)
        photons *= np.exp(-nH * 2.0 * E ** (-8 / 3))
        return rmf.dot(photons * arf * dE) * exposure + background

    counts = np.random.default_rng(6).poisson(predicted_counts(0.3, 1.8, -4, 5e-6))

    def cash(params):
        mu = np.clip(predicted_counts(*params), 1e-10, None)
        return np.sum(counts * np.log(mu) - mu - gammaln(counts + 1))

    params = am.Uniform([0, 1, -5, 0], [2, 3, -3, 2e-5])
    return am.Posterior(am.LogLikelihood(cash, params=params))


def gamma_ray_burst_band_function():
    edges = np.geomspace(10, 5000, 25)

    def band(energy, A, alpha, beta, Epeak):
        E0 = Epeak / (2 + alpha)
        E_break = (alpha - beta) * E0
        low = energy < E_break
        out = np.zeros_like(energy)
        out[low] = A * (energy[low] / 100) ** alpha * np.exp(-energy[low] / E0)
        out[~low] = (
            A
            * (E_break / 100) ** (alpha - beta)
            * np.exp(beta - alpha)
            * (energy[~low] / 100) ** beta
        )
        return out

    def expected(**pars):
        lo, hi = edges[:-1], edges[1:]
        simpson = band(lo, **pars) + 4 * band((lo + hi) / 2, **pars) + band(hi, **pars)
        return 300 * (hi - lo) / 6 * simpson + 5

    counts = np.random.default_rng(7).poisson(expected(A=0.02, alpha=-0.9, beta=-2.4, Epeak=300))

    def log_likelihood(**pars):
        return poisson.logpmf(counts, expected(**pars)).sum()

    term = am.LogLikelihood(
        log_likelihood,
        A=am.LogUniform(0.005, 0.1),
        alpha=am.Uniform(-1.5, 0),
        beta=am.Uniform(-4, -2),
        Epeak=am.LogUniform(50, 1000),
    )
    return am.Posterior(term)


CASES = [
    halpha_and_nitrogen,
    voigt_absorption,
    template_velocity_dispersion,
    greybody_with_upper_limits,
    photometric_redshift,
    xray_spectrum_through_response,
    gamma_ray_burst_band_function,
]
