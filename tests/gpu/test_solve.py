"""Global minima, and all the roots of a system."""

import math
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import armillary as am
from armillary_gpu import find_roots, minimize
from armillary_gpu._solve.box import Box
from armillary_gpu._solve.search import Search
from armillary_jit import FallbackWarning
from gpu.test_devices import pretend_gpu

validation = pytest.mark.validation


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rastrigin(x):
    return np.sum(10 + x**2 - 10 * np.cos(2 * np.pi * x))


def himmelblau_gradient(point):
    x, y = point
    first, second = x**2 + y - 11, x + y**2 - 7
    return [4 * x * first + 2 * second, 2 * first + 4 * y * second]


def assert_stationary_points(found):
    """By elimination: the first equation is a quadratic in y, and its resultant of degree 9."""
    x = np.polynomial.Polynomial([0, 1])
    b, c = 2 * x, 2 * x**3 - 21 * x - 7  # y^2 + b y + c = 0
    # The second, 2 y^3 + (2 x - 13) y + x^2 - 11 = 0, is then linear in y.
    slope, level = 2 * (b * b - c) + 2 * x - 13, 2 * b * c + x**2 - 11
    xs = np.sort((level**2 - b * level * slope + c * slope**2).roots().real)
    assert found.x.shape == (9, 2)
    assert_allclose(found.x, np.column_stack([xs, -level(xs) / slope(xs)]), atol=1e-8)
    assert abs(found.residuals).max() < 1e-11


@pytest.mark.parametrize(
    ("f", "bounds", "best"),
    [
        (rosenbrock, [(-5, 10)] * 2, 1),
        (rastrigin, [(-4, 5.12)] * 5, 0),
        pytest.param(rosenbrock, [(-5, 10)] * 10, 1, marks=validation),
    ],
)
def test_minima(f, bounds, best, device):
    found = minimize(f, bounds, device=device)
    print(found)
    assert found.device == device
    assert_allclose(found.x, best, atol=1e-6)
    assert found.value == f(found.x) < 1e-11


@validation
def test_a_minimum_on_which_no_two_chains_agree_is_flagged(device):
    with pytest.warns(am.ConvergenceWarning, match="No two chains"):
        found = minimize(rastrigin, [(-5.12, 5.12)] * 20, device=device, scans=64)
    print(found)
    assert found.agreement < 2 / 16
    assert_allclose(found.x, 0, atol=1e-6)


def test_a_tiny_kinked_function_with_walls_angles_and_frozen_variables(device):
    def f(x):
        return 1e-20 * (abs(x[0] - 3e5) / 1e5 - np.cos(x[1] - x[2]) + x[3] + np.sqrt(x[4]) - 7)

    found = minimize(f, [(0, 1e6), am.Circular(), -0.01, (2, 3), (-1, 1)], device=device)
    assert_allclose(found.x, [3e5, math.tau - 0.01, -0.01, 2, 0], rtol=1e-5, atol=1e-5)


def test_the_nine_stationary_points_of_himmelblau(device):
    found = find_roots(himmelblau_gradient, [(-5, 5)] * 2, device=device)
    assert_stationary_points(found)
    assert found.device == device


