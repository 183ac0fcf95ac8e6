"""Random array expressions, held to NumPy and to finite differences."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import armillary as am
from jit.harness import assert_like_numpy, compiled, in_numpy, interpret

SHAPES = st.lists(st.sampled_from([1, 2, 3, 7, 8, 9]), max_size=3).map(tuple)


def some_index(shape, rng):
    def entry(n):
        kinds = [
            slice(None),
            slice(rng.integers(n), None, rng.choice([1, 2, -1])),
            int(rng.integers(-n, n)),
        ]
        return kinds[rng.integers(3)]

    index = [entry(n) for n in shape]
    if shape and rng.random() < 0.5:
        k = rng.integers(len(shape))
        mask = np.arange(shape[k]) % 3 != 1
        index[k] = mask if rng.random() < 0.5 else rng.integers(-shape[k], shape[k], 5)
    return tuple(index)


def axis_of(x, rng):
    return int(rng.integers(-x.ndim, x.ndim))


def fitted(y, shape):
    """Any array, repeated or cut to a shape."""
    return np.resize(y, shape)


def broadcastable(y, x, rng):
    return fitted(y, [n if rng.random() < 0.6 else 1 for n in x.shape[rng.integers(x.ndim) :]])


def assigned(x, y, rng):
    x, index = x + 0 * y.ravel()[0], some_index(x.shape, rng)
    view = x.T
    x[index] += fitted(y, np.shape(x[index]))
    return view


def definite(x):
    square = fitted(x.real, (3, 3))
    return square @ square.T + np.eye(3)


def scanned(x, y, rng):
    gain = np.cos(y.real.ravel()[0])
    return am.scan(lambda s, row: (np.sin(gain * s + row), s), x[0].real, x.real)[1]


# Each keeps a moderate value moderate. The arrays have at least one axis, and may be complex.
OF_ONE = {
    "negative": lambda x, rng: -x,
    "sin": lambda x, rng: np.sin(x.real) + x.imag,
    "phasor": lambda x, rng: np.exp(1j * x.real),
    "soft": lambda x, rng: x / np.sqrt(1 + abs(x) ** 2),
    "log": lambda x, rng: np.log(2 + x * np.conjugate(x)),
    "guarded": lambda x, rng: np.where(x.real > -0.123, (x.real + 0.2) ** 1.5, 0.0),
    "index": lambda x, rng: x[some_index(x.shape, rng)],
    "transpose": lambda x, rng: np.transpose(x, rng.permutation(x.ndim)),
    "reshape": lambda x, rng: x.reshape(rng.permutation(x.shape)),
    "mean": lambda x, rng: np.mean(x, axis_of(x, rng), keepdims=rng.random() < 0.5),
    "total": lambda x, rng: np.sum(x) / x.size,
    "max": lambda x, rng: np.max(x.real, axis_of(x, rng)),
    "prod": lambda x, rng: np.prod(np.cos(x.real), axis_of(x, rng)),
    "cumsum": lambda x, rng: np.cumsum(x, axis_of(x, rng)) / 3,
    "diff": lambda x, rng: np.diff(x, axis=axis_of(x, rng), prepend=0.5),
    "sort": lambda x, rng: np.sort(x.real, axis_of(x, rng)),
    "segments": lambda x, rng: np.bincount(rng.integers(0, 4, x.size), x.real.ravel(), 4) / x.size,
    "matrix": lambda x, rng: x @ rng.normal(size=(x.shape[-1], 9)) / 3,
    "fft": lambda x, rng: np.fft.fft(x, axis=axis_of(x, rng), norm="ortho"),
    "cholesky": lambda x, rng: np.linalg.cholesky(definite(x)),
    "slogdet": lambda x, rng: np.linalg.slogdet(definite(x))[1],
}
OF_TWO = {
    "add": lambda x, y, rng: x + broadcastable(y, x, rng),
    "subtract": lambda x, y, rng: broadcastable(y, x, rng) - x,
    "multiply": lambda x, y, rng: x * broadcastable(y, x, rng),
    "ratio": lambda x, y, rng: x / (2 + 1j * broadcastable(y, x, rng).real),
    "where": lambda x, y, rng: np.where(x.real < 0.4567, x, broadcastable(y, x, rng)),
    "stack": lambda x, y, rng: np.stack([x, fitted(y, x.shape)], axis_of(x, rng))[..., :9],
    "concatenate": lambda x, y, rng: np.concatenate([x, fitted(y, (2, *x.shape[1:]))]),
    "assign": assigned,
    "matmul": lambda x, y, rng: x @ fitted(y, (x.shape[-1], rng.choice([1, 2, 9]))) / 3,
    "einsum": lambda x, y, rng: np.einsum("i...,ij->...j", x, fitted(y, (len(x), 2))) / 3,
    "solve": lambda x, y, rng: np.linalg.solve(definite(x), fitted(y, (3, 2))),
    "convolve": lambda x, y, rng: np.convolve(x.ravel()[:20], y.ravel()[:5], "same") / 2,
    "interp": lambda x, y, rng: np.interp(x.real, np.linspace(-1.1, 1, 6), fitted(y.real, 6)),
    "scan": scanned,
}


@dataclass(frozen=True)
class Expression:
    op: str
    args: tuple
    seed: int

    def __call__(self, *z):
        rng = np.random.default_rng(self.seed)
        if self.op == "leaf":
            return z[self.seed % 3] * rng.uniform(-1, 1, self.args) + rng.uniform(-1, 1, self.args)
        args = [np.atleast_1d(each(*z)) for each in self.args]
        return (OF_ONE | OF_TWO)[self.op](*args, rng)

    def uses(self, op):
        return self.op == op or (self.op != "leaf" and any(each.uses(op) for each in self.args))


@st.composite
def expressions(draw, depth):
    op = draw(st.sampled_from([*OF_TWO, *OF_ONE])) if depth else "leaf"
    if op == "leaf":
        return Expression(op, draw(SHAPES), draw(st.integers(0, 999)))
    args = tuple(draw(expressions(depth - 1)) for _ in range(1 + (op in OF_TWO)))
    return Expression(op, args, draw(st.integers(0, 999)))


def is_smooth(expression):
    """Finite differences mean nothing across a step."""
    return np.allclose(in_numpy(expression), in_numpy(expression, step=3e-5), 1e-9, 1e-9)


def check(expression):
    assume(is_smooth(expression))
    assert_like_numpy(compiled(expression), expression)
    if not expression.uses("scan"):
        assert interpret(expression) == pytest.approx(in_numpy(expression)[0], 1e-11, 1e-11)


@pytest.mark.slow
@settings(max_examples=100, suppress_health_check=list(HealthCheck))
@given(expressions(3))
def test_random_expressions(expression):
    check(expression)


@pytest.mark.validation
@settings(max_examples=1000, suppress_health_check=list(HealthCheck))
@given(expressions(4))
def test_many_deeper_expressions(expression):
    check(expression)
