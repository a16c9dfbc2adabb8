"""Lowering expressions. Terms evaluate from left to right, as Python does."""

from __future__ import annotations

import ast
from collections import OrderedDict
from collections.abc import Sequence
from enum import EnumMeta
from itertools import pairwise
from types import MethodType

from arrows.primitives import arrays, changes, control, mappings, operators, reductions
from arrows.primitives.arithmetic import ADD, DIV, FLOORDIV, MOD, MUL, NEG, SUB
from arrows.primitives.logic import AND, NE, NOT, OR
from arrows.primitives.structures import build
from semantics.python import library, refusals, series
from semantics.python.blocks import NONE, Block, Open, Original, branch, builtin, pair, parts
from semantics.python.calls import by_class, lower_call
from semantics.python.classes import class_test
from semantics.python.closures import closure
from semantics.python.comprehensions import comprehension
from semantics.python.conditions import comparison, condition, connective
from semantics.python.constants import Member, Operator
from semantics.python.context import Arguments, Context, Maybe, Meaning, Scope, Static
from semantics.python.data import kept, to_value
from semantics.python.library_calls import spread
from semantics.python.objects import from_value
from semantics.python.operations import Operation, always, on_sequences, operate
from semantics.python.rules import Rule, rule
from semantics.python.scopes import shown
from semantics.python.source import outer_variable
from semantics.python.syntax import Given, IsOf, Positions
from semantics.terms import Const

OPERATORS: dict[type[ast.AST], tuple[str, Rule | None]] = {
    ast.Add: ("add", rule(operators.arithmetic, ADD)),
    ast.Sub: ("sub", rule(operators.arithmetic, SUB)),
    ast.Mult: ("mul", rule(operators.arithmetic, MUL)),
    ast.Div: ("truediv", rule(operators.arithmetic, DIV)),
    ast.FloorDiv: ("floordiv", rule(operators.arithmetic, FLOORDIV)),
    ast.Mod: ("mod", rule(operators.arithmetic, MOD)),
    ast.Pow: ("pow", rule(operators.power)),
    ast.MatMult: ("matmul", rule(arrays.matmul)),
    ast.BitAnd: ("and", rule(operators.bitwise, AND)),
    ast.BitOr: ("or", rule(operators.bitwise, OR)),
    ast.BitXor: ("xor", rule(operators.bitwise, NE)),
    ast.LShift: ("lshift", None),
    ast.RShift: ("rshift", None),
    ast.USub: ("neg", rule(operators.arithmetic, NEG)),
    ast.UAdd: ("pos", rule(operators.positive)),
    ast.Invert: ("invert", rule(operators.bitwise, NOT)),
}
_INDEX = Operation(Operator("getitem"), rule(changes.index), always)
OLD_ITEM = Operation(Operator("getitem"), rule(changes.old_item), always)
_FORMAT = Operation(format, refusal=refusals.of_random_operands(format))
_UNDEFINED = object()


def expression(cx: Context, node: ast.expr, scope: Scope, consumed: bool) -> Meaning:
    def applied(how: Rule, *operands: ast.expr | None) -> Open:
        terms = [NONE if x is None else cx.value(x, scope) for x in operands]
        return builtin(how.function, how.fixed, terms, cx.site(node))

    match node:
        case Given():
            return cx.outside(*node.held, "a default", node)
        case IsOf():
            return class_test(cx, node, scope)
        case Positions(_, sequences):
            return applied(rule(changes.positions), *sequences)
        case ast.Name(name):
            return variable(cx, name, node, scope)
        case ast.Constant(bool() | int() | float() | str() | None as value):
            return Const(value)
        case ast.Constant(value) if value is ...:
            return Const(to_value(value))
        case ast.JoinedStr(pieces):
            return _joined(cx, node, pieces, scope)
        case ast.FormattedValue(part, -1, spec):
            operands = [cx.operand(x, scope) for x in (part, spec) if x is not None]
            return operate(_FORMAT, operands, cx.site(part))
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            return operation(cx, op, [cx.operand(left, scope), cx.operand(right, scope)], node)
        case ast.UnaryOp(ast.Not()):
            return condition(cx, node, scope)
        case ast.UnaryOp(op, operand):
            return operation(cx, op, [cx.operand(operand, scope)], node)
        case ast.BoolOp(op, operands):
            return connective(cx, op, operands, scope)
        case ast.Compare():
            return comparison(cx, node, scope, boolean=len(node.ops) > 1)
        case ast.IfExp(test, then, otherwise):
            chosen = condition(cx, test, scope)
            if isinstance(chosen, Const):
                return cx.meaning(then if chosen.value else otherwise, scope, consumed)
            return branch(chosen, stored_item(cx, then, scope), stored_item(cx, otherwise, scope))
        case ast.Call():
            return lower_call(cx, node, scope, consumed)
        case ast.Tuple(items) | ast.List(items):
            return _display(cx, node, items, scope)
        case ast.Set(items):
            return operate(
                library.operation_for(set), [_display(cx, node, items, scope)], cx.site(node)
            )
        case ast.SetComp():
            return operate(
                library.operation_for(set), [comprehension(cx, node, scope)], cx.site(node)
            )
        case ast.Dict(keys, values) if all(keys):
            entries = [applied(rule(build, tuple), *kv) for kv in zip(keys, values, strict=True)]
            table = builtin(build, [tuple], entries, None)
            return builtin(mappings.dict_, (), [table], cx.site(node))
        case ast.Dict(keys, values):
            singles = zip(keys, values, strict=True)
            tables = [ast.copy_location(ast.Dict([k], [v]), node) if k else v for k, v in singles]
            return applied(rule(mappings.merged), *tables)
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


