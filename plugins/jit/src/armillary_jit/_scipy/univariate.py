"""A family of scipy.stats with its parameters: location, scale, support and invalid values."""

import inspect
from typing import Any

import numpy as np

from .._graph.graph import Untraceable
from .densities import logs_of_tails
from .families import CONTINUOUS, DISCRETE
from .values import Substitute, as_floats, replace


class Univariate(Substitute):
    """What the two kinds share. It is made from the arguments that would freeze ``original``."""

    def __init__(self, original: Any, /, *args: Any, **options: Any) -> None:
        self.stands_for = original.name
        self._is_discrete = original.name in DISCRETE
        self._family = (DISCRETE | CONTINUOUS)[original.name]
        names = (original.shapes or "").replace(",", " ").split()
        defaults = dict.fromkeys(names, inspect.Parameter.empty) | {"loc": 0.0, "scale": 1.0}
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        signature = [inspect.Parameter(k, kind, default=v) for k, v in defaults.items()]
        given = inspect.Signature(signature[: -1 if self._is_discrete else None])
        values = defaults | given.bind(*args, **options).arguments
        *self._shapes, self._loc, self._scale = (as_floats(each) for each in values.values())
        self._low, self._high = self._family.support(*self._shapes)

    def cdf(self, x: Any) -> Any:
        return self._tail(x, 0, in_logs=False)

    def sf(self, x: Any) -> Any:
        return self._tail(x, 1, in_logs=False)

    def logcdf(self, x: Any) -> Any:
        return self._tail(x, 0, in_logs=True)

    def logsf(self, x: Any) -> Any:
        return self._tail(x, 1, in_logs=True)

    def _standard(self, x: Any) -> Any:
        return (as_floats(x) - self._loc) / self._scale

    def _checked(self, value: Any) -> Any:
        valid = self._family.valid
        for test in [valid(*self._shapes)] if valid else [each > 0 for each in self._shapes]:
            value = replace(value, ~test, np.nan)
        return value

    def _log_density(self, z: Any) -> Any:
        value = self._family.log_density(z, *self._shapes)
        if self._is_discrete:
            value = replace(value, np.floor(z) < z, -np.inf)
        if self._low is not None:
            value = replace(
                value, z <= self._low if self._family.is_open else z < self._low, -np.inf
            )
        if self._high is not None:
            value = replace(value, z > self._high, -np.inf)
        return self._checked(value)

    def _tail(self, x: Any, side: int, in_logs: bool) -> Any:
        z = np.floor(self._standard(x)) if self._is_discrete else self._standard(x)
        tails, log_tails = self._family.tails, self._family.log_tails
        if log_tails and (in_logs or not tails):
            value = log_tails(z, *self._shapes)[side]
            value = value if in_logs else np.exp(value)
        elif tails:
            both = tails(z, *self._shapes)
            value = (logs_of_tails(*both) if in_logs else both)[side]
        else:
            raise Untraceable(f"only the density of SciPy's {self.stands_for} can be compiled")
        ends = (-np.inf, 0.0) if in_logs else (0.0, 1.0)
        low = -np.inf if self._low is None else self._low
        value = replace(value, z < low if self._is_discrete else z <= low, ends[side])
        is_past = z >= (np.inf if self._high is None else self._high)
        if self._is_discrete and in_logs and side == 0:
            # Here alone SciPy gives a number for invalid shapes.
            return replace(self._checked(value), is_past, 0.0)
        value = replace(value, is_past, ends[1 - side])
        return replace(self._checked(value), ~(self._scale > 0), np.nan)


class Continuous(Univariate):
    def logpdf(self, x: Any) -> Any:
        # The logarithm makes NaN of a scale that is not positive.
        return self._log_density(self._standard(x)) - np.log(self._scale)

    def pdf(self, x: Any) -> Any:
        return np.exp(self.logpdf(x))

    def ppf(self, q: Any) -> Any:
        return self._quantile(as_floats(q), 1 - as_floats(q))

    def isf(self, q: Any) -> Any:
        return self._quantile(1 - as_floats(q), as_floats(q))

    def _quantile(self, below: Any, above: Any) -> Any:
        if self._family.quantile is None:
            raise Untraceable(f"the quantiles of SciPy's {self.stands_for} cannot be compiled")
        z = self._family.quantile(below, above, *self._shapes)
        z = replace(z, below == 0, -np.inf if self._low is None else self._low)
        z = replace(z, above == 0, np.inf if self._high is None else self._high)
        z = replace(self._checked(z), (below < 0) | (above < 0), np.nan)
        return replace(self._loc + self._scale * z, ~(self._scale > 0), np.nan)


class Discrete(Univariate):
    def logpmf(self, k: Any) -> Any:
        return self._log_density(self._standard(k))

    def pmf(self, k: Any) -> Any:
        return np.exp(self.logpmf(k))
