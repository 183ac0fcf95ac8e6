"""Detection statistics, predictions and plots, on draws whose distribution is known."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import armillary as am
import armillary_exoplanet as exo
from armillary.testing import check_gradient

ORBIT = {"a": 4.0, "e": 0.4, "i": 1.0, "omega": 2.0, "Omega": 4.0, "tau": 0.3}


def result_of(posterior, draws):
    target = posterior.target("numpy")
    return target.result(target.from_point(draws).reshape(4, -1, target.size))


def flux_fit(snr, lower=0.0, seed=0):
    priors = {"flux": am.Uniform(lower, 20), "a": am.Uniform(1, 2)}
    posterior, rng = (
        am.Posterior(am.LogLikelihood(lambda flux, a: 0, **priors)),
        np.random.default_rng(seed),
    )
    exact = stats.truncnorm(lower - snr, 20 - snr, loc=snr)
    draws = {"flux": exact.rvs(8000, random_state=rng), "a": rng.uniform(1, 2, 8000)}
    return posterior, result_of(posterior, draws), exact


def test_signal_to_noise_and_upper_limit():
    _, result, exact = flux_fit(1.0)
    assert exo.signal_to_noise(result, "flux") == pytest.approx(
        exact.mean() / exact.std(), abs=0.05
    )
    assert exo.upper_limit(result, "flux") == pytest.approx(exact.ppf(0.977), abs=0.08)
    with pytest.raises(am.ArmillaryError, match="between 0 and 1"):
        exo.upper_limit(result, "flux", 95)


def test_upper_limits_follow_the_other_parameter():
    posterior, _, _ = flux_fit(0)
    a, share = np.random.default_rng(0).random((2, 8000))
    result = result_of(posterior, {"a": 1 + a, "flux": share * np.where(a < 0.5, 10, 2)})
    limits = exo.upper_limits(result, "flux", "a", [1, 1.5, 1.999, 2], probability=0.9)
    assert_allclose(limits.limit, [9, 1.8, np.nan], rtol=0.02)
    assert exo.upper_limits(result, "flux", "a", 8).draws.tolist() == [1000] * 8


@pytest.mark.parametrize(("snr", "lower"), [(-1, 0), (0, 0), (1, 0), (2.5, 0), (1, -20)])
def test_savage_dickey_matches_the_closed_form(snr, lower):
    misses = []
    for seed in range(12):
        posterior, result, exact = flux_fit(snr, lower, seed)
        found = exo.savage_dickey(posterior, result, "flux")
        misses.append((found.log + np.log(20 - lower) + exact.logpdf(0)) / found.error)
        assert not found.is_lower_bound
    assert abs(np.mean(misses)) < 1
    assert 0.5 < np.std(misses) < 1.6


@pytest.mark.parametrize("snr", [4, 7, 15])
def test_savage_dickey_only_bounds_a_strong_detection(snr):
    posterior, result, exact = flux_fit(snr)
    found = exo.savage_dickey(posterior, result, "flux")
    assert found.is_lower_bound
    assert 2 < found.log < -np.log(20) - exact.logpdf(0)
    with pytest.raises(am.ArmillaryError, match="density at 0"):
        exo.savage_dickey(posterior, result, "a")


def test_a_prediction_takes_any_date_and_holds_across_north(table1):
    b = exo.Planet("b", a=1, e=0, i=0, omega=0, Omega=am.Normal(0, 0.01), tau=0)
    posterior = am.Posterior(exo.Astrometry(table1, exo.System(mass=1, parallax=50, planets=[b])))
    result = result_of(posterior, posterior.draw_prior(400, seed=0))
    places = [
        exo.predict_position(posterior, result, "b", x)
        for x in (58849, 2458849.5, "2020-01-01", 2019.99863107)
    ]
    for place in places:
        assert_allclose(place, places[0], atol=1e-4)
    assert (places[0].decoff.mean(), places[0].pa.std()) == pytest.approx((50, 0.573), rel=0.1)
    later = exo.predict_position(posterior, result, b, 58849 + 365.2569 / 4).mean()
    assert (later.raoff, later.pa) == pytest.approx((50, 90), abs=0.1)
    with pytest.raises(am.ArmillaryError, match="no planet 'z', only b"):
        exo.predict_position(posterior, result, "z", 58849)


@pytest.fixture(scope="module")
def everything(hgca_row, write_oifits, tmp_path_factory):
    """Two planets that pull on each other's positions, under every kind of data at once."""
    flux = {"H": am.Uniform(0, 0.2), "K": 0.1}
    b = exo.Planet("b", **ORBIT | {"a": am.Uniform(3, 5)}, mass=am.Uniform(0, 90), flux=flux)
    c = exo.Planet("c", **ORBIT | {"a": 1.0, "e": 0, "i": am.Sine()}, mass=am.Uniform(0, 90))
    star = exo.System(mass=1.1, parallax=am.Normal(40, 1), planets=[b, c])
    camera = exo.Instrument("cam", north_angle=am.Normal(0, 0.01), scale=am.Normal(1, 0.01))
    epoch = np.linspace(57000, 59000, 12)
    positions = pd.DataFrame(
        {"epoch": epoch, "ra": 99.0, "dec": 99.0, "ra_err": 3.0, "dec_err": 3.0}
    )
    velocities = pd.DataFrame(
        {"epoch": epoch, "object": [0, 0, 0, 1] * 3, "rv": 0.0, "rv_err": 0.05}
    )
    velocities["instrument"] = ["_$\\bad{$", "B"] * 6
    images = [
        exo.Image(np.ones((61, 61)), t, 10, band="H", contrast=0.02, fwhm=4) for t in epoch[::4]
    ]
    fringes = am.load(write_oifits(tmp_path_factory.mktemp("all") / "fringes.fits"))
    posterior = am.Posterior(
        exo.Astrometry(positions, star, instruments=[camera]),
        exo.RadialVelocity(velocities, star, marginalise=True, jitter=5),
        exo.ProperMotionAnomaly(hgca_row, star),
        exo.Images(images, star, instruments=[camera]),
        exo.ClosurePhases(fringes, star, diameter=5),
        exo.SquaredVisibilities(fringes, star, smearing=False),
    )
    truth = {name: prior.quantile(0.4) for name, prior in posterior.free.items()}
    return posterior.simulate(truth, seed=0), truth


