"""Recurrences, against the same step in a Python loop and against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary_jit._graph.graph import Untraceable
from jit.harness import assert_like_numpy, compile_together, compiled, trace

RNG = np.random.default_rng(3)
Y, WIDE = RNG.normal(size=21), RNG.normal(size=(7, 150))
TIMES = np.sort(RNG.uniform(0, 10, 21))


def flattened(value):
    if isinstance(value, tuple):
        return np.concatenate([flattened(each) for each in value])
    return np.zeros(0) if value is None else np.ravel(value) * 1.0


def garch(a, b, c, y=Y):
    def step(variance, shock):
        return c + a * (shock - b) ** 2 + 0.4 * variance, variance

    return am.scan(step, 1.0, y)


def kalman(a, b, c):
    transition = np.stack([np.stack([a, b]), np.stack([-b, a])])

    def step(state, y):
        mean, covariance = transition @ state[0], transition @ state[1] @ transition.T + np.eye(2)
        spread, miss = covariance[0, 0] + c, y - mean[0]
        gain = covariance[:, 0] / spread
        state = mean + gain * miss, covariance - np.outer(gain, gain) * spread
        return state, stats.norm.logpdf(miss, scale=math.sqrt(spread))

    return am.scan(step, (np.zeros(2), np.eye(2)), Y)


def wide_states_that_swap(a, b, c):
    weights = np.cos(c * WIDE[0])

    def step(state, row):
        older, newer = state
        return (newer, np.tanh(a * older + row * weights) + np.mean(newer)), (older[::2], row)

    return am.scan(step, (b * WIDE[1], WIDE[2]), WIDE * b)


def nested(a, b, c):
    def outer(level, y):
        root, _ = am.scan(lambda x, _: (0.5 * (x + (level**2 + c) / x), None), 1.0, np.arange(4))
        return a * root + y, root

    return am.scan(outer, b, Y[:5])


def branching_and_indexing(a, b, c):
    column = np.sin(c * Y)

    def step(level, k):
        if level > 0.2:
            return a * level - Y[k], True
        return level + b * column[k], False

    return am.scan(step, 0.0, np.arange(len(Y)))


@am.custom_derivative(lambda y, x, k: (k * y, x * y))
def growth(x, k):
    return np.exp(k * x)


def changes_its_own_state(state, y):
    state += np.sin(state[::-1] + y)
    return state, state


CASES = [
    lambda a, b, c: am.scan(changes_its_own_state, np.ones(2), a * Y[:4]),
    garch,
    kalman,
    wide_states_that_swap,
    nested,
    branching_and_indexing,
    lambda a, b, c: garch(a, b, c, Y[:1]),
    lambda a, b, c: am.scan(lambda z, t: (z * np.exp(1j * a * t) + b, z), c + 0j, TIMES),
    lambda a, b, c: am.scan(lambda s, r: (s + r[0] * r[1], c), a, (b * Y, TIMES)),
    lambda a, b, c: am.scan(lambda x, y: (growth(x, -a) + y, None), b, abs(Y)),
    lambda a, b, c: am.scan(
        lambda x, m: (np.linalg.solve(m + 4 * np.eye(3), x + a), x),
        b * Y[:3],
        c * WIDE[:, :9].reshape(7, 3, 3),
    ),
]


@pytest.mark.parametrize("case", CASES)
def test_values_and_gradients(case):
    def formula(a, b, c):
        return flattened(case(a, b, c))

    assert_like_numpy(compiled(formula), formula)


def test_in_numpy_it_is_the_loop():
    last, outputs = am.scan(lambda total, y: (total + y, (total, None)), 0.0, Y)
    np.testing.assert_allclose([*outputs[0][1:], last], np.cumsum(Y))
    assert outputs[1] is None


def test_a_filter_gives_the_density_of_its_dense_gaussian_process():
    def by_filter(height, time, noise):
        def step(state, row):
            (mean, variance), (gap, y) = state, row
            decay = np.exp(-gap / time)
            mean, variance = decay * mean, height + decay**2 * (variance - height)
            gain = variance / (variance + noise)
            density = stats.norm.logpdf(y, mean, np.sqrt(variance + noise))
            return (mean + gain * (y - mean), variance * (1 - gain)), density

        return np.sum(am.scan(step, (0.0, height), (np.diff(TIMES, prepend=0), Y))[1])

    def dense(height, time, noise):
        covariance = height * np.exp(-abs(TIMES - TIMES[:, None]) / time) + noise * np.eye(len(Y))
        return stats.multivariate_normal(cov=covariance).logpdf(Y)

    assert_like_numpy(compiled(by_filter), dense)


def test_the_code_is_the_same_for_any_length():
    sources = {
        compile_together([lambda a, b, c, y=y: garch(a, b, c, y)[1]]).source
        for y in (Y, np.resize(Y, 10_000))
    }
    assert len(sources) == 1


def writes_outside(a, b, c):
    total = a * Y

    def step(level, y):
        total[0] += level
        return level + y, None

    am.scan(step, b, Y)
    return total


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (writes_outside, "writes into an array or object from outside"),
        (lambda a, b, c: am.scan(lambda x, y: (x * Y, None), a, Y)[0], "changes its state"),
    ],
)
def test_a_step_that_breaks_the_rules_is_refused(formula, reason):
    with pytest.raises(Untraceable, match=reason):
        trace([formula])


@pytest.mark.parametrize("rows", [(Y, Y[1:]), 3.0, Y[:0]])
def test_rows_must_have_one_length(rows):
    with pytest.raises(am.ArmillaryError, match="rows of one length"):
        am.scan(lambda x, y: (x, None), 0.0, rows)
