"""What functions that were written for emcee and dynesty return, with the core alone."""

import collections
import math
import sys

import numpy as np
import pytest

import armillary as am

Named = collections.namedtuple("Named", "twice pair")
Whole = collections.namedtuple("Whole", "log_l twice")
Z = np.array([[[-1.0], [0.5], [0.5]], [[2.0], [-1.0], [0.25]]])
X = Z[..., 0]


def posterior_of(function, name="", **options):
    return am.Posterior(am.LogLikelihood(function, name, x=am.Normal(0, 1)), **options)


def given_draws(target, *, seed):
    return target.result(Z, problems=["These are no draws."], is_copy=True)


def result_of(posterior):
    return am.sample(posterior, given_draws, backend="numpy")


@pytest.mark.parametrize(
    "floor", [-1e30, -9e35, -1e100, -1e300, -sys.float_info.max, [-1e30] * 7 + [-2.5], -(10**30)]
)
def test_a_floor_is_forbidden_whatever_the_weight(floor):
    posterior = posterior_of(lambda x: floor, weights=[0.37])
    assert posterior.log_likelihood({"x": 0.0}) == -math.inf


@pytest.mark.parametrize("value", [0.0, 1e30, -1e29, -math.pi * 1e30, -math.e * 1e38, -math.inf])
def test_other_values_are_kept(value):
    assert posterior_of(lambda x: value).log_likelihood({"x": 0.0}) == value


def test_draws_that_never_left_a_higher_floor_have_not_converged():
    def sampler(target, *, seed):
        z = target.draw_prior(2000, seed)
        return target.result(z[None], stats={"total_log_likelihood": target.evaluate(z)[1]})

    assert am.sample(posterior_of(lambda x: -3.0), sampler, backend="numpy").converged
    with pytest.warns(am.ConvergenceWarning, match="-1e\\+10 at every draw"):
        am.sample(posterior_of(lambda x: -1e10), sampler, backend="numpy")


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: (-x * x, 2 * x), {"blob": 2 * X}),
        (lambda x: (-x * x, 2 * x, x > 0), {"blob0": 2 * X, "blob1": X > 0}),
        (lambda x: (-x * x, {"twice": 2 * x}), {"twice": 2 * X}),
        (lambda x: (-x * x, Named(2 * x, [x, 1])), {"twice": 2 * X, "pair": np.dstack([X, X**0])}),
        (lambda x: Whole(-x * x, 2 * x), {"twice": 2 * X}),
        (lambda x: (np.array([-x * x, 0]), 2 * x), {"blob": 2 * X}),
        (lambda x: (-x * x, x if x > 0 else None), {"blob": np.where(X > 0, X, np.nan)}),
        (lambda x: (-x * x, None), {}),
        (lambda x: [-x * x - 1, 1], {}),
    ],
)
def test_blobs_are_kept_and_not_summed(function, expected, tmp_path):
    posterior = posterior_of(function)
    assert posterior.log_likelihood({"x": 3.0}) == -9
    posterior.target("numpy").result(Z).save(tmp_path / "result.nc")
    for result in result_of(posterior), am.Result.open(tmp_path / "result.nc"):
        assert set(result.draws) == {"x", *expected}
        assert len(result.summary()) >= len(result.draws)
        for name, values in expected.items():
            np.testing.assert_array_equal(result.draws[name], values)


def test_blobs_take_one_call_a_distinct_draw_and_may_reuse_an_array():
    calls, buffer = [], np.zeros(2)

    def function(x):
        calls.append(x)
        buffer[:] = x
        return 0.0, buffer

    result = posterior_of(function, "star").target("numpy").result(Z)
    np.testing.assert_array_equal(result.draws["star.blob"], np.dstack([X, X]))
    assert len(calls) == 1 + len(np.unique(X))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: (np.full(3, x), np.ones(3)), "may be rows"),
        (lambda x: {"log_l": x}, "log-likelihood first"),
        (lambda x: (x, "text"), "'blob' must be a real number"),
        (lambda x: (x, [1, [2, 3]]), "'blob' must be a real number"),
        (lambda x: (x, {"x": 1}), "name of a parameter"),
        (lambda x: (x, {"a/b": 1}), "cannot hold"),
        (lambda x: (x, {3: 1}), "must be text"),
        (lambda x: (x, {"a": 1}, {"a": 2}), "both named 'a'"),
    ],
)
def test_what_is_unclear_is_refused_before_the_run(function, message):
    with pytest.raises(am.ArmillaryError, match=message):
        am.sample(posterior_of(function), lambda target, seed: pytest.fail("ran"), backend="numpy")


def test_a_fault_that_shows_only_at_the_draws_does_not_lose_them():
    with pytest.warns(am.ArmillaryWarning, match="same shape at every point"):
        result = result_of(posterior_of(lambda x: (0.0, np.ones(2 if x > 0 else 3))))
    assert set(result.draws) == {"x"}


def test_one_point_is_mapped_as_a_batch_is():
    priors = {"a": am.LogUniform(1, 9), "b": am.Circular(), "c": am.Normal(1, 2, lower=0)}
    target = am.Posterior(am.LogLikelihood(lambda **_: 0.0, **priors)).target("numpy")
    u = np.array([0.2, 0.7, 0.9])
    z = target.from_unit_cube(u)
    np.testing.assert_allclose(z, target.from_unit_cube(u[None])[0], rtol=1e-14)
    batch = {name: column[0] for name, column in target.to_point(z[None]).items()}
    assert target.to_point(z) == pytest.approx(batch, rel=1e-14)
