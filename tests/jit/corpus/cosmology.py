"""Supernovae, BAO, the CMB and large-scale structure."""

import numpy as np
from scipy import integrate, linalg, stats
from scipy.interpolate import interp1d

import armillary as am

C_KMS = 299792.458


def supernovae_with_covariance():
    rng = np.random.default_rng(1)
    z = np.sort(rng.uniform(0.02, 1.2, 40))
    cov = np.diag(rng.uniform(0.1, 0.2, 40) ** 2) + 0.03**2 * np.exp(-abs(z[:, None] - z) / 0.3)

    def distance_modulus(z, H0, Om, w):
        zgrid = np.linspace(0, z.max(), 200)
        E = np.sqrt(Om * (1 + zgrid) ** 3 + (1 - Om) * (1 + zgrid) ** (3 * (1 + w)))
        dc = integrate.cumulative_trapezoid(1 / E, zgrid, initial=0)
        dl = (1 + z) * C_KMS / H0 * np.interp(z, zgrid, dc)
        return 5 * np.log10(dl) + 25

    def log_likelihood(theta, z, mu, inv_cov):
        H0, Om, w = theta
        delta = mu - distance_modulus(z, H0, Om, w)
        return -0.5 * delta @ inv_cov @ delta

    mu = rng.multivariate_normal(distance_modulus(z, 70, 0.3, -1), cov)
    theta = am.Uniform([60, 0.05, -2], [80, 0.6, -0.4])
    return am.Posterior(
        am.LogLikelihood(log_likelihood, theta=theta, z=z, mu=mu, inv_cov=np.linalg.inv(cov))
    )


def supernovae_by_quad():
    rng = np.random.default_rng(2)
    zs = np.sort(rng.uniform(0.05, 1.0, 15))

    def inv_E(z, Om):
        return 1.0 / np.sqrt(Om * (1 + z) ** 3 + 1 - Om)

    def mu_model(z, H0, Om):
        integral, _ = integrate.quad(inv_E, 0, z, args=(Om,))
        return 5 * np.log10((1 + z) * C_KMS / H0 * integral) + 25

    mu_obs = np.array([mu_model(z, 70, 0.3) for z in zs]) + rng.normal(0, 0.15, 15)

    def lnlike(theta):
        H0, Om = theta
        model = np.array([mu_model(z, H0, Om) for z in zs])
        return -0.5 * np.sum(((mu_obs - model) / 0.15) ** 2)

    return am.Posterior(am.LogLikelihood(lnlike, theta=am.Uniform([50, 0.01], [100, 1])))


def tripp_standardisation():
    rng = np.random.default_rng(3)
    n = 50
    sn = {"z": rng.uniform(0.02, 0.1, n), "x1": rng.normal(0, 1, n), "c": rng.normal(0, 0.1, n)}
    sn["logmass"] = rng.normal(10, 0.7, n)
    sn["mB"] = 5 * np.log10(C_KMS * sn["z"] / 70) + 5.7 - 0.14 * sn["x1"] + 3.1 * sn["c"]
    sn["mB"] += rng.normal(0, 0.12, n)
    root = rng.normal(0, 1, (n, 3, 3)) * np.array([0.02, 0.1, 0.015])[:, None]
    sn["cov"] = root @ root.transpose(0, 2, 1)

    def loglike(M, alpha, beta, step, sigma_int, sn):
        mu = sn["mB"] - M + alpha * sn["x1"] - beta * sn["c"]
        mu[sn["logmass"] > 10] += step
        v = np.array([1.0, alpha, -beta])
        var = np.einsum("i,nij,j->n", v, sn["cov"], v) + sigma_int**2
        var += (5 / np.log(10) * 300 / (C_KMS * sn["z"])) ** 2
        resid = mu - (5 * np.log10(C_KMS * sn["z"] / 70) + 25)
        return -0.5 * np.sum(resid**2 / var + np.log(2 * np.pi * var))

    priors = {
        "M": am.Uniform(-20, -18),
        "alpha": am.Uniform(0, 0.3),
        "beta": am.Uniform(1, 5),
        "step": am.Normal(0, 0.1),
        "sigma_int": am.LogUniform(0.01, 0.5),
    }
    return am.Posterior(am.LogLikelihood(loglike, sn=sn, **priors))


class Cosmology:
    def __init__(self, h, Om, Ok):
        self.h, self.Om, self.Ok = h, Om, Ok
        self.Ol = 1 - Om - Ok

    def E(self, z):
        return np.sqrt(self.Om * (1 + z) ** 3 + self.Ok * (1 + z) ** 2 + self.Ol)

    @property
    def hubble_distance(self):
        return C_KMS / (100 * self.h)

    def DM(self, z):
        zz = np.linspace(0, z, 65)
        chi = integrate.simpson(1 / self.E(zz), x=zz)
        if self.Ok > 0:
            chi = np.sinh(np.sqrt(self.Ok) * chi) / np.sqrt(self.Ok)
        elif self.Ok < 0:
            chi = np.sin(np.sqrt(-self.Ok) * chi) / np.sqrt(-self.Ok)
        return self.hubble_distance * chi

    def DH(self, z):
        return self.hubble_distance / self.E(z)


