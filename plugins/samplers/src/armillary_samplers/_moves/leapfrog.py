"""The steps of a NUTS trajectory. Momenta are whitened by a ``factor``, which ``mass`` describes.

Where one leapfrog step changes the energy too much, as in a funnel's neck, it is split into 2, 4,
8, ... (WALNUTS; Bou-Rabee, Carpenter, Kleppe and Liu 2025, arXiv:2506.18746).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from armillary_jit import call_gradient

from .common import LOG_LIKELIHOOD, LOG_PRIOR, copy, move
from .mass import displace, dot, whiten

DEEPEST = 15
# Not Python ints, for each of which numba would compile a function anew.
BACKWARD, FORWARD, ORIGIN, RETURN, CANDIDATE, CHOSEN = np.arange(6)
TOLERANCE = 2.0
# A change of energy that halving the steps leaves the same, to this share, is a cliff.
SAME_CHANGE = 0.1
# A squared momentum of this many times the usual.
VIOLENT = 10.0


class Tree(NamedTuple):
    """Working memory."""

    z: np.ndarray
    """Positions: the two ends, two for refining a step, the newest subtree's pick, and the pick
    so far."""
    out: np.ndarray
    """For each, the log prior, the log-likelihood and the gradient."""
    momentum: np.ndarray
    force: np.ndarray
    """The whitened gradient, at the first four."""
    sums: np.ndarray
    """Of momenta: over the trajectory, over the newest subtree, and a spare."""
    first_momentum: np.ndarray
    sum_before: np.ndarray
    """With ``first_momentum``, the start of each subtree that is still open."""

    @staticmethod
    def allocate(size: int) -> "Tree":
        rows = ((6, size), (6, size + 2), (4, size), (4, size), (3, size))
        return Tree(*map(np.zeros, (*rows, (DEEPEST, size), (DEEPEST, size))))


@move
def advance(
    handle: Any, beta: float, factor: Any, step: float, most_splits: int, tree: Tree, end: int
) -> tuple[int, bool, bool]:
    """Move one ``end`` by a ``step``. Returns the evaluations; whether the way back is the same,
    for if it would be split otherwise the trajectory has to stop; and whether no split was enough.
    """
    if most_splits:
        _place(tree, end, ORIGIN)
    steps, splits, previous = 0, 0, math.nan
    while True:
        change, made, at_wall = _leapfrog(handle, beta, factor, step, 1 << splits, tree, end)
        steps, is_enough = steps + made, at_wall or _is_enough(change, previous)
        if splits == most_splits or is_enough:
            break
        _place(tree, ORIGIN, end)
        splits, previous = splits + 1, change
    if not splits or not math.isfinite(change):
        return steps, True, not is_enough
    previous = math.nan
    for fewer in range(splits):
        _place(tree, end, RETURN)
        back, made, at_wall = _leapfrog(handle, beta, factor, -step, 1 << fewer, tree, RETURN)
        steps += made
        if at_wall or _is_enough(back, previous):
            return steps, False, False
        previous = back
    return steps, splits == most_splits or _is_enough(-change, previous), not is_enough


@move
def _is_enough(change: float, previous: float) -> bool:
    """Whether shorter steps are needless, or are useless as at a cliff."""
    return abs(change) < TOLERANCE or abs(change - previous) < SAME_CHANGE * abs(change)


@move
def _leapfrog(
    handle: Any, beta: float, factor: Any, span: float, steps: int, tree: Tree, end: int
) -> tuple[float, int, bool]:
    """Returns the change of energy, the steps made, and whether they ended at a wall.

    A density that fails after a violent step has overflowed, and is no wall.
    """
    z, momentum, force, out = tree.z[end], tree.momentum[end], tree.force[end], tree.out[end]
    step, before = span / steps, energy(tree, end, beta)
    for made in range(1, steps + 1):
        for k in range(len(z)):
            momentum[k] += 0.5 * step * force[k]
        displace(factor, step, momentum, z)
        call_gradient(handle, z, beta, out)
        if not math.isfinite(out[LOG_LIKELIHOOD]):
            return math.inf, made, dot(momentum, momentum) < VIOLENT * (len(z) + 4)
        whiten(factor, out[2:], force)
        for k in range(len(z)):
            momentum[k] += 0.5 * step * force[k]
    return energy(tree, end, beta) - before, steps, False


@move
def energy(tree: Tree, end: int, beta: float) -> float:
    log_density = tree.out[end, LOG_PRIOR] + beta * tree.out[end, LOG_LIKELIHOOD]
    return float(0.5 * dot(tree.momentum[end], tree.momentum[end]) - log_density)


@move
def keep(tree: Tree, source: int, destination: int) -> None:
    copy(tree.z[source], tree.z[destination])
    copy(tree.out[source], tree.out[destination])


@move
def _place(tree: Tree, source: int, destination: int) -> None:
    keep(tree, source, destination)
    copy(tree.momentum[source], tree.momentum[destination])
    copy(tree.force[source], tree.force[destination])
