"""Run a formula of three numbers in NumPy, as machine code, and as a portable graph."""

import ctypes

import numpy as np

from armillary_jit._emit.source import emit
from armillary_jit._gradient import gradient
from armillary_jit._graph.graph import refusals_stand
from armillary_jit._graph.operations import OPERATIONS
from armillary_jit._trace.symbol import lift, of_node
from armillary_jit._trace.tracer import Tracer
from armillary_jit.graph import trace as trace_portably

POINT = np.array([0.37, 0.81, 1.43])


def weighted(value):
    """One real number that depends on every element, differently, and on both parts."""
    weights = np.cos(np.arange(np.size(value)) + 0.5).reshape(np.shape(value))
    return np.sum(weights * (np.real(value) * 1.0 + 0.7 * np.imag(value)))


def trace(formulas):
    """For each formula in turn, the nodes of its weighted value and of its three slopes."""
    graph, outputs = Tracer(), []
    inputs = [graph.node("input", (), None, k) for k in range(3)]
    for formula in formulas:
        with np.errstate(all="ignore"), refusals_stand():
            traced = lift(graph, graph.follow(formula, [of_node(graph, z) for z in inputs], {}))
            expected = np.asarray(formula(*POINT))
            value = weighted(traced).node
            outputs += [value, *gradient(graph, [(value, graph.constant(1))], inputs)]
        assert traced.shape == expected.shape
        assert traced.dtype.kind == expected.dtype.kind.replace("i", "f")
    return graph, outputs


def compile_together(formulas):
    """A function from a point to one row a formula: its value and its slopes."""
    graph, outputs = trace(formulas)
    program = emit(3, graph.zero, outputs)
    pointer, number = ctypes.c_void_p, ctypes.c_double
    function = ctypes.CFUNCTYPE(None, pointer, number, number, pointer, pointer)(program.address())
    memory = program.layout.allocate()

    def run(z=POINT):
        z, out = np.array(z, float), np.full(1 + len(outputs), np.nan)
        function(z.ctypes.data, 1.0, 1.0, out.ctypes.data, memory.ctypes.data)
        return out[1:].reshape(-1, 4)

    run.source = program.source
    return run


def compiled(formula, z=POINT):
    return compile_together([formula])(z)[0]


def interpret(formula, z=POINT):
    """The weighted value, as a plugin that knows only the first release's nodes computes it."""

    def formulas(symbols):
        return [weighted(symbols[0].__armillary_call__(formula, symbols, {}))]

    known = {}

    def value(node):
        if node not in known:
            known[node] = np.asarray(_evaluate(node, [value(a) for a in node.args], z), float)
            assert known[node].shape == (() if node.length is None else (node.length,))
        return known[node]

    with np.errstate(all="ignore"):
        return value(*trace_portably(formulas, 3))


def _evaluate(node, args, z):
    if node.op in OPERATIONS:
        return OPERATIONS[node.op].function(*args)
    if node.op == "kernel":
        node.detail.function(out := np.zeros(node.length), *args)
        return out
    return {
        "input": lambda: z[node.detail],
        "literal": lambda: node.detail,
        "data": lambda: node.detail,
        "custom": lambda x: x,
        "sum": np.sum,
        "spread": lambda x: np.full(node.length, x.reshape(())),
        "stack": lambda *items: items,
        "gather": lambda x, index: x[index.astype(int)],
        "scatter": lambda x, index: np.bincount(index.astype(int).ravel(), x.ravel(), node.length),
        "matvec": lambda x: node.detail @ x,
        "search": lambda grid, x: np.searchsorted(grid, x, node.detail),
    }[node.op](*args)


def in_numpy(formula, z=POINT, step=1e-4):
    """The weighted value, and its slopes by central differences of the fourth order."""

    def value(at):
        return weighted(formula(*at))

    def slope(h):
        return (8 * (value(z + h) - value(z - h)) - value(z + 2 * h) + value(z - 2 * h)) / 12 / step

    with np.errstate(all="ignore"):
        return np.array([value(z), *map(slope, step * np.eye(3))])


def assert_like_numpy(found, formula, z=POINT):
    expected = in_numpy(formula, z)
    assert np.isfinite(expected).all()
    scale = 1 + abs(expected).max()
    np.testing.assert_allclose(found[0], expected[0], rtol=0, atol=1e-12 * scale)
    np.testing.assert_allclose(found[1:], expected[1:], rtol=0, atol=1e-8 * scale)
