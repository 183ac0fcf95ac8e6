import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import armillary as am
import armillary_samplers as samplers
from armillary_samplers._evidence.ladder import LadderSums
from samplers import known

PROBLEMS = [known.smooth, known.rosenbrock, known.sixteen_gaussians]
X = np.linspace(-1, 1, 30)
Y = 1 + 0.25 * X + np.random.default_rng(4).normal(0, 0.4, 30)


def line(slope):
    def model(x, intercept, slope):
        return intercept + slope * x

    return am.Posterior(am.Gaussian(model, X, Y, 0.4, intercept=am.Normal(0, 2), slope=slope))


def exact_evidence(slope_sd):
    covariance = 0.16 * np.eye(30) + 4 + slope_sd**2 * np.outer(X, X)
    return stats.multivariate_normal(cov=covariance).logpdf(Y)


@pytest.fixture(scope="module")
def sloped():
    posterior = line(am.Normal(0, 1))
    return posterior, am.sample(posterior, ess=8000, evidence_error=0.03)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("sampler", ["auto", "tempered"])
def test_every_estimator_is_within_a_tenth(sampler, problem):
    result = am.sample(problem().target, sampler, seed=5, evidence_error=0.025)
    assert result.evidence in result.info["evidence"].values()
    if sampler == "tempered":
        assert result.evidence == result.info["evidence"]["stepping_stones"]
    for value, _ in result.info["evidence"].values():
        assert value == pytest.approx(problem().log_evidence, abs=0.1)


def test_the_error_of_the_integral_includes_a_coarse_ladder():
    """ln L is 40 on a share exp(-20) of the prior and 0 elsewhere. The rungs' draws are exact."""

    def estimates(betas):
        inside = np.random.default_rng(0).random((4, 4000, len(betas))) < expit(40 * betas - 20)
        return LadderSums.empty().extended(betas, 40.0 * inside, 4).estimates(betas).values()

    truth = np.logaddexp(0, 20)
    for value, error in estimates(np.linspace(1, 0, 41)):
        assert abs(value - truth) < 3 * error < 0.1
    (stones, stones_error), (integral, error) = estimates(np.array([1, 0.6, 0.45, 0.05, 0]))
    assert abs(stones - truth) < 3 * stones_error
    assert 4 * stones_error < abs(integral - truth) < 2 * error


@pytest.mark.validation
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    ("sampler", "settings"),
    [("tempered", {}), ("tempered", {"evidence_error": 0.025}), ("dynesty", {"live_points": 250})],
)
@pytest.mark.filterwarnings("ignore::armillary.ConvergenceWarning")
def test_stated_errors_cover_the_truth_over_20_seeds(problem, sampler, settings):
    results = [am.sample(problem().target, sampler, seed=seed, **settings) for seed in range(20)]
    for method in results[0].info.get("evidence", ["nested"]):
        estimates = [
            r.info["evidence"][method] if "evidence" in r.info else r.evidence for r in results
        ]
        values, errors = np.transpose(estimates)
        misses = values - problem().log_evidence
        print(
            method,
            f"largest miss {abs(misses).max():.3f}, mean error {errors.mean():.3f},",
            end=" ",
        )
        print(f"within 2 sigma {np.sum(abs(misses) < 2 * errors)} of 20")
        assert np.sum(abs(misses) < 2 * errors) >= 16
        assert np.sum(abs(misses) < 0.3 * errors) < 16  # nor are the errors far too large
        if "evidence_error" in settings:
            assert abs(misses).max() < 0.1


@pytest.mark.validation
@pytest.mark.parametrize("problem", PROBLEMS)
def test_dynesty_is_within_a_tenth(problem):
    value, error = am.sample(problem().target, "dynesty", live_points=4000).evidence
    print(f"miss {value - problem().log_evidence:.3f}, error {error:.3f}")
    assert value == pytest.approx(problem().log_evidence, abs=0.1)


def test_bayes_factor_and_savage_dickey_match_the_closed_form(sloped):
    posterior, result = sloped
    exact = exact_evidence(0) - exact_evidence(1)
    by_evidence = samplers.bayes_factor(am.sample(line(0.0), "grid"), result)
    by_density = samplers.savage_dickey(posterior, result, "slope", 0.0)
    for value, error in (by_evidence, by_density):
        assert abs(value - exact) < 3.5 * error < 0.4


def test_savage_dickey_at_an_edge_and_far_from_the_draws(sloped):
    posterior = am.Posterior(am.LogLikelihood(lambda x: -4 * x, x=am.Uniform(0, 10)))
    value, error = samplers.savage_dickey(posterior, am.sample(posterior, "grid"), "x", 0.0)
    assert abs(value - math.log(40)) < 3.5 * error < 0.4
    with pytest.raises(am.ArmillaryError, match="Too few draws of slope"):
        samplers.savage_dickey(*sloped, "slope", 3.0)


def test_a_bayes_factor_needs_evidences_of_the_same_data(sloped):
    posterior, result = sloped
    with pytest.raises(am.ArmillaryError, match="no evidence"):
        samplers.bayes_factor(result, am.sample(posterior, "nuts"))
    other = posterior.simulate({"intercept": 0, "slope": 0}, seed=0)
    with pytest.warns(am.ArmillaryWarning, match="same data"):
        samplers.bayes_factor(result, am.sample(other, "laplace"))


def test_information_criteria_use_the_least_squares_fit(sloped):
    posterior, result = sloped
    slope, intercept = np.polyfit(X, Y, 1)
    best = stats.norm(intercept + slope * X, 0.4).logpdf(Y).sum()
    point, found = samplers.maximum_likelihood(posterior)
    assert point == pytest.approx({"intercept": intercept, "slope": slope}, abs=1e-5)
    assert found == pytest.approx(best, abs=1e-8)
    criteria = samplers.information_criteria(posterior, 30, result)
    assert criteria == pytest.approx(
        (4 - 2 * best, 4 + 12 / 27 - 2 * best, 2 * math.log(30) - 2 * best, best)
    )