def operation(
    cx: Context, op: ast.AST, operands: list[Open], node: ast.AST, in_place: bool = False
) -> Open:
    """An operator, which a NamedTuple may define for itself."""
    name, how = OPERATORS[type(op)]
    if in_place and how is not None:
        how = rule(operators.in_place, how.function, *how.fixed)
    real = Operator(f"i{name}" if in_place else name)
    plain = Operation(real, how, on_sequences, "a shift takes integers, and not a random float")
    methods = [f"__r{name}__", f"__{name}__", f"__i{name}__"][: 2 + in_place]
    if not any(map(cx.records_with, methods)):
        return operate(plain, operands, cx.site(node))
    block = Block()
    bound = [block.bind(operand) for operand in operands]
    result = operate(plain, bound, cx.site(node))
    for method in methods:
        ordered = bound[::-1] if method is methods[0] else bound
        result = by_class(cx, method, Arguments([*ordered], {}), result, node)
    return block.giving(result)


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
    name = mangled(node.attr, cx.owner.__code__.co_qualname)
    if not isinstance(whole, Static):
        block = Block()
        record = cx.as_operand(whole, node.value)
        record = block.bind(record) if cx.records_with(name) else record
        field = operate(
            Operation(Member(name), rule(series.field, name), always), [record], cx.site(node)
        )
        return block.giving(by_class(cx, name, Arguments([record], {}), field, node, property))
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
        if callable(owner) and not isinstance(owner, type | MethodType):
            problem = refusals.of_function_attribute(cx.quoted(node.value), name)
        else:
            problem = refusals.of_attribute(owner, cx.quoted(node.value), name)
        raise cx.error(problem, node) from None


def mangled(name: str, function: str) -> str:
    """In a method of the class C, `x.__name` reads `x._C__name`."""
    scopes = function.split(".")
    classes = [a for a, b in pairwise(scopes) if "<locals>" not in (a, b)]
    if not classes or not name.startswith("__") or name.endswith("__"):
        return name
    return f"_{classes[-1].lstrip('_')}{name}"


def _subscript(cx: Context, node: ast.Subscript, scope: Scope) -> Meaning:
    container, key = cx.meaning(node.value, scope), cx.value(node.slice, scope)
    if isinstance(container, Static) and isinstance(container.object, EnumMeta):
        container = Original(kept(container.object), container.object)
    if isinstance(container, Static) and isinstance(key, Const):
        table = container.object  # it holds functions or objects
        if type(table) in (dict, list, tuple, OrderedDict):
            try:
                return cx.outside(table[from_value(key.value)], cx.quoted(node), node)
            except (LookupError, TypeError):
                problem = f"`{cx.quoted(node.value)}` has nothing at {cx.quoted(node.slice)}"
                raise cx.error(problem, node) from None
    is_private = isinstance(node.value, ast.Name) and node.value.id in cx.function.private_tables
    return operate(
        OLD_ITEM if is_private else _INDEX,
        [cx.as_operand(container, node.value), key],
        cx.site(node),
    )


def _joined(cx: Context, node: ast.expr, pieces: Sequence[ast.expr], scope: Scope) -> Open:
    """An f-string."""
    texts = builtin(build, [tuple], [cx.value(piece, scope) for piece in pieces], None)
    return operate(library.method_named("join"), [Const(""), texts], cx.site(node))


def stored_item(cx: Context, node: ast.expr, scope: Scope) -> Open:
    """A value, or a NaN that is written out, to mark a gap for a library."""
    meaning = cx.meaning(node, scope)
    is_written = getattr(node, "attr", "") in ("nan", "NA", "NaT") and isinstance(meaning, Const)
    return cx.as_operand(meaning, node) if is_written else cx.as_value(meaning, node)


def _display(cx: Context, node: ast.expr, items: Sequence[ast.expr], scope: Scope) -> Open:
    tag = tuple if isinstance(node, ast.Tuple) else list
    if any(isinstance(item, ast.Starred) for item in items):
        joined = spread(cx, items, scope, node)
        return joined if tag is tuple else builtin(reductions.list_, (), [joined], None)
    terms = [stored_item(cx, item, scope) for item in items]
    return pair(*terms) if tag is tuple and len(terms) == 2 else builtin(build, [tag], terms, None)
