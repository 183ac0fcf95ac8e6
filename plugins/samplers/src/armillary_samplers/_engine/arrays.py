"""All that the compiled loop reads and writes. Rung 0 is the posterior; the last is the hottest."""

from typing import NamedTuple

import numpy as np

from .._moves.common import Z
from .._moves.jump import COMPONENTS, Mixtures
from .._moves.nuts import Tree

MOVES = ("jump", "evolution", "nuts", "stretch", "ensemble_evolution", "single")
JUMP, EVOLUTION, NUTS, STRETCH, ENSEMBLE_EVOLUTION, SINGLE = range(len(MOVES))

TALLIES = 5
SWAPS, REFUSALS, EVALUATIONS, TRIPS, NANS = range(TALLIES)

# A rung's scales: that of evolution, a NUTS step for each mode, and a step for each coordinate.
EVOLUTION_SCALE, NUTS_STEPS, SINGLE_STEPS = 0, 1, 1 + COMPONENTS

POSITIONS, NUTS_JUMPS, GRADIENTS = range(3)

RECORDED = ("acceptance_rate", "n_steps", "diverging")
"""Of the NUTS transition, kept after each draw's state. The names are ArviZ's."""


class Tuning(NamedTuple):
    """Shared by all chains."""

    betas: np.ndarray
    """(rungs,), falling from 1. A rung at 0 takes fresh draws from the prior."""
    effort: np.ndarray
    """(rungs, MOVES): how many moves of each kind make one update."""
    depths: np.ndarray
    """(rungs,): the deepest NUTS tree."""
    factors: np.ndarray
    """(rungs, modes, ...): the factor of each inverse mass matrix, as ``_moves.mass`` has it."""
    archive: np.ndarray
    """(rungs, points, size): earlier positions, whose differences are proposals."""
    mixtures: Mixtures
    mirrors: np.ndarray
    """(mirrors, size), boolean."""
    periods: np.ndarray
    target_accept: float


class Ladders(NamedTuple):
    """The chains. Each array has the axes (chains, rungs, ...)."""

    states: np.ndarray
    scales: np.ndarray
    trials: np.ndarray
    """How often each scale has been adjusted in this window."""
    descending: np.ndarray
    """Whether a state has been at the prior since it was last at the posterior."""
    tally: np.ndarray
    history: np.ndarray
    """(..., 3, memory, size): POSITIONS and so on, spread over the second half of the stage."""


class Stage(NamedTuple):
    """A stretch of scans under one tuning."""

    start: int
    scans: int
    repeats: int
    """Updates of the posterior's rung in one scan."""
    adapting: bool


class Workspace(NamedTuple):
    """For one thread."""

    rng: np.ndarray
    proposal: np.ndarray
    mixture: np.ndarray
    tree: Tree

    @staticmethod
    def allocate(size: int) -> "Workspace":
        # The generator has a cache line to itself, or threads would fight over it.
        rng = np.zeros(32, dtype=np.uint64)[16:17]
        return Workspace(
            rng, np.zeros(Z + size), np.zeros((size + 2, COMPONENTS)), Tree.allocate(size)
        )
