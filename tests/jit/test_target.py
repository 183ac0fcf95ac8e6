"""The compiled Target, its use from compiled samplers, and the fall back to plain Python."""

import inspect
import itertools
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys
from scipy import stats

import armillary as am
from armillary_jit import (
    CompiledTarget,
    FallbackWarning,
    Native,
    call_gradient,
    call_value,
    has_failed,
)


def wave(rows=11, seed=0, name="wave", scale=1.0):
    rng = np.random.default_rng(seed)
    low, high = am.LogUniform(0.1 * scale, 9), am.Normal(2, scale, lower=0.5, name=f"{name} high")
    term = am.Gaussian(
        lambda x, low, high, phase: low + high * np.sin(x + phase),
        *rng.normal(size=(2, rows)),
        rng.uniform(0.5, 1, rows),
        name,
        low=low,
        high=high,
        phase=am.Circular(),
    )
    return am.Posterior(term, priors=[am.Constraint(np.less, low, high)])


def of_function(function, **priors):
    return am.Posterior(am.LogLikelihood(function, **(priors or {"a": am.Normal(0, 1)})))


def differences(target, z, step=1e-6):
    shifts = step * np.eye(target.size)
    ahead, behind = (np.array(target.evaluate(z[:, None] + each)) for each in (shifts, -shifts))
    return (ahead - behind) / (2 * step)


@pytest.fixture(scope="module")
def target():
    return wave().target()


def test_values_and_gradients_are_numpys(target):
    plain, z = am.Target(target.posterior), target.draw_prior(20, seed=1)
    assert isinstance(target, CompiledTarget)
    np.testing.assert_allclose(target.evaluate(z), plain.evaluate(z), rtol=1e-13)
    np.testing.assert_allclose(target.gradient(z), differences(plain, z), rtol=1e-6, atol=1e-6)
    assert target.evaluate(z[3]) == tuple(each[3] for each in target.evaluate(z))
    assert target.evaluate(z[:0])[0].shape == (0,)


def test_where_the_prior_is_zero_both_are_minus_infinity(target):
    outside = target.from_point({"wave.low": 5, "wave high": 1, "wave.phase": 1})
    assert target.evaluate(outside) == (-np.inf, -np.inf)
    assert target.evaluate(np.full(3, np.nan)) == (-np.inf, -np.inf)


def test_other_data_priors_and_names_give_the_same_source(target):
    other = wave(rows=100, seed=5, name="import os", scale=0.3).target()
    for gradient in (False, True):
        assert other.source(gradient) == target.source(gradient)
    z = other.draw_prior(3, seed=1)
    np.testing.assert_allclose(other.evaluate(z), am.Target(other.posterior).evaluate(z), 1e-13)


def test_threads_share_a_target(target):
    batches = target.draw_prior(8 * 20_000, seed=2).reshape(8, -1, 3)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(target.gradient, batches)), list(map(target.gradient, batches))
        )


@numba.njit
def call_both(handle, z, beta, value, slope):
    for _ in range(100):
        call_value(handle, z, value)
        if handle.gradient:
            call_gradient(handle, z, beta, slope)
    return has_failed(handle)


def through(native, z):
    handle, value, slope = native.handle(), np.zeros(2), np.zeros(2 + len(z))
    return call_both(handle, z, 0.25, value, slope), handle, value, slope


class ByHand(am.Target):
    has_gradient = True

    def gradient(self, z):
        return tuple(differences(self, z[None])[:, 0])


@pytest.mark.parametrize("kind", [CompiledTarget, ByHand, am.Target])
def test_any_target_can_be_called_from_compiled_code(target, kind):
    z, native = target.draw_prior(1, seed=3)[0], Native(kind(target.posterior))
    failed, _, value, slope = through(native, z)
    assert not failed
    assert native.releases_gil == (kind is CompiledTarget)
    np.testing.assert_allclose(value, target.evaluate(z), 1e-13)
    if kind.has_gradient or native.releases_gil:
        prior, likelihood = target.gradient(z)
        np.testing.assert_allclose(slope, [*value, *(prior + 0.25 * likelihood)], 1e-6)


def test_an_exception_passes_through_compiled_frames():
    native = Native(am.Target(of_function(lambda a: {}["missing"])))
    failed, handle, value, _ = through(native, np.zeros(1))
    assert failed
    assert (value == -np.inf).all()
    with pytest.raises(KeyError, match="missing"):
        native.check(handle)


def test_a_call_allocates_nothing(target):
    def allocations(function):
        function()
        before = rtsys.get_allocation_stats().alloc
        function()
        return rtsys.get_allocation_stats().alloc - before

    few, many = target.draw_prior(1, seed=0), target.draw_prior(1000, seed=0)
    _nrt_python.memsys_enable_stats()
    try:
        for run in (target.evaluate, target.gradient):
            assert 0 < allocations(lambda f=run: f(few)) == allocations(lambda f=run: f(many))
    finally:
        _nrt_python.memsys_disable_stats()


def population(groups, rows, seed):
    """A hierarchy, a design matrix, a Gaussian process and SciPy, all in one model."""

    def density(level, slopes, scale, design, group, t, y):
        residual = y - level[group] - design @ slopes
        covariance = np.exp(-abs(t[:, None] - t) / scale) + np.eye(len(t))
        smooth = stats.multivariate_normal.logpdf(residual, cov=covariance)
        return smooth + np.sum(np.diff(np.cumsum(level)) ** 2) - np.max(slopes)

    rng, scale = np.random.default_rng(seed), am.LogNormal(0, 1)
    data = {"design": rng.normal(size=(rows, 3 + seed)), "group": rng.integers(groups, size=rows)}
    priors = {"level": am.Normal(0, scale, shape=groups), "slopes": am.Normal(0, 1, shape=3 + seed)}
    t, y = rng.normal(size=(2, rows))
    return am.Posterior(am.LogLikelihood(density, scale=scale, t=t, y=y, **data, **priors))


