"""The compiled Target, and the fall back to plain Python where a model cannot be compiled."""

import dataclasses
import functools
import linecache
import threading
import traceback
import warnings
from typing import Any

import numpy as np

from armillary import ArmillaryError, ArmillaryWarning, Posterior, Result, Target

from . import _cache
from ._checks import PROBES, SURVEYED, count_mismatches, gradient_fault, in_numpy, probe_points
from ._emit.memory import FAILED, Layout
from ._emit.source import Program, emit
from ._gradient import NoAdjoint, gradient
from ._graph.graph import Node, Untraceable, ancestors, refusals_stand
from ._graph.loops import inputs_of
from ._native import InPython, call_each, raise_failure
from ._trace.symbol import lift
from ._trace.tracer import Tracer

DRAWS_CHECKED = 4
# The share of the prior's draws that may be left to Python, at each effort of the tracer.
MOST_DEFERRED = (0.05, 0.5)
IN_PYTHON = "It runs as plain Python, with no gradient and about 100 times slower."
OTHER_NUMBERS = (
    "the model gives other numbers when compiled, as it does if it keeps state between calls, "
    "draws random numbers, or writes into plain arrays."
)


class FallbackWarning(ArmillaryWarning):
    """A model runs as plain Python, or without a gradient, and so more slowly."""


class CompiledTarget(Target):
    """A Target in machine code. The data are those that the model held when this was made.

    It raises TypeError if the model cannot be traced; ``Posterior.target()`` falls back instead.
    With ``gradient=False`` it is made without one.
    """

    backend = "jit"

    def __init__(self, posterior: Posterior, *, gradient: bool = True) -> None:
        super().__init__(posterior)
        self.has_gradient = gradient
        self._in_python = InPython(self)
        for effort, most_deferred in enumerate(MOST_DEFERRED):
            defers = self._trace(Tracer(effort=effort))
            self._per_thread = threading.local()
            share = self._deferred_share(probe_points(self, SURVEYED)) if defers else 0.0
            if share <= most_deferred:
                return
        raise Untraceable(
            f"at {share:.0%} of the prior's draws it takes more steps than are compiled"
        )

    def rebuild_options(self) -> dict[str, Any]:
        return {"gradient": self.has_gradient}

    def source(self, gradient: bool = False) -> str:
        """The generated source of the value, or of the value and the gradient."""
        return self._programs[gradient].source

    def evaluate(self, z: Any) -> tuple[Any, Any]:
        out = self._run(z, False, 1.0, 1.0)
        return out[..., 0][()], out[..., 1][()]

    def gradient(self, z: Any) -> tuple[np.ndarray, np.ndarray]:
        if not self.has_gradient:
            return super().gradient(z)
        return self._run(z, True, 1.0, 0.0)[..., 2:], self._run(z, True, 0.0, 1.0)[..., 2:]

    def result(self, z: np.ndarray, **fields: Any) -> Result:
        """As for any Target, after a last comparison with NumPy where it matters: at the draws."""
        result = super().result(z, **fields)
        rows = np.reshape(z, (-1, self.size))
        rows = rows[np.linspace(0, len(rows) - 1, DRAWS_CHECKED, dtype=int)]
        if self._deferred_share(rows) > 0.5:
            _warn(
                "Near its posterior, the model takes more steps than are compiled. There it ran as "
                "plain Python, which is slow. Give its loops a fixed number of steps."
            )
        if not count_mismatches(self, rows, in_numpy(self, rows), 1e-6, 1e-2):
            return result
        problem = f"At the draws, {OTHER_NUMBERS} Sample it with backend='numpy'."
        return dataclasses.replace(result, problems=(*result.problems, problem))

    def _trace(self, graph: Tracer) -> bool:
        """Make the programs, and say whether they defer any points to Python."""
        with np.errstate(all="ignore"), refusals_stand():
            values, prior = self.prior_formula(graph.coordinates(self.size))
            log_prior = _scalar(graph, prior)
            log_likelihood = _scalar(graph, self.likelihood_formula(values))
        defers = any(node.op == "routine" and node.detail[0].defers for node in graph.nodes)
        program = functools.partial(
            emit, self.size, log_prior, [log_likelihood], in_python=self._in_python.address * defers
        )
        self._programs: dict[bool, Program] = {False: program()}
        self._has_own_rules = any(
            node.op == "kernel" or (node.op == "custom" and node.detail) for node in graph.nodes
        )
        self._gradient_error = ""
        try:
            if self.has_gradient:
                self._programs[True] = program(_slopes(graph, log_prior, log_likelihood))
        except (NoAdjoint, Untraceable) as error:
            self.has_gradient = False
            self._gradient_error = f"cannot be compiled: {error}" * isinstance(error, Untraceable)
        return defers

    def _deferred_share(self, z: np.ndarray) -> float:
        with self._in_python.counting() as calls:
            self.evaluate(z)
        return len(calls) / len(z)

    def _entry(self, with_gradient: bool) -> tuple[int, Layout]:
        program = self._programs[with_gradient]
        return program.address(), program.layout

    def _run(self, z: Any, with_gradient: bool, prior_weight: float, weight: float) -> np.ndarray:
        z = self.checked(z)
        rows = np.require(z.reshape(-1, self.size), requirements="W")
        out = np.full((len(rows), 2 + self.size * with_gradient), np.nan)
        ready = vars(self._per_thread).setdefault("ready", {})
        if with_gradient not in ready:
            address, layout = self._entry(with_gradient)
            memory = layout.allocate()
            loop = _cache.compile_cached(call_each, address, rows, 1.0, 1.0, out, memory)
            ready[with_gradient] = loop, address, memory
        loop, address, memory = ready[with_gradient]
        loop(address, rows, prior_weight, weight, out, memory)
        try:
            raise_failure(self, memory)
        finally:
            memory[FAILED] = 0.0
        return out.reshape(*z.shape[:-1], out.shape[1])


