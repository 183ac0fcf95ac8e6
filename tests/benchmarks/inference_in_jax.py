"""The log densities of inference_problems.py, written by hand in JAX, in our coordinates.

Each function takes the data, and returns the density of the coordinates, by name. The matrices'
layouts and the unrolling are the fastest of those that were tried.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import log_sigmoid, sigmoid
from scipy.special import betaln, gammaln

LOG_TWO, LOG_ROOT_TWO_PI = np.log(2), 0.5 * np.log(2 * np.pi)


def normal(residual, log_sd):
    """Of all elements together, which share one width."""
    squares = jnp.sum(residual**2) * jnp.exp(-2 * log_sd)
    return -0.5 * squares - jnp.size(residual) * (log_sd + LOG_ROOT_TWO_PI)


def student(x, dof, scale):
    constant = betaln(dof / 2, 0.5) + np.log(scale * np.sqrt(dof))
    return -(dof + 1) / 2 * jnp.log1p((x / scale) ** 2 / dof) - constant


def half_normal(log_x, sd):
    return normal(jnp.exp(log_x), np.log(sd)) + jnp.sum(log_x + LOG_TWO)


def half_student(log_x, dof, scale):
    return student(jnp.exp(log_x), dof, scale) + log_x + LOG_TWO


def eight_schools(y, sigma):
    def density(mu, tau, eta):
        prior = normal(mu, np.log(5)) + half_student(tau, 1, 5) + normal(eta, 0.0)
        return prior + normal((y - mu - jnp.exp(tau) * eta) / sigma, 0.0) - np.log(sigma).sum()

    return density


def kidiq(kid_score, mom_iq):
    def density(beta, sigma):
        return half_student(sigma, 1, 2.5) + normal(kid_score - beta[0] - beta[1] * mom_iq, sigma)

    return density


def arK(y):
    past = np.stack([y[4 - k : -1 - k] for k in range(5)])

    def density(alpha, beta, sigma):
        prior = normal(alpha, np.log(10)) + normal(beta, np.log(10)) + half_student(sigma, 1, 2.5)
        return prior + normal(y[5:] - alpha - beta @ past, sigma)

    return density


def garch11(y, sigma1):
    def density(mu, alpha0, alpha1, beta1):
        jacobian = alpha0 + log_sigmoid(alpha1) + 2 * log_sigmoid(-alpha1)
        jacobian += log_sigmoid(beta1) + log_sigmoid(-beta1)
        squares, memory = (y - mu) ** 2, sigmoid(-alpha1) * sigmoid(beta1)
        news = jnp.exp(alpha0) + sigmoid(alpha1) * squares
        _, v = jax.lax.scan(lambda v, new: (new + memory * v, v), sigma1**2, news, unroll=4)
        return jacobian - 0.5 * jnp.sum(squares / v + jnp.log(v)) - len(y) * LOG_ROOT_TWO_PI

    return density


def gp_pois_regr(x, k):
    squares = (x[:, None] - x) ** 2
    constant = 25 * np.log(4) - gammaln(25) - gammaln(k + 1).sum()

    def density(rho, alpha, eta):
        prior = 25 * rho - 4 * jnp.exp(rho) + half_normal(alpha, 2) + normal(eta, 0.0)
        K = jnp.exp(2 * alpha - 0.5 * squares * jnp.exp(-2 * rho)) + 1e-10 * np.eye(len(x))
        f = jax.lax.linalg.cholesky(K, symmetrize_input=False) @ eta
        return prior + jnp.sum(k * f - jnp.exp(f)) + constant

    return density


def low_dim_gauss_mix(y):
    def density(mu, sigma, theta):
        means = mu[0], mu[0] + jnp.exp(mu[1])
        log_weights = log_sigmoid(theta), log_sigmoid(-theta)
        prior = sum(normal(each, LOG_TWO) for each in means) + mu[1] + LOG_TWO
        prior += half_normal(sigma, 2) + 5 * sum(log_weights) - betaln(5, 5)
        first, second = (
            log_weights[j] - sigma[j] - 0.5 * ((y - means[j]) * jnp.exp(-sigma[j])) ** 2
            for j in range(2)
        )
        return prior + jnp.logaddexp(first, second).sum() - len(y) * LOG_ROOT_TWO_PI

    return density


def diamonds(X, Y):
    X = np.ascontiguousarray((X - X.mean(axis=0)).T)

    def density(b, Intercept, sigma):
        prior = normal(b, 0.0) + student(Intercept - 8, 3, 10) + half_student(sigma, 3, 10)
        return prior + normal(Y - Intercept - b @ X, sigma)

    return density


def radon(log_radon, county, log_uppm, floor_measure):
    def density(mu_alpha, sigma_alpha, eta, beta, sigma_y):
        prior = normal(mu_alpha, np.log(10)) + half_normal(sigma_alpha, 1) + normal(eta, 0.0)
        prior += normal(beta, np.log(10)) + half_normal(sigma_y, 1)
        alpha = mu_alpha + jnp.exp(sigma_alpha) * eta
        own = alpha.at[county].get(mode="promise_in_bounds")
        return prior + normal(
            log_radon - own - beta[0] * log_uppm - beta[1] * floor_measure, sigma_y
        )

    return density


def of_one_vector(density, names):
    """`density`, which takes its coordinates by name, as a function of all of them."""
    places = {}
    for k, label in enumerate(names):
        name, bracket, _ = label.partition("[")
        places[name] = slice(places.get(name, slice(k, k)).start, k + 1) if bracket else k
    return lambda z: density(**{name: z[place] for name, place in places.items()})
