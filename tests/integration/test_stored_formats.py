"""Stored files must open, whole, in every later release. Never write them again.

Those of format 1 are of ``posterior()``, with seed 1. Each checkpoint is of a run that was cut
short. The script beside the result of format 2 wrote it.
"""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import armillary as am
from stored_results import assert_same, full

STORED = Path(__file__).with_name("format1")
SETTINGS = {
    "tempered": {"chains": 2, "warmup": 64, "temperatures": 4, "draws": 2000},
    "grid": {"points": 400},
}
# Conjugate normal: the prior's precision is 1/9, and each of the three rows adds 1.
MEAN, SD = 3.2 / (3 + 1 / 9), (3 + 1 / 9) ** -0.5


def posterior():
    def model(t, level, angle):
        return level + 0 * t * np.cos(angle)

    priors = {"level": am.Normal(0, 3), "angle": am.Circular()}
    return am.Posterior(am.Gaussian(model, np.arange(3.0), np.array([1, 1.5, 0.7]), 1.0, **priors))


def test_a_result_opens_whole():
    result = am.Result.open(STORED / "result.nc")
    assert result.free == ("level", "angle")
    assert (result.units["angle"], result.periods) == ("deg", {"angle": 360.0})
    assert result.draws["level"].shape == result.stats["diverging"].shape == (2, 300)
    assert result.stats["diverging"].dtype == bool
    assert (result.provenance["sampler"], result.provenance["seed"]) == ("tempered", 1)
    assert len(result.info["betas"]) == 4
    assert list(result.evidence) == result.info["evidence"]["stepping_stones"]
    assert result.summary().loc["level", "mean"] == pytest.approx(MEAN, abs=0.1)
    rows = -0.5 * ([1, 1.5, 0.7] - result.draws["level"][..., None]) ** 2 - np.log(2 * np.pi) / 2
    np.testing.assert_allclose(result.log_likelihood["term1"], rows)
    np.testing.assert_allclose(result.stats["total_log_likelihood"], rows.sum(axis=2))


def test_format_1_keeps_its_constants_and_can_be_saved_again(tmp_path):
    path = shutil.copy(STORED / "result.nc", tmp_path)
    with h5py.File(path, "r+") as file:
        header = json.loads(file.attrs["armillary"])
        header["fixed"], header["units"]["k"] = {"k": 2.5}, "d"
        file.attrs["armillary"] = json.dumps(header)
    result = am.Result.open(path)
    assert_same(result.fixed, {"k": 2.5})
    assert (result.checks, result.data, result.description) == ((), {}, {})
    assert_same(result.in_model_units()["angle"], np.radians(result.draws["angle"]))
    result.save(path, overwrite=True)
    assert_same(am.Result.open(path), result)


def test_a_result_of_format_2_opens_whole():
    assert_same(am.Result.open(STORED.with_name("format2") / "result.nc"), full())


def resumed(sampler, folder):
    path = shutil.copy(STORED / f"{sampler}.checkpoint", folder)
    result = am.sample(
        posterior(), sampler, seed=1, checkpoint=path, resume=True, **SETTINGS[sampler]
    )
    assert result["level"].mean() == pytest.approx(MEAN, abs=0.08)
    assert result["level"].std() == pytest.approx(SD, rel=0.1)
    return result


def test_a_tempered_checkpoint_resumes_and_keeps_its_draws(tmp_path):
    with np.load(STORED / "tempered.checkpoint") as stored:
        kept = stored["kept"][..., 1]
    assert 0 < kept.shape[1] < 2000
    log_likelihoods = resumed("tempered", tmp_path).stats["total_log_likelihood"]
    assert np.array_equal(log_likelihoods[:, : kept.shape[1]], kept)


def test_a_grid_checkpoint_resumes(tmp_path):
    assert resumed("grid", tmp_path).converged
