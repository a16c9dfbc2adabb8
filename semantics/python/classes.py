"""Lowering the making of an object, and tests of its class."""

from __future__ import annotations

import ast
import dataclasses
from collections.abc import Callable
from typing import Any

from arrows.primitives.structures import Builtin, build
from semantics.python import instances, refusals
from semantics.python.arguments import fixed_signature, given_to
from semantics.python.blocks import Blurred, Open, Original, builtin, unfolded
from semantics.python.context import Arguments, Closure, Context, Scope, Static
from semantics.python.syntax import Bare, IsOf
from semantics.terms import Const


def instance(
    cx: Context, kind: type, arguments: Arguments, node: ast.AST, call: Callable[[Any], Open]
) -> Open:
    """A new object, with only the fields that `dataclass` gives it. `call` runs a factory."""
    if member := instances.unusable_member(kind):
        raise cx.error(
            f"a program cannot use `{member}` of {kind.__name__}: write a function", node
        )
    if instances.has_code_to_run(kind) and not isinstance(node, Bare):
        raise cx.error(refusals.of_making(kind), node)
    cx.notice(kind)
    values: dict[str, Open] = {}
    if instances.makes_fields(kind):
        expected = fixed_signature(kind)
        fields = dataclasses.fields(kind)
        if expected.parameters.keys() - {field.name for field in fields}:
            raise cx.error(f"a program cannot use an InitVar of {kind.__name__}", node)
        given = given_to(cx, kind, expected, arguments, node)
        for field in fields:
            if field.name in given:
                values[field.name] = cx.as_value(given[field.name], node)
            elif field.default is not dataclasses.MISSING:
                values[field.name] = cx.as_value(cx.outside(field.default, field.name, node), node)
            elif field.default_factory is not dataclasses.MISSING:
                values[field.name] = call(field.default_factory)
    elif arguments.positional or arguments.named:
        raise cx.error(f"{kind.__name__}() takes no arguments", node)
    return builtin(build, [instances.tag_for(kind, tuple(values))], [*values.values()], None)


def class_test(cx: Context, node: ast.Call, scope: Scope) -> Open:
    """`isinstance(x, ...)`, or an `IsOf`."""
    x = cx.meaning(node.args[0], scope)
    if isinstance(node, IsOf):
        if isinstance(x, Static | Closure):
            return Const(isinstance(x, Static) and type(x.object) in node.classes)
        return builtin(instances.is_of, [node.classes], [x], None)
    classes = _classes(cx, node.args[1], scope)
    if isinstance(x, Static | Original | Closure):
        return Const(isinstance(_classes if isinstance(x, Closure) else x.object, classes))
    if isinstance(x, Blurred):
        return unfolded(Builtin(instances.is_a, 1, classes), x, cx.site(node))
    return builtin(instances.is_a, [classes], [x], cx.site(node))


def _classes(cx: Context, node: ast.expr, scope: Scope) -> tuple[type, ...]:
    match node:
        case ast.Tuple(parts):
            return tuple(kind for part in parts for kind in _classes(cx, part, scope))
        case ast.BinOp(left, ast.BitOr(), right):
            return _classes(cx, left, scope) + _classes(cx, right, scope)
        case ast.Constant(None):
            return (type(None),)
    found = cx.meaning(node, scope)
    if not isinstance(found, Static) or not isinstance(found.object, type):
        raise cx.error("in a program, `isinstance` takes the names of classes, written out", node)
    return (found.object,)
