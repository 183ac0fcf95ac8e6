"""Parameters that are arrays: in priors, models, terms, the Posterior and the plain Target."""

import math
import tracemalloc

import astropy.units as u
import numpy as np
import pytest
from scipy import stats

import armillary as am

SDS = np.array([1.0, 2.0, 3.0])
LOWS, HIGHS = np.array([0, -np.inf, -np.inf, 1]), np.array([np.inf, 2, np.inf, 3])
CASES = [
    (am.Uniform(-1, 3, shape=(2, 3)), stats.uniform(-1, 4), (2, 3)),
    (am.Uniform([[0], [1]], 1 + SDS), stats.uniform([[0], [1]], [SDS + 1, SDS]), (2, 3)),
    (am.LogUniform(0.1, SDS), stats.loguniform(0.1, SDS), (3,)),
    (am.Normal(1, SDS, shape=(2, 3)), stats.norm(1, SDS), (2, 3)),
    (am.Normal(0, 1, lower=[-1, 50]), stats.truncnorm([-1, 50], np.inf), (2,)),
    (am.Normal(0, 1, lower=LOWS, upper=HIGHS), stats.truncnorm(LOWS, HIGHS), (4,)),
    (am.LogNormal(1, SDS), stats.lognorm(SDS, scale=math.e), (3,)),
    (am.Sine(shape=2), stats.anglit(math.pi / 2, 2), (2,)),
    (am.Circular(shape=3), stats.uniform(0, math.tau), (3,)),
    (am.Circular(SDS, shape=(2, 3)), stats.uniform(0, SDS), (2, 3)),
    (am.Distribution(stats.gamma(2.5), shape=(1, 2)), stats.gamma(2.5), (1, 2)),
]
each_case = pytest.mark.parametrize(
    ("prior", "reference", "shape"), CASES, ids=[repr(case[0]) for case in CASES]
)


def over(*models, priors=(), **parameters):
    inputs = {f"model{k}": each for k, each in enumerate(models)} | parameters
    return am.Posterior(am.LogLikelihood(lambda **_: 0.0, **inputs), priors=priors)


def from_the_prior(posterior, draws=500):
    target = am.Target(posterior)
    return target.result(target.draw_prior(2 * draws, seed=0).reshape(2, draws, -1))


@each_case
def test_density_cube_and_draws(prior, reference, shape):
    posterior = over(x=prior)
    assert prior.shape == posterior.shapes["x"] == shape
    levels = np.random.default_rng(0).random((5, math.prod(shape)))
    x = posterior.from_unit_cube(levels)["x"]
    np.testing.assert_allclose(reference.cdf(x), levels.reshape(5, *shape), rtol=1e-8)
    assert posterior.log_prior({"x": x[0]}) == pytest.approx(reference.logpdf(x[0]).sum())
    for drawn in posterior.draw_prior(200, 1)["x"], prior.draw(np.random.default_rng(1), 200):
        assert drawn.shape == (200, *shape)
        assert stats.kstest(reference.cdf(drawn).ravel(), "uniform").pvalue > 0.01
        assert stats.kstest(reference.cdf(drawn).ravel() ** 1.5, "uniform").pvalue < 0.01


@each_case
def test_coordinates_carry_their_jacobian(prior, reference, shape):
    target = am.Target(over(x=prior))
    z = target.draw_prior(6, seed=0).reshape(2, 3, -1)
    x = target.to_point(z)["x"]
    np.testing.assert_allclose(target.from_point({"x": x}), z, atol=1e-9)
    slopes = (target.to_point(z + 1e-4)["x"] - target.to_point(z - 1e-4)["x"]) / 2e-4
    expected = (reference.logpdf(x) + np.log(abs(slopes))).reshape(2, 3, -1).sum(axis=-1)
    np.testing.assert_allclose(target.evaluate(z)[0], expected, atol=1e-5)
    assert target.prior_formula(list(z[0, 0]))[1] == target.prior_formula(z[0, 0])[1]


def test_names_and_periods_of_coordinates():
    target = am.Target(over(a=am.Flat(), L=am.Flat(shape=(2, 2)), t=am.Circular(5, shape=2)))
    assert target.names == ("a", "L[0,0]", "L[0,1]", "L[1,0]", "L[1,1]", "t[0]", "t[1]")
    assert list(target.periods) == [0, 0, 0, 0, 0, 5, 5]
    assert target.to_point(np.arange(7.0))["L"].tolist() == [[1, 2], [3, 4]]
    z = target.from_point({"a": [7, 8], "L": 0, "t": [1, 2]})
    assert z.tolist() == [[7, 0, 0, 0, 0, 1, 2], [8, 0, 0, 0, 0, 1, 2]]


