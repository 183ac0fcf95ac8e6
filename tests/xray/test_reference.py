"""Against Sherpa 4.19, and against posteriors computed without any sampler."""

import functools
import json

import numpy as np
import pytest

import armillary as am
import armillary_xray as xray

NAMES = ["pg1634", "csc08478"]
OURS = {"xpos": "x", "ypos": "y", "ampl": "amplitude"}
OURS |= {"sigma_major": "sigma_a", "sigma_minor": "sigma_b", "theta_major": "theta"}


@pytest.fixture(scope="module")
def case(shared_data):
    @functools.cache
    def read(name):
        stem = shared_data / "xray" / name
        with open(f"{stem}_reference.json") as file:
            return f"{stem}_img.fits", f"{stem}_psf.fits", json.load(file)

    return read


def fixed_source(parameters):
    own = {OURS.get(key, key): x for key, x in parameters.items() if key != "bkg"}
    return xray.GaussianSource("source", **own)


def worst_moment(result, reference):
    """The largest miss of a mean or a width, in standard errors."""
    table, misses = result.summary(), []
    for key, mean in reference["mean"].items():
        name = f"source.{OURS[key]}"
        draws = result.unwrapped(name) * (np.pi / 180 if key == "theta_major" else 1)
        count = 1 / (
            1 / table.loc[name, ["ess_bulk", "ess_tail"]].min() + 1 / reference.get("ess", np.inf)
        )
        sd, squares = reference["sd"][key], (draws - draws.mean()) ** 2
        misses.append(abs(draws.mean() - mean) / sd * count**0.5)
        misses.append(abs(squares.mean() - sd**2) / squares.std() * count**0.5)
    return max(misses)


@pytest.mark.parametrize("name", NAMES)
def test_cash_values(name, case, shared_data):
    image, psf, reference = case(name)
    for number, each in enumerate(reference["cash"], 1):
        source, level = fixed_source(each["params"]), each["params"]["bkg"]
        for key, instrument in {
            "cash_no_psf": {},
            "direct_sum_psf_zero_padded": {"psf": psf},
            "cash_psf": {"psf": psf, "wrap": True},
        }.items():
            term = xray.Cash(image, source, background=level, **instrument)
            assert term.statistic(am.Values({})) == pytest.approx(each[key], rel=1e-9)
        if number == 2:
            sherpas = np.load(shared_data / f"xray/{name}_model_psf_case2.npy")
            np.testing.assert_allclose(term.expected(am.Values({})), sherpas, rtol=1e-9)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("model", ["point", "extended"])
def test_the_best_fit_is_sherpas_or_better(name, model, case):
    image, psf, reference = case(name)
    posterior = xray.source_posterior(image, psf=psf, wrap=True, extended=model == "extended")
    best, sherpas = xray.best_fit(posterior), reference[model]
    statistic = posterior.terms[0].statistic(posterior.values(best))
    assert statistic < sherpas["cash_min"] + 1e-5
    if (name, model) != ("csc08478", "extended"):  # where Sherpa's may be a local minimum
        assert statistic == pytest.approx(sherpas["cash_min"], abs=1e-4)
        expected = [sherpas["best_fit"][key] for key in ("xpos", "ypos", "bkg")]
        found = [best[key] for key in ("source.x", "source.y", "background.level")]
        assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.published
@pytest.mark.parametrize("name", NAMES)
def test_the_point_posterior_is_that_of_quadrature(name, case):
    image, psf, reference = case(name)
    exact = reference["point"]["posterior_by_quadrature"]
    flat, settings = xray.catalogue_recipe(xray.source_posterior(image, psf=psf))
    target = flat.target()
    result = am.sample(target, "pyblocxs", seed=1, **settings | {"draws": 20_000})
    assert worst_moment(result, exact) < 4
    sherpas = reference["point"]["draws"]
    assert result.info["acceptance"] == pytest.approx(
        sherpas["diagonal_scale10"]["acceptance"], abs=0.03
    )
    plain = am.sample(target, "pyblocxs", seed=1, start=settings["start"])
    assert worst_moment(plain, exact) < 4
    assert plain.info["acceptance"] == pytest.approx(
        sherpas["full_covariance_scale1"]["acceptance"], abs=0.03
    )


@pytest.mark.published
def test_the_comparison_notices_a_missing_psf_tail(case):
    image, psf, reference = case("pg1634")
    core = xray.cutout(psf, (17, 17), 15)
    result = am.sample(xray.source_posterior(image, psf=core), "pyblocxs", seed=1)
    assert worst_moment(result, reference["point"]["posterior_by_quadrature"]) > 4


@pytest.mark.published
@pytest.mark.parametrize(
    ("name", "model", "key"),
    [
        ("pg1634", "point", "posterior_by_quadrature"),
        ("csc08478", "point", "posterior_by_quadrature"),
        ("pg1634", "extended", "posterior_by_importance_sampling"),
    ],
)
def test_the_default_fit_converges_on_the_reference(name, model, key, case):
    image, psf, reference = case(name)
    posterior = xray.source_posterior(image, psf=psf, extended=model == "extended")
    result = am.sample(posterior, seed=1)
    assert result.converged
    assert worst_moment(result, reference[model][key]) < 4


@pytest.mark.published
def test_the_faint_extended_fit_converges_and_is_not_favoured(case):
    image, psf, _ = case("csc08478")
    point, extended = (
        am.sample(xray.source_posterior(image, psf=psf, extended=each), seed=1)
        for each in (False, True)
    )
    assert extended.converged
    assert extended.evidence[0] < point.evidence[0]
