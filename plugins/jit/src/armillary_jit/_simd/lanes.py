"""The vector of float64 lanes that loops work on, and the other LLVM types."""

from collections.abc import Sequence

from llvmlite import ir
from numba import config
from numba.core.codegen import get_host_cpu_features

FEATURES: str = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# Two registers a value: a formula is one long chain of dependent steps, and two can overlap.
WIDTH = 16 if "+avx512f" in FEATURES else 8

DOUBLE = ir.DoubleType()
INTEGER = ir.IntType(64)
POINTER = DOUBLE.as_pointer()
VECTOR = ir.VectorType(DOUBLE, WIDTH)
LANE_NUMBER = ir.IntType(32)


def shuffle(builder: ir.IRBuilder, vector: ir.Value, order: Sequence[int]) -> ir.Value:
    """Return a vector of the lanes whose numbers are listed."""
    numbers = ir.Constant(ir.VectorType(LANE_NUMBER, len(order)), list(order))
    return builder.shuffle_vector(vector, vector, numbers)


def broadcast(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    """Return a vector with the scalar in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
    return shuffle(builder, builder.insert_element(empty, scalar, LANE_NUMBER(0)), [0] * WIDTH)


def convert(builder: ir.IRBuilder, value: ir.Value, wanted: ir.Type) -> ir.Value:
    """Widen an integer to a float, and a float to lanes."""
    if value.type == INTEGER != wanted:
        value = builder.sitofp(value, DOUBLE)
    if value.type == DOUBLE and wanted == VECTOR:
        value = broadcast(builder, value)
    if value.type != wanted:
        raise TypeError(f"a {value.type} cannot stand for a {wanted}")
    return value


def promote(builder: ir.IRBuilder, values: Sequence[ir.Value]) -> list[ir.Value]:
    """Return numbers as lanes if any of them is, and else as floats."""
    wanted = VECTOR if any(value.type == VECTOR for value in values) else DOUBLE
    return [convert(builder, value, wanted) for value in values]
