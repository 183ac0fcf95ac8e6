"""A recentred target is the same posterior in other coordinates, compiled or not."""

import pickle

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary_jit import FallbackWarning

Y = np.array([0.4, 1.3, 0.8])


def covariance(tau):
    return am.Derived(lambda tau: tau**2 * (0.5 + np.diag([0.5, 1.0, 2.0])), tau)


PRIORS = {
    "normal": lambda mu, tau: am.Normal(mu, tau, shape=3),
    "scalar": lambda mu, tau: am.Normal(mu, tau),
    "matrix": lambda mu, tau: am.Normal(mu, tau, shape=(2, 3)),
    "regression": lambda mu, tau: am.Normal(am.Derived(lambda mu: mu * Y, mu), tau),
    "nested": lambda mu, tau: am.Normal(am.Normal(mu, tau, shape=3), tau, shape=(2, 3)),
    "lower": lambda mu, tau: am.Normal(mu, tau, lower=0.2, shape=3),
    "upper": lambda mu, tau: am.Normal(mu, tau, upper=2, shape=3),
    "both": lambda mu, tau: am.Normal(mu, tau, lower=-0.5, upper=2, shape=3),
    "log-normal": lambda mu, tau: am.LogNormal(mu, tau, shape=3),
    "student": lambda mu, tau: am.StudentT(4, mu, tau, shape=3),
    "cauchy": lambda mu, tau: am.Cauchy(mu, tau, shape=3),
    "cauchy upper": lambda mu, tau: am.Cauchy(mu, tau, upper=2, shape=3),
    "half student": lambda mu, tau: am.StudentT(3, 0, tau, lower=0, shape=3),
    "horseshoe": lambda mu, tau: am.Normal(mu, am.HalfCauchy(tau, shape=3)),
    "half normal": lambda mu, tau: am.HalfNormal(tau, shape=3),
    "exponential": lambda mu, tau: am.Exponential(rate=tau, shape=3),
    "gamma": lambda mu, tau: am.Gamma(mu, scale=tau, shape=3),
    "vector": lambda mu, tau: am.MultivariateNormal(mu, covariance(tau)),
    "vectors": lambda mu, tau: am.MultivariateNormal(mu, covariance(tau), shape=(2, 3)),
}


def log_likelihood(theta):
    return -0.5 * np.sum((theta - Y) ** 2)


def posterior(prior, function=log_likelihood):
    mu, tau = am.Uniform(0.5, 1.5, name="mu"), am.LogNormal(0, 0.5, name="tau")
    return am.Posterior(am.LogLikelihood(function, theta=prior(mu, tau)))


