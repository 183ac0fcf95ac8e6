"""Gravitational waves, pulsars and radio bursts."""

import numpy as np
import scipy.linalg as sl
from scipy import signal, special

import armillary as am

MSUN_S, YEAR = 4.925491e-6, 3.15576e7


class Interferometer:
    def __init__(self, f_plus, f_cross, delay, rng):
        self.f_plus, self.f_cross, self.delay = f_plus, f_cross, delay
        self.frequencies = np.arange(0, 256, 1.0)
        self.mask = self.frequencies >= 20
        self.psd = 1e-46 * (1 + (40 / np.maximum(self.frequencies, 1)) ** 4)
        self.strain = np.sqrt(self.psd / 4) * (rng.normal(size=256) + 1j * rng.normal(size=256))

    def response(self, polarisations, time):
        h = self.f_plus * polarisations["plus"] + self.f_cross * polarisations["cross"]
        return h * np.exp(-2j * np.pi * self.frequencies * (time + self.delay))

    def inner(self, a, b):
        return 4 * np.sum(np.conj(a[self.mask]) * b[self.mask] / self.psd[self.mask])


def inspiral(frequencies, chirp_mass, q, distance, cos_iota, **ignored):
    eta = q / (1 + q) ** 2
    total = chirp_mass * eta**-0.6 * MSUN_S
    f = frequencies[1:]
    v = np.cbrt(np.pi * total * f)
    psi = 3 / (128 * eta * v**5) * (1 + (3715 / 756 + 55 / 9 * eta) * v**2 - 16 * np.pi * v**3)
    amplitude = 0.2128 * (chirp_mass * MSUN_S) ** (5 / 6) / (distance * 1.029e14)
    h = np.zeros(len(frequencies), dtype=complex)
    h[1:] = amplitude * f ** (-7 / 6) * np.exp(-1j * psi)
    return {"plus": h * (1 + cos_iota**2) / 2, "cross": -1j * cos_iota * h}


def inspiral_marginalised_over_phase():
    rng = np.random.default_rng(1)
    detectors = [Interferometer(0.6, 0.4, 0, rng), Interferometer(-0.5, -0.5, 0.007, rng)]
    for ifo in detectors:
        ifo.strain += ifo.response(inspiral(ifo.frequencies, 12, 0.8, 600, 0.7), 0.0)

    def log_likelihood_ratio(**parameters):
        polarisations = inspiral(detectors[0].frequencies, **parameters)
        d_inner_h, snr_squared = 0j, 0.0
        for ifo in detectors:
            h = ifo.response(polarisations, parameters["time"])
            d_inner_h += ifo.inner(h, ifo.strain)
            snr_squared += ifo.inner(h, h).real
        return float(np.log(special.i0e(abs(d_inner_h))) + abs(d_inner_h) - snr_squared / 2)

    term = am.LogLikelihood(
        log_likelihood_ratio,
        chirp_mass=am.Uniform(11.5, 12.5),
        q=am.Uniform(0.3, 1),
        distance=am.Uniform(200, 1500),
        cos_iota=am.Uniform(-1, 1),
        time=am.Uniform(-0.02, 0.02),
    )
    return am.Posterior(term)


def sine_gaussian_burst():
    fs, n = 512, 256
    t = np.arange(n) / fs
    freqs = np.fft.rfftfreq(n, 1 / fs)
    psd = 2 / fs * (1 + (20 / (freqs + 5)) ** 2)

    def waveform(A, f0, Q, t0, phi):
        tau = Q / (np.sqrt(2) * np.pi * f0)
        return A * np.exp(-((t - t0) ** 2) / tau**2) * np.sin(2 * np.pi * f0 * (t - t0) + phi)

    strain = waveform(3, 90, 9, 0.25, 1) + np.random.default_rng(2).normal(size=n)

    def whittle(theta):
        residual = np.fft.rfft((strain - waveform(*theta)) * signal.windows.tukey(n, 0.2)) / fs
        return -2 * fs / n * np.real(np.vdot(residual, residual / psd))

    theta = am.Uniform([0, 50, 3, 0.2, 0], [6, 150, 20, 0.3, 2 * np.pi])
    return am.Posterior(am.LogLikelihood(whittle, theta=theta))


def ringdown_in_time():
    t = np.arange(64) / 2048
    L = np.linalg.cholesky(sl.toeplitz(0.7 ** np.arange(64)))

    def ringdown(mass, spin, A, phi, t0):
        omega = (1.5251 - 1.1568 * (1 - spin) ** 0.1292) / (mass * MSUN_S)
        Q = 0.7 + 1.4187 * (1 - spin) ** -0.499
        mode = A * np.exp(1j * (omega * (t - t0) + phi) - omega * (t - t0) / (2 * Q))
        return mode.real * np.heaviside(t - t0, 1)

    data = ringdown(68, 0.67, 8, 1, 0.002) + L @ np.random.default_rng(3).normal(size=64)

    def loglike(x):
        white = sl.solve_triangular(L, data - ringdown(*x), lower=True)
        return -0.5 * np.inner(white, white)

    x = am.Uniform([40, 0, 0, -np.pi, 0], [100, 0.95, 20, np.pi, 0.004])
    return am.Posterior(am.LogLikelihood(loglike, x=x))


def fourier_basis(toas, modes, span):
    f = np.arange(1, modes + 1) / span
    F = np.zeros((len(toas), 2 * modes))
    F[:, ::2] = np.sin(2 * np.pi * toas[:, None] * f)
    F[:, 1::2] = np.cos(2 * np.pi * toas[:, None] * f)
    return F, f


