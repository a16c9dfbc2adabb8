"""Lowering expressions. Terms evaluate from left to right, as Python does."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from types import MethodType, ModuleType

from arrows.primitives import arrays, control, operators, reductions, sequences
from arrows.primitives.arithmetic import ADD, DIV, FLOORDIV, MOD, MUL, NEG, SUB
from arrows.primitives.logic import AND, EQ, LE, LT, NE, NOT, OR
from arrows.primitives.structures import build
from semantics.python import refusals
from semantics.python.blocks import NONE, Block, Open, branch, builtin, pair, parts, prim
from semantics.python.calls import by_class, closure, lower_call, spread
from semantics.python.comprehensions import comprehension
from semantics.python.context import Arguments, Closure, Context, Maybe, Meaning, Scope, Static
from semantics.python.library import Rule, rule
from semantics.python.scopes import shown
from semantics.python.source import outer_variable
from semantics.terms import Const

OPERATORS: dict[type[ast.AST], Rule] = {
    ast.Add: rule(operators.arithmetic, ADD),
    ast.Sub: rule(operators.arithmetic, SUB),
    ast.Mult: rule(operators.arithmetic, MUL),
    ast.Div: rule(operators.arithmetic, DIV),
    ast.FloorDiv: rule(operators.arithmetic, FLOORDIV),
    ast.Mod: rule(operators.arithmetic, MOD),
    ast.Pow: rule(operators.power),
    ast.MatMult: rule(arrays.matmul),
    ast.BitAnd: rule(operators.bitwise, AND),
    ast.BitOr: rule(operators.bitwise, OR),
    ast.BitXor: rule(operators.bitwise, NE),
    ast.USub: rule(operators.arithmetic, NEG),
    ast.UAdd: rule(operators.positive),
    ast.Invert: rule(operators.bitwise, NOT),
}
_UNDEFINED = object()
_RELATIONS = {
    ast.Lt: (LT, False),
    ast.LtE: (LE, False),
    ast.Gt: (LT, True),
    ast.GtE: (LE, True),
    ast.Eq: (EQ, False),
    ast.NotEq: (NE, False),
}


def expression(cx: Context, node: ast.expr, scope: Scope, consumed: bool) -> Meaning:
    def applied(how: Rule, *operands: ast.expr | None) -> Open:
        terms = [NONE if x is None else cx.value(x, scope) for x in operands]
        return builtin(how.function, how.fixed, terms, cx.site(node))

    match node:
        case ast.Name(name):
            return variable(cx, name, node, scope)
        case ast.Constant(bool() | int() | float() | str() | None as value):
            return Const(value)
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            return applied(OPERATORS[type(op)], left, right)
        case ast.UnaryOp(ast.Not()):
            return condition(cx, node, scope)
        case ast.UnaryOp(op, operand):
            return applied(OPERATORS[type(op)], operand)
        case ast.BoolOp(op, operands):
            return _connective(cx, op, operands, scope)
        case ast.Compare():
            return _comparison(cx, node, scope, boolean=len(node.ops) > 1)
        case ast.IfExp(test, then, otherwise):
            chosen = condition(cx, test, scope)
            if isinstance(chosen, Const):
                return cx.meaning(then if chosen.value else otherwise, scope, consumed)
            return branch(chosen, cx.value(then, scope), cx.value(otherwise, scope))
        case ast.Call():
            return lower_call(cx, node, scope, consumed)
        case ast.Tuple(items) | ast.List(items):
            return _display(cx, node, items, scope)
        case ast.Set(items) if consumed:
            return applied(rule(build, frozenset), *items)
        case ast.Dict(keys, values) if all(keys):
            entries = [applied(rule(build, tuple), *kv) for kv in zip(keys, values, strict=True)]
            table = builtin(build, [tuple], entries, None)
            return builtin(reductions.dict_, (), [table], cx.site(node))
        case ast.Slice(lower, upper, step):
            return applied(rule(build, slice), lower, upper, step)
        case ast.Subscript():
            return _subscript(cx, node, scope)
        case ast.Attribute(whole):
            return attribute(cx, cx.meaning(whole, scope), node)
        case ast.ListComp() | ast.DictComp():
            return comprehension(cx, node, scope)
        case ast.Lambda():
            return closure(cx, node, scope, Block())
    raise cx.error(refusals.of_syntax(node), node)


def variable(cx: Context, name: str, node: ast.expr, scope: Scope) -> Meaning:
    binding = scope.get(name)
    if isinstance(binding, Maybe):
        return builtin(control.if_assigned, [shown(name)], parts(binding.pair, 2), cx.site(node))
    if binding is not None:
        return binding
    if name in cx.function.variables or name != shown(name):
        return builtin(control.if_assigned, [shown(name)], [Const(False), NONE], cx.site(node))
    found = outer_variable(cx.owner, name, _UNDEFINED)
    if found is not _UNDEFINED:
        return cx.outside(found, name, node)
    known = [*map(shown, scope), *cx.owner.__globals__]
    raise cx.error(refusals.of_name(name, known), node)


def attribute(cx: Context, whole: Meaning, node: ast.Attribute) -> Meaning:
    """`whole.name`, where `whole` is already lowered."""
    name = node.attr
    if not isinstance(whole, Static):
        block = Block()
        record = cx.as_value(whole, node.value)
        record = block.bind(record) if cx.records_with(name) else record
        field = builtin(sequences.field, [name], [record], cx.site(node))
        return block.giving(by_class(cx, node, record, None, field))
    owner = whole.object
    if not refusals.is_library(owner):
        found = getattr(type(owner), name, None)
        if isinstance(found, property):
            getter = cx.outside(found.fget, name, node)
            assert isinstance(getter, Static)
            return cx.invoke(getter.object, Arguments([whole], {}), node)
    try:
        return cx.outside(getattr(owner, name), cx.quoted(node), node)
    except AttributeError:
        known = (
            dir(owner) if isinstance(owner, ModuleType) else list(getattr(owner, "__dict__", ()))
        )
        if callable(owner) and not isinstance(owner, type | MethodType):
            problem = refusals.of_function_attribute(cx.quoted(node.value), name)
        else:
            problem = f"`{cx.quoted(node.value)}` has no `{name}`{refusals.closest(name, known)}"
        raise cx.error(problem, node) from None


def _subscript(cx: Context, node: ast.Subscript, scope: Scope) -> Meaning:
    container, key = cx.meaning(node.value, scope), cx.value(node.slice, scope)
    if isinstance(container, Static) and isinstance(key, Const):
        table = container.object
        if isinstance(table, dict | list | tuple) or type(table).__name__ == "DataFrame":
            try:
                return cx.outside(table[key.value], cx.quoted(node), node)
            except (LookupError, TypeError):
                problem = f"`{cx.quoted(node.value)}` has nothing at {cx.quoted(node.slice)}"
                raise cx.error(problem, node) from None
    return builtin(sequences.index, (), [cx.as_value(container, node.value), key], cx.site(node))


def _display(cx: Context, node: ast.expr, items: Sequence[ast.expr], scope: Scope) -> Open:
    tag = tuple if isinstance(node, ast.Tuple) else list
    if any(isinstance(item, ast.Starred) for item in items):
        joined = spread(cx, items, scope, node)
        return joined if tag is tuple else builtin(reductions.list_, (), [joined], None)
    terms = [cx.value(item, scope) for item in items]
    return pair(*terms) if tag is tuple and len(terms) == 2 else builtin(build, [tag], terms, None)


def condition(cx: Context, node: ast.expr, scope: Scope) -> Open:
    """Python's `bool` of an expression. Its operands need not be kept, so arms always merge."""
    match node:
        case ast.Compare():
            return _comparison(cx, node, scope, boolean=True)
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
    return prim(control.TRUTH, [cx.value(node, scope)], cx.site(node))