def any_centring(target, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([rng.exponential(3, target.size), rng.normal(size=target.size)])


def differences(function, w, step=1e-6):
    steps = step * np.eye(len(w))
    return (function(w + steps) - function(w - steps)) / (2 * step)


@pytest.mark.parametrize("name", PRIORS)
def test_density_is_the_plain_one_times_the_jacobian(name):
    plain = posterior(PRIORS[name]).target("numpy")
    target = plain.recentred(any_centring(plain))
    w = np.random.default_rng(1).normal(size=(3, plain.size))
    z = plain.from_point(target.to_point(w))
    assert ((abs(z - w) > 1e-9) == (plain.hierarchy_levels > 0)).all()
    assert plain.hierarchy_levels.any()
    np.testing.assert_allclose(target.from_point(plain.to_point(z)), w, atol=1e-9)
    np.testing.assert_allclose(target.standard_form(w)[0], z, atol=1e-9)
    jacobians = [differences(lambda w: plain.from_point(target.to_point(w)), each) for each in w]
    log_prior, log_like = plain.evaluate(z)
    expected = log_prior + np.linalg.slogdet(jacobians)[1], log_like
    np.testing.assert_allclose(target.evaluate(w), expected, atol=1e-6)


@pytest.mark.parametrize("name", PRIORS)
def test_compiled_agrees_with_numpy_for_each_centring(name):
    model, sources = posterior(PRIORS[name]), set()
    target, plain = model.target("jit"), model.target("numpy")
    w = np.random.default_rng(1).normal(size=plain.size)
    for centring in (np.zeros((2, plain.size)), any_centring(plain)):
        target, expected = target.recentred(centring), plain.recentred(centring)
        np.testing.assert_allclose(target.evaluate(w), expected.evaluate(w), rtol=1e-11)
        slopes = differences(lambda w, of=expected: np.array(of.evaluate(w)), w)
        np.testing.assert_allclose(target.gradient(w), slopes, rtol=1e-6, atol=1e-6)
        sources.add(target.source(gradient=True))
    assert len(sources) == 1


def test_normal_data_leave_w_standard_and_the_hyperparameters_marginal():
    plain = posterior(PRIORS["normal"]).target()
    is_theta = plain.hierarchy_levels > 0
    centring = np.zeros((2, plain.size))
    centring[:, is_theta] = np.ones(3), Y
    target = plain.recentred(centring)
    w = np.random.default_rng(0).normal(size=(20, plain.size))
    point, names = target.to_point(w), list(plain.names)
    mu, tau = point["mu"][:, None], point["tau"][:, None]
    expected = (
        stats.norm.logpdf(w[:, is_theta]).sum(axis=1)
        + stats.norm.logpdf(Y, mu, np.hypot(tau, 1)).sum(axis=1)
        + stats.logistic.logpdf(w[:, names.index("mu")])
        + stats.norm.logpdf(w[:, names.index("tau")], 0, 0.5)
        + 1.5 * np.log(2 * np.pi)
    )
    np.testing.assert_allclose(np.add(*target.evaluate(w)), expected, rtol=1e-12)


@pytest.mark.parametrize("backend", ["numpy", "jit"])
@pytest.mark.parametrize(
    "name", ["normal", "log-normal", "lower", "both", "cauchy upper", "vector"]
)
def test_no_digits_are_lost_in_a_neck(name, backend):
    plain = posterior(PRIORS[name]).target(backend)
    target, tau = plain.recentred(any_centring(plain)), plain.names.index("tau")
    w = np.tile(np.random.default_rng(0).normal(size=plain.size), (2, 1))
    w[:, tau] = np.log([1e-20, 1e-150])
    log_prior = target.evaluate(w)[0] - stats.norm.logpdf(w[:, tau], 0, 0.5)
    assert log_prior[0] == pytest.approx(log_prior[1], abs=1e-8)
    if "cauchy" not in name:
        own = stats.norm.logpdf(w[0, plain.hierarchy_levels > 0]).sum()
        own += stats.logistic.logpdf(w[0, plain.names.index("mu")])
        assert log_prior[0] == pytest.approx(own, abs=1e-9)
    if backend == "jit" and name != "vector":  # whose covariance has the square of the scale
        slopes = target.gradient(w)[0]
        slopes[:, tau] += 4 * w[:, tau]
        np.testing.assert_allclose(slopes[0], slopes[1], atol=1e-8)


def test_a_huge_scale_leaves_the_data_in_charge():
    plain = posterior(PRIORS["normal"]).target()
    is_theta, tau = plain.hierarchy_levels > 0, plain.names.index("tau")
    target = plain.recentred(np.outer([1e12, 2e12], np.ones(plain.size)))
    w = np.ones(plain.size)
    w[tau] = np.log(1e150)
    np.testing.assert_allclose(target.to_point(w)["theta"], 2 + 1e-6, rtol=1e-15)
    np.testing.assert_allclose(target.from_point(target.to_point(w)), w, atol=1e-8)
    prior, likelihood = target.gradient(w)
    assert prior[tau] == pytest.approx(-4 * w[tau] - 3)
    np.testing.assert_allclose(likelihood[is_theta], 1e-6 * (Y - 2 - 1e-6))


def test_prior_draws_results_and_pickles_are_in_the_new_coordinates():
    plain = posterior(PRIORS["nested"]).target()
    w = plain.recentred(np.zeros((2, plain.size))).draw_prior(500, seed=0)
    assert stats.kstest(w[:, plain.hierarchy_levels > 0].ravel(), "norm").pvalue > 0.01
    assert stats.kstest(plain.draw_prior(500, seed=0)[:, 0], "norm").pvalue < 1e-6
    target = plain.recentred(any_centring(plain))
    result = target.result(target.draw_prior(10, seed=1)[None])
    assert not result.problems
    np.testing.assert_allclose(result["theta"], plain.posterior.draw_prior(10, 1)["theta"])
    copied = pickle.loads(pickle.dumps(target))
    assert type(copied) is type(plain)
    np.testing.assert_array_equal(copied.evaluate(w), target.evaluate(w))


def test_a_black_box_is_recentred_too():
    with pytest.warns(FallbackWarning):
        plain = posterior(PRIORS["normal"], lambda theta: -len(theta.tobytes()) * theta**2).target()
    centring, w = any_centring(plain), np.ones(plain.size)
    expected = plain.posterior.target("numpy").recentred(centring).evaluate(w)
    np.testing.assert_allclose(plain.recentred(centring).evaluate(w), expected)
    assert plain.evaluate(w) != expected


def test_a_point_that_is_left_to_python_is_in_the_new_coordinates():
    def halved(theta):
        x = abs(theta)
        while x > 8:
            x = x / 2
        return -x

    plain = posterior(PRIORS["scalar"], halved).target()
    centring, w = any_centring(plain), np.where(plain.hierarchy_levels, 1e100, 0.0)
    target, expected = (
        plain.recentred(centring),
        plain.posterior.target("numpy").recentred(centring),
    )
    assert target._deferred_share(w[None]) == 1
    np.testing.assert_allclose(target.evaluate(w), expected.evaluate(w))


class Tilted(am.Normal):
    def log_density_inside(self, x):
        return super().log_density_inside(x) + np.log1p(np.tanh(x - self.mean))


@pytest.mark.parametrize(
    "prior",
    [
        lambda mu, tau: Tilted(mu, tau, shape=3),
        lambda mu, tau: am.Normal(0, 1, shape=3),
        lambda mu, tau: am.Uniform(0, tau, shape=3),
        lambda mu, tau: am.Sorted(am.Normal(mu, tau, shape=3)),
        lambda mu, tau: am.Normal(mu, tau, lower=[0, -np.inf, 0]),
        lambda mu, tau: am.Cauchy(mu, tau, lower=0, upper=3),
    ],
)
def test_other_priors_are_left_alone(prior):
    plain = posterior(prior).target("numpy")
    w = np.ones(plain.size)
    assert not plain.hierarchy_levels.any()
    assert plain.recentred(np.full((2, plain.size), np.nan)).evaluate(w) == plain.evaluate(w)


def test_bad_centrings_and_unknown_backends_are_refused():
    class Own(am.Target):
        pass

    model = posterior(PRIORS["normal"])
    plain, zeros = model.target("numpy"), np.zeros((2, 5))
    for bad, words in [(zeros[0], "shape"), (zeros - 1, "negative"), (zeros + np.inf, "finite")]:
        with pytest.raises(am.ArmillaryError, match=words):
            plain.recentred(bad)
    assert not Own(model).hierarchy_levels.any()
    with pytest.raises(am.ArmillaryError, match="cannot be recentred"):
        Own(model).recentred(zeros)
