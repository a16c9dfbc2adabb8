"""Syntax that is rewritten into plainer statements before anything else looks at it.

Only a statement can assign a variable or change a list. So `x := e` or `xs.pop()` moves to a line
of its own, provided that it always runs, and that only names and constants are read before it.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from itertools import count

from arrows.depth import recursive
from semantics.python.scopes import TAKING_METHODS

_BLOCKS = ("body", "orelse")


def desugar(definition: ast.FunctionDef | ast.Lambda) -> None:
    if isinstance(definition, ast.FunctionDef):
        definition.body = _block(definition.body, count())


@recursive
def _block(body: list[ast.stmt], numbers: Iterator[int]) -> list[ast.stmt]:
    found: list[ast.stmt] = []
    for node in body:
        for name in _BLOCKS:
            if isinstance(getattr(node, name, None), list):
                setattr(node, name, _block(getattr(node, name), numbers))
        found += _statement(node, numbers)
    return found


def _statement(node: ast.stmt, numbers: Iterator[int]) -> list[ast.stmt]:
    hoisting = _Hoisting(numbers)
    match node:
        case ast.With([ast.withitem(context, None)]) if _silences_numpy(context):
            return node.body
        case ast.Delete([ast.Subscript(container, key) as target]) if type(key) is not ast.Slice:
            call = ast.Call(ast.Attribute(container, "pop", ast.Load()), [key], [])
            return [_placed(ast.Expr(call), target)]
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


def _silences_numpy(node: ast.expr) -> bool:
    match node:
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), "errstate"), [], keywords):
            return all(getattr(keyword.value, "value", None) == "ignore" for keyword in keywords)
    return False


def _takes(node: ast.expr) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "attr", None) in TAKING_METHODS


def _placed(statement: ast.stmt, at: ast.AST) -> ast.stmt:
    return ast.fix_missing_locations(ast.copy_location(statement, at))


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
