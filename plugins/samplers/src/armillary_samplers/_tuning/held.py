"""Points to start from, where the prior alone cannot give them.

Some parameters are held at a user's values, and those with improper priors are scattered.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from armillary import ArmillaryError, Check, Posterior, Prior, Target, Values

from .._points import listed

# Priors that depend on parameters are drawn here a point at a time, which is slow.
MOST_ONE_BY_ONE = 1000


def improper(posterior: Posterior) -> list[str]:
    """The free parameters that have no draws, even once their hyperparameters have values."""
    return [name for name, prior in posterior.free.items() if not _has_draws(prior)]


def improper_note(posterior: Posterior) -> list[Check]:
    names = improper(posterior)
    message = f"The prior on {listed(names)} is improper, so there is no evidence."
    return [Check("search", "improper_prior", "note", message)] if names else []


def draw(
    target: Target, rng: np.random.Generator, count: int, given: Mapping[str, Any], reach: float
) -> np.ndarray:
    """Up to ``count`` positions. An improper prior's coordinates are uniform within ``reach``."""
    posterior = target.posterior
    held = _checked(posterior, given)
    wanted = {name: prior for name, prior in posterior.free.items() if name not in given}
    shapes = {prior: posterior.shapes[name] for name, prior in wanted.items()}

    def sample(prior: Prior, conditioned: Prior, size: int | None) -> Any:
        if _has_draws(prior):
            return conditioned.draw(rng, size)
        mask, shape = prior.free_elements(), shapes[prior]
        shape = (*shape[: -mask.ndim], int(mask.sum())) if mask.ndim else shape
        return conditioned.from_real(rng.uniform(-reach, reach, (size, *shape) if size else shape))[
            0
        ]

    class Drawn(Values):
        """Draws each prior when it is first needed, and so after its hyperparameters."""

        def __init__(self) -> None:
            super().__init__({})
            self.drawn = dict(held)

        def __getitem__(self, part: Any) -> Any:
            if not isinstance(part, Prior):
                return super().__getitem__(part)
            if part not in self.drawn:
                self.drawn[part] = sample(part, part.conditioned_on(self), None)
            return np.array(self.drawn[part])[()]

    with np.errstate(all="ignore"):
        if any(prior.hyperparameters() for prior in wanted.values()):
            count = min(count, MOST_ONE_BY_ONE)
            points = [Drawn() for _ in range(count)]
            drawn = {name: np.array([each[p] for each in points]) for name, p in wanted.items()}
        else:
            drawn = {name: sample(prior, prior, count) for name, prior in wanted.items()}
    return np.broadcast_to(target.from_point({**drawn, **given}), (count, target.size))


def _has_draws(prior: Prior) -> bool:
    # One that hangs on an improper hyperparameter calls itself improper too, unlike its class.
    return prior.proper or (bool(prior.hyperparameters()) and type(prior).proper)


def _checked(posterior: Posterior, given: Mapping[str, Any]) -> dict[Prior, Any]:
    """The given values as plain numbers, in the model's units."""
    for name, value in given.items():
        if name not in posterior.free:
            raise ArmillaryError(
                f"start= cannot set {name!r}. The free parameters, each to be given whole, are: "
                f"{listed(list(posterior.free))}."
            )
        if np.shape(value) not in ((), shape := posterior.shapes[name]):
            wanted = f"an array of shape {shape}, or one number" if shape else "one number"
            raise ArmillaryError(f"start= gives {name} the shape {np.shape(value)}. Give {wanted}.")
    values = posterior.values({**dict.fromkeys(posterior.free, np.nan), **given})
    return {posterior.free[name]: values[posterior.free[name]] for name in given}
