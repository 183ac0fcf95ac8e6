"""Transits, radial velocities, microlensing and atmospheres."""

import numpy as np
from scipy import optimize

import armillary as am


def trapezoid_transit():
    t = np.linspace(-0.2, 0.2, 120)

    def trapezoid(t, t0, depth, T14, T12):
        dt = np.abs(t - t0)
        flux = np.ones_like(t)
        full = dt < T14 / 2 - T12
        ingress = (dt >= T14 / 2 - T12) & (dt < T14 / 2)
        flux[full] = 1 - depth
        flux[ingress] = 1 - depth * (T14 / 2 - dt[ingress]) / T12
        return flux

    def log_probability(theta, t, f, ferr):
        t0, depth, T14, T12 = theta
        if 2 * T12 > T14:
            return -np.inf
        return -0.5 * np.sum((f - trapezoid(t, t0, depth, T14, T12)) ** 2 / ferr**2)

    f = trapezoid(t, 0, 0.01, 0.15, 0.02) + np.random.default_rng(1).normal(0, 1e-3, t.size)
    theta = am.Uniform([-0.05, 0, 0.05, 0.005], [0.05, 0.03, 0.3, 0.05])
    return am.Posterior(am.LogLikelihood(log_probability, theta=theta, t=t, f=f, ferr=1e-3))


def limb_darkened_transit():
    time, exposure, period = np.linspace(-0.15, 0.15, 50), 0.0204, 3.5

    def overlap(z, p):
        k0 = np.arccos(np.clip((p**2 + z**2 - 1) / (2 * p * z), -1, 1))
        k1 = np.arccos(np.clip((1 - p**2 + z**2) / (2 * z), -1, 1))
        chord = np.sqrt(np.maximum(4 * z**2 - (1 + z**2 - p**2) ** 2, 0))
        partial = (p**2 * k0 + k1 - 0.5 * chord) / np.pi
        return np.where(z >= 1 + p, 0.0, np.where(z <= 1 - p, p**2, partial))

    def light_curve(time, t0, rp, a, b, q1, q2):
        u1, u2 = 2 * np.sqrt(q1) * q2, np.sqrt(q1) * (1 - 2 * q2)
        fine = (time[:, np.newaxis] + exposure * np.linspace(-0.4, 0.4, 5)).flatten()
        phase = 2 * np.pi * (fine - t0) / period
        z = np.hypot(a * np.sin(phase), b * np.cos(phase))
        mu = np.sqrt(1 - np.minimum(z, 1 - rp / 2) ** 2)
        intensity = (1 - u1 * (1 - mu) - u2 * (1 - mu) ** 2) / (1 - u1 / 3 - u2 / 6)
        return (1 - overlap(z, rp) * intensity).reshape(-1, 5).mean(axis=1)

    flux = np.random.default_rng(2).normal(light_curve(time, 0, 0.1, 9, 0.3, 0.4, 0.3), 3e-4)
    priors = {
        "t0": am.Normal(0, 0.005),
        "rp": am.Uniform(0.05, 0.15),
        "a": am.LogUniform(5, 15),
        "b": am.Uniform(0, 1),
        "q1": am.Uniform(0, 1),
        "q2": am.Uniform(0, 1),
    }
    return am.Posterior(am.Gaussian(light_curve, time, flux, 3e-4, **priors))


def solve_kepler(M, e, tol=1e-10):
    E = M.copy()
    for _ in range(50):
        dE = (E - e * np.sin(E) - M) / (1 - e * np.cos(E))
        E -= dE
        if np.max(np.abs(dE)) < tol:
            break
    return E


