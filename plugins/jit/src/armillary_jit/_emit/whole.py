"""Write the steps that read and write whole columns in memory, outside any loop over rows."""

from collections.abc import Callable

import numpy as np

from .._graph.graph import Node
from .kernels import describe_call
from .lines import Lines
from .memory import DEFERRED, FAILED, FAILED_POINT

# Runs of rows that are shorter than this, on average, are not worth summing as vectors.
SHORTEST_RUN = 8


def _input(code: Lines, node: Node) -> None:
    start = code.slot(("start", node), node.detail)
    code.line(f"copy({code.pointer(node)}, z + {start}, {code.count(node)})")


def _stack(code: Lines, node: Node) -> None:
    for row, item in enumerate(node.args):
        code.line(f"memory[{code.place(node)} + {row}] = {code.value(item)}")


def _join(code: Lines, node: Node) -> None:
    start = 0
    for k, piece in enumerate(node.args):
        out = f"{code.pointer(node)} + {code.slot((node, k), start)}"
        code.line(f"copy({out}, {code.pointer(piece)}, {code.count(piece)})")
        start += piece.length or 0


def _part(code: Lines, node: Node) -> None:
    if node.length is None:
        code.scalars[node] = code.assign(f"memory[{code.place(node)}]")


def _sized(code: Lines, node: Node) -> str:
    return f"{code.pointer(node)}, {code.count(node)}"


def _scatter(code: Lines, node: Node) -> None:
    values, index = node.args
    arrays = f"{_sized(code, node)}, {_sized(code, values)}"
    if not index.is_constant:
        code.line(f"scatter({arrays}, {code.pointer(index)})")
        return
    plan, runs = _plan(np.ravel(index.detail).astype(np.int64))
    place = code.slot(("plan", node), code.layout.reserve_bytes(("plan", index), plan))
    code.line(f"scatter_by_plan({arrays}, memory + {place}, {code.slot(('runs', node), runs)})")


def _plan(rows: np.ndarray) -> tuple[np.ndarray, int]:
    """What ``scatter_by_plan`` takes."""
    breaks = [np.flatnonzero(np.diff(rows) != step) + 1 for step in (0, 1)]
    step = int(len(breaks[1]) <= len(breaks[0]))
    starts = np.append(0, breaks[step])
    if len(starts) * SHORTEST_RUN > len(rows):
        return rows, 0
    runs = [np.diff(starts, append=len(rows)), rows[starts], np.full(len(starts), step)]
    return np.column_stack(runs).astype(np.int64), len(starts)


def _search(code: Lines, node: Node) -> None:
    grid, x = node.args
    out = f"memory + {code.place(node)}, {code.count(node)}"
    side = int(node.detail == "right")
    code.line(f"search({out}, {_sized(code, grid)}, {code.pointer(x)}, {side})")
    _part(code, node)


def _routine(code: Lines, node: Node) -> None:
    routine, sizes = node.detail
    args = [code.pointer(each) for each in (node, *node.args)]
    args += [code.slot((node, "size", k), size) for k, size in enumerate(sizes)]
    if routine.scratch:
        scratch = code.layout.reserve(("scratch", node), routine.scratch(*sizes))
        args.append(f"memory + {code.slot(('scratch', node), scratch)}")
    args += [code.slot((routine, k), address) for k, address in enumerate(routine.library())]
    args += [f"memory + {DEFERRED}"] * routine.defers
    code.line(f"{routine.code.__name__}({', '.join(args)})")


def _kernel(code: Lines, node: Node) -> None:
    for argument in node.args:
        code.pointer(argument)
    table = code.layout.slot(("call", node), *describe_call(node, code.layout, code.reserve))
    point = f"memory + integer(memory, {FAILED_POINT})"
    code.line(f"if call(integer(memory, {table}), memory, {table + 1}) != 0:")
    code.line(f"    fail(z, {code.slot('size', code.size)}, out, memory + {FAILED}, {point})")
    code.line("    return")


WRITERS: dict[str, Callable[[Lines, Node], None]] = {
    "input": _input,
    "stack": _stack,
    "join": _join,
    "part": _part,
    "scatter": _scatter,
    "search": _search,
    "routine": _routine,
    "kernel": _kernel,
    "adjoint": _kernel,
}
