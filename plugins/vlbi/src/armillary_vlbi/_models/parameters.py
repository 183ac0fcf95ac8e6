"""The limits and checks that models' parameters share."""

import math
from typing import Any

import armillary as am

from .._arguments import hertz, number

POSITIVE, NOT_NEGATIVE, FRACTION = (1e-300, math.inf), (0.0, math.inf), (0.0, 1.0)
# Any angle is possible, but one past two turns was surely meant as degrees.
ANGLE = (-2 * math.tau, 2 * math.tau)


def fixed_values(model: am.Model) -> am.Values:
    """The values of a model that has no priors."""
    for key, parameter in model.parameters.items():
        if isinstance(parameter, am.Prior):
            raise am.ArmillaryError(
                f"{model.name}.{key} is a prior, so this needs values: pass those from "
                "posterior.values(point) or best_fit(posterior, result)."
            )
    for part in model.parts:
        fixed_values(part)
    return am.Values({})


def exactly_one(name: str, **given: Any) -> dict[str, Any]:
    """Of the ways to give a size, the one that was used."""
    used = {key: value for key, value in given.items() if value is not None}
    if len(used) != 1:
        raise am.ArmillaryError(f"Give {name} either {' or '.join(given)}, and not both.")
    return used


def pivot_frequency(pivot: Any) -> float:
    return float(hertz("pivot", number("pivot", pivot, "Hz", positive=True)))
