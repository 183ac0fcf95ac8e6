"""Stored files must open, whole, in every later release. Never write them again.

The fits are those of ``stored_fits``, and each checkpoint is of one that was cut short. Release
755bca5 wrote the folders format1 and format1_cuts. The scripts in format2 wrote the files there.
"""

import contextlib
import functools
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import armillary as am
from stored_fits import FITS, LN_EVIDENCE, MEAN, SD, posterior
from stored_results import assert_same, full

STORED = Path(__file__).with_name("format1")
SETTINGS = {
    "tempered": {"chains": 2, "warmup": 64, "temperatures": 4, "draws": 2000},
    "grid": {"points": 400},
}
CUTS = sorted(STORED.parent.glob("format1_cuts/*")) + sorted(
    STORED.parent.glob("format2/*.checkpoint")
)


@functools.cache
def target_of(build):
    return build().target()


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


def resumed(stored, build, settings, folder):
    """With no sampler named, as a script that used the default of its day would."""
    path = shutil.copy(stored, folder)
    result = am.sample(target_of(build), seed=1, checkpoint=path, resume=True, **settings)
    if result.provenance["sampler"] == "laplace":  # which is far from exact here
        fresh = am.sample(target_of(build), "laplace", seed=1, **settings)
        np.testing.assert_allclose(result["level"], fresh["level"], atol=1e-4)
        return result
    assert result["level"].mean() == pytest.approx(MEAN, abs=0.08)
    assert result["level"].std() == pytest.approx(SD, rel=0.1)
    if result.evidence:
        assert abs(result.evidence[0] - LN_EVIDENCE) < 4 * result.evidence[1] + 1e-3
    with np.load(stored) as file:
        runs = [file[name] for name in file if name.split(".")[-1] == "kept"]
        runs += [file["states"][:, 1 : 1 + file["done"]]] if "done" in file else []
    if runs and (kept := np.concatenate(runs)).size:
        log_likelihoods = result.stats["total_log_likelihood"]
        assert kept.shape[1] < log_likelihoods.shape[1]
        assert np.array_equal(log_likelihoods[:, : kept.shape[1]], kept[..., 1])
    return result


@pytest.mark.parametrize("sampler", SETTINGS)
def test_a_first_checkpoint_resumes_and_keeps_its_draws(sampler, tmp_path):
    result = resumed(STORED / f"{sampler}.checkpoint", posterior, SETTINGS[sampler], tmp_path)
    assert result.converged
    assert result.provenance["sampler"] == sampler


@pytest.mark.parametrize("path", CUTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.slow
def test_a_checkpoint_resumes_and_keeps_its_draws(path, tmp_path):
    build, sampler, settings = FITS[path.stem.partition("-")[0]]
    if sampler == "dynesty":
        with np.load(path) as file:
            version = json.loads(str(file["header"]))["identity"]["dynesty"]
        if pytest.importorskip("dynesty").__version__ != version:
            pytest.skip(f"its pickle needs dynesty {version}")
    # The angle is flat, and there are few live points.
    fault = {"laplace": "not Gaussian", "dynesty": "Raise live_points"}.get(sampler)
    with pytest.warns(am.ConvergenceWarning, match=fault) if fault else contextlib.nullcontext():
        result = resumed(path, build, settings, tmp_path)
    assert result.provenance["sampler"] == sampler


@pytest.mark.parametrize(
    ("changes", "named"),
    [({"sampler": "auto"}, r"sampler \(tempered\)"), ({"chains": 4}, r"chains \(2\)")],
)
def test_format_1_is_refused_by_another_fit(changes, named, tmp_path):
    path = shutil.copy(STORED / "tempered.checkpoint", tmp_path)
    with pytest.raises(am.ArmillaryError, match=named):
        am.sample(target_of(posterior), seed=1, checkpoint=path, resume=True, **changes)
