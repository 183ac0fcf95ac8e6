"""How a formula becomes an LLVM function, which compiled code can call."""

import collections
import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

from llvmlite import ir

from .lanes import WIDTH, promote
from .values import Real

Formula = TypeVar("Formula", bound=Callable[..., Real | tuple[Real, Real]])

# With these, LLVM merges calls that repeat their arguments and drops those that nothing uses.
_PURE = ("readnone", "nounwind")
# Past this many uses a formula is called, and LLVM inlines it only if it is short.
MOST_INLINED = 32


def primitive(emit: Callable[..., Any]) -> Any:
    """Let compiled code call ``emit(builder, *values)``, by the same name and without a builder."""
    vars(emit)["emit"] = emit
    return emit


def elementwise(formula: Formula) -> Formula:
    """Let compiled code call a formula on any mix of float64 and lanes. Formulas still can."""

    def emit(builder: ir.IRBuilder, *values: ir.Value) -> Any:
        operands = [Real(builder, value) for value in promote(builder, values)]
        uses = vars(builder.module).setdefault("uses", collections.Counter())
        uses[formula, operands[0].is_vector] += 1
        if uses[formula, operands[0].is_vector] <= MOST_INLINED:
            result: Any = formula(*operands)
        else:
            result = call_once_defined(formula, f"call.{formula.__name__}", operands, [])
        return result.llvm if isinstance(result, Real) else tuple(part.llvm for part in result)

    vars(formula)["emit"] = emit
    return formula


def subroutine(formula: Formula) -> Formula:
    """Emit a long formula once per module for LLVM to inline, which compiles faster."""

    @functools.wraps(formula)
    def call(*operands: Real) -> Real | tuple[Real, ...]:
        return call_once_defined(formula, formula.__name__, operands, ["alwaysinline"])

    return cast(Formula, call)


def call_once_defined(
    formula: Callable[..., Any], name: str, operands: Sequence[Real], attributes: Sequence[str]
) -> Any:
    """Call the module's private function for a formula, defining it on first use."""
    builder, shape = operands[0].builder, operands[0].llvm.type
    returns_pair = formula.__annotations__["return"] == tuple[Real, Real]
    function = builder.module.globals.get(_symbol(name, operands))
    if function is None:
        returned = ir.ArrayType(shape, 2) if returns_pair else shape
        signature = ir.FunctionType(returned, [shape] * len(operands))
        function = ir.Function(builder.module, signature, _symbol(name, operands))
        function.linkage = "internal"
        for attribute in (*_PURE, *attributes):
            function.attributes.add(attribute)
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(_emit(formula, body, *function.args))
    result = builder.call(function, [operand.llvm for operand in operands])
    if returns_pair:
        return tuple(Real(builder, builder.extract_value(result, k)) for k in range(2))
    return Real(builder, result)


def _symbol(name: str, operands: Sequence[Real]) -> str:
    return f"armillary.{name}.x{WIDTH if operands[0].is_vector else 1}"


def _emit(formula: Callable[..., Any], builder: ir.IRBuilder, *operands: ir.Value) -> ir.Value:
    result = formula(*(Real(builder, operand) for operand in operands))
    if isinstance(result, Real):
        return result.llvm
    pair = ir.Constant(ir.ArrayType(result[0].llvm.type, 2), None)
    for position, part in enumerate(result):
        pair = builder.insert_value(pair, part.llvm, position)
    return pair
