"""Whole fits: M87's ring, and the self-tests of Broderick et al. (2020), section 8.2."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import armillary as am
import armillary_vlbi as vlbi
from armillary._cli.main import main


def run_ring(path, out, *options):
    assert main(["ring", str(path), "--out", str(out), *options]) == 0
    return pd.read_csv(out / "summary.csv", index_col="parameter"), am.Result.open(
        out / "result.nc"
    )


@pytest.mark.published
@pytest.mark.parametrize(
    ("day", "model", "row"),
    [("096_lo", "mring", 0), ("101_lo", "mring", 0), ("096_lo", "crescent", 1)],
)
def test_m87(day, model, row, m87, reference, tmp_path):
    summary, result = run_ring(m87(day), tmp_path, "--model", model)
    known = reference("m87_fits")[day][row]
    print(summary["q50"])
    assert result.converged
    assert summary["q50"]["ring.diameter"] == pytest.approx(known["diameter"], abs=1)
    assert summary["q50"]["ring.pa"] == pytest.approx(known["pa_deg"], abs=5)
    figures = {"coverage", "image", "closure_phases", "amplitudes", "gains"}
    assert figures <= {path.stem for path in tmp_path.glob("*.png")}


@pytest.mark.validation
@pytest.mark.parametrize("seed", ["1", "2", "3"])
@pytest.mark.parametrize("day", ["096_lo", "101_lo"])
def test_m87_with_two_gaussians(day, seed, m87, tmp_path, capsys):
    """This finds the best modes. Mixing between them takes longer than is allowed here."""
    run_ring(m87(day), tmp_path, "--gaussians=2", "--seed", seed, "--max-seconds=45")
    reduced = float(re.search(r"best draw: (\S+)", capsys.readouterr().out)[1])
    print(f"{day}, seed {seed}: reduced chi-square {reduced}")
    assert reduced <= 1.2


def fit(*terms):
    posterior = am.Posterior(*terms)
    result = am.sample(posterior, seed=1)
    values = vlbi.best_fit(posterior, result)
    print(result.summary(), vlbi.goodness_of_fit(posterior, values).iloc[-1], sep="\n")
    return result, values, vlbi.goodness_of_fit(posterior, values)["p_value"]["total"]


def pulls(result, truth):
    draws = {name: result.unwrapped(name) for name in truth}
    errors = {name: draws[name].mean() - truth[name] for name in truth}
    errors |= {name: (e + 180) % 360 - 180 for name, e in errors.items() if name in result.periods}
    return np.array([errors[name] / draws[name].std() for name in truth])


@pytest.fixture(scope="module")
def coverage(m87):
    return vlbi.average(m87())


@pytest.mark.published
def test_gaussian_from_closure_amplitudes(coverage):
    data = vlbi.observe(vlbi.Gaussian("g", flux=2.5, sigma=5), coverage, seed=1, gain_sd=0.1)
    ratios = vlbi.cut(vlbi.closure_amplitudes(data), min_snr=4)
    result, _, _ = fit(vlbi.ClosureAmplitudes(ratios, vlbi.Gaussian("g", sigma=am.Uniform(0, 20))))
    assert abs(pulls(result, {"g.sigma": 5})) < 3
    assert result["g.sigma"].std() < 0.01


@pytest.mark.published
@pytest.mark.parametrize("errors", [0.0, {"LM": 0.4, "*": 0.1}])
def test_gaussian_with_gain_errors(errors, coverage):
    data = vlbi.observe(vlbi.Gaussian("g", flux=2, sigma=15), coverage, seed=2, gain_sd=errors)
    model = vlbi.Gaussian("g", flux=am.Uniform(0.1, 10), sigma=am.Uniform(1, 50))
    term = vlbi.GainMarginalisedAmplitudes(data, model, gain_sd={"LM": 1.0, "*": 0.2})
    result, values, _ = fit(term)
    truth = {"g.flux": 2, "g.sigma": 15}
    assert abs(pulls(result, truth)).max() < 3

    ends = [data.table[["scan", f"station{k}", f"true_gain{k}"]] for k in (1, 2)]
    known = pd.concat(each.set_axis(["scan", "station", "true"], axis=1) for each in ends)
    known = known.drop_duplicates()
    # A gain's error is that for a given source, so only at the true one are pulls of unit size.
    gains = term.gains(am.Posterior(term).values(truth)).merge(known)
    misfit = (gains["gain"] - gains["true"]) / gains["sigma"]
    print(f"{len(gains)} gains, rms pull {np.sqrt(np.mean(misfit**2)):.2f}")
    assert np.sum(misfit**2) < stats.chi2(len(gains)).ppf(0.99)
    if errors:
        lmt = term.gains(values).merge(known).query("station == 'LM'")
        print("LM correlation", np.corrcoef(lmt["gain"], lmt["true"])[0, 1])
        assert np.corrcoef(lmt["gain"], lmt["true"])[0, 1] > 0.9
        assert abs(pulls(fit(vlbi.Amplitudes(data, model))[0], truth)).max() > 10


@pytest.mark.published
def test_scattered_crescent():
    times = 57850 + np.arange(4, 15.5, 1 / 12) / 24
    sky = {"ra": np.radians(266.41684), "dec": np.radians(-29.00781)}
    plan = vlbi.plan_observation(vlbi.EHT_2017, **sky, times=times, frequency=230e9, integration=60)
    truth = {"flux": 2.24, "radius": 28, "psi": 0.14, "tau": 0.07, "pa": 0.0}
    data = vlbi.observe(vlbi.SgrAScreen(vlbi.Crescent("c", **truth)), plan, seed=3, phase_sd=3)
    priors = {"flux": am.Uniform(0.1, 5), "radius": am.Uniform(5, 100), "pa": am.Circular()}
    model = vlbi.Crescent("c", **priors, psi=am.Uniform(0.001, 1), tau=am.Uniform(0, 1))
    data, model = vlbi.cut(data, min_snr=4), vlbi.SgrAScreen(model)
    result, _, p_value = fit(vlbi.Amplitudes(data, model), vlbi.ClosurePhases(data, model))
    assert abs(pulls(result, {f"c.{key}": value for key, value in truth.items()})).max() < 3
    assert p_value > 0.01
