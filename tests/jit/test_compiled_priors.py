"""Every family of priors compiles, with NumPy's values and the gradient of finite differences."""

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary import testing

ENDS = np.array([0, -np.inf, 1])
COVARIANCE = np.array([[4, 1, -1], [1, 1, 0.2], [-1, 0.2, 2]])


def scaled(a, matrix):
    return am.Derived(lambda a: a * matrix, a)


# Each takes a number between 1 and 2, and three between 3 and 4. They are grouped, as each
# posterior takes a while to compile.
GROUPS = {
    "core": lambda a, b: [
        am.Uniform(a, b),
        am.LogUniform(a, b, shape=(2, 3)),
        am.LogNormal(b, a),
        am.Sine(a, 3, shape=2),
        am.Circular(b),
        am.Circular(shape=2),
        am.Distribution(stats.rayleigh(), shape=(2, 2)),
    ],
    "normal": lambda a, b: [
        am.Normal(a, b),
        am.Normal(a, b, lower=0),
        am.Normal(b, 1, upper=a),
        am.Normal(0, a, lower=a, upper=b),
        am.Normal(a, b, lower=ENDS, upper=[np.inf, np.inf, 5]),
    ],
    "positive": lambda a, b: [
        am.HalfNormal(a),
        am.HalfCauchy(b),
        am.Exponential(scale=a),
        am.Gamma(a, rate=b),
        am.Beta(a, b),
    ],
    "heavy tails": lambda a, b: [
        am.Cauchy(a, b, lower=ENDS),
        am.Cauchy(0, a, lower=a, upper=b),
        am.StudentT(b, a, 2),
        am.StudentT(b, 0, a, lower=0),
        am.StudentT(3, a, b, lower=ENDS, upper=5),
    ],
    "truncated t of unknown degrees": lambda a, b: [am.StudentT(b, a, 1, lower=0)],
    "multivariate normal": lambda a, b: [
        am.MultivariateNormal(b, COVARIANCE),
        am.MultivariateNormal(a, scaled(a, COVARIANCE), shape=(2, 3)),
        am.MultivariateNormal(0, cholesky=scaled(a, np.tri(3))),
        am.MultivariateNormal(b, [COVARIANCE, np.eye(3)]),
    ],
    "stacked covariances": lambda a, b: [am.MultivariateNormal(0, am.LKJ(2, b))],
    "correlations": lambda a, b: [am.LKJ(4, a), am.MultivariateNormal(b, am.LKJ(3, 2))],
    "fractions and order": lambda a, b: [
        am.Dirichlet(b, shape=(2, 3)),
        am.Dirichlet(a, shape=2),
        am.Sorted(am.Normal(a, 2, shape=3)),
        am.Sorted(am.Normal(0, 2, upper=a, shape=(2, 2))),
    ],
}


def over(priors):
    def log_likelihood(**values):
        return sum(np.sum(np.arctan(x + 0.3)) for x in values.values())

    return am.Posterior(am.LogLikelihood(log_likelihood, **priors))


@pytest.mark.parametrize("make", GROUPS.values(), ids=GROUPS)
def test_gradient(make):
    a, b = am.Uniform(1, 2, name="a"), am.Uniform(3, 4, shape=3, name="b")
    testing.check_gradient(over({f"x{k}": each for k, each in enumerate(make(a, b))}))


def test_impossible_hyperparameters_have_no_density_when_compiled():
    r, sd = am.Flat(name="r"), am.Flat(name="sd")
    covariance = am.Derived(lambda r: np.eye(2) + r * (1 - np.eye(2)), r)
    own = {"r": r, "sd": sd, "b": am.Flat(lower=0, upper=sd)}
    posterior = over(
        own | {"x": am.Normal(0, sd, shape=2), "y": am.MultivariateNormal(0, covariance)}
    )
    target = posterior.target("jit")
    assert (target.backend, target.has_gradient) == ("jit", True)
    z = np.ones((3, target.size))
    z[:, :2] = [[0.5, 1], [1.5, 1], [0.5, -1]]
    np.testing.assert_allclose(target.evaluate(z), am.Target(posterior).evaluate(z))
    assert list(target.evaluate(z)[0] == -np.inf) == [False, True, True]


def test_a_joint_prior_and_a_constraint_of_ones_own_compile():
    class Closer(am.JointPrior):
        def log_factor(self, x, y):
            if x > y:
                return np.log(1.5)
            return np.log(0.5)

        def couple(self, u):
            return u

    x, y, many = am.Normal(0, 1), am.Normal(0, 1), am.Normal(0, 1, shape=3)
    term = am.LogLikelihood(lambda x, y, many: x * y * many, x=x, y=y, many=many)
    priors = [Closer(x, y), am.Constraint(lambda many: many > -1, many), am.Ordered(many)]
    testing.check_gradient(am.Posterior(term, priors=priors))
