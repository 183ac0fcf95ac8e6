"""One run: a search, rounds that adapt a proposal, and then draws from that proposal, frozen."""

import functools
import math
from typing import Any

import numpy as np

from armillary import Target

from .._tuning.start import survey
from .annealing import anneal
from .calls import Calls, UnsuitedError
from .mixture import Mixture, blend, fit_mixture
from .search import Search
from .space import Space
from .weights import clipped, mass_above, normalised, worth

MOST_ROUNDS, PATIENCE, REMEMBERED_ROUNDS, MOST_FITTED = 9, 6, 4, 5000
MOST_IN_ALL = 16
# A weight so many times the typical one is an outlier.
OUTLYING = 8.0
# What a call is worth, as a share of an independent draw.
GOOD_EFFICIENCY, FAIR_EFFICIENCY, LEAST_EFFICIENCY = 0.35, 0.15, 0.03
# The frozen proposal is drawn from in these, so that a longer run begins as a shorter one did.
BLOCK = 200


class Round:
    def __init__(self, proposal: Mixture, states: np.ndarray) -> None:
        self.proposal, self.count = proposal, len(states)
        self.states = states[states[:, 0] > -math.inf]
        self._known: dict[Round, np.ndarray] = {}

    def log_draws_at(self, other: "Round") -> np.ndarray:
        """The density of this round's draws at another's points."""
        if other not in self._known:
            self._known[other] = self.proposal.log_density(other.states[:, 2:])
        return self._known[other] + math.log(self.count)


