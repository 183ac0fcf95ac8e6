"""Likelihood terms: the base class, and two that need no plugin."""

import copy
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._errors import ArmillaryError
from .coordinates import Coordinates
from .model import Model
from .parameters import Parameter, Values
from .priors import LOG_ROOT_TWO_PI
from .scipy_prior import wrap_scipy

if TYPE_CHECKING:
    from .posterior import Posterior


class Likelihood:
    """One dataset's term of the log-likelihood.

    A subclass passes the models that it reads, and its data (for the result's provenance), to
    this constructor. It writes ``pointwise``, or ``log_likelihood`` if the rows are not
    independent, in plain NumPy.
    """

    def __init__(self, *models: Model, data: Any = None) -> None:
        self.models = models
        self.data = data

    def pointwise(self, values: Values) -> Any:
        """The normalised log-likelihood of each row, shape (rows,)."""
        raise ArmillaryError(f"{type(self).__name__} has no pointwise log-likelihood.")

    def log_likelihood(self, values: Values) -> Any:
        """The normalised log-likelihood of all rows."""
        rows = self.pointwise(values)
        # pandas would leave NaN out of the sum.
        return np.sum(rows.to_numpy() if hasattr(rows, "to_numpy") else rows)

    def simulate(self, values: Values, rng: np.random.Generator) -> Self:
        """A term like this one, whose data are drawn from the model at ``values``."""
        raise ArmillaryError(f"{type(self).__name__} cannot simulate data.")

    def coordinates(self) -> Iterable[Coordinates]:
        """Coordinates in which this term is easier to sample, best first."""
        return ()

    def check(self, posterior: "Posterior") -> None:
        """Raise or warn if this term cannot be fitted together with the posterior's others."""


class LogLikelihood(Likelihood):
    """A term from ``function(**inputs)``, which returns the log-likelihood, whole or by row.

    Inputs that are parameters or models arrive as their values; all others arrive as given.
    ``name``, if given, prefixes the parameters' names.
    """

    def __init__(self, function: Callable[..., Any], /, name: str = "", **inputs: Any) -> None:
        inputs = {key: wrap_scipy(each) for key, each in inputs.items()}
        own = {k: v for k, v in inputs.items() if isinstance(v, Parameter)}
        model = Model(name, [v for v in inputs.values() if isinstance(v, Model)], **own)
        data = {k: v for k, v in inputs.items() if not isinstance(v, Parameter | Model)}
        super().__init__(model, data=data or None)
        self._function, self._inputs = function, inputs

    def pointwise(self, values: Values) -> Any:
        return values._call(self._function, **self._arguments(values))

    def _arguments(self, values: Values) -> dict[str, Any]:
        return {key: values[each] for key, each in self._inputs.items()}


class Gaussian(LogLikelihood):
    """``y`` is ``model(x, **parameters)`` plus independent normal errors.

    ``y`` has shape (rows,). ``sigma`` is one number, one for each row, or a parameter.
    """

    def __init__(
        self, model: Callable[..., Any], x: Any, y: Any, sigma: Any, name: str = "", **inputs: Any
    ) -> None:
        x, y = (_column(label, given) for label, given in (("x", x), ("y", y)))
        if y.ndim != 1 or not y.size:
            raise ArmillaryError(f"y must be a column with at least one row, not shape {y.shape}.")
        if not isinstance(sigma := wrap_scipy(sigma), Parameter):
            sigma = _column("sigma", sigma, positive=True)
            if sigma.shape not in ((), y.shape):
                raise ArmillaryError(f"y has {y.size} rows, but sigma has shape {sigma.shape}.")
        super().__init__(model, name, x=x, y=y, sigma=sigma, **inputs)
        self.data = {key: self.data[key] for key in ("x", "y", "sigma") if key in self.data}

    def pointwise(self, values: Values) -> Any:
        y, predicted, sigma = self._predict(values)
        residual = (y - predicted) * (1 / sigma)
        return -0.5 * residual**2 - (np.log(sigma) + LOG_ROOT_TWO_PI)

    def _predict(self, values: Values) -> tuple[Any, Any, Any]:
        parameters = self._arguments(values)
        x, y, sigma = (parameters.pop(key) for key in ("x", "y", "sigma"))
        predicted = values._call(self._function, x, **parameters)
        if np.shape(predicted) not in ((), y.shape):
            raise ArmillaryError(f"y has shape {y.shape} but the model {np.shape(predicted)}.")
        return y, predicted, sigma

    def simulate(self, values: Values, rng: np.random.Generator) -> Self:
        y, predicted, sigma = self._predict(values)
        drawn = {"y": predicted + sigma * rng.standard_normal(y.shape)}
        twin = copy.copy(self)
        twin._inputs, twin.data = self._inputs | drawn, self.data | drawn
        return twin


def _column(label: str, given: Any, positive: bool = False) -> np.ndarray:
    if getattr(given, "unit", None):
        raise ArmillaryError(f"{label} is in {given.unit}. Give numbers in the model's own units.")
    if np.asarray(given).dtype.kind not in "biufO":
        raise ArmillaryError(f"{label} holds {np.asarray(given).dtype}. Give real numbers.")
    column: np.ndarray = np.array(np.ma.filled(np.ma.asanyarray(given, dtype=float), np.nan))
    bad = ~np.isfinite(column) | (positive & (column <= 0))
    if bad.any():
        row = np.argwhere(np.atleast_1d(bad))[0, 0]
        rule = "positive and finite" if positive else "finite"
        raise ArmillaryError(
            f"{label}[{row}] is {column[bad][0]}, but must be {rule}. Correct or remove that row."
        )
    return column
