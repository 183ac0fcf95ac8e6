"""Dense algebra on ``batch`` matrices, by SciPy's BLAS and LAPACK.

Matrices are stored by rows, so Fortran sees each one transposed. A factorisation that fails
gives NaN. The adjoints are those of Giles (2008) and, for Cholesky, Murray (2016).
"""

import ctypes
import functools
from collections.abc import Callable
from math import nan
from typing import Any

import numpy as np

from .._graph.routines import Routine
from .._machine.translate import Pointer
from .._simd import absolute, fortran, integer, log, set_integer
from .columns import copy


def _addresses(*names: str) -> Callable[[], tuple[int, ...]]:
    return functools.cache(lambda: tuple(map(_address, names)))


def _address(name: str) -> int:
    from scipy.linalg import cython_blas, cython_lapack

    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = label(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    return int(pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature))


def _stack(x: Any, batch: int, rows: int, columns: int, transposed: int = 0) -> Any:
    if transposed:
        return np.swapaxes(np.reshape(x, (batch, columns, rows)), 1, 2)
    return np.reshape(x, (batch, rows, columns))


def matmul(
    out: Pointer, a: Pointer, b: Pointer, batch: int, m: int, k: int, n: int, ta: int, tb: int,
    gemm: int,
) -> None:  # fmt: skip
    """An m by k matrix times a k by n one. With ``ta`` or ``tb`` its transpose is what is stored."""
    form_a, form_b = "T" if ta == 1 else "N", "T" if tb == 1 else "N"
    step_a, step_b = m if ta == 1 else k, k if tb == 1 else n
    for each in range(batch):
        left, right, c = a + each * m * k, b + each * k * n, out + each * m * n
        fortran(gemm, form_b, form_a, n, m, k, 1.0, right, step_b, left, step_a, 0.0, c, n)


def _matmul(a: Any, b: Any, batch: int, m: int, k: int, n: int, ta: int, tb: int) -> Any:
    return _stack(a, batch, m, k, ta) @ _stack(b, batch, k, n, tb)


def _matmul_back(g: Any, y: Any, a: Any, b: Any, batch: int, *sizes: int) -> tuple[Any, Any]:
    m, k, n, ta, tb = sizes
    return (
        MATMUL(b, g, batch, k, n, m, tb, 1) if ta else MATMUL(g, b, batch, m, n, k, 0, 1 - tb),
        MATMUL(g, a, batch, n, m, k, 1, ta) if tb else MATMUL(a, g, batch, k, m, n, 1 - ta, 0),
    )


MATMUL: Routine = Routine(
    matmul,
    _matmul,
    lambda batch, m, k, n, ta, tb: batch * m * n,
    _matmul_back,
    library=_addresses("dgemm"),
)


def cholesky(out: Pointer, a: Pointer, batch: int, n: int, status: Pointer, potrf: int) -> None:
    """From the lower triangle alone. LAPACK is quicker on its own lower one, which is our upper."""
    for each in range(batch):
        root, given = out + each * n * n, a + each * n * n
        for i in range(n):
            for j in range(i + 1):
                root[j * n + i] = given[i * n + j]
        set_integer(status, 0, 0)
        fortran(potrf, "L", n, root, n, status)
        failed = integer(status, 0) != 0
        for i in range(n):
            for j in range(i + 1):
                value = root[j * n + i]
                root[j * n + i] = 0.0
                root[i * n + j] = nan if failed else value


def cholesky_adjoint(
    out: Pointer, g: Pointer, factors: Pointer, batch: int, n: int, trmm: int, trsm: int
) -> None:
    """With P the lower triangle of L^T G, halved on the diagonal, fold L^-T P L^-1 onto its own."""
    for each in range(batch):
        s, root, given = out + each * n * n, factors + each * n * n, g + each * n * n
        for i in range(n):
            for j in range(n):
                s[i * n + j] = given[i * n + j] if j <= i else 0.0
        fortran(trmm, "R", "U", "T", "N", n, n, 1.0, root, n, s, n)
        for i in range(n):
            s[i * n + i] *= 0.5
            for j in range(i + 1, n):
                s[i * n + j] = 0.0
        fortran(trsm, "R", "U", "T", "N", n, n, 1.0, root, n, s, n)
        fortran(trsm, "L", "U", "N", "N", n, n, 1.0, root, n, s, n)
        for i in range(n):
            for j in range(i):
                s[i * n + j] += s[j * n + i]
                s[j * n + i] = 0.0


def _cholesky_adjoint(g: Any, factors: Any, batch: int, n: int) -> Any:
    root, halved = _stack(factors, batch, n, n), np.tri(n) - np.eye(n) / 2
    inverse = np.linalg.inv(root)
    s = inverse.mT @ (halved * (root.mT @ np.tril(_stack(g, batch, n, n)))) @ inverse
    return halved * (s + s.mT)


CHOLESKY_ADJOINT = Routine(
    cholesky_adjoint,
    _cholesky_adjoint,
    lambda batch, n: batch * n * n,
    library=_addresses("dtrmm", "dtrsm"),
)
CHOLESKY = Routine(
    cholesky,
    lambda a, batch, n: np.linalg.cholesky(_stack(a, batch, n, n)),
    lambda batch, n: batch * n * n,
    lambda g, root, a, batch, n: (CHOLESKY_ADJOINT(g, root, batch, n),),
    scratch=lambda batch, n: 1,
    library=_addresses("dpotrf"),
)


