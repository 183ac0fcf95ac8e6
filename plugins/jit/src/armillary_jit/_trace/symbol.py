"""The symbol: an array of any shape, whose values depend on parameters.

NumPy hands it every ufunc and array function that it takes part in, and it hands them on to its
graph, which is a Tracer.
"""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._graph.graph import Node, Untraceable
from .._graph.operations import OPERATIONS
from .cells import cells_of, column, holders, numbers, scalar

# An array up to this large may be taken apart into scalars, as np.array(symbol) does.
LONGEST_UNROLLED = 64
METHODS = """all any argmax argmin argsort astype clip copy cumprod cumsum diagonal dot max mean min
nonzero prod ravel repeat round searchsorted squeeze std sum swapaxes take trace var""".split()  # noqa: SIM905


class Traced(NDArrayOperatorsMixin):
    """What NumPy, pandas and the core recognise as depending on parameters."""

    __pandas_priority__ = 5000
    graph: Any

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return self.graph.call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return self.graph.call_function(function, args, options)

    def __armillary_call__(self, function: Any, args: Any, options: Any) -> Any:
        return self.graph.follow(function, args, options)

    def __armillary_derivative__(self, function: Any, rule: Any, args: Any) -> Any:
        return self.graph.custom_derivative(function, rule, args)

    def __armillary_kernel__(self, function: Any, adjoint: Any, length: Any, args: Any) -> Any:
        return self.graph.kernel(function, adjoint, length, args)

    def __armillary_scan__(self, step: Any, state: Any, rows: Any) -> Any:
        return self.graph.scan(step, state, rows)

    def __armillary_solve_lower__(self, factor: Any, b: Any, transposed: bool) -> Any:
        return self.graph.solve_lower(factor, b, transposed)

    def __getitem__(self, index: Any) -> Any:
        return self.graph.call_function(operator.getitem, (self, index), {})

    def __getattr__(self, name: str) -> Any:
        # Methods such as x.sum(); and x.sin(), which is how NumPy treats an array of symbols.
        if name in METHODS or isinstance(vars(np).get(name), np.ufunc):
            function = getattr(np, name)
            if isinstance(function, np.ufunc):
                return lambda *args: function(self, *args)
            return lambda *args, **options: self.graph.call_function(
                function, (self, *args), options
            )
        raise AttributeError(f"a value that depends on parameters has no compiled .{name}")


class Symbol(Traced):
    """``cells`` says where each element is held (see ``cells.py``). Views share it, as in NumPy."""

    def __init__(self, graph: Any, cells: Any, is_boolean: bool = False) -> None:
        self.graph, self.cells, self.is_boolean = graph, np.asarray(cells), is_boolean
        self.age = graph.clock
        """When its cells were made, which tells a function's own arrays from its caller's."""

    shape = property(lambda self: self.cells.shape)
    ndim = property(lambda self: self.cells.ndim)
    size = property(lambda self: self.cells.size)
    dtype = property(lambda self: np.dtype(bool) if self.is_boolean else self.cells.dtype)
    is_complex = property(lambda self: self.cells.dtype.kind == "c")
    T = property(lambda self: self.like(self.cells.T))
    values = property(lambda self: self, doc="What was a Series before it met a parameter.")
    mT = property(lambda self: self.like(self.cells.mT))

    @property
    def real(self) -> "Symbol":
        return self.like(self.cells.real)

    @real.setter
    def real(self, value: Any) -> None:
        self.real.write(..., value)

    @property
    def imag(self) -> "Symbol":
        return self.like(self.cells.imag)

    @imag.setter
    def imag(self, value: Any) -> None:
        self.imag.write(..., value)

    @property
    def flat(self) -> "Symbol":
        cells = self.cells.reshape(-1)
        cells.flags.writeable = np.may_share_memory(cells, self.cells)  # or a write would be lost
        return self.like(cells)

    @property
    def node(self) -> Node:
        """Its real elements as a column in row-major order, or as a scalar if it has no axes."""
        if self.is_complex:
            raise Untraceable("this step is not compiled for complex numbers")
        return column(self.graph, self.cells) if self.ndim else self.operand(())

    def operand(self, shape: tuple[int, ...]) -> Node:
        """The node that stands for it when it is broadcast: a scalar, if it has only one value."""
        cells = self.cells
        if cells.size == 1 or (cells.size and cells.min() == cells.max()):
            return scalar(self.graph, cells.item(0))
        return column(self.graph, np.broadcast_to(cells, shape))

    @property
    def is_constant(self) -> bool:
        return all(node.is_constant for node in holders(self.graph, self.cells))

    @property
    def is_zero(self) -> bool:
        return all(node.equals(0) for node in holders(self.graph, self.cells))

    def numbers(self) -> Any:
        """The values of a constant, as NumPy would hold them."""
        return numbers(self.graph, self.cells).astype(self.dtype)[()]

    def like(self, cells: Any) -> "Symbol":
        """A symbol for a rearrangement of this one's cells."""
        other = Symbol(self.graph, cells, self.is_boolean)
        if np.may_share_memory(other.cells, self.cells):
            other.age = self.age
        return other

    def write(self, index: Any, value: Any) -> None:
        """Assign to fixed places."""
        value = lift(self.graph, value)
        if not np.can_cast(value.dtype, self.dtype):
            raise Untraceable(f"an assignment changes the type of an array of {self.dtype}")
        self.graph.note_write(self)
        self.cells[index] = value.cells

    def __setitem__(self, index: Any, value: Any) -> None:
        self.graph.call_function(operator.setitem, (self, index, value), {})

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return (self[row] for row in range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if self.is_constant:
            array = np.array(self.numbers(), dtype)
        # In an array of objects, booleans would add up by `or` and not be counted.
        elif np.dtype(dtype or object) != object or self.is_boolean or self.graph.way.is_strict:
            raise Untraceable("a value that depends on parameters was made into a plain array")
        elif self.size > LONGEST_UNROLLED:
            raise Untraceable("a library made a long array of parameters into a plain one")
        else:
            array = np.empty(self.shape, dtype=object)
            for place in np.ndindex(self.shape):
                array[place] = self.like(self.cells[place])
        array.flags.writeable = bool(copy)  # a write to np.asarray(symbol) could not reach it
        return array

    def __bool__(self) -> bool:
        if self.is_constant or self.size != 1:
            return bool(self.numbers() if self.is_constant else self.cells)
        return bool(self.graph.decide((self if self.is_boolean else self != 0).operand(())))

    def _as_number(self, kind: Callable[[Any], Any]) -> Any:
        if not self.is_constant:
            raise Untraceable("it needs a parameter as a Python number")
        return kind(self.numbers())

    def __float__(self) -> Any:
        return self._as_number(float)

    def __complex__(self) -> Any:
        return self._as_number(complex)

    def __int__(self) -> Any:
        return self._as_number(int)

    __index__ = __int__

    def __format__(self, style: str) -> str:
        return format(self.numbers(), style) if self.is_constant else "<depends on parameters>"

    def __round__(self, digits: int | None = None) -> Any:
        return np.round(self, digits or 0)

    def __copy__(self, memo: Any = None) -> "Symbol":
        return self.like(self.cells.copy())

    __deepcopy__ = __copy__

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, **options)

    def transpose(self, *axes: Any) -> "Symbol":
        return self.like(self.cells.transpose(*axes))

    def flatten(self, order: str = "C") -> Any:
        return self.ravel(order).copy()

    def item(self) -> Any:
        return self.reshape(())[()]

    def tolist(self) -> Any:
        return [each.tolist() if self.ndim > 1 else each for each in self] if self.ndim else self

    def fill(self, value: Any) -> None:
        self.write(..., value)

    def sort(self, axis: int = -1) -> None:
        self.write(..., np.sort(self, axis))


