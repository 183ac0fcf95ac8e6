"""What tells one fit from another, leaving out all that a later release may word differently."""

import hashlib
import itertools
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from armillary import Data, Target

from ._mpi import World
from ._schema import Arrays

MOST_WITNESSES = 8


def of_problem(target: Target) -> dict[str, Any]:
    """The free parameters' shapes, and for each term a hash of each column of numbers."""
    posterior = target.posterior
    return {
        "data": [_hashes(term.data, "") for term in posterior.terms],
        "parameters": {name: posterior.shapes[name] for name in posterior.free},
    }


def same_data(saved: list[dict[str, str]], own: list[dict[str, str]]) -> bool:
    """A column that only one side has is left to the witnesses: a loader may have added it."""
    return len(saved) == len(own) and all(
        a[name] == b[name] for a, b in zip(saved, own, strict=True) for name in a.keys() & b.keys()
    )


def made_with(target: Target) -> dict[str, Any]:
    """Never compared. From it a release with other defaults can rebuild those of the file."""
    described = target.describe()
    stems = (name.partition("[")[0] for name in target.names)
    coordinates = [stem for stem, _ in itertools.groupby(stems)]
    return {key: described[key] for key in ("versions", "priors")} | {"coordinates": coordinates}


def witnessed(target: Target, states: np.ndarray) -> Arrays:
    """A few ``states`` of the ``target``, with what it takes to evaluate them again."""
    states = states[:MOST_WITNESSES]
    arrays = {"witnesses": states, "witness_values": _values(target, states[:, 2:])}
    return arrays | ({} if target.centring is None else {"witness_centring": target.centring})


def same_model(target: Target, arrays: Arrays, world: World) -> bool:
    """Take the witnesses out of ``arrays``: have they still their parameters and densities?"""
    states, values = arrays.pop("witnesses"), arrays.pop("witness_values", None)
    if (centring := arrays.pop("witness_centring", None)) is not None:
        if not target.hierarchy_levels.any():
            return False
        target = target.recentred(centring)
    if values is not None:
        scale = abs(values).max(axis=0)  # one value may be near zero by chance
        if (abs(_values(target, states[:, 2:]) - values) > 1e-9 * scale).any():
            return False
    return bool(np.allclose(world.evaluate(target, states[:, 2:]), states[:, :2], 1e-9, 1e-7))


def _values(target: Target, z: np.ndarray) -> np.ndarray:
    point = target.to_point(z)
    return np.hstack([np.reshape(point[name], (len(z), -1)) for name in target.posterior.free])


def _hashes(data: Any, name: str) -> dict[str, str]:
    if isinstance(data, Data):
        data = {column: data[column] for column in data.columns}
    if isinstance(data, Mapping):
        found = (_hashes(each, f"{name}.{key}".lstrip(".")) for key, each in data.items())
        return {key: digest for each in found for key, digest in each.items()}
    if not hasattr(data, "__array__") and not isinstance(data, Number | list | tuple):
        return {}
    try:
        numbers = np.asarray(data)
    except ValueError:  # ragged
        return {}
    if numbers.dtype.kind not in "biufc":
        return {}
    numbers = numbers.astype("<c16" if numbers.dtype.kind == "c" else "<f8")
    numbers = np.where(np.isnan(numbers), np.nan, numbers)  # NaN has many bit patterns
    return {name: hashlib.sha256(numbers.tobytes()).hexdigest()[:16]}
