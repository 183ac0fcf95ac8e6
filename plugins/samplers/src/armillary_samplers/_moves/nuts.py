"""One transition of the multinomial No-U-Turn sampler.

Hoffman and Gelman (2014); Betancourt (2017, arXiv:1701.02434); the tree is built without
recursion as in Phan et al. (2019, arXiv:1912.11554). Momenta are whitened by a ``factor`` of the
inverse mass matrix, which ``mass`` describes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from armillary_jit import call_gradient

from .common import LOG_LIKELIHOOD, LOG_PRIOR, Z, copy, move
from .mass import displace, dot, speed, whiten
from .random import normal, uniform

DIVERGENT_ENERGY = 1000.0
DEEPEST = 15
# Not Python ints, for each of which numba would compile a function anew.
BACKWARD, FORWARD, CANDIDATE, CHOSEN = np.arange(4)


class Tree(NamedTuple):
    """Working memory."""

    z: np.ndarray
    """Positions: the two ends, the newest subtree's pick, and the pick so far."""
    out: np.ndarray
    """For each, the log prior, the log-likelihood and the gradient."""
    momentum: np.ndarray
    force: np.ndarray
    """The whitened gradient, at the two ends."""
    sums: np.ndarray
    """Of momenta: over the trajectory, over the newest subtree, and a spare."""
    first_momentum: np.ndarray
    sum_before: np.ndarray
    """With ``first_momentum``, the start of each subtree that is still open."""

    @staticmethod
    def allocate(size: int) -> "Tree":
        rows = ((4, size), (4, size + 2), (2, size), (2, size), (3, size))
        return Tree(*map(np.zeros, (*rows, (DEEPEST, size), (DEEPEST, size))))


@move
def transition(
    handle: Any,
    rng: Any,
    beta: float,
    state: np.ndarray,
    factor: np.ndarray,
    periods: np.ndarray,
    step: float,
    max_depth: int,
    tree: Tree,
) -> tuple[float, int, bool]:
    """Move ``state``, unwrapped; its gradient is left in ``tree.out[CHOSEN, 2:]``.

    Returns the mean acceptance probability, the number of steps, and whether it diverged.
    """
    size = len(periods)
    total, subtotal, spare = tree.sums[0], tree.sums[1], tree.sums[2]
    copy(state[Z:], tree.z[FORWARD])
    call_gradient(handle, tree.z[FORWARD], beta, tree.out[FORWARD])
    whiten(factor, tree.out[FORWARD, 2:], tree.force[FORWARD])
    for k in range(size):
        total[k] = tree.momentum[FORWARD, k] = tree.momentum[BACKWARD, k] = normal(rng)
    copy(tree.force[FORWARD], tree.force[BACKWARD])
    _keep(tree, FORWARD, BACKWARD)
    _keep(tree, FORWARD, CHOSEN)
    start_energy = _energy(tree, FORWARD, beta)

    # Weights are relative to the heaviest point so far, exp(-lowest).
    weight, lowest = 1.0, 0.0
    acceptance, steps, diverged, stopped = 0.0, 0, False, False
    for depth in range(max_depth):
        end = FORWARD if uniform(rng) < 0.5 else BACKWARD
        momentum, subweight, open_subtrees = tree.momentum[end], 0.0, 0
        subtotal[:] = 0.0
        for leaf in range(1 << depth):
            _leapfrog(handle, beta, factor, step if end == FORWARD else -step, tree, end)
            steps += 1
            error = _energy(tree, end, beta) - start_energy
            if not -math.inf < error < DIVERGENT_ENERGY:
                # Reaching the edge of the support ends the trajectory, but is no divergence.
                stopped, diverged = True, tree.out[end, LOG_LIKELIHOOD] != -math.inf
                break
            chance = math.exp(-error)
            acceptance += min(1.0, chance)
            if error < lowest:
                shrink, lowest = math.exp(error - lowest), error
                weight, subweight = weight * shrink, subweight * shrink
            leaf_weight = math.exp(lowest - error)
            subweight += leaf_weight
            if uniform(rng) * subweight <= leaf_weight:
                _keep(tree, end, CANDIDATE)

            if leaf % 2 == 0:
                copy(momentum, tree.first_momentum[open_subtrees])
                copy(subtotal, tree.sum_before[open_subtrees])
                open_subtrees += 1
            for k in range(size):
                subtotal[k] += momentum[k]
            # A leaf closes as many subtrees as its number has trailing ones.
            ones, start = leaf, open_subtrees
            while ones % 2 and not stopped:
                ones, start = ones // 2, start - 1
                for k in range(size):
                    spare[k] = subtotal[k] - tree.sum_before[start, k]
                first = tree.first_momentum[start]
                stopped = _has_turned(first, momentum, spare, factor, periods, step)
            if stopped:
                break
            if leaf % 2:
                open_subtrees = start + 1
        if stopped:
            break
        if uniform(rng) * weight < subweight:
            _keep(tree, CANDIDATE, CHOSEN)
        weight += subweight
        for k in range(size):
            total[k] += subtotal[k]
        if _has_turned(tree.momentum[0], tree.momentum[1], total, factor, periods, step):
            break

    copy(tree.out[CHOSEN, :2], state)
    copy(tree.z[CHOSEN], state[Z:])
    return acceptance / steps, steps, diverged


@move
def _leapfrog(handle: Any, beta: float, factor: Any, step: float, tree: Tree, end: int) -> None:
    z, momentum, force = tree.z[end], tree.momentum[end], tree.force[end]
    for k in range(len(z)):
        momentum[k] += 0.5 * step * force[k]
    displace(factor, step, momentum, z)
    call_gradient(handle, z, beta, tree.out[end])
    whiten(factor, tree.out[end, 2:], force)
    for k in range(len(z)):
        momentum[k] += 0.5 * step * force[k]


@move
def _has_turned(
    first: Any, last: Any, total: Any, factor: Any, periods: np.ndarray, step: float
) -> bool:
    """Whether a stretch of trajectory, with these end momenta and this sum, is long enough."""
    # The ends count half, as in the trapezoid rule.
    overlap = dot(first, last)
    if 2 * dot(first, total) <= dot(first, first) + overlap:
        return True
    if 2 * dot(last, total) <= dot(last, last) + overlap:
        return True
    # Along a free angle there is no U-turn: stop once it has gone all the way round.
    for k in range(len(periods)):
        if periods[k] and abs(step * speed(factor, total, k)) > periods[k]:
            return True
    return False


@move
def _energy(tree: Tree, end: int, beta: float) -> float:
    log_density = tree.out[end, LOG_PRIOR] + beta * tree.out[end, LOG_LIKELIHOOD]
    return float(0.5 * dot(tree.momentum[end], tree.momentum[end]) - log_density)


@move
def _keep(tree: Tree, source: int, destination: int) -> None:
    copy(tree.z[source], tree.z[destination])
    copy(tree.out[source], tree.out[destination])
