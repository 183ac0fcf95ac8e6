"""Reading and assigning by index. A fixed index costs nothing; see ``cells.py``."""

import math
import operator
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ..._graph.graph import Untraceable
from ..selection import Selection, all_rows
from ..symbol import Symbol, Traced, apply, as_float, by_parts, is_traced, lift, of_node, of_parts
from .arranging import fixed
from .table import traces


def _settled(graph: Any, index: Any) -> tuple[Any, ...]:
    """An index as a tuple, in which only what depends on parameters is traced."""
    entries = []
    for entry in index if isinstance(index, tuple) else (index,):
        entry = lift(graph, entry) if isinstance(entry, list) and is_traced(entry) else entry
        entries.append(fixed(entry) if isinstance(entry, Symbol) and entry.is_constant else entry)
    return tuple(entries)


def _mask_in(index: tuple[Any, ...], x: Symbol) -> Symbol | None:
    """The mask, if the index is one that depends on parameters, or np.nonzero of one."""
    masks = [each for each in index if isinstance(each, Symbol) and each.is_boolean]
    if (
        len(index) == 1
        and isinstance(index[0], _Nonzero)
        and index[0].values.is_constant
        and np.array_equal(index[0].values.numbers(), np.arange(x.size))
    ):
        masks = [index[0].mask]
    if masks and (len(index) > 1 or masks[0].shape != x.shape):
        raise Untraceable("a mask that depends on parameters must have the whole array's shape")
    return masks[0] if masks else None


def _on_whole_rows(index: tuple[Any, ...], x: Symbol) -> Symbol | None:
    """The mask in ``x[mask]`` or ``x[:, mask]``, with axes that line up with those of x."""
    given = [
        k for k, each in enumerate(index) if not isinstance(each, slice) or each != slice(None)
    ]
    mask = index[given[0]] if len(given) == 1 else None
    if not isinstance(mask, Symbol) or not mask.is_boolean:
        return None
    return mask.like(mask.cells.reshape(mask.shape + (1,) * (x.ndim - given[0] - mask.ndim)))


class _Nonzero(Selection):
    """The numbers of the rows that a mask selects."""


@traces(np.flatnonzero)
def _flatnonzero(graph: Any, a: Any) -> Selection:
    mask = lift(graph, a).ravel()
    return _Nonzero(np.arange(mask.size), mask if mask.is_boolean else mask != 0)


@traces(np.nonzero)
def _nonzero(graph: Any, a: Any) -> tuple[Selection]:
    if np.ndim(a) != 1:
        raise Untraceable("np.nonzero of parameters is compiled for one axis; index by the mask")
    return (_flatnonzero(graph, a),)


@traces(operator.getitem, on_cells=True)
def getitem(graph: Any, x: Any, index: Any) -> Any:
    x, index = lift(graph, x), _settled(graph, index)
    if (mask := _mask_in(index, x)) is not None:
        return Selection(x, mask)
    if len(index) == 1 == x.ndim and isinstance(index[0], Selection):
        return Selection(getitem(graph, x, index[0].values), index[0].mask)
    varying = [k for k, entry in enumerate(index) if isinstance(entry, Traced)]
    if not varying:
        return x.like(x.cells[index])

    # Where each result lies if the varying entries are 0; then each adds its stride.
    zeros = [np.zeros(e.shape, int) if k in varying else e for k, e in enumerate(index)]
    rows: Any = np.arange(x.size).reshape(x.shape)[tuple(zeros)]
    valid: Any = True
    for k in varying:
        entry, axis = lift(graph, index[k]), _axis_of(zeros, k, x.ndim)
        count = np.arange(entry.size)
        along = count.reshape(-1, *[1] * (x.ndim - axis - 1))
        along = np.broadcast_to(along, (*x.shape[:axis], entry.size, *x.shape[axis + 1 :]))
        which = along[(*zeros[:k], count.reshape(entry.shape), *zeros[k + 1 :])]
        row, length = entry.like(entry.cells.ravel()[which]), np.float64(x.shape[axis])
        row = np.where(row < 0, row + length, row)
        inside = (row >= 0) & (row < length)
        valid = inside if valid is True else valid & inside
        step = math.prod(x.shape[axis + 1 :])
        rows = row if x.ndim == 1 else rows + row * np.float64(step)
    # NumPy raises past the end. Compiled code gives NaN, and must not read there.
    found = np.where(valid, pick(x, np.where(valid, rows, 0)), np.nan)
    found = graph.deferred(found, ~valid) if graph.could_catch() and not graph.portable else found
    return found != 0 if x.is_boolean else found


def _axis_of(index: list[Any], position: int, ndim: int) -> int:
    def axes(entries: list[Any]) -> int:
        given = [np.asarray(each) for each in entries if each is not None and each is not ...]
        return sum(each.ndim if each.dtype == bool else 1 for each in given)

    after_ellipsis = any(each is ... for each in index[:position])
    return ndim - axes(index[position:]) if after_ellipsis else axes(index[:position])


def pick(x: Symbol, rows: Any) -> Any:
    """``x.ravel()[rows]``, for rows that are in range in every lane."""
    graph, rows = x.graph, lift(x.graph, rows)
    index = rows.operand(rows.shape)
    return by_parts(x, lambda y: of_node(graph, graph.gather(y.ravel().node, index), rows.shape))


