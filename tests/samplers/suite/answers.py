"""What is known of a problem, and the one rule that judges a fit against it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

import armillary as am

from .proposals import Proposal

# The rule was fixed before any sampler met the suite. Do not move it to suit one.
ESS = 400
SHARE_ERRORS = 4.5
EVIDENCE_ERRORS = 4
EVIDENCE_SLACK = 0.1

# By that rule, an event of under 4.9% could go missing unnoticed.
LEVELS = (0.05, 0.16, 0.5, 0.84, 0.95)
# A basin with less of the prior than this deserves a caution.
RARE = 0.02


@dataclass(frozen=True)
class Event:
    name: str
    holds: Callable
    """Takes points of shape (n, size), and says in which the event occurs."""
    probability: float

    def errors_off(self, x, ess=ESS):
        error = math.sqrt(self.probability * (1 - self.probability) / ess)
        return (np.mean(self.holds(x)) - self.probability) / error


@dataclass(frozen=True)
class Problem:
    """A point `x` is the free parameters' elements in a row, in the model's units."""

    posterior: am.Posterior
    log_evidence: float
    events: list[Event]
    proposal: Proposal
    """Close to the posterior, and made with SciPy alone. It serves to test the answers."""
    basin: float | None = None
    """The least share of the prior that any mode has: in a mixture, where its term is largest."""
    piled: bool = False
    """Whether weight is piled on an edge of the prior."""
    order: tuple[str, ...] = ()
    """Of the parameters in a row, if it is not the posterior's."""

    @property
    def shapes(self):
        return {name: self.posterior.shapes[name] for name in self.order or self.posterior.free}

    @property
    def healthy(self):
        """Whether a caution on a right fit would be a false alarm."""
        return not self.piled and (self.basin is None or self.basin >= RARE)

    @property
    def size(self):
        return sum(map(math.prod, self.shapes.values()))

    def rows(self, point):
        """Points of shape (n, size), from arrays by name that have any axes in front."""
        shapes = self.shapes.items()
        return np.hstack(
            [np.reshape(point[name], (-1, math.prod(shape))) for name, shape in shapes]
        )

    def by_name(self, x):
        shapes = self.shapes
        parts = np.split(x, np.cumsum([math.prod(each) for each in shapes.values()])[:-1], axis=1)
        return {
            name: part.reshape(len(x), *shapes[name])
            for name, part in zip(shapes, parts, strict=True)
        }


@dataclass(frozen=True)
class Judgement:
    right: bool
    reason: str
    """Each way in which the fit is wrong, or else its worst event."""
    pull: float | None
    """The error of ln Z in stated errors, if the fit has an evidence."""


def judge(problem, result):
    """Whether a Result's draws and evidence are right, whatever its own verdict says."""
    x = problem.rows(result.in_model_units())
    if not np.isfinite(x).all():
        return Judgement(False, "some draws are not finite", None)
    worst = max(problem.events, key=lambda event: abs(event.errors_off(x)))
    off = worst.errors_off(x)
    share = (
        f"{worst.name}: {np.mean(worst.holds(x)):.3f} for {worst.probability:.3f} ({off:+.1f} SE)"
    )
    faults, pull = [share] * bool(abs(off) > SHARE_ERRORS), None
    if result.evidence is not None:
        value, error = result.evidence
        miss = value - problem.log_evidence
        pull = miss / error if error else math.copysign(math.inf, miss)
        if not (abs(miss) <= EVIDENCE_SLACK or abs(pull) <= EVIDENCE_ERRORS):
            faults.append(f"ln Z: {value:.3f} +- {error:.3f} for {problem.log_evidence:.3f}")
    return Judgement(not faults, "; ".join(faults) or share, pull)


def below(name, feature, value, probability):
    return Event(f"{name} < {value:.4g}", lambda x: feature(x) < value, float(probability))


def quantiles(name, feature, ppf):
    """The events that `feature(x)` is under each of its quantiles."""
    return [below(name, feature, float(ppf(level)), level) for level in LEVELS]


def marginal(k, ppf, name=None):
    return quantiles(name or f"x[{k}]", lambda x: x[:, k], ppf)


def inverse(cdf, low, high):
    return lambda level: optimize.brentq(lambda x: cdf(x) - level, low, high)


def cells(low, high, count):
    """The midpoints of equal cells, and their width."""
    width = (high - low) / count
    return low + (np.arange(count) + 0.5) * width, width


def tabulated(midpoints, density):
    """The quantile function of a density on equal cells."""
    cumulative = (np.cumsum(density) - density / 2) / density.sum()
    return lambda level: np.interp(level, cumulative, midpoints)


def distance(centre):
    return lambda x: np.linalg.norm(x - centre, axis=1)


def in_box(log_likelihood, size, low, high, **data):
    """The posterior of an array `x` with a uniform prior, and the log of that prior's density."""
    term = am.LogLikelihood(log_likelihood, x=am.Uniform(low, high, shape=size), **data)
    return am.Posterior(term), -size * math.log(high - low)


def scattered(seed, low, high, shape):
    """Arbitrary but fixed numbers."""
    return np.random.default_rng(seed).uniform(low, high, shape)
