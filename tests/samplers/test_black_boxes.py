"""Functions as emcee and dynesty users write them, nautilus, and pools of processes."""

import math
import os

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary_jit import FallbackWarning
from samplers import known

QUICK = {"live_points": 200, "ess": 1000, "options": {"n_networks": 0}}


def half_normal(floor):
    """Half of the prior is forbidden, and the evidence is that of the other half."""

    def log_likelihood(theta):
        if theta[0] < 0:
            return floor
        return -0.5 * theta @ theta - math.log(math.tau), {"sum": theta[0] + theta[1]}

    cube = am.Uniform(0, 1, shape=2)
    return am.Posterior(
        am.LogLikelihood(log_likelihood, theta=am.Derived(lambda u: 12 * u - 6, cube))
    )


@pytest.mark.parametrize(
    ("sampler", "settings"),
    [("auto", {}), ("tempered", {}), pytest.param("nautilus", QUICK, marks=pytest.mark.slow)],
)
def test_a_floor_is_minus_infinity_to_a_sampler(sampler, settings):
    result, same = (am.sample(half_normal(x), sampler, **settings) for x in (-1e300, -np.inf))
    assert result.evidence == pytest.approx(same.evidence)
    value, error = result.evidence
    assert abs(value - math.log(0.5 / 144)) < 4 * error < abs(value - math.log(1 / 144))
    assert known.sigmas_off(result.draws["theta"][..., 0] < stats.halfnorm.median(), 0.5) < 4
    np.testing.assert_allclose(result["sum"], result["theta"].sum(axis=1))


@pytest.mark.slow
def test_nautilus_finds_a_known_posterior_and_not_another():
    problem, settings = known.smooth(), QUICK | {"options": {"n_networks": 1}}
    result = am.sample(problem.target, "nautilus", seed=1, **settings)
    known.assert_matches(result, problem)
    z = problem.target.from_point({k: x[0, :5] for k, x in result.in_model_units().items()})
    np.testing.assert_allclose(result.stats["lp"][0, :5], np.add(*problem.target.evaluate(z)))
    wrong = am.sample(known.smooth(0.6).target, "nautilus", seed=1, **QUICK)
    assert known.worst_quantile(wrong, problem) > 4
    assert abs(wrong.evidence[0] - problem.log_evidence) > 4 * wrong.evidence[1]


@pytest.mark.validation
def test_the_error_of_nautilus_is_its_scatter():
    term = am.LogLikelihood(lambda x: -0.5 * (x / 0.1) ** 2, x=am.Normal(0, 1))
    target, exact = am.Posterior(term).target(), -0.5 * math.log(101)
    runs = [am.sample(target, "nautilus", seed=seed, **QUICK).evidence for seed in range(12)]
    chi2 = sum(((value - exact) / error) ** 2 for value, error in runs)
    assert stats.chi2.ppf(0.001, 12) < chi2 < stats.chi2.ppf(0.999, 12)


def plain(on_call=lambda: None):
    def log_likelihood(theta):
        on_call()
        return -0.5 * sum(x * x for x in memoryview(theta))

    with pytest.warns(FallbackWarning):
        return am.Posterior(
            am.LogLikelihood(log_likelihood, theta=am.Uniform([-5, -5], 5))
        ).target()


@pytest.mark.slow
def test_nautilus_counts_its_calls_stops_at_a_limit_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("armillary_samplers._checkpoint.SECONDS_BETWEEN", 0)
    monkeypatch.setattr("armillary_samplers._checkpoint.SHARE_OF_TIME", math.inf)
    calls = []
    target, settings = plain(lambda: calls.append(1)), QUICK | {"checkpoint": tmp_path / "run"}
    calls.clear()
    whole = am.sample(target, "nautilus", **QUICK)
    assert len(calls) == whole.info["evaluations"]
    calls.clear()
    with pytest.warns(am.ConvergenceWarning, match="Raise max_evaluations"):
        assert am.sample(target, "nautilus", max_evaluations=900, **settings).evidence is None
    resumed = am.sample(target, "nautilus", resume=True, **settings)
    np.testing.assert_array_equal(resumed["theta"], whole["theta"])
    assert len(calls) < whole.info["evaluations"] + 20


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "settings"), [("nautilus", QUICK), ("dynesty", {"live_points": 150})]
)
def test_workers_share_the_calls_and_change_nothing(sampler, settings, tmp_path):
    target = plain(lambda: (tmp_path / str(os.getpid())).touch())
    alone, shared = (am.sample(target, sampler, workers=n, **settings) for n in (1, 2))
    np.testing.assert_array_equal(shared["theta"], alone["theta"])
    assert shared.evidence == alone.evidence
    assert len(list(tmp_path.iterdir())) > 1


@pytest.mark.slow
def test_an_exception_in_a_worker_comes_back_as_itself():
    parent = os.getpid()
    with pytest.raises(ZeroDivisionError):
        am.sample(plain(lambda: 1 / (os.getpid() == parent)), "nautilus", workers=2, **QUICK)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"live_points": 10}, "live_points must be"),
        ({"options": {"pool": 4}}, "cannot set nautilus's pool"),
        ({"options": {"networks": 4}}, "does not take these options"),
    ],
)
def test_bad_settings_of_nautilus_are_named(settings, message):
    with pytest.raises(am.ArmillaryError, match=message):
        am.sample(known.smooth().target, "nautilus", **settings)
