"""Steps that the formulas share, for values that may be numbers, arrays or symbols."""

from typing import Any

import numpy as np

from .._graph.graph import Untraceable


def is_symbol(value: Any) -> bool:
    return hasattr(value, "__armillary_kernel__")


def holds_symbol(value: Any) -> bool:
    return any(map(holds_symbol, value)) if isinstance(value, list | tuple) else is_symbol(value)


def as_array(value: Any) -> Any:
    if is_symbol(value):
        return value
    return (
        np.stack([as_array(each) for each in value]) if holds_symbol(value) else np.asarray(value)
    )


def as_floats(value: Any) -> Any:
    """An array of real or complex doubles."""
    array = as_array(value)
    if is_symbol(array):
        return array if array.dtype.kind in "fc" else array * 1.0
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def is_complex(array: Any) -> bool:
    return bool(array.dtype.kind == "c")


def fixed(value: Any, what: str) -> Any:
    """A value that decides the form of the code. The tracer may hold even that as a symbol."""
    if is_symbol(value) and value.is_constant:
        return value.numbers()
    if holds_symbol(value):
        raise Untraceable(f"{what} cannot depend on a parameter")
    return value


def replace(value: Any, test: Any, other: Any) -> Any:
    """``other`` where the test holds, at no cost if it is known to hold nowhere."""
    if is_symbol(test) or np.any(test):
        return np.where(test, other, value)
    shape = np.broadcast_shapes(np.shape(value), np.shape(test))
    return value if shape == np.shape(value) else value + np.zeros(shape)


def look_up(table: Any, index: Any) -> Any:
    """``table[index]``, which NumPy cannot dispatch if only the index is a symbol."""
    if is_symbol(table) or not is_symbol(index):
        return table[index]
    if table.ndim > 1:
        row = np.arange(table[0].size).reshape(table.shape[1:])
        index = np.reshape(index, index.shape + (1,) * row.ndim) * row.size + row
    return np.choose(index, table.ravel())


class Substitute:
    """What a stand-in returns in place of one of SciPy's objects. It has only some methods."""

    stands_for: str

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise Untraceable(f"'{name}' of SciPy's {self.stands_for} cannot be compiled")
