"""Where the runs meet: their weights are checked, they are compared, and their draws are merged."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from armillary import Check

from .._engine import agreement
from .._engine.checks import Outcome
from .mixture import blend
from .run import Run
from .weights import pareto_k, resample, summit_ratio, worth

WORST_K = 0.7
# A proposal that follows a neck all the way draws its far end more often than its due.
WORST_SUMMIT = 0.6
# A tail whose heaviest point holds less than this is a step in nearly equal weights.
HARMLESS_SHARE = 0.004
# A run does not cover a place where one draw would hold this share of all its weight.
UNSEEN_WEIGHT, MOST_UNSEEN = 0.03, 0.02
# A peak that holds so much, and that so few starts in all led to, may have its like elsewhere.
WEIGHTY, RARE = 0.01, 4


def evidence_of(run: Run) -> tuple[float, float]:
    """The log of the mean weight, and its standard error."""
    count = len(run.log_weights)
    error = math.sqrt(max(np.sum(run.weights**2) - 1 / count, 0))
    return float(logsumexp(run.log_weights)) - math.log(count), error


def evidence(runs: Sequence[Run]) -> tuple[float, float]:
    return agreement.combined([evidence_of(run) for run in runs])


def is_wild(run: Run) -> bool:
    """Whether the weights show that the proposal falls short somewhere."""
    return _has_heavy_tail(run) or misses_neck(run)


def misses_neck(run: Run) -> bool:
    return _summit(run) > WORST_SUMMIT


def weight_checks(runs: Sequence[Run]) -> list[Check]:
    worst, heaviest = max((pareto_k(run.weights), run.weights.max()) for run in runs)
    said = f"The importance weights have a Pareto k of {worst:.2f}, and one holds {heaviest:.2%}"
    checks = [_outcome("pareto_k", any(map(_has_heavy_tail, runs)), said)]
    if any(run.has_neck for run in runs):
        ratio = max(map(_summit, runs))
        said = f"In the posterior's narrowest part, weights are {ratio:.2f} of their usual size"
        checks.append(_outcome("neck_is_covered", ratio > WORST_SUMMIT, said))
    return checks


def _outcome(name: str, failed: bool, said: str) -> Check:
    if failed:
        return Check("convergence", name, "fail", f"{said}, so part of it may be missing.")
    return Check("convergence", name, "pass", f"{said}.")


def _has_heavy_tail(run: Run) -> bool:
    weights = run.weights
    return pareto_k(weights) > WORST_K and weights.max() > HARMLESS_SHARE


def _summit(run: Run) -> float:
    return summit_ratio(run.weights, run.states[:, :2].sum(axis=1)) if run.has_neck else 0.0


def agreement_checks(runs: Sequence[Run]) -> list[Check]:
    """The regions compared are those that each fitted component leads in, and levels of density."""
    parts = blend(*((1, run.fitted) for run in runs))
    draws = [run.states[resample(run.weights, 2 * int(worth(run.weights)), 0.5)] for run in runs]
    inside = agreement.below_levels([each[None, :, 1] for each in draws])
    for k, each in enumerate(draws):
        leading = parts.log_parts(each[:, 2:]).argmax(axis=0)
        inside[k] = np.vstack([inside[k], leading == np.arange(len(parts.shares))[:, None, None]])
    outcomes = {
        "runs_agree_on_modes": agreement.on_modes(inside),
        "runs_agree_on_evidence": agreement.on_evidence([evidence_of(run) for run in runs]),
    }
    missed = max(unseen_shares(runs))
    outcomes["runs_cover_each_other"] = Outcome(
        missed / MOST_UNSEEN,
        f"Each run's proposal covers all but {missed:.1%} of the weight that the other found.",
        f"One run seldom draws from where the other found {missed:.1%} of the weight.",
    )
    return [outcome.as_check(name) for name, outcome in outcomes.items() if outcome]


def unseen_shares(runs: Sequence[Run]) -> list[float]:
    """For each run, how much of the other's weight lies where it would hardly ever draw.

    A run's own weights cannot show this, and it shows here long before it does in the evidence.
    """
    shares = []
    for run, other in zip(runs, runs[::-1], strict=True):
        weights = other.weights[kept := other.weights > 0]
        states = other.states[kept]
        would_have = states[:, :2].sum(axis=1) - run.proposal.log_density(states[:, 2:])
        unseen = would_have - logsumexp(run.log_weights) > math.log(UNSEEN_WEIGHT)
        shares.append(float(weights @ unseen))
    return shares


def search_checks(runs: Sequence[Run]) -> list[Check]:
    searches = [search for run in runs for search in run.searches]
    screened, climbs = (sum(getattr(each, k) for each in searches) for k in ("screened", "climbs"))
    rarest = [min(_sightings(run), default=math.inf) for run in runs]
    found = (
        "They found no weight that annealing had not."
        if min(rarest) == math.inf
        else f"Annealing lost a peak, to which {min(rarest)} of one run's starts led."
    )
    message = (
        f"Two independent runs annealed from the prior, screened {screened:,} starts for other "
        f"peaks, and made {climbs:,} climbs. {found} A narrow peak that none of the starts slopes "
        "towards would be missed."
    )
    checks = [Check("search", "peaks", "note", message)]
    if sum(rarest) <= RARE:
        message = (
            f"Only {sum(rarest)} starts led to a peak that matters, so others like it may have "
            "been missed. Compare with another seed, or narrow the priors."
        )
        checks.append(Check("search", "thin_search", "caution", message))
    return checks


def _sightings(run: Run) -> list[int]:
    """How many starts led to each peak that annealing lost, and that turned out to matter."""
    weights = run.weights[kept := run.weights > 0]
    lost = (peak for search in run.searches for peak in search.uncovered() if not peak.annealed)
    weighty = (peak for peak in lost if weights @ peak.holds(run.states[kept]) > WEIGHTY)
    return [max(peak.climbs, peak.leads) for peak in weighty]


def merged(runs: Sequence[Run], chains: int, draws: int, offset: float) -> np.ndarray:
    """States (chains, draws, 2 + size): the first half from one run, and the rest from the other.

    A point's repeats are neighbours, as a Metropolis chain's are. So the summary's effective sample
    sizes count them once, as they would not if the draws were shuffled.
    """
    counts = chains * draws // 2, (chains * draws + 1) // 2
    parts = [r.states[resample(r.weights, n, offset)] for r, n in zip(runs, counts, strict=True)]
    return np.concatenate(parts).reshape(chains, draws, -1)
