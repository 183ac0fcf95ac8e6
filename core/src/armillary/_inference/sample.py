"""Run a sampler on a posterior, and record how."""

import copy
import difflib
import inspect
import itertools
import os
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._errors import ArmillaryError, ConvergenceWarning
from .._model.posterior import Posterior
from .._plugins.registry import installed
from .blobs import counting, try_blobs
from .diagnostics import is_constant
from .edges import judge_edges
from .elements import listed
from .misfit import judge_terms
from .progress import progress_display
from .result import Result
from .resuming import default_sampler, sampler_of
from .target import Target

# Whatever the sampler, a result short of these is flagged (Vehtari et al. 2021).
WORST_R_HAT = 1.01
LEAST_ESS = 400
PROBES = 8
HIGHEST_FLOOR = -1e6


def sample(
    posterior: Posterior | Target,
    sampler: str | Callable[..., Result] | None = None,
    *,
    seed: int = 0,
    backend: str | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    **settings: Any,
) -> Result:
    """Draw from a posterior. A result that has not converged comes with a ConvergenceWarning.

    ``sampler`` is an installed name, or a function ``(target, *, seed, **settings)`` that returns
    ``target.result(...)``. It is also passed, if it has arguments of these names, ``progress`` (a
    function of a stage's name, the fraction done and a remark), ``checkpoint`` and ``resume``.
    By default it is ``"auto"``, or when resuming the one that wrote the checkpoint.

    ``progress`` is shown on stderr; by default only on a terminal. ``checkpoint`` is a file that
    the run keeps up to date, and from which ``resume=True`` carries on: after a break, or to
    higher goals.

    Whether the model describes the data is told in the result's ``checks``, with no warning.
    """
    if sampler is None:
        sampler = sampler_of(checkpoint if resume else None) or default_sampler()
    run = installed().get("sampler", sampler) if isinstance(sampler, str) else sampler
    name = sampler if isinstance(sampler, str) else getattr(sampler, "__name__", "custom")
    accepted = _check_call(run, name, settings)
    if not isinstance(posterior, Posterior | Target):
        raise ArmillaryError("sample takes a Posterior. Wrap the terms: Posterior(term).")
    if not isinstance(seed, Integral) or seed < 0:
        raise ArmillaryError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    if resume and (checkpoint is None or "resume" not in accepted):
        raise ArmillaryError(f"Resuming needs checkpoint=FILE, and a sampler ({name}) that can.")

    started = time.perf_counter()
    with progress_display(sys.stderr.isatty() if progress is None else progress) as report:
        report("Compiling", 0.0, "")
        target = posterior if isinstance(posterior, Target) else posterior.target(backend)
        tried = _try_derived(target.posterior)
        offered = {"progress": report, "checkpoint": checkpoint, "resume": resume}
        extras = {key: value for key, value in offered.items() if key in accepted}
        result = run(target, seed=int(seed), **extras, **settings)

    provenance = target.describe() | {"sampler": name, "seed": int(seed), "settings": settings}
    provenance["seconds"] = time.perf_counter() - started
    problems = (*_on_a_floor(result), *result.problems) or _poor_diagnostics(result, target)
    result = copy.copy(result)  # unlike dataclasses.replace, this keeps the computed summary
    units = dict(target.posterior.units)
    vars(result).update(provenance=provenance, problems=problems, model_units=units)
    table, checks = judge_terms(target.posterior, result)
    checks += judge_edges(target.posterior, result)
    # A sampler that calls `sample` itself hands back these checks too.
    every = tuple(dict.fromkeys([*result.checks, *checks]))
    vars(result).update(checks=every, info=counting(result.info, tried) | {"goodness": table})
    if problems and not result.is_copy:
        message = "The fit has NOT converged: do not use these numbers yet. " + " ".join(problems)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result


def _check_call(run: Callable[..., Result], name: str, settings: Mapping[str, Any]) -> list[str]:
    arguments = inspect.signature(run).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in arguments.values()):
        known = [k for k in list(arguments)[1:] if k not in inspect.signature(sample).parameters]
        for key in settings.keys() - known:
            guess = "".join(f" Did you mean {k}?" for k in difflib.get_close_matches(key, known, 1))
            raise ArmillaryError(
                f"The sampler {name} has no setting {key!r}. It has: {', '.join(known)}.{guess}"
            )
    return list(arguments)


def _try_derived(posterior: Posterior) -> int:
    """Meet a fault in a Derived or a blob before the run. Returns the evaluations that it took."""
    if all(prior.proper for prior in posterior.free.values()):
        point = posterior.draw_prior(1, seed=0)
        for parameter in posterior.parameters.values():
            posterior._each(parameter, point)
        return try_blobs(posterior)
    return 0


def _on_a_floor(result: Result) -> tuple[str, ...]:
    """A floor that is too high to be taken as forbidden shows if no draw has left it."""
    found = np.ravel(result.stats.get("total_log_likelihood", 0.0))
    if not found.min() == found.max() <= HIGHEST_FLOOR:
        return ()
    return (
        f"The log-likelihood is {found[0]:g} at every draw. If that marks a forbidden point, no "
        "allowed one was found: return -inf there, and narrow the priors.",
    )


def _poor_diagnostics(result: Result, target: Target) -> tuple[str, ...]:
    table = result.summary()
    # What is constant has no diagnostics. That is a fault only in an element that could move.
    if table.r_hat.isna().any():
        table = table[table.index.isin(_movable(result, target)) | table.r_hat.notna()]
    poor = table[~((table.r_hat < WORST_R_HAT) & (table.ess_bulk >= LEAST_ESS))]
    if poor.empty:
        return ()
    return (
        f"For {listed(poor.index)}, R-hat is up to {poor.r_hat.max():.3f} (it should be under "
        f"{WORST_R_HAT}) and the bulk ESS down to {poor.ess_bulk.min():.0f} (it should be "
        f"{LEAST_ESS} or more). Take more draws, or use the default sampler.",
    )


def _movable(result: Result, target: Target) -> list[str]:
    """The free elements, less those that no coordinate moves, such as a correlation's diagonal."""
    movable = [name for name in result.free if result.draws[name].ndim == 2]
    if arrays := [name for name in result.free if result.draws[name].ndim > 2]:
        probes = target.to_point(np.random.default_rng(0).standard_normal((PROBES, target.size)))
        for name in arrays:
            constant = is_constant(np.reshape(probes[name], (PROBES, -1)).T[:, None])
            movable += itertools.compress(result.labels(name), ~constant)
    return movable
