"""Python's own `if`, loops, ``math`` and exceptions, in code that is traced as a copy."""

import cmath
import functools
import math
import pickle
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import log
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import sparse, stats

import armillary as am
from armillary.testing import check_gradient
from armillary_jit import CompiledTarget, FallbackWarning
from armillary_jit._graph.graph import Untraceable
from armillary_jit._machine.translate import LONGEST_WHOLE
from jit.harness import assert_like_numpy, compile_together, trace

X = np.linspace(-1, 1.25, 10)
POINTS = np.array([[0.37, 0.81, 1.43], [1.21, 0.33, 0.52], [-0.61, 0.94, 0.23], [0.7, -0.2, 2.9]])
Pair = namedtuple("Pair", "low high")
SETTINGS = {"x": X, "density": stats.norm(0.1, 2), "names": SimpleNamespace(root=math.sqrt)}


def nested_tests(a, b, c):
    if not (0 < a < 1 and b > 0) or c > 2:
        return -np.sum(a * X) if b else 0.0
    scale = 2.0 if a > b else math.exp(c)
    return scale * np.sum(X**2)


def sorted_pair(p, q):
    return Pair(p, q) if p < q else Pair(q, p)


def branches_in_a_helper_for_each_row(a, b, c):
    """There are 2**30 ways through this, unless each call's two are merged at once."""
    return [sorted_pair(a * x, b - c * x).high for x in np.linspace(0, 2, 30)]


def optional(a):
    return None if a < 0 else {"root": math.sqrt(a)}


def result_of_another_type(a, b, c):
    found = optional(a)
    return b if found is None else found["root"] * c


def checked(a):
    if a < 0:
        raise ValueError("negative")
    return a * a


def caught(a, b, c):
    try:
        return checked(a) * checked(b)
    except ValueError:
        return c


def bump(values, where, height):
    if height > 0.5:
        values[where] += height


def helper_writes_under_a_test(a, b, c):
    values = np.ones(4)
    bump(values, 1, a)
    bump(values, 1, b)
    return values * c


def helper_appends_under_a_test(a, b, c):
    kept = [c]

    def keep(x):
        kept.append(x)
        return x if x > 0.5 else -x

    return keep(a) + keep(b) + sum(kept)


def set_floor(settings):
    settings["floor"] = 0.0 if settings["width"] > 1 else 0.3


class Holder:
    def hold(self, value):
        self.value = value

    def choose(self, a):
        if a > 0:
            self.hold(a)
        else:
            self.hold(2 * a)


def helper_sets_a_key_under_a_test(a, b, c):
    settings = {"width": a}
    set_floor(settings)
    return settings["floor"] * b


def setter_under_a_test(a, b, c):
    holder = Holder()
    holder.choose(a)
    return holder.value * b


def doubled_or_itself(values, a):
    return 2 * values if a > 1 else values


def alias_on_one_path(a, b, c):
    values = b * X
    other = doubled_or_itself(values, a)
    other *= 3
    return values + other


def is_positive(a):
    return True if a > 0 else False  # noqa: SIM210


def nan_on_the_path_not_taken(a, b, c):
    if a < 0:
        return b * c
    return np.linalg.solve(np.sqrt(a) * (np.eye(10) + np.outer(X, X)), c * X).sum()


def factorised_or_not(a, b, c):
    matrix = np.array([[1, a], [a, 1]])
    try:
        with np.errstate(all="ignore"):
            root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return a * b * c
    return np.sum(np.linalg.solve(root, [b, c]) ** 2)


class Base:
    grid = X

    def shape(self, x):
        return math.erf(x)

    @staticmethod
    def weight(x):
        return log(2 + x)


@dataclass
class Line(Base):
    slope: float

    @property
    def level(self):
        return math.cos(self.slope)

    def __call__(self, x):
        return self.shape(x) * self.weight(x) + self.level * self.grid[int(3 * abs(x))]


LINE = Line(0.3)


def with_imports(a, b, c):
    import math as m

    from scipy.special import logsumexp

    return m.atan2(a, b) + logsumexp(c * X)


def by_rows(a, b, c):
    level = np.empty(len(X))
    level[0] = a
    for k in range(1, len(X)):
        level[k] = b * level[k - 1] + max(c * X[k], 0.1)
    return level


