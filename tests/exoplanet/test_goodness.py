"""Each term's goodness of fit, and heavy tails."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import armillary as am
import armillary_exoplanet as exo
from armillary.testing import check_gradient

NOTHING = am.Values({})
ORBIT = {"a": 2.0, "e": 0.4, "i": 1.0, "omega": 2.0, "Omega": 4.0, "tau": 0.3}
EPOCHS = np.linspace(58000, 58900, 12)
POSITIONS = pd.DataFrame({"epoch": EPOCHS, "raoff": 40.0, "decoff": -20.0, "cor": 0.6}).assign(
    raoff_err=2.0, decoff_err=3.0
)
VELOCITIES = pd.DataFrame({"epoch": EPOCHS, "rv": np.arange(12.0), "rv_err": 2.0})
SPOTS = exo.QuasiPeriodic(amplitude=9.0, decay=300.0, period=230.0, smoothness=0.5)


def system(**elements):
    planet = exo.Planet("b", **ORBIT | elements, mass=10, flux={"H": 0.5, "K": 0.4})
    return exo.System(mass=1, parallax=40, planets=[planet])


def velocities(star, **options):
    return exo.RadialVelocity(VELOCITIES, star, **{"offset": 0.0, "jitter": 1.5} | options)


@pytest.fixture
def terms(hgca_row, write_oifits, tmp_path):
    star, fringes = system(), write_oifits(tmp_path / "two.fits")
    images = [
        exo.Image(np.zeros((31, 31)), t, 10, band="H", contrast=0.1, fwhm=4) for t in EPOCHS[:4]
    ]
    return {
        "positions": exo.Astrometry(POSITIONS, star),
        "heavy positions": exo.Astrometry(POSITIONS, star, heavy_tails=2),
        "velocities": velocities(star),
        "heavy velocities": velocities(star, heavy_tails=2),
        "marginalised": velocities(star, offset=am.Normal(0, 1e3), marginalise=True),
        "activity": velocities(star, activity=SPOTS),
        "motion": exo.ProperMotionAnomaly(hgca_row, star),
        "given motion": exo.ProperMotionAnomaly(hgca_row, star, pmra=3, pmdec=4),
        "images": exo.Images(images, star),
        "phases": exo.ClosurePhases(fringes, star),
        "squares": exo.SquaredVisibilities(fringes, star),
    }


def test_simulated_data_have_a_chi_square_distribution(terms):
    for name, term in terms.items():
        rng = np.random.default_rng(0)
        found = [term.simulate(NOTHING, rng).goodness(NOTHING) for _ in range(100)]
        parts = [each.residuals if each.whitened is None else each.whitened for each in found]
        squares = np.array([np.sum(each**2) for each in parts])
        law = stats.chi2(found[0].count or parts[0].size)
        assert stats.kstest(squares, law.cdf).pvalue > 0.003, name
        assert stats.kstest(1.6 * squares, law.cdf).pvalue < 1e-4, name
        assert found[0].place(1)


def test_with_activity_a_row_is_judged_against_the_others():
    term = velocities(system(), activity=SPOTS)
    left = term._residual(NOTHING)
    covariance = term._activity_covariance(NOTHING) + 6.25 * np.eye(12)
    weights = np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
    sd = np.sqrt(covariance[0, 0] - weights @ covariance[0, 1:])
    assert term.goodness(NOTHING).residuals[0] == pytest.approx((left[0] - weights @ left[1:]) / sd)


def test_heavy_tails_are_students():
    star = system()
    seen = np.column_stack(star.offset(star.planets[0], NOTHING, EPOCHS))
    expected = stats.multivariate_t([40, -20], [[4, 3.6], [3.6, 9]], df=4).logpdf(seen)
    assert_allclose(exo.Astrometry(POSITIONS, star, heavy_tails=True).pointwise(NOTHING), expected)
    term = velocities(star, heavy_tails=2.5)
    expected = stats.t(2.5, scale=2.5).logpdf(term._residual(NOTHING))
    assert_allclose(term.pointwise(NOTHING), expected)
    assert term.log_likelihood(NOTHING) == pytest.approx(expected.sum())
    assert term.data.digest != velocities(star).data.digest


def test_heavy_tails_compile():
    star = system(a=am.Uniform(1, 3))
    posterior = am.Posterior(
        exo.Astrometry(POSITIONS, star, heavy_tails=True),
        velocities(star, jitter=am.Uniform(0, 9), heavy_tails=True),
    )
    check_gradient(posterior, {"b.a": 2.1, "rv.jitter": 3.0})


@pytest.mark.parametrize(
    "options",
    [
        *({"heavy_tails": bad} for bad in (0, -1, np.nan, np.inf, "4")),
        {"heavy_tails": True, "marginalise": True},
        {"heavy_tails": True, "activity": SPOTS},
    ],
)
def test_impossible_tails_are_refused(options):
    with pytest.raises(am.ArmillaryError, match="heavy_tails"):
        velocities(system(), **options)


def test_rows_are_named_by_their_file_and_line(tmp_path):
    first, second = tmp_path / "a.csv", tmp_path / "b.csv"
    first.write_text("# HARPS\nbjd-2450000,rv,rv_err\n8000,1,2\n8001,2,2\n")
    second.write_text("epoch,rv,rv_err\n58003,1,2\n\n58004,5,2\n")
    term = exo.RadialVelocity([first, second], system(), offset=0.0, jitter=0.0, heavy_tails=True)
    place = term.goodness(NOTHING).place
    assert (place(0), place(3)) == (f"line 3 of {first}", f"line 4 of {second}")
