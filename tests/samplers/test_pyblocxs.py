"""What is particular to pyBLoCXS. The shared statistical test is in test_known_posteriors."""

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary import testing
from samplers import known

unconverged = pytest.mark.filterwarnings("ignore::armillary.ConvergenceWarning")


def plain(log_likelihood, **priors):
    return am.Posterior(am.LogLikelihood(log_likelihood, **priors)).target("numpy")


@pytest.mark.parametrize(
    "settings",
    [
        {"metropolis_share": 0},
        {"metropolis_share": 1},
        {"covariance": "diagonal", "scale": 10, "draws": 40_000},
    ],
    ids=["about-the-peak", "about-the-point", "diagonal"],
)
def test_each_rule_has_the_posterior(settings):
    assert testing.check_sampler("pyblocxs", seed=1, **settings).evidence is None


@unconverged
@pytest.mark.parametrize(("share", "scale"), [(0, 1), (0, 10), (1, 1), (1, 10)])
def test_steps_are_students_t_and_scale_reaches_only_the_walk(share, scale):
    """On a standard normal in two dimensions, the acceptance is an integral of known densities."""
    rng, student = np.random.default_rng(0), stats.multivariate_t([0, 0], df=2)
    now, steps = rng.normal(size=(200_000, 2)), student.rvs(200_000, random_state=rng)
    offered = now + scale**0.5 * steps if share else steps
    log_ratio = 0.5 * (now**2 - offered**2).sum(axis=1)
    log_ratio += 0 if share else student.logpdf(now) - student.logpdf(offered)
    target = plain(lambda x, y: 0 * x, x=am.Normal(0, 1), y=am.Normal(0, 1))
    settings = {"metropolis_share": share, "scale": scale, "start": {"x": 1, "y": 1}}
    result = am.sample(target, "pyblocxs", draws=2000, **settings)
    assert result.info["acceptance"] == pytest.approx(
        np.exp(log_ratio.clip(max=0)).mean(), abs=0.025
    )
    assert np.array_equal(np.diff(result.draws["x"]) != 0, result.stats["accepted"][:, 1:])


def test_a_free_angle_and_a_peak_against_a_wall():
    def log_likelihood(x, angle):
        return np.where(x > 0, -x, -np.inf) + x**2 / 2

    target = plain(log_likelihood, x=am.Normal(0, 1), angle=am.Circular())
    result = am.sample(target, "pyblocxs", scale=20)
    assert known.sigmas_off(result.draws["angle"] < 90, 0.25) < 4
    assert known.sigmas_off(result.draws["x"] > 1, np.exp(-1)) < 4


def test_a_peak_that_the_chains_never_reach_is_told():
    with pytest.warns(am.ConvergenceWarning, match="hardly reached other peaks"):
        assert not am.sample(known.unequal_modes().target, "pyblocxs").converged


@unconverged
def test_a_run_resumed_after_its_time_ran_out_has_the_same_draws(tmp_path):
    target, settings = known.smooth().target, {"seed": 3, "draws": 600}
    unbroken, saved = am.sample(target, "pyblocxs", **settings), {"checkpoint": tmp_path / "c"}
    short = am.sample(target, "pyblocxs", max_seconds=1e-9, **saved, **settings)
    assert "time budget" in short.problems[0]
    assert len(short["x"]) < len(unbroken["x"])
    resumed = am.sample(target, "pyblocxs", resume=True, **saved, **settings)
    assert np.array_equal(resumed["x"], unbroken["x"])
    assert not np.array_equal(am.sample(target, "pyblocxs", seed=4, draws=600)["x"], unbroken["x"])
    with pytest.raises(am.ArmillaryError, match="differs in its scale"):
        am.sample(target, "pyblocxs", resume=True, scale=2, **saved, **settings)


def test_the_models_own_exception_comes_out():
    def log_likelihood(x):
        if x > 30:
            raise ZeroDivisionError
        return -(x**2)

    with pytest.raises(ZeroDivisionError):
        am.sample(plain(log_likelihood, x=am.Flat()), "pyblocxs", start={"x": 1})


@pytest.mark.parametrize(
    "settings", [{"covariance": "dense"}, {"metropolis_share": 2}, {"scale": 0}, {"draws": 1.5}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(am.ArmillaryError, match=next(iter(settings))):
        am.sample(known.smooth().target, "pyblocxs", **settings)
