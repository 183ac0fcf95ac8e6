"""The run-time library of the generated code: explicit vectors, and math inlined on them.

Each elementwise function takes any mix of float64 scalars and lanes, and returns lanes unless all
are scalars. It follows its NumPy or SciPy namesake over the whole range, and gives the same bits
for a scalar as for a lane, whatever the other lanes hold.

- ``lanes`` and ``memory``: the vector type, loads and stores.
- ``foreign``: calls into other libraries.
- ``functions``: the formulas, one module to a family.
- ``values``, ``floats``, ``polynomial`` and ``control``: what the formulas are written in.
- ``calls``: the decorators that hand a formula to LLVM.
- ``coefficients``: the fitted polynomials.
"""

from .foreign import address, call, each_lane, fortran
from .functions.bessel import i0e, i1e, j0, j1, jv
from .functions.error import erf, erfc, erfcx, log_ndtr
from .functions.exact import (
    absolute,
    ceil,
    copysign,
    floor,
    fmod,
    maximum,
    minimum,
    remainder,
    rint,
    sign,
    sqrt,
    trunc,
)
from .functions.exponential import exp, expm1
from .functions.gamma import digamma, gammaln
from .functions.hyperbolic import arccosh, arcsinh, arctanh, cosh, sinh, tanh
from .functions.logarithmic import log, log1p
from .functions.logic import (
    equal,
    isfinite,
    isnan,
    less,
    less_equal,
    logical_and,
    logical_not,
    logical_or,
    not_equal,
    times_or_zero,
    where,
)
from .functions.powers import cbrt, hypot, power
from .functions.trigonometric import arccos, arcsin, arctan, arctan2, sincos, tan
from .lanes import WIDTH
from .memory import first, gather, gather_at, integer, load, set_integer, spread, store, total

__all__ = [
    "WIDTH",
    "absolute",
    "address",
    "arccos",
    "arccosh",
    "arcsin",
    "arcsinh",
    "arctan",
    "arctan2",
    "arctanh",
    "call",
    "cbrt",
    "ceil",
    "copysign",
    "cosh",
    "digamma",
    "each_lane",
    "equal",
    "erf",
    "erfc",
    "erfcx",
    "exp",
    "expm1",
    "first",
    "floor",
    "fmod",
    "fortran",
    "gammaln",
    "gather",
    "gather_at",
    "hypot",
    "i0e",
    "i1e",
    "integer",
    "isfinite",
    "isnan",
    "j0",
    "j1",
    "jv",
    "less",
    "less_equal",
    "load",
    "log",
    "log1p",
    "log_ndtr",
    "logical_and",
    "logical_not",
    "logical_or",
    "maximum",
    "minimum",
    "not_equal",
    "power",
    "remainder",
    "rint",
    "set_integer",
    "sign",
    "sincos",
    "sinh",
    "spread",
    "sqrt",
    "store",
    "tan",
    "tanh",
    "times_or_zero",
    "total",
    "trunc",
    "where",
]
