"""Checkpoints of format 1, turned into format 2. These names and numbers are that release's."""

from typing import Any

import numpy as np

from ._schema import Arrays

MOVES = ("jump", "evolution", "nuts", "stretch", "ensemble_evolution", "single")
SCALES = {
    "evolution": slice(1),
    "ensemble_evolution": slice(1),
    "nuts": slice(1, 13),
    "single": slice(13, None),
}
# Of the engine's settings, which it saved whether or not the user had chosen them.
ENGINE_SETTINGS = {
    "groups": "chains",
    **{name: name for name in ("walkers", "temperatures", "warmup", "start")},
    **{name: name for name in ("max_depth", "target_accept", "prior_draws")},
}


def upgraded(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Its hashes of the data cover their metadata too, so only the witnesses vouch for the data."""
    identity = dict(header["identity"])
    priors, coordinates, _ = identity.pop("model")
    identity |= {"data": [{} for _ in identity["data"]], "parameters": {n: [] for n in priors}}
    defaults: dict[str, Any] = {}
    if "cold" in identity:
        arrays = _engine(arrays, list({**identity["cold"], **identity["hot"]}))
        defaults = {new: identity[old] for old, new in ENGINE_SETTINGS.items()} | {"persist": None}
        identity = {key: identity[key] for key in ("sampler", "seed", "data", "parameters")}
    for goal in ("draws", "ess"):
        identity.pop(goal, None)
    made_with = {"priors": priors, "coordinates": coordinates}
    return {"format": 1, "identity": identity, "defaults": defaults, "made_with": made_with}, arrays


def _engine(arrays: Arrays, moves: list[str]) -> Arrays:
    run = {name: array for name, array in arrays.items() if name != "tuning.periods"}
    witnesses, effort, history = map(run.pop, ("witnesses", "tuning.effort", "ladders.history"))
    (chains, rungs, _), efforts = (
        run["ladders.states"].shape,
        dict(zip(MOVES, effort.T, strict=True)),
    )
    if "jump" in moves:  # mirrors were then tried as a part of the posterior's jumps
        moves, efforts["mirror"] = [*moves, "mirror"], 1 * (np.arange(rungs) == 0)
    run |= {f"effort.{move}": efforts[move] for move in moves}
    for name in ("scales", "trials"):
        joined = run.pop(f"ladders.{name}")
        run |= {f"{name}.{move}": joined[..., SCALES.get(move, slice(0))] for move in moves}
        run[f"leg.{name}"] = np.ones((chains, 1, 1))
    run["leg.states"] = run["ladders.states"][:, :1].copy()
    run["leg.descending"], run["leg.tally"] = np.zeros((chains, 1), bool), np.zeros((chains, 1, 5))
    run["history.room"] = np.array(history.shape[3])
    for k, name in enumerate(("positions", "jumps", "gradients")):
        run[f"history.{name}"] = history[:, :, k]
    if not run["produced"]:
        del run["kept"]
    if not run["sums.centres"].size:
        run = {name: array for name, array in run.items() if not name.startswith("sums.")}
    return {"witnesses": witnesses, "runs": np.array(1)} | {f"run0.{n}": run[n] for n in run}
