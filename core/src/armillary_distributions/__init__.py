"""More priors. This package comes with the core, which offers each name as ``armillary.NAME``.

Any argument of a distribution may be a number, an array, a quantity or a parameter.
"""

from ._correlations import LKJ
from ._fractions import Beta, Dirichlet
from ._heavy_tails import Cauchy, HalfCauchy, StudentT
from ._multivariate_normal import MultivariateNormal
from ._positive import Exponential, Gamma, HalfNormal
from ._sorted import Sorted

__all__ = [
    "LKJ",
    "Beta",
    "Cauchy",
    "Dirichlet",
    "Exponential",
    "Gamma",
    "HalfCauchy",
    "HalfNormal",
    "MultivariateNormal",
    "Sorted",
    "StudentT",
]
