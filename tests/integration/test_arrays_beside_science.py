"""The science plugins' analyses, and a fit command, where a model also has an array parameter."""

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

import armillary as am
import armillary_exoplanet as exoplanet
import armillary_vlbi as vlbi
import armillary_xray as xray
from armillary._cli.main import main
from armillary.testing import isolated_registry
from vlbi.builders import visibilities
from xray import scenes

CENTRE = np.array([0.5, -1.0, 2.0])


def own_term():
    return am.LogLikelihood(lambda v: -50 * (v - CENTRE) ** 2, v=am.Uniform(-5, 5, shape=3))


def test_an_xray_source_whose_position_is_an_array(tmp_path):
    place = am.Uniform(5, 15, shape=2, name="place")
    x, y = am.Derived(lambda p: p[0], place), am.Derived(lambda p: p[1], place)
    source = xray.PointSource("source", x=x, y=y, counts=am.Uniform(0, 1000))
    term = xray.Cash(scenes.observed(scenes.gaussian((20, 27), 12, 9, 30)), source, background=0.05)
    joined = am.Posterior(term, own_term())
    assert xray.best_fit(joined)["v"] == pytest.approx(CENTRE, abs=0.01)
    result = am.sample(posterior := am.Posterior(term), "laplace")
    xray.write_draws(tmp_path / "draws.fits", (posterior, result))
    np.testing.assert_array_equal(
        fits.getdata(tmp_path / "draws.fits")["Y"][1:], result["place[1]"]
    )


@pytest.mark.slow
def test_each_element_costs_a_vlbi_fit_a_degree_of_freedom():
    flux = am.Derived(np.sum, am.Uniform(0, 5, shape=3, name="parts"))
    data = visibilities(["AB"] * 11, np.full(11, 2.0), sigma=1.0)
    posterior = am.Posterior(vlbi.Visibilities(data, vlbi.Point("p", flux=flux)), own_term())
    best = vlbi.best_fit(posterior, am.sample(posterior, "nuts"))
    assert vlbi.goodness_of_fit(posterior, best).loc["total", "dof"] == 22 - 3


def test_a_limit_is_of_one_element():
    result = am.sample(posterior := am.Posterior(own_term()), "nuts")
    assert exoplanet.upper_limit(result, "v[2]") == pytest.approx(2.2, abs=0.02)
    assert exoplanet.plot_detection(result, "v[2]", "v[0]").axes[0].get_xlabel() == "v[0]"
    with pytest.raises(am.ArmillaryError, match="Name one element"):
        exoplanet.upper_limit(result, "v")
    with pytest.raises(am.ArmillaryError, match="scalar"):
        exoplanet.savage_dickey(posterior, result, "v")


class Field(am.FitCommand):
    def add_arguments(self, parser):
        pass

    def posterior(self, arguments):
        return am.Posterior(am.LogLikelihood(lambda m: -(m**2), m=am.Flat(shape=(4, 5))))


class Plugin:
    @am.hookimpl
    def armillary_commands(self):
        return [am.Component("field", Field, "a matrix")]


def test_a_command_writes_every_element_and_prints_a_few(tmp_path, capsys):
    with isolated_registry(Plugin(), "armillary-jit", "armillary-samplers"):
        assert main(["field", "--sampler", "nuts", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "(worst of 14 more)" in printed
    assert "improper" in printed
    assert pd.read_csv(tmp_path / "summary.csv").parameter[7] == "m[1,2]"
    assert {path.stem for path in tmp_path.glob("*.png")} == {"arrays", "corner", "trace"}
    assert main(["summary", str(tmp_path / "result.nc")]) == 0
    assert capsys.readouterr().out.startswith(printed)
