"""Carry a plan out: warm up, sample until converged or out of time, and keep a checkpoint."""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from armillary import ArmillaryWarning, Check, Result, Target

from .._budget import SEARCH_CUT_SHORT, Budget, is_search
from .._checkpoint import Checkpoint, PathLike
from .._tuning import warmup
from . import arrays as a
from .checks import cautions, divergences
from .plan import Plan, require_whole
from .run import Run
from .verdict import Verdict, judge, with_checks
from .workers import Workers

Progress = Callable[[str, float, str], None] | None

# How long compiled code runs between chances for progress, a checkpoint and Ctrl-C.
SECONDS_A_CALL = 0.25
FEWEST_DRAWS = 8
# The most time past its budget that a run spends to have that many.
SECONDS_OF_GRACE = 0.3
# A run that has to grow this many times longer was tuned on too little: warm up again.
RETUNE_BEYOND, MOST_RETUNINGS = 5.0, 4
# A persistent run tries these acceptance rates in turn, and takes up to so many times its draws.
CAREFUL_ACCEPTANCES, MOST_GROWTH = (0.95, 0.99), 4
# Chains that are this far from mixing are in different places, and more draws will not join them.
HOPELESS = 20.0


def drive(
    target: Target,
    plan: Plan,
    max_seconds: float | None,
    threads: int | None,
    comm: Any,
    progress: Progress,
    checkpoint: PathLike,
    resume: bool,
    kind: type[Workers] = Workers,
) -> Result:
    if threads is not None:
        require_whole("threads", threads, 1)
    budget = Budget(comm, max_seconds)
    with budget.ending_together():
        store = Checkpoint(checkpoint, target, asdict(plan), budget)
        with budget.compiling():  # checking a checkpoint makes the model's first call
            saved = store.load(resume)
            workers = kind(target, plan, threads, budget)
        with workers:
            if saved and not is_search(saved):
                run, resumed = Run.from_arrays(saved), True
            else:
                with budget.searching(store, saved):
                    run, resumed = warmup.new_run(target, plan, budget), False
            result = _Driver(run, plan, workers, store, progress, budget, resumed).finish()
    told = cautions(result, plan)
    if budget.leads:
        warn_of_nans(result.info["nan_evaluations"])
        for caution in told:
            warnings.warn(caution.message, ArmillaryWarning, stacklevel=4)
    return with_checks(result, told)


def warn_of_nans(count: int) -> None:
    if count:
        warnings.warn(
            f"The log-likelihood was NaN or +inf at {count:,} or more points that the priors "
            "allow. They were given zero probability: check that this is meant.",
            ArmillaryWarning,
            stacklevel=5,
        )


