"""Priors on several parameters at once."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._errors import ArmillaryError
from .derived import Derived
from .parameters import Parameter, Values
from .prior import Prior
from .scipy_prior import wrap_scipy

# The grid that normalises an order grows with the square of this.
MOST_ORDERED = 20


class JointPrior:
    """Couples parameters that each have a prior. Pass it as ``Posterior(..., priors=[...])``.

    The joint density is the product of their own densities and of ``exp(log_factor)``.
    """

    def __init__(self, *parameters: Prior) -> None:
        parameters = tuple(map(wrap_scipy, parameters))
        if any(isinstance(p, Prior) and (p._value_shape or p._is_conditional) for p in parameters):
            raise ArmillaryError(
                f"{type(self).__name__} takes priors on one number each, with constant arguments. "
                "For an array in increasing order use Sorted(prior), and otherwise a Constraint."
            )
        proper = all(isinstance(each, Prior) and each.proper for each in parameters)
        if not proper or len(set(parameters)) < max(2, len(parameters)):
            raise ArmillaryError(
                f"{type(self).__name__} needs two or more separate, proper priors. "
                "For fixed or derived parameters use a Constraint."
            )
        self.parameters = parameters

    def log_factor(self, *x: Any) -> Any:
        """The log of the factor, normalised so that the joint density integrates to 1."""
        raise NotImplementedError

    def couple(self, u: np.ndarray) -> np.ndarray:
        """Map uniform numbers, shape (k, ...), to the quantiles that the k priors then take."""
        raise NotImplementedError


class Ordered(JointPrior):
    """The parameters are in increasing order. Their priors may differ.

    Given one vector of up to 20 elements, it orders those. If they all have the same prior,
    ``Sorted`` gives the same density, and is easier to sample.
    """

    def __init__(self, *parameters: Prior) -> None:
        self._is_vector = len(parameters) == 1 and _is_short_vector(parameters[0])
        if self._is_vector:
            self.parameters = parameters
        else:
            super().__init__(*parameters)
        # Dense at both ends, where priors that barely overlap have their common part.
        tail = np.geomspace(1e-15, 1e-3, 2000)
        middle = np.sin(np.linspace(0, np.pi / 2, 8193)[1:-1]) ** 2
        levels = np.unique(np.concatenate([tail, middle, 1 - tail]))
        if self._is_vector:
            alike = np.repeat(levels[:, None], parameters[0]._value_shape[0], axis=1)
            quantiles = list(parameters[0].quantile(alike).T)
        else:
            quantiles = [each.quantile(levels) for each in self.parameters]
        grid = np.unique(np.concatenate(quantiles))
        self._cdfs = [np.interp(grid, each, levels) for each in quantiles]
        # _chances[k]: that parameters k, k+1, ... are in order and above each point of the grid.
        self._chances: list[np.ndarray] = []
        later = np.ones_like(grid)
        for cdf in reversed(self._cdfs):
            steps = np.diff(cdf) * (later[1:] + later[:-1]) / 2
            later = np.append(np.cumsum(steps[::-1])[::-1], 0.0)
            self._chances.insert(0, later)
        # Anything rarer would rest on the tails beyond the grid.
        if not later[0] > 1e-10 * math.exp(-math.lgamma(len(quantiles) + 1)):
            raise ArmillaryError(f"{parameters} cannot be in increasing order. Widen the priors.")

    def log_factor(self, *x: Any) -> Any:
        in_order = True
        for smaller, larger in pairwise(x[0] if self._is_vector else x):
            in_order = in_order & (smaller < larger)
        return np.where(in_order, -np.log(self._chances[0][0]), -np.inf)

    def couple(self, u: np.ndarray) -> np.ndarray:
        return self._couple(u[0].T).T[None] if self._is_vector else self._couple(u)

    def _couple(self, u: np.ndarray) -> np.ndarray:
        coupled, position = np.empty_like(u), 0.0
        places = np.arange(len(self._cdfs[0]), dtype=float)
        for k, (cdf, chance) in enumerate(zip(self._cdfs, self._chances, strict=True)):
            remaining = np.interp(position, places, chance) * (1 - u[k])
            position = np.interp(-remaining, -chance, places)
            coupled[k] = np.interp(position, places, cdf)
        return coupled


def _is_short_vector(prior: Any) -> bool:
    if not isinstance(prior, Prior) or not prior.proper or prior._is_conditional:
        return False
    shape = prior._value_shape
    return len(shape) == 1 and 1 < shape[0] <= MOST_ORDERED and not prior._free_mask.ndim


class Constraint:
    """The prior is zero unless ``condition(*args, **kwargs)`` holds, for parameters of any kind.

    Write the condition with NumPy's comparisons, ``&`` and ``|``. If it gives an array, every
    element must hold. The prior is renormalised by counting 200,000 of its draws, and is drawn
    from by rejection.
    """

    def __init__(self, condition: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
        self._condition = Derived(condition, *args, **kwargs)
        self.parameters: tuple[Parameter, ...] = tuple(self._condition._given_parameters().values())

    def _holds(self, values: Values) -> Any:
        holds = values[self._condition]
        return np.all(holds) if np.shape(holds) else holds
