"""Lowering calls of the library's functions, which may read generators and take a `key`."""

from __future__ import annotations

import ast
import functools
import math
import operator
from collections.abc import Sequence
from types import FunctionType

from arrows.primitives import reductions
from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.structures import build
from semantics.python import library, marks, refusals
from semantics.python.blocks import Open, Original, builtin
from semantics.python.comprehensions import comprehension, first_item, reduction
from semantics.python.context import Closure, Context, Meaning, Scope, Static
from semantics.python.fusion import fused
from semantics.python.operations import Operation, always, operate
from semantics.python.rules import Rule, rule
from semantics.terms import Const

_REDUCTIONS = (sum, math.prod, len, any, all)
_DOUBLE_WORDS = ("float64", "int64")
GIVEN = "<given>"


def whole(cx: Context, node: ast.expr, scope: Scope) -> Open:
    """A sequence that is read at once and to its end, so that a generator is as good as a list."""
    if (generator := _generator(cx, node, scope)) is not None:
        return comprehension(cx, generator, scope)
    return cx.operand(node, scope, consumed=True)


def _generator(cx: Context, node: ast.expr, scope: Scope) -> ast.GeneratorExp | None:
    """A generator expression, or the one that a `map` or a `filter` stands for."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        callee = getattr(cx.meaning(node.func, scope), "object", None)
        if (callee is map and len(node.args) >= 2) or (callee is filter and len(node.args) == 2):
            return _as_generator(node, callee is filter)
    return node if isinstance(node, ast.GeneratorExp) else None


def spread(cx: Context, items: Sequence[ast.expr], scope: Scope, node: ast.AST) -> Open:
    """The tuple of `items`, of which some are starred."""
    pieces = [
        builtin(reductions.tuple_, (), [whole(cx, item.value, scope)], cx.site(item))
        if isinstance(item, ast.Starred)
        else builtin(build, [tuple], [cx.value(item, scope)], None)
        for item in items
    ]
    return builtin(reductions.chain, (), pieces, cx.site(node))


def _item(node: ast.AST, position: int = 0) -> ast.Name:
    """A variable that the user's code cannot name."""
    return ast.Name(f"item'{id(node)}'{position}", ast.Load())


def _over(
    element: ast.expr, items: Sequence[ast.Name], source: ast.expr, *tests: ast.expr
) -> ast.ListComp:
    if isinstance(source, ast.GeneratorExp):
        source = ast.copy_location(ast.ListComp(source.elt, source.generators), source)
    names: list[ast.expr] = [ast.Name(item.id, ast.Store()) for item in items]
    target = ast.Tuple(names, ast.Store()) if names[1:] else names[0]
    return ast.ListComp(element, [ast.comprehension(target, source, list(tests), 0)])


@functools.lru_cache(maxsize=1024)
def _as_generator(node: ast.Call, is_filter: bool) -> ast.GeneratorExp:
    """`map(f, xs, ...)` or `filter(f, xs)`."""
    function, *sources = node.args
    items = [_item(node, position) for position in range(len(sources))]
    image: ast.expr = ast.Call(function, [*items], [])
    if is_filter:
        is_none = isinstance(function, ast.Constant) and function.value is None
        result = _over(items[0], items, sources[0], items[0] if is_none else image)
    else:
        zipped = ast.Call(ast.Name("zip", ast.Load()), sources, [])
        result = _over(image, items, zipped if sources[1:] else sources[0])
    return ast.fix_missing_locations(
        ast.copy_location(ast.GeneratorExp(result.elt, result.generators), node)
    )


@functools.lru_cache(maxsize=1024)
def keyed(function: ast.expr, sequence: ast.expr | None, is_index: bool = False) -> ast.ListComp:
    """`[(function(x), x) for x in sequence]`. With no sequence, it reads the variable `GIVEN`."""
    x = _item(function)
    key = ast.Subscript(x, function, ast.Load()) if is_index else ast.Call(function, [x], [])
    pair = ast.Tuple([key, x], ast.Load())
    result = _over(pair, [x], sequence or ast.Name(GIVEN, ast.Load()))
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
    if target is next and (items := _generator(cx, node.args[0], scope)) and not node.args[2:]:
        default = cx.value(node.args[1], scope) if node.args[1:] else None
        return first_item(cx, items, default, scope)
    sequence = _as_one(node)
    name = next((f.__name__ for f in _REDUCTIONS if f is target), "")
    if name and not node.keywords:
        source = _generator(cx, sequence, scope) or sequence
        if isinstance(source, ast.GeneratorExp | ast.ListComp):
            return reduction(cx, name, source, scope)
    has_key = any(keyword.arg == "key" for keyword in node.keywords)
    if has_key and target is sorted:
        return _with_key(cx, rule(reductions.sorted_by), node, sequence, scope)
    if has_key and (target is min or target is max):
        how = rule(reductions.extreme_by, MIN if target is min else MAX)
        return _with_key(cx, how, node, sequence, scope)
    return None


