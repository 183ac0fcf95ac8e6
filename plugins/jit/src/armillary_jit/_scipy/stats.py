"""scipy.stats: a call of a family's method is a call of the same method of the frozen family."""

import functools
from collections.abc import Callable
from typing import Any

from scipy import stats

from .empirical import METHODS
from .families import CONTINUOUS, DISCRETE
from .multivariate import Dirichlet, Multinomial, Normal, Student
from .univariate import Continuous, Discrete

FUNCTIONS: dict[Any, Callable[..., Any]] = {}

MULTIVARIATE: dict[str, tuple[type, Callable[[Any], tuple[Any, ...]]]] = {
    "multivariate_normal": (Normal, lambda f: (f.mean, f.cov, f.allow_singular)),
    "multivariate_t": (Student, lambda f: (f.loc, f.shape, f.df, True)),
    "dirichlet": (Dirichlet, lambda f: (f.alpha,)),
    "multinomial": (Multinomial, lambda f: (f.n, f.p)),
}
"""The substitute for each family, and its arguments from one that SciPy has frozen."""


def method(owner: Any, name: str) -> Callable[..., Any] | None:
    if (type(owner), name) in METHODS:
        return functools.partial(METHODS[type(owner), name], owner)
    family, _, state = type(owner).__name__.rpartition("_")
    is_frozen = state == "frozen"
    if family in MULTIVARIATE:
        kind, arguments = MULTIVARIATE[family]
        freeze: Callable[..., Any] = kind
        if is_frozen:
            freeze = functools.partial(kind, *arguments(owner))
    else:
        original = getattr(owner, "dist", None) if is_frozen else owner
        if not _is_in_table(original):
            return None
        kind = Discrete if original.name in DISCRETE else Continuous  # type: ignore[union-attr]
        freeze = functools.partial(kind, original)
        if is_frozen:
            freeze = functools.partial(freeze, *owner.args, **owner.kwds)
    if name in ("__call__", "freeze"):
        return None if is_frozen else freeze
    if name.startswith("_") or not hasattr(kind, name):
        return None

    def call(*args: Any, **options: Any) -> Any:
        if not args:
            args = (options.pop(next(key for key in ("x", "k", "q") if key in options)),)
        return getattr(freeze(*args[1:], **options), name)(args[0])

    return call


def _is_in_table(family: Any) -> bool:
    """A subclass, or a copy with another support, has the name but not the formulas."""
    name = getattr(family, "name", None)
    if name not in CONTINUOUS and name not in DISCRETE:
        return False
    stock = getattr(stats, name)
    return type(family) is type(stock) and (family.a, family.b) == (stock.a, stock.b)
