"""NUTS, with no setting changed, against the reference posteriors of eight problems."""

import json
import warnings

import pandas as pd
import pytest

import armillary as am
from inference_problems import PROBLEMS

SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.validation) for seed in (2, 3))]


def stored(shared_data, name):
    return json.loads((shared_data / "inference" / f"{name}.json").read_text())


def worst_errors(result, reference):
    """Of any mean, in the reference's SDs, and of any SD, as a share."""
    expected = pd.DataFrame.from_dict(reference, orient="index")
    found = result.summary().loc[expected.index]
    means, sds = (found["mean"] - expected["mean"]) / expected.sd, found.sd / expected.sd - 1
    return means.abs().max(skipna=False), sds.abs().max(skipna=False)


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
    mean_error, sd_error = worst_errors(am.sample(heavy, "nuts", seed=1), problem["reference"])
    assert mean_error > 0.1
    assert sd_error > 0.1
