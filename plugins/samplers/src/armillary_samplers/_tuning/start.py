"""Where chains start: the best of many draws from the prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from armillary import ArmillaryError, Target

from .._moves.common import LOG_LIKELIHOOD, LOG_PRIOR, Z
from .._mpi import World

# How many times more draws to try, before concluding that the likelihood is nowhere finite.
PERSISTENCE = 10
# Isolation takes time as the square of this.
COMPARED = 6000


def survey_size(target: Target) -> int:
    """How many draws from the prior to look at: more with more coordinates, if they are cheap."""
    return max(500, min(target.size, 16) * (125 if target.backend == "numpy" else 2500))


def survey(
    target: Target,
    world: World,
    rng: np.random.Generator,
    count: int,
    given: Mapping[str, Any] | None,
) -> np.ndarray:
    """States of finite density: of ``count`` prior draws, with the ``given`` parameters held."""
    found, nans = [], 0
    for _ in range(PERSISTENCE):
        z = _hold(target, rng, count, given) if given else target.draw_prior(count, rng)
        states = np.column_stack([world.evaluate(target, z), z])
        nans += int(np.isnan(states[:, LOG_LIKELIHOOD]).sum())
        if (states[:, LOG_LIKELIHOOD] == np.inf).any():
            where = _describe(target, states[states[:, LOG_LIKELIHOOD] == np.inf][0, Z:])
            raise ArmillaryError(f"The log-likelihood is +inf at {where}. Is an error bar zero?")
        found.append(states[np.isfinite(states).all(axis=1)])
        if sum(map(len, found)) >= min(count, 64):
            break
    if any(map(len, found)):
        return np.concatenate(found)
    if given:
        part = "likelihood" if np.isfinite(states[:, LOG_PRIOR]).any() else "prior"
        raise ArmillaryError(
            f"The {part} is zero or NaN at start={dict(given)}. Start well inside the priors, "
            "with angles in radians."
        )
    kind = "NaN" if nans == PERSISTENCE * count else "NaN or -inf" if nans else "-inf"
    raise ArmillaryError(
        f"The likelihood is nowhere finite: its log is {kind} at all {PERSISTENCE * count:,} draws "
        f"from the prior, such as {_describe(target, z[0])}. Check the data for NaN and zero "
        "errors, and that the priors cover values for which the model is defined."
    )


def resample(states: np.ndarray, betas: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each beta, another of the prior's ``states``, weighted by likelihood^beta."""
    luck, chosen = rng.gumbel(size=len(states)), []
    for beta in betas:
        chosen.append(np.argmax(beta * states[:, LOG_LIKELIHOOD] + luck))
        luck[chosen[-1]] = -np.inf
    return np.asarray(states[chosen])


def outside_necks(states: np.ndarray) -> np.ndarray:
    """The half of the ``states`` where the prior is least dense.

    The likeliest draws of a large hierarchy are those of least scatter, since scatter at random
    only spoils a fit. They lie in the funnel's neck, which a chain takes very long to leave.
    """
    return np.asarray(states[states[:, LOG_PRIOR] <= np.median(states[:, LOG_PRIOR])])


def for_climbing(states: np.ndarray, count: int) -> np.ndarray:
    """Positions to climb from: the likeliest ``states``, some as they come, and the most isolated.

    A state with no likelier one near it probably lies in a basin of its own, however low it is
    (nearest-better clustering; Preuss 2010).
    """
    quarter, order = -(-count // 4), np.argsort(-states[:, LOG_LIKELIHOOD], kind="stable")
    compared = order[(order < COMPARED) | (np.arange(len(order)) < COMPARED // 8)]
    ranks = (states[compared, Z:].argsort(axis=0).argsort(axis=0) / len(compared)).astype(
        np.float32
    )
    squares, isolation = (ranks**2).sum(axis=1), np.zeros(len(compared))
    for first in range(0, len(compared), 256):
        rows = slice(first, first + 256)
        distances = squares[: rows.stop] - 2 * ranks[rows] @ ranks[: rows.stop].T
        distances[:, rows][np.triu_indices(len(distances))] = np.inf
        isolation[rows] = distances.min(axis=1) + squares[rows]
    isolated = compared[np.argsort(-isolation, kind="stable")[: 2 * quarter]]
    chosen = np.concatenate([order[:quarter], isolated, np.arange(len(states))[:quarter]])
    return np.unique(states[chosen, Z:], axis=0)


def widths(states: np.ndarray) -> np.ndarray:
    """The interquartile range of each coordinate, or 1 where there is none."""
    low, high = np.quantile(states[:, Z:], [0.25, 0.75], axis=0)
    return np.where(high > low, high - low, 1.0)


def _hold(
    target: Target, rng: np.random.Generator, count: int, given: Mapping[str, Any]
) -> np.ndarray:
    free = target.posterior.free
    missing = [name for name, prior in free.items() if name not in given and not prior.proper]
    unknown = [name for name in given if name not in free]
    if missing or unknown:
        fault = f"cannot set {unknown[0]!r}" if unknown else f"must give {missing[0]!r}"
        raise ArmillaryError(f"start= {fault}. The free parameters are: {', '.join(free)}.")
    drawn = {name: prior.draw(rng, count) for name, prior in free.items() if name not in given}
    return np.broadcast_to(target.from_point({**drawn, **given}), (count, target.size))


def _describe(target: Target, z: np.ndarray) -> str:
    return ", ".join(f"{name}={float(x):.4g}" for name, x in target.to_point(z).items())
