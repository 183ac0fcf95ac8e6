"""Carry a plan out: warm up, sample until converged or out of time, and keep a checkpoint."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from armillary import ArmillaryWarning, Result, Target

from .._checkpoint import Checkpoint, PathLike
from .._mpi import World
from .._tuning import warmup
from .plan import Plan, require_positive, require_whole
from .run import Run
from .verdict import Verdict, cautions, divergence_problem, judge, with_problems
from .workers import Workers

Progress = Callable[[str, float, str], None] | None

# How long compiled code runs between chances for progress, a checkpoint and Ctrl-C.
SECONDS_A_CALL = 0.25
FEWEST_DRAWS = 8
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
    if max_seconds not in (None, math.inf):
        require_positive("max_seconds", max_seconds)
    world = World(comm)
    with world.ending_together():
        store = Checkpoint(checkpoint, target, asdict(plan), world)
        saved = store.load(resume)
        run = Run.from_arrays(saved) if saved else warmup.new_run(target, plan, world)
        with kind(target, plan, threads, world) as workers:
            result = _Driver(run, plan, workers, store, progress, max_seconds or math.inf).finish()
    if world.leads:
        warn_of_nans(result.info["nan_evaluations"])
        for caution in cautions(result, plan):
            warnings.warn(caution, ArmillaryWarning, stacklevel=4)
    return result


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
        seconds: float,
    ) -> None:
        self.run, self.plan, self.workers, self.store = run, plan, workers, store
        self.target, self.world = workers.target, workers.world
        self.progress, self.budget = progress, seconds
        self._spent, self._scans_a_call, self._remark = 0.0, 1, ""
        self._goal: float = plan.warmup
        self._save(now=True)
        workers.advance(run.tuning, run.ladders, run.stage, run.scan, 0)  # compile, off the clock
        self._started = time.perf_counter()

    def finish(self) -> Result:
        run, plan, verdict = self.run, self.plan, None
        while self._finish_stage():
            if run.stage.adapting:
                self._after_window()
                continue
            verdict = self._judge()
            if plan.persist and self._try_harder(verdict):
                continue
            if plan.draws or not verdict.unmet:
                return with_problems(verdict.result, divergence_problem(verdict.result, plan))
            self._after_check(verdict)

        self._save(now=True)
        when = " during warm-up" if run.stage.adapting else ""
        if run.stage.adapting and verdict is None:  # a few draws, to show where the chains are
            run.forget()
            run.begin_stage(FEWEST_DRAWS, adapting=False)
            while run.produced < FEWEST_DRAWS:
                self._advance(1)
        if verdict is None or not run.stage.adapting:
            verdict = self._judge()
        problems = [f"The time budget of {self.budget:g} s ran out{when}.", *verdict.unmet]
        return with_problems(verdict.result, [*problems, "Raise max_seconds, or resume."])

    def _judge(self) -> Verdict:
        return judge(self.run, self.target, self.plan, is_copy=not self.world.leads)

    def _advance(self, scans: int) -> None:
        run = self.run
        batch = self.workers.advance(run.tuning, run.ladders, run.stage, run.scan, scans)
        run.record(batch, self.plan.groups)

    def _finish_stage(self) -> bool:
        """False if the time ran out first."""
        run = self.run
        while run.remaining:
            self._save()
            self._show()
            if self._spent > self.budget and (run.stage.adapting or run.produced >= FEWEST_DRAWS):
                return False
            started, first = time.perf_counter(), run.scan
            self._advance(min(self._scans_a_call, run.remaining))
            now = time.perf_counter()
            seconds, self._spent = self.world.decide((now - started, now - self._started))
            pace = (run.scan - first) / seconds
            self._scans_a_call = min(16 * self._scans_a_call, math.ceil(pace * SECONDS_A_CALL))
        return True

    def _after_window(self) -> None:
        run, plan = self.run, self.plan
        if len(run.windows):
            warmup.retune(run, self.target, plan, self.world)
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

    def _after_check(self, verdict: Verdict) -> None:
        run, self._remark = self.run, verdict.remark
        if verdict.mixing_shortfall > RETUNE_BEYOND and run.retunings < MOST_RETUNINGS:
            run.retunings += 1
            warmup.retune(run, self.target, self.plan, self.world)
            run.stage = run.stage._replace(repeats=self.plan.repeats)
            run.windows = np.array([run.scan // 2, run.scan // 8])
            run.begin_stage(run.scan // 4, adapting=True)
            self._goal = run.scan + run.stage.scans + run.windows.sum()
            return
        growth = float(np.clip(1.15 * verdict.shortfall - 1, 0.25, 2.0))
        run.begin_stage(math.ceil(growth * run.kept_scans), adapting=False)
        self._goal = max(verdict.shortfall, 1 + growth) * run.kept_scans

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