def of_node(graph: Any, node: Node, shape: Any = None, is_boolean: bool = False) -> Symbol:
    if shape is None:
        shape = () if node.length is None else (node.length,)
    return Symbol(graph, cells_of(node, shape), is_boolean)


def of_parts(graph: Any, real: Any, imag: Any) -> Symbol:
    return Symbol(graph, lift(graph, real).cells + 1j * lift(graph, imag).cells)


def lift(graph: Any, value: Any) -> Any:
    """Any operand as a Symbol."""
    if isinstance(value, Traced):
        if not isinstance(value, Symbol):
            raise Untraceable("this step is not compiled for rows that a parameter has selected")
        if value.graph is not graph:
            raise Untraceable("the model has kept a value from an earlier call")
        return value
    if isinstance(value, list | tuple) and is_traced(value):
        items = [lift(graph, item) for item in value]
        cells = np.stack([item.cells for item in items])
        return Symbol(graph, cells, all(item.is_boolean for item in items))
    array = np.asarray(value)
    if array.dtype.kind == "O" and isinstance(value, np.ndarray):
        return lift(graph, graph.plain(value).tolist())
    if array.dtype.kind == "c":
        graph.plain(value)
        real = np.real(value) if np.any(array.real) else 0
        return of_parts(graph, real, np.imag(value))
    if array.dtype.kind not in "biuf":
        raise Untraceable(f"a {type(value).__name__} cannot be part of a compiled formula")
    return of_node(graph, graph.constant(value), array.shape, array.dtype.kind == "b")


def is_traced(value: Any) -> bool:
    return next(each_traced(value), None) is not None


def each_traced(value: Any) -> Iterator[Any]:
    """The traced values in some nested containers."""
    if isinstance(value, Traced):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from each_traced(item)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        yield from each_traced(value.tolist())


def apply(graph: Any, op: str, *operands: Any) -> Symbol:
    """An operation of the table, on real operands."""
    result = elementwise(graph, lambda *nodes: graph.apply(op, *nodes), operands)
    result.is_boolean = OPERATIONS[op].is_boolean
    return result


def elementwise(graph: Any, make: Callable[..., Node], operands: Any) -> Symbol:
    """Broadcast real operands, and call ``make`` on their nodes."""
    symbols = [lift(graph, operand) for operand in operands]
    if any(symbol.is_complex for symbol in symbols):
        raise Untraceable("this function is not compiled for complex numbers")
    shape = np.broadcast_shapes(*(symbol.shape for symbol in symbols))
    if math.prod(shape) and not graph.unrolls(math.prod(shape)):
        return of_node(graph, make(*(symbol.operand(shape) for symbol in symbols)), shape)
    cells = np.empty(shape)
    for k, each in enumerate(np.broadcast(*(symbol.cells for symbol in symbols), 0)):
        cells.flat[k] = cells_of(make(*(scalar(graph, cell) for cell in each[:-1])), ())
    return Symbol(graph, cells)


def by_parts(value: Symbol, linear: Callable[[Symbol], Any]) -> Any:
    """Apply a linear map to a real value, or to both parts of a complex one."""
    if value.is_complex:
        return of_parts(value.graph, linear(value.real), linear(value.imag))
    return linear(value)


def as_float(value: Symbol) -> Any:
    """Booleans as the numbers 0 and 1."""
    return Symbol(value.graph, value.cells) if value.is_boolean else value
