"""Calls into other libraries, by addresses that are known only at run time."""

from collections.abc import Sequence

from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from llvmlite.ir import Value
from numba.core.cgutils import alloca_once_value

from .calls import primitive
from .lanes import DOUBLE, INTEGER, LANE_NUMBER, POINTER, VECTOR, WIDTH, promote


def _call(builder: Builder, function: Value, returned: ir.Type, args: Sequence[Value]) -> Value:
    signature = ir.FunctionType(returned, [each.type for each in args])
    return builder.call(builder.inttoptr(function, signature.as_pointer()), args)


@primitive
def address(builder: Builder, pointer: Value) -> Value:
    return builder.ptrtoint(pointer, INTEGER)


@primitive
def call(builder: Builder, function: Value, *args: Value) -> Value:
    """Call a C function, and return its int64 if it gives one."""
    return _call(builder, function, INTEGER, args)


@primitive
def fortran(builder: Builder, function: Value, *args: Value) -> None:
    """Pass every number by reference. A letter or a small integer is the low end of an int64."""
    pointers = [a if a.type == POINTER else alloca_once_value(builder, a) for a in args]
    _call(builder, function, ir.VoidType(), pointers)


@primitive
def each_lane(builder: Builder, function: Value, *args: Value) -> Value:
    """Call one of scipy.special's functions of doubles, whose last argument is Cython's own."""
    operands, dispatch = promote(builder, args), ir.IntType(32)(0)
    if operands[0].type != VECTOR:
        return _call(builder, function, DOUBLE, [*operands, dispatch])
    result = operands[0]
    for lane in map(LANE_NUMBER, range(WIDTH)):
        scalars = [builder.extract_element(each, lane) for each in operands]
        value = _call(builder, function, DOUBLE, [*scalars, dispatch])
        result = builder.insert_element(result, value, lane)
    return result
