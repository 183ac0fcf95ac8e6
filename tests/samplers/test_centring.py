"""The fitted centring is exact for normal data, and sensible for other data."""

import json

import numpy as np
import pytest
from scipy.special import expit

import armillary as am
from armillary_samplers._tuning.centring import convert, fit_centring, has_hierarchy
from inference_problems import eight_schools

Y, SIGMA = np.array([3.0, -2.0, 0.5, 8.0]), np.array([0.01, 1.0, 30.0, 0.3])


def groups(log_likelihood, prior=am.Normal, **data):
    mu, tau = am.Normal(0, 5, name="mu"), am.HalfNormal(5, name="tau")
    theta = prior(mu, tau, shape=4)
    return am.Posterior(am.LogLikelihood(log_likelihood, theta=theta, **data)).target()


def normal(theta, y, sigma):
    return -0.5 * ((theta - y) / sigma) ** 2


def non_centred(plain):
    return plain.recentred(np.zeros((2, plain.size)))


def fitted(plain, point):
    centring, _ = fit_centring(plain, plain, plain.from_point(point), np.random.default_rng(0))
    return centring[:, plain.hierarchy_levels > 0]


@pytest.mark.parametrize("prior", [am.Normal, am.Cauchy])
@pytest.mark.parametrize("tau", [1e-40, 1e-9, 1.0, 1e3])
@pytest.mark.parametrize("count", [1, 5, 200])
def test_normal_data_are_found_from_anywhere(prior, tau, count):
    plain = groups(normal, prior, y=Y, sigma=SIGMA)
    rng = np.random.default_rng(0)
    w = rng.normal(size=(count, plain.size))
    w[:, plain.names.index("tau")] = np.log(tau)
    centring, evaluations = fit_centring(plain, non_centred(plain), w, rng)
    is_theta = plain.hierarchy_levels > 0
    np.testing.assert_allclose(centring[:, is_theta], [SIGMA**-2, Y * SIGMA**-2], rtol=1e-4)
    assert not centring[:, ~is_theta].any()
    assert evaluations < 50


@pytest.mark.parametrize("inner", [1e-6, 0.5, 20.0])
def test_an_upper_level_sees_the_lower_one_integrated_out(inner):
    upper = am.Normal(0, am.HalfNormal(5, name="outer"), shape=(2, 1), name="upper")
    theta = am.Normal(upper, am.HalfNormal(5, name="inner"), shape=(2, 2))
    y, sigma = Y.reshape(2, 2), SIGMA.reshape(2, 2)
    plain = am.Posterior(am.LogLikelihood(normal, theta=theta, y=y, sigma=sigma)).target()
    w = plain.from_point({"outer": 2.0, "inner": inner, "upper": 1.0, "theta": 1.0})
    centring, _ = fit_centring(plain, plain, w, np.random.default_rng(0))
    weights = 1 / (sigma**2 + inner**2)
    expected = weights.sum(axis=1), (weights * y).sum(axis=1)
    np.testing.assert_allclose(centring[:, plain.hierarchy_levels == 2], expected, rtol=1e-4)


def test_groups_with_no_rows_or_a_convex_term_stay_non_centred():
    plain = groups(lambda theta: np.cos(theta[0]) - theta[1] ** 2 + 2 * theta[2])
    found = fitted(plain, {"mu": 0.0, "tau": 0.5, "theta": np.pi})
    np.testing.assert_allclose(found, [[0, 2, 0, 0], [0, 0, 0, 0]], atol=1e-9)


def test_a_straight_tail_does_not_throw_the_peak_far_away():
    plain = groups(lambda theta: 5 * theta - 10 * np.logaddexp(0, theta))
    P, h = fitted(plain, {"mu": 0.0, "tau": 0.1, "theta": [0.0, -12, 12, 1]})
    z = np.array([0.0, -12, 12, 1])
    np.testing.assert_allclose(P, 10 * expit(z) * expit(-z), rtol=0.01)
    assert (abs(h - P * z) <= 3.001 * np.sqrt(P)).all()
    assert abs(h[0]) < 1e-9


def test_a_term_that_is_not_normal_leans_to_the_non_centred_form():
    plain = groups(lambda theta: -np.exp(theta))
    z = np.outer(np.linspace(-4, 0, 16), np.ones(4))
    P, h = fitted(plain, {"mu": 0.0, "tau": 1.0, "theta": z})
    assert ((P > 0) & (0.5 * np.exp(z).mean() > P)).all()
    assert (h < 0).all()


def test_conversions_keep_the_point_and_its_digits():
    plain = groups(normal, y=Y, sigma=SIGMA)
    rng = np.random.default_rng(0)
    first, second = (plain.recentred(rng.exponential(size=(2, plain.size))) for _ in range(2))
    w = rng.normal(size=(2, 3, plain.size))
    for other in (plain, second, first):
        there = convert(w, first, other)
        np.testing.assert_allclose(other.to_point(there)["theta"], first.to_point(w)["theta"])
        np.testing.assert_allclose(convert(there, other, first), w)
    for tau in (1e-150, 1e150):
        w[..., plain.names.index("tau")] = np.log(tau)
        np.testing.assert_allclose(convert(convert(w, first, second), second, first), w)


def test_only_a_hierarchy_with_a_gradient_counts():
    plain = groups(normal, y=Y, sigma=SIGMA)
    assert has_hierarchy(plain)
    assert not has_hierarchy(plain.posterior.target("numpy"))
    assert not has_hierarchy(groups(normal, lambda *_, shape: am.Flat(shape=4), y=Y, sigma=SIGMA))


def test_nuts_enters_the_neck_of_centred_eight_schools(shared_data):
    data = json.loads((shared_data / "inference" / "eight_schools.json").read_text())["data"]
    plain, rng = eight_schools(data, centred=True).target(), np.random.default_rng(0)
    centring, _ = fit_centring(plain, plain, plain.draw_prior(1, rng), rng)
    result = am.sample(plain.recentred(centring), "nuts", seed=1, draws=4000, target_accept=0.9)
    assert np.mean(result["tau"] < 1) == pytest.approx(0.200, abs=0.015)
    with pytest.warns(am.ArmillaryWarning, match="diverged"):
        control = am.sample(plain, "nuts", seed=1, draws=4000, target_accept=0.9)
    assert np.mean(control["tau"] < 1) < 0.17
