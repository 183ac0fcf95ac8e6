"""Write one function's statements as LLVM instructions. ``translate.py`` gives the language."""

import ast
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from llvmlite import ir
from numba.core.cgutils import alloca_once

from .._simd.lanes import DOUBLE, INTEGER, POINTER, convert, promote
from .variables import Variables

ON_INTEGERS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.FloorDiv: "sdiv"}
ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


class Statements(ast.NodeVisitor):
    """``define`` gives the LLVM function for one that is written in the same language."""

    def __init__(
        self,
        variables: Variables,
        scope: Mapping[str, Any],
        define: Callable[[ir.Module, Any], ir.Function],
    ) -> None:
        self.builder, self.variables = variables.builder, variables
        self.scope, self.define = scope, define

    def run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            self.visit(statement)

    def write(self, target: Any, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.variables.assign(target.id, value)
        elif isinstance(target, ast.Tuple):
            for part, item in zip(target.elts, value, strict=True):
                self.write(part, item)
        else:
            at = self.builder.gep(self.visit(target.value), [self.visit(target.slice)])
            self.builder.store(convert(self.builder, value, DOUBLE), at)

    def loop(self, test: Callable[[], ir.Value], body: Callable[[], None]) -> None:
        builder = self.builder
        head, inside, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(head)
        builder.position_at_end(head)
        builder.cbranch(test(), inside, after)
        builder.position_at_end(inside)
        body()
        builder.branch(head)
        builder.position_at_end(after)

    def arithmetic(self, op: ast.operator, left: ir.Value, right: ir.Value) -> ir.Value:
        builder = self.builder
        if left.type == POINTER and isinstance(op, ast.Add):
            return builder.gep(left, [right])
        if left.type == right.type == INTEGER and type(op) in ON_INTEGERS:
            return getattr(builder, ON_INTEGERS[type(op)])(left, right)
        operands = promote(builder, [left, right])
        return getattr(builder, ON_FLOATS[type(op)])(*operands, flags=("contract",))

    def generic_visit(self, node: ast.AST) -> None:
        raise TypeError(f"`{ast.unparse(node)}` cannot be translated")

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self.write(target, value)

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        operands = self.visit(node.target), self.visit(node.value)
        self.write(node.target, self.arithmetic(node.op, *operands))

    def visit_Expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):  # a docstring
            self.visit(node.value)

    def visit_Return(self, node: ast.Return) -> None:
        if node.value is not None:
            self.builder.ret(self.visit(node.value))
        elif self.builder.function.ftype.return_type == INTEGER:  # a section says that all is done
            self.builder.ret(INTEGER(1))
        else:
            self.builder.ret_void()
        self.builder.position_at_end(self.builder.append_basic_block())

    def visit_If(self, node: ast.If) -> None:
        with self.builder.if_else(self.visit(node.test)) as (then, otherwise):
            with then:
                self.run(node.body)
            with otherwise:
                self.run(node.orelse)

    def visit_While(self, node: ast.While) -> None:
        self.loop(lambda: self.visit(node.test), lambda: self.run(node.body))

    def visit_For(self, node: Any) -> None:
        """Over a ``range`` that rises."""
        builder, given = self.builder, [self.visit(each) for each in node.iter.args]
        start, stop, step, *_ = [INTEGER(0)] * (len(given) == 1) + [*given, INTEGER(1)]
        counter = alloca_once(builder, INTEGER)
        builder.store(start, counter)

        def body() -> None:
            count = builder.load(counter)
            self.variables.values[node.target.id] = count
            self.run(node.body)
            builder.store(builder.add(count, step, flags=("nsw",)), counter)

        self.loop(lambda: builder.icmp_signed("<", builder.load(counter), stop), body)

    def visit_Name(self, node: ast.Name) -> Any:
        found = self.variables.read(node.id)
        return _number(self.scope[node.id]) if found is None else found

    def visit_Constant(self, node: ast.Constant) -> ir.Value:
        return _number(node.value)

    def visit_Tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(map(self.visit, node.elts))

    def visit_Subscript(self, node: ast.Subscript) -> ir.Value:
        whole, index = self.visit(node.value), self.visit(node.slice)
        if isinstance(whole, tuple):
            return whole[index.constant]
        return self.builder.load(self.builder.gep(whole, [index]))

    def visit_BinOp(self, node: ast.BinOp) -> ir.Value:
        return self.arithmetic(node.op, self.visit(node.left), self.visit(node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ir.Value:
        value = self.visit(node.operand)
        if isinstance(node.op, ast.Not):
            return self.builder.not_(value)
        return self.builder.neg(value) if value.type == INTEGER else self.builder.fneg(value)

    def visit_BoolOp(self, node: ast.BoolOp) -> ir.Value:
        combine = self.builder.and_ if isinstance(node.op, ast.And) else self.builder.or_
        return functools.reduce(combine, map(self.visit, node.values))

    def visit_IfExp(self, node: ast.IfExp) -> ir.Value:
        test, *choices = map(self.visit, (node.test, node.body, node.orelse))
        is_mixed = choices[0].type != choices[1].type
        return self.builder.select(test, *promote(self.builder, choices) if is_mixed else choices)

    def visit_Compare(self, node: ast.Compare) -> ir.Value:
        (op,), (other,), builder = node.ops, node.comparators, self.builder
        relation, operands = RELATIONS[type(op)], [self.visit(node.left), self.visit(other)]
        if all(each.type == INTEGER for each in operands):
            return builder.icmp_signed(relation, *operands)
        compare = builder.fcmp_unordered if relation == "!=" else builder.fcmp_ordered
        return compare(relation, *promote(builder, operands))

    def visit_Call(self, node: Any) -> Any:
        builder, args = self.builder, [self.visit(each) for each in node.args]
        if node.func.id == "int":
            return builder.fptosi(*args, INTEGER)
        callee = self.scope[node.func.id]
        if hasattr(callee, "emit"):
            return callee.emit(builder, *args)
        function = self.define(builder.module, callee)
        pairs = zip(args, function.args, strict=True)
        return builder.call(function, [convert(builder, a, wanted.type) for a, wanted in pairs])


def _number(value: Any) -> ir.Value:
    if isinstance(value, str):
        return INTEGER(ord(value))
    return DOUBLE(value) if isinstance(value, float) else INTEGER(int(value))