def compile_or_fall_back(posterior: Posterior) -> Target:
    """The compiled target if it agrees with NumPy, or else the plain one, with a warning."""
    plain = Target(posterior)
    probes = probe_points(plain)
    expected = in_numpy(plain, probes)  # a fault in the model is raised here, as itself
    try:
        compiled = CompiledTarget(posterior)
        compiled._entry(False)
    except Exception as error:
        _warn(f"The model cannot be compiled: {error}.{culprit(error)} {IN_PYTHON}")
        return plain
    # More probes: two values of minus infinity say little about the code between them. Running
    # them also clears the user's objects of any symbols that tracing has left there.
    with compiled._in_python.counting():
        rejected = ~np.isfinite(np.add(*compiled.evaluate(probes)))
        more = probe_points(plain, 16 * SURVEYED if rejected.any() else PROBES + 1)[PROBES:]
        more = more[np.argsort(~np.isfinite(np.add(*compiled.evaluate(more))), kind="stable")]
    more = more[: max(1, rejected.sum())]
    probes, expected = np.concatenate([probes, more]), np.hstack([expected, in_numpy(plain, more)])
    # One wild draw from the prior may be so ill-conditioned that rounding shows.
    slightly = count_mismatches(compiled, probes, expected, 1e-7, 1e-7)
    if slightly > 1 or count_mismatches(compiled, probes, expected, 1e-3, 1e-3):
        _warn(f"At draws from the prior, {OTHER_NUMBERS} {IN_PYTHON}")
        return plain
    fault = compiled._gradient_error
    if compiled.has_gradient:
        try:
            with np.errstate(all="ignore"):
                fault = gradient_fault(compiled, probes, compiled._has_own_rules)
        except ArmillaryError as error:
            fault = f"fails. {str(error).rstrip('.')}"
    if fault:
        compiled.has_gradient = False
        _warn(f"The model's gradient {fault}. It is sampled without one, which is slower.")
    return compiled


def _slopes(graph: Tracer, *densities: Node) -> list[tuple[Node, Node]]:
    """Each input, and the gradient by it of the weighted log prior and log-likelihood."""
    inputs = [node for node in ancestors(densities, inputs_of) if node.op == "input"]
    weights = [graph.node("input", (), None, f"{of}_weight") for of in ("prior", "likelihood")]
    with np.errstate(all="ignore"):
        slopes = gradient(graph, zip(densities, weights, strict=True), inputs)
    return list(zip(inputs, slopes, strict=True))


def _scalar(graph: Tracer, value: Any) -> Node:
    symbol = lift(graph, value)
    if symbol.is_complex or symbol.shape:
        raise Untraceable("a log density must be one real number")
    return symbol.node


def culprit(error: Exception) -> str:
    """The innermost line that belongs to neither this package nor a numerical library."""
    libraries = ("armillary_jit", "numpy", "scipy", "pandas", "astropy")
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_globals.get("__name__", "").partition(".")[0] not in libraries:
            file = frame.f_code.co_filename
            return f" See {file}, line {number}: `{linecache.getline(file, number).strip()}`."
    return ""


def _warn(message: str) -> None:
    warnings.warn(message, FallbackWarning, stacklevel=4)
