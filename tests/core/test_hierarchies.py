"""Priors whose arguments are parameters."""

import math

import astropy.units as u
import numpy as np
import pytest
from scipy import integrate, stats

import armillary as am


def over(priors=(), **parameters):
    return am.Posterior(am.LogLikelihood(lambda **_: 0.0, **parameters), priors=priors)


def cut(mean, sd, lower=-np.inf, upper=np.inf):
    return stats.truncnorm((lower - mean) / sd, (upper - mean) / sd, mean, sd)


ENDS = np.array([0, -np.inf, 1])
# Each has a ~ Uniform(0.5, 1), and b ~ Uniform(2, 3) of shape (3,).
CASES = {
    "normal": (am.Normal, stats.norm),
    "cut below": (lambda a, b: am.Normal(a, b, lower=0), lambda a, b: cut(a, b, 0)),
    "cut above": (lambda a, b: am.Normal(b, 1, upper=a), lambda a, b: cut(b, 1, upper=a)),
    "cut twice": (lambda a, b: am.Normal(0, a, lower=a, upper=b), lambda a, b: cut(0, a, a, b)),
    "cut here and there": (
        lambda a, b: am.Normal(a, b, lower=ENDS),
        lambda a, b: cut(a, b, ENDS),
    ),
    "uniform": (am.Uniform, lambda a, b: stats.uniform(a, b - a)),
    "log-uniform": (am.LogUniform, stats.loguniform),
    "log-normal": (am.LogNormal, lambda a, b: stats.lognorm(b, scale=np.exp(a))),
    "derived": (
        lambda a, b: am.Normal(am.Derived(lambda a, b: a * np.cumsum(b), a, b), am.Fixed(2)),
        lambda a, b: stats.norm(a * np.cumsum(b, axis=-1), 2),
    ),
    "circular": (
        lambda a, b: am.Circular(am.Derived(np.add, a, b)),
        lambda a, b: stats.uniform(0, a + b),
    ),
}
each_case = pytest.mark.parametrize(("make", "reference"), CASES.values(), ids=CASES)


def hierarchy(make):
    a, b = am.Uniform(0.5, 1, name="a"), am.Uniform(2, 3, shape=3, name="b")
    return over(x=make(a, b))


@each_case
def test_density_and_draws_given_the_hyperparameters(make, reference):
    posterior = hierarchy(make)
    drawn = posterior.draw_prior(400, seed=1)
    given = reference(drawn["a"][:, None], drawn["b"])
    levels = given.cdf(drawn["x"]).ravel()
    assert stats.kstest(levels, "uniform").pvalue > 0.01
    assert stats.kstest(levels**1.3, "uniform").pvalue < 0.01
    found = [posterior.log_prior({name: x[k] for name, x in drawn.items()}) for k in range(5)]
    np.testing.assert_allclose(found, given.logpdf(drawn["x"])[:5].sum(axis=1) + math.log(2))


@each_case
def test_coordinates_carry_the_whole_jacobian(make, reference):
    posterior = hierarchy(make)
    target = am.Target(posterior)
    z = target.draw_prior(3, seed=0)  # as many points as elements, to catch a mixed-up axis
    np.testing.assert_allclose(target.from_point(target.to_point(z)), z)
    for row in z:
        steps = 1e-6 * np.eye(7)
        ahead, behind = (
            np.column_stack([*target.to_point(row + s).values()]) for s in (steps, -steps)
        )
        log_jacobian = np.linalg.slogdet((ahead - behind) / 2e-6)[1]
        expected = posterior.log_prior(target.to_point(row)) + log_jacobian
        assert target.evaluate(row)[0] == pytest.approx(expected, abs=1e-6)


def test_a_sine_between_parameters_is_normalised():
    posterior = over(x=am.Sine(am.Uniform(0, 1, name="a"), 2))
    density = integrate.quad(lambda x: np.exp(posterior.log_prior({"x": x, "a": 0.4})), 0.4, 2)
    assert density[0] == pytest.approx(1)


def test_hyperparameters_are_found_named_and_reported():
    scale = am.Derived(np.exp, am.Normal(0, 1, name="log_scale"), name="scale")
    theta = am.Normal(am.Normal(0, 5), scale, lower=am.Fixed(-99, name="floor"), shape=2)
    target = am.Target(over(theta=theta))
    assert target.names == ("theta[0]", "theta[1]", "theta_mean", "log_scale")
    result = target.result(target.draw_prior(10, seed=0)[None])
    np.testing.assert_allclose(result["scale"], np.exp(result["log_scale"]))
    assert result.fixed == {"floor": -99}


def test_a_step_without_a_name_stays_out_of_results():
    scale = am.Derived(lambda log_scale: np.exp(log_scale), am.Normal(0, 1))
    assert list(over(x=am.Normal(am.Fixed(0), scale)).parameters) == ["x", "log_scale"]


def test_a_flat_prior_between_parameters_is_not_normalised():
    a = am.Flat(lower=0, upper=1, name="a")
    posterior = over(b=am.Flat(lower=0, upper=am.Derived(lambda a: 1 - a, a)))
    assert posterior.log_prior({"a": 0.7, "b": 0.2}) == 0
    assert posterior.log_prior({"a": 0.7, "b": 0.4}) == -np.inf
    axis = np.linspace(-16, 16, 41)
    z = np.stack(np.meshgrid(axis, axis), axis=-1)
    area = np.exp(am.Target(posterior).evaluate(z)[0]).sum() * 0.8**2
    assert area == pytest.approx(0.5, abs=1e-5)


