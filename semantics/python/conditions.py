"""Lowering tests: comparisons, `and`, `or` and `not`, and what `require` and `assert` demand."""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence

import numpy as np

from arrows.depth import recursive
from arrows.primitives import control, operators, sequences
from arrows.primitives.logic import EQ, LE, LT, NE, NOT
from arrows.primitives.structures import Builtin
from semantics.python.blocks import (
    NONE,
    Block,
    Blurred,
    Open,
    Original,
    branch,
    builtin,
    prim,
    unfolded,
)
from semantics.python.closures import evaluated
from semantics.python.comprehensions import fold
from semantics.python.constants import Operator
from semantics.python.context import Closure, Context, Meaning, Scope, Static
from semantics.python.operations import Operation, always, on_sequences, operate
from semantics.python.rules import rule
from semantics.python.scopes import parameters
from semantics.terms import Const

_RELATIONS = {
    ast.Lt: ("lt", LT, False),
    ast.LtE: ("le", LE, False),
    ast.Gt: ("gt", LT, True),
    ast.GtE: ("ge", LE, True),
    ast.Eq: ("eq", EQ, False),
    ast.NotEq: ("ne", NE, False),
}
_CONTAINS = Operation(Operator("is_in"), rule(sequences.contains), always)


@recursive
def condition(cx: Context, node: ast.expr, scope: Scope) -> Open:
    """Python's `bool` of an expression. Its operands need not be kept, so arms always merge."""
    match node:
        case ast.Compare():
            return comparison(cx, node, scope, boolean=True)
        case ast.UnaryOp(ast.Not(), operand):
            return prim(NOT, [condition(cx, operand, scope)], None)
        case ast.BoolOp(op, [first, *rest]):
            test, decisive = condition(cx, first, scope), Const(isinstance(op, ast.Or))
            if test == decisive:
                return test
            others = condition(cx, ast.BoolOp(op, rest) if rest[1:] else rest[0], scope)
            if isinstance(test, Const):
                return others
            return branch(test, *((decisive, others) if decisive.value else (others, decisive)))
    return _truth(cx, cx.meaning(node, scope), node)


def _truth(cx: Context, meaning: Meaning, node: ast.expr) -> Open:
    """A function that was passed in is true. A global one is more likely to lack its `()`."""
    is_function = isinstance(meaning, Closure) or callable(getattr(meaning, "object", None))
    if is_function and isinstance(node, ast.Name) and node.id in _parameters(cx):
        return Const(True)
    return prim(control.TRUTH, [cx.as_value(meaning, node)], cx.site(node))


def _parameters(cx: Context) -> list[str]:
    return [parameter.arg for parameter in parameters(cx.function.node)]


@recursive
def connective(cx: Context, op: ast.boolop, operands: Sequence[ast.expr], scope: Scope) -> Meaning:
    """`and` and `or` give one of their operands."""
    if len(operands) == 1:
        return cx.meaning(operands[0], scope)
    block = Block()
    meaning = evaluated(cx.meaning(operands[0], scope), block)
    test = _truth(cx, meaning, operands[0])
    if test == Const(isinstance(op, ast.Or)):
        return meaning
    others = connective(cx, op, operands[1:], scope)
    if isinstance(test, Const):
        return others
    first, rest = cx.as_value(meaning, operands[0]), cx.as_value(others, operands[1])
    return block.giving(branch(test, *((first, rest) if isinstance(op, ast.Or) else (rest, first))))


def comparison(cx: Context, node: ast.Compare, scope: Scope, boolean: bool) -> Open:
    @recursive
    def chain(left: Meaning, position: int) -> Open:
        op, operand = node.ops[position], node.comparators[position]
        right = cx.meaning(operand, scope, consumed=isinstance(op, ast.In | ast.NotIn))
        if position == len(node.ops) - 1:
            return _relation(cx, node, position, left, right, boolean)
        block = Block()
        left, right = (block.bind(cx.as_operand(x, operand)) for x in (left, right))
        test = _relation(cx, node, position, left, right, boolean)
        if isinstance(test, Const):
            return block.giving(chain(right, position + 1) if test.value else test)
        return block.giving(branch(test, chain(right, position + 1), Const(False)))

    return chain(cx.meaning(node.left, scope), 0)


def _relation(
    cx: Context, node: ast.Compare, position: int, left: Meaning, right: Meaning, boolean: bool
) -> Open:
    op, site = node.ops[position], cx.site(node)
    if isinstance(op, ast.Is | ast.IsNot) and isinstance(left, Static | Closure) and right == NONE:
        return Const(isinstance(op, ast.IsNot))
    nodes = [node.left, *node.comparators][position:]
    a, b = cx.as_operand(left, nodes[0]), cx.as_operand(right, nodes[1])
    if type(op) in _RELATIONS:
        function = operators.decision if boolean else operators.relation
        name, *fixed = _RELATIONS[type(op)]
        relation = Operation(Operator(name, boolean), rule(function, *fixed), on_sequences)
        return operate(relation, [a, b], site)
    if isinstance(op, ast.In | ast.NotIn):
        holds = operate(_CONTAINS, [a, b], site)
    elif isinstance(a, Original) and isinstance(a.object, np.bool_):
        holds = Const(isinstance(b, Original) and a.object is b.object)
    elif isinstance(a, Blurred) and isinstance(b, Const) and isinstance(b.value, bool):
        holds = unfolded(Builtin(control.is_constant, 1, b.value), a, site)
    elif isinstance(b, Const) and isinstance(b.value, bool | None):
        holds = builtin(control.is_constant, [b.value], [a], site)
    else:
        holds = builtin(control.identical, (), [a, b], site)
    return prim(NOT, [holds], None) if isinstance(op, ast.NotIn | ast.IsNot) else holds


def demand(cx: Context, node: ast.expr, scope: Scope, check: Callable[[Open], Open]) -> Open:
    """`check` of a condition. A conjunction is checked part by part, with no `if` to merge."""
    block = Block()
    match node:
        case ast.BoolOp(ast.And(), operands):
            for operand in operands:
                block.bind(demand(cx, operand, scope, check))
        case ast.Compare(first, [_, _, *_] as ops, operands):
            left = block.bind(cx.value(first, scope))
            for position, (op, operand) in enumerate(zip(ops, operands, strict=True)):
                last = operand is operands[-1] and isinstance(op, ast.In | ast.NotIn)
                right = block.bind(cx.value(operand, scope, consumed=last))
                block.bind(check(_relation(cx, node, position, left, right, boolean=True)))
                left = right
        case ast.Call(ast.Name() as name, [ast.GeneratorExp(each) as items], []) if (
            getattr(cx.meaning(name, scope), "object", None) is all
        ):
            return fold(cx, items, scope, NONE, lambda _, inner: demand(cx, each, inner, check))
        case _:
            return check(condition(cx, node, scope))
    return block.giving(NONE)
