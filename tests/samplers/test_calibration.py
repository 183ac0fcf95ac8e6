import numpy as np
import pytest
from scipy import stats

import armillary as am
import armillary_samplers as samplers
from armillary_jit import _cache

X = np.linspace(0, 1, 8)


def line(weight=1.0):
    def model(x, intercept, slope):
        return intercept + slope * x

    term = am.Gaussian(model, X, X, 0.3, intercept=am.Normal(0, 1), slope=am.Uniform(-2, 2))
    return am.Posterior(term, weights=[weight])


def calibrate(posterior, replicates, **settings):
    return samplers.calibrate(
        posterior, replicates, sampler="grid", points=40, draws=600, **settings
    )


@pytest.mark.slow
def test_a_right_model_passes_and_an_overconfident_one_fails():
    right, wrong = calibrate(line(), 100), calibrate(line(weight=3.0), 100)
    assert right.passed
    assert "passed: 100 replicates" in repr(right)
    assert not wrong.passed
    assert "FAILED for" in repr(wrong)
    assert len(wrong.plot().axes) == 3


def test_replicates_share_one_compilation_and_do_not_depend_on_the_processes():
    together = calibrate(line(), 10, processes=2)
    compiled = set(_cache._loaded)
    alone = calibrate(line(), 10, processes=1)
    assert set(_cache._loaded) == compiled
    assert np.array_equal(together.ranks["slope"], alone.ranks["slope"])


def test_predictive_draws_follow_the_prior_or_the_posterior():
    posterior = line()
    before = [each.terms[0].data["y"][0] for _, each in samplers.predictive(posterior, size=400)]
    assert stats.kstest(before, stats.norm(0, np.hypot(1, 0.3)).cdf).pvalue > 0.01
    result = am.sample(posterior, "grid", points=100)
    after = [
        each.terms[0].data["y"][0] for _, each in samplers.predictive(posterior, result, size=400)
    ]
    expected = stats.norm(result["intercept"].mean(), np.hypot(result["intercept"].std(), 0.3))
    assert stats.kstest(after, expected.cdf).pvalue > 0.01
    assert stats.kstest(before, expected.cdf).pvalue < 1e-6


def test_a_term_that_cannot_simulate_is_named():
    posterior = am.Posterior(am.LogLikelihood(lambda x: -(x**2), x=am.Normal(0, 1)))
    with pytest.raises(am.ArmillaryError, match="cannot simulate"):
        samplers.calibrate(posterior)
