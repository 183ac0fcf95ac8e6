"""Judge a run: report on it, and say how far it is from converged."""

import math
from dataclasses import dataclass, replace
from itertools import chain, compress
from typing import Any

import numpy as np

from armillary import Result, Target

from .._moves.common import Z
from .._tuning.held import improper_note
from . import arrays as a
from .plan import Plan
from .run import Run

WORST_R_HAT = 1.01
TAIL_SHARE = 0.4
# Tempering's other moves reach where NUTS cannot, so a few divergences do no harm there.
DIVERGENT_SHARE = 0.01
# Round trips are waited for only this many warm-ups long: a narrow peak may never give any.
LONGEST_SEARCH = 5
FEW_TRIPS = 3
# Across a gap in the ladder, no evidence can be trusted, nor its error.
LEAST_SWAP_RATE = 0.05
ENOUGH_PRIOR_SWAPS = 100
# A scatter this large means that the hot rungs were still drifting.
WORST_EVIDENCE_ERROR = 1.0


@dataclass(frozen=True)
class Verdict:
    result: Result
    unmet: tuple[str, ...]
    shortfall: float
    """About how many times longer the run has to be."""
    mixing_shortfall: float
    """The same, by R-hat and the effective sample size alone."""
    remark: str


def judge(run: Run, target: Target, plan: Plan, is_copy: bool) -> Verdict:
    info = _report(run, plan)
    tightest = _tightest_gap(run, info.get("swap_rates", [1.0]))
    estimates = run.sums.estimates(run.tuning.betas) if tightest > LEAST_SWAP_RATE else {}
    if estimates and not estimates["stepping_stones"][1] < WORST_EVIDENCE_ERROR:
        estimates = {}
    info |= {"evidence": estimates} if estimates else {}
    evidence = estimates.get("stepping_stones")
    stride = _ensemble_memory(run, plan, target.size) if plan.shuffled else 1
    info["thinning"] *= stride
    end = None if plan.persist else plan.draws
    extras = {"info": info, "evidence": evidence, "checks": improper_note(target.posterior)}
    result = run.result(target, slice(0, end, stride), is_copy=is_copy, **extras)
    table, free = _diagnosed(result, run, target)
    r_hat = table.r_hat.fillna(math.inf)
    bulk, tail = table.ess_bulk.fillna(0), table.ess_tail[free].fillna(0)
    trips, error = run.total(a.TRIPS), evidence[1] if evidence else math.inf
    goals = [
        (
            (r_hat.max() - 1) / (WORST_R_HAT - 1),
            f"R-hat of {r_hat.idxmax()} is {r_hat.max():.3f}, and should be under {WORST_R_HAT}.",
        ),
        (
            plan.ess / max(bulk.min(), 1),
            f"The bulk ESS of {bulk.idxmin()} is {bulk.min():.0f}, short of {plan.ess:g}.",
        ),
        (
            TAIL_SHARE * plan.ess / max(tail.min(), 1),
            f"The tail ESS of {tail.idxmin()} is only {tail.min():.0f}.",
        ),
        (
            min(plan.round_trips / (trips + 0.5), LONGEST_SEARCH * plan.warmup / run.scan),
            f"Only {trips} states came down the ladder from the prior, so modes may be missing.",
        ),
    ]
    if plan.evidence_error:
        goals.append(
            ((error / plan.evidence_error) ** 2, f"ln evidence is only good to {error:.2g}.")
        )
    unmet = tuple(text for ratio, text in goals if not ratio < 1)
    remark = f"ESS {bulk.min():.0f}, R-hat {r_hat.max():.3f}"
    ratios = [ratio for ratio, _ in goals]
    mixing = max(ratios[0], min(plan.ess, 1000) / max(bulk.min(), 1))
    if plan.evidence_error:
        mixing = max(mixing, 0.75 / max(tightest, 1e-3))
    return Verdict(result, unmet, min(max(ratios), 1e3), mixing, remark)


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


def with_problems(result: Result, problems: list[str]) -> Result:
    return replace(result, problems=(*result.problems, *problems)) if problems else result


def divergence_problem(result: Result, plan: Plan) -> list[str]:
    share = result.stats["diverging"].mean() if "diverging" in result.stats else 0.0
    if plan.tempered or share <= DIVERGENT_SHARE:
        return []
    return [
        f"{share:.1%} of the transitions diverged, so part of the posterior was missed. "
        "Raise target_accept, or use the default sampler."
    ]


def cautions(result: Result, plan: Plan) -> list[str]:
    """What the user should know, even of a run that has converged."""
    info, found = result.info, []
    agree = result.converged and (not plan.draws or result.summary().r_hat.max() < WORST_R_HAT)
    if plan.round_trips and agree and info["round_trips"] < FEW_TRIPS:
        found.append(
            f"The chains agree, but only {info['round_trips']} state(s) came down the ladder from "
            "the prior, so a narrow mode elsewhere could have been missed. Compare with another "
            "seed, or narrow the priors."
        )
    if not plan.tempered and result.converged and result.stats["diverging"].any():
        found.append(
            f"{result.stats['diverging'].sum()} transition(s) diverged, so a narrow part of the "
            "posterior may be under-sampled. Raise target_accept, or use the default sampler."
        )
    return found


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
