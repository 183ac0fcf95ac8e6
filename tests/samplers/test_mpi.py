"""Real MPI ranks, talking through shared memory only."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import armillary as am
from samplers import known

LAUNCHER = Path(sys.executable).with_name("mpiexec.gforker")
SCRIPT = Path(__file__).with_name("fit_script.py")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not LAUNCHER.exists(), reason="needs the mpich wheel"),
]
validation = pytest.mark.validation


def launch(ranks, sampler, folder, **settings):
    folder.mkdir(exist_ok=True)
    command = [sys.executable, SCRIPT, sampler, folder, json.dumps(settings)]
    return subprocess.run(
        [LAUNCHER, "-n", str(ranks), *command] if ranks > 1 else command,
        env=os.environ | {"UCX_TLS": "self,sm"},
        capture_output=True,
        text=True,
        timeout=400,
    )


def fit(ranks, sampler, folder, **settings):
    finished = launch(ranks, sampler, folder, **settings)
    assert finished.returncode == 0, finished.stderr
    return am.Result.open(folder / "result.nc")


SHORT = {"warmup": 64, "draws": 40}


@pytest.mark.parametrize(
    ("sampler", "settings", "counts"),
    [
        ("auto", {"warmup": 64, "draws": 64, "temperatures": 3}, (2,)),
        pytest.param("auto", {}, (2, 3), marks=validation),
        pytest.param("auto", {"backend": "numpy", "ess": 400}, (2, 3), marks=validation),
        ("affine", SHORT, (2,)),
        pytest.param("affine", SHORT, (4,), marks=validation),
        ("tempered", SHORT, (2,)),
        pytest.param("tempered", {}, (2, 4), marks=validation),
        pytest.param("nuts", SHORT, (2, 4), marks=validation),
        pytest.param("evolution", SHORT, (2, 4), marks=validation),
        pytest.param("metropolis", SHORT, (2, 4), marks=validation),
        pytest.param("ptemcee", SHORT, (2, 4), marks=validation),
        pytest.param("dynesty", {"live_points": 50}, (2, 4), marks=validation),
        pytest.param("grid", {"points": 100}, (2, 4), marks=validation),
        pytest.param("laplace", {"starts": 8}, (2, 4), marks=validation),
    ],
)
def test_any_number_of_ranks_gives_the_same_draws(sampler, settings, counts, tmp_path):
    alone = fit(1, sampler, tmp_path / "1", **settings)
    for ranks in counts:
        together = fit(ranks, sampler, tmp_path / str(ranks), **settings)
        assert np.array_equal(together["x"], alone["x"])
        assert np.array_equal(together["angle"], alone["angle"])
        assert together.evidence == alone.evidence


@validation
def test_a_fit_that_ranks_left_unfinished_resumes_on_another_number(tmp_path):
    whole = fit(1, "auto", tmp_path / "whole", draws=2000)
    for ranks, seconds in ((2, 0.01), (3, 0.5)):
        assert not fit(ranks, "auto", tmp_path, draws=2000, max_seconds=seconds).converged
        (tmp_path / "result.nc").unlink()
    assert np.array_equal(fit(1, "auto", tmp_path, draws=2000)["x"], whole["x"])


def test_a_team_of_ranks_evaluates_the_model(tmp_path):
    settings = {"warmup": 64, "draws": 200, "chains": 1, "temperatures": 3, "backend": "numpy"}
    result = fit(2, "evolution", tmp_path, team_size=2, **settings)
    exact = stats.norm(8 / (8 + 1 / 9), (8 + 1 / 9) ** -0.5)
    assert known.sigmas_off(result.draws["x"] < exact.ppf(0.16), 0.16) < 4


def test_an_exception_on_one_rank_ends_the_job(tmp_path):
    finished = launch(2, "affine", tmp_path, failing_rank=1, backend="numpy")
    assert finished.returncode != 0
    assert "Rank 1 ends the job" in finished.stderr
    assert "OSError: the table of opacities is missing" in finished.stderr


def test_ranks_with_different_fits_are_refused(tmp_path):
    finished = launch(2, "affine", tmp_path, seed_by_rank=True, backend="numpy")
    assert finished.returncode != 0
    assert "comm=False" in finished.stderr