def radial_velocity_until_converged():
    rng = np.random.default_rng(3)
    t = np.sort(rng.uniform(0, 300, 35))

    def rv_model(t, P, K, e, w, tp, gamma):
        M = np.mod(2 * np.pi * (t - tp) / P, 2 * np.pi)
        E = solve_kepler(M, e)
        nu = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(E / 2))
        return gamma + K * (np.cos(nu + w) + e * np.cos(w))

    def lnlike(theta, t, rv, err):
        s2 = err**2 + theta[-1] ** 2
        return -0.5 * np.sum((rv - rv_model(t, *theta[:-1])) ** 2 / s2 + np.log(2 * np.pi * s2))

    rv = rng.normal(rv_model(t, 42, 25, 0.3, 1, 10, 3), 3)
    theta = am.Uniform([40, 0, 0, 0, 0, -20, 0], [44, 60, 0.8, 2 * np.pi, 42, 20, 10])
    return am.Posterior(am.LogLikelihood(lnlike, theta=theta, t=t, rv=rv, err=np.full(35, 2.5)))


def two_planets_two_instruments():
    rng = np.random.default_rng(4)
    data = {}
    for instrument, n in (("HARPS", 25), ("HIRES", 18)):
        t = np.sort(rng.uniform(0, 500, n))
        data[instrument] = (t, 8 * np.sin(t / 2) + rng.normal(0, 2, n), rng.uniform(1, 2, n))
    labels = [f"{key}{i}" for i in (1, 2) for key in ("per", "k", "secosw", "sesinw", "phase")]
    labels += [f"{key}_{instrument}" for instrument in data for key in ("gamma", "jit")]

    def keplerian(t, per, k, e, w, phase):
        M = 2 * np.pi * (t / per + phase)
        E = M + e * np.sin(M)
        for _ in range(6):
            E = E - (E - e * np.sin(E) - M) / (1 - e * np.cos(E))
        f = 2 * np.arctan2(np.sqrt(1 + e) * np.sin(E / 2), np.sqrt(1 - e) * np.cos(E / 2))
        return k * (np.cos(f + w) + e * np.cos(w))

    def loglike(theta):
        p = dict(zip(labels, theta, strict=True))
        total = 0.0
        for instrument, (t, rv, err) in data.items():
            model = np.zeros(len(t))
            for i in (1, 2):
                e = p[f"secosw{i}"] ** 2 + p[f"sesinw{i}"] ** 2
                if e >= 0.9:
                    return -np.inf
                w = np.arctan2(p[f"sesinw{i}"], p[f"secosw{i}"])
                model += keplerian(t, p[f"per{i}"], p[f"k{i}"], e, w, p[f"phase{i}"])
            var = err**2 + p["jit_" + instrument] ** 2
            resid = rv - model - p["gamma_" + instrument]
            total += -0.5 * np.sum(resid**2 / var) - np.sum(np.log(np.sqrt(2 * np.pi * var)))
        return total

    lower = [12, 0, -0.75, -0.75, 0, 80, 0, -0.75, -0.75, 0, -5, 0, -5, 0]
    upper = [13, 20, 0.75, 0.75, 1, 120, 20, 0.75, 0.75, 1, 5, 5, 5, 5]
    return am.Posterior(am.LogLikelihood(loglike, theta=am.Uniform(lower, upper)))


def microlensing_with_linear_fluxes():
    rng = np.random.default_rng(5)
    t, err = np.sort(rng.uniform(-60, 60, 80)), np.full(80, 0.05)

    def magnification(t, t0, u0, tE):
        u = np.sqrt(u0**2 + ((t - t0) / tE) ** 2)
        return (u**2 + 2) / (u * np.sqrt(u**2 + 4))

    def lnprob(theta, t, flux, err):
        t0, u0, log_tE = theta
        A = magnification(t, t0, u0, 10**log_tE)
        design = np.vstack([A, np.ones_like(A)]).T
        fs, fb = np.linalg.lstsq(design / err[:, None], flux / err, rcond=None)[0]
        chi2 = np.sum(((flux - fs * A - fb) / err) ** 2)
        if not np.isfinite(chi2):
            return -np.inf
        return -chi2 / 2

    flux = rng.normal(1.2 * magnification(t, 2, 0.2, 20) + 0.4, err)
    theta = am.Uniform([-10, 0.01, 0.5], [10, 1, 2])
    return am.Posterior(am.LogLikelihood(lnprob, theta=theta, t=t, flux=flux, err=err))


