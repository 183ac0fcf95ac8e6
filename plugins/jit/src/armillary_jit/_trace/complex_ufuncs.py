"""Complex arithmetic, as arithmetic on pairs of reals. A part known to be zero costs nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .symbol import Symbol, elementwise, of_parts


def _times(a: Symbol, b: Symbol) -> Any:
    return 0 if a.is_zero or b.is_zero else a * b


def _partwise(ufunc: np.ufunc) -> Callable[..., Symbol]:
    def call(*operands: Symbol) -> Symbol:
        reals, imags = [z.real for z in operands], [z.imag for z in operands]
        return of_parts(operands[0].graph, ufunc(*reals), ufunc(*imags))

    return call


def _multiply(z: Symbol, w: Symbol) -> Symbol:
    a, b, c, d = z.real, z.imag, w.real, w.imag
    return of_parts(z.graph, _times(a, c) - _times(b, d), _times(a, d) + _times(b, c))


def _divide(z: Symbol, w: Symbol) -> Any:
    c, d = w.real, w.imag
    if d.is_zero:
        return z * (1 / c)
    # Scaled first, as |w|^2 underflows for a heavily resolved source. The scale cancels, so it
    # needs no derivative.
    scale = held_fixed(1 / np.maximum(abs(c), abs(d)))
    c, d = c * scale, d * scale
    return z * scale * of_parts(z.graph, c, -d) * (1 / (c * c + d * d))


def held_fixed(x: Any) -> Symbol:
    """The same values, with a derivative of zero."""
    graph = x.graph
    return elementwise(graph, lambda node: graph.node("custom", [node], node.length, ()), [x])


def _exp(z: Any) -> Symbol:
    size = np.exp(z.real)
    return of_parts(z.graph, size * np.cos(z.imag), size * np.sin(z.imag))


def _sin(z: Any) -> Symbol:
    x, y = z.real, z.imag
    return of_parts(z.graph, np.sin(x) * np.cosh(y), np.cos(x) * np.sinh(y))


def _cos(z: Any) -> Symbol:
    x, y = z.real, z.imag
    return of_parts(z.graph, np.cos(x) * np.cosh(y), -np.sin(x) * np.sinh(y))


def _log(z: Any) -> Symbol:
    return of_parts(z.graph, np.log(abs(z)), np.arctan2(z.imag, z.real))


COMPLEX: dict[Any, Callable[..., Any]] = {
    **{ufunc: _partwise(ufunc) for ufunc in (np.add, np.subtract, np.negative, np.positive)},
    np.multiply: _multiply,
    np.divide: _divide,
    np.reciprocal: lambda z: 1 / z,
    np.square: lambda z: z * z,
    np.conjugate: lambda z: of_parts(z.graph, z.real, -z.imag),
    np.absolute: lambda z: np.hypot(z.real, z.imag),
    np.equal: lambda z, w: (z.real == w.real) & (z.imag == w.imag),
    np.not_equal: lambda z, w: (z.real != w.real) | (z.imag != w.imag),
    np.isnan: lambda z: np.isnan(z.real) | np.isnan(z.imag),
    np.isfinite: lambda z: np.isfinite(z.real) & np.isfinite(z.imag),
    np.exp: _exp,
    np.sin: _sin,
    np.cos: _cos,
    np.tan: lambda z: _sin(z) / _cos(z),
    np.sinh: lambda z: -1j * _sin(1j * z),
    np.cosh: lambda z: _cos(1j * z),
    np.isinf: lambda z: np.isinf(z.real) | np.isinf(z.imag),
    np.log: _log,
    np.sqrt: lambda z: np.where(z == 0, 0, _exp(0.5 * _log(z))),
    np.power: lambda z, w: _exp(w * _log(z)),
}
