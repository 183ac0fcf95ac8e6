"""Likelihoods that were written with no thought of the compiler."""

import numpy as np
import pytest

import armillary as am
from armillary_jit import FallbackWarning
from jit.corpus import CASES

IN_PYTHON = {"chemical_evolution": "odeint adapts its steps"}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if name not in IN_PYTHON])
def test_it_compiles_with_numpys_values_and_their_gradient(name):
    posterior = CASES[name]()
    target, plain = posterior.target(), am.Target(posterior)
    z = plain.draw_prior(12, seed=1)
    found, expected = (np.fmax(each.evaluate(z), -np.inf) for each in (target, plain))
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8)

    # Along one direction at each point. A point may lie beside a step, so most must agree.
    z = z[np.isfinite(expected[1])]
    along = np.random.default_rng(0).normal(size=z.shape) * z.std(axis=0) * 1e-6
    differences = (plain.evaluate(z + along)[1] - plain.evaluate(z - along)[1]) / 2
    slopes = np.sum(target.gradient(z)[1] * along, axis=1)
    assert np.isclose(slopes, differences, rtol=1e-4, atol=0).mean() > 0.75


@pytest.mark.parametrize("name", IN_PYTHON)
def test_the_rest_say_why_they_do_not(name):
    with pytest.warns(FallbackWarning, match=IN_PYTHON[name]):
        assert CASES[name]().target().backend == "numpy"
