"""Each check of armillary.testing passes a sound component, and fails a broken one."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special

import armillary as am
from armillary import testing

POINT = {"level": 1.0, "sd": 0.5}


class Scatter(am.Likelihood):
    """Normal errors, with a switch for each mistake."""

    def __init__(self, y, model=None, **faults):
        self.model = model or am.Model("", level=am.Normal(0, 3), sd=am.LogUniform(0.1, 2))
        super().__init__(self.model)
        self.y, self.faults = y, faults

    def pointwise(self, values):
        own = values[self.model]
        scale = self.faults.get("scale", own.sd) * np.sqrt(2 * np.pi)
        return -0.5 * ((self.y - own.level) / own.sd) ** 2 - np.log(scale)

    def simulate(self, values, rng):
        own = values[self.model]
        mean, sd = own.level + self.faults.get("bias", 0), own.sd * self.faults.get("noise", 1)
        return type(self)(rng.normal(mean, sd, len(self.y)), self.model, **self.faults)


class Correlated(Scatter):
    pointwise = am.Likelihood.pointwise

    def log_likelihood(self, values):
        return Scatter.pointwise(self, values).sum()


def test_gradient():
    testing.check_gradient(am.Posterior(Scatter(np.arange(3.0))))


def test_a_model_that_does_not_compile_fails_with_the_reason():
    term = am.LogLikelihood(lambda x: -float(f"{x:.17g}"), x=am.Normal(0, 1))
    with pytest.raises(AssertionError, match="cannot be compiled"):
        testing.check_gradient(am.Posterior(term))


@pytest.mark.parametrize(
    ("value", "slope", "message"), [(1e-8, 0, "in NumPy"), (0, 1e-4, "Along x, the gradients")]
)
def test_a_backend_that_is_slightly_wrong_fails(value, slope, message):
    class ByHand(am.Target):
        backend, has_gradient = "by-hand", True

        def evaluate(self, z):
            return np.add(super().evaluate(z), value)

        def gradient(self, z):
            return -z, np.cos(z) * (1 + slope)

    posterior = am.Posterior(am.LogLikelihood(lambda x: np.sin(x), x=am.Normal(0, 1)))
    with testing.isolated_registry():
        am.register("backend", "by-hand", ByHand)
        with pytest.raises(AssertionError, match=message):
            testing.check_gradient(posterior, {"x": 0.3}, backend="by-hand")
        value = slope = 0
        testing.check_gradient(posterior, {"x": 0.3}, backend="by-hand")


def test_normalisation():
    grid = np.linspace(-5, 7, 1201)
    cdf = testing.check_normalisation(Scatter, grid, POINT)
    assert cdf == pytest.approx(special.ndtr((grid - 1) / 0.5), abs=1e-7)
    with pytest.raises(AssertionError, match=r"integrates to 0\.5,"):
        testing.check_normalisation(lambda y: Scatter(y, scale=1), grid, POINT)


def test_normalisation_of_counts():
    def poisson(log_factorial):
        return lambda n: am.LogLikelihood(lambda: n * np.log(0.7) - 0.7 - log_factorial(n + 1))

    testing.check_normalisation(poisson(special.gammaln), np.arange(60), discrete=True)
    with pytest.raises(AssertionError, match="integrates to"):
        testing.check_normalisation(poisson(np.log), np.arange(60), discrete=True)


@pytest.mark.parametrize("term", [Scatter, Correlated])
@pytest.mark.parametrize("seed", range(3))
def test_simulation(term, seed):
    testing.check_simulation(am.Posterior(term(np.zeros(3))), POINT, seed=seed)


@pytest.mark.parametrize("term", [Scatter, Correlated])
@pytest.mark.parametrize("fault", [{"bias": 0.15}, {"noise": 1.3}, {"noise": 0.7}, {"scale": 0.5}])
def test_a_simulation_that_is_not_the_density_fails(term, fault):
    with pytest.raises(AssertionError, match="By its own density"):
        testing.check_simulation(am.Posterior(term(np.zeros(3), **fault)), POINT)


def test_a_simulation_with_nothing_to_vary_does_not_pass():
    with pytest.raises(am.ArmillaryError, match="needs a free parameter"):
        testing.check_simulation(am.Posterior(Scatter([0], am.Model("", **POINT))), {})


def test_a_gradient_that_is_wrong_in_one_of_many_elements_fails():
    class ByHand(am.Target):
        backend, has_gradient = "by-hand", True

        def gradient(self, z):
            return -z, np.cos(z) + error * (np.arange(1000) == 1)  # which is not tried singly

    posterior = am.Posterior(am.LogLikelihood(lambda x: np.sin(x), x=am.Normal(0, 1, shape=1000)))
    with testing.isolated_registry():
        am.register("backend", "by-hand", ByHand)
        error = 0.01
        with pytest.raises(AssertionError, match="Along a mixture"):
            testing.check_gradient(posterior, backend="by-hand")
        error = 0
        testing.check_gradient(posterior, backend="by-hand")


def test_simulation_with_a_hierarchy_of_arrays():
    level = am.Normal(am.Normal(0, 1, name="mu"), 1, shape=3)
    model, point = am.Model("", level=level, sd=0.5), {"level": [0, 1, 2], "mu": 0}
    testing.check_simulation(am.Posterior(Scatter(np.zeros(3), model)), point)
    cancelling = Scatter(np.zeros(3), model, bias=np.array([0.2, 0, -0.2]))
    with pytest.raises(AssertionError, match=r"are biased.*through level"):
        testing.check_simulation(am.Posterior(cancelling), point)


def test_known_quantiles_of_an_array():
    prior = am.Normal([0, 5], 1)
    posterior = am.Posterior(am.LogLikelihood(lambda x: 0.0, x=prior))
    target = am.Target(posterior)
    result = target.result(target.draw_prior(2000, seed=0)[None])
    quantiles = special.ndtri(testing.KnownPosterior.LEVELS)[:, None] + [0, 5]
    testing.KnownPosterior(posterior, {"x": quantiles}, 0).check(result)
    with pytest.raises(AssertionError, match="quantile is off"):
        testing.KnownPosterior(posterior, {"x": quantiles * [1, 1.05]}, 0).check(result)


def exact(target, *, seed, widen=1.0, evidence=None, draws=4000):
    """Direct draws from the default posterior."""
    rng = np.random.default_rng(seed)
    x = rng.normal(4 / 4.25, widen / 4.25**0.5, (2, draws))
    point = {"x": x, "y": rng.normal(2 * x, 0.3), "angle": rng.vonmises(0.2, 6, x.shape)}
    return target.result(target.from_point(point), evidence=evidence)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"widen": 1.15}, "quantile is off"),
        ({"evidence": (-1.0, 0.05)}, "ln evidence"),
        ({"draws": 50}, "not converged"),
    ],
)
def test_sampler(fault, message):
    assert testing.check_sampler(exact, evidence=(-1.24, 0.01)).converged
    with pytest.raises(AssertionError, match=message):
        testing.check_sampler(exact, **fault)


def test_draws_that_never_reach_a_quantile_fail():
    result = testing.check_sampler(exact)
    known = testing.KnownPosterior(None, {"x": [90, 91, 92, 93, 94]}, 0.0)
    with pytest.raises(AssertionError, match="quantile is off"):
        known.check(result)


class Pairs(am.Loader):
    def recognises(self, source):
        return source.find(am.Column("left")) is not None

    def load(self, source):
        return source.read(am.Column("left"), am.Column("right"))


class ByHand(Pairs):
    def load(self, source):
        names, numbers = (line.split(",") for line in source.path.read_text("utf-8").split())
        return am.Data({name: [float(x)] for name, x in zip(names, numbers, strict=True)})


@pytest.mark.parametrize(
    ("broken", "message"), [(ByHand, "byte-order mark"), (am.component("loader", "table"), "taken")]
)
def test_loader(tmp_path, broken, message):
    (path := tmp_path / "pairs.csv").write_text("left,right\n1.5,2\n")
    with testing.isolated_registry():
        am.register("loader", "pairs", Pairs)
        assert testing.check_loader("pairs", path)["left"] == [1.5]
        am.register("loader", "pairs", broken)
        with pytest.raises(AssertionError, match=message):
            testing.check_loader("pairs", path)


def test_an_isolated_registry_holds_only_what_it_is_given():
    hooks = SimpleNamespace(armillary_models=am.hookimpl(lambda: [am.Component("own", Scatter)]))
    with testing.isolated_registry("armillary-jit", hooks):
        am.register("sampler", "exact", exact)
        assert am.component("model", "own") is Scatter
        assert am.component("backend", "jit")
        with pytest.raises(am.ArmillaryError, match=r"Installed samplers: exact\."):
            am.component("sampler", "nuts")
    assert am.component("sampler", "nuts")
    with pytest.raises(am.ArmillaryError, match="no sampler named 'exact'"):
        am.component("sampler", "exact")


def test_an_isolated_registry_refuses_a_missing_or_broken_plugin():
    with pytest.raises(am.ArmillaryError, match="armillary-jti is not installed"):
        testing.isolated_registry("armillary-jti").__enter__()
    with pytest.warns(am.ArmillaryWarning), pytest.raises(AssertionError, match="decorated"):
        testing.isolated_registry(SimpleNamespace(armillary_models=list)).__enter__()
