"""Eight posteriors of posteriordb, as the reference data's inference/MODELS.md states them.

Each function takes the `data` of the problem's JSON file, and names its parameters as that file's
`reference` does.
"""

import numpy as np
from scipy.special import gammaln

import armillary as am


def arrays(data, *keys):
    return (np.array(data[key]) for key in keys)


def log_normal(x, mean, sd):
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - 0.5 * np.log(2 * np.pi)


def group_effects(mean, sd, groups, centred):
    """N(mean, sd) for each group: sampled as it is, or as mean + sd eta."""
    if centred:
        return am.Normal(mean, sd, shape=groups)
    eta = am.Normal(0, 1, shape=groups, name="eta")
    return am.Derived(lambda mean, sd, eta: mean + sd * eta, mean, sd, eta)


def eight_schools(data, centred=False):
    y, sigma = arrays(data, "y", "sigma")
    mu, tau = am.Normal(0, 5, name="mu"), am.HalfCauchy(5, name="tau")
    theta = group_effects(mu, tau, len(y), centred)
    return am.Posterior(am.Gaussian(lambda _, theta: theta, range(len(y)), y, sigma, theta=theta))


def kidiq(data):
    def line(mom_iq, beta):
        return beta[0] + beta[1] * mom_iq

    mom_iq, score = arrays(data, "mom_iq", "kid_score")
    return am.Posterior(am.Gaussian(line, mom_iq, score, am.HalfCauchy(2.5), beta=am.Flat(shape=2)))


def arK(data, order=5):
    def forecast(past, alpha, beta):
        return alpha + past @ beta

    y = np.array(data["y"])
    past = np.column_stack([y[order - 1 - k : -1 - k] for k in range(order)])
    priors = {"alpha": am.Normal(0, 10), "beta": am.Normal(0, 10, shape=order)}
    return am.Posterior(am.Gaussian(forecast, past, y[order:], am.HalfCauchy(2.5), **priors))


def garch11(data):
    def log_likelihood(y, sigma1, mu, alpha0, alpha1, beta1):
        def step(variance, y):
            return alpha0 + alpha1 * (y - mu) ** 2 + beta1 * variance, variance

        _, variances = am.scan(step, sigma1**2, y)
        return log_normal(y, mu, np.sqrt(variances))

    alpha1 = am.Flat(lower=0, upper=1)
    term = am.LogLikelihood(
        log_likelihood,
        y=np.array(data["y"]),
        sigma1=data["sigma1"],
        mu=am.Flat(),
        alpha0=am.Flat(lower=0),
        alpha1=alpha1,
        # Flat is not normalised, so the prior is level over the triangle. Uniform would tilt it.
        beta1=am.Flat(lower=0, upper=am.Derived(lambda alpha1: 1 - alpha1, alpha1)),
    )
    return am.Posterior(term)


def gp_pois_regr(data):
    def latent(x, rho, alpha, eta):
        K = alpha**2 * np.exp(-((x[:, None] - x) ** 2) / (2 * rho**2)) + 1e-10 * np.eye(len(x))
        return np.linalg.cholesky(K) @ eta

    def log_poisson(k, f):
        return k * f - np.exp(f) - gammaln(k + 1)

    x, k = arrays(data, "x", "k")
    rho, alpha = am.Gamma(25, rate=4, name="rho"), am.HalfNormal(2, name="alpha")
    f = am.Derived(latent, x, rho, alpha, am.Normal(0, 1, shape=len(x), name="eta"))
    return am.Posterior(am.LogLikelihood(log_poisson, k=k, f=f))


def low_dim_gauss_mix(data):
    def log_mixture(y, mu, sigma, theta):
        first = np.log(theta) + log_normal(y, mu[0], sigma[0])
        second = np.log1p(-theta) + log_normal(y, mu[1], sigma[1])
        return np.logaddexp(first, second)

    term = am.LogLikelihood(
        log_mixture,
        y=np.array(data["y"]),
        mu=am.Sorted(am.Normal(0, 2, shape=2)),
        sigma=am.HalfNormal(2, shape=2),
        theta=am.Beta(5, 5),
    )
    return am.Posterior(term)


def diamonds(data):
    def plane(X, b, Intercept):
        return Intercept + X @ b

    X, Y = arrays(data, "X", "Y")
    priors = {"b": am.Normal(0, 1, shape=X.shape[1]), "Intercept": am.StudentT(3, 8, 10)}
    sigma = am.StudentT(3, 0, 10, lower=0)
    return am.Posterior(am.Gaussian(plane, X - X.mean(axis=0), Y, sigma, **priors))


def radon(data, centred=False):
    def log_likelihood(log_radon, county, log_uppm, floor_measure, alpha, beta, sigma_y):
        mean = alpha[county] + beta[0] * log_uppm + beta[1] * floor_measure
        return log_normal(log_radon, mean, sigma_y)

    columns = {key: np.array(column) for key, column in data.items()}
    mu_alpha, sigma_alpha = am.Normal(0, 10, name="mu_alpha"), am.HalfNormal(1, name="sigma_alpha")
    term = am.LogLikelihood(
        log_likelihood,
        **columns,
        alpha=group_effects(mu_alpha, sigma_alpha, columns["county"].max() + 1, centred),
        beta=am.Normal(0, 10, shape=2),
        sigma_y=am.HalfNormal(1),
    )
    return am.Posterior(term)


PROBLEMS = {
    problem.__name__: problem
    for problem in (
        eight_schools,
        kidiq,
        arK,
        garch11,
        gp_pois_regr,
        low_dim_gauss_mix,
        diamonds,
        radon,
    )
}
