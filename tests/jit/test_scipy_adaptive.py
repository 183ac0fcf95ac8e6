"""SciPy's adaptive routines: compiled code gives SciPy's value, or defers the point to SciPy."""

import math

import numpy as np
import pytest
from scipy import integrate, interpolate, linalg, ndimage, optimize, special
from scipy.integrate import quad

import armillary as am
from armillary_jit import CompiledTarget, FallbackWarning
from armillary_jit._scipy.quadrature import kronrod
from jit.harness import weighted

Z = np.linspace(0.05, 2.0, 21)
TABLE = interpolate.interp1d([0, 1, 5], [1, 2, 6])
IMAGE = np.random.default_rng(0).normal(size=(9, 40))


def inverse_rate(z, matter):
    return 1 / math.sqrt(matter * (1 + z) ** 3 + 1 - matter)


def broken(x, a, b):
    if x < a:
        return b * x
    return b * a + (x - a) ** 2


def kepler(anomaly, e, mean):
    return anomaly - e * np.sin(anomaly) - mean


def kepler_slope(anomaly, e, mean):
    return 1 - e * np.cos(anomaly)


def posterior_of(formula):
    term = am.LogLikelihood(
        lambda a, b: weighted(np.asarray(formula(a, b))), a=am.Uniform(0.1, 0.9), b=am.Uniform(1, 2)
    )
    return am.Posterior(term)


def compare(formula):
    """Check values at all draws and slopes at compiled ones, and give the share deferred."""
    posterior = posterior_of(formula)
    target, plain = CompiledTarget(posterior), posterior.target(backend="numpy")
    z = target.draw_prior(100, seed=1)
    np.testing.assert_allclose(target.evaluate(z)[1], plain.evaluate(z)[1], rtol=1e-9, atol=1e-10)
    is_deferred = np.array([target._deferred_share(point[None]) for point in z]) > 0
    points = z[~is_deferred][:4]
    for k, h in enumerate(1e-5 * np.eye(2)):
        slope = (plain.evaluate(points + h)[1] - plain.evaluate(points - h)[1]) / 2e-5
        np.testing.assert_allclose(target.gradient(points)[1][:, k], slope, rtol=2e-6, atol=2e-6)
    return is_deferred.mean()


COMPILED = {
    "a loop of integrals": lambda a, b: [b * quad(inverse_rate, 0, z, args=(a,))[0] for z in Z],
    "closures that differ": lambda a, b: [
        quad(lambda x, k=k: a * x**k + b, 0, z)[0] for z in Z[:3] for k in (1, 2.5 + 0.5)
    ],
    "vectorize": lambda a, b: np.vectorize(lambda z: quad(inverse_rate, 0, z, a)[0])(Z * b / 2),
    "free limits and the error": lambda a, b: quad(math.sin, b, a),
    "a wide range": lambda a, b: quad(inverse_rate, 0, 1100 * b, (a,), limit=200)[0],
    "to infinity": lambda a, b: quad(lambda x: x**3 / (np.exp(x / b) - a), a, np.inf)[0],
    "the age of the universe": lambda a, b: quad(
        lambda z: b * inverse_rate(z, a) / (1 + z), 0, np.inf
    )[0],
    "a chord": lambda a, b: quad(lambda r: np.sqrt(b * b - r * r) * np.exp(-a * r), 0, b)[0],
    "loops in both branches": lambda a, b: [
        quad(inverse_rate, 0, z if b > 1.5 else z / 2, (a,))[0] for z in Z[:4]
    ],
    "constants": lambda a, b: (
        a * quad(lambda x: np.sum(Z**x), 0, 1)[0] + quad(lambda x: 2, a, b)[0]
    ),
    "from infinity": lambda a, b: quad(lambda x: np.exp(a * x), b, -np.inf)[0],
    "the whole line": lambda a, b: quad(
        lambda x: x * x * np.exp(-((x - a) ** 2) / b), -np.inf, np.inf
    )[0],
    "as many data as nodes": lambda a, b: quad(lambda x: x * np.sum(np.exp(-a * x * Z)), 0, b)[0],
    "tables and special functions": lambda a, b: quad(
        lambda x: np.interp(x, [0, 5], [a, b]) * special.kv(a, 2 + x) * TABLE(x), 0, a
    )[0],
    "points": lambda a, b: quad(broken, b, 0, (a, b), points=[a, 7])[0],
    "quad_vec": lambda a, b: integrate.quad_vec(lambda x: np.exp(-a * x * Z), 0, b)[0],
    "dblquad": lambda a, b: integrate.dblquad(
        lambda y, x: np.exp(-a * x * y), 0, b, 0, lambda x: x
    )[0],
    "newton on an array": lambda a, b: optimize.newton(kepler, b * Z, kepler_slope, (a, b * Z)),
    "secants on an array": lambda a, b: optimize.newton(kepler, Z, args=(a / 2, b * Z)),
    "secants of a closure": lambda a, b: optimize.newton(lambda x: x**3 - a * x - b, 1.5),
    "halley": lambda a, b: optimize.newton(
        lambda x: x * x - a, b, lambda x: 2 * x, fprime2=lambda x: 2
    ),
    "one of many roots": lambda a, b: optimize.newton(
        lambda x: math.sin(x) - a / 2, 9 * b, math.cos
    ),
    "brentq": lambda a, b: optimize.brentq(kepler, 0, 2 * np.pi, (a, b)),
    "a wide bracket": lambda a, b: optimize.brenth(lambda x: math.log(x) + a * b, 1e-6, 1e4),
    "a root at the end": lambda a, b: b + optimize.brentq(kepler, 0, 3, (a, 0.0)),
    "bisect with an if": lambda a, b: optimize.bisect(lambda x: broken(x, a, b) - 0.7, 3, 0),
    "many brackets": lambda a, b: np.vectorize(lambda m: optimize.brentq(kepler, 0, 7, (a, m)))(
        b * Z
    ),
    "root_scalar": lambda a, b: [
        optimize.root_scalar(kepler, (a, b), **options).root
        for options in ({"bracket": [0, 4]}, {"x0": b, "x1": 2}, {"x0": 2, "fprime": kepler_slope})
    ],
    "the root of an integral": lambda a, b: optimize.brentq(
        lambda z: quad(inverse_rate, 0, z, (a,))[0] - b / 3, 0, 2
    ),
    "a free width": lambda a, b: ndimage.gaussian_filter1d(b * IMAGE[0], 5 * a, order=1),
    "free widths": lambda a, b: ndimage.gaussian_filter(IMAGE, [b - 1.5, 20 * a], mode="nearest"),
    "expm": lambda a, b: linalg.expm(a * IMAGE[:4, :4] * b - np.eye(4)),
    "solve_banded": lambda a, b: linalg.solve_banded(
        (1, 1), a * IMAGE[:3] + [[0], [6], [0]], b * IMAGE[3:5].T
    ),
    "solveh_banded": lambda a, b: sum(
        linalg.solveh_banded(a * IMAGE[:2] + diagonal, b + IMAGE[3], lower=lower)
        for lower, diagonal in [(False, [[0], [6]]), (True, [[6], [0]])]
    ),
}

