"""The methods of pandas that take a function of the user's, which may then draw."""

from __future__ import annotations

import ast
import functools
import importlib

from semantics.python import library, marks, series
from semantics.python.blocks import Block, Open, branch, builtin
from semantics.python.closures import bound
from semantics.python.comprehensions import comprehension
from semantics.python.constants import Member
from semantics.python.context import Arguments, Closure, Context, Meaning, Scope, Static
from semantics.python.library_calls import GIVEN, checked, is_own, keyed, library_call
from semantics.python.operations import Operation, always, operate
from semantics.python.purity import is_pure
from semantics.python.rules import rule
from semantics.terms import Const

_INDEX = Operation(Member("index"), rule(series.field, "index"), always)


def applied(cx: Context, node: ast.Call, name: str, receiver: Open, scope: Scope) -> Open | None:
    """None unless this is `apply`, `map`, `assign` or `pipe`, with such a function."""
    if name == "assign" and not node.args and all(keyword.arg for keyword in node.keywords):
        return _assigned(cx, node, receiver, scope)
    if name not in ("apply", "map", "pipe") or len(node.args) != 1:
        return None
    function = cx.meaning(node.args[0], scope)
    if not is_own(function) and not (isinstance(function, Static) and not is_pure(function.object)):
        return None
    block = Block()
    receiver = block.bind(receiver)
    if name == "pipe":
        is_plain = is_own(function) and not node.keywords
        return None if not is_plain else block.giving(_call(cx, function, receiver, node, scope))
    draws = not is_own(function) or cx.callback(function, scope, node.args[0]) is None
    method, inner = library.method_named(name), scope | {GIVEN: receiver}
    by_library = None if draws else library_call(cx, method, node, [receiver], scope)
    if not node.keywords:
        mapped = Block()
        mapped.bind(builtin(series.as_series, (), [receiver], cx.site(node)))
        pairs = comprehension(cx, keyed(node.args[0], None), inner)
        mapped.result = builtin(series.mapped, (), [receiver, pairs], cx.site(node))
        is_series = builtin(series.is_at_hand, (), [receiver], None)
        if by_library is None or is_series == Const(True):
            return block.giving(mapped)
        return block.giving(branch(is_series, mapped, by_library))
    if by_library is None and _is_by_rows(node):
        pairs = comprehension(cx, keyed(node.args[0], _rows(node)), inner)
        images = builtin(series.images, (), [pairs], cx.site(node))
        labels = operate(_INDEX, [receiver], cx.site(node))
        make = library.operation_for(importlib.import_module("pandas").Series)
        return block.giving(checked(cx, make, [images, labels], (), node))
    return by_library and block.giving(by_library)


def _is_by_rows(node: ast.Call) -> bool:
    match node.keywords:
        case [ast.keyword("axis", ast.Constant(1 | "columns"))]:
            return True
    return False


@functools.lru_cache(maxsize=1024)
def _rows(node: ast.Call) -> ast.expr:
    rows = ast.parse("[row for _, row in frame.iterrows()]", mode="eval").body
    for part in ast.walk(rows):
        ast.copy_location(part, node)
        if isinstance(part, ast.Name):
            part.id = GIVEN if part.id == "frame" else f"{part.id}'{id(node)}"
    return rows


def _call(cx: Context, function: Meaning, x: Open, node: ast.AST, scope: Scope) -> Open:
    callee = bound(function, scope, Block())
    assert isinstance(callee, Static | Closure)
    own = callee if isinstance(callee, Closure) else marks.unwrapped(callee.object)
    return cx.invoke(own, Arguments([x], {}), node)


def _assigned(cx: Context, node: ast.Call, frame: Open, scope: Scope) -> Open | None:
    """Each function sees the columns that are assigned before it."""
    meanings = [cx.meaning(keyword.value, scope) for keyword in node.keywords]
    if not any(map(is_own, meanings)):
        return None
    block = Block()
    frame = block.bind(frame)
    given = [x if is_own(x) else block.bind(cx.as_operand(x, node)) for x in meanings]
    for keyword, x in zip(node.keywords, given, strict=True):
        column = _call(cx, x, frame, node, scope) if is_own(x) else cx.as_operand(x, node)
        method = library.method_named("assign")
        frame = block.bind(checked(cx, method, [frame, column], (str(keyword.arg),), node))
    return block.giving(frame)
