"""Evaluate in Python the points that compiled code defers; see ``_trace/paths.py``."""

import contextlib
import ctypes
import functools
import math
import threading
from collections.abc import Iterator
from ctypes import c_double, c_int64
from typing import Any

import numpy as np

from armillary import Target

from ._checks import in_numpy, probe_points
from ._emit.memory import FAILED, FAILED_POINT

_POINTER = ctypes.POINTER(c_double)
_IN_PYTHON = ctypes.CFUNCTYPE(c_int64, _POINTER, c_double, c_double, _POINTER, _POINTER, c_int64)
# Up to this many coordinates, a deferred point's gradient is taken by finite differences.
MOST_DIFFERENCED = 64


class InPython:
    """The C function through which compiled code has Python evaluate a point that it defers."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.interruption: BaseException | None = None
        self._counted = threading.local()
        self._function = _IN_PYTHON(self._call)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value or 0

    @contextlib.contextmanager
    def counting(self) -> Iterator[list[None]]:
        """Within this, a deferred point is only added to the list, and gets NaN."""
        calls: list[None] = []
        self._counted.calls = calls
        try:
            yield calls
        finally:
            del self._counted.calls

    def _call(
        self, z: Any, prior_weight: float, weight: float, out: Any, memory: Any, with_gradient: int
    ) -> int:
        point = np.array(z[: self.target.size])
        if hasattr(self._counted, "calls"):
            self._counted.calls.append(None)
            out[1] = math.nan
            return 0
        try:
            out[0], out[1] = Target.evaluate(self.target, point)
            if with_gradient and out[0] + out[1] > -math.inf:
                slopes = np.ctypeslib.as_array(out, (2 + len(point),))[2:]
                if len(point) <= MOST_DIFFERENCED:
                    slopes[:] = [prior_weight, weight] @ self._differences(point, out[:2])
                # An inexact gradient costs a sampler only time, but NaN would bar it from here.
                slopes[~np.isfinite(slopes)] = 0.0
        except BaseException as error:  # it cannot pass through compiled frames
            self.interruption = None if isinstance(error, Exception) else error
            out[0] = out[1] = -math.inf
            memory[FAILED] = 1.0
            place = ctypes.cast(memory, ctypes.POINTER(ctypes.c_int64))[FAILED_POINT]
            np.ctypeslib.as_array(memory, (place + len(point),))[place:] = point
        return 0

    def _differences(self, point: np.ndarray, here: list[float]) -> np.ndarray:
        """Of the log prior and the log-likelihood, shape (2, size); one-sided beside an edge."""
        centre, steps = np.array(here)[:, None], np.diag(self._steps)
        with np.errstate(all="ignore"):
            ahead = in_numpy(self.target, point + steps) - centre
            behind = centre - in_numpy(self.target, point - steps)
            one_sided = np.where(np.isfinite(ahead), ahead, behind)
            return (
                np.where(np.isfinite(ahead + behind), (ahead + behind) / 2, one_sided) / self._steps
            )

    @functools.cached_property
    def _steps(self) -> np.ndarray:
        return 1e-6 * probe_points(self.target).std(axis=0)
