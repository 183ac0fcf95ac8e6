"""The models of inference_problems.py in PyMC, non-centred, for nutpie to compile with numba."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt


def eight_schools(y, sigma):
    mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
    theta = pm.Deterministic("theta", mu + tau * pm.Normal("eta", shape=len(y)))
    pm.Normal("y", theta, sigma, observed=y)


def kidiq(kid_score, mom_iq):
    beta = pm.Flat("beta", shape=2)
    pm.Normal("y", beta[0] + beta[1] * mom_iq, pm.HalfCauchy("sigma", 2.5), observed=kid_score)


def arK(y):
    past = np.stack([y[4 - k : -1 - k] for k in range(5)])
    mean = pm.Normal("alpha", 0, 10) + pm.Normal("beta", 0, 10, shape=5) @ past
    pm.Normal("y", mean, pm.HalfCauchy("sigma", 2.5), observed=y[5:])


def garch11(y, sigma1):
    mu, alpha0 = pm.Flat("mu"), pm.HalfFlat("alpha0")
    # These two make the prior level over the triangle.
    alpha1, share = pm.Beta("alpha1", 1, 2), pm.Uniform("share", 0, 1)
    beta1 = pm.Deterministic("beta1", (1 - alpha1) * share)
    variance, memory = pt.concatenate([[sigma1**2.0], alpha0 + alpha1 * (y[:-1] - mu) ** 2]), beta1
    # The recurrence, solved by doubling the lag: PyTensor's scan has a slower gradient.
    for lag in (2**k for k in range((len(y) - 1).bit_length())):
        variance = variance + memory * pt.concatenate([np.zeros(lag), variance[:-lag]])
        memory = memory**2
    pm.Normal("y", mu, pt.sqrt(variance), observed=y)


def gp_pois_regr(x, k):
    rho, alpha = pm.Gamma("rho", 25, 4), pm.HalfNormal("alpha", 2)
    K = alpha**2 * pt.exp(-((x[:, None] - x) ** 2.0) / (2 * rho**2)) + 1e-10 * np.eye(len(x))
    f = pm.Deterministic("f", pt.linalg.cholesky(K) @ pm.Normal("eta", shape=len(x)))
    pm.Poisson("k", pt.exp(f), observed=k)


def low_dim_gauss_mix(y):
    ordered = pm.distributions.transforms.ordered
    mu = pm.Normal("mu", 0, 2, shape=2, transform=ordered, initval=[-1.0, 1.0])
    sigma, theta = pm.HalfNormal("sigma", 2, shape=2), pm.Beta("theta", 5, 5)
    first, second = (pm.logp(pm.Normal.dist(mu[j], sigma[j]), y) for j in range(2))
    pm.Potential("y", pt.logaddexp(pt.log(theta) + first, pt.log1p(-theta) + second).sum())


def diamonds(X, Y):
    X = np.ascontiguousarray((X - X.mean(axis=0)).T)
    mean = pm.StudentT("Intercept", nu=3, mu=8, sigma=10) + pm.Normal("b", shape=len(X)) @ X
    pm.Normal("y", mean, pm.HalfStudentT("sigma", nu=3, sigma=10), observed=Y)


def radon(log_radon, county, log_uppm, floor_measure):
    eta = pm.Normal("eta", shape=int(county.max()) + 1)
    mu_alpha, sigma_alpha = pm.Normal("mu_alpha", 0, 10), pm.HalfNormal("sigma_alpha", 1)
    alpha = pm.Deterministic("alpha", mu_alpha + sigma_alpha * eta)
    beta = pm.Normal("beta", 0, 10, shape=2)
    mean = alpha[county] + beta[0] * log_uppm + beta[1] * floor_measure
    pm.Normal("y", mean, pm.HalfNormal("sigma_y", 1), observed=log_radon)
