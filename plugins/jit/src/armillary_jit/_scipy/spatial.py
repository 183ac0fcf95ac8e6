"""scipy.spatial.distance."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import distance

from .._graph.graph import Untraceable
from .values import as_floats


def _length(offsets: Any, metric: Any) -> Any:
    if metric == "cityblock":
        return np.sum(abs(offsets), axis=-1)
    if metric not in ("euclidean", "sqeuclidean"):
        raise Untraceable(f"the distance metric {metric!r} cannot be compiled")
    square = np.sum(offsets * offsets, axis=-1)
    return np.sqrt(square) if metric == "euclidean" else square


def _points(value: Any) -> Any:
    points = as_floats(value)
    if points.ndim != 2:
        raise ValueError(f"points must be the rows of a matrix, not of shape {points.shape}")
    return points


def cdist(XA: Any, XB: Any, metric: Any = "euclidean") -> Any:
    a, b = _points(XA), _points(XB)
    if a.shape[1] != b.shape[1]:
        raise ValueError("XA and XB must have the same number of columns")
    return _length(a[:, None] - b, metric)


def pdist(X: Any, metric: Any = "euclidean") -> Any:
    points = _points(X)
    first, second = np.triu_indices(len(points), 1)
    return _length(points[first] - points[second], metric)


def squareform(X: Any, checks: bool = True) -> Any:
    values = as_floats(X)
    if values.ndim == 2:
        if checks and np.any((values != values.T) | (np.diag(values) != 0).any()):
            raise ValueError("a distance matrix must be symmetric, with zeros on its diagonal")
        return values[np.triu_indices(len(values), 1)]
    place = distance.squareform(np.arange(1, len(values) + 1))
    return np.pad(values, (1, 0))[place]


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    distance.cdist: cdist,
    distance.pdist: pdist,
    distance.squareform: squareform,
    distance.euclidean: lambda u, v: _length(as_floats(u) - as_floats(v), "euclidean"),
}
