"""What a result records of the software, the model and the data that it came from."""

import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version
from numbers import Number
from typing import Any

import numpy as np

from .._model.family import fingerprint
from .._model.parameters import example, lineage
from .._model.posterior import Posterior
from .._model.prior import Prior
from .._plugins.registry import installed


def describe(posterior: Posterior) -> dict[str, Any]:
    libraries = {name: version(name) for name in ("numpy", "scipy")}
    graph = posterior._priors
    return {
        "versions": installed().versions | libraries | {"python": platform.python_version()},
        "priors": {name: repr(prior) for name, prior in posterior.free.items()},
        "joint_priors": [type(p).__name__ for p in (*graph.joint, *graph.constraints)],
        **({"hyperparameters": _describe_hierarchy(posterior)} if graph.conditional else {}),
        "terms": [
            {"type": type(term).__name__, "weight": weight, **_describe_data(term.data)}
            for term, weight in zip(posterior.terms, posterior.weights, strict=True)
        ],
    }


def _describe_hierarchy(posterior: Posterior) -> dict[str, str]:
    """What each prior's arguments are. A function is known by its value at one point."""
    names = {each: name for name, each in reversed(posterior.parameters.items())}
    described = {}
    for each in lineage(posterior._priors.conditional):
        inputs = ", ".join(f"{key}={names.get(p)}" for key, p in each._inputs().items())
        if isinstance(each, Prior) and inputs:
            described[names[each]] = inputs
        elif each in names and not isinstance(each, Prior):
            described[names[each]] = f"{type(each).__name__}({inputs}) {fingerprint(example(each))}"
    return described


def _describe_data(data: Any) -> dict[str, Any]:
    if hasattr(data, "digest"):
        return {"source": data.source, "sha256": data.digest, "notes": list(data.notes)}
    if data is None:
        return {}
    digest = hashlib.sha256()
    for item in data.values() if isinstance(data, Mapping) else [data]:
        if hasattr(item, "digest"):
            digest.update(item.digest.encode())
        elif hasattr(item, "__array__") and np.asarray(item).dtype != object:
            digest.update(np.asarray(item).tobytes())
        elif hasattr(item, "__array__") or isinstance(item, Number | str | list | tuple):
            digest.update(str(np.asarray(item, dtype=object).tolist()).encode())
    return {"sha256": digest.hexdigest()}
