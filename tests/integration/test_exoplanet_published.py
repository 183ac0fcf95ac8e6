"""Real systems and the paper's demonstrations, with the default sampler and no chosen start."""

import numpy as np
import pandas as pd
import pytest

import armillary as am
from armillary._cli.main import main
from armillary_exoplanet import (
    Astrometry,
    ClosurePhases,
    Image,
    Images,
    Planet,
    QuasiPeriodic,
    RadialVelocity,
    RVPlanet,
    SquaredVisibilities,
    System,
    predict_position,
    signal_to_noise,
)

pytestmark = pytest.mark.published


@pytest.fixture
def folder(shared_data):
    return shared_data / "exoplanet"


def command(out, *arguments):
    assert main([*map(str, arguments), "--out", str(out)]) == 0
    result = am.Result.open(out / "result.nc")
    assert result.converged
    return result


def median(result, name):
    return result.summary().q50[name]


def test_hd_91312(folder, tmp_path):
    files = folder / "hd91312/astrometry.csv", folder / "hd91312/rv.csv"
    hgca = "--hgca", folder / "hgca/HGCA-test-subset.fits", "--star", 756291174721509376
    star = "--mass", 1.61, 0.1, "--parallax", 29.145, 0.14
    result = command(tmp_path, "orbit", *files, *star, *hgca)
    assert 270 < median(result, "b.mass") < 400
    assert median(result, "b.a") == pytest.approx(9.7, abs=1)
    assert {"orbit.png", "rv.png", "proper_motion.png"} < {path.name for path in tmp_path.iterdir()}


def test_hd_4747(folder, tmp_path):
    files = folder / "orvara_format/HD4747_relAST.txt", folder / "orvara_format/HD4747_RV.dat"
    hgca = "--hgca", folder / "hgca/HGCA_vEDR3_5rows.fits", "--star", "HIP 3850"
    result = command(
        tmp_path, "orbit", *files, "--mass", 0.84, 0.04, "--parallax", 53.05, 0.03, *hgca
    )
    assert median(result, "b.mass") == pytest.approx(66, abs=4)
    assert median(result, "b.e") == pytest.approx(0.73, abs=0.01)
    # orvara's two angles are half a turn from ours.
    assert median(result, "b.omega") == pytest.approx(266.9 - 180, abs=1.5)
    assert median(result, "b.Omega") == pytest.approx(91.1 + 180, abs=3)


def test_hr_8799_b_and_c(folder, tmp_path):
    data = folder / "orbitize_format/HR8799_bc.csv"
    result = command(tmp_path, "orbit", data, "--mass", 1.52, 0.15, "--parallax", 24.2175, 0.0881)
    summary = result.summary()
    for name, a in {"b.a": 68.0, "c.a": 42.8}.items():
        assert summary["q2.5"][name] < a < summary["q97.5"][name]


def test_hr_8799_b_and_c_in_one_plane(folder):
    b = Planet("b", e=0, omega=0)
    c = Planet("c", e=0, omega=0, i=b["i"], Omega=b["Omega"])
    star = System(mass=am.Normal(1.52, 0.15), parallax=am.Normal(24.2175, 0.0881), planets=[b, c])
    result = am.sample(am.Posterior(Astrometry(folder / "orbitize_format/HR8799_bc.csv", star)))
    assert median(result, "b.a") == pytest.approx(68.0, abs=2 * 1.9)
    assert median(result, "c.a") == pytest.approx(42.8, abs=2 * 1.2)
    assert (result["b.i"] == result["c.i"]).all()


def test_hd_164922(folder, tmp_path):
    data = folder / "radvel_format/164922_fixed.txt"
    result = command(tmp_path, "rv", data, "--period", 1200, 75.7, "--mass", 0.874, 0.012)
    assert median(result, "b.period") == pytest.approx(1198.5, abs=4)
    assert median(result, "c.period") == pytest.approx(75.74, abs=0.06)
    assert median(result, "b.K") == pytest.approx(7.35, abs=0.25)
    assert signal_to_noise(result, "c.K") > 5