@pytest.mark.parametrize(
    ("F", "bounds", "roots"),
    [
        (lambda x: x**2 + 1e-9, [(-5, 5)], []),
        (lambda x: x * (x - 1) ** 2 * (x - 2) * (x - 2.0001), [(0, 5)], [0, 1, 2, 2.0001]),
        *(
            pytest.param(*case, marks=validation)
            for case in [
                (lambda x: np.exp(-x), [(0, 100)], []),
                (lambda x: np.floor(x) - 0.5, [(-5, 5)], []),
                (np.tan, [(1, 7)], [np.pi, 2 * np.pi]),
                (lambda x: (x - 1) * (x - 2), [(-1e6, 1e6)], [1, 2]),
                (lambda x: x**2 - 2 * x + 1, [(-3, 4)], [1]),
                (lambda x: np.log(x) - 1, [(-5, 5)], [np.e]),
                (lambda x: np.sin(x[0] - x[1]), [am.Circular(), 1], [1, 1 + np.pi]),
                (lambda x: math.prod(x - k for k in range(1, 16)), [(0, 16)], range(1, 16)),
                (lambda x: [1e9 * (x[0] - x[1]), 1e-9 * (x @ x - 2)], [(-3, 3)] * 2, [-1, 1]),
                (lambda x: [x[0] ** 2 - 1, x[0] - 1], [(-3, 3)], [1]),
                (np.sin, [(-20, 20)] * 2, np.repeat(np.arange(-6, 7), 13) * np.pi),
                (lambda x: x**2 - 1, [(-2, 3)] * 6, np.repeat([-1, 1], 32)),
            ]
        ),
    ],
)
def test_awkward_roots(F, bounds, roots, device):
    found = find_roots(F, bounds, device=device)
    assert found.x.shape == (len(roots), len(bounds))
    assert_allclose(found.x[:, 0], roots, atol=1e-7)


@validation
def test_a_curve_of_roots_is_flagged(device):
    with pytest.warns(am.ConvergenceWarning, match="curve"):
        find_roots(lambda x: [x @ x - 1, 2 * (x @ x - 1)], [(-2, 2)] * 2, device=device, scans=64)


def test_with_no_gpu_the_cpu_is_chosen(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert Search(Box([(0, 1)]), "auto", seed=0, chains=2, scans=64).device == "cpu"


@validation
def test_a_function_that_no_gpu_can_run_goes_to_the_cpu(emulator, monkeypatch):
    @am.kernel()
    def bowl(out, x):
        out[0] = (x[0] - 1) ** 2

    monkeypatch.setitem(sys.modules, "cupy", pretend_gpu())
    with pytest.warns(am.ArmillaryWarning, match="bowl.*CPU is used instead"):
        found = minimize(bowl, [(-3, 3)], scans=64)
    assert found.device == "cpu"
    assert_allclose(found.x, 1, atol=1e-6)


@validation
def test_with_no_gpu_the_cpu_is_used_and_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    found = minimize(rastrigin, [(-4, 5.12)] * 3)
    assert found.device == "cpu"
    assert_allclose(found.x, 0, atol=1e-6)


@validation
def test_roots_and_plain_python_on_the_cpu():
    assert_stationary_points(find_roots(himmelblau_gradient, [(-5, 5)] * 2, device="cpu"))
    with pytest.warns(FallbackWarning):
        found = minimize(lambda x: math.cosh(x[0] - 1), [(-3, 3)], device="cpu", chains=4, scans=64)
    assert_allclose(found.x, 1, atol=1e-6)


@pytest.mark.parametrize(
    ("solve", "f", "bounds", "settings", "message"),
    [
        (minimize, np.sum, [(1, 0)], {}, r"bounds\[0\]"),
        (minimize, np.sum, [(0, 1), (0, np.inf)], {}, r"bounds\[1\]"),
        (minimize, np.sum, [(0, 1, 2)], {}, r"bounds\[0\]"),
        (minimize, np.sum, (0, 1), {}, "No variable is free"),
        (minimize, np.sum, 3, {}, "must be a list"),
        (minimize, np.sin, [(0, 1)] * 2, {}, "one real number"),
        (minimize, lambda x: np.nan, [(0, 1)], {}, "NaN or infinite"),
        (minimize, lambda x: np.log(0 * x[0]), [(0, 1)], {}, "-inf"),
        (minimize, np.sum, [(0, 1)], {"device": "gpu"}, "device is"),
        (minimize, np.sum, [(0, 1)], {"scans": 3}, "scans must"),
        (find_roots, np.sum, [(0, 1)] * 2, {}, "1 equation"),
        (find_roots, lambda x: 1j * x, [(0, 1)], {}, "real numbers"),
        (find_roots, np.log, [(-2, -1)], {}, "NaN or infinite"),
    ],
)
def test_bad_input(solve, f, bounds, settings, message):
    with pytest.raises(am.ArmillaryError, match=message):
        solve(f, bounds, **{"device": "cpu"} | settings)
