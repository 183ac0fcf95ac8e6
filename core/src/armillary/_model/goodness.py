"""What a likelihood term says of its own fit."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field

from numpy.typing import ArrayLike

from .parameters import Parameter


@dataclass(frozen=True, eq=False)
class Goodness:
    """How far a term's data lie from its model at one point. ``Likelihood.goodness`` returns it.

    ``residuals`` are standard normal if the model is true at that point, as (data - model) / error
    is. Their shape is (rows,), or (rows, values) if each row holds several values.
    """

    residuals: ArrayLike
    _: KW_ONLY
    place: Callable[[int], str] | None = None
    """From a row's index to where the user finds it. By default, the term's ``data.place``."""
    whitened: ArrayLike | None = None
    """If the residuals are correlated: independent numbers whose squares sum to chi-square."""
    count: float | None = None
    """The mean of chi-square if the model is true, where that is not the number of its parts."""
    jitters: Mapping[Parameter, ArrayLike] = field(default_factory=dict)
    """For each parameter that widens the errors, its share of each row's variance, 0 to 1."""
    advice: str = ""
    """A sentence on what to try if some rows do not fit."""