def transmission_spectrum():
    rng = np.random.default_rng(6)
    wl = np.linspace(1.0, 1.8, 96)
    cross_sections = {
        "H2O": 1e-25 * np.exp(-(((wl - 1.4) / 0.08) ** 2)) + 1e-28,
        "CH4": 2e-25 * np.exp(-(((wl - 1.66) / 0.05) ** 2)) + 1e-28,
    }
    kB, amu, Rs, g = 1.380649e-23, 1.6605e-27, 7e8, 10.0
    P = np.logspace(6, -2, 25)

    def depth(T, Rp, log_x):
        H = kB * T / (2.3 * amu * g)
        r = Rp * 7.1492e7 + H * np.log(P[0] / P)
        n = P / (kB * T)
        sigma = 2.5e-32 * wl**-4
        for x, table in zip(log_x, cross_sections.values(), strict=True):
            sigma = sigma + 10.0**x * table
        tau = np.outer(n * np.sqrt(2 * np.pi * r * H), sigma)
        area = r[0] ** 2 + 2 * np.trapezoid(r[:, None] * (1 - np.exp(-tau)), r, axis=0)
        return 1e6 * np.mean(np.reshape(area / Rs**2, (12, 8)), axis=1)

    observed = rng.normal(depth(1200, 1.2, [-3.3, -6]), 30)

    def loglikelihood(cube):
        return -0.5 * (((observed - depth(cube[0], cube[1], cube[2:])) / 30) ** 2).sum()

    cube = am.Uniform([500, 1.1, -9, -9], [2000, 1.3, -2, -2])
    return am.Posterior(am.LogLikelihood(loglikelihood, cube=cube))


def visual_binary_by_root_finder():
    rng = np.random.default_rng(7)
    epochs = np.linspace(1995, 2020, 12)

    def position(P, T, e, a, i, w, W):
        M = 2 * np.pi * (epochs - T) / P
        E = optimize.newton(lambda E: E - e * np.sin(E) - M, M, lambda E: 1 - e * np.cos(E))
        i, w, W = np.radians([i, w, W])

        def Rz(x):
            return np.array([[np.cos(x), -np.sin(x), 0], [np.sin(x), np.cos(x), 0], [0, 0, 1]])

        Rx = np.array([[1, 0, 0], [0, np.cos(i), -np.sin(i)], [0, np.sin(i), np.cos(i)]])
        plane = a * np.array([np.cos(E) - e, np.sqrt(1 - e**2) * np.sin(E), np.zeros_like(E)])
        north, east, _ = Rz(W) @ Rx @ Rz(w) @ plane
        return np.hypot(north, east), np.degrees(np.arctan2(east, north)) % 360

    sep, pa = rng.normal(position(40, 2005, 0.4, 0.8, 50, 70, 120), [[0.01], [0.5]])

    def lnlike(elements):
        model_sep, model_pa = position(*elements)
        dpa = (pa - model_pa + 180) % 360 - 180
        return -0.5 * (np.sum((sep - model_sep) ** 2) / 0.01**2 + np.sum(dpa**2) / 0.5**2)

    elements = am.Uniform([30, 2000, 0, 0.5, 0, 0, 0], [60, 2010, 0.7, 1.2, 180, 360, 180])
    return am.Posterior(am.LogLikelihood(lnlike, elements=elements))


CASES = [
    trapezoid_transit,
    limb_darkened_transit,
    radial_velocity_until_converged,
    two_planets_two_instruments,
    microlensing_with_linear_fluxes,
    transmission_spectrum,
    visual_binary_by_root_finder,
]
