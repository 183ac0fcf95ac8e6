"""The default sampler's climbs, comparisons of runs, funnels and bridges, each alone."""

import math

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary_samplers._auto.climber import Climber
from armillary_samplers._engine import agreement
from armillary_samplers._engine.workers import Threads
from armillary_samplers._evidence.bridge import _solve
from armillary_samplers._evidence.fits import Funnelled, Student
from armillary_samplers._moves.rescale import CENTRE, ROLE, SLOPE, TILT
from armillary_samplers._mpi import World
from armillary_samplers._tuning.funnels import find_funnels


@pytest.mark.parametrize("size", [12, 300])
def test_climbs_reach_the_top_of_a_quadratic(size):
    rng = np.random.default_rng(size)
    centre, widths = rng.normal(size=size), 10 ** rng.uniform(-3, 0, size)
    term = am.LogLikelihood(
        lambda x: -0.5 * np.sum(((x - centre) / widths) ** 2), x=am.Normal(0, 1, shape=size)
    )
    with Threads(2) as threads:
        climber = Climber(am.Posterior(term).target(), World(False), threads)
        ends = climber.climb(rng.normal(size=(4, size)), np.ones(size), 400)
    assert ends.finished.all()
    assert abs((ends.z - centre / (1 + widths**2)) / widths).max() < 0.3


def visits(rng, share, memory=5):
    """Two chains that stay for ``memory`` draws at a time."""
    return (rng.random((30, 2, 1000 // memory)) < share).repeat(memory, axis=2)


def test_runs_that_agree_are_seldom_said_not_to():
    rng = np.random.default_rng(0)
    for share in (0.002, 0.03, 0.5):
        pairs = ([visits(rng, share), visits(rng, share)] for _ in range(100))
        assert sum(agreement.on_modes(pair).shortfall > 1 for pair in pairs) <= 1


def test_a_mode_that_is_missing_or_wrongly_weighed_is_seen():
    rng = np.random.default_rng(0)
    assert agreement.on_modes([visits(rng, 0.05), visits(rng, 0)]).shortfall == agreement.GRAVE
    assert agreement.on_modes([visits(rng, 0.3), visits(rng, 0.5)]).shortfall == agreement.MILD


def test_evidences_are_compared_by_their_errors():
    assert agreement.on_evidence([(1.0, 0.1), (1.4, 0.1)]).shortfall < 1
    assert agreement.on_evidence([(1.0, 0.01), (1.4, 0.01)]).shortfall > 1
    assert agreement.on_evidence([(1.0, 0.1), None]) is None
    assert agreement.combined([(1.0, 0.01), (1.4, 0.01)]) == pytest.approx((1.2, 0.2))


def funnel_draws(count):
    """A location, a scale, four coordinates about that location, and one that stands apart."""
    x = np.random.default_rng(1).normal(size=(count, 7))
    z, width = x * [1, 2, 1, 1, 1, 1, 1], np.exp(0.7 * 2 * x[:, 1:2])
    z[:, 2:6] = 3 + x[:, :1] + width * x[:, 2:6]
    gradients = -x / [1, 2, 1, 1, 1, 1, 1]
    gradients[:, 2:6] /= width
    gradients[:, 0] -= gradients[:, 2:6].sum(axis=1)
    gradients[:, 1] += 0.7 * (x[:, 2:6] ** 2 - 1).sum(axis=1)
    return z, gradients, x


def test_a_funnel_is_found_with_its_slope_and_its_moving_centre():
    z, gradients, x = funnel_draws(2000)
    funnel = find_funnels(z, gradients, np.zeros(7))[0]
    assert funnel[ROLE].tolist() == [2, 1, 0, 0, 0, 0, 0]
    assert funnel[SLOPE] == pytest.approx([0, 0, 0.7, 0.7, 0.7, 0.7, 0], abs=0.05)
    assert funnel[[CENTRE, TILT], 2:6] == pytest.approx(np.repeat([[3], [1]], 4, axis=1), abs=0.05)
    assert not len(find_funnels(x, -x, np.zeros(7)))


def test_the_fitted_t_is_scipys():
    root = np.array([[2.0, 0, 0], [1, 0.5, 0], [-1, 0.2, 0.1]])
    true = stats.multivariate_t([1, 2, 3], root @ root.T, df=6, seed=0)
    fit = Student.fitted(z := true.rvs(20_000), root, np.zeros(3))
    same = stats.multivariate_t(fit.centre, root * fit.widths**2 @ root.T, df=fit.freedom)
    np.testing.assert_allclose(fit.log_density(z), same.logpdf(z))
    assert np.mean(true.logpdf(z) - fit.log_density(z)) < 0.02


def test_a_funnelled_fit_draws_from_its_own_density():
    z, gradients, x = funnel_draws(4000)
    fit = Funnelled.fitted(z, find_funnels(z, gradients, np.zeros(7))[0], np.zeros(7))

    def log_true(z):
        own = stats.norm(3 + z[:, :1], np.exp(0.7 * z[:, 1:2])).logpdf(z[:, 2:6]).sum(axis=1)
        return own + stats.norm(0, [1, 2, 1]).logpdf(z[:, [0, 1, 6]]).sum(axis=1)

    drawn = sum(fit.draw(len(x), np.random.default_rng(2)))
    at_posterior, at_fit = (log_true(each) - fit.log_density(each) for each in (z, drawn))
    log_evidence, error = _solve(at_posterior.reshape(2, -1), at_fit)
    assert abs(log_evidence) < 3 * error < 0.05


@pytest.mark.parametrize("apart", [0.5, 4.0])
def test_a_bridge_states_its_error_rightly(apart):
    """Between unit normals, with chains that repeat each draw."""
    rng, pulls = np.random.default_rng(0), []
    for _ in range(200):
        posterior, fit = rng.normal(apart, 1, (2, 200)).repeat(4, axis=1), rng.normal(size=1600)
        value, error = _solve(*(7 + apart * (x - apart / 2) for x in (posterior, fit)))
        pulls.append((value - 7) / error)
    assert abs(np.mean(pulls)) < 3.5 / math.sqrt(200)
    assert 0.8 < np.std(pulls) < 1.25
