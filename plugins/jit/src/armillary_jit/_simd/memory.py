"""Moving values between memory, scalars and lanes.

``memory`` is a pointer to float64 and ``at`` an offset in elements. No address needs more than a
float64's own alignment, and none is checked.
"""

from collections.abc import Iterable

from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from llvmlite.ir import Value

from .calls import primitive
from .lanes import INTEGER, LANE_NUMBER, VECTOR, WIDTH, broadcast, convert, shuffle

_ALIGNMENT = 8


def _address(builder: Builder, memory: Value, at: Value, held: ir.Type) -> Value:
    return builder.bitcast(builder.gep(memory, [at]), held.as_pointer())


def _collect(builder: Builder, start: Value, offsets: Iterable[Value]) -> Value:
    # Separate loads, because many processors run a gather instruction as slow microcode.
    result = ir.Constant(VECTOR, None)
    for lane, offset in enumerate(offsets):
        value = builder.load(builder.gep(start, [offset]))
        result = builder.insert_element(result, value, LANE_NUMBER(lane))
    return result


@primitive
def load(builder: Builder, memory: Value, at: Value) -> Value:
    """Read ``WIDTH`` consecutive values."""
    return builder.load(_address(builder, memory, at, VECTOR), align=_ALIGNMENT)


@primitive
def store(builder: Builder, memory: Value, at: Value, value: Value) -> None:
    """Write ``WIDTH`` consecutive values. A scalar is written to all of them."""
    address = _address(builder, memory, at, VECTOR)
    builder.store(convert(builder, value, VECTOR), address, align=_ALIGNMENT)


@primitive
def integer(builder: Builder, memory: Value, at: Value) -> Value:
    """Read the eight bytes of one element as an int64."""
    return builder.load(_address(builder, memory, at, INTEGER))


@primitive
def set_integer(builder: Builder, memory: Value, at: Value, value: Value) -> None:
    builder.store(value, _address(builder, memory, at, INTEGER))


@primitive
def gather(builder: Builder, memory: Value, at: Value, index: Value) -> Value:
    """Read ``memory[at + int(index)]``, for one index or for one in each lane."""
    start = builder.gep(memory, [at])
    if index.type != VECTOR:
        return builder.load(builder.gep(start, [builder.fptosi(index, INTEGER)]))
    offsets = builder.fptosi(index, ir.VectorType(INTEGER, WIDTH))
    lanes = map(LANE_NUMBER, range(WIDTH))
    return _collect(builder, start, (builder.extract_element(offsets, lane) for lane in lanes))


@primitive
def gather_at(builder: Builder, memory: Value, at: Value, table: Value) -> Value:
    """As ``gather``, for ``WIDTH`` indices that are stored as integers from ``table`` on."""
    start, indices = builder.gep(memory, [at]), builder.gep(memory, [table])
    return _collect(builder, start, (integer(builder, indices, INTEGER(k)) for k in range(WIDTH)))


@primitive
def spread(builder: Builder, value: Value) -> Value:
    """Put a scalar in every lane. Lanes pass through."""
    return convert(builder, value, VECTOR)


@primitive
def total(builder: Builder, value: Value) -> Value:
    """Sum the lanes in a fixed order: the upper half is added to the lower until one is left."""
    while (count := value.type.count) > 1:
        lower, upper = range(count // 2), range(count // 2, count)
        value = builder.fadd(shuffle(builder, value, lower), shuffle(builder, value, upper))
    return builder.extract_element(value, LANE_NUMBER(0))


@primitive
def first(builder: Builder, count: Value, value: Value) -> Value:
    """Keep the first ``count`` lanes, and put zero in the rest whatever they held."""
    numbers = ir.Constant(ir.VectorType(INTEGER, WIDTH), list(range(WIDTH)))
    kept = builder.icmp_signed("<", numbers, broadcast(builder, count))
    return builder.select(kept, convert(builder, value, VECTOR), ir.Constant(VECTOR, None))
