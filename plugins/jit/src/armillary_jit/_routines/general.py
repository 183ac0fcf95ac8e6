"""General systems, determinants and eigenvalues. The adjoints are those of Giles (2008)."""

from math import nan
from typing import Any

import numpy as np

from .._graph.routines import Routine
from .._machine.translate import Pointer
from .._simd import absolute, fortran, integer, log, set_integer
from .columns import copy
from .lapack import addresses, stacked
from .linalg import MATMUL

HALF_WORD = 2**32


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
    library=addresses("dgetrf"),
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
        stacked(a, batch, n, n, t), stacked(b, batch, n, m)
    ),
    lambda batch, n, m, transposed: batch * n * m,
    _solve_back,
    scratch=lambda batch, n, m, transposed: n * m + 1,
    library=addresses("dgetrs"),
)


def slogdet(out: Pointer, a: Pointer, lu: Pointer, batch: int, n: int) -> None:
    """The logs of the determinants' sizes, and then their signs."""
    for each in range(batch):
        factors, sign = lu + each * (n * n + n), 1.0
        out[each] = 0.0
        for i in range(n):
            pair, pivot = integer(factors, n * n + i // 2), factors[i * n + i]
            row = pair // HALF_WORD if i > i // 2 * 2 else pair - pair // HALF_WORD * HALF_WORD
            out[each] += log(absolute(pivot))
            sign = -sign if row != i + 1 else sign
            sign = 0.0 if pivot == 0 else -sign if pivot < 0 else sign
        out[batch + each] = sign


def _slogdet_back(g: Any, y: Any, a: Any, lu: Any, batch: int, n: int) -> tuple[Any]:
    scaled = np.where(np.eye(n, dtype=bool), g[:batch, None, None], 0)
    return (SOLVE(a, scaled, lu, batch, n, n, 1),)


SLOGDET = Routine(
    slogdet,
    lambda a, lu, batch, n: np.concatenate(np.linalg.slogdet(stacked(a, batch, n, n))[::-1]),
    lambda batch, n: 2 * batch,
    _slogdet_back,
)


def eigh(out: Pointer, a: Pointer, batch: int, n: int, work: Pointer, syevd: int) -> None:
    """From each lower triangle, the eigenvalues and then the eigenvectors, one to a row."""
    floats, integers = 1 + 6 * n + 2 * n * n, 3 + 5 * n
    for each in range(batch):
        values, given = out + each * (n * n + n), a + each * n * n
        status, vectors = work + floats + integers, values + n
        for i in range(n):
            for j in range(i + 1):
                vectors[j * n + i] = given[i * n + j]
        set_integer(status, 0, 0)
        fortran(
            syevd, "V", "L", n, vectors, n, values, work, floats, work + floats, integers, status
        )
        if integer(status, 0) != 0:
            for k in range(n * n + n):
                values[k] = nan


def _eigh(a: Any, batch: int, n: int) -> Any:
    values, vectors = np.linalg.eigh(stacked(a, batch, n, n))
    return np.concatenate([values[:, None], vectors.mT], axis=1)


def _eigh_back(g: Any, y: Any, a: Any, batch: int, n: int) -> tuple[Any]:
    g, y = stacked(g, batch, n + 1, n), stacked(y, batch, n + 1, n)
    values, vectors = y[:, :1], y[:, 1:]
    gaps = values - values.mT
    turns = np.where(gaps == 0, 0, vectors @ g[:, 1:].mT / gaps)
    whole = vectors.mT @ np.where(np.eye(n, dtype=bool), g[:, :1], turns) @ vectors
    return ((np.tri(n) - np.eye(n) / 2) * (whole + whole.mT),)


EIGH = Routine(
    eigh,
    _eigh,
    lambda batch, n: batch * (n * n + n),
    _eigh_back,
    scratch=lambda batch, n: 5 + 11 * n + 2 * n * n,
    library=addresses("dsyevd"),
)
