"""Lowering calls of the library's functions, which may read generators and take a `key`."""

from __future__ import annotations

import ast
import functools
import math
from collections.abc import Sequence

from arrows.primitives import reductions, structures
from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.structures import Builtin, build
from semantics.python import library
from semantics.python.blocks import Open, builtin, prim
from semantics.python.comprehensions import comprehension, reduction
from semantics.python.context import Context, Scope, Static
from semantics.python.rules import Rule, rule
from semantics.terms import Const

_REDUCTIONS = (sum, math.prod, len, any, all)


def whole(cx: Context, node: ast.expr, scope: Scope) -> Open:
    """A sequence that is read at once and to its end, so that a generator is as good as a list."""
    if isinstance(node, ast.GeneratorExp):
        return comprehension(cx, node, scope)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and len(node.args) == 2:
        callee = cx.meaning(node.func, scope)
        if isinstance(callee, Static) and callee.object is map and not node.keywords:
            return comprehension(cx, _mapped(node.args[0], node.args[1], keep=False), scope)
    return cx.value(node, scope, consumed=True)


def spread(cx: Context, items: Sequence[ast.expr], scope: Scope, node: ast.AST) -> Open:
    """The tuple of `items`, of which some are starred."""
    pieces = [
        builtin(reductions.tuple_, (), [whole(cx, item.value, scope)], cx.site(item))
        if isinstance(item, ast.Starred)
        else builtin(build, [tuple], [cx.value(item, scope)], None)
        for item in items
    ]
    return builtin(reductions.chain, (), pieces, cx.site(node))


@functools.lru_cache(maxsize=1024)
def _mapped(function: ast.expr, sequence: ast.expr, keep: bool) -> ast.ListComp:
    """`[function(x) for x in sequence]`, or with `keep`, `[(function(x), x) ...]`."""
    if isinstance(sequence, ast.GeneratorExp):
        sequence = ast.copy_location(ast.ListComp(sequence.elt, sequence.generators), sequence)
    x = ast.Name(f"item'{id(function)}", ast.Load())
    image: ast.expr = ast.Call(function, [x], [])
    element = ast.Tuple([image, x], ast.Load()) if keep else image
    result = ast.ListComp(
        element, [ast.comprehension(ast.Name(x.id, ast.Store()), sequence, [], 0)]
    )
    return ast.fix_missing_locations(ast.copy_location(result, function))


@functools.lru_cache(maxsize=1024)
def _as_one(node: ast.Call) -> ast.expr:
    """The one argument, or a tuple of several, as `min` and `max` take them."""
    if len(node.args) == 1 and not isinstance(node.args[0], ast.Starred):
        return node.args[0]
    return ast.copy_location(ast.Tuple(node.args, ast.Load()), node)


def higher_order(cx: Context, target: object, node: ast.Call, scope: Scope) -> Open | None:
    """The calls that run the user's code once for each item."""
    if not node.args:
        return None
    sequence, keywords = _as_one(node), {keyword.arg: keyword.value for keyword in node.keywords}
    if isinstance(sequence, ast.GeneratorExp | ast.ListComp) and not keywords:
        name = next((f.__name__ for f in _REDUCTIONS if f is target), "")
        return reduction(cx, name, sequence, scope)
    match sequence:
        case ast.Call(ast.Name() as inner, [members], []) if target is len and not keywords:
            if getattr(cx.meaning(inner, scope), "object", None) is set:
                return builtin(
                    reductions.count_distinct, (), [whole(cx, members, scope)], cx.site(node)
                )
    if "key" not in keywords or not any(target is f for f in (min, max, sorted)):
        return None
    keyed = comprehension(cx, _mapped(keywords.pop("key"), sequence, keep=True), scope)
    how = (
        rule(reductions.sorted_by)
        if target is sorted
        else rule(reductions.extreme_by, MIN if target is min else MAX)
    )
    others = [cx.value(value, scope) for value in keywords.values()]
    return checked(cx, how, [keyed, *others], tuple(map(str, keywords)), node)


def library_call(cx: Context, how: Rule, node: ast.Call, first: list[Open], scope: Scope) -> Open:
    def operand(argument: ast.expr, alone: bool = False) -> Open:
        if how.reads_all and alone:
            return whole(cx, argument, scope)
        meaning = cx.meaning(argument, scope, consumed=how.iterates)
        if isinstance(meaning, Static) and (dtype := library.dtype_name(meaning.object)):
            return Const(dtype)
        return cx.as_value(meaning, argument)

    if any(isinstance(argument, ast.Starred) for argument in node.args):
        if node.keywords or first:
            raise cx.error("this call cannot take a `*`: write its arguments out", node)
        arguments = spread(cx, node.args, scope, node)
        return builtin(
            structures.spread_call, [how.function, how.fixed], [arguments], cx.site(node)
        )
    positional = [operand(argument, argument is node.args[0]) for argument in node.args]
    named = [operand(keyword.value) for keyword in node.keywords]
    keywords = tuple(str(keyword.arg) for keyword in node.keywords)
    return checked(cx, how, [*first, *positional, *named], keywords, node)


def checked(
    cx: Context, how: Rule, terms: list[Open], keywords: tuple[str, ...], node: ast.AST
) -> Open:
    if problem := how.mismatch(len(terms) - len(keywords), keywords):
        name = cx.quoted(node.func if isinstance(node, ast.Call) else node)
        raise cx.error(f"in a program, `{name}` cannot be called like this: {problem}", node)
    primitive = Builtin(how.function, len(terms), *how.fixed, keywords=keywords)
    return prim(primitive, terms, cx.site(node))
