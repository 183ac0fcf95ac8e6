"""Normalised densities that can be drawn from, made of SciPy's distributions."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Proposal:
    draw: Callable
    """Takes a count and a generator, and returns points of shape (count, size)."""
    log_density: Callable


def joint(frozen):
    return Proposal(lambda count, rng: frozen.rvs(count, random_state=rng), frozen.logpdf)


def independent(frozen, size):
    return Proposal(
        lambda count, rng: frozen.rvs((count, size), random_state=rng),
        lambda x: frozen.logpdf(x).sum(axis=1),
    )


def chain(*links):
    """Each link is a number of columns, and their distribution given the columns before them."""

    def draw(count, rng):
        x = np.empty((count, 0))
        for size, given in links:
            x = np.hstack([x, given(x).rvs((count, size), random_state=rng)])
        return x

    def log_density(x):
        total, start = 0.0, 0
        for size, given in links:
            total += given(x[:, :start]).logpdf(x[:, start : start + size]).sum(axis=1)
            start += size
        return total

    return Proposal(draw, log_density)


def mixture(weights, parts):
    def draw(count, rng):
        counts = rng.multinomial(count, weights)
        drawn = [part.draw(n, rng) for part, n in zip(parts, counts, strict=True)]
        return rng.permutation(np.vstack(drawn))

    def log_density(x):
        each = np.column_stack([part.log_density(x) for part in parts])
        return special.logsumexp(each + np.log(weights), axis=1)

    return Proposal(draw, log_density)


def isotropic(centre, radius):
    """Any direction from `centre`, at a distance with the distribution `radius`."""
    size = len(centre)

    def draw(count, rng):
        direction = rng.standard_normal((count, size))
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        return centre + radius.rvs((count, 1), random_state=rng) * direction

    def log_density(x):
        r = np.linalg.norm(x - centre, axis=1)
        log_area = math.log(2) + size / 2 * math.log(math.pi) - special.gammaln(size / 2)
        return radius.logpdf(r) - log_area - (size - 1) * np.log(r)

    return Proposal(draw, log_density)
