"""Lowering the arguments of a call, with `*` and `**` spread over the parameters."""

from __future__ import annotations

import ast
import functools
import inspect
from collections.abc import Mapping
from typing import Any

from arrows.primitives import changes, mappings, sequences
from semantics.python import library, refusals
from semantics.python.blocks import Block, Open, builtin, parts
from semantics.python.closures import bound, signature
from semantics.python.context import Arguments, Closure, Context, Meaning, Scope, Static
from semantics.python.library_calls import whole
from semantics.terms import Const


def arguments_of(
    cx: Context, callee: Static | Closure, node: ast.Call, scope: Scope, block: Block
) -> Arguments:
    positional: list[Meaning] = []
    for argument in node.args:
        if isinstance(argument, ast.Starred):
            count = _room_for_star(cx, callee, node)
            sequence = whole(cx, argument.value, scope)
            values = builtin(sequences.unpack, (count, None), [sequence], cx.site(argument))
            positional += parts(block.bind(values), count)
        else:
            positional.append(bound(cx.meaning(argument, scope), scope, block))
    named: dict[str, Meaning] = {}
    for keyword in node.keywords:
        given = bound(cx.meaning(keyword.value, scope), scope, block)
        if keyword.arg is None:
            named |= _from_dict(
                cx, callee, node, len(positional), cx.as_value(given, keyword), block
            )
        else:
            named[keyword.arg] = given
    return Arguments(positional, named)


def _from_dict(
    cx: Context, callee: Static | Closure, node: ast.Call, filled: int, table: Open, block: Block
) -> dict[str, Meaning]:
    """`f(**table)` gives each parameter that is left its item of the dict, or else its default."""
    if sum(keyword.arg is None for keyword in node.keywords) > 1:
        raise cx.error("a call takes one `**`: join the dicts first, as in {**a, **b}", node)
    explicit = {keyword.arg for keyword in node.keywords}
    left = [p for p in _parameters(cx, callee, node)[filled:] if p.name not in explicit]
    left = [p for p in left if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    site = cx.site(node)
    block.bind(builtin(mappings.check_keywords, [tuple(p.name for p in left)], [table], site))
    named: dict[str, Meaning] = {}
    for parameter in left:
        name, default = parameter.name, parameter.default
        if default is parameter.empty:
            item = builtin(changes.index, (), [table, Const(name)], site)
        else:
            default = default if isinstance(callee, Closure) else cx.outside(default, name, node)
            item = builtin(mappings.get, (), [table, Const(name), cx.as_value(default, node)], site)
        named[name] = block.bind(item)
    return named


def _parameters(cx: Context, callee: Static | Closure, node: ast.Call) -> list[inspect.Parameter]:
    if isinstance(callee, Static) and library.is_unreadable(callee.object):
        raise cx.error(refusals.of_function(callee.object), node)
    return [
        *signature(callee if isinstance(callee, Closure) else callee.object).parameters.values()
    ]


def _room_for_star(cx: Context, callee: Static | Closure, node: ast.Call) -> int:
    """`f(*xs)` fills all the parameters that are left."""
    found = _parameters(cx, callee, node)
    named = {keyword.arg for keyword in node.keywords}
    kinds = [p.kind for p in found if p.name not in named]
    count = sum(kind < inspect.Parameter.VAR_POSITIONAL for kind in kinds) - (len(node.args) - 1)
    stars = sum(isinstance(argument, ast.Starred) for argument in node.args)
    if None in named or stars > 1 or count < 0 or inspect.Parameter.VAR_POSITIONAL in kinds:
        raise cx.error("this `*` could fill any number of parameters: pass the sequence", node)
    return count


fixed_signature = functools.lru_cache(maxsize=256)(inspect.signature)


def values_for(cx: Context, target: Any, arguments: Arguments, node: ast.AST) -> list[Open]:
    """One value for each parameter of a draw or a NamedTuple."""
    expected = fixed_signature(target)
    given = given_to(cx, target, expected, arguments, node)
    nodes = _argument_nodes(node, expected)
    return [
        cx.as_value(
            given[name] if name in given else cx.outside(parameter.default, name, node),
            nodes.get(name, node),
        )
        for name, parameter in expected.parameters.items()
    ]


def given_to(
    cx: Context, target: Any, expected: inspect.Signature, arguments: Arguments, node: ast.AST
) -> Mapping[str, Meaning]:
    try:
        return expected.bind(*arguments.positional, **arguments.named).arguments
    except TypeError as error:
        first = arguments.positional[:1]
        labelled = any(isinstance(x, Const) and isinstance(x.value, str) for x in first)
        problem = refusals.of_arguments(target, expected, str(error), arguments.named, labelled)
        raise cx.error(problem, node) from None


def _argument_nodes(node: ast.AST, expected: inspect.Signature) -> Mapping[Any, ast.AST]:
    if not isinstance(node, ast.Call):
        return {}
    named = {keyword.arg: keyword.value for keyword in node.keywords}
    return {**dict(zip(expected.parameters, node.args, strict=False)), **named}
