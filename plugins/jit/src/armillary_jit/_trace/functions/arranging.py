"""Functions that only make, move or copy elements. NumPy does each of them on the cells."""

import functools
from typing import Any

import numpy as np

from ..._graph.graph import Untraceable
from ..symbol import Symbol, apply, is_traced, lift
from .table import FUNCTIONS, traces

OF_ONE_ARRAY = """array_split broadcast_to copy delete diag diagflat diagonal dsplit expand_dims
flip fliplr flipud hsplit imag matrix_transpose moveaxis ravel real repeat reshape resize roll
rollaxis rot90 split squeeze swapaxes tile transpose tril triu vsplit""".split()  # noqa: SIM905
OF_A_SEQUENCE = "column_stack concatenate dstack hstack stack vstack".split()  # noqa: SIM905
OF_EACH_ARGUMENT = "atleast_1d atleast_2d atleast_3d broadcast_arrays meshgrid".split()  # noqa: SIM905
OF_THE_FORM_ALONE = """diag_indices_from iscomplexobj isrealobj iterable ndim shape size
tril_indices_from triu_indices_from""".split()  # noqa: SIM905
PADDINGS = ("constant", "edge", "reflect", "symmetric", "wrap")


def fixed(value: Any) -> Any:
    """An argument that decides a shape, or which elements go where."""
    if isinstance(value, Symbol) and value.is_constant:
        return value.numbers() if value.is_boolean else value.numbers().astype(int)
    if is_traced(value):
        raise Untraceable("the shape or the arrangement of an array depends on a parameter")
    return value


def _rearranged(function: Any, graph: Any, x: Any, *args: Any, **options: Any) -> Any:
    if any(isinstance(each, str) and each in ("A", "K") for each in (*args, options.get("order"))):
        raise Untraceable("compiled arrays have no order in memory; use order='C' or 'F'")
    x = lift(graph, x)
    found = function(x.cells, *map(fixed, args), **{k: fixed(v) for k, v in options.items()})
    return [x.like(each) for each in found] if isinstance(found, list) else x.like(found)


def _joined(function: Any, graph: Any, arrays: Any, *args: Any, **options: Any) -> Any:
    if options.keys() - {"axis"} or args[1:]:
        raise Untraceable(f"np.{function.__name__} is compiled with no option but axis")
    symbols = [lift(graph, each) for each in arrays]
    cells = function([each.cells for each in symbols], *args, **options)
    return Symbol(graph, cells, all(each.is_boolean for each in symbols))


def _each_rearranged(function: Any, graph: Any, *arrays: Any, **options: Any) -> Any:
    symbols = [lift(graph, each) for each in arrays]
    found = function(*(each.cells for each in symbols), **options)
    if isinstance(found, np.ndarray):
        return symbols[0].like(found)
    return tuple(symbol.like(cells) for symbol, cells in zip(symbols, found, strict=True))


for _function in (
    *(getattr(np, name) for name in OF_ONE_ARRAY),
    np.fft.fftshift,
    np.fft.ifftshift,
    np.lib.stride_tricks.sliding_window_view,
):
    traces(_function, on_cells=True)(functools.partial(_rearranged, _function))
for _function in (getattr(np, name) for name in OF_A_SEQUENCE):
    traces(_function)(functools.partial(_joined, _function))
for _function in (getattr(np, name) for name in OF_EACH_ARGUMENT):
    traces(_function, on_cells=True)(functools.partial(_each_rearranged, _function))


@traces(np.block)
def _block(graph: Any, arrays: Any) -> Symbol:
    symbols = []

    def cells(item: Any) -> Any:
        if isinstance(item, list):
            return [cells(each) for each in item]
        symbols.append(lift(graph, item))
        return symbols[-1].cells

    return Symbol(graph, np.block(cells(arrays)), all(each.is_boolean for each in symbols))


@traces(np.append)
def _append(graph: Any, arr: Any, values: Any, axis: int | None = None) -> Any:
    return _joined(np.concatenate, graph, [arr, values], axis=axis)


@traces(np.insert)
def _insert(graph: Any, arr: Any, obj: Any, values: Any, axis: int | None = None) -> Symbol:
    if not is_traced(arr) and np.asarray(arr).dtype.kind not in "fc":
        raise Untraceable("a parameter was inserted into an array of whole numbers")
    arr = lift(graph, arr)
    return arr.like(np.insert(arr.cells, fixed(obj), _as(graph, values, arr.dtype).cells, axis))


