"""A move that is written here, and that no file of the engine knows of, runs in a Plan."""

from armillary_samplers._engine.drive import Driver, drive
from armillary_samplers._engine.plan import Plan
from armillary_samplers._moves.common import Z, metropolis, move, wrap
from armillary_samplers._moves.random import normal, uniform
from armillary_samplers._moves.site import LARGEST, Move, steer
from samplers import known


@move
def random_walk(at, count, own):
    site = at[0]
    state, proposal = site.state, site.proposal
    for _ in range(count):
        for k in range(len(site.periods)):
            proposal[Z + k] = state[Z + k] + site.scales[own] * normal(site.rng)
        wrap(proposal, site.periods)
        taken = metropolis(site.handle, uniform(site.rng), site.beta, state, proposal, 0.0)
        if site.adapting:
            steer(site.scales, site.trials, own, taken - 0.25, LARGEST)
    return count


def test_a_new_move_tunes_itself_and_finds_the_posterior(tmp_path, monkeypatch):
    # The cache's key for this file would not notice a change to the functions that it imports.
    monkeypatch.setenv("ARMILLARY_CACHE", str(tmp_path))
    # It starts with far too short a step.
    moves = {Move("walk", random_walk, first_scales=lambda widths: [1e-3]): 20}
    plan = Plan(
        sampler="walk", seed=1, cold=moves, hot=moves, groups=4, warmup=400, prior_draws=100
    )
    result = drive(Driver(known.smooth().target, plan), 60, None, None, None, None, False)
    known.assert_matches(result, known.smooth())
