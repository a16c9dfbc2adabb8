"""Comprehensions and generator expressions, as loops that fold their items into one value."""

from __future__ import annotations

import ast
from collections.abc import Callable
from typing import TypeAlias

from arrows.depth import recursive
from arrows.primitives import mappings, operators, reductions, summation
from arrows.primitives.arithmetic import ADD, MUL
from arrows.primitives.control import UNUSED, Assert
from semantics.python.blocks import Block, Open, branch, builtin, is_folding, pair, parts, prim
from semantics.python.context import Context, Scope
from semantics.python.flow import RESULT, End, Needs, for_each, gather, term
from semantics.python.scopes import Comprehension
from semantics.terms import Const

Fold: TypeAlias = Callable[[Open, Scope], Open]
"""The next total, from the total so far and the comprehension's variables."""

_TOTAL: Needs = {"next": [RESULT]}


def comprehension(cx: Context, node: Comprehension, scope: Scope) -> Open:
    """A dict, or else a list. Items are linked as they come, so that each takes constant time."""

    def link(links: Open, inner: Scope) -> Open:
        if isinstance(node, ast.DictComp):
            return pair(pair(cx.value(node.key, inner), cx.value(node.value, inner)), links)
        return pair(cx.value(node.elt, inner), links)

    items = builtin(reductions.collected, (), [fold(cx, node, scope, Const(()), link)], None)
    if isinstance(node, ast.DictComp):
        return builtin(mappings.dict_, (), [items], cx.site(node))
    return items


def reduction(
    cx: Context, name: str, node: ast.GeneratorExp | ast.ListComp, scope: Scope
) -> Open | None:
    """`sum(... for ...)` and its kin with no list between, whose length a filter makes random."""
    site = cx.site(node)

    def combine(total: Open, inner: Scope) -> Open:
        if name == "len":
            block = Block()
            block.bind(cx.value(node.elt, inner))
            return block.giving(builtin(operators.arithmetic, [ADD], [total, Const(1)], site))
        op = ADD if name == "sum" else MUL
        return builtin(operators.arithmetic, [op], [total, cx.value(node.elt, inner)], site)

    def decide(total: Open, inner: Scope) -> Open:
        test, block = cx.test(node.elt, inner), Block()
        if isinstance(node, ast.GeneratorExp):
            return test
        test = block.bind(test)
        return block.giving(branch(total, *((total, test) if name == "any" else (test, total))))

    def add(total: Open, inner: Scope) -> Open:
        return builtin(summation.add, (), [total, cx.value(node.elt, inner)], site)

    if name == "sum" and summation.IS_COMPENSATED and is_folding():
        return builtin(summation.total, (), [fold(cx, node, scope, Const((0, 0.0)), add)], site)
    if name in ("sum", "prod") or (name == "len" and isinstance(node, ast.ListComp)):
        return fold(cx, node, scope, Const(int(name == "prod")), combine)
    if name in ("any", "all"):
        lazy = isinstance(node, ast.GeneratorExp)
        return fold(
            cx,
            node,
            scope,
            Const(name == "all"),
            decide,
            (lambda total: total) if lazy else None,
            name == "any",
        )
    return None


def first_item(cx: Context, node: ast.GeneratorExp, default: Open | None, scope: Scope) -> Open:
    """`next(... for ...)`. The total is a pair of whether an item was found, and that item."""
    block = Block()
    start = pair(Const(False), Const(UNUSED) if default is None else block.bind(default))
    search = fold(
        cx,
        node,
        scope,
        block.bind(start),
        lambda _, inner: pair(Const(True), cx.value(node.elt, inner)),
        lambda total: parts(total, 2)[0],
    )
    found, item = parts(block.bind(search), 2)
    if default is None:
        block.bind(prim(Assert("`next` finds no item, and has no default"), [found], cx.site(node)))
    return block.giving(item)


def fold(
    cx: Context,
    node: Comprehension,
    scope: Scope,
    first: Open,
    step: Fold,
    until: Callable[[Open], Open] | None = None,
    stop: bool = True,
) -> Open:
    """Once `until` of the total is `stop`, no more of the user's code runs.

    The loop itself goes on, since leaving it on a random test would fork the path.
    """
    read = cx.function.mentioned(node) | cx.function.captured

    def guarded(start: End, test: Open, wanted: bool, rest: Callable[[End], End]) -> End:
        tree = End(scope=start.scope)
        taken, skipped = tree.split(test)[:: 1 if wanted else -1]
        return gather(cx, node, start, tree.block, [rest(taken), skipped], _TOTAL)[0]

    @recursive
    def clauses(start: End, position: int) -> End:
        if position == len(node.generators):
            start.scope[RESULT] = start.block.bind(step(term(start.scope[RESULT]), start.scope))
            return start
        clause = node.generators[position]

        def filters(end: End, tests: list[ast.expr]) -> End:
            if not tests:
                return clauses(end, position + 1)
            test = cx.test(tests[0], end.scope)
            return guarded(end, test, True, lambda taken: filters(taken, tests[1:]))

        def body(turn: End, item: Open) -> tuple[End, list[End]]:
            def visit(end: End) -> End:
                cx.assign(clause.target, item, end.block, end.scope)
                return filters(end, clause.ifs)

            if until is None:
                return visit(turn), []
            return guarded(turn, until(term(turn.scope[RESULT])), not stop, visit), []

        sequence = cx.iterable(clause.iter, start.scope)
        return for_each(cx, clause.iter, start, sequence, read, [RESULT], body, _TOTAL)[0]

    start = End(scope=scope | {RESULT: first})
    end = clauses(start, 0)
    end.block.result = term(end.scope[RESULT])
    return start.block
