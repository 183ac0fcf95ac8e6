"""Long checks of the samplers on astrometry."""

import json

import numpy as np
import pytest

import armillary as am
from armillary_exoplanet import Astrometry, Planet, System
from armillary_exoplanet._coordinates.phase import PositionAngleCoordinates
from armillary_samplers import calibrate
from samplers import known

pytestmark = pytest.mark.validation


@pytest.fixture(scope="module")
def gj504(shared_data):
    """The target, and its evidence from a long run of the default sampler."""
    mass, parallax = am.Normal(1.22, 0.08, lower=0), am.Normal(56.95, 0.26)
    star = System(mass=mass, parallax=parallax, planets=[Planet("b")])
    data = shared_data / "exoplanet/orbitize_format/GJ504.csv"
    target = am.Posterior(Astrometry(data, star)).target()
    return target, am.sample(target, seed=9, evidence_error=0.04).evidence


@pytest.mark.parametrize(
    "sampler",
    [
        "auto",
        "tempered",
        "nuts",
        "affine",
        "evolution",
        "metropolis",
        "ptemcee",
        "dynesty",
        "dynesty-dynamic",
    ],
)
@pytest.mark.filterwarnings("ignore:.*diverged:armillary.ArmillaryWarning")
def test_all_samplers_agree_on_gj_504_b(sampler, gj504, shared_data):
    target, (evidence, error) = gj504
    result = am.sample(target, sampler, seed=1)
    reference = json.loads((shared_data / "exoplanet/reference/gj504b_posterior.json").read_text())
    keys = {"b.a": "a_au", "b.e": "e", "b.i": "i_deg"}
    quantiles = {name: reference["importance_sampling"][key]["q"] for name, key in keys.items()}
    worst = known.worst_quantile(result, known.Problem(target.posterior, quantiles, evidence))
    print(f"{worst:.1f} sigma, ln Z {result.evidence} for {evidence:.2f} +- {error:.2f}", end=" ")
    print(f"in {result.provenance['seconds']:.0f} s")
    assert result.converged
    assert worst < 4
    if sampler != "nuts":
        assert abs(result.evidence[0] - evidence) < 3.5 * np.hypot(error, result.evidence[1])


def three_epochs(coordinates, error):
    rows = {"epoch": [58000.0, 58400.0, 59000.0], "raoff": [500.0] * 3, "decoff": [500.0] * 3}
    rows |= {"raoff_err": [error] * 3, "decoff_err": [error] * 3}
    planet = Planet("b", a=am.LogUniform(5, 50), coordinates=coordinates)
    star = System(mass=am.Normal(1, 0.1, lower=0), parallax=am.Normal(50, 1), planets=[planet])
    return am.Posterior(Astrometry(rows, star))


def test_the_astrometry_model_is_calibrated():
    calibration = calibrate(three_epochs("state", 40.0), 200, draws=300, warmup=200)
    print(calibration)
    assert calibration.passed


@pytest.mark.parametrize("has_jacobian", [True, False])
def test_calibration_needs_the_position_angle_jacobian(has_jacobian, monkeypatch):
    with_jacobian = PositionAngleCoordinates.to_parameters

    def without_jacobian(self, z, values):
        return with_jacobian(self, z, values)[0], -np.log(2 * np.pi)

    if not has_jacobian:
        monkeypatch.setattr(PositionAngleCoordinates, "to_parameters", without_jacobian)
    settings = {"sampler": "metropolis", "chains": 8, "warmup": 100, "draws": 100}
    calibration = calibrate(three_epochs("theta", 150.0), 200, **settings)
    print(calibration)
    assert calibration.passed == has_jacobian
