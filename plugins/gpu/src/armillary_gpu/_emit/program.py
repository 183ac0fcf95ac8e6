"""A whole CUDA program: the generated model, between the fixed code of ``_kernels``."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from armillary import ArmillaryError
from armillary_jit.graph import Node, schedule

from .model import ModelWriter
from .precision import single_nodes

KERNELS = Path(__file__).parents[1] / "_kernels"
PRECISIONS = ("float64", "float32")
# A block of 256 threads can be launched however many registers each one takes.
LANES = tuple(2**k for k in range(9))
WARP, MOST_BY_DEFAULT = 32, 128


@dataclass(frozen=True)
class Program:
    source: str
    constants: dict[str, np.ndarray]
    lanes: int
    """The threads that share the rows of one point."""
    work_rows: int
    """The doubles of working memory for one point."""
    width: int
    """The numbers that ``evaluate`` gives for one point."""


def emit(size: int, nodes: Sequence[Node], precision: str, lanes: int | None) -> Program:
    """``nodes`` are the log prior, the log-likelihood, and any further outputs."""
    if precision not in PRECISIONS:
        raise ArmillaryError(f"precision is 'float64' or 'float32', not {precision!r}.")
    if lanes is not None and lanes not in LANES:
        raise ArmillaryError(f"lanes must be a power of two from 1 to 256, not {lanes!r}.")
    log_prior, log_likelihood, *outputs = nodes
    if (log_prior.length, log_likelihood.length) != (None, None):
        raise ArmillaryError("A log density must be one real number, not a column.")
    first = schedule([log_prior], set())
    second = schedule(nodes[1:], {node for block in first for node in block.nodes})
    blocks = [block.nodes for block in first + second]
    used = [node for block in blocks for node in block]
    _refuse_kernels(used)

    writer = ModelWriter(blocks, outputs, single_nodes(used) if precision == "float32" else set())
    for block in first:
        writer.write(block.nodes, block.length)
    writer.leave_unless_allowed(log_prior)
    for block in second:
        writer.write(block.nodes, block.length)
    for node in outputs:
        writer.output(node)
    lanes = int(lanes or _lanes_for(max(node.length or 0 for node in [*used, *nodes])))
    parts = [
        f"#define SIZE {size}\n#define LANES {lanes}\n",
        *map(_read, ["functions.cuh", "team.cuh"]),
        writer.finish(log_prior, log_likelihood),
        *map(_read, ["evaluate.cu"] if outputs else ["evaluate.cu", "random.cuh", "exchange.cu"]),
    ]
    width = sum(1 if node.length is None else node.length for node in nodes)
    constants = writer.constants
    return Program("\n".join(parts), constants.arrays(), lanes, constants.work_rows, width)


def _lanes_for(rows: int) -> int:
    """Less than a warp would leave the rest of it idle, so few rows go to a lone thread."""
    fitting = [each for each in LANES if WARP <= each <= min(rows // 2, MOST_BY_DEFAULT)]
    return max(fitting, default=1)


def _refuse_kernels(nodes: Sequence[Node]) -> None:
    functions = [node.detail.function for node in nodes if node.op == "kernel"]
    if names := sorted({f"{each.__module__}.{each.__name__}" for each in functions}):
        raise ArmillaryError(
            f"The model calls the CPU kernel {', '.join(names)}, which cannot run on a GPU. "
            "Write that step in elementwise NumPy, or use the default backend and a CPU sampler."
        )
    if any(node.op == "scatter" and not node.args[1].is_constant for node in nodes):
        raise ArmillaryError(
            "The model adds into rows that depend on parameters (np.add.at or np.histogram), "
            "which cannot run on a GPU. Use the default backend and a CPU sampler."
        )


def _read(name: str) -> str:
    return (KERNELS / name).read_text(encoding="utf-8")