@traces(np.pad)
def _pad(
    graph: Any, array: Any, pad_width: Any, mode: Any = "constant", constant_values: Any = 0
) -> Symbol:
    if mode not in PADDINGS:
        raise Untraceable(f"np.pad is compiled only in the modes {', '.join(PADDINGS)}")
    array = lift(graph, array)
    filling: Any = {"constant_values": _as(graph, constant_values, array.dtype).cells}
    return array.like(np.pad(array.cells, pad_width, mode, **filling if mode == "constant" else {}))


@traces(np.fill_diagonal, on_cells=True)
def _fill_diagonal(graph: Any, a: Any, val: Any) -> None:
    if not isinstance(a, Symbol):
        raise Untraceable("a value that depends on parameters was put in a plain array")
    filled = a.cells.copy()
    np.fill_diagonal(filled, _as(graph, val, a.dtype).cells)
    a.write(..., a.like(filled))


@traces(np.astype)
def _astype(graph: Any, x: Any, dtype: Any, *, copy: bool = True) -> Any:
    converted = _as(graph, x, dtype)
    return converted.like(converted.cells.copy()) if copy else converted


def _as(graph: Any, x: Any, dtype: Any) -> Any:
    x = lift(graph, x)
    wanted = x.dtype if dtype is None else np.dtype(dtype)
    if wanted == x.dtype:
        return x
    if wanted == np.complex128 or (wanted == np.float64 and x.is_boolean):
        return Symbol(graph, x.cells.astype(wanted))
    if x.is_complex or wanted not in (bool, np.int64, np.int32):
        raise Untraceable(f"a {x.dtype} cannot be compiled as {wanted}")
    return x != 0 if wanted == np.bool_ else apply(graph, "trunc", x)


@traces(np.array)
def _array(graph: Any, object: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0) -> Any:
    x = _astype(graph, object, dtype, copy=bool(copy))
    return x.like(x.cells[(None,) * (ndmin - x.ndim)]) if ndmin > x.ndim else x


@traces(np.asarray, np.asanyarray, on_cells=True)
def _asarray(graph: Any, a: Any, dtype: Any = None) -> Any:
    a = lift(graph, a)
    if dtype is None or np.dtype(dtype) == a.dtype:
        return a
    return a.numbers().astype(dtype) if a.is_constant else _as(graph, a, dtype)


@traces(np.full)
def _full(graph: Any, shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    value = _as(graph, fill_value, dtype)
    return value.like(np.full(fixed(shape), value.cells))


@traces(np.full_like)
def _full_like(graph: Any, a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    like = lift(graph, a) if is_traced(a) else np.asarray(a)
    return _full(graph, like.shape if shape is None else shape, fill_value, dtype or like.dtype)


def _filled(value: int, graph: Any, a: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    return _full_like(graph, a, value, dtype, shape=shape)


def _of_form(function: Any, graph: Any, a: Any, *args: Any, **options: Any) -> Any:
    a = lift(graph, a)
    return function(np.broadcast_to(a.dtype.type(0), a.shape), *args, **options)


for _function in (getattr(np, name) for name in OF_THE_FORM_ALONE):
    traces(_function, on_cells=True)(functools.partial(_of_form, _function))


@traces(np.copyto, on_cells=True)
def _copyto(graph: Any, dst: Any, src: Any, *, where: Any = True) -> None:
    if not isinstance(dst, Symbol):
        raise Untraceable("a value that depends on parameters was put in a plain array")
    dst.write(..., np.where(where, lift(graph, src), dst))


@traces(np.apply_along_axis)
def _apply_along_axis(
    graph: Any, func1d: Any, axis: int, arr: Any, *args: Any, **options: Any
) -> Any:
    arr = lift(graph, arr)

    def on_cells(cells: np.ndarray) -> np.ndarray:
        results.append(lift(graph, func1d(arr.like(cells), *args, **options)))
        return results[-1].cells

    results: list[Symbol] = []
    return Symbol(graph, np.apply_along_axis(on_cells, axis, arr.cells), results[0].is_boolean)


FUNCTIONS |= {
    np.zeros_like: functools.partial(_filled, 0),
    np.empty_like: functools.partial(_filled, 0),
    np.ones_like: functools.partial(_filled, 1),
    np.ascontiguousarray: lambda graph, a, dtype=None: np.atleast_1d(_as(graph, a, dtype)),
    np.isscalar: lambda graph, element: isinstance(element, Symbol) and not element.ndim,
    np.fromiter: lambda graph, iter, dtype: _astype(graph, iter, dtype),
}
