"""Images as models, against direct sums and against the analytic shapes."""

import numpy as np
import pytest

import armillary as am
import armillary_vlbi as vlbi
from vlbi.builders import NO_VALUES, visibilities

UAS = np.radians(1e-6 / 3600)


def as_raster(name, image, **settings):
    return vlbi.Raster(name, lambda: image, **settings)


both_kinds = pytest.mark.parametrize("kind", [as_raster, vlbi.Snapshot])


def sky(pixels, size):
    """East and north of each pixel."""
    north = size * (np.arange(pixels) - (pixels - 1) / 2)
    return np.meshgrid(-north, north)


def blobs(x=9.0, sigma=6.0):
    """Two Gaussians, sampled so finely that their transform is the analytic one."""
    east, north = sky(64, 2.0)
    first = np.exp(-((east - x) ** 2 + (north - 4) ** 2) / (2 * sigma**2)) / sigma**2
    pixels = (0.6 * first + 0.3 * np.exp(-(east**2 + (north + 12) ** 2) / 32) / 16) * 2 / np.pi
    return vlbi.Image(pixels, 2.0, q=0.2 * np.cos(0.8) * pixels, u=0.2 * np.sin(0.8) * pixels)


def analytic_blobs(x=9.0, sigma=6.0):
    both = vlbi.MultipleGaussians("two", flux=[0.6, 0.3], sigma=[sigma, 4], x=[x, 0], y=[4, -12])
    return both.polarized(0.2, 0.4)


@both_kinds
@pytest.mark.parametrize("accuracy", [1e-2, 1e-5, 1e-9])
@pytest.mark.parametrize("shape", [(16, 16), (9, 30), (2, 3), (600, 5)])
def test_the_worst_pixel_is_within_the_requested_accuracy(kind, accuracy, shape):
    u, v = np.random.default_rng(1).uniform(-0.5, 0.5, (2, 500)) / (UAS * np.array([[1.5], [2]]))
    for row, column in (0, 0), (shape[0] - 1, 1):
        pixels = np.zeros(shape)
        pixels[row, column] = 1
        model = kind("point", vlbi.Image(pixels, (1.5, 2), centre=(3, -1)), accuracy=accuracy)
        east, north = 3 - 1.5 * (column - (shape[1] - 1) / 2), 2 * (row - (shape[0] - 1) / 2) - 1
        exact = np.exp(2j * np.pi * UAS * (u * east + v * north))
        assert abs(model.visibility(NO_VALUES, vlbi.Coverage(u, v)) - exact).max() < accuracy


@both_kinds
def test_a_rasterised_crescent_is_the_analytic_one(kind, plan):
    east, north = sky(1280, 0.04)
    # Thickest to the north: a hole of radius 14, moved 4.2 south.
    inside = (np.hypot(east, north) < 20) & (np.hypot(east, north + 4.2) > 14)
    image = vlbi.Image(inside.reshape(256, 5, 256, 5).mean(axis=(1, 3)), 0.2)
    at, shape = vlbi.Coverage.of(plan), {"flux": 0.6, "radius": 20, "psi": 0.3, "tau": 0.3}
    exact = vlbi.Crescent("exact", **shape, pa=1.0).visibility(NO_VALUES, at)

    def error(pa, **settings):
        return abs(kind("c", image, flux=0.6, pa=pa, **settings).visibility(NO_VALUES, at) - exact)

    assert error(1.0, accuracy=1e-4).max() < 1e-4 * 0.6
    assert (error(1.0) < plan["sigma"] / 4).all()
    assert error(-1.0).max() > 0.1
    assert error(1.0 + np.pi).max() > 0.1


@both_kinds
@pytest.mark.parametrize("snr", [10, 1e6])
def test_the_default_accuracy_follows_the_data(kind, snr):
    exact = analytic_blobs().visibility(NO_VALUES, vlbi.Coverage.of(visibilities(8)))
    data = visibilities(8, exact, abs(exact) / snr)
    for term in vlbi.Visibilities, vlbi.Amplitudes, vlbi.Closures:
        found, expected = (
            term(data, model).residuals(NO_VALUES)
            for model in (kind("b", blobs()), analytic_blobs())
        )
        assert abs(found - expected).max() < 0.25


@both_kinds
def test_every_observable_agrees_with_the_analytic_model(kind, observed):
    image, exact = kind("b", blobs(), pa=0.7, flux=1.8), analytic_blobs().rotated(0.7).scaled(2)
    fluxes = {"frequency": [230e9], "flux": [1.0], "sigma": [0.1]}
    for make in (
        lambda model: vlbi.Visibilities(observed, model, stokes="Q"),
        lambda model: vlbi.Visibilities(observed, model, stokes="U"),
        lambda model: vlbi.Closures(observed, vlbi.SgrAScreen(model)),
        lambda model: vlbi.ClosureAmplitudes(observed, model),
        lambda model: vlbi.PolarizationFractions(observed, model),
        lambda model: vlbi.Fluxes(fluxes, model),
    ):
        found, expected = (make(model).predict(NO_VALUES) for model in (image, exact))
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)
    drawn, expected = (model.image(field=100, pixels=64) for model in (image, exact))
    np.testing.assert_allclose(drawn, expected, atol=1e-5 * expected.max())


