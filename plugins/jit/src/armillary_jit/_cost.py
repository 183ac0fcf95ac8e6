"""Estimate the time of a compiled call by counting its operations, alike on every machine."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ._graph.graph import Node, ancestors
from ._routines import fourier, general, linalg, series

# All in nanoseconds. An operation on a column is shared among a vector's lanes.
CALL, ARITHMETIC, MULTIPLY_ADD, KERNEL_NUMBER, LANES = 10.0, 0.4, 0.15, 10.0, 4
LOOKED_UP = 4
ELEMENTWISE = {
    op: weight
    for weight, ops in [
        (0.0, "input literal data bound part custom spread"),
        (2.0, "divide sqrt gather"),
        (6.0, "scatter exp expm1 log log1p sin cos hypot remainder fmod"),
        (15.0, "tan arcsin arccos arctan arctan2 sinh cosh tanh arcsinh arccosh arctanh cbrt"),
        (25.0, "power erf erfc erfcx i0e i1e j0 j1 search"),
        (50.0, "log_ndtr gammaln digamma"),
        (300.0, "jv special"),
    ]
    for op in ops.split()
}
# Multiply-adds, or what takes as long, from a routine's sizes.
ROUTINES: dict[object, Callable[..., float]] = {
    linalg.MATMUL: lambda batch, m, k, n, *_: batch * m * k * n / 2,
    linalg.CHOLESKY: lambda batch, n: batch * n * n * (n / 6 + 10),
    linalg.SOLVE_LOWER: lambda batch, n, m, _: batch * n * n * m,
    general.FACTORISE: lambda batch, n: batch * n * n * (n / 3 + 30),
    general.SOLVE: lambda batch, n, m, _: 2 * batch * n * n * m,
    general.EIGH: lambda batch, n: batch * n * n * (3 * n + 500),
    fourier.FFT: lambda batch, n: 8 * batch * n * math.log2(n + 1),
    series.ARGSORT: lambda batch, n: 20 * batch * n * math.log2(n + 1),
    series.CORRELATE: lambda n, m: (n - m + 1) * m,
}


def seconds(outputs: Iterable[Node]) -> float:
    """About how long it takes to compute these nodes."""
    return 1e-9 * (CALL + sum(map(_nanoseconds, ancestors(outputs, lambda node: node.args))))


def _nanoseconds(node: Node) -> float:
    numbers = sum(each.length or 1 for each in (node, *node.args))
    if node.op == "scan":
        loop = node.detail
        step = ancestors([*loop.updates, *loop.outputs], lambda each: each.args)
        # Each step waits for the one before, so the processor can overlap less.
        return float(
            2 * loop.steps * sum(map(_nanoseconds, filter(set(loop.body).__contains__, step)))
        )
    if node.op == "routine":
        routine, sizes = node.detail
        return numbers * ARITHMETIC + MULTIPLY_ADD * ROUTINES.get(routine, lambda *_: 0)(*sizes)
    if node.op == "kernel":
        sizes = [each.size for each in node.detail.constants if isinstance(each, np.ndarray)]
        # One that gives more numbers than it takes looks them up, and reads little of a table.
        most = LOOKED_UP * numbers if 2 * (node.length or 1) > numbers else math.inf
        return float(KERNEL_NUMBER * (numbers + sum(min(size, most) for size in sizes)))
    if node.op in ("matvec", "combine", "project"):
        return float(MULTIPLY_ADD * node.detail.size)
    rows = (node.args[0] if node.op in ("sum", "scatter") else node).length or 1
    return ELEMENTWISE.get(node.op, ARITHMETIC) * max(1.0, rows / LANES)
