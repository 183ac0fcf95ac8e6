"""The default sampler."""

from typing import Any

from armillary import Result, Target

from .._auto.driver import AutoDriver
from .._checkpoint import PathLike
from .._engine.drive import Progress, drive
from .._engine.plan import Plan, require_whole

MOST_SPLITS = 10


def auto(
    target: Target,
    *,
    seed: int,
    ess: float = 1000,
    evidence_error: float | None = None,
    draws: int | None = None,
    max_seconds: float | None = 600,
    chains: int | None = None,
    walkers: int | None = None,
    temperatures: int | None = None,
    warmup: int | None = None,
    threads: int | None = None,
    comm: Any = None,
    progress: Progress = None,
    checkpoint: PathLike = None,
    resume: bool = False,
) -> Result:
    """Two independent runs, each of which searches for peaks and then samples as they call for.

    They go on until they agree, R-hat is under 1.01, and the bulk effective sample size reaches
    ``ess``. The settings are those of ``tempered``; ``temperatures`` asks for its ladder from the
    prior, whatever the search finds. ``result.info["method"]`` says what was chosen.
    """
    require_whole("walkers (in auto, which has no ensemble)", walkers or 1, 1, 1)
    asked = Plan(
        sampler="auto",
        seed=seed,
        cold={},
        hot={},
        groups=4 if chains is None else chains,
        temperatures=temperatures,
        warmup=256 if warmup is None else warmup,
        given_warmup=warmup,
        draws=draws,
        ess=ess,
        evidence_error=evidence_error,
        max_depth=8 if target.size <= 32 else 10,
        most_splits=MOST_SPLITS,
        prior_draws=1,
    )
    return drive(AutoDriver(target, asked), max_seconds, threads, comm, progress, checkpoint, resume)