@numba.njit
def jitted(x, a):
    total = 0.0
    for each in x:
        total += math.sin(a * each)
    return total


@np.vectorize
def stepped(x, edge, height=1.0):
    return height * math.sqrt(x - edge) if x > edge else 0.0


FOLLOWED = [
    nested_tests,
    branches_in_a_helper_for_each_row,
    result_of_another_type,
    caught,
    helper_writes_under_a_test,
    helper_appends_under_a_test,
    factorised_or_not,
    with_imports,
    by_rows,
    helper_sets_a_key_under_a_test,
    setter_under_a_test,
    alias_on_one_path,
    nan_on_the_path_not_taken,
    lambda a, b, c: is_positive(a) + is_positive(b),
    lambda a, b, c: LINE(a) + Line(b)(c),
    lambda a, b, c: functools.partial(sorted_pair, a)(b).low + jitted(X, c),
    lambda a, b, c: stepped(X, a, height=b),
    lambda a, b, c: max(a, b, 0.5) + min([a, c]) + max(a * X) + sum(b * X) + any(c * X > 2),
    lambda a, b, c: float(a) + np.float64(b) * int(4 * c) + complex(a, b) + round(a, 1),
    lambda a, b, c: math.exp(a) * isinstance(a, float) + b * isinstance(b * X, np.ndarray),
    lambda a, b, c: math.log(c, 3) + math.hypot(a, b, c) + math.fsum([a, b]) + cmath.exp(1j * a),
    lambda a, b, c: math.gamma(c) + math.prod([a, b]) + math.copysign(math.pow(c, a), b),
    lambda a, b, c: SETTINGS["density"].logpdf(a * SETTINGS["x"]) * SETTINGS["names"].root(c),
    lambda a, b, c: np.exp([a, b]) @ np.sum([[a, 1], [c, b]], axis=0) + np.ones(2, dtype=float),
    lambda a, b, c: sparse.csr_array(np.diag(X) + np.eye(10, k=2)) @ (a * X + b),
]


@pytest.mark.parametrize("formula", FOLLOWED)
def test_every_path_is_numpys(formula):
    run = compile_together([formula])
    for z in POINTS:
        assert_like_numpy(run(z)[0], formula, z)


def test_tracing_changes_no_library_and_no_object():
    state = dict(vars(LINE)), dict(SETTINGS), math.erf, vars(Base)["shape"], np.zeros
    trace(FOLLOWED[-11:])
    assert state == (vars(LINE), SETTINGS, math.erf, vars(Base)["shape"], np.zeros)
    assert type(SETTINGS["x"]) is np.ndarray


def row_by_row(a, b, c):
    total = 0.0
    for x in X:
        total += a if x > b else c
    return total


@am.kernel()
def reciprocal(out, x):
    out[0] = 1 / x


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (row_by_row, "over 256 ways"),
        (lambda a, b, c: X if a > 0 else X[:3], "decides the shape"),
        (lambda a, b, c: a * X if a > 0 else -1e30, "decides the shape"),
        (lambda a, b, c: reciprocal(a) if a != 0 else b, "kernel is called after"),
    ],
)
@pytest.mark.slow
def test_what_cannot_be_merged_is_refused(formula, reason):
    with pytest.raises(Untraceable, match=reason):
        trace([formula])


def target_of(function, **priors):
    target = am.Posterior(am.LogLikelihood(function, **priors)).target()
    assert isinstance(target, CompiledTarget)
    assert target.has_gradient
    return target


def assert_values_are_numpys(target, z):
    np.testing.assert_allclose(target.evaluate(z), am.Target(target.posterior).evaluate(z), 1e-11)


@pytest.mark.slow
def test_a_tutorials_prior_rejects_by_returning_minus_infinity():
    def log_prior(theta):
        for value in theta:
            if not -3 < value < 3:
                return -np.inf
        return 0.0

    def log_probability(theta):
        prior = log_prior(theta)
        if not np.isfinite(prior):
            return -np.inf
        return prior - 0.5 * (theta - 1) ** 2

    target = target_of(log_probability, theta=am.Normal(0, 1.3, shape=40))
    z = target.draw_prior(100, 0)
    assert 0.2 < np.isinf(target.evaluate(z)[1]).mean() < 0.8
    assert "call(" not in target.source()
    assert_values_are_numpys(target, z)


