"""Runs as the arrays of a checkpoint."""

from dataclasses import fields
from typing import Any

import numpy as np

from .._checkpoint import Arrays
from .._evidence.ladder import LadderSums
from .._moves.mixtures import COMPONENTS, Mixtures
from .._tuning.peaks import Peaks
from . import arrays as a
from .plan import Plan
from .run import Run

RECORDS = (a.Tuning, a.Ladders, a.Stage, Mixtures, LadderSums, Peaks)
FORMAT_1_MOVES = ("jump", "evolution", "nuts", "stretch", "ensemble_evolution", "single")
FORMAT_1_SCALES = {
    "evolution": slice(1),
    "ensemble_evolution": slice(1),
    "nuts": slice(1, 1 + COMPONENTS),
    "single": slice(1 + COMPONENTS, None),
}


def to_arrays(runs: list[Run]) -> Arrays:
    flat: Arrays = {"runs": np.array(len(runs))}
    for k, run in enumerate(runs):
        flat |= _flatten({each.name: getattr(run, each.name) for each in fields(run)}, f"run{k}.")
    return flat


def from_arrays(arrays: Arrays, plan: Plan) -> list[Run]:
    if "runs" not in arrays:
        return [_from_format_1(arrays, plan)]
    return [
        Run(
            **{
                each.name: _restore(arrays, f"run{k}.{each.name}", each.type)
                for each in fields(Run)
            }
        )
        for k in range(int(arrays["runs"]))
    ]


def _from_format_1(arrays: Arrays, plan: Plan) -> Run:
    stored = {name.partition(".")[0] for name in arrays}
    found = {f.name: _restore(arrays, f.name, f.type) for f in fields(Run) if f.name in stored}
    tuning, ladders, names = found["tuning"], found["ladders"], [each.name for each in plan.moves]
    efforts = dict(zip(FORMAT_1_MOVES, tuning.effort.T, strict=True))
    efforts["mirror"] = 1 * (np.arange(len(tuning.betas)) == 0)
    found["tuning"] = tuning._replace(effort=np.column_stack([efforts[name] for name in names]))
    places = [FORMAT_1_SCALES.get(name, slice(0)) for name in names]
    scales, trials = (
        np.concatenate([each[..., place] for place in places], axis=2)
        for each in (ladders.scales, ladders.trials)
    )
    found["ladders"] = ladders._replace(scales=scales, trials=trials)
    return Run(**found, leg=a.Ladders.at(ladders.states[:, :1].copy(), np.ones(1), 0, 0))


def _flatten(values: dict[str, Any], prefix: str) -> Arrays:
    flat: Arrays = {}
    for name, value in values.items():
        if isinstance(value, RECORDS):
            flat |= _flatten(value._asdict(), f"{prefix}{name}.")
        else:
            flat[prefix + name] = np.asarray(value)
    return flat


def _restore(arrays: Arrays, name: str, kind: Any) -> Any:
    if kind in RECORDS:
        # A field with a default came later, and is missing from earlier checkpoints.
        parts = {
            part: _restore(arrays, f"{name}.{part}", each)
            for part, each in kind.__annotations__.items()
            if f"{name}.{part}" in arrays or part not in kind._field_defaults
        }
        return kind(**parts)
    return np.ascontiguousarray(arrays[name]) if kind is np.ndarray else arrays[name].item()