def test_arrays_of_other_sizes_give_the_same_source():
    small, large = population(10, 23, 0).target(), population(3000, 70, 2).target()
    assert small.source(gradient=True) == large.source(gradient=True)


def test_a_model_that_cannot_be_traced_falls_back_with_one_warning_that_names_the_line():
    def distinct(a):
        return -np.unique(a * np.ones(2))[0]

    line = inspect.getsourcelines(distinct)[1] + 1
    with pytest.warns(FallbackWarning, match=rf"test_target.py, line {line}: `return -np") as told:
        target = of_function(distinct).target()
    assert len(told) == 1
    assert (target.backend, target.has_gradient) == ("numpy", False)
    assert target.evaluate([2.0])[1] == -2


def test_a_fault_in_the_model_is_raised_as_itself():
    with pytest.raises(ZeroDivisionError):
        of_function(lambda a: a + 1 // 0).target()


def test_a_model_with_state_falls_back():
    calls = itertools.count(3)
    with pytest.warns(FallbackWarning, match="other numbers"):
        assert of_function(lambda a: a * np.float64(next(calls))).target().backend == "numpy"


def test_one_probe_that_is_far_off_is_enough_to_fall_back():
    calls = itertools.count()
    with pytest.warns(FallbackWarning, match="other numbers"):
        of_function(lambda a: a * np.float64(3 + (next(calls) == 2))).target()


def test_a_result_is_flagged_if_the_model_has_changed_since_it_was_compiled():
    factor = np.array(3.0)
    target, z = of_function(lambda a: a * factor).target(), np.linspace(1, 2, 20).reshape(2, 10, 1)
    assert target.result(z).converged
    factor += 1
    assert "other numbers" in target.result(z).problems[0]


def test_a_gradient_that_is_nan_is_dropped():
    with pytest.warns(FallbackWarning, match="gradient by a is not finite"):
        target = of_function(
            lambda a: np.nansum(np.array([[np.nan], [1.0]]) @ (a * np.ones(1)))
        ).target()
    assert (target.backend, target.has_gradient) == ("jit", False)
    with pytest.raises(am.ArmillaryError, match="no gradient"):
        target.gradient([0.0])


def test_the_compiled_priors_are_numpys():
    priors = {
        "uniform": am.Uniform(-1, 3),
        "normal": am.Normal(1, 2),
        "below": am.Normal(1, 2, upper=-30),
        "lognormal": am.LogNormal(1, 0.3),
        "sine": am.Sine(0.1, 2),
        "larger": am.Uniform(0, 5),
    }
    order = am.Ordered(priors["uniform"], priors["larger"])
    posterior = am.Posterior(am.LogLikelihood(lambda **_: 0, **priors), priors=[order])
    plain, target = am.Target(posterior), posterior.target()
    z = np.vstack([plain.draw_prior(10, seed=0), np.zeros(6)])
    np.testing.assert_allclose(target.evaluate(z), plain.evaluate(z), 1e-13)
    np.testing.assert_allclose(target.gradient(z), differences(plain, z), 1e-6, 1e-6)


DISTRIBUTIONS = [
    stats.beta(0.867, 3.03),
    stats.beta(0.5, 0.5),
    stats.beta(500, 800),
    stats.gamma(0.05),
    stats.gamma(1e4, loc=3),
    stats.invgamma(2),
    stats.t(1.5, 4, 1e-3),
    stats.cauchy(),
    stats.laplace(0.3, 2),
    stats.triang(0.3),
    stats.truncnorm(-1, 4, 2, 3),
    stats.rayleigh(scale=0.2),
    stats.halfnorm(),
    stats.halfcauchy(),
    stats.loguniform(1e-20, 1e20),
    stats.lognorm(3),
    stats.pareto(1.35),
    stats.uniform(2, 3),
    stats.weibull_max(2),
    stats.gumbel_r(),
    stats.norm(59000, 0.01),
    stats.vonmises(4, loc=3),
    stats.rv_histogram(([3, 0, 1, 900, 2], [0, 1, 2, 2.5, 2.501, 4]), density=False),
]
if hasattr(stats, "Normal"):
    DISTRIBUTIONS += [stats.Normal(mu=1, sigma=2), stats.Uniform(a=1, b=2)]


@pytest.mark.parametrize("frozen", DISTRIBUTIONS, ids=lambda each: repr(am.Distribution(each)))
def test_a_compiled_distribution_is_scipys(frozen):
    prior = am.Distribution(frozen)
    target = CompiledTarget(of_function(lambda a: 0, a=prior))
    levels = np.append(np.random.default_rng(0).random(200), [1e-4, 1 - 1e-4])
    z = target.from_unit_cube(levels[:, None])
    np.testing.assert_allclose(target.evaluate(z)[0], prior.from_real(z[:, 0])[1], 1e-8, 1e-8)
    wild = np.array([[1e300], [-1e300], [800], [-800], [40], [-40]])
    assert (target.evaluate(wild)[0] < np.inf).all()
    assert len(prior._pieces[0]) < 2000


def test_the_gradient_of_a_compiled_distribution():
    posterior = of_function(lambda a: 0, a=stats.beta(0.867, 3.03))
    z = np.linspace(-6, 6, 25)[:, None]
    expected = 0.867 - (0.867 + 3.03) / (1 + np.exp(-z))
    np.testing.assert_allclose(posterior.target().gradient(z)[0], expected, atol=1e-7)