PARTLY_DEFERRED = {
    "a singularity": lambda a, b: quad(lambda x: np.log(abs(x - 5 * a)), 0, b / 1.5, limit=200)[0],
    "a sharp peak": lambda a, b: quad(lambda x: 1 / ((x - 4 * a) ** 2 + 1e-6), 0, b / 1.5)[0],
    "a kink": lambda a, b: quad(broken, 0, 1, (4 * a, b))[0],
    "a peak that SciPy misses": lambda a, b: quad(
        lambda x: np.exp(-((x - 150 * a**6) ** 2) / b), -np.inf, np.inf
    )[0],
    "slow convergence": lambda a, b: optimize.newton(
        lambda x: x * x - b, 10 ** (16 * a * a), lambda x: 2 * x, maxiter=99
    ),
    "no root": lambda a, b: optimize.newton(
        lambda x: x * x - a + 0.25, b, lambda x: 2 * x, disp=False
    ),
    "three roots": lambda a, b: optimize.brentq(lambda x: x**3 - b * x + 2.5 * a, -3, 4),
    "a very wide filter": lambda a, b: ndimage.gaussian_filter1d(IMAGE[0], 30 * a * b),
    "a stiff matrix": lambda a, b: linalg.expm([[-(10 ** (7 * a)), 0], [b, -b]]),
    "a pivot of nearly zero": lambda a, b: linalg.solve_banded(
        (1, 1), [[0, b, 1], [10 ** (-14 * a * a * a), 1, 3], [1, 1, 0]], [0.3, 0.7, 1.1]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COMPILED)
def test_easy_problems_are_compiled(name):
    assert compare(COMPILED[name]) < 0.1


@pytest.mark.parametrize("name", PARTLY_DEFERRED)
def test_hard_points_are_left_to_scipy(name):
    assert 0 < compare(PARTLY_DEFERRED[name]) < 0.6


def test_a_bracket_with_no_root_raises_as_in_scipy():
    target = CompiledTarget(posterior_of(lambda a, b: optimize.brentq(lambda x: x - a, 0, 0.8999)))
    with pytest.raises(ValueError, match="different signs"):
        target.evaluate(np.array([30.0, 0.0]))


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (lambda a, b: quad(np.exp, 0, a, weight="cos", wvar=b)[0], "with w"),
        (lambda a, b: optimize.brentq(lambda x: x - a, 0, b, xtol=1e-3), "xtol"),
        (lambda a, b: optimize.fsolve(lambda x: x - a, 1.0), "use brentq or newton"),
        (lambda a, b: integrate.odeint(lambda y, t: -a * y, 1.0, Z), "armillary.scan"),
    ],
)
def test_what_cannot_be_followed_runs_in_python(formula, reason):
    with pytest.warns(FallbackWarning, match=reason):
        posterior_of(formula).target()


def test_a_long_loop_of_integrals_makes_few_loops():
    def loops(count):
        ends = np.linspace(0.1, 1, count)
        posterior = posterior_of(lambda a, b: [quad(inverse_rate, 0, z, (a,))[0] for z in ends])
        return CompiledTarget(posterior).source().count("for ")

    assert loops(64) < 3 * loops(8)


@pytest.mark.parametrize("n", [7, 10])
def test_kronrod_rules_are_exact_to_their_degree(n):
    nodes, weights, coarse = kronrod(n)
    exact, powers = 1 / np.arange(1, 3 * n + 3), nodes ** np.arange(3 * n + 2)[:, None]
    np.testing.assert_allclose(powers @ weights, exact, rtol=1e-13)
    np.testing.assert_allclose((powers @ coarse)[: 2 * n], exact[: 2 * n], rtol=1e-13)