class _Driver:
    def __init__(
        self,
        run: Run,
        plan: Plan,
        workers: Workers,
        store: Checkpoint,
        progress: Progress,
        budget: Budget,
        resumed: bool,
    ) -> None:
        self.run, self.plan, self.workers, self.store = run, plan, workers, store
        self.target, self.progress, self.budget = workers.target, progress, budget
        self._scans_a_call, self._remark = 1, ""
        self._goal: float = plan.warmup
        # A resumed run takes one step whatever the budget, or it might never get further.
        self._owes_a_step = resumed
        # What the next of each is expected to take.
        at_once = 1 if self.target.backend == "numpy" else plan.groups
        self._evaluation_seconds = 0.0 if resumed else budget.seconds_each / at_once
        self._scan_seconds = plan.chains * run.tuning.effort.sum() * self._evaluation_seconds
        self._retuning_seconds = self._judging_seconds = 0.0

    def finish(self) -> Result:
        run, plan, verdict = self.run, self.plan, None
        if self.budget.cut_short:
            run.peaks = run.peaks._replace(starts=0)
            run.hold(FEWEST_DRAWS)
            return self._out_of_time(self._judge(), SEARCH_CUT_SHORT)
        self._save(now=True)
        with self.budget.compiling():
            self.workers.advance(run.tuning, run.ladders, run.stage, run.scan, 0)
        while self._finish_stage():
            if run.stage.adapting:
                if len(run.windows) and not self._retune():
                    break
                self._after_window()
                continue
            verdict = self._judge()
            if plan.persist and self._try_harder(verdict):
                continue
            if plan.draws or not verdict.unmet:
                # With a set number of draws, ``sample`` applies its own looser test instead.
                met = [goal for goal in verdict.goals if goal.status == "pass"]
                return with_checks(verdict.result, [*met, *divergences(verdict.result, plan)])
            if not self._after_check(verdict):
                break

        self._save(now=True)
        when = " during warm-up" if run.stage.adapting else ""
        if verdict and run.produced < FEWEST_DRAWS:  # the draws from before the latest warm-up
            info = {**verdict.result.info, "evaluations": run.total(a.EVALUATIONS)}
            return self._out_of_time(
                replace(verdict, result=replace(verdict.result, info=info)), when
            )
        self._ensure_draws()
        return self._out_of_time(self._judge(), when)

    def _out_of_time(self, verdict: Verdict, when: str) -> Result:
        spent = Check("convergence", "budget", "fail", self.budget.ran_out(when))
        advice = ["Raise max_seconds, or resume."]
        return with_checks(verdict.result, [spent, *verdict.goals], advice)

    def _ensure_draws(self) -> None:
        """A few, to show where the chains are."""
        run = self.run
        scans = math.ceil((FEWEST_DRAWS - run.produced) / run.stage.repeats)
        if scans > 0 and scans * self._scan_seconds > max(self.budget.left(), 0) + SECONDS_OF_GRACE:
            run.hold(FEWEST_DRAWS)
            return
        if run.stage.adapting:
            run.forget()
            run.begin_stage(FEWEST_DRAWS, adapting=False)
        while run.produced < FEWEST_DRAWS:
            self._advance(1)

    def _judge(self) -> Verdict:
        started = self.budget.spent()
        verdict = judge(self.run, self.target, self.plan, is_copy=not self.budget.leads)
        self._judging_seconds = self.budget.spent() - started
        return verdict

    def _advance(self, scans: int) -> None:
        run = self.run
        batch = self.workers.advance(run.tuning, run.ladders, run.stage, run.scan, scans)
        run.record(batch, self.plan.groups)

    def _affordable(self, steps: int, seconds_each: float) -> int:
        """How many of these steps leave time for the verdict."""
        fitting = (self.budget.left() - self._judging_seconds) / max(seconds_each, 1e-9)
        least, self._owes_a_step = self._owes_a_step, False
        return int(max(least, min(steps, fitting)))

    def _finish_stage(self) -> bool:
        """False if the time ran out first."""
        run = self.run
        while run.remaining:
            self._save()
            self._show()
            scans = self._affordable(min(self._scans_a_call, run.remaining), self._scan_seconds)
            if not scans:
                return False
            started, first, made = self.budget.spent(), run.scan, run.total(a.EVALUATIONS)
            self._advance(scans)
            seconds = max(self.budget.spent() - started, 1e-9)
            self._scan_seconds = seconds / (run.scan - first)
            self._evaluation_seconds = seconds / max(run.total(a.EVALUATIONS) - made, 1)
            wanted = math.ceil(SECONDS_A_CALL / self._scan_seconds)
            self._scans_a_call = min(16 * self._scans_a_call, wanted)
        return True

    def _retune(self) -> bool:
        """False if there is no time for it: it cannot stop half way."""
        evaluating = warmup.retuning_evaluations(self.run, self.plan) * self._evaluation_seconds
        if not self._affordable(1, max(evaluating, self._retuning_seconds)):
            return False
        started = self.budget.spent()
        warmup.retune(self.run, self.target, self.plan, self.budget)
        self._retuning_seconds = self.budget.spent() - started
        return True

    def _after_window(self) -> None:
        run, plan = self.run, self.plan
        if len(run.windows):
            run.begin_stage(run.windows[0], adapting=True)
            run.windows = run.windows[1:]
            return
        warmup.pool_scales(run)
        warmup.balance_effort(run, plan)
        run.forget()
        wanted = plan.draws or 2 * plan.ess / plan.chains
        scans = math.ceil(wanted / run.stage.repeats)
        if not plan.draws:  # the tuning has had this long to find modes; give them as long to mix
            scans = max(scans, min(run.scan, plan.warmup), run.scan // 2)
        run.begin_stage(scans, adapting=False)
        self._goal = scans

    def _after_check(self, verdict: Verdict) -> bool:
        """Begin the next stage. False if the time ran out first."""
        run, self._remark = self.run, verdict.remark
        if verdict.mixing_shortfall > RETUNE_BEYOND and run.retunings < MOST_RETUNINGS:
            if not self._retune():
                return False
            run.retunings += 1
            run.stage = run.stage._replace(repeats=self.plan.repeats)
            run.windows = np.array([run.scan // 2, run.scan // 8])
            run.begin_stage(run.scan // 4, adapting=True)
            self._goal = run.scan + run.stage.scans + run.windows.sum()
            return True
        growth = float(np.clip(1.15 * verdict.shortfall - 1, 0.25, 2.0))
        run.begin_stage(math.ceil(growth * run.kept_scans), adapting=False)
        self._goal = max(verdict.shortfall, 1 + growth) * run.kept_scans
        return True

    def _try_harder(self, verdict: Verdict) -> bool:
        """Begin again with shorter steps if any diverged, or else go on if mixing is slow."""
        run, plan, self._remark = self.run, self.plan, verdict.remark
        higher = [each for each in CAREFUL_ACCEPTANCES if each > run.tuning.target_accept]
        if higher and verdict.result.stats["diverging"].any():
            run.tuning = run.tuning._replace(target_accept=higher[0])
            run.forget()
            run.begin_stage(plan.warmup // 4, adapting=True)
            self._goal = run.scan + run.stage.scans
            return True
        room = run.produced < MOST_GROWTH * (plan.draws or 0)
        if room and 1 < verdict.mixing_shortfall < HOPELESS:
            run.begin_stage(run.kept_scans, adapting=False)
            self._goal = 2 * run.kept_scans
            return True
        return False

    def _save(self, now: bool = False) -> None:
        self.store.save_if_due(self.run.to_arrays, self.run.ladders.states[:, 0], now)

    def _show(self) -> None:
        run = self.run
        if self.progress:
            stage, done = (
                ("Warming up", run.scan) if run.stage.adapting else ("Sampling", run.kept_scans)
            )
            self.progress(stage, done / max(self._goal, done + run.remaining), self._remark)