@traces(operator.setitem, on_cells=True)
def _setitem(graph: Any, x: Symbol, index: Any, value: Any) -> None:
    index = _settled(graph, index)
    if not isinstance(value, Selection) and (whole := _on_whole_rows(index, x)) is not None:
        x.write(..., np.where(whole, all_rows(value, whole), x))
    elif (mask := _mask_in(index, x)) is not None:
        x.write(..., np.where(mask, all_rows(value, mask), x))
    elif len(index) == 1 and isinstance(index[0], Symbol) and not index[0].ndim:
        row = np.where(index[0] < 0, index[0] + np.float64(len(x)), index[0])
        rows = np.arange(len(x)).reshape(-1, *[1] * (x.ndim - 1))
        x.write(..., np.where(rows == row, value, x))
    elif is_traced(index):
        raise Untraceable(
            "it assigns at places that depend on parameters; use np.where or np.add.at"
        )
    else:
        x.write(index, value)


@traces(np.where)
def _where(graph: Any, condition: Any, *choices: Any) -> Any:
    if not choices:
        return _nonzero(graph, condition)
    test, a, b = (lift(graph, each) for each in (condition, *choices))
    if a.is_complex or b.is_complex:
        return of_parts(graph, np.where(test, a.real, b.real), np.where(test, a.imag, b.imag))
    if test.is_constant and test.size == 1:
        cells = np.where(test.numbers(), a.cells, b.cells)
    else:
        cells = apply(graph, "where", test, a, b).cells
    return Symbol(graph, cells, a.is_boolean and b.is_boolean)


@traces(np.select)
def _select(graph: Any, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(graph, test, choice, default)
    return default


@traces(np.piecewise)
def _piecewise(graph: Any, x: Any, condlist: Any, funclist: Any) -> Any:
    x = lift(graph, x)
    tests, out = lift(graph, condlist), np.zeros_like(x.ravel())
    tests = tests.reshape(-1, x.size) != 0
    if len(funclist) > len(tests):
        tests = np.vstack([tests, ~np.any(tests, axis=0)])
    for test, piece in zip(tests, funclist, strict=True):
        out[test] = piece(x.ravel()[test]) if callable(piece) else piece
    return out.reshape(x.shape)


@traces(np.take)
def _take(graph: Any, a: Any, indices: Any, axis: int | None = None) -> Any:
    a = np.ravel(lift(graph, a)) if axis is None else lift(graph, a)
    rows = as_float(indices) if isinstance(indices, Symbol) else indices
    rows = rows if is_traced(rows) else np.asarray(rows, dtype=int)
    return getitem(graph, a, (*[slice(None)] * normalize_axis_index(axis or 0, a.ndim), rows))


@traces(np.take_along_axis)
def _take_along_axis(graph: Any, arr: Any, indices: Any, axis: int = -1) -> Any:
    index: list[Any] = list(np.indices(lift(graph, arr).shape, sparse=True))
    index[axis] = indices
    return getitem(graph, arr, tuple(index))


@traces(np.choose)
def _choose(graph: Any, a: Any, choices: Any) -> Any:
    """Unlike ``table[index]``, this reaches a symbol when only the index is one."""
    index = as_float(lift(graph, a))
    if all(np.ndim(each) == 0 for each in choices):
        return _take(graph, choices, np.where(index < 0, np.nan, index))
    return _select(graph, [index == k for k in range(len(choices))], choices, np.nan)


@traces(np.bincount)
def _bincount(graph: Any, x: Any, weights: Any, minlength: int = 0) -> Any:
    rows = np.asarray(fixed(x), dtype=int)
    return sum_by_row(lift(graph, weights), rows, len(np.bincount(rows, minlength=minlength)))


def sum_by_row(values: Symbol, rows: Any, length: int) -> Any:
    """Add each value into its row of a new column. The rows are in range."""
    graph = values.graph
    if not values.size or not length:
        return Symbol(graph, np.zeros(length, values.cells.dtype))
    index = rows.ravel().node if is_traced(rows) else graph.index(np.ravel(rows))
    return by_parts(values, lambda x: of_node(graph, graph.scatter(x.ravel().node, index, length)))


def add_at(graph: Any, x: Any, index: Any, values: Any) -> None:
    if not isinstance(x, Symbol):
        raise Untraceable("a value that depends on parameters was put in a plain array")
    index = _settled(graph, index)
    rows = np.arange(x.size).reshape(x.shape)
    rows = getitem(graph, rows, index) if is_traced(index) else rows[index]
    values = np.broadcast_to(lift(graph, values), rows.shape)
    if is_traced(index):
        rows, values = np.where(rows >= 0, rows, 0), np.where(rows >= 0, values, np.nan)
    x.write(..., x + sum_by_row(values, rows, x.size).reshape(x.shape))


def add_reduceat(graph: Any, x: Any, indices: Any, axis: int = 0) -> Any:
    x, starts = np.moveaxis(lift(graph, x), axis, -1), np.asarray(fixed(indices))
    if starts[0] != 0 or (np.diff(starts) <= 0).any():
        raise Untraceable("np.add.reduceat is compiled only for indices that rise from 0")
    segment = np.searchsorted(starts, np.arange(x.shape[-1]), side="right") - 1
    sums = np.arange(x.size // x.shape[-1] * len(starts)).reshape(*x.shape[:-1], len(starts))
    return np.moveaxis(sum_by_row(x, sums[..., segment], sums.size).reshape(sums.shape), -1, axis)
