"""Carry particles from the prior to the posterior, by sequential Monte Carlo.

They have only to show where the posterior lies, since importance sampling then corrects them. A
state is a row: log prior, log-likelihood, and the coordinates.
"""

import math
from collections.abc import Iterator

import numpy as np

from .calls import Calls, UnsuitedError
from .mixture import Mixture, fit_mixture
from .space import Space
from .weights import normalised, resample, worth

KEPT_WORTH = 0.4
FEWEST_SWEEPS, MOST_SWEEPS, MOST_STAGES = 2, 6, 150
FRESH_SHARE, ACCEPTANCE = 0.25, 0.3
# A stage ends when the particles have gone so far, where a fresh draw for each would be 1.
TRAVEL = 0.6


def anneal(
    calls: Calls, space: Space, prior: np.ndarray, count: int, rng: np.random.Generator
) -> Iterator[tuple[float, np.ndarray]]:
    """The likelihood's power, and the states of each sweep at it, (sweeps, count, 2 + size)."""
    beta, step, states, repeats = 0.0, 0.7, prior, 1.0
    for _ in range(MOST_STAGES):
        rise = _rise(states[:, 1], 1 - beta, min(KEPT_WORTH * len(states), count * repeats))
        beta = 1.0 if rise == 1 - beta else beta + rise
        weights = normalised(rise * (states[:, 1] - states[:, 1].max()))
        mixture = fit_mixture(
            space, states[:, 2:], weights, bent=False, repeats=repeats, pause=calls.pause
        ).evened()
        particles = states[resample(weights, count, rng.random())]
        sweeps, travel = list[np.ndarray](), 0.0
        while len(sweeps) < FEWEST_SWEEPS or (travel < TRAVEL and len(sweeps) < MOST_SWEEPS):
            steps = np.where(rng.random(count) < FRESH_SHARE, 1.0, step)
            particles, moved = _sweep(calls, mixture, particles, beta, steps, rng)
            sweeps.append(particles)
            travel += np.mean(moved * steps**2)
            step = min(step * math.exp(moved[steps == step].mean() - ACCEPTANCE), 1.0)
        yield beta, np.array(sweeps)
        if beta == 1:
            return
        states, repeats = np.concatenate(sweeps), len(sweeps) / (1 + min(travel, 1) / 2)
    raise UnsuitedError(f"{MOST_STAGES} steps of annealing did not reach the posterior")


def _rise(log_likelihood: np.ndarray, most: float, wanted: float) -> float:
    """The rise in the power that leaves the states worth so many."""
    below = log_likelihood - log_likelihood.max()
    if worth(np.exp(most * below)) >= wanted:
        return most
    low, high = -120.0, math.log(most)
    for _ in range(20):
        middle = (low + high) / 2
        enough = worth(np.exp(math.exp(middle) * below)) >= wanted
        low, high = (middle, high) if enough else (low, middle)
    return math.exp(low)


def _sweep(
    calls: Calls,
    mixture: Mixture,
    states: np.ndarray,
    beta: float,
    steps: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """One Metropolis step of each state, by a proposal that leaves the mixture unchanged.

    It is a Crank-Nicolson step within one Student t. A step of 1 is a fresh draw from them all.
    """
    z = states[:, 2:]
    parts = mixture.log_parts(z)
    odds = np.where(steps == 1, np.log(mixture.shares)[:, None], parts)
    owners, proposed = np.argmax(odds + rng.gumbel(size=odds.shape), axis=0), np.empty(z.shape)
    for k, component in enumerate(mixture.components):
        if (own := owners == k).any():
            latent, step = component.to_latent(z[own])[0], steps[own, None]
            known = step < 1
            squares = component.freedom + known * np.sum(latent**2, axis=1, keepdims=True)
            scale = np.sqrt(squares / rng.chisquare(component.freedom + known * z.shape[1]))
            noise = step * scale * rng.standard_normal(latent.shape)
            proposed[own] = component.from_latent(np.sqrt(1 - step**2) * latent + noise)
    new = np.hstack([calls(proposed), proposed])
    log_ratio = (new[:, :2] - states[:, :2]) @ [1, beta]
    log_ratio += np.logaddexp.reduce(parts, axis=0) - mixture.log_density(proposed)
    moved = log_ratio > -rng.exponential(size=len(z))
    return np.where(moved[:, None], new, states), moved