def test_k2_131_through_its_activity(folder):
    # Dai et al. (2017) find K = 6.55 +- 1.48 m/s. The priors are from their light curve.
    b = RVPlanet("b", period=0.3693038, tc=am.Normal(57582.4360, 0.0011), e=0, K=am.Uniform(0, 30))
    spots = QuasiPeriodic(
        amplitude=am.LogUniform(1, 100),
        decay=am.Normal(9.5 * 2**0.5, 1.4),
        period=am.Normal(9.64, 0.12),
        smoothness=am.Normal(0.32, 0.05),
    )
    data = folder / "radvel_format/k2-131.txt"
    term = RadialVelocity(data, System(planets=[b]), activity=spots, marginalise=True)
    assert median(am.sample(am.Posterior(term)), "b.K") == pytest.approx(6.55, abs=1.48)


# The planet is a needle in its prior, so the sampler may rightly say that its search was thin.
@pytest.mark.filterwarnings("ignore:The search was thin:armillary.ArmillaryWarning")
def test_the_planet_in_the_five_sample_images(folder):
    epochs = 50_000 + pd.read_csv(folder / "images/image-examples-1_epochs.csv").epoch_days
    file = folder / "images/image-examples-1.fits"
    images = [Image(file, epoch, 10.0, hdu=k) for k, epoch in enumerate(epochs)]
    b = Planet("b", a=am.LogUniform(1, 100), flux=am.Uniform(0, 10))
    star = System(mass=am.Normal(2.0, 0.1), parallax=45, planets=[b])
    posterior = am.Posterior(Images(images, star))
    result = am.sample(posterior)
    assert signal_to_noise(result, "b.flux") > 15
    peaks = [(61, -27), (61, -20), (53, 18), (-36, 38), (-38, 36)]
    for epoch, peak in zip(epochs, peaks, strict=True):
        place = predict_position(posterior, result, b, epoch, draws=300).median()
        assert (-place.raoff / 10, place.decoff / 10) == pytest.approx(peak, abs=1)


def test_ami_with_simulated_velocities(folder):
    """Section 6. The angles and the star's mass are those of the orbit through Table 3."""
    names = {"2023_1": 60096, "2023_2": 60171, "2024_1": 60462}
    ami = [am.load(folder / f"oifits/Sim_data_{k}_.oifits", epoch=t) for k, t in names.items()]
    # The paper ties flux to mass by a cooling model. This power law passes through its planet.
    mass = am.Uniform(0, 30)
    flux = am.Derived(lambda mass: 0.00036 * (mass / 5) ** 1.5, mass)
    b = Planet("b", a=am.LogUniform(0.5, 10), mass=mass, flux=flux)
    star = System(mass=am.Normal(1.5, 0.01), parallax=am.Normal(100, 0.1), planets=[b])
    dates = {"epoch": np.linspace(57754, 59945, 74), "rv": np.zeros(74), "rv_err": np.full(74, 25)}
    blank = am.Posterior(RadialVelocity(dates, star, offset=am.Normal(0, 100), jitter=0))
    truth = {"a": 2, "e": 0.1, "i": np.pi / 4, "omega": 2.361, "Omega": 1.138, "tau": 0.299}
    point = {f"b.{key}": x for key, x in (truth | {"mass": 5}).items()}
    point |= {"star.mass": 1.4906, "star.parallax": 100, "rv.offset": 0}
    (velocities,) = blank.simulate(point, seed=0).terms
    summary = am.sample(am.Posterior(velocities, ClosurePhases(ami, star))).summary()
    # At the true positions the files' own noise makes the planet 20 +- 16% too bright.
    for name, true, width in [("b.i", 45, 8), ("b.mass", 5, 0.8)]:
        assert abs(summary["mean"][name] - true) < 3 * summary.sd[name]
        assert summary.sd[name] < width


def test_ax_cir(folder):
    data = am.load(folder / "oifits/AXCir.oifits")
    b = Planet("b", a=am.LogUniform(1, 30), flux=am.Uniform(0, 0.05))
    star, diameter = System(mass=10, parallax=2, planets=[b]), am.Uniform(0.1, 2)
    terms = (kind(data, star, diameter=diameter) for kind in (ClosurePhases, SquaredVisibilities))
    posterior = am.Posterior(*terms)
    result = am.sample(posterior)
    place = predict_position(posterior, result, "b", data["epoch"].mean()).median()
    assert np.hypot(place.raoff - 6.25, place.decoff + 28.5) < 0.5
    # CANDID finds 0.8% with no smearing, and 1.04% with its own treatment of it.
    assert 0.008 < median(result, "b.flux") < 0.0104
    assert median(result, "star.diameter") == pytest.approx(0.80, abs=0.05)
