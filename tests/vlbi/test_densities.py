"""Each density integrates to 1, is what its term simulates, and is what noise really does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import armillary as am
import armillary_vlbi as vlbi
from armillary.testing import check_normalisation
from vlbi.builders import NO_VALUES, visibilities

SOURCE = (vlbi.Gaussian("g", fwhm=15) + vlbi.Point("p", flux=0.5).shifted(20, 9)).polarized(0.4, 1)
FLUX = am.Data({"frequency": [1e11], "flux": [1.0], "sigma": [0.3]}, kind="fluxes")


def one_row(make, stations, sigma):
    data = make(vlbi.observe(SOURCE, visibilities(stations, sigma=sigma), seed=0, noise=False))
    return data.select(np.arange(len(data)) == 0)


def copies(data, count, **columns):
    repeated = {name: np.repeat(data[name], count) for name in data.columns}
    return am.Data(repeated | {"time": 58000.0 + np.arange(count)} | columns, kind=data.kind)


def raw_amplitudes(data):
    return vlbi.amplitudes(data, debias=False)


WHOLE_LINE, HALF_LINE = np.linspace(-9, 9, 4001), np.geomspace(1e-9, 1e9, 40001)
# Errors are large, since that is where a missing factor shows.
CASES = {
    "amplitude": (vlbi.Amplitudes, one_row(vlbi.amplitudes, 2, 0.3), "amplitude", WHOLE_LINE),
    "rice": (vlbi.RiceAmplitudes, one_row(raw_amplitudes, 2, 0.9), "amplitude", HALF_LINE),
    "flux": (vlbi.Fluxes, FLUX, "flux", WHOLE_LINE),
    "phase": (
        vlbi.ClosurePhases,
        one_row(vlbi.closure_phases, 3, 0.9),
        "closure_phase",
        20 * WHOLE_LINE,
    ),
    "log": (
        vlbi.LogClosureAmplitudes,
        one_row(vlbi.log_closure_amplitudes, 4, 0.2),
        "log_closure_amplitude",
        WHOLE_LINE,
    ),
    "quotient": (
        vlbi.ClosureAmplitudes,
        one_row(vlbi.closure_amplitudes, 4, 0.3),
        "closure_amplitude",
        HALF_LINE,
    ),
    "fraction": (
        vlbi.PolarizationFractions,
        one_row(vlbi.polarization_fractions, 2, 0.2),
        "fraction",
        HALF_LINE,
    ),
}


def independent(term, data):
    normal = term in (vlbi.ClosurePhases, vlbi.LogClosureAmplitudes)
    return term(data, SOURCE, covariance=False) if normal else term(data, SOURCE)


@pytest.mark.parametrize("case", CASES)
def test_density_integrates_to_one_and_is_simulated(case):
    term, row, column, grid = CASES[case]
    unit = np.pi / 180 if case == "phase" else 1  # the density is per radian
    cdf = check_normalisation(
        lambda x: independent(term, copies(row, len(x), **{column: x / unit})), unit * grid
    )

    def p_value(data):
        drawn = independent(term, data).simulate(NO_VALUES, np.random.default_rng(1)).data[column]
        return stats.kstest(drawn, lambda x: np.interp(x, grid, cdf)).pvalue

    many = copies(row, 20000)
    assert p_value(many) > 0.01
    assert p_value(many.replace(sigma=1.3 * many["sigma"])) < 1e-4


def test_complex_visibilities_are_two_normals(observed):
    for parameter, prefix in (("I", ""), ("U", "u_")):
        term = vlbi.Visibilities(observed, SOURCE, stokes=parameter)
        model, sigma = term.predict(NO_VALUES), observed[f"{prefix}sigma"]
        real = stats.norm.logpdf(observed[f"{prefix}re"], model.real, sigma)
        imaginary = stats.norm.logpdf(observed[f"{prefix}im"], model.imag, sigma)
        assert_allclose(term.pointwise(NO_VALUES), real + imaginary)


def test_rice_is_scipys():
    row = CASES["rice"][1]
    term, sigma = vlbi.RiceAmplitudes(row, SOURCE), row["sigma"]
    expected = stats.rice.logpdf(row["amplitude"], term.predict(NO_VALUES) / sigma, scale=sigma)
    assert_allclose(term.pointwise(NO_VALUES), expected)
    with pytest.raises(am.DataError, match="debiased"):
        vlbi.RiceAmplitudes(CASES["amplitude"][1], SOURCE)


def test_quotient_against_its_defining_integral():
    row = CASES["quotient"][1]
    term = vlbi.ClosureAmplitudes(row, SOURCE)
    true, ratio, measured = (
        term.predict(NO_VALUES)[0],
        row["noise_ratio"][0],
        row["closure_amplitude"][0],
    )
    below = row["sigma"][0] / np.hypot(ratio, true)
    y = np.linspace(-8, 10, 180001)
    top = sum(stats.norm.pdf(sign * measured * y, true, ratio * below) for sign in (1, -1))
    expected = integrate.simpson(abs(y) * stats.norm.pdf(y, 1, below) * top, x=y)
    assert np.exp(term.log_likelihood(NO_VALUES)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("term", [vlbi.ClosurePhases, vlbi.LogClosureAmplitudes])
def test_covariance_is_that_of_a_dense_normal(term):
    data = vlbi.observe(SOURCE, visibilities(5, sigma=np.linspace(0.01, 0.05, 10)), seed=2)
    ours, value = term(data, SOURCE), data["re"] + 1j * data["im"]
    rows = {
        (a, b): k for k, (a, b) in enumerate(zip(data["station1"], data["station2"], strict=True))
    }
    design = np.zeros((len(ours.data), len(data)))
    for k, loop in enumerate(ours.data.table.filter(like="station").to_numpy()):
        for leg, (a, b) in enumerate(zip(loop, np.roll(loop, -1), strict=True)):
            sign = (1 if a < b else -1) if term is vlbi.ClosurePhases else (-1) ** leg
            design[k, rows[min(a, b), max(a, b)]] = sign
    misfit = np.log(value / SOURCE.visibility(NO_VALUES, vlbi.Coverage.of(data)))
    misfit = design @ (misfit.imag if term is vlbi.ClosurePhases else misfit.real)
    covariance = design * (data["sigma"] / abs(value)) ** 2 @ design.T
    expected = stats.multivariate_normal(cov=covariance).logpdf(misfit)
    assert ours.log_likelihood(NO_VALUES) == pytest.approx(expected, rel=1e-10)
    with pytest.raises(am.ArmillaryError, match="correlated"):
        ours.pointwise(NO_VALUES)
    twice = {name: np.tile(ours.data[name], 2) for name in ours.data.columns}
    with pytest.raises(am.DataError, match="singular"):
        term(am.Data(twice, kind=ours.data.kind), SOURCE)


def test_closures_are_the_sum_of_their_parts(observed):
    apart = [term(observed, SOURCE) for term in (vlbi.ClosurePhases, vlbi.LogClosureAmplitudes)]
    expected = sum(term.log_likelihood(NO_VALUES) for term in apart)
    assert vlbi.Closures(observed, SOURCE).log_likelihood(NO_VALUES) == pytest.approx(expected)


def test_only_the_covariance_gives_real_noise_a_chi_square_distribution():
    scan, point = visibilities(8, sigma=0.02), vlbi.Point("p")
    like = {name: np.tile(scan[name], 300) for name in scan.columns}
    like |= {"time": 58000.0 + np.arange(300).repeat(28), "scan": np.arange(300).repeat(28)}
    data = vlbi.observe(point, am.Data(like, kind=scan.kind), seed=3, phase_sd=2)
    phases = vlbi.closure_phases(data)

    def chi_squares(covariance):
        scans = (phases.select(phases["scan"] == k) for k in range(300))
        terms = (vlbi.ClosurePhases(each, point, covariance=covariance) for each in scans)
        return [term.chi_square(NO_VALUES)[0] for term in terms]

    # Ignoring the correlations keeps the mean, and doubles the variance.
    right, wrong = chi_squares(covariance=True), chi_squares(covariance=False)
    assert stats.kstest(right, stats.chi2(21).cdf).pvalue > 0.01
    assert np.var(right) < 1.3 * 42 < np.var(wrong)


@pytest.mark.parametrize(
    ("term", "options"),
    [
        (vlbi.Visibilities, {}),
        (vlbi.ClosurePhases, {}),
        (vlbi.LogClosureAmplitudes, {}),
        (vlbi.Closures, {}),
        (vlbi.NormMarginalisedAmplitudes, {"norm_sd": 0.2, "epoch": "scan"}),
        (vlbi.ShiftMarginalisedClosurePhases, {"shift_sd": 0.5, "epoch": "scan"}),
        (vlbi.GainMarginalisedAmplitudes, {"gain_sd": 0.1}),
    ],
)
def test_simulated_data_have_a_chi_square_distribution(term, options, plan):
    like, rng = vlbi.observe(SOURCE, plan, seed=0), np.random.default_rng(4)
    ours = term(like, SOURCE, **options)
    draws, counts = np.transpose(
        [ours.simulate(NO_VALUES, rng).chi_square(NO_VALUES) for _ in range(40)]
    )
    assert stats.kstest(draws, stats.chi2(counts[0]).cdf).pvalue > 0.01
    assert stats.kstest(draws, stats.chi2(0.8 * counts[0]).cdf).pvalue < 1e-4
    found = ours.goodness(NO_VALUES)
    assert (np.sum(found.whitened**2), found.count) == pytest.approx(ours.chi_square(NO_VALUES))
    assert " at MJD " in found.place(len(found.residuals) - 1)


def test_faint_rice_amplitudes_have_normal_scores():
    data = visibilities(["AB"] * 2000, sigma=1.0)
    term = vlbi.RiceAmplitudes(data, vlbi.Point("p", flux=0.5))
    term = term.simulate(NO_VALUES, np.random.default_rng(0))
    assert stats.kstest(term.goodness(NO_VALUES).residuals, "norm").pvalue > 0.01
    assert stats.kstest(term.residuals(NO_VALUES), "norm").pvalue < 1e-6


@pytest.mark.parametrize("term", [vlbi.LogClosureAmplitudes, vlbi.ClosureAmplitudes])
def test_a_model_that_underflows_is_impossible(term, observed):
    with np.errstate(all="ignore"):
        huge = term(observed, vlbi.Gaussian("g", sigma=5000))
        assert huge.log_likelihood(NO_VALUES) == -np.inf


def test_goodness_of_fit():
    data = visibilities(["AB"] * 11, np.append(np.full(10, 2.0), 4.0), sigma=1.0)
    posterior = am.Posterior(vlbi.Visibilities(data, vlbi.Point("p", flux=am.Uniform(0, 5))))
    total = vlbi.goodness_of_fit(posterior, posterior.values({"p.flux": 1})).loc["total"]
    assert (total["chi_square"], total["dof"], total["reduced"]) == (19, 21, 19 / 21)
    assert total["p_value"] == pytest.approx(2 * stats.chi2(21).cdf(19))
