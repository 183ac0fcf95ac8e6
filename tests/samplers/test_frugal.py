"""The default sampler's way with costly likelihoods: importance sampling, in two runs."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary_jit import FallbackWarning
from armillary_samplers._frugal import HandOver, frugal, run, verdict, weights
from samplers import known


def plain(function, size=2, priors=None, reach=5):
    """A target that the compiler cannot follow, and the list of the points that it is called at."""
    calls = []

    def log_likelihood(theta):
        calls.append(np.array(memoryview(theta)))
        return function(calls[-1])

    theta = am.Uniform(-reach, reach, shape=size)
    term = am.LogLikelihood(log_likelihood, theta=theta)
    with pytest.warns(FallbackWarning):
        target = am.Posterior(term, priors=priors(theta) if priors else ()).target()
    calls.clear()
    return target, calls


def normal(x, centre=0.0, width=1.0):
    return -0.5 * np.sum(((x - centre) / width) ** 2) - len(x) * math.log(width * math.tau**0.5)


def named(result):
    return {check.name: check.status for check in result.checks}


@pytest.mark.parametrize("name", ["smooth", "unequal_modes", "rosenbrock", "cauchy"])
def test_known_posteriors(name):
    problem = getattr(known, name)()
    result = am.sample(problem.target, frugal, seed=1)
    known.assert_matches(result, problem)
    assert result.summary().ess_bulk.min() >= 1000
    assert result.info["evidence"] == {"importance": result.evidence}
    passed = {name for name, status in named(result).items() if status == "pass"}
    assert {"runs_agree_on_modes", "runs_agree_on_evidence", "pareto_k", "r_hat"} <= passed
    assert named(result)["peaks"] == "note"


def test_another_posterior_is_told_apart():
    wrong, problem = frugal(known.smooth(0.6).target, seed=1), known.smooth()
    assert known.worst_quantile(wrong, problem) > 4
    assert abs(wrong.evidence[0] - problem.log_evidence) > 4 * wrong.evidence[1]


@pytest.mark.slow
def test_the_stated_errors_are_the_scatter():
    """Of the evidence, and of a mean by its ESS, which repeated draws must not swell."""
    problem, chi2 = known.smooth(), np.zeros(2)
    for seed in range(12):
        result = frugal(problem.target, seed=seed, ess=400)
        row = result.summary().loc["x"]
        chi2[0] += ((result.evidence[0] - problem.log_evidence) / result.evidence[1]) ** 2
        chi2[1] += (row["mean"] - problem.quantiles["x"][2]) ** 2 / row.sd**2 * row.ess_bulk
    assert np.all((stats.chi2.ppf(0.001, 12) < chi2) & (chi2 < stats.chi2.ppf(0.999, 12)))


def test_repeats_do_not_swell_the_ess():
    result = frugal(known.smooth().target, seed=1)
    assert result.summary().ess_bulk.max() < 1.1 * len(np.unique(result["x"]))


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_against_scipy(shape):
    sample = stats.genpareto(shape).rvs(100_000, random_state=1)
    assert weights.pareto_k(sample) == pytest.approx(shape, abs=0.15)


@pytest.mark.slow
def test_a_narrow_mode_that_annealing_loses_is_found():
    def two(x):
        return np.logaddexp(normal(x, [3, 3, -2, 1], 0.08), normal(x, [-2, -2, 1, 2], 0.4))

    result = frugal(plain(two, 4)[0], seed=1)
    assert result.converged
    assert known.sigmas_off(result.draws["theta"][..., 0] > 1.5, 0.5) < 4


@pytest.mark.slow
def test_runs_that_keep_disagreeing_hand_over(monkeypatch):
    class Blinkered(run.Run):
        def __init__(self, target, calls, seed, number):
            super().__init__(target, calls, seed, number)
            self.side = number

        def extend(self, count):
            super().extend(count)
            self.log_weights[(self.states[:, 2] > 0) == self.side] = -math.inf

    monkeypatch.setattr("armillary_samplers._frugal.fit.Run", Blinkered)
    target, calls = plain(lambda x: np.logaddexp(normal(x, 2, 0.3), normal(x, -2, 0.3)), 1)
    found = frugal(target, seed=1)
    assert isinstance(found, HandOver)
    assert "disagree" in found.reason
    assert found.evaluations == len(calls)


def test_a_proposal_that_stops_short_of_a_neck_shows_in_the_weights():
    """On a line along which the density rises without end, but the mass falls as exp(-depth)."""
    rng = np.random.default_rng(1)
    for rate, is_short in ((0.6, False), (1.6, True)):
        depth = rng.exponential(1 / rate, 4000)
        ratio = weights.summit_ratio(weights.normalised((rate - 1) * depth), depth)
        assert (ratio > verdict.WORST_SUMMIT) == is_short


def test_what_does_not_suit_is_handed_over_before_any_call():
    flat = am.Posterior(am.LogLikelihood(lambda x: -(x**2), x=am.Flat()))
    assert "improper" in frugal(flat.target("numpy"), seed=1).reason
    target, calls = plain(normal, 80)
    assert frugal(target, seed=1).evaluations == len(calls) == 0


def test_edges_nans_constraints_and_blobs():
    def eighth(x):
        return (-np.inf if x[0] < 0 else np.nan if x[1] < 0 else normal(x)), {"sum": x.sum()}

    target, calls = plain(eighth, 3, lambda x: [am.Constraint(lambda x: x[2] > 0, x)])
    with pytest.warns(am.ArmillaryWarning, match="NaN"):
        result = frugal(target, seed=1)
    assert result.converged
    assert result.info["evaluations"] == len(calls)
    assert min(x[2] for x in calls) > 0
    assert abs(result.evidence[0] - math.log(1 / 8 / 500)) < 4 * result.evidence[1]
    for k in range(3):
        assert known.sigmas_off(result.draws["theta"][..., k] < stats.halfnorm.median(), 0.5) < 4
    np.testing.assert_allclose(result["sum"], result["theta"].sum(axis=1))


def test_an_exception_reaches_the_user():
    countdown = itertools.count(700, -1)
    target = plain(lambda x: normal(x) + 0 / next(countdown))[0]
    with pytest.raises(ZeroDivisionError):
        frugal(target, seed=1)


@pytest.mark.slow
def test_settings():
    target = known.smooth().target
    assert frugal(target, seed=1, draws=301, chains=3).draws["x"].shape == (3, 301)
    assert frugal(target, seed=1, evidence_error=0.003).evidence[1] < 0.003
    with pytest.raises(am.ArmillaryError, match="ess must be"):
        frugal(target, seed=1, ess=0)


@pytest.mark.slow
def test_workers_give_the_same_draws():
    target = plain(lambda x: -x @ x)[0]
    alone, shared = (frugal(target, seed=1, workers=workers) for workers in (1, 2))
    np.testing.assert_array_equal(alone["theta"], shared["theta"])
    assert alone.info["evaluations"] == shared.info["evaluations"]


@pytest.mark.parametrize("blobs", [False, True])
@pytest.mark.slow
def test_a_budget_stops_a_fit_that_then_resumes(tmp_path, monkeypatch, blobs):
    target, calls = plain(lambda x: (normal(x), x[0]) if blobs else normal(x))
    whole = frugal(target, seed=1)
    # By this clock a call takes 50 ms, and nothing else takes any time.
    for module in ("_budget", "_frugal.calls"):
        monkeypatch.setattr(f"armillary_samplers.{module}.perf_counter", lambda: len(calls) / 20)
    settings = {"seed": 1, "checkpoint": tmp_path / "fit", "resume": True}
    calls.clear()
    for seconds in (2, 100):
        before = len(calls)
        stopped = frugal(target, max_seconds=seconds, **settings)
        assert named(stopped)["budget"] == "fail"
        assert not stopped.converged
        assert abs((len(calls) - before) / 20 - seconds) <= max(1, seconds / 10)
    np.testing.assert_array_equal(frugal(target, **settings)["theta"], whole["theta"])
    assert len(calls) < whole.info["evaluations"] + (150 if blobs else 20)
    calls.clear()
    longer = frugal(target, ess=2000, **settings)
    assert longer.summary().ess_bulk.min() >= 2000
    assert len(calls) < whole.info["evaluations"] / 2
