"""NumPy's array functions on symbols, one module to a family. Importing them fills the table."""

from . import arranging, fourier, indexing, linalg, numerics, products, reductions, series
from .table import FUNCTIONS, ON_CELLS

__all__ = [
    "FUNCTIONS",
    "ON_CELLS",
    "arranging",
    "fourier",
    "indexing",
    "linalg",
    "numerics",
    "products",
    "reductions",
    "series",
]
