"""Fourier transforms of ``batch`` series, by the inner loops of NumPy's own (pocketfft)."""

import ctypes
import functools
from typing import Any

import numpy as np

from .._graph.graph import Untraceable
from .._graph.routines import Routine
from .._machine.translate import Pointer
from .._simd import address, call, set_integer

ARGUMENTS = 16


class _Ufunc(ctypes.Structure):
    """The start of PyUFuncObject, in NumPy's C interface."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
    )


@functools.cache
def _loop() -> tuple[int, int]:
    """The address of the forward transform's loop for complex128, and of the data that it takes."""
    ufunc: Any = getattr(getattr(np.fft, "_pocketfft_umath", None), "fft", None)
    if getattr(ufunc, "signature", "") != "(n),()->(m)" or "Dd->D" not in ufunc.types:
        raise Untraceable(f"the FFT of NumPy {np.__version__} cannot be called from compiled code")
    fields, kind = _Ufunc.from_address(id(ufunc)), ufunc.types.index("Dd->D")
    return fields.functions[kind], fields.data[kind]


def fft(
    out: Pointer, real: Pointer, imag: Pointer, batch: int, n: int, work: Pointer, loop: int,
    data: int,
) -> None:  # fmt: skip
    """All the real parts of the forward transform, and then all the imaginary ones."""
    count = batch * n
    given, found = work + ARGUMENTS, work + ARGUMENTS + 2 * count
    for k in range(count):
        given[2 * k], given[2 * k + 1] = real[k], imag[k]
    # A ufunc's loop takes its arrays, their lengths, and their strides in bytes.
    arrays, lengths, strides, scale = work, work + 3, work + 6, work + 11
    scale[0] = 1.0
    _three(arrays, address(given), address(scale), address(found))
    _three(lengths, batch, n, n)
    _three(strides, 16 * n, 0, 16 * n)
    set_integer(strides, 3, 16)
    set_integer(strides, 4, 16)
    call(loop, arrays, lengths, strides, data)
    for k in range(count):
        out[k], out[count + k] = found[2 * k], found[2 * k + 1]


def _three(out: Pointer, a: int, b: int, c: int) -> None:
    set_integer(out, 0, a)
    set_integer(out, 1, b)
    set_integer(out, 2, c)


def _fft(real: Any, imag: Any, batch: int, n: int) -> Any:
    found = np.fft.fft((real + 1j * imag).reshape(batch, n))
    return np.stack([found.real, found.imag])


def _fft_back(g: Any, y: Any, real: Any, imag: Any, batch: int, n: int) -> tuple[Any, Any]:
    """The conjugate transform, which is the forward one between two swaps of the parts."""
    of_imag, of_real = np.split(FFT(*np.split(g, 2)[::-1], batch, n), 2)
    return of_real, of_imag


FFT: Routine = Routine(
    fft,
    _fft,
    lambda batch, n: 2 * batch * n,
    _fft_back,
    scratch=lambda batch, n: ARGUMENTS + 4 * batch * n,
    library=_loop,
)
