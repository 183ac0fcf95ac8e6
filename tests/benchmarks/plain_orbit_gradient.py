"""Value and gradient of an orbit in plain NumPy, against the same source under jax.numpy.

XLA differentiates unrolled Newton steps slowly. So JAX is also timed as an expert would write it,
with those steps outside the derivative.
"""

import table1  # isort: skip

table1.use_one_core()

from functools import partial
from types import FunctionType

import jax
import jax.numpy as jnp
import numpy as np
from against_jax import compare
from jax.nn import log_sigmoid, sigmoid

import armillary as am

CALLS = {27: 10_000, 1000: 400}
NEWTON_STEPS = 8
TRUTH = {"a": 12, "e": 0.3, "i": 1, "omega": 2, "Omega": 4, "tp": 2010, "mass": 1.5, "plx": 50}
BOUNDS = {
    "a": (5, 30),
    "e": (0, 0.9),
    "i": (0, np.pi),
    "omega": (0, 2 * np.pi),
    "Omega": (0, 2 * np.pi),
    "tp": (1990, 2030),
    "mass": (1, 2),
    "plx": (45, 55),
}


def solve_kepler(M, e):
    E = M + e * np.sin(M)
    for _ in range(NEWTON_STEPS):
        E = E - (E - e * np.sin(E) - M) / (1 - e * np.cos(E))
    return E


def offsets(t, a, e, i, omega, Omega, tp, mass, plx):
    period = np.sqrt(a**3 / mass)
    E = solve_kepler(2 * np.pi * (t - tp) / period, e)
    nu = 2 * np.arctan2(np.sqrt(1 + e) * np.sin(E / 2), np.sqrt(1 - e) * np.cos(E / 2))
    r = plx * a * (1 - e * np.cos(E))
    u = omega + nu
    ra = r * (np.sin(Omega) * np.cos(u) + np.cos(Omega) * np.sin(u) * np.cos(i))
    dec = r * (np.cos(Omega) * np.cos(u) - np.sin(Omega) * np.sin(u) * np.cos(i))
    return ra, dec


def log_likelihood(t, ra, dec, error, **elements):
    model_ra, model_dec = offsets(t, **elements)
    chi2 = ((ra - model_ra) / error) ** 2 + ((dec - model_dec) / error) ** 2
    return -0.5 * np.sum(chi2) - np.sum(np.log(2 * np.pi * error**2))


def solve_kepler_tuned(M, e):
    def step(_, E):
        return E - (E - e * jnp.sin(E) - M) / (1 - e * jnp.cos(E))

    root = jax.lax.stop_gradient(jax.lax.fori_loop(1, NEWTON_STEPS, step, M + e * jnp.sin(M)))
    return step(0, root)


def under_jax(**replaced):
    """`log_likelihood`, from the same code, where `np` means jax.numpy."""
    names = globals() | {"np": jnp}
    for function in (solve_kepler, offsets, log_likelihood):
        names[function.__name__] = FunctionType(function.__code__, names)
    names.update(replaced)
    return names["log_likelihood"]


PEERS = {"JAX, same source": under_jax(), "JAX, tuned": under_jax(solve_kepler=solve_kepler_tuned)}


def density_in_jax(likelihood, data, z):
    elements = {
        name: lower + (upper - lower) * u
        for (name, (lower, upper)), u in zip(BOUNDS.items(), sigmoid(z), strict=True)
    }
    log_prior = jnp.sum(log_sigmoid(z) + log_sigmoid(-z))
    return log_prior + likelihood(**data, **elements)


for epochs, calls in CALLS.items():
    rng = np.random.default_rng(0)
    t, error = np.sort(rng.uniform(2005, 2025, epochs)), rng.uniform(2, 5, epochs)
    ra, dec = rng.normal(offsets(t, **TRUTH), error)
    data = {"t": t, "ra": ra, "dec": dec, "error": error}
    priors = {name: am.Uniform(*bounds) for name, bounds in BOUNDS.items()}
    target = am.Posterior(am.LogLikelihood(log_likelihood, **data, **priors)).target()
    case = f"An orbit in plain NumPy, value and gradient, {epochs:,} epochs"
    z = target.draw_prior(calls, 0)
    for peer, likelihood in PEERS.items():
        compare(case, target, partial(density_in_jax, likelihood, data), z, "7x", peer)
