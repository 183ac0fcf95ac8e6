"""Judge a run: report on it, and say how far it is from converged."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, compress
from typing import Any

import numpy as np

from armillary import Check, Result, Target

from .._moves.common import Z
from .._tuning.held import improper_note
from .._tuning.peaks import search_note
from . import arrays as a
from .checks import GOALS, Measures
from .plan import Plan
from .run import Run

# Across a gap in the ladder, no evidence can be trusted, nor its error.
LEAST_SWAP_RATE = 0.05
ENOUGH_PRIOR_SWAPS = 100
# A scatter this large means that the hot rungs were still drifting.
WORST_EVIDENCE_ERROR = 1.0


@dataclass(frozen=True)
class Verdict:
    result: Result
    goals: tuple[Check, ...]
    """Not yet among the result's checks, where one that failed would be a problem."""
    shortfall: float
    """About how many times longer the run has to be."""
    mixing_shortfall: float
    """The same, by R-hat and the effective sample size alone."""
    remark: str

    @property
    def unmet(self) -> list[str]:
        return [goal.message for goal in self.goals if goal.status == "fail"]


def judge(run: Run, target: Target, plan: Plan, is_copy: bool) -> Verdict:
    info = _report(run, plan)
    tightest = _tightest_gap(run, info.get("swap_rates", [1.0]))
    result = _result(run, target, plan, info | _evidence(run, tightest), is_copy)
    found = _measure(result, run, target)
    outcomes = {goal.__name__: outcome for goal in GOALS if (outcome := goal(found, plan))}
    least_ess = found.bulk_ess.min()
    mixing = max(outcomes["r_hat"].shortfall, min(plan.ess, 1000) / max(least_ess, 1))
    if plan.evidence_error:
        mixing = max(mixing, 0.75 / max(tightest, 1e-3))
    return Verdict(
        result,
        goals=tuple(outcome.as_check(name) for name, outcome in outcomes.items()),
        shortfall=min(max(outcome.shortfall for outcome in outcomes.values()), 1e3),
        mixing_shortfall=mixing,
        remark=f"ESS {least_ess:.0f}, R-hat {found.r_hat.max():.3f}",
    )


def with_checks(result: Result, checks: Sequence[Check], advice: Sequence[str] = ()) -> Result:
    """Those that failed become problems, which the ``advice`` follows."""
    failed = [check.message for check in checks if check.status == "fail"]
    result = copy.copy(result)  # unlike dataclasses.replace, this keeps the computed summary
    problems = (*result.problems, *failed, *advice)
    vars(result).update(checks=(*result.checks, *checks), problems=problems)
    return result


def _evidence(run: Run, tightest_gap: float) -> dict[str, Any]:
    """The estimates, for ``info``, if they can be trusted."""
    usable = run.produced and tightest_gap > LEAST_SWAP_RATE
    estimates = run.sums.estimates(run.tuning.betas) if usable else {}
    trusted = estimates and estimates["stepping_stones"][1] < WORST_EVIDENCE_ERROR
    return {"evidence": estimates} if trusted else {}


def _result(run: Run, target: Target, plan: Plan, info: dict[str, Any], is_copy: bool) -> Result:
    stride = _ensemble_memory(run, plan, target.size) if plan.shuffled and run.produced else 1
    return run.result(
        target,
        slice(0, None if plan.persist else plan.draws, stride),
        info=info | {"thinning": info["thinning"] * stride},
        evidence=info.get("evidence", {}).get("stepping_stones"),
        checks=[*search_note(run.peaks), *improper_note(target.posterior)],
        is_copy=is_copy,
    )


def _measure(result: Result, run: Run, target: Target) -> Measures:
    table, free = _diagnosed(result, run, target)
    return Measures(
        r_hat=table.r_hat.fillna(math.inf),
        bulk_ess=table.ess_bulk.fillna(0),
        tail_ess=table.ess_tail[free].fillna(0),
        round_trips=run.total(a.TRIPS),
        scans=run.scan,
        evidence_error=result.evidence[1] if result.evidence else math.inf,
    )


def _diagnosed(result: Result, run: Run, target: Target) -> tuple[Any, np.ndarray]:
    """The rows of the summary that count, and which of them are free.

    What is constant has no diagnostics. That may be by construction in a derived parameter, or in
    some elements of a free array. A whole free parameter, or a coordinate, is stuck.
    """
    table = result.summary()
    groups = [result.labels(name) for name in result.free]
    known = set(table.index[table.r_hat.notna()])
    still = np.ptp(run.kept[..., Z : Z + target.size], axis=(0, 1)) == 0
    stuck = [labels[0] for labels in groups if known.isdisjoint(labels)]
    stuck += [f"the coordinate {name}" for name in compress(target.names, still)]
    table = table.reindex(list(dict.fromkeys([*stuck, *table.index[table.r_hat.notna()]])))
    return table, table.index.isin([*stuck, *chain.from_iterable(groups)])


def _tightest_gap(run: Run, swap_rates: list[float]) -> float:
    """The lowest swap rate that matters.

    The prior's draws are independent, so a low rate there does no harm if it makes many swaps. No
    ladder can raise it for a likelihood that is zero on most of the prior.
    """
    prior_swaps = swap_rates[-1] * run.ladders.tally[:, -2:-1, a.SWAPS].sum()
    return min(swap_rates[:-1] if prior_swaps > ENOUGH_PRIOR_SWAPS else swap_rates, default=1.0)


def _ensemble_memory(run: Run, plan: Plan, size: int) -> int:
    """The autocorrelation time of whole ensembles, in kept draws.

    Shuffled walkers look independent even while the ensemble holds the same states, which would
    overstate the effective sample size many times. Thinning by this much removes the illusion.
    """
    from arviz_stats.base import array_stats

    z = run.kept[:, : plan.draws, Z : Z + size]
    quartiles = np.quantile(z, [0.25, 0.5, 0.75], axis=(0, 1))
    below = np.concatenate([z < level for level in quartiles], axis=2)
    shares = below.reshape(plan.groups, plan.walkers, *below.shape[1:]).mean(axis=1)
    ess = np.nanmin(array_stats.ess(shares, chain_axis=0, draw_axis=1, method="mean"))
    return int(np.clip(math.ceil(plan.groups * z.shape[1] / ess), 1, max(1, z.shape[1] // 8)))


def _report(run: Run, plan: Plan) -> dict[str, Any]:
    report: dict[str, Any] = {
        "evaluations": run.total(a.EVALUATIONS),
        "nan_evaluations": run.total(a.NANS),
        "warmup_scans": run.scan - run.kept_scans,
        "scans": run.kept_scans,
        "thinning": run.stride,
    }
    if not plan.tempered:
        step = float(run.ladders.scales[0, 0, a.NUTS_STEPS])
        return report | {"step_size": step, "target_accept": run.tuning.target_accept}
    tally = run.ladders.tally.sum(axis=0)[:-1]
    return (
        report
        | {
            "betas": run.tuning.betas.tolist(),
            "swap_rates": (1 - tally[:, a.REFUSALS] / np.maximum(tally[:, a.SWAPS], 1)).tolist(),
        }
        | ({"round_trips": run.total(a.TRIPS)} if plan.round_trips else {})
    )
