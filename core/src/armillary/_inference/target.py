"""The Target: a posterior as samplers see it, in unbounded coordinates."""

import functools
import inspect
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import ArmillaryError
from .._model.batch import Batch
from .._model.coordinates import Coordinates
from .._model.parameters import Numbers, Parameter, Values, lineage
from .._model.pickling import Portable
from .._model.posterior import Point, Posterior
from .._model.prior import Prior
from .._model.prior_graph import places
from . import provenance
from .checks import Check
from .result import Result


class Target(Portable):
    """A posterior over vectors ``z`` of shape (size,), or batches of shape (n, size).

    Every real ``z`` is allowed. ``names`` labels the coordinates (``theta[0]`` for an element of an
    array), and ``periods`` is non-zero for those that wrap. The log prior is the normalised
    density of ``z``, Jacobian included.

    This class runs the model as plain NumPy. A backend subclasses it, traces ``prior_formula``
    and ``likelihood_formula``, and overrides ``evaluate`` and ``gradient``.
    """

    backend = "numpy"
    has_gradient = False

    def __init__(self, posterior: Posterior) -> None:
        if not posterior.free:
            raise ArmillaryError("Every parameter is fixed, so there is nothing to sample.")
        self.posterior = posterior
        self._charts = _choose_coordinates(posterior)
        charted = {prior for chart in self._charts for prior in chart.parameters}
        singles = {name: p for name, p in posterior.free.items() if p not in charted}
        self._places, self._charts_start = places(singles.values())
        self._order = [prior for prior in posterior._priors.order if prior not in charted]
        names = [each for name, prior in singles.items() for each in _labels(name, prior)]
        self.names = (*names, *(name for chart in self._charts for name in chart.names))
        self.size = len(self.names)
        self.periods = np.zeros(self.size)
        for prior, place in self._places.items():
            self.periods[place] = prior._coordinate_period
        self.periods[self._charts_start :] = [p for chart in self._charts for p in chart.periods]

    def rebuild_options(self) -> dict[str, Any]:
        """The keyword arguments that make this Target again from its posterior, when unpickled.

        A subclass whose constructor has an argument that is not among them is pickled attribute
        by attribute instead.
        """
        return {}

    @property
    def log_allowed_share(self) -> float:
        """The log of the share of the unit cube that meets the Constraints."""
        return math.log(self.posterior._priors.allowed_share)

    def describe(self) -> dict[str, Any]:
        """Versions, backend, coordinates, priors, and each term with the hash of its data."""
        own = {"backend": self.backend, "coordinates": list(self.names)}
        return provenance.describe(self.posterior) | own

    def prior_formula(self, z: Sequence[Numbers] | Numbers) -> tuple[Values, Numbers]:
        """The parameters' values and the log prior, from the coordinates of one point: an array
        of shape (size,), or a list of scalars.
        """
        values, log_prior = Values({}), 0.0
        for prior in self._order:
            conditioned = prior.conditioned_on(values)
            own = _take(z, self._places[prior], prior._coordinate_shape)
            values._known[prior], log_density = conditioned.from_real(own)
            log_prior = log_prior + conditioned._total(log_density)
        for chart, log_jacobian in self._map_charts(z, values):
            log_prior = log_prior + log_jacobian
            for prior in chart.parameters:
                conditioned = prior.conditioned_on(values)
                log_prior = log_prior + conditioned._total(conditioned.log_density(values[prior]))
        return values, log_prior + self.posterior._priors.log_coupling(values)

    def likelihood_formula(self, values: Values) -> Any:
        """The log-likelihood, from the values that ``prior_formula`` gave."""
        return self.posterior._log_likelihood(values)

    def evaluate(self, z: Any) -> tuple[Any, Any]:
        """Log prior and log-likelihood. Where the prior is zero, both are minus infinity."""
        z = self.checked(z)
        both = np.full((2, *z.shape[:-1]), -math.inf)
        with np.errstate(all="ignore"):
            for k in np.ndindex(z.shape[:-1]):
                values, log_prior = self.prior_formula(z[k])
                if log_prior > -math.inf:
                    both[:, *k] = log_prior, self.likelihood_formula(values)
        return both[0], both[1]

    def gradient(self, z: Any) -> tuple[np.ndarray, np.ndarray]:
        """The gradients of the log prior and of the log-likelihood, each shaped like ``z``."""
        raise ArmillaryError(f"The backend {self.backend!r} has no gradient for this model.")

    def draw_prior(self, size: int, seed: int | np.random.Generator) -> np.ndarray:
        """Independent draws from the prior, shape (size, self.size)."""
        return self.from_point(self.posterior.draw_prior(size, seed))

    def from_unit_cube(self, u: Any) -> np.ndarray:
        """The ``z`` at ``u``, of the same shape; see ``Posterior.from_unit_cube``."""
        return self.from_point(self.posterior.from_unit_cube(u))

    def from_point(self, point: Point) -> np.ndarray:
        """The coordinates of a point, or of many if its values have further axes in front."""
        values, leading = self.posterior._many(point)
        z = np.empty((values.size, self.size))
        with np.errstate(all="ignore"):
            for prior, place in self._places.items():
                own = prior.conditioned_on(values).to_real(values[prior])
                z[:, place] = np.reshape(own, z[:, place].shape)
            seen = self._for_charts(values)
            charted = (each for chart in self._charts for each in chart.from_parameters(seen))
            for k, column in enumerate(charted, self._charts_start):
                z[:, k] = column
        return z.reshape(*leading, self.size)

    def to_point(self, z: Any) -> dict[str, Any]:
        """The free parameters at ``z``, each of shape ``(*z.shape[:-1], *shape)``."""
        z = self.checked(z)
        return self.posterior._as_point(self._batch(z.reshape(-1, self.size)), z.shape[:-1])

    def result(
        self,
        z: np.ndarray,
        *,
        stats: Mapping[str, np.ndarray] | None = None,
        info: Mapping[str, Any] | None = None,
        problems: Sequence[str] = (),
        evidence: tuple[float, float] | None = None,
        is_copy: bool = False,
        checks: Sequence[Check] = (),
    ) -> Result:
        """The Result for draws of shape (chains, draws, size). See Result for the rest."""
        posterior, z = self.posterior, self.checked(z)
        if z.ndim != 3 or not z.size:
            raise ArmillaryError(f"Draws must have shape (chains, draws, size), not {z.shape}.")
        values = self._batch(z.reshape(-1, self.size))
        wrapped: set[Parameter] = set()
        columns, named = {}, set(posterior.parameters.values())
        for each in lineage(posterior.parameters.values()):
            if each.period if isinstance(each, Prior) else wrapped.intersection(each._sources()):
                wrapped.add(each)
            if each in named:
                columns[each] = values.column(each)
        draws, units, periods = {}, {}, {}
        fixed: dict[str, Any] = {}
        for name, parameter in posterior.parameters.items():
            radians, column = posterior.units[name] == "rad", columns[parameter]
            scale = 180 / math.pi if radians else 1.0
            units[name] = "deg" if radians else posterior.units[name]
            if not parameter._varies:
                fixed[name] = scale * column[0] if column.ndim > 1 else float(scale * column[0])
                continue
            draws[name] = scale * column.reshape(*z.shape[:2], *column.shape[1:])
            if parameter.period:
                periods[name] = float(scale * parameter.period)
            # An angle that winds past a full turn stays on the line, unless a prior wraps it.
            elif units[name] == "deg" and (
                parameter in wrapped or np.ptp(draws[name], axis=(0, 1)).max() <= 360
            ):
                periods[name] = 360.0
        return Result(
            draws=draws,
            free=tuple(posterior.free),
            fixed=fixed,
            units=units,
            periods=periods,
            stats={key: np.reshape(each, z.shape[:2]) for key, each in (stats or {}).items()},
            info=dict(info or {}),
            problems=tuple(problems),
            evidence=evidence,
            is_copy=is_copy,
            checks=tuple(checks),
        )

    def checked(self, z: Any) -> np.ndarray:
        """``z`` as a contiguous float array whose last axis has the right length."""
        z = np.ascontiguousarray(z, dtype=float)
        if z.shape[-1:] != (self.size,):
            raise ArmillaryError(f"z has shape {z.shape}; its last axis must be {self.size} long.")
        return z

    def _batch(self, z: np.ndarray) -> Batch:
        """The values at ``z``, of shape (points, size)."""
        values = Batch({}, len(z))
        with np.errstate(all="ignore"):
            for prior in self._order:
                own = z[:, self._places[prior]].reshape(len(z), *prior._coordinate_shape)
                values._known[prior] = prior.conditioned_on(values).from_real(own)[0]
            seen = self._for_charts(values)
            for chart, _ in self._map_charts(z.T, seen):
                values._known.update({prior: seen[prior] for prior in chart.parameters})
        return values

    def _for_charts(self, values: Batch) -> Values:
        """Coordinates are elementwise, so only arrays call for a Batch's care with a Derived."""
        return values if any(self.posterior.shapes.values()) else Values(values._known)

    def _map_charts(self, z: Any, values: Values) -> Iterator[tuple[Coordinates, Numbers]]:
        """Add each one's parameters to ``values``, and give it with its log Jacobian."""
        rest = itertools.count(self._charts_start)
        for chart in self._charts:
            mapped, log_jacobian = chart.to_parameters([z[next(rest)] for _ in chart.names], values)
            values._known.update(zip(chart.parameters, mapped, strict=True))
            yield chart, log_jacobian

    def _recipe(self) -> tuple[Any, ...]:
        kind, options = type(self), self.rebuild_options()
        further = list(inspect.signature(kind.__init__).parameters)[2:]
        if set(further) - options.keys() or kind.__getstate__ is not object.__getstate__:
            return super()._recipe()
        return functools.partial(kind, **options), (self.posterior,)


