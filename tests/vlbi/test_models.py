import astropy.constants as constants
import astropy.units as units
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import armillary as am
import armillary_vlbi as vlbi
from vlbi.builders import NO_VALUES

UAS = units.uas.to("rad")
U, V = np.hstack([np.zeros((2, 1)), np.random.default_rng(0).normal(0, 3e9, (2, 12))])
AT = vlbi.Coverage(U, V, time=58000.0, frequency=230e9)
OUTLINE = {"radius": 28, "psi": 0.4, "tau": 0.2, "pa": 2.2}
LUMPY = vlbi.Gaussian("g", sigma=6, axis_ratio=0.5, pa=0.3).shifted(12, -5)


def visibility(model, at=AT):
    return model.visibility(NO_VALUES, at)


def transform(x, y, flux):
    """The visibilities of points, by the definition."""
    return np.array(
        [
            np.sum(flux * np.exp(2j * np.pi * UAS * (u * x + v * y)))
            for u, v in zip(U, V, strict=True)
        ]
    )


def axes(x, y, pa):
    return x * np.sin(pa) + y * np.cos(pa), x * np.cos(pa) - y * np.sin(pa)


def gaussian(x, y, along, across, pa):
    s, t = axes(x, y, pa)
    return np.exp(-0.5 * ((s / along) ** 2 + (t / across) ** 2)) / (2 * np.pi * along * across)


def lumpy(x, y):
    return gaussian(x - 12, y + 5, 6, 3, 0.3)


