"""Which values stay double when the precision is float32.

A float holds an MJD to six minutes, and a phase of a thousand turns to 0.0005 rad. So scalars, sums
and data stay double, and so does a column while it is only shifted, scaled, compared or rounded, as
times are on their way to a phase. Functions of columns and products of columns are single.
"""

from collections.abc import Iterable

from armillary_jit.graph import Node

DOUBLE, FLOAT = "double", "float"
SCALING = {"multiply", "divide"}
KEEPING = {
    *("add", "subtract", "negative", "remainder", "fmod", "floor", "ceil", "trunc", "rint"),
    *("less", "less_equal", "equal", "not_equal", "minimum", "maximum", "custom"),
}


def single_nodes(nodes: Iterable[Node]) -> set[Node]:
    """Those of ``nodes`` that are computed as floats."""
    single: set[Node] = set()
    for node in sorted(nodes, key=lambda node: node.number):
        if node.length is not None and not _stays_double(node, single):
            single.add(node)
    return single


def _stays_double(node: Node, single: set[Node]) -> bool:
    if node.op in ("input", "spread", "stack", "search"):
        return True
    if node.op in ("gather", "scatter"):
        return node.args[0] not in single
    if node.op == "matvec":  # a design matrix may hold times
        return node.args[0].op in ("input", "stack")
    operands = node.args[1:] if node.op == "where" else node.args
    columns = [each for each in operands if each.length is not None]
    if node.op in SCALING:  # parameters picked by row, or whole numbers of periods, scale too
        factors = [each for each in columns if each.op not in ("gather", "spread", "stack")]
        return single.isdisjoint(columns) and len(factors) <= 1
    is_kept = node.op in KEEPING or node.op == "where"
    return is_kept and (not columns or not single.issuperset(columns))
