"""SciPy's BLAS and LAPACK, which compiled code calls by address.

Our matrices are stored by rows, so Fortran sees each one transposed.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np


def addresses(*names: str) -> Callable[[], tuple[int, ...]]:
    return functools.cache(lambda: tuple(map(_address, names)))


def _address(name: str) -> int:
    from scipy.linalg import cython_blas, cython_lapack

    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = label(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    return int(pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature))


def stacked(x: Any, batch: int, rows: int, columns: int, transposed: int = 0) -> Any:
    if transposed:
        return np.swapaxes(np.reshape(x, (batch, columns, rows)), 1, 2)
    return np.reshape(x, (batch, rows, columns))
