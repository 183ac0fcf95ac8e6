"""Products, Cholesky factors and triangular systems, for ``batch`` matrices at a time.

A factorisation that fails gives NaN. The adjoints are those of Giles (2008) and Murray (2016).
"""

from math import nan
from typing import Any

import numpy as np

from .._graph.routines import Routine
from .._machine.translate import Pointer
from .._simd import fortran, integer, set_integer
from .columns import clear, copy
from .lapack import addresses, stacked


def matmul(
    out: Pointer, a: Pointer, b: Pointer, batch: int, m: int, k: int, n: int, ta: int, tb: int,
    gemm: int,
) -> None:  # fmt: skip
    """An m by k matrix times a k by n one. With ``ta`` or ``tb``, a transpose is stored."""
    form_a, form_b = "T" if ta == 1 else "N", "T" if tb == 1 else "N"
    step_a, step_b = m if ta == 1 else k, k if tb == 1 else n
    for each in range(batch):
        left, right, c = a + each * m * k, b + each * k * n, out + each * m * n
        fortran(gemm, form_b, form_a, n, m, k, 1.0, right, step_b, left, step_a, 0.0, c, n)


def _matmul(a: Any, b: Any, batch: int, m: int, k: int, n: int, ta: int, tb: int) -> Any:
    return stacked(a, batch, m, k, ta) @ stacked(b, batch, k, n, tb)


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
    library=addresses("dgemm"),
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
    out: Pointer, g: Pointer, factors: Pointer, batch: int, n: int, gemm: int, trsm: int
) -> None:
    """Murray's blocked reverse sweep, which takes twice the factorisation's work."""
    width = 8 if n < 64 else 16 if n < 256 else 32
    for each in range(batch):
        s, root = out + each * n * n, factors + each * n * n
        copy(s, g + each * n * n, n * n)
        for done in range(0, n, width):
            k = n - done
            j = k - width if k > width else 0
            m, r, d, b, c = k - j, j * n, j * n + j, k * n, k * n + j
            # In rows j to k, R lies left of the diagonal block D. B and C lie below those two.
            if done > 0:
                fortran(trsm, "L", "U", "N", "N", m, done, 1.0, root + d, n, s + c, n)
                fortran(gemm, "N", "N", j, done, m, -1.0, root + r, n, s + c, n, 1.0, s + b, n)
                fortran(gemm, "N", "T", k, m, done, -1.0, root + b, n, s + c, n, 1.0, s + r, n)
            _reverse_block(s + d, root + d, m, n)
            fortran(gemm, "N", "N", j, m, m, -1.0, root + r, n, s + d, n, 1.0, s + r, n)
            fortran(gemm, "N", "T", j, m, m, -1.0, root + r, n, s + d, n, 1.0, s + r, n)
        for i in range(n):
            clear(s + i * n + i + 1, n - i - 1)
        if root[0] != root[0]:  # code that goes on without the factor owes it nothing
            clear(s, n * n)


def _reverse_block(s: Pointer, root: Pointer, m: int, n: int) -> None:
    """The same sweep, a column at a time. It leaves zeros above the diagonal."""
    for done in range(m):
        j = m - 1 - done
        inverse, pivot = 1 / root[j * n + j], s[j * n + j]
        for i in range(j + 1, m):
            share = s[i * n + j] * inverse
            s[i * n + j], s[j * n + i] = share, 0.0
            pivot -= share * root[i * n + j]
            for k in range(j):
                s[i * n + k] -= share * root[j * n + k]
                s[j * n + k] -= share * root[i * n + k]
        s[j * n + j] = 0.5 * pivot * inverse
        for k in range(j):
            s[j * n + k] -= pivot * inverse * root[j * n + k]


def _cholesky_adjoint(g: Any, factors: Any, batch: int, n: int) -> Any:
    root, halved = stacked(factors, batch, n, n), np.tri(n) - np.eye(n) / 2
    inverse = np.linalg.inv(root)
    s = inverse.mT @ (halved * (root.mT @ np.tril(stacked(g, batch, n, n)))) @ inverse
    return halved * (s + s.mT)


CHOLESKY_ADJOINT = Routine(
    cholesky_adjoint,
    _cholesky_adjoint,
    lambda batch, n: batch * n * n,
    library=addresses("dgemm", "dtrsm"),
)
CHOLESKY = Routine(
    cholesky,
    lambda a, batch, n: np.linalg.cholesky(stacked(a, batch, n, n)),
    lambda batch, n: batch * n * n,
    lambda g, root, a, batch, n: (CHOLESKY_ADJOINT(g, root, batch, n),),
    scratch=lambda batch, n: 1,
    library=addresses("dpotrf"),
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
    root = np.tril(stacked(factors, batch, n, n))
    return np.linalg.solve(root.mT if transposed else root, stacked(b, batch, n, m))


def _solve_lower_back(g: Any, x: Any, root: Any, b: Any, *sizes: int) -> tuple[Any, Any]:
    batch, n, m, transposed = sizes
    of_b = SOLVE_LOWER(root, g, batch, n, m, 1 - transposed)
    return LOWER_PRODUCT(*((x, -of_b) if transposed else (-of_b, x)), batch, n, m), of_b


def lower_product(
    out: Pointer, a: Pointer, b: Pointer, batch: int, n: int, m: int, gemm: int
) -> None:
    """The lower triangle of a b^T, for two matrices of n rows and m columns."""
    matmul(out, a, b, batch, n, m, n, 0, 1, gemm)
    for row in range(batch * n):
        i = row - row // n * n
        clear(out + row * n + i + 1, n - i - 1)


LOWER_PRODUCT = Routine(
    lower_product,
    lambda a, b, batch, n, m: np.tril(_matmul(a, b, batch, n, m, n, 0, 1)),
    lambda batch, n, m: batch * n * n,
    library=addresses("dgemm"),
)
SOLVE_LOWER: Routine = Routine(
    solve_lower,
    _solve_lower,
    lambda batch, n, m, transposed: batch * n * m,
    _solve_lower_back,
    library=addresses("dtrsv", "dtrsm"),
)