def _take(z: Any, place: slice, shape: tuple[int, ...]) -> Numbers:
    if not shape:
        return z[place.start]
    own = np.stack(z[place]) if isinstance(z, list | tuple) else z[place]
    return own if len(shape) == 1 else np.reshape(own, shape)


def _labels(name: str, prior: Prior) -> list[str]:
    if not prior._value_shape:
        return [name]
    indices = itertools.product(*(map(str, range(length)) for length in prior._value_shape))
    free = np.broadcast_to(prior._free, prior._value_shape).ravel().tolist()
    return [f"{name}[{index}]" for index in map(",".join, itertools.compress(indices, free))]


def _choose_coordinates(posterior: Posterior) -> list[Coordinates]:
    """Of those offered, each that neither overlaps nor feeds one already chosen, nor itself."""
    chosen: list[Coordinates] = []
    # Arrays and hyperparameters keep the coordinates of their priors.
    spoken_for = set(lineage(posterior._priors.hyperparameters))
    spoken_for.update(prior for prior in posterior.free.values() if prior._value_shape)
    offers = [chart for term in posterior.terms for chart in term.coordinates()]
    for chart in sorted(offers, key=lambda chart: -chart.priority):
        own, needed = set(chart.parameters), set(lineage(chart.given))
        if len(own) == len(chart.parameters) and not (own & spoken_for or own & needed):
            chosen.append(chart)
            spoken_for |= own | needed
    return chosen