def _connective(cx: Context, op: ast.boolop, operands: Sequence[ast.expr], scope: Scope) -> Open:
    """`and` and `or` give one of their operands."""
    if len(operands) == 1:
        return cx.value(operands[0], scope)
    block = Block()
    first = block.bind(cx.value(operands[0], scope))
    test = prim(control.TRUTH, [first], cx.site(operands[0]))
    if test == Const(isinstance(op, ast.Or)):
        return first
    rest = _connective(cx, op, operands[1:], scope)
    if isinstance(test, Const):
        return rest
    return block.giving(branch(test, *((first, rest) if isinstance(op, ast.Or) else (rest, first))))


def _comparison(cx: Context, node: ast.Compare, scope: Scope, boolean: bool) -> Open:
    def chain(left: Meaning, position: int) -> Open:
        op, operand = node.ops[position], node.comparators[position]
        right = cx.meaning(operand, scope, consumed=isinstance(op, ast.In | ast.NotIn))
        if position == len(node.ops) - 1:
            return _relation(cx, node, position, left, right, boolean)
        block = Block()
        left, right = (block.bind(cx.as_value(x, operand)) for x in (left, right))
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
    a, b = cx.as_value(left, nodes[0]), cx.as_value(right, nodes[1])
    if type(op) in _RELATIONS:
        function = operators.decision if boolean else operators.relation
        return builtin(function, _RELATIONS[type(op)], [a, b], site)
    if isinstance(op, ast.In | ast.NotIn):
        holds = builtin(sequences.contains, (), [a, b], site)
    elif isinstance(b, Const) and isinstance(b.value, bool | None):
        holds = builtin(control.is_constant, [b.value], [a], site)
    else:
        holds = builtin(control.identical, (), [a, b], site)
    return prim(NOT, [holds], None) if isinstance(op, ast.NotIn | ast.IsNot) else holds
