"""Syntax that is rewritten into plainer statements before anything else looks at it.

Only a statement can assign a variable or change a list. So `x := e` or `xs.pop()` moves to a line
of its own, provided that it always runs, and that only names and constants are read before it.
"""

from __future__ import annotations

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

from arrows.depth import recursive
from semantics.python.scopes import TAKING_METHODS

_BLOCKS = ("body", "orelse")
_ITERATORS = ("enumerate", "filter", "map", "reversed", "zip")


def desugar(definition: ast.FunctionDef | ast.Lambda) -> None:
    if isinstance(definition, ast.FunctionDef):
        uses = Counter(node.id for node in ast.walk(definition) if isinstance(node, ast.Name))
        definition.body = _block(definition.body, count(), uses)


@recursive
def _block(body: list[ast.stmt], numbers: Iterator[int], uses: Counter[str]) -> list[ast.stmt]:
    found: list[ast.stmt] = []
    for node in body:
        for part in (node, *getattr(node, "cases", ())):
            for name in _BLOCKS:
                if isinstance(getattr(part, name, None), list):
                    setattr(part, name, _block(getattr(part, name), numbers, uses))
        if found and _takes_iterator(found[-1], node, uses):
            found.pop()
        found += _statement(node, numbers)
    return found


def _takes_iterator(before: ast.stmt, node: ast.stmt, uses: Counter[str]) -> bool:
    """Move `pairs = zip(...)` into its only use, if that is the first thing that `node` does."""
    match before:
        case ast.Assign([ast.Name(name)], iterator) if uses[name] == 2 and _is_iterator(iterator):
            pass
        case _:
            return False
    holder: Any = node
    key: str | int
    while True:
        match holder:
            case ast.For() | ast.comprehension():
                holder, key = vars(holder), "iter"
            case ast.Assign() | ast.Expr() | ast.Return():
                holder, key = vars(holder), "value"
            case ast.Call(ast.Name() | ast.Attribute(ast.Name()), [_, *_]):
                holder, key = holder.args, 0
            case ast.Tuple([_, *_]):
                holder, key = holder.elts, 0
            case ast.BinOp() | ast.Compare():
                holder, key = vars(holder), "left"
            case ast.ListComp() | ast.DictComp() | ast.SetComp() | ast.GeneratorExp():
                holder, key = holder.generators, 0
            case _:
                return False
        if isinstance(holder[key], ast.Name) and holder[key].id == name:
            holder[key] = iterator
            return True
        holder = holder[key]


def _is_iterator(node: ast.expr) -> bool:
    return isinstance(node, ast.GeneratorExp) or (
        isinstance(node, ast.Call) and getattr(node.func, "id", None) in _ITERATORS
    )


def _statement(node: ast.stmt, numbers: Iterator[int]) -> list[ast.stmt]:
    hoisting = _Hoisting(numbers)
    match node:
        case ast.With([ast.withitem(context, None)]) if _silences_numpy(context):
            return node.body
        case ast.Delete([ast.Subscript(container, key) as target]) if type(key) is not ast.Slice:
            call = ast.Call(ast.Attribute(container, "pop", ast.Load()), [key], [])
            return [_placed(ast.Expr(call), target)]
        case ast.Expr(ast.Call(ast.Attribute(ast.Call() as inner) as method)) if _sets_default(
            inner
        ):
            # d.setdefault(key, []).append(x)
            assert isinstance(inner.func, ast.Attribute)
            table, key = inner.func.value, inner.args[0]
            item = ast.Subscript(copy.copy(table), copy.copy(key), ast.Load())
            method.value = ast.copy_location(item, inner)
            return [_placed(ast.Expr(inner), inner), node]
        case ast.Match(subject, cases) if all(_is_literal(case.pattern) for case in cases):
            return _as_ifs(f"subject'{next(numbers)}", subject, cases)
        case ast.While(test, _, []):
            node.test = hoisting.visit(test)
            if hoisting.lines:
                leave = ast.If(ast.UnaryOp(ast.Not(), node.test), [ast.Break()], [])
                node.body = [*hoisting.lines, _placed(leave, test), *node.body]
                node.test = ast.copy_location(ast.Constant(True), test)
            return [node]
        case ast.If() | ast.Assert():
            node.test = hoisting.visit(node.test)
        case ast.AugAssign(ast.Name(name)):
            hoisting.read.add(name)
            node.value = hoisting.visit(node.value)
        case ast.Assign() | ast.Expr() | ast.Return() if node.value and not _takes(node.value):
            node.value = hoisting.visit(node.value)
    return [*hoisting.lines, node]


