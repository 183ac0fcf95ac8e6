"""The stand-ins for scipy.interpolate on plain numbers, against SciPy."""

import numpy as np
import pytest
from scipy import interpolate as si

from armillary_jit._graph.graph import Untraceable
from armillary_jit._scipy import stand_in

RNG = np.random.default_rng(0)
AT = np.array([[-0.3, 0.0, 0.13, 0.5], [0.77, 0.99, 1.0, 1.2]])


def knots(n):
    return np.linspace(0, 1, n) ** 1.5


def same(got, expected):
    assert np.shape(got) == np.shape(expected)
    np.testing.assert_allclose(got, expected, rtol=1e-9, atol=1e-11)


def agree(kind, *args, calls=((AT,), (0.4,)), **options):
    """Both when the stand-in makes the interpolator, and when SciPy has made it."""
    theirs = kind(*args, **options)
    for call in calls:
        same(stand_in(kind)(*args, **options)(*call), theirs(*call))
        same(stand_in(theirs)(*call), theirs(*call))


@pytest.mark.parametrize("kind", ["linear", "slinear", "quadratic", "cubic", 5])
@pytest.mark.parametrize("fill", [np.nan, 0, (1.0, 2.0), "extrapolate"])
def test_interp1d(kind, fill):
    x = RNG.permutation(knots(8))
    for shape, axis in [(8, -1), ((3, 8), -1), ((2, 8, 3), 1)]:
        agree(
            si.interp1d, x, RNG.normal(size=shape), kind, axis, bounds_error=False, fill_value=fill
        )


@pytest.mark.parametrize("n", [2, 3, 4, 9, 80])
def test_cubics(n):
    calls = [(AT,), (0.4, 1), (AT + 0.01, 2), (AT, 4), (AT, 3, False), (AT, 0, "periodic")]
    for ends in ["not-a-knot", "natural", "clamped", ((1, 0.3), (2, -2)), ((2, 1), "not-a-knot")]:
        agree(si.CubicSpline, knots(n), RNG.normal(size=n), bc_type=ends, calls=calls)
    for kind in (si.CubicSpline, si.PchipInterpolator):
        agree(kind, knots(n), RNG.normal(size=(9, n, 3)), 1, extrapolate=False)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 5])
def test_b_splines(k):
    x, y = knots(9), RNG.normal(size=9)
    calls = [(AT,), (0.4, 1)]
    agree(si.make_interp_spline, x, RNG.normal(size=(2, 9)), k, axis=1, calls=calls)
    agree(si.BSpline, np.sort([*np.linspace(-1, 2, 8 + k), 0.4, 0.4]), y, k, calls=calls)
    for ext in (0, "zeros", 3):
        agree(si.InterpolatedUnivariateSpline, x, y, k=k, ext=ext)
    agree(si.UnivariateSpline, x, y, k=k, s=0, calls=calls)
    smooth, tck = si.UnivariateSpline(x, y, k=k, s=2), si.splrep(x, y, k=k)
    same(stand_in(smooth)(AT), smooth(AT))
    for mine, theirs in zip(stand_in(si.splrep)(x, y, k=k), tck, strict=True):
        same(mine, theirs)
    same(stand_in(si.splev)(AT, tck, 1, 1), si.splev(AT, tck, 1, 1))
    same(stand_in(si.splev)(AT, si.BSpline(*tck)), si.splev(AT, si.BSpline(*tck)))


@pytest.mark.parametrize("method", ["linear", "nearest"])
@pytest.mark.parametrize("fill", [None, np.nan, -1.0])
@pytest.mark.parametrize("more", [(), (2,)])
def test_grids(method, fill, more):
    axes, values = (knots(4), knots(2), knots(5)[::-1]), RNG.normal(size=(4, 2, 5, *more))
    points = RNG.uniform(-0.1, 1.1, (5, 4, 3))
    points[0, 0, 0] = np.nan
    calls = [(points,), ([0.1, 0.2, 1.0],), ((0.1, 0.2, 0.3),), ((AT, 0.5, AT[0]),)]
    agree(si.RegularGridInterpolator, axes, values, method, False, fill, calls=calls)
    agree(si.RegularGridInterpolator, axes[:1], values, method, False, fill, calls=[(AT[0],)])
    args = (axes, values, points, method, False, fill)
    same(stand_in(si.interpn)(*args), si.interpn(*args))


def test_bivariate_splines():
    f = si.RectBivariateSpline(knots(6), knots(7), RNG.normal(size=(6, 7)), kx=2)
    same(stand_in(f.ev)(AT, AT[::-1]), f.ev(AT, AT[::-1]))
    same(stand_in(f)(AT[0], 0.3), f(AT[0], 0.3))
    same(stand_in(f)(0.2, 0.3, grid=False), f(0.2, 0.3, grid=False))
    with pytest.raises(Untraceable, match="dx="):
        stand_in(f.ev)(0.2, 0.3, dx=1)


def test_a_point_out_of_bounds_raises_where_scipy_raises():
    x = knots(5)
    for f in (
        si.interp1d(x, x),
        si.InterpolatedUnivariateSpline(x, x, ext="raise"),
        si.RegularGridInterpolator([x], x),
    ):
        same(stand_in(f)([0.0, 1.0]), f([0.0, 1.0]))
        with pytest.raises(ValueError, match="outside"):
            stand_in(f)([0.5, 1.01])


def test_refusals():
    x = knots(5)
    with pytest.raises(Untraceable, match="only s=0"):
        stand_in(si.UnivariateSpline)(x, x)
    with pytest.raises(Untraceable, match="periodic"):
        stand_in(si.CubicSpline)(x, 0 * x, bc_type="periodic")
    with pytest.raises(Untraceable, match="nearest"):
        stand_in(si.interp1d)(x, x, "nearest")
    assert stand_in(si.CubicSpline(x, x).integrate) is None