def halved_until_small(a):
    steps = 0
    while abs(a) > 1:
        a, steps = a / 2, steps + 1
    return -(a**2) - steps


def test_a_loop_that_outruns_its_compiled_rounds_is_finished_in_python():
    target = target_of(halved_until_small, a=am.Normal(0, 30))
    z = np.array([[0.3], [-70.0], [1e5], [-3e100]])
    assert_values_are_numpys(target, z)
    assert target.gradient(z[1])[1] == pytest.approx(2 * 70 / 128**2)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(target.evaluate, z))
    np.testing.assert_array_equal(np.transpose(found), target.evaluate(z))
    assert_values_are_numpys(pickle.loads(pickle.dumps(target)), z)
    with pytest.warns(FallbackWarning, match="Near its posterior"):
        assert target.result(np.full((1, 10, 1), 1e9)).converged


@pytest.mark.slow
def test_more_rounds_are_compiled_if_the_prior_needs_them():
    target = target_of(halved_until_small, a=am.Normal(0, 1e9))
    assert target.gradient([2.0**30 * 0.7])[1] == pytest.approx(-1.4 / 2**30)
    with pytest.warns(FallbackWarning, match="more steps than are compiled"):
        am.Posterior(am.LogLikelihood(halved_until_small, a=am.Normal(0, 1e99))).target()


def test_a_raise_is_raised_as_itself_where_it_is_reached():
    target = target_of(lambda a: checked(a + 9), a=am.Normal(0, 1))
    assert target.evaluate([1.0])[1] == 100
    with pytest.raises(ValueError, match="negative"):
        target.evaluate([-10.0])
    assert target.evaluate([2.0])[1] == 121


def test_an_error_of_maths_that_the_model_catches_takes_the_models_way():
    def root_or_seven(a):
        try:
            return math.sqrt(a + 9)
        except ValueError:
            return 7.0

    target, z = target_of(root_or_seven, a=am.Normal(0, 1)), np.array([[1.0], [-10]])
    assert_values_are_numpys(target, z)
    np.testing.assert_allclose(target.gradient(z), [[[-1], [10]], [[0.5 / 10**0.5], [0]]], 1e-6)


def test_a_model_that_tests_types_is_traced_as_numbers_would_run():
    target = target_of(lambda a: -a * a if isinstance(a, float) else a, a=am.Normal(0, 1))
    assert pickle.loads(pickle.dumps(target)).evaluate([3.0])[1] == target.evaluate([3.0])[1] == -9


def test_a_bisection_keeps_its_values_and_loses_its_gradient_of_zero():
    def root(a):
        low, high = 0.0, 9.0
        for _ in range(52):
            middle = (low + high) / 2
            is_over = middle**2 > a
            low, high = np.where(is_over, low, middle), np.where(is_over, middle, high)
        return low

    with pytest.warns(FallbackWarning, match="contradicts finite differences. End a bisection"):
        target = am.Posterior(am.LogLikelihood(root, a=am.Uniform(1, 7))).target()
    assert target.evaluate([0.0])[1] == pytest.approx(2)
    assert not pickle.loads(pickle.dumps(target)).has_gradient


@pytest.mark.slow
def test_a_long_loop_is_compiled_in_sections():
    def walk(a, b):
        if a > 3:
            return -np.inf
        level, column = 0.0, a * X
        for k in range(120):
            level, column = np.sin(b * level + k) + a, np.cos(column) * b
        return level + np.sum(column)

    target = target_of(walk, a=am.Normal(0, 2), b=am.Uniform(0, 1))
    assert target.source(gradient=True).count("\n") > LONGEST_WHOLE
    assert_values_are_numpys(target, target.draw_prior(20, 0))
    check_gradient(target.posterior, {"a": 0.3, "b": 0.9})


def test_a_factorisation_that_fails_outside_a_try_rejects_the_point():
    def log_determinant(a):
        return np.log(np.linalg.cholesky(np.array([[1, a], [a, 1]]))[1, 1])

    target = target_of(log_determinant, a=am.Normal(0, 1))
    np.testing.assert_allclose(target.evaluate([[0.6], [1.5]])[1], [math.log(0.8), np.nan])