def sorted_with_key(cx: Context, node: ast.Call, sequence: Open, scope: Scope) -> Open:
    """The list after `sequence.sort(key=...)`."""
    return _with_key(cx, rule(reductions.sorted_by), node, None, scope | {GIVEN: sequence})


def _with_key(
    cx: Context, how: Rule, node: ast.Call, sequence: ast.expr | None, scope: Scope
) -> Open:
    keywords = {str(keyword.arg): keyword.value for keyword in node.keywords}
    key, is_index = keywords.pop("key"), False
    match key:
        case ast.Call(maker, [ast.Constant() as index], []):
            if getattr(cx.meaning(maker, scope), "object", None) is operator.itemgetter:
                key, is_index = index, True
    pairs = comprehension(cx, keyed(key, sequence, is_index), scope)
    others = [cx.value(value, scope) for value in keywords.values()]
    return checked(cx, Operation(None, how, always), [pairs, *others], tuple(keywords), node)


def is_own(meaning: Meaning) -> bool:
    """Whether it is a function of the user's."""
    function = marks.unwrapped(meaning.object) if isinstance(meaning, Static) else None
    return isinstance(meaning, Closure) or (
        isinstance(function, FunctionType) and not refusals.is_library(function)
    )


def library_call(
    cx: Context, operation: Operation, node: ast.Call, first: list[Open], scope: Scope
) -> Open:
    if any(keyword.arg is None for keyword in node.keywords):
        raise cx.error("a program cannot pass `**keywords` to a library: name each of them", node)
    how = operation.rule
    reads_all = how.reads_all if how else library.reads_iterators(operation.real)

    dtypes = [keyword.value for keyword in node.keywords if keyword.arg == "dtype"]
    dtypes += node.args[:1] if operation.name == "astype" else []

    def operand(argument: ast.expr, alone: bool = False) -> Open:
        if reads_all and alone and not library.may_stop_early(operation.real):
            return whole(cx, argument, scope)
        meaning = cx.meaning(argument, scope, consumed=how.iterates if how else reads_all)
        if how and isinstance(meaning, Static) and (dtype := library.dtype_name(meaning.object)):
            return Original(dtype, meaning.object)
        if argument in dtypes and isinstance(meaning, Const) and meaning.value in _DOUBLE_WORDS:
            return Original(str(meaning.value).removesuffix("64"), meaning.value)
        if is_own(meaning) and (how is None or operation.name == "map"):
            if (callback := cx.callback(meaning, scope, argument)) is None:
                problem = f"`{operation.name}` cannot be given a function that draws"
                raise cx.error(f"{problem}: draw first, or write a loop", argument)
            return callback
        return cx.as_operand(meaning, argument)

    keywords = tuple(str(keyword.arg) for keyword in node.keywords)
    if any(isinstance(argument, ast.Starred) for argument in node.args):
        pieces = [builtin(build, [tuple], first, None), spread(cx, node.args, scope, node)]
        terms = [builtin(reductions.chain, (), pieces, None)]
        terms += [operand(keyword.value) for keyword in node.keywords]
        return operate(operation._replace(starred=True), terms, cx.site(node), keywords)
    positional = [operand(argument, argument is node.args[0]) for argument in node.args]
    named = [operand(keyword.value) for keyword in node.keywords]
    return checked(cx, operation, [*first, *positional, *named], keywords, node)


def checked(
    cx: Context, operation: Operation, terms: list[Open], keywords: tuple[str, ...], node: ast.AST
) -> Open:
    """A call that its rule does not cover may still be one of constants."""
    how = operation.rule
    if how and (problem := how.mismatch(len(terms) - len(keywords), keywords)):
        name = cx.quoted(node.func if isinstance(node, ast.Call) else node)
        if operation.real is None:
            raise cx.error(f"in a program, `{name}` cannot be called like this: {problem}", node)
        refusal = f"on random values, `{name}` cannot be called like this: {problem}"
        operation = operation._replace(rule=None, refusal=refusal)
    return fused(operate(operation, terms, cx.site(node), keywords), operation.rule)


def reads_groups_once(cx: Context, call: ast.Call) -> bool:
    """Whether each group goes straight to one reader, which cannot tell it from a tuple."""
    loops = (x for x in ast.walk(cx.function.node) if isinstance(x, ast.For | ast.comprehension))
    match next((loop.target for loop in loops if loop.iter is call), None):
        case ast.Tuple([_, ast.Name(group)]):
            pass
        case _:
            return False
    reads = firsts = 0
    for node in ast.walk(cx.function.node):
        match node:
            case ast.Name(name, ast.Load()):
                reads += name == group
            case (
                ast.comprehension(_, ast.Name(name))
                | ast.For(_, ast.Name(name))
                | ast.Call(ast.Name("list" | "tuple" | "sum" | "max" | "min"), [ast.Name(name)])
            ):
                firsts += name == group
    return reads == firsts <= 1