@pytest.mark.parametrize("draws", [2, 500])
@pytest.mark.parametrize(
    "function",
    [
        lambda a, x: a + x,
        lambda a, x: a + x * np.arange(4),
        lambda a, x: a * x[0],
        lambda a, x: x / x.sum(),
        lambda a, x: x[::-1],
        lambda a, x: np.cumsum(x),
        lambda a, x: np.sort(x),
        lambda a, x: np.outer(x, x),
        lambda a, x: np.ones((2, 4)) @ x,
        lambda a, x: a * np.arange(4),
        lambda a, x: [a, 2 * a],
        lambda a, x: math.sqrt(a),
    ],
)
def test_a_derived_array_is_right_at_every_draw(function, draws):
    derived = am.Derived(function, am.Uniform(1, 2), am.Normal(0, 1, shape=4))
    result = from_the_prior(over(d=derived), draws)
    expected = [function(a, x) for a, x in zip(result["a"], result["x"], strict=True)]
    assert result.draws["d"].shape == (2, draws, *derived.shape)
    np.testing.assert_allclose(result["d"], expected)


class Disc(am.Model):
    units = {"radius": "au", "angle": "rad"}  # noqa: RUF012
    limits = {"radius": (0, math.inf)}  # noqa: RUF012


def test_units_of_arrays():
    disc = Disc("d", radius=am.Uniform([1, 2] * u.pc, 3 * u.pc), angle=am.Fixed([90, 45] * u.deg))
    result = from_the_prior(over(disc, turn=am.Circular(shape=2)))
    np.testing.assert_allclose(result["d.radius"], result["d.radius_as_given"] * 206264.806247)
    np.testing.assert_allclose(result.fixed["d.angle"], [90, 45])
    assert result.periods == {"turn": 360}


def test_a_function_that_writes_into_an_array_harms_no_other():
    def clobbering(x, fixed):
        x *= 0
        fixed *= 0
        return 0.0

    shared = {"x": am.Flat(shape=2), "fixed": am.Fixed([1, 2])}
    reading = am.LogLikelihood(lambda x, fixed: x @ fixed, **shared)
    target = am.Target(am.Posterior(am.LogLikelihood(clobbering, **shared), reading))
    z = np.array([3.0, 4.0])
    assert target.evaluate(z)[1] == target.evaluate(z)[1] == 11


def test_a_constraint_holds_for_every_element():
    x = am.Uniform(0, 1, shape=3)
    posterior = over(x=x, priors=[am.Constraint(lambda x: x < [0.5, 0.5, 0.8], x)])
    assert (posterior.draw_prior(500, seed=0)["x"].max(axis=0) < [0.5, 0.5, 0.8]).all()
    assert posterior.log_prior({"x": [0.1, 0.1, 0.7]}) == pytest.approx(-np.log(0.2), abs=0.02)
    assert posterior.log_prior({"x": [0.1, 0.1, 0.9]}) == -np.inf


def test_the_elements_of_a_vector_may_be_ordered():
    x = am.Normal([0, 1], 1)
    posterior = over(x=x, priors=[am.Ordered(x)])
    gap = stats.truncnorm(-(0.5**0.5), np.inf, 1, 2**0.5)
    found = np.diff(posterior.draw_prior(2000, seed=0)["x"]).ravel()
    assert stats.kstest(found, gap.cdf).pvalue > 0.01
    assert stats.kstest(found, stats.halfnorm(0, 2**0.5).cdf).pvalue < 0.01
    expected = 2 * stats.norm.logpdf(0) - stats.norm.logcdf(0.5**0.5)
    assert posterior.log_prior({"x": [0, 1]}) == pytest.approx(expected)
    assert posterior.log_prior({"x": [1, 0]}) == -np.inf


def test_counting_a_constraint_on_a_long_array_takes_little_memory():
    x = am.Uniform(0, 1, shape=2000)
    posterior = over(x=x, priors=[am.Constraint(lambda x: x < 1 - 1e-4, x)])
    tracemalloc.start()
    found = am.Target(posterior).log_allowed_share
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(2000 * np.log1p(-1e-4), abs=0.015)
    assert peak < 2e8  # all the draws at once are 3.2e9 bytes


