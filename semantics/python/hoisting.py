"""Moving what changes a variable out of an expression, to lines of its own before it.

Only a statement can assign or change anything. Whatever Python computes before such a part goes to
a variable first, and a part that may not run goes under an `if` or into a loop.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Mapping, Sequence

from arrows.depth import recursive
from semantics.python.scopes import own_nodes
from semantics.python.syntax import Present, assignment, copied, load, placed

_READS_ALL = ("sum", "max", "min", "list", "tuple", "sorted", "set", "Counter")
"""These read a generator to its end before anything else happens."""


class Hoisting:
    """It asks of a call whether it `has_effect`, and so must be a whole statement, and whether it
    `may_move` what a place names. A call may also assign the `shared` variables, and a read of
    one of the `tables` may add a key to it.
    """

    def __init__(
        self,
        numbers: Iterator[int],
        has_effect: Callable[[ast.Call], bool],
        may_move: Callable[[ast.Call, ast.expr], bool],
        shared: set[str],
        tables: Mapping[str, ast.expr],
    ) -> None:
        self.numbers, self.has_effect, self.may_move = numbers, has_effect, may_move
        self.shared, self.tables = shared, tables
        self.lines: list[ast.stmt] = []
        """They may have parts to move themselves."""

    def is_needed(self, root: ast.AST) -> bool:
        pending = [root]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.NamedExpr) or (
                isinstance(node, ast.Call) and self.has_effect(node)
            ):
                return True
            if not isinstance(node, ast.Lambda):
                pending += ast.iter_child_nodes(node)
        # A comprehension would lose its speed as a loop, so there a missing key stays refused.
        return bool(self.tables) and any(map(self._may_add_key, own_nodes([root])))

    def _may_add_key(self, node: ast.AST) -> bool:
        match node:
            case ast.Subscript(ast.Name(name), _, ast.Load()) if type(node) is not Present:
                return name in self.tables
        return False

    def _with_key(self, node: ast.Subscript, table: str) -> ast.expr:
        key = self.saved(self.visit(node.slice))
        is_missing = ast.Compare(copied(key), [ast.NotIn()], [load(table)])
        place = ast.Subscript(load(table), copied(key), ast.Store())
        add = ast.Assign([place], ast.Call(copied(self.tables[table]), [], []))
        self.lines.append(placed(ast.If(is_missing, [add], []), node))
        return ast.copy_location(Present(node.value, key, ast.Load()), node)

    def saved(self, value: ast.expr, name: str = "") -> ast.expr:
        name = name or f"value'{next(self.numbers)}"
        self.lines.append(assignment(name, value, value))
        return ast.copy_location(load(name), value)

    def in_order(self, nodes: Sequence[ast.expr]) -> list[ast.expr]:
        """Operands that Python computes from left to right."""
        last = max((i for i, x in enumerate(nodes) if self.is_needed(x)), default=-1)
        found, assigned = list(nodes), self._assigned_by(nodes) if last > 0 else set()
        for position, node in enumerate(nodes[: last + 1]):
            found[position] = node = self.visit(node)
            if position < last:
                found[position] = self._fixed(node, assigned)
        return found

    def _fixed(self, node: ast.expr, assigned: set[str]) -> ast.expr:
        """What later lines cannot alter. A variable goes on showing changes to its container."""
        match node:
            case ast.Constant() | ast.Lambda():
                return node
            case ast.Name(name) if name not in assigned:
                return node
            case ast.Starred(inner):
                node.value = self.saved(placed(ast.Tuple([ast.Starred(inner)], ast.Load()), node))
                return node
            case ast.Slice():
                parts = (node.lower, node.upper, node.step)
                node.lower, node.upper, node.step = (x and self._fixed(x, assigned) for x in parts)
                return node
        return self.saved(node)

    def _assigned_by(self, nodes: Sequence[ast.expr]) -> set[str]:
        inside = (x for node in nodes for x in ast.walk(node))
        return self.shared | {x.target.id for x in inside if isinstance(x, ast.NamedExpr)}

    def augmented(self, node: ast.AugAssign) -> list[ast.stmt]:
        """Python reads the target of `+=` before it computes the operand."""
        target, operand = node.target, node.value
        if not self.is_needed(node):
            return [node]
        if isinstance(target, ast.Name) and target.id not in self._assigned_by([operand]):
            node.value = self.visit(operand)
            return [node]
        if not isinstance(target, ast.Name):
            target.value = self.place(target.value, [operand, getattr(target, "slice", operand)])
        if isinstance(target, ast.Subscript):
            target.slice = self._fixed(self.visit(target.slice), self._assigned_by([operand]))
        read = copied(target)
        read.ctx = ast.Load()
        old = self.saved(read)
        node.target, node.value = copied(old), self.visit(operand)
        node.target.ctx = ast.Store()
        return [node, placed(ast.Assign([target], old), node)]

    def arguments(self, node: ast.Call) -> None:
        """Looking up `math.sqrt` or `xs.append` computes nothing, and a place stays a place."""
        match node:
            case ast.Call(ast.Name(name), [ast.GeneratorExp() as items, *others], named) if (
                name in _READS_ALL
                and all(type(x) is ast.Constant for x in (*others, *(k.value for k in named)))
            ):
                listed = ast.copy_location(ast.ListComp(items.elt, items.generators), items)
                node.args[0] = listed if self.is_needed(items) else items
        given = [*node.args, *(keyword.value for keyword in node.keywords)]
        if isinstance(node.func, ast.Attribute):
            node.func.value = self.place(node.func.value, given)
        found = self.in_order(given)
        node.args = found[: len(node.args)]
        for keyword, value in zip(node.keywords, found[len(node.args) :], strict=True):
            keyword.value = value

    def place(self, node: ast.expr, later: Sequence[ast.expr]) -> ast.expr:
        """`node`, which Python finds before it computes the `later` expressions."""
        later = [x for x in later if self.is_needed(x)]
        calls = (x for part in later for x in ast.walk(part) if isinstance(x, ast.Call))
        if any(self.has_effect(call) and self.may_move(call, node) for call in calls):
            return self.saved(node)
        if isinstance(node, ast.Subscript):
            node.value = self.place(node.value, [node.slice, *later])
            key = self.visit(node.slice)
            node.slice = self._fixed(key, self._assigned_by(later)) if later else key
            return node
        if isinstance(node, ast.Attribute):
            node.value = self.place(node.value, later)
            return node
        node = self.visit(node)
        return self._fixed(node, self._assigned_by(later)) if later else node

    @recursive
    def visit(self, node: ast.expr) -> ast.expr:
        if not self.is_needed(node):
            return node
        match node:
            case ast.NamedExpr(ast.Name(name), value):
                return self.saved(value, name)
            case ast.Call() if self.has_effect(node):
                return self.saved(node)
            case ast.Call():
                self.arguments(node)
            case ast.BinOp(left, _, right):
                node.left, node.right = self.in_order([left, right])
            case ast.Subscript(ast.Name(table)) if self._may_add_key(node):
                return self._with_key(node, table)
            case ast.Subscript(whole, key):
                node.value, node.slice = self.in_order([whole, key])
            case ast.Compare(left, _, [right, *_]):
                node.left, node.comparators[0] = self.in_order([left, right])
            case ast.Tuple(items) | ast.List(items) | ast.Set(items):
                node.elts = self.in_order(items)
            case ast.Dict(keys, values) if all(keys):
                found = self.in_order(
                    [x for pair in zip(keys, values, strict=True) for x in pair if x]
                )
                node.keys, node.values = [*found[::2]], found[1::2]
            case ast.UnaryOp(_, operand):
                node.operand = self.visit(operand)
            case ast.Attribute(whole) | ast.Starred(whole):
                node.value = self.visit(whole)
            case ast.BoolOp() | ast.IfExp():
                return self._branched(node)
            case ast.ListComp() | ast.DictComp():
                return self._looped(node)
            case ast.SetComp(item, clauses):
                listed = self._looped(ast.copy_location(ast.ListComp(item, clauses), node))
                return placed(ast.Set([ast.Starred(listed, ast.Load())]), node)
        return node

    def _branched(self, node: ast.BoolOp | ast.IfExp) -> ast.expr:
        name = f"value'{next(self.numbers)}"
        if isinstance(node, ast.IfExp):
            arms = ([assignment(name, arm, arm)] for arm in (node.body, node.orelse))
            self.lines.append(placed(ast.If(node.test, *arms), node))
            return ast.copy_location(load(name), node)
        first, *others = node.values
        if not any(map(self.is_needed, others)):
            node.values[0] = self.visit(first)
            return node
        rest = placed(ast.BoolOp(node.op, others), node) if others[1:] else others[0]
        result = self.saved(first, name)
        test = load(name) if isinstance(node.op, ast.And) else ast.UnaryOp(ast.Not(), load(name))
        self.lines.append(placed(ast.If(test, [assignment(name, rest, node)], []), node))
        return result

    def _looped(self, node: ast.ListComp | ast.DictComp) -> ast.expr:
        from_outside = node.generators[0].iter
        number = next(self.numbers)
        targets = (x for clause in node.generators for x in ast.walk(clause.target))
        own = {x.id: load(f"{x.id}'{number}") for x in targets if isinstance(x, ast.Name)}
        inner = copied(node, own)
        inner.generators[0].iter = from_outside
        is_list = isinstance(node, ast.ListComp)
        result = self.saved(placed(ast.List([], ast.Load()) if is_list else ast.Dict([], []), node))
        body: list[ast.stmt]
        if is_list:
            add = ast.Attribute(copied(result), "append", ast.Load())
            body = [ast.Expr(ast.Call(add, [inner.elt], []))]
        else:
            place = ast.Subscript(copied(result), load(key := f"key'{number}"), ast.Store())
            body = [assignment(key, inner.key, node), ast.Assign([place], inner.value)]
        for clause in reversed(inner.generators):
            for test in reversed(clause.ifs):
                body = [ast.If(test, body, [])]
            body = [ast.For(clause.target, clause.iter, body, [])]
        self.lines.append(placed(body[0], node))
        return result