def test_flux_and_angle_need_no_new_image(observed):
    made = []
    priors = {"flux": am.Uniform(0, 2), "pa": am.Circular(), "x": am.Uniform(0, 20)}
    model = vlbi.Raster("b", lambda x: made.append(x) or blobs(x), **priors)
    posterior = am.Posterior(vlbi.Amplitudes(observed, model), vlbi.ClosurePhases(observed, model))
    points = [{"b.flux": f, "b.pa": pa, "b.x": x} for x in (9, 5) for f in (1, 2) for pa in (0, 1)]
    assert len({posterior.log_likelihood(point) for point in points}) == 8
    assert made == [9, 5]


def test_a_function_is_called_for_each_frequency_and_time():
    def moving(frequency, time):
        return blobs(time - 58000, 6 * 230e9 / frequency)

    time, frequency = 58000.0 + np.array([3, 1, 3, 1, 1]), np.array([2, 3, 3, 2, 3]) * 1e11
    u, v = np.random.default_rng(2).normal(0, 2e9, (2, 5))
    found = vlbi.Raster("b", moving).visibility(NO_VALUES, vlbi.Coverage(u, v, time, frequency))
    for k in range(5):
        exact = analytic_blobs(time[k] - 58000, 6 * 230e9 / frequency[k])
        assert abs(found[k] - exact.visibility(NO_VALUES, vlbi.Coverage(u, v))[k]) < 1e-6


def test_a_raster_runs_inside_a_compiled_likelihood_and_its_errors_get_out(observed):
    faults = []

    def fragile(x):
        if faults:
            raise faults.pop()
        return blobs(x)

    model = vlbi.Raster("b", fragile, x=am.Uniform(0, 20), pa=am.Circular())
    posterior = am.Posterior(vlbi.Visibilities(observed, model))
    target = posterior.target()
    z = target.draw_prior(3, seed=1)
    assert (target.backend, target.has_gradient) == ("jit", False)
    np.testing.assert_allclose(target.evaluate(z), posterior.target("numpy").evaluate(z))
    faults.append(KeyError("only once"))
    with pytest.raises(KeyError, match="only once"):
        target.evaluate(z + 1)
    assert np.isfinite(target.evaluate(z + 1)).all()


@pytest.mark.slow
def test_a_snapshots_scale_flux_and_angle_are_recovered(plan):
    truth = analytic_blobs().stretched(1.3).stretched(1.3, np.pi / 2, name="wide").rotated(2.0)
    data = vlbi.observe(truth, plan, seed=1)
    priors = {"scale": am.Uniform(0.5, 2), "flux": am.Uniform(0, 2), "pa": am.Circular()}
    posterior = am.Posterior(vlbi.Visibilities(data, vlbi.Snapshot("s", blobs(), **priors)))
    target = posterior.target()
    z, steps = target.draw_prior(1, seed=2)[0], 1e-6 * np.eye(3)
    slopes = (target.evaluate(z + steps)[1] - target.evaluate(z - steps)[1]) / 2e-6
    np.testing.assert_allclose(target.gradient(z)[1], slopes, rtol=1e-6)

    result = am.sample(target, "laplace", seed=1, starts=16, draws=1000)
    for key, true, wrong in ("scale", 1.3, 1.29), ("flux", 0.9, 0.89), ("pa", np.degrees(2), 114):
        draws = result[f"s.{key}"]
        assert abs(draws.mean() - true) < 4 * draws.std() < abs(draws.mean() - wrong)


@both_kinds
def test_pixels_that_the_data_would_resolve_are_refused(kind, observed):
    coarse = kind("coarse", vlbi.Image(np.ones((4, 4)), 20))
    with pytest.raises(am.ArmillaryError, match=r"coarse has pixels of 20 uas.*under 12"):
        vlbi.Amplitudes(observed, coarse).predict(NO_VALUES)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vlbi.Image([[1, np.nan]], 1), "1 of pixels are not finite"),
        (lambda: vlbi.Image([[1j]], 1), "real numbers"),
        (lambda: vlbi.Image([1, 2], 1), "rows and columns"),
        (lambda: vlbi.Image([[1]], 0), "pixel_size"),
        (lambda: vlbi.Image([[1]], 1, q=[[1]]), "both q and u"),
        (lambda: vlbi.Snapshot("s", np.ones((2, 2))), "Image\\(pixels"),
        (lambda: vlbi.Snapshot("s", vlbi.Image([[0]], 1), flux=1), "holds 0 Jy"),
        (lambda: vlbi.Snapshot("s", blobs(), accuracy=0.25), "share of the flux"),
        (lambda: vlbi.Raster("r", blobs, radius=1), "radius"),
        (lambda: vlbi.Raster("r", lambda: np.ones((2, 2))).image(), "gave ndarray"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(am.ArmillaryError, match=message):
        make()