@pytest.mark.slow
def test_every_term_compiles_together(everything):
    check_gradient(*everything)


@pytest.mark.slow
def test_plots_put_the_data_on_the_true_curves(everything):
    posterior, truth = everything
    rng = np.random.default_rng(0)
    result = result_of(posterior, {k: x * rng.normal(1, 1e-5, 400) for k, x in truth.items()})
    plots = exo.plot_orbits, exo.plot_velocities, exo.plot_proper_motion, exo.plot_physical
    figures = [plot(posterior, result, orbits=3) for plot in plots]
    for figure in [*figures, exo.plot_detection(result, "b.flux_H", "b.a", bins=3)]:
        figure.savefig(io.BytesIO())
    # Separation, position angle, the star's velocity, its two folds, and the planet's velocity.
    for axes in [*figures[0].axes[1:], *(figures[1].axes[k] for k in (0, 2, 3, 4))]:
        curve = (
            next(each for each in axes.collections if len(each.get_paths()[0]) > 50)
            .get_paths()[0]
            .vertices
        )
        for points, _, (bars,) in axes.containers:
            errors = np.ptp(bars.get_segments(), axis=1)[:, 1] / 2
            assert (
                abs(points.get_ydata() - np.interp(points.get_xdata().astype(float), *curve.T))
                < 4 * errors
            ).all()
    for axes in figures[2].axes:
        ((points, _, (_, bars)),) = axes.containers
        errors = np.ptp(bars.get_segments(), axis=1)[:, 1] / 2
        assert (abs(points.get_ydata() - axes.lines[0].get_ydata()) < 4 * errors).all()
    assert "_$\\bad{$" in [text.get_text() for text in figures[1].axes[0].get_legend().get_texts()]
