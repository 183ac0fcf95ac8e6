"""A target's cost is counted from its formula, and from what its terms declare."""

import pickle

import numpy as np
import pytest

import armillary as am
from armillary_jit import CompiledTarget


def term(function=lambda x, a: -((a * x) ** 2), rows=10):
    return am.LogLikelihood(function, x=np.linspace(1, 2, rows), a=am.Uniform(1, 2))


def cost(*arguments):
    return am.Posterior(term(*arguments)).target().cost


def factorised(x, a):
    return -np.linalg.cholesky(np.exp(-a * abs(x[:, None] - x)) + np.eye(len(x)))[-1, -1]


def recurrence(x, a):
    return -am.scan(lambda state, row: (np.sin(a * state + row), state), 0.0, x)[0]


@pytest.mark.parametrize(
    ("function", "rows", "power"),
    [(lambda x, a: -((a * x) ** 2), 10_000, 1), (recurrence, 500, 1), (factorised, 200, 2.5)],
)
def test_it_grows_as_the_work_does(function, rows, power):
    assert np.log2(cost(function, 2 * rows) / cost(function, rows)) == pytest.approx(power, rel=0.1)


def test_a_transcendental_function_costs_more_than_a_product():
    assert cost(lambda x, a: np.arctan(a * x), 1000) > 5 * cost(lambda x, a: a * x, 1000)


@pytest.mark.parametrize(("backend", "own"), [("numpy", 1e-4), ("jit", 0)])
def test_declared_costs_are_added(backend, own):
    first, second = term(), am.LogLikelihood(lambda b: -b, b=am.Uniform(0, 1))
    first.cost, second.cost = 0.05, 2
    target = am.Posterior(first, second).target(backend)
    assert target.cost == pytest.approx(2.05 + own, abs=1e-6)
    assert pickle.loads(pickle.dumps(target)).cost == target.cost


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "slow", True, [1]])
def test_a_bad_cost_is_refused(bad):
    slow = term()
    slow.cost = bad
    with pytest.raises(am.ArmillaryError, match=r"LogLikelihood\.cost is .* seconds"):
        _ = am.Posterior(slow).target("numpy").cost


def test_subclasses_may_mean_something_else_by_the_name():
    class WithMethod(am.LogLikelihood):
        def cost(self, values):
            return 3.0

    class Counting(am.Target):
        def __init__(self, posterior):
            super().__init__(posterior)
            self.cost = []

    own = WithMethod(lambda a: -a, a=am.Uniform(0, 1))
    assert am.Target(am.Posterior(own)).cost == 1e-4
    assert Counting(am.Posterior(own)).cost == []
    own.cost = np.ones(3)
    with pytest.warns(am.ArmillaryWarning, match="ignored"):
        assert am.Target(am.Posterior(own)).cost == 1e-4


def test_a_kernel_that_looks_values_up_costs_the_same_for_any_table():
    @am.kernel(size=lambda x, table: 3 * len(x))
    def look_up(out, x, table):
        for k in range(len(out)):
            out[k] = x[0] * table[k]

    def cost(entries):
        table = np.ones(entries)
        term = am.LogLikelihood(
            lambda x: -np.sum(look_up(x, table) ** 2), x=am.Normal(0, 1, shape=2)
        )
        return CompiledTarget(am.Posterior(term), gradient=False).cost

    assert cost(100) == cost(1_000_000) < 1e-5
