"""Products of arrays. Each comes down to ``matmul``, which picks the way to compute it."""

import functools
import math
import string
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..._graph.graph import Untraceable
from ..._routines.linalg import MATMUL
from ..symbol import Symbol, as_float, lift, of_node, of_parts
from .table import FUNCTIONS, traces

# Up to this many multiplications each, a stack of products is quicker in vectors than in BLAS.
MOST_IN_VECTORS = 64


@traces(np.linalg.matmul)
def matmul(graph: Any, a: Any, b: Any) -> Any:
    a, b = lift(graph, a), lift(graph, b)
    if a.is_boolean and b.is_boolean:
        raise Untraceable("a product of booleans is a logical one; use np.sum or np.any")
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[max(b.ndim - 2, 0)]:
        raise ValueError(f"matmul cannot multiply the shapes {a.shape} and {b.shape}")
    left, right = a[None] if a.ndim == 1 else a, b[:, None] if b.ndim == 1 else b
    if a.is_complex or b.is_complex:
        real = _product(left.real, right.real) - _product(left.imag, right.imag)
        imag = _product(left.real, right.imag) + _product(left.imag, right.real)
        product = of_parts(graph, real, imag)
    else:
        product = _product(as_float(left), as_float(right))
    product = product[..., 0, :] if a.ndim == 1 else product
    return product[..., 0] if b.ndim == 1 else product


def _product(a: Symbol, b: Symbol) -> Any:
    graph, (m, k), n = a.graph, a.shape[-2:], b.shape[-1]
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    batch, shape = math.prod(stack), (*stack, m, n)
    if a.is_zero or b.is_zero:
        return Symbol(graph, np.zeros(shape))
    if a.is_constant and b.is_constant:
        return lift(graph, a.numbers() @ b.numbers())
    if batch > 1 and b.size == k * n:
        return _product(a.reshape(-1, k), b.reshape(k, n)).reshape(shape)
    if batch == 1 and not graph.unrolls(m * k * n):
        if n == 1 < m and a.is_constant:
            return _by_matrix(a.reshape(m, k), b).reshape(shape)
        if m == 1 < n and b.is_constant:
            return _by_matrix(b.reshape(k, n).T, a).reshape(shape)
    is_small = (batch > 1 and m * k * n <= MOST_IN_VECTORS) or graph.unrolls(batch * m * k * n)
    if is_small or graph.portable or k == 1 or m == 1 == n:
        return np.sum(a[..., :, None, :] * b.mT[..., None, :, :], axis=-1)
    (a, ta), (b, tb) = (_as_held(np.broadcast_to(x, (*stack, *x.shape[-2:]))) for x in (a, b))
    return MATMUL(a, b, batch, m, k, n, ta, tb).reshape(shape)


def _as_held(x: Any) -> tuple[Symbol, int]:
    """A matrix or its transpose, whichever needs no gathering; and 1 for the transpose."""
    cells = x.cells.reshape(-1, *x.shape[-2:])[0]
    is_transposed = min(cells.shape) > 1 and cells[1, 0] == cells[0, 0] + 1
    return (x.mT, 1) if is_transposed else (x, 0)


def _by_matrix(matrix: Symbol, x: Symbol) -> Symbol:
    graph = x.graph
    op, rows = "matvec" if graph.portable else "combine", len(matrix)
    if rows < x.size and not graph.portable:  # the loop runs along the longer side
        op, matrix = "project", matrix.T
    held = graph.shared((matrix.node, matrix.shape), matrix.numbers().astype(float))
    return of_node(graph, graph.node(op, [x.node], rows, held))