def test_an_image_with_an_error_for_each_column():
    image = np.random.default_rng(0).normal(size=(4, 3))
    sigma, level = am.LogUniform(0.5, 5, shape=3), am.Normal(0, 1, shape=(4, 1))
    posterior = am.Posterior(am.Gaussian(lambda x, level: level, 0, image, sigma, level=level))
    point = {"sigma": SDS, "level": np.arange(4.0)[:, None]}
    expected = stats.norm(point["level"], SDS).logpdf(image)
    assert posterior.log_likelihood(point) == pytest.approx(expected.sum())
    target = am.Target(posterior)
    result = target.result(np.tile(target.from_point(point), (2, 5, 1)))
    rows = posterior.with_pointwise(result).log_likelihood["term1"]
    np.testing.assert_allclose(rows, np.tile(expected.ravel(), (2, 5, 1)))
    assert posterior.simulate(point, seed=0).terms[0].data["y"].shape == (4, 3)


def test_reprs_are_short_and_tell_arrays_apart():
    means = np.arange(10_000.0)
    first, second = repr(am.Normal(means, 1)), repr(am.Normal(means + (means == 5000), 1))
    assert first != second
    assert first == repr(am.Normal(means.tolist(), 1))
    assert len(first) < 100
    assert repr(am.Uniform(0, [1, 2])) == "Uniform(lower=0, upper=[1, 2], shape=(2,))"
    assert repr(am.Normal(0, 1)) == "Normal(mean=0, sd=1, lower=-inf, upper=inf)"
    assert [repr(am.Flat()), repr(am.Circular(2))] == ["Flat()", "Circular(period=2)"]


def test_a_subclass_may_use_the_word_shape_for_itself():
    class Weibull(am.Prior):
        lower = 0.0

        def __init__(self, shape):
            super().__init__()
            self.shape = shape

        def log_density_inside(self, x):
            return np.log(self.shape) + (self.shape - 1) * np.log(x) - x**self.shape

        def quantile(self, u):
            return (-np.log1p(-u)) ** (1 / self.shape)

    posterior = over(x=am.Normal(0, Weibull(2), shape=2))
    assert am.Target(posterior).names == ("x[0]", "x[1]", "x_sd")
    expected = stats.weibull_min(2).logpdf(1.5) + stats.norm(0, 1.5).logpdf([0, 1]).sum()
    assert posterior.log_prior({"x": [0, 1], "x_sd": 1.5}) == pytest.approx(expected)
    assert from_the_prior(posterior)["x_sd"].shape == (1000,)


THREE = am.Normal(1, 1, shape=3)


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (lambda: am.Normal(0, 1, shape=0), "whole number above 0"),
        (lambda: am.Normal(0, 1, shape=2.5, name="x"), "x: shape is"),
        (lambda: am.Normal([0, 1], SDS), r"mean has shape \(2,\) and sd has shape \(3,\)"),
        (lambda: am.Normal(0, SDS, shape=2), r"broadcast to shape=\(2,\)"),
        (lambda: am.Normal(0, SDS, shape=()), "broadcast"),
        (lambda: am.Normal(0, [1, 0]), "sd must be positive"),
        (lambda: am.Normal([0, np.nan], 1), r"mean\[1\] is NaN"),
        (lambda: am.Normal(np.ma.masked_equal([0, 1], 1), 1), "NaN"),
        (lambda: am.Normal([], 1), "a number"),
        (lambda: am.Normal([1j], 1), "a number"),
        (lambda: am.Normal([THREE, THREE], 1), "with a Derived"),
        (lambda: over(x=THREE).log_prior({"x": [1, 2]}), r"x has shape \(3,\)"),
        (lambda: over(x=THREE).log_likelihood({"x": np.ones((2, 3))}), "one point"),
        (lambda: over(x=THREE).from_unit_cube([0.5]), "must be 3 long"),
        (lambda: from_the_prior(over(d=am.Derived(lambda x: x[x > 0], THREE))), "same shape"),
        (lambda: Disc("d", radius=am.Normal([9, 1], 1)), "must lie between"),
        (lambda: Disc("d", radius=am.Fixed([1, -1])), "reaches -1"),
        (lambda: Disc("d", radius=np.ones(2)), r"Fixed\(array\)"),
        (lambda: over(x=THREE, **{"x[0]": am.Flat()}), "array's element"),
        (lambda: am.Ordered(am.Normal(0, 1, shape=500)), "Sorted"),
        (lambda: am.Ordered(THREE, am.Uniform(0, 1)), "Sorted"),
        (lambda: am.Gaussian(np.sin, 0, np.ones((3, 2)), THREE), r"sigma has shape \(3,\)"),
        (lambda: am.Gaussian(np.sin, 0, [[1, 2], [np.nan, 1]], 1), r"y\[1, 0\] is nan"),
    ],
)
def test_mistakes(make, told):
    with pytest.raises(am.ArmillaryError, match=told):
        make()
