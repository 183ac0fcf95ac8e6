"""Fits with more coordinates than a dense mass matrix suits."""

import functools
import tracemalloc

import numpy as np
import pytest

import armillary as am
from armillary_samplers._tuning.low_rank import fit_low_rank
from samplers import known

SIGMA = 0.7


def measurements(groups):
    return 3 + np.hypot(1, SIGMA) * np.random.default_rng(groups).standard_normal(groups)


@functools.cache
def hierarchy(groups, centred):
    mu, tau = am.Normal(0, 5, name="mu"), am.Normal(0, 5, lower=0, name="tau")
    theta = am.Normal(mu, tau, shape=groups)
    if not centred:
        eta = am.Normal(0, 1, shape=groups, name="eta")
        theta = am.Derived(lambda mu, tau, eta: mu + tau * eta, mu, tau, eta)
    y = measurements(groups)
    return am.Posterior(am.Gaussian(lambda _, theta: theta, y, y, SIGMA, theta=theta)).target()


def worst_errors(result, y, sigma=SIGMA):
    """Of any mean, in SDs, and of any SD, as a share, against quadrature over mu and tau."""
    mu, tau = np.meshgrid(np.linspace(2.4, 3.6, 300), np.linspace(0.3, 1.7, 300))
    variance = tau**2 + sigma**2
    log_weight = -len(y) / 2 * (np.log(variance) + (y.var() + (y.mean() - mu) ** 2) / variance)
    weight = np.exp(log_weight - log_weight.max() - (mu**2 + tau**2) / 50).ravel()
    own = tau**2 / variance  # each theta is own * y + (1 - own) * mu, with variance own * sigma^2
    parts = np.reshape([mu, tau, own, (1 - own) * mu], (4, -1))
    means, covariance = np.average(parts, 1, weight), np.cov(parts, aweights=weight, ddof=0)
    mix = np.zeros((2 + len(y), 4))
    mix[0, 0], mix[1, 1], mix[2:, 2], mix[2:, 3] = 1, 1, y, 1
    sd = np.sqrt(np.vecdot(mix @ covariance, mix) + mix[:, 3] * means[2] * sigma**2)
    table = result.summary().loc[["mu", "tau", *result.labels("theta")]]
    return (abs(table["mean"] - mix @ means) / sd).max(), abs(table["sd"] / sd - 1).max()


@pytest.mark.slow
@pytest.mark.parametrize("centred", [True, False])
@pytest.mark.parametrize(
    "groups", [400, *(pytest.param(n, marks=pytest.mark.validation) for n in (2000, 10_000))]
)
def test_a_large_hierarchy(groups, centred):
    result = am.sample(hierarchy(groups, centred), "nuts", seed=1)
    assert result.converged
    assert max(worst_errors(result, measurements(groups))) < 0.1
    assert max(worst_errors(result, measurements(groups), sigma=1.2 * SIGMA)) > 0.1


@pytest.mark.parametrize(
    "groups",
    [
        400,
        pytest.param(1000, marks=pytest.mark.slow),
        pytest.param(10_000, marks=pytest.mark.validation),
    ],
)
def test_a_large_centred_hierarchy_with_the_default(groups):
    result = am.sample(hierarchy(groups, True), seed=1)
    assert result.converged
    assert max(worst_errors(result, measurements(groups))) < 0.1


def test_a_few_stiff_directions_are_learnt_and_sampled_rightly():
    size = 200
    stiff = np.linalg.qr(np.random.default_rng(0).normal(size=(size, 3)))[0].T
    term = am.LogLikelihood(
        lambda x, angle: -0.5 * np.sum((stiff @ x / 0.01) ** 2),
        x=am.Normal(0, 1, shape=size),
        angle=am.Circular(),
    )
    result = am.sample(am.Posterior(term), "nuts", draws=1000)
    assert result.stats["n_steps"].mean() < 25  # a diagonal would need hundreds
    assert (result["x"] @ stiff.T).std(axis=0) == pytest.approx(0.01, rel=0.08)
    assert result["x"].var(axis=0).sum() == pytest.approx(size - 3, rel=0.01)
    assert known.sigmas_off(result.draws["angle"] < 90, 0.25) < 4


def test_noise_is_not_taken_for_correlation():
    x = np.log(np.random.default_rng(0).exponential(size=(4, 100, 2000)))
    factor, _ = fit_low_rank(x, 1 - np.exp(x), np.zeros(2000))
    assert len(factor) == 1


@pytest.mark.filterwarnings("ignore::armillary.ArmillaryWarning")
def test_memory_is_not_quadratic_and_a_checkpoint_resumes(tmp_path):
    target, path = hierarchy(6000, True), tmp_path / "checkpoint"
    settings = {"warmup": 64, "draws": 8, "chains": 1, "prior_draws": 20, "max_depth": 4}
    whole = am.sample(target, "nuts", **settings)
    tracemalloc.start()
    am.sample(target, "nuts", checkpoint=path, max_seconds=1e-9, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2
    resumed = am.sample(target, "nuts", checkpoint=path, resume=True, **settings)
    np.testing.assert_array_equal(resumed["theta"], whole["theta"])


@pytest.mark.parametrize(
    "sampler",
    ["laplace", *(pytest.param(s, marks=pytest.mark.slow) for s in ("tempered", "pyblocxs"))],
)
def test_a_search_for_peaks_refuses_thousands(sampler):
    with pytest.raises(am.ArmillaryError, match=r"6,002 coordinates.*'nuts'"):
        am.sample(hierarchy(6000, True), sampler)
