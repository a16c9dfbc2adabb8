"""Inner functions and lambdas. What they see of the code around them is passed at each call."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from semantics.python import marks
from semantics.python.blocks import Block
from semantics.python.context import Closure, Context, Meaning, Scope, Static
from semantics.python.scopes import Definition, shown


def closure(cx: Context, node: Definition, scope: Scope, block: Block) -> Closure:
    """An inner function. Its defaults are evaluated now, in `block`.

    A default that is itself an inner function goes on seeing the latest values of its variables.
    """
    a = node.args
    named = [*a.posonlyargs, *a.args][::-1]
    given = [*zip(named, a.defaults[::-1], strict=False)][::-1]
    defaults = {
        shown(parameter.arg): evaluated(cx.meaning(default, scope), block)
        for parameter, default in (*given, *zip(a.kwonlyargs, a.kw_defaults, strict=True))
        if default is not None
    }
    if isinstance(node, ast.Lambda) and block.bindings:
        raise cx.error("the default of a lambda must be a name or a constant: use def", node)
    return Closure(cx.function.inner(node), cx, defaults)


def with_captures(callee: Closure, scope: Scope) -> Closure:
    """Fix the variables that an inner function sees, and those of the ones that it calls."""
    if callee.captured is not None:
        return callee
    captured: Scope = {}
    pending = [callee]
    while pending:
        inner = pending.pop()
        names = (
            inner.function.mentioned(inner.function.node) - inner.function.locals
        ) & scope.keys()
        seen = {name: scope[name] for name in sorted(names - captured.keys())}
        captured |= seen
        reached = (*seen.values(), *inner.defaults.values())
        pending += [x for x in reached if isinstance(x, Closure) and x.captured is None]
    defaults = {
        name: with_captures(x, scope) if isinstance(x, Closure) else x
        for name, x in callee.defaults.items()
    }
    return replace(callee, defaults=defaults, captured=captured)


def evaluated(meaning: Meaning, block: Block) -> Meaning:
    return meaning if isinstance(meaning, Static | Closure) else block.bind(meaning)


def bound(meaning: Meaning, scope: Scope, block: Block) -> Meaning:
    """An argument of a call."""
    return (
        with_captures(meaning, scope) if isinstance(meaning, Closure) else evaluated(meaning, block)
    )


def signature(callee: Closure | Callable[..., Any]) -> inspect.Signature:
    if not isinstance(callee, Closure):
        return inspect.signature(callee, follow_wrapped=marks.is_program(callee))
    a, kind = callee.function.node.args, inspect.Parameter
    groups = (
        (kind.POSITIONAL_ONLY, a.posonlyargs),
        (kind.POSITIONAL_OR_KEYWORD, a.args),
        (kind.VAR_POSITIONAL, [a.vararg] if a.vararg else []),
        (kind.KEYWORD_ONLY, a.kwonlyargs),
    )
    return inspect.Signature(
        [
            kind(name, role, default=callee.defaults.get(name, kind.empty))
            for role, group in groups
            for name in (shown(parameter.arg) for parameter in group)
        ]
    )
