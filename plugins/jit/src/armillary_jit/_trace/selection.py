"""``x[mask]``, where the mask depends on parameters, so that the number of rows is not known.

All rows are computed, and the mask is applied when they are summed or assigned back.
"""

import math
import operator
from typing import Any, NoReturn

import numpy as np

from .._graph.graph import Untraceable
from .symbol import Symbol, Traced, each_traced, lift

# What stands in for the rows that are left out.
NEUTRAL = {np.sum: 0, np.count_nonzero: 0, np.any: False, np.all: True, np.prod: 1}
NEUTRAL |= {np.max: -math.inf, np.amax: -math.inf, np.min: math.inf, np.amin: math.inf}  # type: ignore[dict-item]
# Functions that work row by row on the arguments at these positions.
ROW_BY_ROW = {np.where: (0, 1, 2), np.clip: (0, 1, 2), np.interp: (0,), np.polyval: (1,)}
ROW_BY_ROW |= dict.fromkeys(
    [np.array, np.asarray, np.astype, np.copy, np.full_like, np.imag, np.nan_to_num, np.ones_like,
     np.real, np.round, np.sinc, np.zeros_like],
    (0,),
)  # fmt: skip
OF_THE_SELECTED: dict[Any, Any] = {
    np.size: lambda x: x.size,
    np.ndim: lambda x: 1,
    np.mean: lambda x: np.sum(x) / x.size,
    np.var: lambda x: np.mean(abs(x - np.mean(x)) ** 2),
    np.std: lambda x: np.sqrt(np.var(x)),
}
ADVICE = "for rows that a parameter has selected; use np.where"


class Selection(Traced):
    ndim = 1

    def __init__(self, values: Any, mask: Symbol) -> None:
        self.graph, self.mask = mask.graph, mask.like(mask.cells.copy())
        self.values: Any = lift(self.graph, values).__copy__()

    dtype = property(lambda self: self.values.dtype)
    size = property(lambda self: np.sum(self.mask))
    shape = property(lambda self: (self.size,))
    real = property(np.real)
    imag = property(np.imag)

    def __bool__(self) -> NoReturn:
        raise Untraceable(f"this step is not compiled {ADVICE}")

    __len__ = __iter__ = __float__ = __bool__

    def __array__(self, dtype: Any = None, copy: Any = None) -> NoReturn:
        self.__bool__()


def among(values: Any) -> Selection | None:
    return next((each for each in each_traced(values) if isinstance(each, Selection)), None)


def all_rows(value: Any, mask: Symbol) -> Any:
    """An operand at every row, if it goes with the rows that ``mask`` selects."""
    if isinstance(value, Selection) and np.array_equal(value.mask.cells, mask.cells):
        return value.values
    if isinstance(value, Selection) or np.ndim(value):
        raise Untraceable(f"other arrays cannot be matched {ADVICE}")
    return value


def call_ufunc(chosen: Selection, ufunc: np.ufunc, method: str, inputs: Any, options: Any) -> Any:
    (out,) = options.pop("out", (None,))
    if method != "__call__" or options or ufunc.signature or not isinstance(out, Selection | None):
        raise Untraceable(f"this form of {ufunc.__name__} is not compiled {ADVICE}")
    result = Selection(ufunc(*(all_rows(each, chosen.mask) for each in inputs)), chosen.mask)
    if out is None:
        return result
    out.values[...] = result.values
    return out


def call_function(chosen: Selection, function: Any, args: Any, options: Any) -> Any:
    graph, mask = chosen.graph, chosen.mask
    if function in ROW_BY_ROW and not among(options):
        positions = ROW_BY_ROW[function]
        args = [all_rows(x, mask) if k in positions else x for k, x in enumerate(args)]
        if not among(args):
            return Selection(graph.call_function(function, args, options), mask)
    elif function is np.dot and not options:
        return np.sum(operator.mul(*args))
    elif len(args) == 1 and args[0] is chosen and not options:
        if function in NEUTRAL:
            return function(np.where(mask, chosen.values, NEUTRAL[function]))
        if function in OF_THE_SELECTED:
            return OF_THE_SELECTED[function](chosen)
    raise Untraceable(f"{function.__name__} is not compiled {ADVICE}")
