"""Floors and blobs when compiled, and compiled priors for a likelihood that is not."""

import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import armillary as am
from armillary_jit import FallbackWarning, Native, call_value
from armillary_jit._black_box import BlackBoxTarget


@pytest.mark.parametrize(
    "forbidden",
    [-1e30, -1e300, -sys.float_info.max, -np.inf, (-np.inf, None), (-1e100, np.nan)],
    ids=str,
)
def test_floors_and_blobs_compile(forbidden):
    def function(x):
        if x < 0:
            return forbidden
        return -math.pi * 1e33 * x**2, math.sqrt(x)

    target = am.Posterior(am.LogLikelihood(function, x=am.Normal(0, 1))).target()
    assert target.backend == "jit"
    found = target.evaluate([[-1.0], [2.0]])[1]
    np.testing.assert_allclose(found, [-np.inf, -4e33 * math.pi], rtol=1e-14)
    np.testing.assert_allclose(target.gradient([2.0])[1], -4e33 * math.pi, rtol=1e-14)
    np.testing.assert_allclose(target.result(np.array([[[4.0], [9.0]]]))["blob"], [2, 3])


def opaque(**values):
    """It needs the bytes of every value, and tells each element from the others."""
    flat = np.concatenate(
        [np.frombuffer(np.array(x).tobytes()) for x in map(bare, values.values())]
    )
    return float(np.sin(flat) @ np.arange(1, len(flat) + 1))


def bare(value):
    return np.asarray(memoryview(value))


def black_box(function=opaque, constraints=(), **priors):
    posterior = am.Posterior(am.LogLikelihood(function, **priors), priors=constraints)
    with pytest.warns(FallbackWarning, match="cannot be compiled"):
        return posterior.target()


def scalars():
    a, b = am.Uniform(0, 1), am.Normal(0, 1)
    return black_box(
        a=a, b=b, c=am.Circular(), constraints=[am.Constraint(lambda a, b: a > b, a, b)]
    )


def arrays():
    scale = am.LogUniform(0.5, 2)
    return black_box(
        box=am.Uniform([0, 1, 2], 5),
        scale=scale,
        matrix=am.Normal(0, scale, shape=(3, 4)),
        plain=am.Normal(0, 1, shape=9),
        one=am.Uniform(0, 1, shape=1),
        shares=am.Dirichlet([1, 2, 3]),
        twice=am.Derived(lambda scale: 2 * bare(scale), scale),
    )


@pytest.mark.parametrize("make", [scalars, arrays])
def test_compiled_priors_give_what_numpy_gives(make):
    target = make()
    assert isinstance(target, BlackBoxTarget)
    assert (target.backend, target.has_gradient) == ("numpy", False)
    reference = target.posterior.target("numpy")
    assert type(reference) is am.Target
    z = np.random.default_rng(0).standard_normal((40, target.size))
    expected = np.array(reference.evaluate(z))
    assert np.isinf(expected).any() == (make is scalars)

    native, called = Native(target), np.empty((len(z), 2))
    for point, out in zip(z, called, strict=True):
        call_value(native.handle(), point, out)
    with ThreadPoolExecutor(2) as threads:
        singly = np.transpose(list(threads.map(target.evaluate, z)))
    copy = pickle.loads(pickle.dumps(target))
    for found in target.evaluate(z), called.T, singly, copy.evaluate(z):
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)
    assert target.evaluate(z[:0])[0].shape == (0,)


def test_priors_that_cannot_be_compiled_stay_in_numpy():
    a = am.Normal(0, 1)
    assert type(black_box(a=a, b=am.Normal(am.Derived(bare, a), 1))) is am.Target


def test_an_exception_comes_back_as_itself():
    def function(x):
        if bare(x) > 50:
            raise KeyError("off the grid")
        return 0.0

    native, out = Native(black_box(function, x=am.Normal(0, 1))), np.zeros(2)
    call_value(handle := native.handle(), np.array([99.0]), out)
    with pytest.raises(KeyError, match="off the grid"):
        native.check(handle)
