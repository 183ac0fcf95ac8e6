"""LLVM values whose operators emit instructions, so that a formula reads as arithmetic.

A value is a scalar or a vector. All those in one formula have the same shape, and a Python number
takes the shape of the value it meets. Every rounding happens where it is written.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

from llvmlite import ir
from numba.core.cgutils import get_or_insert_function

from .lanes import DOUBLE, WIDTH


class Value:
    """A scalar or a vector in the function that ``builder`` is writing."""

    element: ClassVar[ir.Type]

    def __init__(self, builder: ir.IRBuilder, llvm: ir.Value) -> None:
        self.builder = builder
        self.llvm = llvm

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a value: use select()")

    @property
    def is_vector(self) -> bool:
        return isinstance(self.llvm.type, ir.VectorType)

    def shaped(self, element: ir.Type) -> ir.Type:
        """Return the LLVM type that has this value's shape and the given element."""
        return ir.VectorType(element, WIDTH) if self.is_vector else element

    def like(self, other: Self | float) -> Self:
        """Return a number as a constant of this kind and shape, and a value as it is."""
        if not isinstance(other, int | float):
            return other
        constant = self.element(other)
        if self.is_vector:
            constant = ir.Constant(self.llvm.type, [constant] * WIDTH)
        return type(self)(self.builder, constant)


Kind = TypeVar("Kind", bound=Value)


def _operator(opcode: str) -> Callable[[Kind, Kind | float], Kind]:
    def emit(left: Kind, right: Kind | float) -> Kind:
        instruction = getattr(left.builder, opcode)(left.llvm, left.like(right).llvm)
        return type(left)(left.builder, instruction)

    return emit


def _reflected(operator: Callable[[Any, Any], Any]) -> Callable[[Kind, float], Kind]:
    return lambda right, left: operator(right.like(left), right)


def _comparison(relation: str) -> Callable[[Real, Real | float], Mask]:
    def emit(left: Real, right: Real | float) -> Mask:
        builder = left.builder
        return Mask(builder, builder.fcmp_ordered(relation, left.llvm, left.like(right).llvm))

    return emit


class Mask(Value):
    """True or false in each lane."""

    element = ir.IntType(1)

    __and__ = _operator("and_")
    __or__ = _operator("or_")
    __xor__ = _operator("xor")

    def __invert__(self) -> Mask:
        return self ^ 1

    def any(self) -> ir.Value:
        """Return one LLVM bit that says whether any lane is true."""
        if not self.is_vector:
            return self.llvm
        packed = self.builder.bitcast(self.llvm, ir.IntType(WIDTH))
        return self.builder.icmp_unsigned("!=", packed, packed.type(0))


class Bits(Value):
    """A 64-bit integer in each lane. Arithmetic wraps, and ``>>`` keeps the sign."""

    element = ir.IntType(64)

    __add__ = _operator("add")
    __sub__ = _operator("sub")
    __rsub__ = _reflected(__sub__)
    __mul__ = _operator("mul")
    __and__ = _operator("and_")
    __or__ = _operator("or_")
    __xor__ = _operator("xor")
    __lshift__ = _operator("shl")
    __rshift__ = _operator("ashr")

    def has(self, bits: int) -> Mask:
        """Return where any of the given bits is set."""
        found = self.builder.icmp_unsigned("!=", (self & bits).llvm, self.like(0).llvm)
        return Mask(self.builder, found)

    def as_real(self) -> Real:
        """Read the same bits as a float."""
        return Real(self.builder, self.builder.bitcast(self.llvm, self.shaped(DOUBLE)))


class Real(Value):
    """A float64 in each lane. Every comparison with NaN is false."""

    element = DOUBLE

    __add__ = __radd__ = _operator("fadd")
    __mul__ = __rmul__ = _operator("fmul")
    __sub__ = _operator("fsub")
    __rsub__ = _reflected(__sub__)
    __truediv__ = _operator("fdiv")
    __rtruediv__ = _reflected(__truediv__)
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")

    def __neg__(self) -> Real:
        return Real(self.builder, self.builder.fneg(self.llvm))

    def __abs__(self) -> Real:
        return llvm_intrinsic("fabs", self)

    def is_nan(self) -> Mask:
        return ~self.equals(self)

    def as_bits(self) -> Bits:
        """Read the same bits as an integer."""
        return Bits(self.builder, self.builder.bitcast(self.llvm, self.shaped(Bits.element)))


def llvm_intrinsic(name: str, *operands: Real | float) -> Real:
    """Call one of LLVM's portable floating-point intrinsics."""
    model = next(operand for operand in operands if isinstance(operand, Real))
    builder, shape = model.builder, model.llvm.type
    function = get_or_insert_function(
        builder.module,
        ir.FunctionType(shape, [shape] * len(operands)),
        f"llvm.{name}.v{WIDTH}f64" if model.is_vector else f"llvm.{name}.f64",
    )
    return Real(builder, builder.call(function, [model.like(x).llvm for x in operands]))


def fma(a: Real | float, b: Real | float, c: Real | float) -> Real:
    """Return a * b + c with a single rounding."""
    return llvm_intrinsic("fma", a, b, c)


def select(condition: Mask, if_true: Real | float, if_false: Real | float) -> Real:
    """Choose lane by lane. Both choices are computed."""
    builder = condition.builder
    model = Real(builder, ir.Constant(condition.shaped(DOUBLE), None))
    choices = model.like(if_true).llvm, model.like(if_false).llvm
    return Real(builder, builder.select(condition.llvm, *choices))
