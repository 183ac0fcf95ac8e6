"""The Posterior: likelihood terms, and the priors of the parameters that they use."""

import copy
import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._errors import ArmillaryError
from .._plugins.registry import installed
from .joint_priors import Constraint, JointPrior, Ordered
from .likelihood import Likelihood
from .naming import name_parameters
from .parameters import Parameter, Values
from .priors import Prior

if TYPE_CHECKING:
    from .._inference.result import Result
    from .._inference.target import Target

Point = Mapping[str, Any]
CONSTRAINT_DRAWS = 200_000
# So many, because a condition that mixes up points is still often right by chance.
SPOT_CHECKS = 256


class Posterior:
    """The sum of likelihood ``terms``, each times its weight, with all their priors.

    ``priors`` holds joint priors and constraints. A *point* maps the name of each free parameter
    to its value, in the model's units (angles in radians).

    Attributes: ``free`` (priors by name), ``parameters`` (all kinds, by name), ``units``.
    """

    def __init__(
        self,
        *terms: Likelihood,
        priors: Iterable[JointPrior | Constraint] = (),
        weights: Sequence[float] | None = None,
    ) -> None:
        if not terms or not all(isinstance(term, Likelihood) for term in terms):
            raise ArmillaryError("Give Posterior one or more likelihood terms: Posterior(a, b).")
        if len(set(map(id, terms))) < len(terms):
            raise ArmillaryError("A term is given twice, which would count its data twice.")
        self.terms = terms
        self.weights = tuple(map(float, [1] * len(terms) if weights is None else weights))
        if len(self.weights) != len(terms) or not all(0 < w < math.inf for w in self.weights):
            raise ArmillaryError(f"weights must be {len(terms)} positive numbers, one a term.")
        self.parameters, self.units = name_parameters(m for term in terms for m in term.models)
        self.free: dict[str, Prior] = {}
        for name, each in self.parameters.items():
            if isinstance(each, Prior) and each not in self.free.values():
                self.free[name] = each
        models = [member for term in terms for model in term.models for member in model._family()]
        own = [constraint for model in models for constraint in model.constraints]
        self._adopt(tuple({id(each): each for each in (*priors, *own)}.values()))
        for term in terms:
            term.check(self)

    def values(self, point: Point) -> Values:
        """All parameters' values at a point, as models and terms take them."""
        missing = [name for name in self.free if name not in point]
        unknown = [name for name in point if name not in self.free]
        if missing or unknown:
            fault = f"has no free parameter {unknown[0]!r}" if unknown else f"needs {missing[0]!r}"
            raise ArmillaryError(f"This posterior {fault}. Free: {', '.join(self.free)}.")
        return Values({prior: self._number(name, point[name]) for name, prior in self.free.items()})

    def log_prior(self, point: Point) -> float:
        """The normalised log prior density at a point."""
        values = self.values(point)
        total = sum(prior.log_density(values[prior]) for prior in self.free.values())
        return float(total + self._log_coupling(values)) if total > -math.inf else -math.inf

    def log_likelihood(self, point: Point) -> float:
        """The log-likelihood at a point."""
        return float(self._log_likelihood(self.values(point)))

    def log_density(self, point: Point) -> float:
        """Log prior plus log-likelihood. Where the prior is zero, the likelihood is not called."""
        log_prior = self.log_prior(point)
        return log_prior + self.log_likelihood(point) if log_prior > -math.inf else -math.inf

    def draw_prior(self, size: int, seed: int | np.random.Generator) -> dict[str, np.ndarray]:
        """Independent draws of the free parameters, each of shape (size,)."""
        rng = np.random.default_rng(seed)
        kept = np.empty((len(self.free), 0))
        while kept.shape[1] < size:
            count = min(math.ceil((size - kept.shape[1]) / self._allowed_share), 1_000_000)
            drawn = self.from_unit_cube(rng.random((count, len(self.free))))
            kept = np.hstack([kept, np.array([*drawn.values()])[:, self._allowed(drawn)]])
        return dict(zip(self.free, kept[:, :size], strict=True))

    def from_unit_cube(self, u: Any) -> dict[str, Any]:
        """The point at ``u``, shape (..., free). Uniform ``u`` gives the prior, before any
        Constraint: those show as a ``log_prior`` of minus infinity.
        """
        improper = [name for name, prior in self.free.items() if not prior.proper]
        if improper:
            raise ArmillaryError(
                f"The prior on {', '.join(improper)} is improper, so it has no draws and no "
                "evidence. Use a proper prior, or the sampler 'nuts' with start={name: value}."
            )
        levels = dict(zip(self.free.values(), np.moveaxis(np.asarray(u), -1, 0), strict=True))
        for joint in self._joint:
            coupled = joint.couple(np.array([levels[each] for each in joint.parameters]))
            levels.update(zip(joint.parameters, coupled, strict=True))
        return {name: prior.quantile(levels[prior]) for name, prior in self.free.items()}

    def simulate(self, point: Point, seed: int | np.random.Generator) -> Self:
        """The same posterior, with new data drawn from the model at ``point``."""
        rng, values, twin = np.random.default_rng(seed), self.values(point), copy.copy(self)
        twin.terms = tuple(term.simulate(values, rng) for term in self.terms)
        return twin

    def with_pointwise(self, result: "Result") -> "Result":
        """The result, with the weighted log-likelihood of every row at every draw, for LOO."""
        columns = result._free_columns()
        draws = zip(*columns.values(), strict=True)
        values = [self.values(dict(zip(columns, each, strict=True))) for each in draws]
        pointwise = {}
        for k, (weight, term) in enumerate(zip(self.weights, self.terms, strict=True), 1):
            if np.ndim(term.pointwise(values[0])) != 1:
                raise ArmillaryError(f"Term {k} must give a column: one log-likelihood a row.")
            rows = weight * np.array([term.pointwise(each) for each in values])
            pointwise[f"term{k}"] = rows.reshape(*result.draws[result.free[0]].shape, -1)
        return dataclasses.replace(result, log_likelihood=pointwise)

    def target(self, backend: str | None = None) -> "Target":
        """What a sampler sees: compiled if the jit is installed, or else plain ``"numpy"``."""
        default = "jit" if "jit" in installed().names("backend") else "numpy"
        target: Target = installed().get("backend", backend or default)(self)
        return target

    def _adopt(self, priors: tuple[Any, ...]) -> None:
        self._joint = [each for each in priors if isinstance(each, JointPrior)]
        self._constraints = [each for each in priors if isinstance(each, Constraint)]
        if len(self._joint) + len(self._constraints) < len(priors):
            raise ArmillaryError("priors= takes joint priors, such as Ordered, and Constraints.")
        coupled = [each for joint in self._joint for each in joint.parameters]
        if len(set(coupled)) < len(coupled):
            raise ArmillaryError("A parameter is in two joint priors. Merge them into one.")
        for used in (p for each in priors for q in each.parameters for p in q._lineage()):
            if isinstance(used, Prior) and used not in self.free.values():
                raise ArmillaryError(f"priors= names {used!r}, which no likelihood term uses.")
        units = {prior: self.units[name] for name, prior in self.free.items()}
        for joint in self._joint:
            if isinstance(joint, Ordered) and len({units[p] for p in joint.parameters}) > 1:
                raise ArmillaryError(f"To be Ordered, {joint.parameters} must be in one unit.")

    def _number(self, name: str, value: Any) -> Any:
        plain = value.to_value(self.units[name]) if hasattr(value, "to_value") else value
        return np.asarray(plain, dtype=float)[()]

    def _log_likelihood(self, values: Values) -> Any:
        pairs = zip(self.weights, self.terms, strict=True)
        return sum(weight * values._call(term.log_likelihood, values) for weight, term in pairs)

    def _log_coupling(self, values: Values) -> Any:
        total = sum(j.log_factor(*(values[each] for each in j.parameters)) for j in self._joint)
        for constraint in self._constraints:
            total = total + np.where(constraint._holds(values), 0.0, -np.inf)
        return total - np.log(self._allowed_share) if self._constraints else total

    def _each(self, parameter: Parameter, points: Point) -> np.ndarray:
        """A parameter's value at many points, shape (n,): in one call if its function allows."""
        size, lineage = len(next(iter(points.values()))), set(parameter._lineage())
        used = {prior: points[name] for name, prior in self.free.items() if prior in lineage}
        if isinstance(parameter, Prior):
            return np.asarray(used[parameter])

        def at(k: Any) -> Any:
            return Values({prior: column[k] for prior, column in used.items()})[parameter]

        with np.errstate(all="ignore"):
            probes = np.linspace(0, size - 1, min(size, SPOT_CHECKS), dtype=int)
            expected = np.array([at(k) for k in probes], dtype=float)
            if expected.ndim != 1:
                raise ArmillaryError("A Derived or a Constraint must give one number, not many.")
            try:
                together = np.asarray(at(np.arange(size)), dtype=float)  # on copies
                if np.allclose(together[probes], expected, rtol=1e-9, atol=0, equal_nan=True):
                    return together.reshape(size)
            except Exception:  # it takes one point at a time; a true fault is raised again below
                pass
            return np.array([at(k) for k in range(size)], dtype=float)

    def _allowed(self, points: Point) -> np.ndarray:
        allowed = np.ones(len(next(iter(points.values()))), dtype=bool)
        for constraint in self._constraints:
            allowed &= self._each(constraint._condition, points) != 0
        return allowed

    @functools.cached_property
    def _allowed_share(self) -> float:
        if not self._constraints or not all(prior.proper for prior in self.free.values()):
            return 1.0
        u = np.random.default_rng(0).random((CONSTRAINT_DRAWS, len(self.free)))
        count = self._allowed(self.from_unit_cube(u)).sum()
        if count < 100:
            raise ArmillaryError(
                f"The constraints are impossible, or nearly: {count} of {CONSTRAINT_DRAWS:,} "
                "prior draws meet them. Loosen them, or narrow the priors to where they hold."
            )
        return float(count / CONSTRAINT_DRAWS)