def solve_lower(
    out: Pointer, factors: Pointer, b: Pointer, batch: int, n: int, m: int, transposed: int,
    trsv: int, trsm: int,
) -> None:  # fmt: skip
    """L^-1 b, or L^-T b, for b of n rows and m columns."""
    copy(out, b, batch * n * m)
    for each in range(batch):
        root, x = factors + each * n * n, out + each * n * m
        if m == 1:
            fortran(trsv, "U", "N" if transposed == 1 else "T", "N", n, root, n, x, 1)
        else:
            fortran(trsm, "R", "U", "T" if transposed == 1 else "N", "N", m, n, 1.0, root, n, x, m)


def _solve_lower(factors: Any, b: Any, batch: int, n: int, m: int, transposed: int) -> Any:
    root = np.tril(_stack(factors, batch, n, n))
    return np.linalg.solve(root.mT if transposed else root, _stack(b, batch, n, m))


def _solve_lower_back(g: Any, x: Any, root: Any, b: Any, *sizes: int) -> tuple[Any, Any]:
    batch, n, m, transposed = sizes
    of_b = SOLVE_LOWER(root, g, batch, n, m, 1 - transposed)
    outer = MATMUL(*((x, -of_b) if transposed else (-of_b, x)), batch, n, m, n, 0, 1)
    return np.where(np.tri(n, dtype=bool), _stack(outer, batch, n, n), 0), of_b


SOLVE_LOWER: Routine = Routine(
    solve_lower,
    _solve_lower,
    lambda batch, n, m, transposed: batch * n * m,
    _solve_lower_back,
    library=_addresses("dtrsv", "dtrsm"),
)


def factorise(out: Pointer, a: Pointer, batch: int, n: int, status: Pointer, getrf: int) -> None:
    """For each matrix, the LU factors of its transpose, and then their n pivots as int32."""
    for each in range(batch):
        factors = out + each * (n * n + n)
        copy(factors, a + each * n * n, n * n)
        fortran(getrf, n, n, factors, n, factors + n * n, status)


# Only the two routines below read the result, and their NumPy forms have no need of it.
FACTORISE = Routine(
    factorise,
    lambda a, batch, n: np.zeros(batch * (n * n + n)),
    lambda batch, n: batch * (n * n + n),
    scratch=lambda batch, n: 1,
    library=_addresses("dgetrf"),
)


def solve(
    out: Pointer, a: Pointer, b: Pointer, lu: Pointer, batch: int, n: int, m: int, transposed: int,
    work: Pointer, getrs: int,
) -> None:  # fmt: skip
    """A^-1 b, or A^-T b, for b of n rows and m columns."""
    form = "N" if transposed == 1 else "T"
    for each in range(batch):
        factors, at = lu + each * (n * n + n), each * n * m
        for i in range(n):
            for j in range(m):
                work[j * n + i] = b[at + i * m + j]
        fortran(getrs, form, n, m, factors, n, factors + n * n, work, n, work + n * m)
        for i in range(n):
            for j in range(m):
                out[at + i * m + j] = work[j * n + i]


def _solve_back(g: Any, x: Any, a: Any, b: Any, lu: Any, *sizes: int) -> tuple[Any, Any]:
    batch, n, m, transposed = sizes
    of_b = SOLVE(a, g, lu, batch, n, m, 1 - transposed)
    return MATMUL(*((x, -of_b) if transposed else (-of_b, x)), batch, n, m, n, 0, 1), of_b


SOLVE: Routine = Routine(
    solve,
    lambda a, b, lu, batch, n, m, t: np.linalg.solve(
        _stack(a, batch, n, n, t), _stack(b, batch, n, m)
    ),
    lambda batch, n, m, transposed: batch * n * m,
    _solve_back,
    scratch=lambda batch, n, m, transposed: n * m + 1,
    library=_addresses("dgetrs"),
)


def slogdet(out: Pointer, a: Pointer, lu: Pointer, batch: int, n: int) -> None:
    """The logs of the determinants' sizes, and then their signs."""
    for each in range(batch):
        factors, size, sign = lu + each * (n * n + n), 0.0, 1.0
        for i in range(n):
            pair, pivot = integer(factors, n * n + i // 2), factors[i * n + i]
            row = pair // 4294967296 if i > i // 2 * 2 else pair - pair // 4294967296 * 4294967296
            size += log(absolute(pivot))
            sign = -sign if row != i + 1 else sign
            sign = 0.0 if pivot == 0 else -sign if pivot < 0 else sign
        out[each], out[batch + each] = size, sign


def _slogdet_back(g: Any, y: Any, a: Any, lu: Any, batch: int, n: int) -> tuple[Any]:
    scaled = np.where(np.eye(n, dtype=bool), g[:batch, None, None], 0)
    return (SOLVE(a, scaled, lu, batch, n, n, 1),)


SLOGDET = Routine(
    slogdet,
    lambda a, lu, batch, n: np.concatenate(np.linalg.slogdet(_stack(a, batch, n, n))[::-1]),
    lambda batch, n: 2 * batch,
    _slogdet_back,
)
