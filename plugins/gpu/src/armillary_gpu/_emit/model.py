"""Write a graph as the CUDA C function ``model``. No name or text of the user's gets in."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from armillary_jit.graph import Node, cuda_spelling

from .constants import Constants
from .precision import DOUBLE, FLOAT

# One copy serves all kernels, so they agree to the last bit.
HEADER = """\
__device__ __noinline__ Densities model(
    const double* doubles, const float* floats, const int* ints, Work work,
    const double* z, double* out
) {"""
PERIODIC = ("sin", "cos", "tan")


class ModelWriter:
    """``blocks`` are those of the jit's schedule; ``single`` are the nodes that are floats."""

    def __init__(
        self, blocks: Sequence[Sequence[Node]], outputs: Sequence[Node], single: set[Node]
    ):
        self.constants = Constants()
        self._single, self._lines, self._depth = single, [HEADER], 1
        self._in_loop: set[Node] = set()
        home = {node: k for k, block in enumerate(blocks) for node in block}
        self._stored = set(outputs) | {
            argument
            for node in home
            for position, argument in enumerate(node.args)
            if home.get(argument) != home[node] or (node.op, position) == ("gather", 0)
        }
        self._line("team_barrier();  // the last point's columns have been read")

    def write(self, nodes: Sequence[Node], length: int | None) -> None:
        """A block of straight code, or a loop over ``length`` rows."""
        if length is None:
            for node in nodes:
                self._straight(node)
            return
        sums = [node for node in nodes if node.op == "sum"]
        for node in sums:
            self._line(f"double v{node.number} = 0;")
        with self._rows(length):
            for node in nodes:
                if node.op == "sum":
                    self._line(f"v{node.number} += {self._value(node.args[0], DOUBLE)};")
                    continue
                self._define(node, self._expression(node))
                self._in_loop.add(node)
                if node in self._stored:
                    self._line(f"{self._column(node)}[row] = v{node.number};")
        for node in sums:
            self._line(f"v{node.number} = team_sum(v{node.number});")
        if any(node in self._stored and node.op != "sum" for node in nodes):
            self._line("team_barrier();")

    def leave_unless_allowed(self, log_prior: Node) -> None:
        self._line(f"if (!({self._value(log_prior, DOUBLE)} > -INF)) return {{-INF, -INF}};")

    def output(self, node: Node) -> None:
        """Append a scalar or a column to ``out``."""
        length = 1 if node.length is None else node.length
        with self._rows(length):
            self._line(f"out[row] = {self._value(node, DOUBLE)};")
        self._line(f"out += {self._count(length)};")

    def finish(self, *densities: Node) -> str:
        self._line(f"return {{{', '.join(self._value(each, DOUBLE) for each in densities)}}};")
        return "\n".join([*self._lines, "}\n"])

    def _straight(self, node: Node) -> None:
        if node.length is None:
            self._define(node, self._expression(node))
            return
        column = self._column(node)
        if node.op == "stack":
            for row, item in enumerate(node.args):
                self._line(f"if (lane() == 0) {column}[{row}] = {self._value(item, DOUBLE)};")
        else:
            with self._rows(node.length):
                is_total = node.op in ("matvec", "scatter")
                found = self._row_total(node) if is_total else self._expression(node)
                self._line(f"{column}[row] = {found};")
        self._line("team_barrier();")

    def _row_total(self, node: Node) -> str:
        """One row of a product with a matrix, or of a sum by group."""
        kind, values = self._kind(node), self._column(node.args[0])
        if node.op == "matvec":
            matrix = self.constants.column(("matrix", node), kind, node.detail.T)
            rows, columns = map(self._count, node.detail.shape)
            loop = f"k = 0; k < {columns}"
            term = f"{matrix}[k * {rows} + row] * ({kind}){values}[k]"
        else:  # each group collects its own rows: atomic additions would come in no fixed order
            groups = node.args[1].detail.astype(int)
            order = np.argsort(groups, kind="stable")
            edges = np.searchsorted(groups[order], np.arange((node.length or 0) + 1))
            starts = self.constants.column(("starts", node), "int", edges)
            kind, loop = DOUBLE, f"k = {starts}[row]; k < {starts}[row + 1]"
            term = f"{values}[{self.constants.column(('order', node), 'int', order)}[k]]"
        self._line(f"{kind} total = 0;")
        self._line(f"for (int {loop}; ++k) total += {term};")
        return "total"

    def _expression(self, node: Node) -> str:
        kind, args = self._kind(node), node.args
        if node.op == "input":
            return f"z[{node.detail}{'' if node.length is None else ' + row'}]"
        if node.op in ("custom", "spread"):
            return self._value(args[0], kind)
        if node.op == "gather":
            return f"{self._column(args[0])}[{self._value(args[1], 'int')}]"
        if node.op == "search":
            grid = f"{self._column(args[0])}, {self._count(args[0].length or 0)}"
            return f"search({grid}, {self._value(args[1], DOUBLE)}, {int(node.detail == 'right')})"
        if node.op in PERIODIC and (kind, self._kind(args[0])) == (FLOAT, DOUBLE):
            return cuda_spelling(node.op, f"within_a_turn({self._value(args[0], DOUBLE)})")
        return cuda_spelling(node.op, *(self._value(each, kind) for each in args))

    def _value(self, node: Node, kind: str) -> str:
        """A scalar, or the current row of a column, as the C type ``kind``."""
        if node.op == "literal":
            return f"(({kind}){_literal(node.detail)})"
        if node.op == "data" and node.length is None:
            return self.constants.scalar(node, kind, node.detail)
        if node.op == "data":
            return f"{self.constants.column(node, kind, node.detail)}[row]"
        if node.length is None or node in self._in_loop:
            text, held = f"v{node.number}", self._kind(node)
        else:
            text, held = f"{self._column(node)}[row]", DOUBLE
        return text if held == kind else f"(({kind}){text})"

    def _column(self, node: Node) -> str:
        if node.op == "data":
            return self.constants.column(node, DOUBLE, node.detail)
        return self.constants.work(node, node.length or 0)

    def _kind(self, node: Node) -> str:
        return FLOAT if node in self._single else DOUBLE

    def _count(self, rows: int) -> str:
        return self.constants.scalar(("rows", rows), "int", rows)

    @contextlib.contextmanager
    def _rows(self, length: int) -> Iterator[None]:
        self._line(f"for (int row = lane(); row < {self._count(length)}; row += LANES) {{")
        self._depth += 1
        yield
        self._depth -= 1
        self._in_loop.clear()
        self._line("}")

    def _define(self, node: Node, expression: str) -> None:
        self._line(f"const {self._kind(node)} v{node.number} = {expression};")

    def _line(self, text: str) -> None:
        self._lines.append("    " * self._depth + text)


def _literal(value: float) -> str:
    return "NOT_A_NUMBER" if math.isnan(value) else repr(value).replace("inf", "INF")