def test_impossible_hyperparameters_have_no_density():
    posterior = over(x=am.Normal(0, am.Flat(name="sd"), shape=2))
    for sd in (0, -1):
        assert posterior.log_prior({"x": [0, 1], "sd": sd}) == -np.inf
        assert am.Target(posterior).evaluate([0, 1, sd]) == (-np.inf, -np.inf)


def test_rare_impossible_draws_are_left_out():
    drawn = over(x=am.Normal(0, am.Normal(3.6, 1, name="sd"))).draw_prior(100_000, seed=0)
    assert drawn["sd"].min() > 0
    assert np.isfinite(drawn["x"]).all()


@pytest.mark.parametrize("rule", [am.Ordered, lambda a, b: am.Constraint(np.less, a, b)])
def test_bounds_that_are_kept_in_order(rule):
    low, high = am.Uniform(0, 1, name="low"), am.Uniform(0, 1, name="high")
    posterior = over([rule(low, high)], x=am.Uniform(low, high))
    drawn = posterior.draw_prior(500, seed=0)
    assert ((drawn["low"] < drawn["x"]) & (drawn["x"] < drawn["high"])).all()
    found = posterior.log_prior({"x": 0.5, "low": 0.25, "high": 0.75})
    assert found == pytest.approx(math.log(4), abs=0.01)


def test_a_prior_alone_is_drawn_with_its_hyperparameters():
    prior, marginal = am.Normal(am.Normal(1, 3), 4), stats.norm(1, 5)
    drawn = prior.draw(np.random.default_rng(0), 2000)
    assert stats.kstest(drawn, marginal.cdf).pvalue > 0.01
    assert stats.kstest(drawn, stats.norm(1, 4).cdf).pvalue < 0.01
    np.testing.assert_allclose(marginal.cdf(prior.quantile([0.1, 0.5])), [0.1, 0.5], atol=0.02)


def test_a_chain_longer_than_pythons_stack():
    step = am.Normal(0, 1, name="x0")
    for k in range(1, 1500):
        step = am.Normal(step, 1, name=f"x{k}")
    posterior = over(x=step)
    point = {name: float(name[1:]) for name in posterior.free}
    assert posterior.log_prior(point) == pytest.approx(1500 * stats.norm.logpdf(1) + 0.5)


def test_a_prior_takes_the_unit_of_its_hyperparameters():
    prior = am.Normal(am.Normal(2 * u.kpc, 1 * u.kpc), 300 * u.pc)
    assert (prior.unit, prior.sd) == (u.kpc, pytest.approx(0.3))
    angle = am.Normal(am.Uniform(0, 90, unit="deg"), 2, unit="deg")
    assert (angle.unit, angle.sd) == ("rad", pytest.approx(math.radians(2)))


def test_a_hyperparameter_has_the_unit_that_its_model_gives_it():
    class Disc(am.Model):
        units = {"radius": "au"}  # noqa: RUF012

    prior = am.Normal(Disc("d", radius=am.Uniform(1, 2))["radius"], 1 * u.pc)
    assert (prior.unit, prior.sd) == ("au", pytest.approx(206264.806247))


def test_arithmetic_on_a_parameter_points_to_derived():
    with pytest.raises(TypeError, match="in a Derived"):
        1 - am.Flat()


def test_provenance_tells_hierarchies_apart():
    def described(function, top=1):
        bound = am.Derived(function, am.Uniform(0, top))
        return str(am.Target(over(x=am.Uniform(-1, bound))).describe())

    assert described(lambda a: 1 - a) == described(lambda a: 1 - a) != described(lambda a: 2 - a)
    assert described(lambda a: 1 - a) != described(lambda a: 1 - a, 0.5)


class Positive(am.Model):
    limits = {"x": (0, math.inf)}  # noqa: RUF012


WIDE = am.Normal(0, 1, name="wide")


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (
            lambda: over(x=am.Normal(0, WIDE)),
            r"on x.*sd=wide.* in [45]\d\.\d%.*sd must be positive",
        ),
        (lambda: over(x=am.Uniform(WIDE, 2)), "lower must be below upper"),
        (lambda: over(x=am.Normal(am.Derived(np.log, WIDE), 1)), "mean must be finite"),
        (lambda: am.Normal(WIDE, -1), "sd must be positive"),
        (lambda: am.Normal(0, am.Fixed(-1)), "sd must be positive"),
        (lambda: am.Normal(am.Flat(shape=2), 1, shape=3), r"mean has shape \(2,\)"),
        (lambda: am.Normal(WIDE, 1).log_density(0), "no density of its own"),
        (lambda: over(x=am.Normal(am.Flat(), 1)).draw_prior(1, 0), "on x_mean is improper"),
        (lambda: am.Ordered(am.Normal(WIDE, 1), am.Normal(WIDE, 1)), "constant arguments"),
        (lambda: am.Normal(am.Circular(), 2), "sd has no unit"),
        (lambda: am.Normal(WIDE, 2, unit="deg"), "parameter in no unit"),
        (lambda: am.Normal(am.Flat(unit="pc"), 2, unit="au"), "parameter in pc"),
        (lambda: am.Normal(WIDE, 2 * u.pc), "parameter in no unit"),
        (lambda: am.Gamma(2, rate=am.Flat(unit="1/deg"), unit="deg"), "in radians"),
        (lambda: Positive("m", x=am.Normal(WIDE, 1)), "must lie between"),
        (
            lambda: over(x=am.Normal(am.Derived(lambda m: m.x, am.Model("m", x=WIDE)), 1)),
            "no likelihood term uses",
        ),
    ],
)
def test_mistakes(make, told):
    with pytest.raises(am.ArmillaryError, match=told):
        make()