def red_spectrum(f, log10_A, gamma, span):
    return 10 ** (2 * log10_A) / (12 * np.pi**2) * YEAR**3 * (f * YEAR) ** -gamma / span


def pulsar_red_noise():
    rng = np.random.default_rng(4)
    span = 10 * YEAR
    toas, errors = np.sort(rng.uniform(0, span, 80)), rng.uniform(2e-7, 8e-7, 80)
    residuals = rng.normal(1e-6 * np.sin(2 * np.pi * toas / span), errors)
    backend = rng.integers(0, 2, 80)
    F, f = fourier_basis(toas, 6, span)

    def get_lnlikelihood(efac, log10_equad, log10_A, gamma):
        N = efac[backend] ** 2 * errors**2 + 10 ** (2 * log10_equad)
        phi = np.repeat(red_spectrum(f, log10_A, gamma, span), 2)
        d = F.T @ (residuals / N)
        Sigma = F.T @ (F / N[:, None]) + np.diag(1 / phi)
        try:
            cf = sl.cho_factor(Sigma)
            expval = sl.cho_solve(cf, d)
        except sl.LinAlgError:
            return -np.inf
        logdet = np.sum(np.log(N)) + np.sum(np.log(phi)) + np.sum(2 * np.log(np.diag(cf[0])))
        return -0.5 * (np.sum(residuals**2 / N) - np.dot(d, expval) + logdet)

    term = am.LogLikelihood(
        get_lnlikelihood,
        efac=am.Uniform(0.5, 2, shape=2),
        log10_equad=am.Uniform(-8, -6),
        log10_A=am.Uniform(-15, -13),
        gamma=am.Uniform(1, 6),
    )
    return am.Posterior(term)


def hellings_downs_background():
    rng = np.random.default_rng(5)
    span, n_pulsars = 12 * YEAR, 4
    positions = rng.normal(size=(n_pulsars, 3))
    positions /= np.linalg.norm(positions, axis=1, keepdims=True)
    x = np.clip((1 - positions @ positions.T) / 2, 0, 1)
    orf = 1.5 * special.xlogy(x, x) - x / 4 + 0.5 + 0.5 * np.eye(n_pulsars)
    bases = [fourier_basis(np.sort(rng.uniform(0, span, 12)), 3, span) for _ in range(n_pulsars)]
    F, f = sl.block_diag(*[basis for basis, _ in bases]), bases[0][1]
    residuals = rng.normal(0, 3e-7, 12 * n_pulsars)

    def loglike(theta):
        phi = np.kron(orf, np.diag(red_spectrum(f, theta[0], theta[1], span).repeat(2)))
        C = F @ phi @ F.T + np.identity(len(residuals)) * (theta[2] * 1e-7) ** 2
        L = np.linalg.cholesky(C)
        y = np.linalg.solve(L, residuals)
        return -0.5 * y @ y - np.log(L.diagonal()).sum()

    return am.Posterior(am.LogLikelihood(loglike, theta=am.Uniform([-16, 3, 1], [-14, 5, 6])))


def scattered_radio_burst():
    t, freq = np.linspace(0, 30, 48), np.linspace(1.2, 1.5, 8)

    def waterfall(t0, dm, width, tau0, fluence, index):
        model = np.zeros((freq.size, t.size))
        for i, nu in enumerate(freq):
            dt = t - t0 - 4.149 * dm * (nu**-2 - freq[-1] ** -2)
            tau = tau0 * nu**-4
            tail = np.exp(width**2 / (2 * tau**2) - dt / tau) / (2 * tau)
            rise = special.erfc((width / tau - dt / width) / np.sqrt(2))
            model[i, :] = fluence * nu**index * tail * rise
        return model

    data = np.random.default_rng(6).normal(waterfall(8, 3, 1, 6, 20, -1), 0.4)

    def loglike(theta):
        return -0.5 * np.sum((data - waterfall(*theta)) ** 2) / 0.4**2

    theta = am.Uniform([5, 0, 0.5, 3, 5, -4], [12, 6, 2, 12, 50, 2])
    return am.Posterior(am.LogLikelihood(loglike, theta=theta))


def pulsed_photons():
    rng = np.random.default_rng(7)
    phases = np.r_[rng.vonmises(1, 8, 60), rng.uniform(-np.pi, np.pi, 90)] / (2 * np.pi)
    times, weights = (rng.integers(0, 5000, 150) + phases) / 30.0, rng.uniform(0.3, 1, 150)

    def loglike(theta):
        df, fdot, mu, kappa, pulsed = theta
        phase = (30.0 + df) * times + 0.5 * fdot * times**2
        phase -= np.floor(phase)
        profile = np.exp(kappa * np.cos(2 * np.pi * (phase - mu))) / np.i0(kappa)
        return np.log1p(weights * pulsed * (profile - 1)).sum()

    theta = am.Uniform([-1e-3, -1e-6, 0, 1, 0], [1e-3, 1e-6, 1, 20, 1])
    return am.Posterior(am.LogLikelihood(loglike, theta=theta))


CASES = [
    inspiral_marginalised_over_phase,
    sine_gaussian_burst,
    ringdown_in_time,
    pulsar_red_noise,
    hellings_downs_background,
    scattered_radio_burst,
    pulsed_photons,
]
