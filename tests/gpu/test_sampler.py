"""Replica exchange on the device."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import armillary as am
from armillary_gpu import CudaTarget
from armillary_gpu._devices import host
from armillary_gpu._devices.device import Device
from gpu import models
from samplers import known

validation = pytest.mark.validation
SHORT = {"seed": 3, "chains": 3, "warmup": 64, "draws": 40}
unconverged = pytest.mark.filterwarnings("ignore::armillary.ConvergenceWarning")


def fit(posterior, device, precision="float64", lanes=None, **settings):
    target = CudaTarget(posterior, device=device, precision=precision, lanes=lanes)
    return am.sample(target, "cuda-metropolis", **settings)


@pytest.mark.parametrize(
    ("problem", "precision"),
    [
        (known.smooth, "float64"),
        pytest.param(known.sixteen_gaussians, "float32", marks=validation),
        *(
            pytest.param(problem, "float64", marks=validation)
            for problem in (known.sixteen_gaussians, known.rosenbrock, known.griewank, known.cauchy)
        ),
    ],
)
def test_posterior_and_evidence(problem, precision, device):
    result = fit(problem().posterior, device, precision, seed=1)
    print(known.worst_quantile(result, problem()), result.evidence, problem().log_evidence)
    assert result.evidence
    known.assert_matches(result, problem())


def test_the_test_notices_a_likelihood_raised_to_a_power(device):
    result = fit(known.smooth(weight=1.3).posterior, device, seed=1)
    assert known.worst_quantile(result, known.smooth()) > 4


@pytest.mark.parametrize(
    "sampler", ["cuda-metropolis", pytest.param("metropolis", marks=validation)]
)
def test_a_loose_angle_a_frozen_parameter_and_a_forbidden_region(sampler, device):
    def log_likelihood(angle, x, strength):
        return np.where(x > 0, strength * np.cos(angle - 2), np.nan)

    term = am.LogLikelihood(
        log_likelihood, angle=am.Circular(), x=am.Normal(0, 1), strength=am.Fixed(0.5)
    )
    angles = known.midpoints(0, 360, 3600)
    quantiles = {
        "angle": known.tabulated(angles, np.exp(0.5 * np.cos(np.radians(angles) - 2))),
        "x": stats.halfnorm.ppf(known.LEVELS),
    }
    problem = known.Problem(am.Posterior(term), quantiles, np.log(special.i0(0.5) / 2))
    with pytest.warns(am.ArmillaryWarning, match="NaN"):
        result = am.sample(
            CudaTarget(problem.posterior, device=device) if "cuda" in sampler else problem.target,
            sampler,
            seed=1,
        )
    known.assert_matches(result, problem)
    assert result.fixed == {"strength": 0.5}


@validation
@unconverged
def test_the_draws_are_those_of_the_cpu_sampler(device):
    problem = known.smooth()
    found = am.sample(problem.target, "cuda-metropolis", device=device, **SHORT)
    expected = am.sample(problem.target, "metropolis", **SHORT)
    for name in expected.free:
        assert_allclose(found.draws[name], expected.draws[name], atol=1e-6)
    for key in ("betas", "swap_rates", "round_trips", "evaluations"):
        assert_allclose(found.info[key], expected.info[key], rtol=1e-6)


@unconverged
@pytest.mark.parametrize("temperatures", [4, 5])
def test_lanes_and_the_order_of_threads_do_not_matter(temperatures, device, monkeypatch):
    def draws(lanes, **other):
        return fit(models.line(), device, lanes=lanes, temperatures=temperatures, **SHORT | other)[
            "slope"
        ]

    shared = draws(32)
    assert_allclose(draws(1), shared, atol=1e-7)
    assert not np.allclose(draws(1, seed=4), shared)
    monkeypatch.setattr(host, "backwards", True)
    assert_array_equal(draws(32), shared)


@unconverged
def test_a_resumed_run_gives_the_draws_of_an_unbroken_one(device, tmp_path):
    posterior, settings = models.line(10), SHORT | {"checkpoint": tmp_path / "checkpoint"}
    whole = fit(posterior, device, **SHORT)
    assert "ran out" in fit(posterior, device, max_seconds=1e-9, **settings).problems[0]
    with pytest.raises(am.ArmillaryError, match="differs in its sampler"):
        fit(posterior, device, "float32", resume=True, **settings)
    resumed = fit(posterior, device, resume=True, **settings)
    assert_array_equal(resumed["slope"], whole["slope"])
    assert resumed.evidence == whole.evidence
    resumed.save(tmp_path / "result.nc")
    assert am.Result.open(tmp_path / "result.nc").info["precision"] == "float64"


@unconverged
def test_the_draws_of_hot_rungs_stay_on_the_device(device, monkeypatch):
    shapes, download = [], Device.download
    monkeypatch.setattr(
        Device, "download", lambda *given: shapes.append((a := download(*given)).shape) or a
    )
    fit(models.line(10), device, temperatures=7, **SHORT | {"draws": 1000})
    # The ladders, once for many scans; rung 0; and one number for each other rung.
    ladders = [shape for shape in shapes if shape == (3, 7, 4)]
    assert 0 < len(ladders) < 100
    assert max(map(len, shapes)) == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"chains": 10**10}, "10,000,000,000 chains .* MB.*fewer chains"),
        ({"temperatures": 10**10}, "fewer chains or temperatures"),
        ({"chains": 0}, "whole number"),
        ({"temperatures": "many"}, "whole number"),
        ({"threads": 2}, "no setting"),
    ],
)
def test_bad_settings(settings, message, device):
    with pytest.raises(am.ArmillaryError, match=message):
        fit(models.line(10), device, **settings)


@validation
def test_a_simulated_xsringauss_is_recovered(device):
    posterior = models.small_xsringauss()
    result = fit(posterior, device, seed=1, chains=4, temperatures=12, ess=400, max_seconds=None)
    truth = models.XSRINGAUSS_TRUTH | {"x.pa": np.degrees(models.XSRINGAUSS_TRUTH["x.pa"])}
    pulls = {name: (result[name].mean() - x) / result[name].std() for name, x in truth.items()}
    print(result, pulls, sep="\n")
    assert result.converged
    assert len(result.free) == 9
    assert max(map(abs, pulls.values())) < 3
    prior = posterior.draw_prior(1000, seed=0)
    assert all(result[name].std() < 0.5 * prior[name].std() for name in truth if name != "x.pa")
