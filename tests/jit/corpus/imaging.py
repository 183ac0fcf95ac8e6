"""Images, lenses and interferometers."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import erf, j0, j1

import armillary as am

MAS = np.radians(1e-3 / 3600)


def moffat_star():
    def moffat(shape, x0, y0, flux, fwhm, beta, sky):
        y, x = np.indices(shape)
        alpha = fwhm / (2 * np.sqrt(2 ** (1 / beta) - 1))
        r2 = (x - x0) ** 2 + (y - y0) ** 2
        return sky + flux * (beta - 1) / (np.pi * alpha**2) * (1 + r2 / alpha**2) ** (-beta)

    def lnlike(theta, image, gain=2.0, read_noise=5.0):
        model = moffat(image.shape, *theta)
        variance = model / gain + (read_noise / gain) ** 2
        return -0.5 * np.sum((image - model) ** 2 / variance + np.log(variance))

    image = np.random.default_rng(1).poisson(moffat((13, 15), 7.2, 6.1, 5e3, 3, 2.5, 40))
    theta = am.Uniform([5, 4, 1e3, 1.5, 1.5, 20], [9, 8, 1e4, 5, 5, 60])
    return am.Posterior(am.LogLikelihood(lnlike, theta=theta, image=image))


def crowded_field():
    edges = np.arange(13) - 0.5

    def render(stars, sigma, sky):
        image = np.full((12, 12), sky)
        for x, y, log_flux in stars.reshape(-1, 3):
            px = np.diff(0.5 * erf((edges - x) / (np.sqrt(2) * sigma)))
            py = np.diff(0.5 * erf((edges - y) / (np.sqrt(2) * sigma)))
            image += 10**log_flux * py[:, None] * px[None, :]
        return image

    truth = np.array([3, 4, 3, 6, 6.5, 2.7, 8, 3, 2.5])
    counts = np.random.default_rng(2).poisson(render(truth, 1.1, 10.0))

    def loglike(theta):
        model = render(theta[2:], theta[0], theta[1])
        return (counts * np.log(model) - model).sum()

    theta = am.Uniform([0.7, 5, *(truth - 1)], [2, 20, *(truth + 1)])
    return am.Posterior(am.LogLikelihood(loglike, theta=theta))


def sersic_galaxy():
    X, Y = np.meshgrid(np.arange(20.0), np.arange(20.0))
    psf = np.exp(-((X[:7, :7] - 3) ** 2 + (Y[:7, :7] - 3) ** 2) / 3)
    psf /= psf.sum()
    mask = np.hypot(X - 16, Y - 3) < 2

    def sersic(x0, y0, Ie, Re, n, q, pa):
        bn = 2 * n - 1 / 3 + 4 / (405 * n)
        cos, sin = np.cos(np.deg2rad(pa)), np.sin(np.deg2rad(pa))
        major = (X - x0) * cos + (Y - y0) * sin
        minor = -(X - x0) * sin + (Y - y0) * cos
        R = np.sqrt(major**2 + (minor / q) ** 2)
        return fftconvolve(Ie * np.exp(-bn * ((R / Re) ** (1 / n) - 1)), psf, mode="same")

    image = np.random.default_rng(3).normal(sersic(9.6, 10.2, 5, 4, 2, 0.6, 30), 0.5)

    def log_likelihood(theta):
        chi = (image - sersic(*theta)) / 0.5
        chi[mask] = 0
        return -0.5 * np.sum(chi**2)

    theta = am.Uniform([8, 8, 1, 2, 0.5, 0.2, 0], [12, 12, 10, 8, 4, 1, 180])
    return am.Posterior(am.LogLikelihood(log_likelihood, theta=theta))


def einstein_ring():
    y, x = np.mgrid[-2:2:16j, -2:2:16j]
    psf = np.exp(-(x**2 + y**2) / (2 * 0.2**2))
    psf_ft = np.fft.rfft2(np.fft.ifftshift(psf / psf.sum()))

    def deflection(x, y, theta_E, q, phi):
        z = (x + 1j * y) * np.exp(-1j * phi)
        psi, e = np.sqrt(q**2 * z.real**2 + z.imag**2), np.sqrt(1 - q**2)
        alpha = np.arctan(e * z.real / psi) + 1j * np.arctanh(e * z.imag / psi)
        alpha *= theta_E * np.sqrt(q) / e * np.exp(1j * phi)
        return alpha.real, alpha.imag

    def lensed(lens, shear, source):
        ax, ay = deflection(x, y, *lens)
        g1, g2 = shear
        bx, by = x - ax - g1 * x - g2 * y, y - ay - g2 * x + g1 * y
        light = source[3] * np.exp(-np.hypot(bx - source[0], by - source[1]) / source[2])
        return np.fft.irfft2(np.fft.rfft2(light) * psf_ft, s=light.shape)

    def loglike(lens, shear, source, image):
        return -0.5 * np.sum((image - lensed(lens, shear, source)) ** 2 / 0.1**2)

    truth = lensed([1.2, 0.7, 0.5], [0.02, 0], [0.1, 0, 0.2, 5])
    term = am.LogLikelihood(
        loglike,
        lens=am.Uniform([0.8, 0.4, 0], [1.6, 0.98, np.pi]),
        shear=am.Normal(0, 0.05, shape=2),
        source=am.Uniform([-0.3, -0.3, 0.1, 1], [0.3, 0.3, 0.5, 10]),
        image=np.random.default_rng(4).normal(truth, 0.1),
    )
    return am.Posterior(term)


def protoplanetary_disc_visibilities():
    rng = np.random.default_rng(5)
    u, v = rng.normal(0, 4e5, (2, 60))
    r = np.linspace(1, 600, 50) * MAS

    def visibilities(flux, r0, width, inc, pa, dx, dy):
        up = (u * np.cos(pa) - v * np.sin(pa)) * np.cos(inc)
        vp = u * np.sin(pa) + v * np.cos(pa)
        rho = np.sqrt(up**2 + vp**2)
        profile = np.exp(-0.5 * ((r / MAS - r0) / width) ** 2) * r
        V = flux * j0(2 * np.pi * np.outer(rho, r)) @ profile / np.sum(profile)
        return V * np.exp(2j * np.pi * (u * dx + v * dy) * MAS)

    vis = visibilities(0.1, 250, 50, 0.7, 1, 5, -5) + [0.003, 0.003j] @ rng.normal(size=(2, 60))

    def lnpost(p, vis, weights):
        return -0.5 * np.sum(weights * np.abs(vis - visibilities(*p)) ** 2)

    p = am.Uniform([0, 100, 20, 0, 0, -30, -30], [0.3, 400, 100, 1.3, np.pi, 30, 30])
    return am.Posterior(am.LogLikelihood(lnpost, p=p, vis=vis, weights=np.full(60, 0.003**-2)))


def binary_closure_phases():
    rng = np.random.default_rng(6)
    stations = rng.uniform(-60, 60, (4, 2))
    pairs = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
    triangles = np.array([(0, 3, 1), (0, 4, 2), (1, 5, 2)])
    baselines = np.array([stations[j] - stations[i] for i, j in pairs])
    uv = baselines[:, None, :] / np.linspace(2.0e-6, 2.4e-6, 5)[None, :, None]

    def observables(dra, ddec, ratio, diameter):
        x = np.pi * diameter * MAS * np.linalg.norm(uv, axis=-1)
        companion = ratio * np.exp(-2j * np.pi * MAS * (uv @ np.array([dra, ddec])))
        V = (2 * j1(x) / x + companion) / (1 + ratio)
        bispectrum = V[triangles[:, 0]] * V[triangles[:, 1]] * V[triangles[:, 2]].conj()
        return abs(V) ** 2, np.angle(bispectrum, deg=True)

    v2, cp = observables(4, -3, 0.1, 1.5)
    v2, cp = rng.normal(v2, 0.02), rng.normal(cp, 1)

    def loglike(theta):
        model_v2, model_cp = observables(*theta)
        wrapped = np.rad2deg(np.angle(np.exp(1j * np.deg2rad(cp - model_cp))))
        return -0.5 * np.sum(np.hstack([(v2 - model_v2).ravel() / 0.02, wrapped.ravel()]) ** 2)

    theta = am.Uniform([-10, -10, 0, 0.5], [10, 10, 0.5, 3])
    return am.Posterior(am.LogLikelihood(loglike, theta=theta))


CASES = [
    moffat_star,
    crowded_field,
    sersic_galaxy,
    einstein_ring,
    protoplanetary_disc_visibilities,
    binary_closure_phases,
]
