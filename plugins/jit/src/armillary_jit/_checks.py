"""Hold a compiled target to NumPy, and its gradient to its own finite differences."""

from typing import Any

import numpy as np

from armillary import Target

PROBES = 7
# The points from which probes are picked, where many give minus infinity or are deferred.
SURVEYED = 64
MOST_DIRECTIONS = 16
# In units of the probes' spread.
STEPS = np.array([1e-5, 1e-6, 1e-7])
SMOOTH_STEPS = "End a bisection with a Newton step, and keep eigenvalues apart"
NUDGES = 1 + 1e-13 * np.array([[-3], [-1], [1], [2]])


def probe_points(target: Target, count: int = PROBES) -> np.ndarray:
    if all(prior.proper for prior in target.posterior.free.values()):
        return target.draw_prior(count, seed=0)
    return np.random.default_rng(0).standard_normal((count, target.size))


def in_numpy(target: Target, z: np.ndarray) -> np.ndarray:
    """Log prior and log-likelihood, shape (2, points), with NaN where a factorisation fails.

    That is what compiled code gives. If it fails at every point, the fault is the model's.
    """
    found, failures = np.full((2, len(z)), np.nan), []
    for k, point in enumerate(z):
        try:
            found[:, k] = Target.evaluate(target, point)
        except np.linalg.LinAlgError as error:
            failures.append(error)
    if len(failures) == len(z) >= PROBES:
        raise failures[0]
    return found


def count_mismatches(
    target: Target, z: np.ndarray, expected: np.ndarray, relative: float, absolute: float
) -> int:
    """At how many points a target differs from ``in_numpy``, by more than rounding explains.

    A nearly singular matrix loses most digits. That shows in NumPy's own values at points so close
    that the true ones are the same.
    """
    found, expected, count = _as_sampled(target.evaluate(z)), _as_sampled(expected), 0
    close = np.isclose(found, expected, relative, absolute)
    for k in np.flatnonzero(~close.all(axis=0)):
        points = z[k], *(z[k] * NUDGES)
        again, *near = (_as_sampled(in_numpy(target, each[None]))[:, 0] for each in points)
        with np.errstate(invalid="ignore"):
            noise = np.fmax.reduce(abs(np.array(near) - expected[:, k]), initial=0)
            explained = close[:, k] | (abs(found[:, k] - expected[:, k]) <= 10 * noise)
        count += not (explained.all() and np.array_equal(again, expected[:, k]))
    return count


def _as_sampled(densities: Any) -> np.ndarray:
    """A sampler rejects a point alike if either density is NaN or minus infinity."""
    return np.where(np.all(np.greater(densities, -np.inf), axis=0), densities, -np.inf)


def gradient_fault(target: Target, probes: np.ndarray, has_own_rules: bool) -> str:
    """What is wrong with the gradient at most of the probes, or nothing."""
    spread = probes.std(axis=0)
    probes = probes[np.isfinite(_density(target, probes))]
    slopes = np.add(*target.gradient(probes))
    undefined = ~np.isfinite(slopes)
    if 2 * undefined.any(axis=1).sum() > len(probes):
        name = target.names[undefined.sum(axis=0).argmax()]
        return f"by {name} is not finite where its value is. Keep infinities out with np.where"
    if len(probes) < 2:
        return ""
    # Without rules of its own a gradient is wrong only where a model is smooth but its steps are
    # not, as in bisection. That shows along any direction.
    is_by_name = has_own_rules and target.size <= MOST_DIRECTIONS
    shape = MOST_DIRECTIONS if has_own_rules else 1, target.size
    directions = (
        np.eye(target.size) if is_by_name else np.random.default_rng(0).choice([-1, 1], shape)
    )
    advice = "Check each derivative rule and adjoint" if has_own_rules else SMOOTH_STEPS
    for k, direction in enumerate(directions):
        if 2 * _surely_wrong(target, probes, slopes, direction * spread).sum() > len(probes):
            by = f"by {target.names[k]} " if is_by_name else ""
            return f"{by}contradicts finite differences. {advice}"
    return ""


def _surely_wrong(
    target: Target, z: np.ndarray, slopes: np.ndarray, along: np.ndarray
) -> np.ndarray:
    """Rounding and curvature both change with the step. An error that does not is the rule's."""
    steps = STEPS[:, None]
    ahead, behind = z + steps[..., None] * along, z - steps[..., None] * along
    high, low = _density(target, ahead), _density(target, behind)
    measured = (high - low) / steps
    error = measured - np.sum(slopes * (ahead - behind), axis=-1) / steps
    least = abs(error).min(axis=0)
    rounding = 1e-13 * (1 + abs(high[0])) / STEPS[-1]
    margin = 0.01 * abs(measured[0]) + rounding
    return (np.ptp(error, axis=0) < np.minimum(margin, 0.01 * least)) & (least > margin)


def _density(target: Target, z: np.ndarray) -> np.ndarray:
    return np.add(*target.evaluate(z))
