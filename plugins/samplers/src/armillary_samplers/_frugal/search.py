"""Look for the peaks that annealing lost: narrow ones, whose weight shows only when it is cold.

A climb takes hundreds of calls, so starts are screened with one each: a short step towards the
known peak that should own the start. Where the likelihood does not rise as it does from the other
starts, something else is near.
"""

import math
from dataclasses import dataclass

import numpy as np

from .calls import Calls
from .climbs import climb, laplace
from .component import Component
from .mixture import Mixture
from .space import Space

PROBE = 0.02
ODD_STARTS, PLAIN_STARTS, MOST_ROUNDS = 4, 2, 5
DOUBTED_ONE_IN, MOST_ASKED = 12, 4
# The shares of the posterior at which a peak is drawn from, and at which it calls for more climbs.
# Laplace's estimates can be far out, so these are generous.
NEGLIGIBLE, PROMISING = 1e-5, 1e-3
# A top needs a component of its own if it is denser than the annealed mixture expects by this.
SURPRISE = 3.0


@dataclass
class Peak:
    state: np.ndarray
    shape: Component
    log_mass: float
    surprising: bool
    """Whether the annealed mixture fails to cover it, so that its shape has been measured."""
    annealed: bool
    """Whether any particle had reached it."""
    climbs: int = 1
    leads: int = 0
    """The screened starts that slope towards it as they would on a Gaussian."""

    def squares(self, states: np.ndarray) -> np.ndarray:
        return np.asarray(np.sum(self.shape.whitened(states[:, 2:]) ** 2, axis=1))

    def drops(self, states: np.ndarray) -> np.ndarray:
        return np.asarray(self.state[:2].sum() - states[:, :2].sum(axis=1))

    def holds(self, states: np.ndarray) -> np.ndarray:
        far = np.maximum(self.squares(states), 2 * abs(self.drops(states)))
        return np.asarray(far < 10 + 3 * len(self.shape.mean))


