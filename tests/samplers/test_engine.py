"""Behaviour that the engine's samplers share."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary_jit import FallbackWarning
from armillary_samplers._engine import plan
from armillary_samplers._moves import random
from samplers import known

QUICK = {"draws": 600, "warmup": 200}
pytestmark = pytest.mark.filterwarnings("ignore::armillary.ConvergenceWarning")


def posterior_of(function, **priors):
    return am.Posterior(am.LogLikelihood(function, **priors or {"x": am.Uniform(-5, 5)}))


def test_normal_numbers_are_normal_and_streams_are_independent():
    @numba.njit
    def first_of_each_stream(rng, out):
        for scan in range(out.shape[0]):
            for rung in range(out.shape[1]):
                random.start_stream(rng, np.uint64(7), scan, rung)
                out[scan, rung] = random.normal(rng)

    out = np.empty((50_000, 4))
    first_of_each_stream(np.zeros(1, np.uint64), out)
    assert stats.kstest(out.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(1.03 * out.ravel(), "norm").pvalue < 1e-4
    neighbours = np.corrcoef([out[1:, 0], out[1:, 1], out[:-1, 0], out[:-1, 1]])
    assert np.abs(neighbours - np.eye(4)).max() < 4 / math.sqrt(len(out))


@pytest.mark.parametrize("sampler", ["auto", "tempered", "nuts", "affine", "metropolis"])
def test_the_seed_alone_decides_the_draws(sampler):
    one, three, other = (
        am.sample(known.smooth().target, sampler, seed=seed, threads=threads, **QUICK)
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert np.array_equal(one["x"], three["x"])
    assert one.evidence == three.evidence
    assert not np.array_equal(one["x"], other["x"])
    assert one.draws["x"].shape[1] == 600


def test_the_ladder_reaches_the_prior_and_swaps_evenly():
    info = am.sample(known.rosenbrock().target, "evolution", seed=1, draws=1000).info
    assert (info["betas"][0], info["betas"][-1]) == (1, 0)
    assert np.all(np.diff(info["betas"]) < 0)
    assert np.ptp(info["swap_rates"]) < 0.15
    assert info["round_trips"] > 100


def test_a_spent_budget_is_said_plainly():
    with pytest.warns(am.ConvergenceWarning, match="NOT converged.*budget.*bulk ESS"):
        result = am.sample(known.smooth().target, ess=1e7, max_seconds=0.2)
    assert not result.converged


def test_long_runs_are_thinned_to_bounded_memory(monkeypatch):
    monkeypatch.setattr(plan, "MOST_KEPT", 10_000)
    result = am.sample(known.smooth().target, "evolution", warmup=400, evidence_error=0.02)
    assert result.info["thinning"] > 1
    assert result["x"].size <= 10_016
    known.assert_matches(result, known.smooth())


def test_nuts_learns_a_dense_mass_matrix():
    axes, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12)))
    widths = np.geomspace(1e-4, 1, 12)
    whitening = axes / widths[:, None]

    def tilted(**x):
        return -0.5 * np.sum((whitening @ np.stack(list(x.values()))) ** 2)

    priors = {f"x{k}": am.Flat() for k in range(12)}
    result = am.sample(posterior_of(tilted, **priors), "nuts", start=dict.fromkeys(priors, 1.0))
    assert result.stats["n_steps"].mean() < 10
    assert not result.stats["diverging"].any()
    assert 0.7 < result.stats["acceptance_rate"].mean() < 0.92
    whitened = whitening @ np.array([result[name] for name in priors])
    assert np.abs(np.cov(whitened) - np.eye(12)).max() < 0.08


def test_nuts_reports_divergences_in_a_funnel():
    def funnel(v, **x):
        return sum(-0.5 * each**2 * np.exp(-v) - v / 2 for each in x.values())

    priors = {"v": am.Normal(0, 4), "a": am.Flat(), "b": am.Flat()}
    with pytest.warns(am.ArmillaryWarning):
        result = am.sample(
            posterior_of(funnel, **priors), "nuts", start={"a": 1, "b": 1}, target_accept=0.6
        )
    assert result.stats["diverging"].any()
    assert "diverg" in repr(result)


@pytest.mark.parametrize("sampler", ["auto", "tempered", "nuts", "evolution", "metropolis"])
def test_a_lone_free_angle_stays_uniform(sampler):
    result = am.sample(posterior_of(lambda x: 0 * x, x=am.Circular()), sampler, draws=1000)
    assert known.sigmas_off(result.draws["x"] < 90, 0.25) < 4
    assert len(np.unique(result["x"])) > 1000


def test_a_flat_prior_cannot_be_tempered():
    posterior = posterior_of(lambda x: -(x**2), x=am.Flat())
    with pytest.raises(am.ArmillaryError, match=r"improper.*start="):
        am.sample(posterior, "tempered")
    with pytest.raises(am.ArmillaryError, match="cannot set 'y'"):
        am.sample(posterior, "nuts", start={"x": 0, "y": 1})


@pytest.mark.parametrize("sampler", ["auto", "tempered", "nuts", "grid", "dynesty"])
def test_a_likelihood_that_is_nowhere_finite(sampler):
    with pytest.raises(am.ArmillaryError, match=r"nowhere finite: its log is NaN.*x="):
        am.sample(posterior_of(lambda x: np.log(-1 - x**2)), sampler)


@pytest.mark.parametrize("sampler", ["auto", "tempered", "evolution", "ptemcee", "grid", "dynesty"])
def test_a_likelihood_that_is_zero_on_most_of_the_prior(sampler):
    top_hat = posterior_of(lambda x: np.where(abs(x - 1) < 0.25, 0.0, -np.inf))
    lighter = {"dynesty": {"live_points": 500}, "ptemcee": {"chains": 1, "warmup": 200}}
    result = am.sample(top_hat, sampler, **lighter.get(sampler, {}))
    assert known.sigmas_off(result.draws["x"] < 1.125, 0.75) < 4
    assert abs(result.evidence[0] - math.log(0.05)) < 4 * result.evidence[1]


def test_nan_in_part_of_the_prior_is_told():
    with pytest.warns(am.ArmillaryWarning, match="NaN or .inf at"):
        result = am.sample(posterior_of(lambda x: np.log(x) - x))
    assert result["x"].min() > 0


def test_joint_priors_hold_in_the_draws_and_the_evidence():
    low, high = am.Uniform(0, 1), am.Uniform(0, 1)
    term = am.LogLikelihood(lambda low, high: np.log(high), low=low, high=high)
    for prior in (am.Ordered(low, high), am.Constraint(np.less, low, high)):
        for sampler in ("auto", "tempered", "grid"):
            result = am.sample(am.Posterior(term, priors=[prior]), sampler)
            assert (result["low"] < result["high"]).all()
            assert known.sigmas_off(result.draws["high"] < 0.7, 0.7**3) < 4
            assert result.evidence[0] == pytest.approx(math.log(2 / 3), abs=0.04)


def test_plain_python_is_sampled_without_a_gradient():
    def through_text(x):
        x = float.fromhex(x.hex())
        return -x if x > 0 else 2 * x

    with pytest.warns(FallbackWarning, match="fromhex"):
        target = posterior_of(through_text, x=am.Uniform(-20, 20)).target()
    result = am.sample(target, ess=400, warmup=100)
    assert known.sigmas_off(result.draws["x"] > 0, 2 / 3) < 4
    with pytest.raises(am.ArmillaryError, match="NUTS needs a gradient"):
        am.sample(target, "nuts")


def test_an_exception_in_the_model_arrives_as_itself():
    calls = iter(range(4000))

    def failing(x):
        return -(x**2) if next(calls, None) is not None else {}["table"]

    with pytest.raises(KeyError, match="table"):
        am.sample(posterior_of(failing), backend="numpy")


@pytest.mark.parametrize(
    ("sampler", "setting"),
    [
        ("auto", {"chains": 0}),
        ("auto", {"ess": -1}),
        ("auto", {"walkers": 8}),
        ("auto", {"threads": 0}),
        ("tempered", {"chains": 0}),
        ("tempered", {"ess": -1}),
        ("tempered", {"walkers": 8}),
        ("tempered", {"threads": 0}),
        ("affine", {"walkers": 4}),
        ("ptemcee", {"walkers": 17}),
        ("nuts", {"target_accept": 1.5}),
        ("nuts", {"max_depth": 40}),
        ("grid", {"points": 10**6}),
        ("dynesty", {"live_points": 2}),
    ],
)
def test_impossible_settings_are_named(sampler, setting):
    with pytest.raises(am.ArmillaryError, match=next(iter(setting))):
        am.sample(known.smooth().target, sampler, **setting)


def test_laplace_is_exact_for_a_gaussian_and_flags_a_banana():
    posterior = posterior_of(lambda x: -0.5 * ((x - 1) / 0.5) ** 2, x=am.Normal(0, 2))
    info = am.sample(posterior, "laplace").info
    (peak,) = info["peaks"]
    assert peak["point"]["x"] == pytest.approx(4 / 4.25, abs=1e-3)
    expected = stats.norm(0, 4.25**0.5).logpdf(1) + math.log(0.5 * math.sqrt(math.tau))
    assert info["laplace_evidence"] == pytest.approx(expected, abs=1e-5)
    assert "not Gaussian" in am.sample(known.rosenbrock().target, "laplace").problems[0]


def test_the_grid_zooms_in_on_a_narrow_peak_and_flags_a_coarse_grid():
    def narrow(x0, x1):
        return -0.5 * ((x0 - 1.2345) ** 2 + (x1 + 3) ** 2) / 1e-10

    result = am.sample(posterior_of(narrow, **known.box(2, -5, 5)), "grid", points=100)
    assert result.converged
    assert result["x0"].std() == pytest.approx(1e-5, rel=0.05)
    assert result.evidence[0] == pytest.approx(math.log(math.tau * 1e-12), abs=0.02)
    assert not am.sample(known.sixteen_gaussians().target, "grid", points=9).converged
