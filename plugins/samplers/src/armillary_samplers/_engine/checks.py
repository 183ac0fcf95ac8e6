"""What a verdict asks of a run: one function for each goal, and for each caution."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from armillary import Check, Result

from .plan import Plan

WORST_R_HAT = 1.01
TAIL_SHARE = 0.4
# Tempering's other moves reach where NUTS cannot, so a few divergences do no harm there.
DIVERGENT_SHARE = 0.01
# Round trips are waited for only this many warm-ups long: a narrow peak may never give any.
LONGEST_SEARCH = 5
FEW_TRIPS = 3
# Divergences cluster if their median lies beyond this share of the draws, less their own.
FEWEST_CLUSTERED, CLUSTERED = 8, 0.95
REWRITE = "Bound that parameter, or write the model in terms whose scale does not depend on it."


class Measures(NamedTuple):
    """What the goals go by. The first three are pandas Series, by element."""

    r_hat: Any
    bulk_ess: Any
    tail_ess: Any
    round_trips: int
    scans: int
    evidence_error: float


class Outcome(NamedTuple):
    shortfall: float
    """About how many times longer the run has to be. Under 1, the goal is met."""
    if_met: str
    if_unmet: str

    def as_check(self, name: str) -> Check:
        if self.shortfall < 1:
            return Check("convergence", name, "pass", self.if_met)
        return Check("convergence", name, "fail", self.if_unmet)


def r_hat(found: Measures, plan: Plan) -> Outcome:
    name, worst = found.r_hat.idxmax(), found.r_hat.max()
    return Outcome(
        (worst - 1) / (WORST_R_HAT - 1),
        f"The largest R-hat is {worst:.3f}, of {name}.",
        f"R-hat of {name} is {worst:.3f}, and should be under {WORST_R_HAT}.",
    )


def bulk_ess(found: Measures, plan: Plan) -> Outcome:
    name, least = found.bulk_ess.idxmin(), found.bulk_ess.min()
    return Outcome(
        plan.ess / max(least, 1),
        f"The least bulk ESS is {least:.0f}, of {name}.",
        f"The bulk ESS of {name} is {least:.0f}, short of {plan.ess:g}.",
    )


def tail_ess(found: Measures, plan: Plan) -> Outcome:
    name, least = found.tail_ess.idxmin(), found.tail_ess.min()
    return Outcome(
        TAIL_SHARE * plan.ess / max(least, 1),
        f"The least tail ESS is {least:.0f}, of {name}.",
        f"The tail ESS of {name} is only {least:.0f}.",
    )


def round_trips(found: Measures, plan: Plan) -> Outcome | None:
    if not plan.round_trips:
        return None
    trips = found.round_trips
    return Outcome(
        min(plan.round_trips / (trips + 0.5), LONGEST_SEARCH * plan.warmup / max(found.scans, 1)),
        f"{trips} state(s) came down the ladder from the prior, in {found.scans:,} scans.",
        f"Only {trips} states came down the ladder from the prior, so modes may be missing.",
    )


def evidence_error(found: Measures, plan: Plan) -> Outcome | None:
    if not plan.evidence_error:
        return None
    error = found.evidence_error
    return Outcome(
        (error / plan.evidence_error) ** 2,
        f"ln evidence is good to {error:.2g}.",
        f"ln evidence is only good to {error:.2g}.",
    )


# A run goes on until all are met. Each function's name is that of its Check.
GOALS: tuple[Callable[[Measures, Plan], Outcome | None], ...] = (
    r_hat,
    bulk_ess,
    tail_ess,
    round_trips,
    evidence_error,
)


def divergences(result: Result, plan: Plan) -> list[Check]:
    """Where NUTS is the only move, or has already tried far shorter steps."""
    if "diverging" not in result.stats or (plan.tempered and not plan.most_splits):
        return []
    share = result.stats["diverging"].mean()
    said = f"{share:.1%} of the transitions diverged"
    if share <= DIVERGENT_SHARE:
        return [Check("convergence", "divergences", "pass", f"{said}.")]
    advice = REWRITE if plan.most_splits else "Raise target_accept, or use the default sampler."
    message = f"{said}{_where_diverged(result)}, so part of the posterior was missed. {advice}"
    return [Check("convergence", "divergences", "fail", message)]


def few_round_trips(result: Result, plan: Plan) -> Check | None:
    if not plan.round_trips or (trips := result.info["round_trips"]) >= FEW_TRIPS:
        return None
    if plan.draws and not result.summary().r_hat.max() < WORST_R_HAT:
        return None
    message = (
        f"The chains agree, but only {trips} state(s) came down the ladder from "
        "the prior, so a narrow mode elsewhere could have been missed. Compare with another "
        "seed, or narrow the priors."
    )
    return Check("search", "few_round_trips", "caution", message)


def few_divergences(result: Result, plan: Plan) -> Check | None:
    if plan.tempered or not (count := result.stats["diverging"].sum()):
        return None
    message = (
        f"{count} transition(s) diverged, so a narrow part of the "
        "posterior may be under-sampled. Raise target_accept, or use the default sampler."
    )
    return Check("convergence", "few_divergences", "caution", message)


def neck(result: Result) -> Check | None:
    if not (where := _where_diverged(result)):
        return None
    message = (
        f"{result.stats['diverging'].sum()} transitions diverged{where}, even with far shorter "
        f"steps. A neck there may be under-sampled. {REWRITE}"
    )
    return Check("convergence", "neck", "caution", message)


def _where_diverged(result: Result) -> str:
    """A phrase that names the element in one of whose tails the divergences cluster, if any."""
    diverging = result.stats.get("diverging", np.zeros(0, dtype=bool))
    if diverging.sum() < FEWEST_CLUSTERED:
        return ""
    most, phrase = CLUSTERED - min(diverging.mean(), 0.25), ""
    for name in result.free:
        draws = result.draws[name].reshape(diverging.size, -1)
        middle = np.median(draws[diverging.ravel()], axis=0)
        for side, beyond in (("above", draws < middle), ("below", draws > middle)):
            shares = beyond.mean(axis=0)
            if shares.max() > most:
                most, k = shares.max(), shares.argmax()
                phrase = f", half of them where {result.labels(name)[k]} is {side} {middle[k]:.3g}"
    return phrase


def cautions(result: Result, plan: Plan) -> list[Check]:
    return [check for each in (few_round_trips, few_divergences) if (check := each(result, plan))]