class Run:
    """A state is a row: log prior, log-likelihood, and the coordinates."""

    def __init__(self, target: Target, calls: Calls, seed: int, number: int) -> None:
        self._target, self._calls, self._seed = target, calls, [seed, number]
        self._rng = np.random.default_rng([*self._seed, 0])
        self._space = Space.of(target, self._rng)
        self._rounds: list[Round] = []
        self._seeds: list[Mixture] = []
        self._freezes = self._explored = 0
        self.searches: list[Search] = []
        self.fitted = self.proposal = Mixture([], np.empty(0))
        """The frozen proposal is the fitted mixture, with wider parts added."""
        self.particles = self.states = np.empty((0, 2 + target.size))
        self.log_weights = np.empty(0)
        """Of the ``states``, which are the draws from the frozen proposal."""
        self.has_neck = False
        """Whether a climb went far higher than the posterior's bulk lies."""
        self.fraction = 0.0
        """Of the way from the prior to the posterior, roughly."""

    @property
    def weights(self) -> np.ndarray:
        return normalised(self.log_weights)

    def search(self, effort: int) -> None:
        """Find where the posterior lies. What an earlier search found is kept."""
        calls, space, rng, size = self._calls, self._space, self._rng, self._target.size
        world: Any = calls
        prior = survey(self._target, world, rng, effort * (500 + 250 * size), None)
        if len(prior) < 3 * size + 10:
            raise UnsuitedError("the likelihood is zero on nearly all of the prior")
        count, stages = effort * (200 + 15 * size), []
        for beta, sweeps in anneal(calls, space, prior, count, rng):
            stages.append(sweeps[-1])
            self.particles, self.fraction = sweeps[-1], 1 / (1 - math.log(beta) / 4)
        states = np.concatenate(sweeps)
        even = np.full(len(states), 1 / len(states))
        fit = functools.partial(
            fit_mixture, space, states[:, 2:], even, repeats=len(sweeps) / 1.5, pause=calls.pause
        )
        annealed = fit(bent=False)
        search = Search(calls, space, annealed, self.particles)
        warm = np.unique(np.linspace(0, len(stages) - 1, 5)[:-1].astype(int))
        search.look([prior, *(np.unique(stages[k][::2], axis=0) for k in warm)], effort)
        self.searches.append(search)
        self._seeds.append(annealed.evened())
        first = [fit(bent=True).evened(), *(each.proposal for each in self._rounds[-1:])]
        if lost := search.uncovered():
            shares = np.array([search.share(each) for each in lost]) + 0.02
            first.append(Mixture([each.shape for each in lost], shares / shares.sum()))
            self._seeds.append(first[-1])
        self._rounds, self._explored = [], 0
        self._explore(self._guarded(blend(*((1, each) for each in first))), 2 * count)

    def adapt(self, effort: int) -> None:
        """Refit the proposal to its own weighted draws while that helps, and then freeze it."""
        size = self._target.size
        count, history = effort * (400 + 80 * size), list[float]()
        if len(self.states):
            self._rounds.append(Round(self.proposal, self.states))
        for _ in range(MOST_ROUNDS):
            self.fitted, learnt, outliers = self._refitted()
            proposal = self._guarded(self.fitted.evened())
            if _is_settled(history, learnt > 40 * size and not len(outliers)):
                break
            if self._explored == MOST_IN_ALL:
                raise UnsuitedError("the importance weights stay heavy-tailed")
            if len(outliers):  # each stands for a region that has hardly been seen
                proposal = blend((0.8, proposal), (0.2, self.fitted.around(outliers)))
            history.append(self._explore(proposal, int(count * min(1.4 ** len(history), 3))))
        if max(history[-3:]) < LEAST_EFFICIENCY:
            raise UnsuitedError("no proposal was found that is close to the posterior")
        self.proposal, self._freezes = proposal, self._freezes + 1
        self._stream = np.random.default_rng([*self._seed, self._freezes])
        self.states, self.log_weights = self.states[:0], self.log_weights[:0]

    def extend(self, count: float) -> None:
        """At least so many more draws from the frozen proposal."""
        blocks = [self.proposal.draw(BLOCK, self._stream) for _ in range(math.ceil(count / BLOCK))]
        z = np.concatenate(blocks)
        states = np.hstack([self._calls(z), z])
        log_weights = _log_weights(states, self.proposal.log_density(z))
        self.states = np.concatenate([self.states, states])
        self.log_weights = np.concatenate([self.log_weights, log_weights])

    def _explore(self, proposal: Mixture, count: int) -> float:
        """Make a round, and return what each of its calls was worth."""
        z = proposal.draw(count, self._rng)
        self._rounds.append(made := Round(proposal, np.hstack([self._calls(z), z])))
        self._explored += 1
        weights = normalised(_log_weights(made.states, made.log_draws_at(made)))
        return worth(weights) / max(len(weights), 1)

    def _refitted(self) -> tuple[Mixture, float, np.ndarray]:
        """A proposal from the latest rounds, what their points are worth, and the heaviest few.

        They are weighted as draws from all those rounds' proposals together (Cornuet et al. 2012).
        """
        rounds, size = self._rounds[-REMEMBERED_ROUNDS:], self._target.size
        states = np.concatenate([each.states for each in rounds])
        if len(states) < 10 * size:
            raise UnsuitedError("nearly all that was proposed is forbidden")
        parts = [np.concatenate([one.log_draws_at(each) for each in rounds]) for one in rounds]
        log_weights = _log_weights(states, np.logaddexp.reduce(parts))
        learnt, flattened = worth(normalised(log_weights)), 3
        while worth(weights := clipped(log_weights, flattened)) < min(
            30 + 15 * size, len(states) / 2
        ):
            flattened *= 2
        typical = weights @ weights
        above = mass_above(weights, states[:, :2].sum(axis=1))
        # The highest and the lowest points count for more: they are in necks and in heavy tails.
        weights = weights / np.sqrt(np.maximum(above * (1 - above), 0.005))
        fitted = self._fit(states, weights)
        top = max(peak.state[:2].sum() for search in self.searches for peak in search.peaks)
        # Of a Gaussian, the top is less than half the size above these.
        self.has_neck = (
            top - states[above > 0.05, :2].sum(axis=1).max(initial=-math.inf) > size / 2 + 2
        )
        summit = weights * (above < 0.15)
        if self.has_neck and worth(summit) > 4 * size + 10:
            fitted = blend((0.7, fitted), (0.3, self._fit(states, summit)))
        heaviest = np.argsort(-log_weights)[:3]
        heaviest = heaviest[normalised(log_weights)[heaviest] > max(OUTLYING * typical, 0.004)]
        return fitted, learnt, states[heaviest, 2:]

    def _fit(self, states: np.ndarray, weights: np.ndarray) -> Mixture:
        # Light points are thinned at random, and those that stay stand for the rest.
        floor = weights.sum() / MOST_FITTED
        kept = weights > floor * self._rng.random(len(weights))
        weights = np.maximum(weights[kept], floor)
        z, pause = states[kept, 2:], self._calls.pause
        return fit_mixture(self._space, z, weights / weights.sum(), bent=True, pause=pause)

    def _guarded(self, fitted: Mixture) -> Mixture:
        """With wider parts, and all that the searches found, so that no weight can be huge."""
        return blend(
            (0.82, fitted),
            (0.08, fitted.changed(freedom=4.0, width=1.2)),
            (0.04, fitted.changed(freedom=3.0, width=1.3, steps=None)),
            *((0.06 / len(self._seeds), each.changed(freedom=6.0)) for each in self._seeds),
        )


def _is_settled(efficiencies: list[float], has_learnt: bool) -> bool:
    if len(efficiencies) >= PATIENCE and max(efficiencies[-3:]) < LEAST_EFFICIENCY:
        return True
    stalled = len(efficiencies) > 2 and max(efficiencies[-2:]) < 1.2 * max(efficiencies[:-2])
    enough = FAIR_EFFICIENCY if stalled else GOOD_EFFICIENCY
    return has_learnt and bool(efficiencies) and efficiencies[-1] > enough


def _log_weights(states: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    return np.where(states[:, 0] > -math.inf, states[:, :2].sum(axis=1) - log_density, -math.inf)