def disk_points(radius, x=0.0, y=0.0):
    """Nodes and weights of a quadrature over a disk."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    r, angle = radius * (nodes[:, None] + 1) / 2, np.linspace(0, 2 * np.pi, 80, endpoint=False)
    area = np.pi * radius * r * weights[:, None] / 80 + 0 * angle
    return np.array([x + r * np.sin(angle), y + r * np.cos(angle), area]).reshape(3, -1)


def stretched(x, y):
    s, t = axes(x, y, 1.1)
    return lumpy(*axes(s / 1.5, t, 1.1)) / 1.5


@pytest.mark.parametrize(
    ("model", "brightness"),
    [
        (LUMPY, lumpy),
        (LUMPY.scaled(3), lambda x, y: 3 * lumpy(x, y)),
        (LUMPY.rotated(np.pi / 2), lambda x, y: gaussian(x + 5, y + 12, 6, 3, 0.3 + np.pi / 2)),
        (LUMPY.stretched(1.5, 1.1), stretched),
        (LUMPY.blurred(4 * 2.3548200450309), lambda x, y: gaussian(x - 12, y + 5, 52**0.5, 5, 0.3)),
        (
            vlbi.AsymmetricGaussian("g", flux=2, sigma=5, asymmetry=0.6, pa=1),
            lambda x, y: 2 * gaussian(x, y, 5 / 0.4**0.5, 5 / 1.6**0.5, 1),
        ),
        (
            vlbi.MultipleGaussians("g", flux=[1, 2], sigma=[4, 5], x=[0, 20], y=[9, 0]),
            lambda x, y: gaussian(x, y - 9, 4, 4, 0) + 2 * gaussian(x - 20, y, 5, 5, 0),
        ),
        (
            vlbi.SgrAScreen(vlbi.Point("p")),
            lambda x, y: gaussian(
                x, y, *np.array([9.39, 4.59]) * (2.99792458 / 2.99) ** 2, np.radians(78)
            ),
        ),
        (
            vlbi.PowerLawScreen(
                vlbi.Point("p"),
                major=2,
                minor=2,
                minor_index=1,
                pa=1,
                pa_slope=0.1,
                pa_index=3,
                pivot=460e9,
            ),
            lambda x, y: gaussian(x, y, 8, 4, 1.7),
        ),
    ],
)
def test_visibility_and_image_against_the_brightness(model, brightness):
    north = np.arange(160) - 79.5
    x, y = np.meshgrid(-north, north)  # as in FITS: columns run west
    assert_allclose(visibility(model), transform(x, y, brightness(x, y)), atol=1e-9)
    image = model.image(field=160, pixels=160, beam=0, frequency=230e9)
    assert_allclose(image, brightness(x, y), atol=1e-10)


def test_disk():
    x, y, area = disk_points(15)
    model = vlbi.Disk("d", flux=2, diameter=30)
    assert_allclose(visibility(model), transform(x, y, 2 * area / area.sum()), atol=1e-12)


@pytest.mark.parametrize("psi", [0.4, 1.0])
def test_crescent_and_xsringauss(psi):
    outline, inner, offset = OUTLINE | {"psi": psi}, 28 * (1 - psi), 0.8 * psi * 28
    towards = np.array([np.sin(2.2), np.cos(2.2)])
    x, y, area = np.hstack(
        [disk_points(28), disk_points(inner, *-offset * towards) * [[1], [1], [-1]]]
    )
    crescent = vlbi.Crescent("c", **outline)
    assert_allclose(visibility(crescent), transform(x, y, area / area.sum()), atol=1e-12)
    assert NO_VALUES[crescent].diameter == pytest.approx(28 + inner)

    light = area * (0.3 + 0.7 * (axes(x, y, 2.2)[0] + 28) / 56)
    spot = vlbi.Gaussian("g", sigma=9, axis_ratio=0.5, pa=2.2).shifted(*(inner - offset) * towards)
    expected = 0.8 * transform(x, y, light / light.sum()) + 0.2 * visibility(spot)
    extra = {"fade": 0.3, "gaussian_fraction": 0.2, "sigma_along": 9, "sigma_across": 4.5}
    assert_allclose(visibility(vlbi.XSRingGauss("x", **outline, **extra)), expected, atol=1e-12)


@pytest.mark.parametrize("order", [0, 1, 5])
def test_mring(order):
    beta, pa = [0.3, 0.1, 0.05, 0.04, 0.02][:order], [2.0, 0.4, 1.0, -0.3, 0.7][:order]
    angle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    modes = (b * np.cos(m * (angle - p)) for m, (b, p) in enumerate(zip(beta, pa, strict=True), 1))
    expected = transform(21 * np.sin(angle), 21 * np.cos(angle), (1 + 2 * sum(modes)) / 200)
    assert_allclose(
        visibility(vlbi.MRing("r", diameter=42, beta=beta, pa=pa)), expected, atol=1e-12
    )


def test_an_mring_takes_its_orders_as_lists_or_as_arrays():
    def ring(beta, pa):
        model = vlbi.MRing("r", diameter=42, beta=beta, pa=pa)
        return model, am.Posterior(am.LogLikelihood(lambda ring: 0.0, ring=model))

    listed, of_lists = ring(
        [am.Uniform(0, 0.5), am.Uniform(0, 0.5)], [am.Circular(), am.Circular()]
    )
    whole, of_arrays = ring(am.Uniform(0, 0.5, shape=2), am.Circular(shape=2))
    point = {"r.beta": 0.3, "r.pa": 2.0, "r.beta2": 0.1, "r.pa2": 0.4}
    assert list(of_lists.free) == list(point)
    assert_allclose(
        whole.visibility(of_arrays.values({"r.beta": [0.3, 0.1], "r.pa": [2.0, 0.4]}), AT),
        listed.visibility(of_lists.values(point), AT),
    )


def test_a_sharp_image_keeps_its_flux_and_does_not_ring():
    image = vlbi.Crescent("c", flux=2, **OUTLINE).image(field=100, pixels=100)
    assert image.sum() == pytest.approx(2, rel=1e-4)
    assert image.min() > -1e-3 * image.max()
    assert (
        abs(vlbi.Point("far").shifted(130, 0).blurred(9).image(field=100, pixels=64)).max() < 1e-9
    )


def test_polarization_adds_and_turns_with_the_image():
    source = LUMPY.polarized(0.2, 0.5) + vlbi.Point("unpolarized")
    q, u = source.rotated(0.3).linear_polarization(NO_VALUES, AT)
    total = visibility(LUMPY.rotated(0.3))
    assert_allclose([q, u], [0.2 * np.cos(1.6) * total, 0.2 * np.sin(1.6) * total])


def test_spectrum_and_track():
    assert_allclose(
        visibility(LUMPY.with_spectrum(-0.7, 115 * units.GHz)), 2**-0.7 * visibility(LUMPY)
    )
    jet = am.Model("jet", speed=0.5)
    moved = LUMPY.moving(lambda values, time: (values[jet].speed * (time - 57990), -1), jet)
    assert_allclose(visibility(moved), visibility(LUMPY.shifted(5, -1)))


def test_binary_against_vectors():
    mass, separation, distance = 2e9 * units.Msun, 0.004 * units.pc, 20 * units.Mpc
    binary = vlbi.VisualBinary(
        "b",
        flux1=1.0,
        sigma1=2,
        index1=-0.5,
        flux2=0.4,
        sigma2=1,
        index2=0.3,
        mass=mass,
        mass_ratio=0.3,
        separation=separation,
        distance=distance,
        phase=0.7,
        cos_i=0.4,
        pa=1.9,
        redshift=0.1,
        reference_time=57950,
        pivot=115e9,
    )
    rate = np.sqrt(constants.G * mass / separation**3).to_value("1/d")
    light_days = (separation / constants.c).to_value("d")
    # East, north and away; position angles increase, and the node recedes.
    node = np.array([np.sin(1.9), np.cos(1.9), 0])
    ahead = np.array([0.4 * np.cos(1.9), -0.4 * np.sin(1.9), np.sqrt(1 - 0.4**2)])
    expected = 0
    for arm, flux, sigma, index in ((-0.3 / 1.3, 1.0, 2, -0.5), (1 / 1.3, 0.4, 1, 0.3)):

        def place(t, arm=arm):
            return (
                arm * light_days * (node * np.cos(0.7 + rate * t) + ahead * np.sin(0.7 + rate * t))
            )

        emitted = brentq(lambda t: t + place(t)[2] - 50 / 1.1, 0, 100, xtol=1e-13)
        velocity = (place(emitted + 1e-4) - place(emitted - 1e-4)) / 2e-4
        doppler = np.sqrt(1 - velocity @ velocity) / (1 + velocity[2])
        x, y, _ = place(emitted) / light_days * (separation / distance).to_value("") / UAS
        seen = doppler**3 * flux * (2 / doppler) ** index
        expected += visibility(vlbi.Gaussian("g", flux=seen, sigma=sigma).shifted(x, y))
    assert abs(velocity[2]) > 0.05
    assert_allclose(visibility(binary), expected, atol=1e-7)


def close_binary(separation):
    bodies = {"flux1": 1, "flux2": 1, "sigma1": 1, "sigma2": 1, "mass": 1e9, "mass_ratio": 1}
    view = {"distance": 20, "phase": 0, "cos_i": 0, "pa": 0, "reference_time": 58000}
    return vlbi.VisualBinary("b", **bodies, **view, separation=separation)


def test_no_binary_lies_within_its_last_stable_orbit(observed):
    binary = close_binary(am.Uniform(1e-5, 1e-3)).blurred(1)
    draws = am.Posterior(vlbi.Amplitudes(observed, binary)).draw_prior(2000, 0)["b.separation"]
    innermost = (6e9 * constants.GM_sun / constants.c**2).to_value("pc")
    assert innermost < draws.min() < 1.02 * innermost


def test_quantities_are_converted():
    model = vlbi.MRing(
        "r", flux=600 * units.mJy, diameter=0.042 * units.mas, beta=0.2, pa=90 * units.deg
    )
    plain = vlbi.MRing("r", flux=0.6, diameter=42, beta=0.2, pa=np.pi / 2)
    assert_allclose(visibility(model), visibility(plain))


SQUARE = am.Fixed(np.zeros((2, 2)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: vlbi.MRing("r", diameter=40, beta=0.2, pa=150), "radians"),
        (lambda: vlbi.MRing("r", diameter=40, beta=[0.2, 0.1], pa=1), "one beta and one pa"),
        (lambda: vlbi.MRing("r", diameter=40, beta=am.Fixed([0.2, 0.1]), pa=1), "one shape"),
        (lambda: vlbi.MRing("r", diameter=40, beta=SQUARE, pa=SQUARE), "one shape"),
        (lambda: vlbi.MRing("r", diameter=40, beta=[0, 2], pa=[0, 0]), r"r\.beta2 must lie"),
        (lambda: vlbi.Gaussian("g", fwhm=2, sigma=1), "either fwhm or sigma"),
        (lambda: vlbi.Gaussian("g", fwhm=2, pa=1), "both axis_ratio and pa"),
        (lambda: vlbi.Crescent("c", **OUTLINE | {"psi": 0}), r"c\.psi must lie"),
        (lambda: vlbi.MultipleGaussians("g", flux=[1], sigma=[1, 2], x=[0], y=[0]), "one length"),
        (lambda: LUMPY.with_spectrum(1, 230), "230e9"),
        (lambda: vlbi.SgrAScreen(LUMPY).image(), "frequency="),
        (lambda: LUMPY.blurred(am.Uniform(0, 9)).scaled(2).image(), r"g\.blur is a prior"),
        (lambda: close_binary(2.8e-4), "must be over 6 G mass"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(am.ArmillaryError, match=message):
        build()
