"""Assignment, unpacking, and changes in place, which become assignments of a new container."""

from __future__ import annotations

import ast

from arrows.primitives import aliasing, changes, sequences
from semantics.python import refusals
from semantics.python.aliases import OPERAND
from semantics.python.blocks import NONE, Block, Open, builtin, parts
from semantics.python.constants import Changed, Operator
from semantics.python.context import Binding, Closure, Context, Maybe, Meaning, Scope, Static
from semantics.python.expressions import OPERATORS, operation, variable
from semantics.python.library_calls import sorted_with_key, whole
from semantics.python.operations import Operation, always, operate
from semantics.python.rules import rule
from semantics.python.scopes import TAKING_METHODS, root_of, shown
from semantics.terms import Const
from sets.values import Tagged

_ANY_KEY = Const(aliasing.ANY_KEY)
_EMPTY_LIST = Const(Tagged(list, ()))
_OLD_ITEM = Operation(Operator("getitem"), rule(changes.old_item), always)
_SET_ITEM = Operation(Operator("setitem"), rule(changes.set_item), always)


def assign(cx: Context, target: ast.expr, value: Meaning, block: Block, scope: Scope) -> None:
    match target:
        case ast.Name(name):
            scope[name] = value if isinstance(value, Static | Closure) else block.bind(value)
        case ast.Tuple(targets) | ast.List(targets):
            star = next((i for i, t in enumerate(targets) if isinstance(t, ast.Starred)), None)
            sequence = cx.as_value(value, target)
            values = builtin(sequences.unpack, (len(targets), star), [sequence], cx.site(target))
            for part, item in zip(targets, parts(block.bind(values), len(targets)), strict=True):
                assign(
                    cx, part.value if isinstance(part, ast.Starred) else part, item, block, scope
                )
        case ast.Subscript(container, key):
            item = block.bind(cx.as_operand(value, target))
            place = Place(cx, container, block, scope)
            arguments = [place.value, block.bind(cx.value(key, scope)), item]
            place.check(target, arguments[1])
            place.replace(operate(_SET_ITEM, arguments, cx.site(target)), target)
        case _:
            raise cx.error(refusals.of_syntax(target), target)


class Place:
    """A variable, or an item inside one, whose value is read once and then replaced."""

    def __init__(self, cx: Context, node: ast.expr, block: Block, scope: Scope) -> None:
        self.cx, self.block, self.scope = cx, block, scope
        root, steps = root_of(node)
        if not isinstance(root, ast.Name):
            problem = "a program can change only what a variable of its own holds"
            raise cx.error(f"{problem}: build a new list, as in xs + [x]", node)
        if root.id not in cx.function.locals:
            raise cx.error(
                f"`{shown(root.id)}` belongs to the code outside, which a program cannot change: "
                "work on a copy under a new name, and return it",
                root,
            )
        self.node, self.name = node, root.id
        self.path = [block.bind(cx.as_operand(variable(cx, root.id, root, scope), root))]
        self.keys: list[Open] = []
        for step in steps:
            self.keys.append(block.bind(cx.value(step.slice, scope)))
            item = operate(_OLD_ITEM, [self.path[-1], self.keys[-1]], cx.site(step))
            self.path.append(block.bind(item))
        self.value = self.path[-1]

    def check(self, node: ast.AST, key: Open = _ANY_KEY) -> None:
        """Make sure, when the program runs, that no alias would have seen the change."""
        risks = self.cx.aliases.risks.get(self.node, ())
        if any(risk.reasons or risk.suspects for risk in risks):
            bindings = (self.scope.get(s.variable) for risk in risks for s in risk.suspects)
            values = [_contents(binding) for binding in bindings]
            fixed, site = (shown(self.name), risks), self.cx.site(node)
            operands = [*self.path, *self.keys, key, *values]
            self.block.bind(builtin(aliasing.unshared, fixed, operands, site))

    def replace(self, new: Open, node: ast.AST) -> None:
        site = self.cx.site(node)
        for container, key in zip(self.path[-2::-1], self.keys[::-1], strict=True):
            new = operate(_SET_ITEM, [container, key, new], site)
        self.scope[self.name] = self.block.bind(new)


def _contents(binding: Binding | None) -> Open:
    if isinstance(binding, Maybe):
        return parts(binding.pair, 2)[1]
    return NONE if binding is None or isinstance(binding, Static | Closure) else binding


def augment(cx: Context, node: ast.AugAssign, block: Block, scope: Scope) -> None:
    if type(node.op) not in OPERATORS:
        raise cx.error(refusals.of_syntax(node), node)
    if isinstance(node.target, ast.Attribute):
        raise cx.error(refusals.of_syntax(node.target), node.target)
    place = Place(cx, node.target, block, scope)
    operand = scope[OPERAND] = block.bind(cx.operand(node.value, scope))
    place.check(node)
    place.replace(operation(cx, node.op, [place.value, operand], node, in_place=True), node)


def change(cx: Context, node: ast.Call, block: Block, scope: Scope) -> Open:
    """`xs.append(x)` and its kin. It gives the value of the call."""
    assert isinstance(node.func, ast.Attribute)
    method, place = node.func.attr, Place(cx, node.func.value, block, scope)
    site, keywords = cx.site(node), tuple(str(keyword.arg) for keyword in node.keywords)
    if method == "sort" and "key" in keywords:
        place.check(node)
        as_list = builtin(changes.changed, ["extend"], [place.value, Const(())], site)
        items = block.bind(as_list)
        place.replace(_EMPTY_LIST, node)  # as CPython shows it to the key
        place.replace(sorted_with_key(cx, node, items, scope), node)
        return NONE
    arguments = [
        block.bind(
            whole(cx, x, scope)
            if method in ("extend", "extendleft", "update")
            else cx.value(x, scope)
        )
        for x in (*node.args, *(keyword.value for keyword in node.keywords))
    ]
    scope[OPERAND] = arguments[-1] if arguments else NONE
    place.check(node)
    operands = [place.value, *arguments]
    changing = Operation(Changed(method), rule(changes.changed, method), always)
    new = block.bind(operate(changing, operands, site, keywords))
    taking = method in TAKING_METHODS
    result = block.bind(builtin(changes.taken, [method], operands, site)) if taking else NONE
    place.replace(new, node)
    return result
