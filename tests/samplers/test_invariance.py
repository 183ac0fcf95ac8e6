"""Every move leaves its distribution unchanged. test_breaks shows that these tests can fail."""

import math

import numpy as np
import pytest

from armillary_samplers._moves.common import Z
from samplers import invariance
from samplers.invariance import BETAS, CASES, CHAINS, LIMIT, MOVES


@pytest.mark.parametrize("name", CASES)
def test_exact_draws_stay_exact(name):
    case = CASES[name]
    before, after = invariance.apply(case)
    assert invariance.sigmas_off(after, case.betas).max() < LIMIT
    # Standing still would pass too.
    moved = (before != after).any(axis=2).mean(axis=0)
    assert moved.min() > 0.5
    states = after.reshape(-1, after.shape[2])
    densities = np.transpose(invariance.target().evaluate(states[:, Z:]))
    np.testing.assert_allclose(states[:, :Z], densities, atol=1e-9)
    assert ((states[:, -1] >= 0) & (states[:, -1] <= math.tau)).all()


def test_every_move_has_a_case():
    assert {case.move for case in CASES.values()} >= set(MOVES)


def test_a_temperature_that_is_wrong_by_a_sixth_is_seen():
    right, wrong = (invariance.exact(beta, CHAINS, 1)[:, None] for beta in (1.0, 1.17))
    assert invariance.sigmas_off(right, BETAS[:1]) < LIMIT < invariance.sigmas_off(wrong, BETAS[:1])