def bao_with_curvature():
    redshifts = [0.38, 0.51, 0.70, 1.48]

    def predict(cosmo, rd):
        theory = []
        for z in redshifts:
            theory.append(cosmo.DM(z) / rd)
            theory.append(cosmo.DH(z) / rd)
        return np.array(theory)

    truth = predict(Cosmology(0.68, 0.31, 0), 147.0)
    cov = np.outer(truth, truth) * 0.02**2 * np.kron(np.eye(4), [[1, -0.4], [-0.4, 1]])
    observed = np.random.default_rng(4).multivariate_normal(truth, cov)

    def log_likelihood(theta):
        diff = observed - predict(Cosmology(*theta[:3]), theta[3])
        return -0.5 * np.dot(diff, np.linalg.solve(cov, diff))

    theta = am.Uniform([0.6, 0.2, -0.2, 130], [0.8, 0.4, 0.2, 160])
    return am.Posterior(am.LogLikelihood(log_likelihood, theta=theta))


def bao_peak_dilation():
    rng = np.random.default_rng(5)
    r_template = np.linspace(20, 200, 120)
    xi_template = (r_template / 5) ** -1.8 + 0.003 * np.exp(-0.5 * ((r_template - 105) / 9) ** 2)
    template = interp1d(r_template, xi_template, kind="cubic")
    s = np.arange(50.0, 150.0, 5.0)
    cov = 4e-4**2 * 0.6 ** np.abs(np.subtract.outer(np.arange(20), np.arange(20)))
    xi = rng.multivariate_normal(template(s), cov)
    n_mocks = 500
    precision = (n_mocks - len(s) - 2) / (n_mocks - 1) * linalg.inv(cov)

    def lnlike(p):
        alpha, B = p[0], p[1]
        model = B**2 * template(alpha * s) + np.polyval(p[2:], 1 / s)
        d = xi - model
        return -0.5 * d.T.dot(precision).dot(d)

    prior = am.Uniform([0.8, 0.5, -5, -0.1, -0.002], [1.2, 1.5, 5, 0.1, 0.002])
    return am.Posterior(am.LogLikelihood(lnlike, p=prior))


class BandpowerLikelihood:
    def __init__(self, rng):
        self.ell = np.arange(30, 330)
        self.freqs = np.array([95.0, 150.0, 220.0])
        self.windows = np.kron(np.eye(6), np.ones(50) / 50)
        self.tensor = 0.06 * np.exp(-0.5 * ((self.ell - 85) / 45) ** 2)
        self.lensing = 2e-6 * self.ell**1.8
        self.cov = 0.01**2 * (np.eye(36) + 0.1)
        self.cho = linalg.cho_factor(self.cov)
        self.data = rng.multivariate_normal(self.theory(0.02, 1, 4, -0.4, 1.55), self.cov)

    def dust_sed(self, beta, T=19.6):
        x, x0 = 0.04799 * self.freqs / T, 0.04799 * 353 / T
        return (self.freqs / 353) ** (beta + 1) * np.expm1(x0) / np.expm1(x)

    def theory(self, r, A_lens, A_dust, alpha, beta):
        f = self.dust_sed(beta)
        cmb = r * self.tensor + A_lens * self.lensing
        dust = A_dust * (self.ell / 80.0) ** alpha
        Dl = cmb[None, None, :] + np.outer(f, f)[:, :, None] * dust
        binned = np.tensordot(Dl, self.windows, axes=(2, 1))
        return binned[np.triu_indices(3)].ravel()

    def __call__(self, theta):
        delta = self.data - self.theory(*theta)
        return -0.5 * delta @ linalg.cho_solve(self.cho, delta)


def cmb_bandpowers():
    theta = am.Uniform([0, 0.5, 0, -1, 1.2], [0.3, 1.5, 10, 0, 2])
    like = BandpowerLikelihood(np.random.default_rng(6))
    return am.Posterior(am.LogLikelihood(like, theta=theta))


def global_21cm_signal():
    nu = np.linspace(51, 99, 60)

    def flattened_gaussian(nu, A, nu0, w, tau):
        B = 4 * (nu - nu0) ** 2 / w**2 * np.log(-np.log((1 + np.exp(-tau)) / 2) / tau)
        return -A * (1 - np.exp(-tau * np.exp(B))) / (1 - np.exp(-tau))

    def foreground(nu, coeffs):
        return sum(a * (nu / 75.0) ** (n - 2.5) for n, a in enumerate(coeffs))

    def loglike(signal, coeffs, noise, T):
        model = flattened_gaussian(nu, *signal) + foreground(nu, coeffs)
        return stats.norm.logpdf(T, loc=model, scale=noise).sum()

    T = flattened_gaussian(nu, 0.5, 78, 19, 7) + foreground(nu, [1560, 20, -8, 2])
    term = am.LogLikelihood(
        loglike,
        signal=am.Uniform([0, 60, 5, 1], [2, 90, 30, 15]),
        coeffs=am.Normal([1560, 20, -8, 2], 1),
        noise=am.LogUniform(0.01, 1),
        T=T + np.random.default_rng(7).normal(0, 0.025, nu.size),
    )
    return am.Posterior(term)


CASES = [
    supernovae_with_covariance,
    supernovae_by_quad,
    tripp_standardisation,
    bao_with_curvature,
    bao_peak_dilation,
    cmb_bandpowers,
    global_21cm_signal,
]