@traces(np.tensordot)
def _tensordot(graph: Any, a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = lift(graph, a), lift(graph, b)
    of_a, of_b = (range(-axes, 0), range(axes)) if np.ndim(axes) == 0 else axes
    of_a, of_b = normalize_axis_tuple(of_a, a.ndim), normalize_axis_tuple(of_b, b.ndim)
    count = len(of_a)
    a, b = np.moveaxis(a, of_a, range(-count, 0)), np.moveaxis(b, of_b, range(count))
    left, right, k = a.shape[: a.ndim - count], b.shape[count:], math.prod(b.shape[:count])
    product = matmul(graph, a.reshape(math.prod(left), k), b.reshape(k, math.prod(right)))
    return product.reshape(left + right)


def _contracted(graph: Any, a: Any, b: Any, axis_of_b: int) -> Any:
    a, b = lift(graph, a), lift(graph, b)
    if not a.ndim or not b.ndim:
        return a * b
    return _tensordot(graph, a, b, ([-1], [max(axis_of_b, -b.ndim)]))


@traces(np.einsum)
def _einsum(graph: Any, subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        raise Untraceable("np.einsum is compiled only with its subscripts as a string")
    arrays = [lift(graph, each) for each in operands]
    if all(each.is_boolean for each in arrays):
        raise Untraceable("a product of booleans is a logical one; use np.sum or np.any")
    labels, output = _spelt_out(subscripts.replace(" ", ""), arrays)
    pending = []
    for label, array in zip(labels, arrays, strict=True):
        # An axis of length 1 is broadcast, so it drops out. Repeated labels take a diagonal.
        shape = [n for n in array.shape if n != 1]
        label = "".join(c for c, n in zip(label, array.shape, strict=True) if n != 1)
        once = "".join(dict.fromkeys(label))
        cells = np.einsum(f"{label}->{once}", array.cells.reshape(shape))
        pending.append((once, Symbol(graph, cells)))
    sizes = {c: n for label, x in pending for c, n in zip(label, x.shape, strict=True)}
    wanted = "".join(c for c in output if c in sizes)
    formula = f"{','.join(label for label, _ in pending)}->{wanted}"
    order = np.einsum_path(formula, *(x.cells for _, x in pending), optimize="greedy")[0][1:]
    for step in order:
        group = [pending.pop(k) for k in sorted(step, reverse=True)]
        while len(group) > 1:
            first, second, *group = group
            needed = wanted + "".join(label for label, _ in pending + group)
            group.append(_pair(first, second, needed, sizes))
        pending += group
    return _arranged(*pending[0], wanted).reshape([sizes.get(c, 1) for c in output])


def _spelt_out(subscripts: str, arrays: list[Symbol]) -> tuple[list[str], str]:
    """A letter for every axis, of the operands and of the result."""
    given, arrow, output = subscripts.partition("->")
    spare = "".join(c for c in string.ascii_letters if c not in subscripts)
    pairs = list(zip(given.split(","), arrays, strict=True))
    counts = [x.ndim - len(label) + 3 if "..." in label else 0 for label, x in pairs]
    dots = spare[: max(counts)]
    if not arrow:
        output = "..." + "".join(sorted(c for c in given if c.isalpha() and given.count(c) == 1))
    labels = [
        label.replace("...", dots[len(dots) - count :])
        for (label, _), count in zip(pairs, counts, strict=True)
    ]
    return labels, output.replace("...", dots)


def _arranged(label: str, x: Any, wanted: str) -> Any:
    """Sum the axes that are not wanted, and put the others in order."""
    spare = tuple(k for k, c in enumerate(label) if c not in wanted)
    kept = [c for c in label if c in wanted]
    return np.transpose(np.sum(x, spare) if spare else x, [kept.index(c) for c in wanted])


def _pair(first: Any, second: Any, needed: str, sizes: dict[str, int]) -> tuple[str, Any]:
    (of_a, a), (of_b, b) = first, second
    stacked = "".join(c for c in of_a if c in of_b and c in needed)
    summed = "".join(c for c in of_a if c in of_b and c not in needed)
    rows = "".join(c for c in of_a if c not in of_b and c in needed)
    columns = "".join(c for c in of_b if c not in of_a and c in needed)

    def grouped(label: str, x: Any, *groups: str) -> Any:
        shape = [math.prod(sizes[c] for c in group) for group in groups]
        return _arranged(label, x, "".join(groups)).reshape(shape)

    a, b = grouped(of_a, a, stacked, rows, summed), grouped(of_b, b, stacked, summed, columns)
    label = stacked + rows + columns
    return label, matmul(a.graph, a, b).reshape([sizes[c] for c in label])


def outer(ufunc: np.ufunc, graph: Any, a: Any, b: Any) -> Any:
    a, b = lift(graph, a), lift(graph, b)
    return ufunc(a.reshape(a.shape + (1,) * b.ndim), b)


@traces(np.kron)
def _kron(graph: Any, a: Any, b: Any) -> Any:
    a, b = lift(graph, a), lift(graph, b)
    count = max(a.ndim, b.ndim)
    a, b = (x.reshape((1,) * (count - x.ndim) + x.shape) for x in (a, b))
    a = a.reshape([size for n in a.shape for size in (n, 1)])
    b = b.reshape([size for n in b.shape for size in (1, n)])
    return (a * b).reshape([m * n for m, n in zip(a.shape[::2], b.shape[1::2], strict=True)])


@traces(np.cross, np.linalg.cross)
def _cross(graph: Any, a: Any, b: Any, *, axis: int = -1) -> Any:
    a, b = (np.moveaxis(lift(graph, each), axis, -1) for each in (a, b))
    if not a.shape[-1] == b.shape[-1] == 3:
        raise Untraceable("np.cross is compiled only for vectors of three components")
    parts = [a[..., i] * b[..., j] - a[..., j] * b[..., i] for i, j in ((1, 2), (2, 0), (0, 1))]
    return np.stack(parts, axis=axis)


@traces(np.trace)
def _trace(graph: Any, a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.sum(np.diagonal(lift(graph, a), offset, axis1, axis2), axis=-1)


def vecdot(graph: Any, a: Any, b: Any, *, axis: int = -1) -> Any:
    a, b = (np.moveaxis(lift(graph, each), axis, -1) for each in (a, b))
    return np.sum(np.conjugate(as_float(a)) * b, axis=-1)


def _flat(graph: Any, *arrays: Any) -> list[Any]:
    return [lift(graph, each).ravel() for each in arrays]


FUNCTIONS |= {
    np.dot: lambda graph, a, b: _contracted(graph, a, b, -2),
    np.inner: lambda graph, a, b: _contracted(graph, a, b, -1),
    np.outer: lambda graph, a, b: outer(np.multiply, graph, *_flat(graph, a, b)),
    np.vdot: lambda graph, a, b: vecdot(graph, *_flat(graph, a, b)),
    np.linalg.multi_dot: lambda graph, arrays: functools.reduce(
        functools.partial(matmul, graph), arrays
    ),
}
