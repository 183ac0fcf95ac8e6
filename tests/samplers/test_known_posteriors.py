"""One statistical test, over all samplers and the problems that each is meant for."""

import numpy as np
import pytest

import armillary as am
from armillary._plugins.registry import installed
from samplers import known

# tests/gpu puts the sampler that needs a device to the same test, in emulation too.
ALL = [name for name in installed().names("sampler") if name != "cuda-metropolis"]
TEMPERED = ["tempered", "affine", "evolution", "metropolis"]
validation = pytest.mark.validation
# The libraries run in Python, so CI asks less of them.
LIGHTER = {"dynesty": {"live_points": 400}, "ptemcee": {"chains": 1, "warmup": 400}}


def cases(problem, quick, others):
    marked = [(name, pytest.mark.slow if name in LIGHTER else ()) for name in quick]
    marked += [(name, validation) for name in others if name not in quick]
    return [
        pytest.param(problem, name, marks=m, id=f"{problem.__name__}-{name}") for name, m in marked
    ]


@pytest.mark.parametrize(
    ("problem", "sampler"),
    [
        *cases(
            known.smooth, [name for name in ALL if name not in ("dynesty-dynamic", "nautilus")], ALL
        ),
        *cases(known.unequal_modes, ["auto", "tempered", "laplace"], []),
        *cases(known.rosenbrock, ["auto", "tempered", "grid"], [*TEMPERED, "dynesty"]),
        *cases(known.griewank, ["auto", "tempered"], [*TEMPERED, "dynesty"]),
        *cases(known.cauchy, ["auto", "tempered"], [*TEMPERED, "dynesty"]),
    ],
)
def test_posterior_and_evidence(problem, sampler):
    settings = LIGHTER.get(sampler, {}) if problem is known.smooth else {}
    known.assert_matches(am.sample(problem().target, sampler, seed=1, **settings), problem())


def test_the_test_notices_a_likelihood_raised_to_a_power():
    result = am.sample(known.smooth(weight=1.3).target, seed=1)
    assert known.worst_quantile(result, known.smooth()) > 4


@pytest.mark.parametrize(
    ("problem", "sampler"),
    cases(
        known.sixteen_gaussians,
        ["auto", "tempered", "evolution", "grid", "laplace"],
        [s for s in ALL if s not in ("nuts", "pyblocxs")],
    ),
)
def test_sixteen_gaussians_have_their_weights(problem, sampler):
    result = am.sample(problem().target, sampler, seed=2)
    known.assert_matches(result, problem())
    for (x, y), share in zip(known.GRID, known.SHARES, strict=True):
        there = (abs(result.draws["x0"] - x) < 5) & (abs(result.draws["x1"] - y) < 5)
        assert known.sigmas_off(there, share) < 4


def test_nuts_on_separate_modes_is_flagged():
    with pytest.warns(am.ConvergenceWarning, match="R-hat"):
        assert not am.sample(
            known.sixteen_gaussians().target, "nuts", chains=8, draws=300
        ).converged


@pytest.mark.parametrize(
    "sampler",
    [
        pytest.param("tempered", marks=pytest.mark.slow),
        *(pytest.param(s, marks=validation) for s in TEMPERED[2:]),
    ],
)
def test_all_1563_maxima_of_the_egg_box_are_visited(sampler):
    # Some 20 separate visits to each maximum, so that chance leaves none out.
    result = am.sample(known.egg_box(), sampler, seed=3, ess=60_000)
    peaks = np.rint(np.column_stack([result[f"x{k}"] for k in range(5)]) / np.pi)
    found = np.unique(peaks, axis=0)
    assert len(found) == 1563
    assert (found.sum(axis=1) % 2 == 0).all()
    # They are all equally heavy, so a group's share of the draws is its share of the maxima.
    distance = np.abs(peaks).sum(axis=1).reshape(result.draws["x0"].shape)
    for steps in (2, 4, 6, 8):
        assert known.sigmas_off(distance == steps, np.mean(np.abs(found).sum(axis=1) == steps)) < 4
