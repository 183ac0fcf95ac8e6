"""The Target for a likelihood that cannot be compiled: its priors still are."""

import ctypes
import math
import threading
from ctypes import c_double, c_void_p
from typing import Any, Self

import numpy as np

from armillary import Posterior, Target, Values

from ._emit.memory import padded
from ._emit.source import emit
from ._graph.graph import Untraceable, refusals_stand
from ._trace.symbol import lift
from ._trace.tracer import Tracer

# It keeps the GIL, which takes longer to give up and get back than the priors take.
_PROGRAM = ctypes.PYFUNCTYPE(None, c_void_p, c_double, c_double, c_void_p, c_void_p)
# The output holds the log prior, a slot that is not used, and then the parameters.
FIRST = 2


class BlackBoxTarget(Target):
    """Machine code gives the log prior and the parameters, and Python the log-likelihood."""

    _can_recentre = True

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(posterior)
        free = [(prior, posterior.shapes[name]) for name, prior in posterior.free.items()]
        self._scalars = [prior for prior, shape in free if not shape]
        self._arrays, self._width = [], len(self._scalars)
        for prior, shape in (pair for pair in free if pair[1]):
            start, self._width = self._width, self._width + math.prod(shape)
            self._arrays.append((prior, slice(start, self._width), shape))
        self._compile()
        self._per_thread = threading.local()

    def recentred(self, centring: Any) -> Self:
        twin = super().recentred(centring)
        twin._compile()
        twin._per_thread = threading.local()
        return twin

    def evaluate(self, z: Any) -> tuple[Any, Any]:
        z = self.checked(z)
        first = z.ctypes.data
        with np.errstate(all="ignore"):
            pairs = [self._evaluate_at(at) for at in range(first, first + z.nbytes, 8 * self.size)]
        both = np.array(pairs, dtype=float).reshape(*z.shape[:-1], 2)
        return both[..., 0][()], both[..., 1][()]

    def _evaluate_at(self, address: int) -> tuple[float, float]:
        """Log prior and log-likelihood, of the coordinates that lie at this address."""
        values, log_prior = self._priors_at(address)
        if not log_prior > -math.inf:
            return -math.inf, -math.inf
        return log_prior, self.likelihood_formula(values)

    def _priors_at(self, address: int) -> tuple[Values, float]:
        try:
            out, _, out_address, memory_address = self._per_thread.buffers
        except AttributeError:
            out, memory = np.zeros(FIRST + padded(self._width) + padded(1)), self._layout.allocate()
            out_address, memory_address = out.ctypes.data, memory.ctypes.data
            self._per_thread.buffers = out, memory, out_address, memory_address
        self._program(address, 1.0, 1.0, out_address, memory_address)
        numbers = out[FIRST:].copy()
        known: dict[Any, Any] = dict(zip(self._scalars, numbers.flat, strict=False))
        for prior, place, shape in self._arrays:
            known[prior] = numbers[place].reshape(shape)
        return Values(known), out[0]

    def _compile(self) -> None:
        graph = Tracer()
        places: list[Any] = [(prior, k, None) for k, prior in enumerate(self._scalars)]
        places += [(prior, at.start, at.stop - at.start) for prior, at, _ in self._arrays]
        with np.errstate(all="ignore"), refusals_stand():
            values, log_prior = self.prior_formula(graph.coordinates(self.size))
            # The parameters are written out as a gradient is: each at the place of an input.
            outputs = []
            for prior, start, length in places:
                value = lift(graph, values[prior])
                node = graph.spread((value.ravel() if length else value).node, length)
                outputs.append((graph.node("input", (), length, start), node))
            densities = lift(graph, log_prior).node, [lift(graph, 0.0).node]
        for node in graph.nodes:
            if node.op == "kernel" or (node.op == "routine" and node.detail[0].defers):
                raise Untraceable("the priors may raise, or need Python at some points")
        program = emit(self._width, *densities, outputs)
        self._program, self._layout = _PROGRAM(program.address()), program.layout

    def agrees_with_numpy(self, z: np.ndarray) -> bool:
        """Whether the log prior and the parameters do, at the points (n, size)."""
        for point in self.checked(z):
            with np.errstate(all="ignore"):
                expected, wanted = self.prior_formula(point)
            values, log_prior = self._priors_at(point.ctypes.data)
            if not np.isclose(log_prior, wanted if wanted > -math.inf else -math.inf, 1e-9, 1e-9):
                return False
            for prior in self.posterior.free.values() if wanted > -math.inf else ():
                scale = np.abs(expected[prior]).max()
                if not np.allclose(values[prior], expected[prior], 1e-9, 1e-12 * scale):
                    return False
        return True
