"""The stand-ins for scipy.linalg and scipy.fft on plain numbers, against SciPy."""

import itertools

import numpy as np
import pytest
from scipy import fft, fftpack, linalg

from armillary_jit._graph.graph import Untraceable
from armillary_jit._scipy import stand_in

RNG = np.random.default_rng(0)
# Its triangles differ, and each is half of a positive definite matrix.
A = RNG.normal(size=(4, 4)) + 6 * np.eye(4)
B, CUBE = RNG.normal(size=(4, 3)), RNG.normal(size=(3, 4, 6))
BOTH = (False, True)


def agree(f, *args, **options):
    got, expected = stand_in(f)(*args, **options), f(*args, **options)
    assert np.shape(got) == np.shape(expected)
    np.testing.assert_allclose(got, expected, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("lower", BOTH)
@pytest.mark.parametrize("b", [B, B[:, 0]])
def test_solvers_read_the_triangle_that_scipy_reads(lower, b):
    agree(linalg.cholesky, A, lower, check_finite=False)
    factor, side = stand_in(linalg.cho_factor)(A, lower=lower, overwrite_a=True)
    np.testing.assert_allclose(factor, linalg.cho_factor(A, lower)[0])
    agree(linalg.cho_solve, (factor, side), b)
    for trans, unit in itertools.product((0, "T", 2), BOTH):
        agree(linalg.solve_triangular, A, b, trans, lower, unit)
    for kind, transposed in itertools.product(("gen", "sym", "her", "pos"), BOTH):
        agree(linalg.solve, A, b, lower=lower, assume_a=kind, transposed=transposed)
    for kind in ("lower triangular", "upper triangular"):
        agree(linalg.solve, A, b, lower=lower, assume_a=kind)


@pytest.mark.parametrize("trans", [0, 1])
def test_lu_factors_from_either_side(trans):
    a = A[[2, 0, 3, 1]]
    agree(linalg.lu_solve, linalg.lu_factor(a), B, trans)
    got = stand_in(linalg.lu_solve)(stand_in(linalg.lu_factor)(a), B, trans)
    np.testing.assert_allclose(got, linalg.lu_solve(linalg.lu_factor(a), B, trans))


def test_matrices():
    agree(linalg.inv, A)
    agree(linalg.det, A)
    agree(linalg.block_diag, A, 2.0, B, [1, 2])
    agree(linalg.toeplitz, A[0])
    agree(linalg.toeplitz, A[0], B[0])
    agree(linalg.circulant, A[0])
    agree(linalg.norm, A)
    agree(linalg.norm, A, 1, axis=0, keepdims=True)


def test_refusals():
    with pytest.raises(Untraceable, match="banded"):
        stand_in(linalg.solve)(A, B, assume_a="banded")
    with pytest.raises(Untraceable, match="one real matrix"):
        stand_in(linalg.cholesky)(A + 0j)
    with pytest.raises(Untraceable, match="lu_solve"):
        np.diag(stand_in(linalg.lu_factor)(A)[0])
    assert stand_in(fftpack.rfft) is None


@pytest.mark.parametrize("name", ["fft", "ifft", "rfft", "irfft"])
def test_fourier_transforms(name):
    agree(getattr(fft, name), CUBE, workers=2)
    agree(getattr(fft, name), CUBE, 8, 1, "ortho")
    for axes in "2n":
        agree(getattr(fft, name + axes), CUBE)
        agree(getattr(fft, name + axes), CUBE, (5, 4), norm="forward")
    if "r" not in name:
        agree(getattr(fftpack, name), CUBE, 5, 0, True)
        agree(getattr(fftpack, name + "2"), CUBE, (5, 4))
        agree(getattr(fftpack, name + "n"), CUBE, axes=(0, 2))