def _sets_default(node: ast.Call) -> bool:
    match node:
        case ast.Call(ast.Attribute(ast.Name(), "setdefault"), [ast.Name() | ast.Constant(), _]):
            return True
    return False


def _is_literal(pattern: ast.pattern) -> bool:
    if isinstance(pattern, ast.MatchOr):
        return all(map(_is_literal, pattern.patterns))
    if isinstance(pattern, ast.MatchAs):
        return pattern.name is None
    return isinstance(pattern, ast.MatchValue | ast.MatchSingleton)


def _as_ifs(name: str, subject: ast.expr, cases: list[ast.match_case]) -> list[ast.stmt]:
    def test(pattern: ast.pattern) -> ast.expr:
        match pattern:
            case ast.MatchOr(options):
                return ast.BoolOp(ast.Or(), [*map(test, options)])
            case ast.MatchValue(value):
                return ast.Compare(ast.Name(name, ast.Load()), [ast.Eq()], [value])
            case ast.MatchSingleton(constant):
                return ast.Compare(ast.Name(name, ast.Load()), [ast.Is()], [ast.Constant(constant)])
        return ast.Constant(True)

    rest: list[ast.stmt] = []
    for case in reversed(cases):
        matches = test(case.pattern)
        matches = ast.BoolOp(ast.And(), [matches, case.guard]) if case.guard else matches
        rest = [_placed(ast.If(matches, case.body, rest), case.pattern)]
    return [_placed(ast.Assign([ast.Name(name, ast.Store())], subject), subject), *rest]


def _silences_numpy(node: ast.expr) -> bool:
    match node:
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), "errstate"), [], keywords):
            return all(getattr(keyword.value, "value", None) == "ignore" for keyword in keywords)
    return False


def _takes(node: ast.expr) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "attr", None) in TAKING_METHODS


def _placed(statement: ast.stmt, at: ast.AST) -> ast.stmt:
    """Give the new nodes of `statement` the place of `at`."""
    pending: list[ast.AST] = [statement]
    while pending:
        node = pending.pop()
        if not hasattr(node, "lineno"):
            pending += ast.iter_child_nodes(ast.copy_location(node, at))
    return statement


class _Hoisting:
    """Walks an expression in the order of evaluation, until something has been computed."""

    def __init__(self, numbers: Iterator[int]) -> None:
        self.numbers = numbers
        self.lines: list[ast.stmt] = []
        self.read: set[str] = set()
        self.stopped = False

    @recursive
    def visit(self, node: ast.expr) -> ast.expr:
        if self.stopped or isinstance(node, ast.Constant):
            return node
        match node:
            case ast.Name(name):
                self.read.add(name)
                return node
            case ast.NamedExpr(ast.Name(name), value) if name not in self.read:
                return self._moved(name, value, node)
            case ast.Call() if _takes(node):
                return self._moved(f"taken'{next(self.numbers)}", node, node)
            case ast.Call():
                # Looking up `math.sqrt` or `xs.append` computes nothing.
                if isinstance(node.func, ast.Attribute):
                    node.func.value = self.visit(node.func.value)
                else:
                    node.func = self.visit(node.func)
                node.args = [self.visit(argument) for argument in node.args]
            case ast.BinOp():
                node.left, node.right = self.visit(node.left), self.visit(node.right)
            case ast.Subscript():
                node.value, node.slice = self.visit(node.value), self.visit(node.slice)
            case ast.Compare():
                node.left = self.visit(node.left)
                node.comparators[0] = self.visit(node.comparators[0])
            case ast.Tuple() | ast.List():
                node.elts = [self.visit(item) for item in node.elts]
            case ast.UnaryOp():
                node.operand = self.visit(node.operand)
            case ast.Attribute():
                node.value = self.visit(node.value)
            case ast.BoolOp():
                node.values[0] = self.visit(node.values[0])
            case ast.IfExp():
                node.test = self.visit(node.test)
        self.stopped = True
        return node

    def _moved(self, name: str, value: ast.expr, at: ast.expr) -> ast.expr:
        self.lines.append(_placed(ast.Assign([ast.Name(name, ast.Store())], value), at))
        self.read.add(name)
        return ast.copy_location(ast.Name(name, ast.Load()), at)