class Search:
    """``annealed`` is the mixture that was fitted to the ``particles``."""

    def __init__(
        self, calls: Calls, space: Space, annealed: Mixture, particles: np.ndarray
    ) -> None:
        self._calls, self._space = calls, space
        self._annealed, self._particles = annealed, particles
        parts, heights = annealed.log_parts(particles[:, 2:]), particles[:, :2].sum(axis=1)
        self._log_mass = float(np.median(heights - np.logaddexp.reduce(parts, axis=0)))
        owners = parts.argmax(axis=0)
        best = [np.where(owners == k, heights, -math.inf).argmax() for k in np.unique(owners)]
        self.peaks: list[Peak] = []
        self.climbs = self.screened = 0
        self._climb(particles[best])

    def look(self, groups: list[np.ndarray], effort: int) -> None:
        """Screen and climb from ``groups`` of states, the first being the prior's."""
        heaviest = sorted(self.peaks, key=lambda peak: -peak.log_mass)[:3]
        z = self._space.likely_places(np.array([peak.state[2:] for peak in heaviest]))
        likely = np.hstack([self._calls(z), z])
        groups = [np.vstack([groups[0], likely[likely[:, 0] > -math.inf]]), *groups[1:]]
        starts = np.concatenate(groups)
        labels = np.repeat(np.arange(len(groups)), [len(each) for each in groups])
        nearest, owners = np.full((2, len(starts)), -1)
        slopes, unused = np.zeros(len(starts)), np.ones(len(starts), dtype=bool)
        self.screened += len(starts)
        for _ in range(MOST_ROUNDS):
            expected = [p.state[:2].sum() - p.squares(starts) / 2 for p in self.peaks]
            before, nearest = nearest, np.argmax(expected, axis=0)
            for k in np.unique(nearest):
                self._probe(
                    k, starts, np.flatnonzero((nearest == k) & (before != k)), owners, slopes
                )
            # Far from the peaks, their shapes are a poor guide to which of them owns a start.
            oddness = _oddness(slopes, labels * len(self.peaks) + owners)
            doubted = np.argsort(-oddness)[: len(starts) // DOUBTED_ONE_IN]
            for k in np.argsort([-peak.log_mass for peak in self.peaks])[:MOST_ASKED]:
                self._probe(k, starts, doubted[owners[doubted] != k], owners, slopes)
            oddness = _oddness(slopes, labels * len(self.peaks) + owners)
            for k, peak in enumerate(self.peaks):
                peak.leads = int(np.sum((owners == k) & (abs(slopes - 2) < 0.3)))
            odd = np.argsort(np.where(unused, -oddness, math.inf))[: effort * ODD_STARTS]
            unused[odd] = False
            plain = np.flatnonzero(unused)[: effort * PLAIN_STARTS]
            unused[plain] = False
            known = len(self.peaks)
            self._climb(starts[np.concatenate([odd, plain])])
            new = (each for each in self.peaks[known:] if not each.annealed)
            if not any(self.share(each) > PROMISING for each in new):
                return

    def uncovered(self) -> list[Peak]:
        """The peaks that may matter, and that the annealed mixture would not propose."""
        found = (each for each in self.peaks if each.surprising and self.share(each) > NEGLIGIBLE)
        return sorted(found, key=lambda peak: -peak.log_mass)

    def share(self, peak: Peak) -> float:
        """Roughly how much of the posterior a surprising peak holds."""
        masses = [self._log_mass, *(each.log_mass for each in self.peaks if each.surprising)]
        return math.exp(peak.log_mass - np.logaddexp.reduce(masses))

    def _climb(self, starts: np.ndarray) -> None:
        self.climbs += len(starts)
        ends = climb(self._calls, self._space, starts, lambda x: self._reached(x) >= 0)
        for end in ends[np.argsort(-ends[:, :2].sum(axis=1))]:
            if (k := self._reached(end[None])[0]) >= 0:
                self.peaks[k].climbs += 1
            else:
                self.peaks.append(self._peak(end))

    def _peak(self, top: np.ndarray) -> Peak:
        z, height = top[None, 2:], top[:2].sum()
        parts = self._annealed.log_parts(z)[:, 0]
        nearest = self._annealed.components[int(parts.argmax())]
        surprising = height - np.logaddexp.reduce(parts) > self._log_mass + SURPRISE
        if surprising:
            shape = laplace(self._calls, self._space, top)
        else:
            shape = nearest._replace(mean=nearest.view.forward(z)[0][0])
        peak = Peak(top, shape, height - shape.to_latent(z)[1][0], surprising, annealed=False)
        peak.annealed = bool(peak.holds(self._particles).any())
        return peak

    def _reached(self, states: np.ndarray) -> np.ndarray:
        """For each state, the known peak that it is on, or -1."""
        found = np.full(len(states), -1)
        for k, peak in enumerate(self.peaks):
            squares = peak.squares(states)
            found[(squares < states.shape[1]) & (peak.drops(states) > squares / 8 - 1)] = k
        return found

    def _probe(
        self, k: int, starts: np.ndarray, rows: np.ndarray, owners: np.ndarray, slopes: np.ndarray
    ) -> None:
        """Give peak ``k`` those of the ``rows`` whose slope towards it is more like a Gaussian's.

        The slope is the rise over that of a straight line to the peak, which for a Gaussian is 2.
        """
        top, own = self.peaks[k].state, starts[rows]
        view = self._space.view_from(top[2:], squashed=True)
        x, centre = view.forward(own[:, 2:])[0], view.forward(top[None, 2:])[0]
        rise = self._calls(view.backward(x + PROBE * (centre - x)))[:, 1] - own[:, 1]
        found = rise / PROBE / np.maximum(top[1] - own[:, 1], 1)
        better = (owners[rows] < 0) | (abs(found - 2) < abs(slopes[rows] - 2))
        owners[rows[better]], slopes[rows[better]] = k, found[better]


def _oddness(slopes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """How far each slope is from those with its label, in their own scatter. A fall counts more."""
    oddness, finite = np.zeros(len(slopes)), np.isfinite(slopes)
    for label in np.unique(labels[finite]):
        own = finite & (labels == label)
        distance = abs(slopes[own] - np.median(slopes[own]))
        oddness[own] = distance / (np.quantile(distance, 0.8) + 0.02) * (1 + (slopes[own] < 0))
    return oddness
