"""The No-U-Turn sampler, on its own."""

from collections.abc import Mapping
from typing import Any

from armillary import ArmillaryError, Result, Target

from .._checkpoint import PathLike
from .._engine.drive import Progress, drive
from .._engine.plan import Plan
from .._tuning.start import survey_size


def nuts(
    target: Target,
    *,
    seed: int,
    draws: int = 2000,
    warmup: int = 1000,
    chains: int = 4,
    start: Mapping[str, Any] | None = None,
    prior_draws: int | None = None,
    target_accept: float = 0.8,
    max_depth: int = 10,
    max_seconds: float | None = None,
    threads: int | None = None,
    comm: Any = None,
    progress: Progress = None,
    checkpoint: PathLike = None,
    resume: bool = False,
) -> Result:
    """Multinomial NUTS with windowed adaptation and a jittered step.

    It takes ``draws`` in each chain, and cannot weigh separated modes. Each chain starts from the
    best of its share of ``prior_draws``; ``start`` holds some or all free parameters at given
    values for that (angles in radians). A parameter with an improper prior, if not held, gets
    starts that are scattered about zero. The mass matrix is dense up to 128 coordinates, and
    diagonal plus low rank beyond.
    """
    if not target.has_gradient:
        raise ArmillaryError(
            "NUTS needs a gradient, and this model has none: it is not compiled, or it has a "
            "kernel with no adjoint. Use the default sampler."
        )
    given_whole = start is not None and start.keys() >= target.posterior.free.keys()
    if prior_draws is None:
        prior_draws = 1 if given_whole else survey_size(target)
    plan = Plan(
        sampler="nuts",
        seed=seed,
        cold={"nuts": 1},
        hot={},
        groups=chains,
        warmup=warmup,
        draws=draws,
        max_depth=max_depth,
        target_accept=target_accept,
        prior_draws=prior_draws,
        start=start,
    )
    return drive(target, plan, max_seconds, threads, comm, progress, checkpoint, resume)
