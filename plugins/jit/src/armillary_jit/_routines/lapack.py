"""SciPy's BLAS and LAPACK, which compiled code calls by address.

Our matrices are stored by rows, so Fortran sees each one transposed.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._machine.capsules import address_in


def addresses(*names: str) -> Callable[[], tuple[int, ...]]:
    return functools.cache(lambda: tuple(map(_address, names)))


def _address(name: str) -> int:
    from scipy.linalg import cython_blas, cython_lapack

    return address_in((cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name])


def stacked(x: Any, batch: int, rows: int, columns: int, transposed: int = 0) -> Any:
    if transposed:
        return np.swapaxes(np.reshape(x, (batch, columns, rows)), 1, 2)
    return np.reshape(x, (batch, rows, columns))
