"""Every move leaves its distribution unchanged. test_breaks shows that these tests can fail."""

import math

import pytest

from samplers import invariance
from samplers.invariance import BETAS, CASES, CHAINS, LIMIT, MOVES


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.slow) if n == "nuts_low_rank" else n for n in CASES]
)
def test_exact_draws_stay_exact(name):
    case = CASES[name]
    before, after = invariance.apply(case)
    assert invariance.sigmas_off(after, case.betas).max() < LIMIT
    # Standing still would pass too.
    moved = (before != after).any(axis=2).mean(axis=0)
    assert moved.min() > 0.5
    assert invariance.have_their_densities(after)
    assert ((after[..., -1] >= 0) & (after[..., -1] <= math.tau)).all()


def test_every_move_has_a_case():
    assert {case.move for case in CASES.values()} >= set(MOVES)


def test_a_temperature_that_is_wrong_by_a_sixth_is_seen():
    right, wrong = (invariance.exact(beta, CHAINS, 1)[:, None] for beta in (1.0, 1.17))
    assert invariance.sigmas_off(right, BETAS[:1]) < LIMIT < invariance.sigmas_off(wrong, BETAS[:1])
