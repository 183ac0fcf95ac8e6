"""The default and NUTS, with no setting changed, against eight reference posteriors."""

import functools
import json
import warnings

import pandas as pd
import pytest

import armillary as am
from inference_problems import PROBLEMS

pytestmark = pytest.mark.published
SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.validation) for seed in (2, 3))]
AS_STATED = PROBLEMS | {
    name: functools.partial(PROBLEMS[name], centred=True) for name in ("eight_schools", "radon")
}


def stored(shared_data, name):
    return json.loads((shared_data / "inference" / f"{name}.json").read_text())


def worst_errors(result, reference):
    """Of any mean, in the reference's SDs, and of any SD, as a share."""
    expected = pd.DataFrame.from_dict(reference, orient="index")
    found = result.summary().loc[expected.index]
    means, sds = (found["mean"] - expected["mean"]) / expected.sd, found.sd / expected.sd - 1
    return means.abs().max(skipna=False), sds.abs().max(skipna=False)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", AS_STATED)
def test_the_default_finds_the_reference_posterior_and_evidence(name, seed, shared_data):
    problem = stored(shared_data, name)
    result = am.sample(AS_STATED[name](problem["data"]), seed=seed)
    mean_error, sd_error = worst_errors(result, problem["reference"])
    print(result.info["method"], mean_error, sd_error, result.evidence, problem.get("ln_evidence"))
    assert result.converged
    cautions = [check for check in result.checks if check.status == "caution"]
    if name == "diamonds":  # least squares leaves this row 7 sigma off
        assert "y[1912]" in cautions.pop().message
    assert cautions == []
    assert mean_error < 0.1
    assert sd_error < 0.1
    if name == "eight_schools":
        assert (result["tau"] < 1).mean() == pytest.approx(0.20, abs=0.03)
    if "ln_evidence" in problem:
        value, error = result.evidence
        assert abs(value - problem["ln_evidence"]) < 3 * error


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_nuts_finds_the_reference_posterior(name, seed, shared_data):
    problem = stored(shared_data, name)
    target = PROBLEMS[name](problem["data"]).target()
    with warnings.catch_warnings(record=True) as told:
        warnings.filterwarnings("always", r"\d+ transition\(s\) diverged")
        result = am.sample(target, "nuts", seed=seed)
    # In a third of seeds, the Gaussian process diverges a few times even at the shortest steps.
    divergent = result.stats["diverging"].mean()
    assert divergent <= (0.001 if name == "gp_pois_regr" else 0)
    assert any("diverged" in str(each.message) for each in told) == (divergent > 0)
    assert result.converged
    mean_error, sd_error = worst_errors(result, problem["reference"])
    assert mean_error < 0.1
    assert sd_error < 0.1


def test_a_likelihood_that_counts_too_much_is_caught(shared_data):
    problem = stored(shared_data, "arK")
    heavy = am.Posterior(*PROBLEMS["arK"](problem["data"]).terms, weights=[1.4])
    mean_error, sd_error = worst_errors(am.sample(heavy, seed=1), problem["reference"])
    assert mean_error > 0.1
    assert sd_error > 0.1
