"""Wrote the checkpoints beside it, each of a fit that it cut short. It replaces none of them.

PYTHONPATH=tests python tests/integration/format2/make_checkpoints.py
"""

import contextlib
import functools
from pathlib import Path

import numpy as np

import armillary as am
from armillary_samplers import _checkpoint
from armillary_samplers._engine import stages
from stored_fits import FITS

NAMES = (
    *("auto-search", "auto-warmup", "auto", "recentred-warmup", "recentred", "ladders", "frugal"),
    *("tempered", "nuts", "metropolis", "pyblocxs", "laplace"),
)
SAVE = _checkpoint.Checkpoint.save_if_due


def is_far_enough(file, stage):
    if stage == "search":
        return "climbs" in file
    if stage == "warmup":
        return file.get("run0.scan", 0) > 24
    calls = len(file.get("values", ()))
    return file.get("run0.produced", 0) >= 12 or file.get("done", 0) or calls >= 200


def save_and_stop(store, state, witnesses, now=False, coordinates=None, *, stage):
    SAVE(store, state, witnesses, True, coordinates)
    with np.load(store.path) as file:
        if is_far_enough(file, stage):
            raise KeyboardInterrupt


if __name__ == "__main__":
    stages.SECONDS_A_CALL = 1e-6
    for name in NAMES:
        fit, _, stage = name.partition("-")
        build, sampler, settings = FITS[fit]
        path = Path(__file__).with_name(f"{name}.checkpoint")
        _checkpoint.Checkpoint.save_if_due = functools.partialmethod(save_and_stop, stage=stage)
        if not path.exists():
            with contextlib.suppress(KeyboardInterrupt):
                am.sample(build(), sampler, seed=1, checkpoint=path, **settings)
