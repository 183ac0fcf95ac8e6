"""The suite's answers and its judge, tested with no sampler.

Rejection from a SciPy proposal, by the density that the samplers see, gives independent draws and
an evidence that owe nothing to the formulas for the answers.
"""

import dataclasses
import functools
import math

import numpy as np
import pytest

from samplers.suite import PROBLEMS, judge

COUNT = 20_000
WITH_MODES = [name for name in PROBLEMS if any(w in name for w in ("mode", "twin", "islands"))]
WITH_NECK = [name for name in PROBLEMS if any(w in name for w in ("funnel", "hierarchy", "spike"))]


def log_prior(name, posterior, points):
    if "hierarchy" in name:
        each = ({key: column[k] for key, column in points.items()} for k in range(COUNT))
        return np.array(list(map(posterior.log_prior, each)))
    parts = (prior.log_density(points[key]) for key, prior in posterior.free.items())
    return sum(part.reshape(COUNT, -1).sum(axis=1) for part in parts)


@functools.cache
def solved(name):
    """The problem, its target, independent draws, and ln Z with its error."""
    problem, rng = PROBLEMS[name](), np.random.default_rng(0)
    target = problem.posterior.target()
    x = problem.proposal.draw(COUNT, rng)
    log_weights = log_prior(name, problem.posterior, problem.by_name(x))
    allowed = np.isfinite(log_weights)
    log_weights[allowed] += target.evaluate(target.from_point(problem.by_name(x[allowed])))[1]
    log_weights -= problem.proposal.log_density(x)
    weights = np.exp(log_weights - log_weights.max())
    log_evidence = log_weights.max() + math.log(weights.mean())
    error = weights.std() / weights.mean() / math.sqrt(COUNT)
    return problem, target, x[rng.random(COUNT) < weights], (log_evidence, error)


def result_of(name, x, evidence=None):
    problem, target, *_ = solved(name)
    return target.result(target.from_point(problem.by_name(x[:2000]))[None], evidence=evidence)


@pytest.mark.parametrize("name", PROBLEMS)
def test_answers_match_independent_draws(name):
    problem, _, x, (log_evidence, error) = solved(name)
    assert problem.size == int(name.rpartition("_")[2])
    assert len(x) > 4000
    for event in problem.events:
        assert abs(event.errors_off(x, ess=len(x))) < 4, event.name
    # The second term is for the grids and for the tails that a box cuts off.
    assert abs(log_evidence - problem.log_evidence) < 4 * error + 1e-4
    assert judge(problem, result_of(name, x, (log_evidence, error))).right


@pytest.mark.parametrize("name", PROBLEMS)
def test_gradient_is_compiled_and_finite(name):
    problem, target, x, _ = solved(name)
    assert target.has_gradient
    assert np.isfinite(target.gradient(target.from_point(problem.by_name(x[:50])))).all()


@pytest.mark.parametrize("name", WITH_MODES + WITH_NECK)
def test_draws_without_a_mode_or_the_neck_are_wrong(name):
    problem, _, x, _ = solved(name)
    parts = [event for event in problem.events if event.name.startswith(("mode", "neck", "spike"))]
    assert parts
    for event in parts[:1] if name in WITH_NECK else parts:
        assert not judge(problem, result_of(name, x[~event.holds(x)])).right, event.name


@pytest.mark.parametrize("name", PROBLEMS)
def test_draws_from_too_cold_a_posterior_are_wrong(name):
    problem, target, x, _ = solved(name)
    log_likelihood = target.evaluate(target.from_point(problem.by_name(x)))[1]
    likeliest = x[log_likelihood >= np.quantile(log_likelihood, 0.7)]
    assert not judge(problem, result_of(name, likeliest)).right


@pytest.mark.parametrize("name", WITH_MODES)
def test_stated_basin_is_the_smallest_modes_share_of_the_prior(name):
    problem = PROBLEMS[name]()
    x = problem.rows(problem.posterior.draw_prior(50_000, seed=0))
    shares = [event.holds(x).mean() for event in problem.events if event.name.startswith("mode")]
    assert problem.basin == pytest.approx(min(shares), rel=0.25)


@pytest.mark.parametrize(
    ("miss", "error", "right"),
    [
        (0.09, 0.001, True),
        (-0.39, 0.1, True),
        (0.11, 0.02, False),
        (-0.41, 0.1, False),
        (0.11, 0.0, False),
        (1.0, math.nan, False),
        (math.nan, 0.1, False),
    ],
)
def test_evidence_is_wrong_only_past_both_limits(miss, error, right):
    problem, _, x, _ = solved("far_modes_2")
    found = judge(problem, result_of("far_modes_2", x, (problem.log_evidence + miss, error)))
    assert found.right == right
    assert ("ln Z" in found.reason) != right


@pytest.mark.parametrize(("count", "right"), [(305, False), (306, True), (694, True), (695, False)])
def test_share_is_wrong_past_its_limit(count, right):
    """A share of 0.25 may be off by 4.5 sqrt(0.25 * 0.75 / 400), which is 194.9 draws in 2,000."""
    problem, _, x, _ = solved("far_modes_2")
    mode = problem.events[0]
    mixed = np.vstack([x[mode.holds(x)][:count], x[~mode.holds(x)]])
    found = judge(dataclasses.replace(problem, events=[mode]), result_of("far_modes_2", mixed))
    assert found.right == right
    assert found.reason.startswith("mode 0")
