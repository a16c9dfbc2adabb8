"""Assignment, unpacking, and changes in place, which become assignments of a new container."""

from __future__ import annotations

import ast

from arrows.primitives import aliasing, changes, sequences
from semantics.python import instances, refusals
from semantics.python.aliases import OPERAND
from semantics.python.blocks import NONE, Block, Open, branch, builtin, parts
from semantics.python.calls import by_class, own_methods
from semantics.python.constants import Changed, Method, Operator, WithAttribute
from semantics.python.context import (
    Arguments,
    Binding,
    Closure,
    Context,
    Maybe,
    Meaning,
    Scope,
    Static,
)
from semantics.python.expressions import (
    OLD_ITEM,
    OPERATORS,
    attribute,
    mangled,
    operation,
    stored_item,
    variable,
)
from semantics.python.library_calls import sorted_with_key, whole
from semantics.python.operations import Operation, always, operate
from semantics.python.rules import rule
from semantics.python.scopes import TAKING_METHODS, root_of, shown
from semantics.python.syntax import ByFunction
from semantics.terms import Const
from sets.values import Tagged

_ANY_KEY = Const(aliasing.ANY_KEY)
_EMPTY_LIST = Const(Tagged(list, ()))
_PUT_BACK = Operation(Operator("put_back"), rule(changes.put_back), always)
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
        case ast.Attribute(owner):
            item = block.bind(cx.as_operand(value, target))
            place = Place(cx, owner, block, scope)
            place.check(target)
            place.replace(_stored(cx, target, [place.value, item], is_through=False), target)
        case _:
            raise cx.error(refusals.of_syntax(target), target)


def _stored(
    cx: Context, step: ast.Subscript | ast.Attribute, operands: list[Open], is_through: bool
) -> Open:
    """The container after its part is assigned, or with `is_through`, changed in place."""
    if isinstance(step, ast.Subscript):
        return operate(_PUT_BACK if is_through else _SET_ITEM, operands, cx.site(step))
    name = mangled(step.attr, cx.owner.__code__.co_qualname)
    how = rule(instances.with_attribute, name, is_through)
    setting = Operation(WithAttribute(name, is_through), how, always)
    return operate(setting, [operands[0], operands[-1]], cx.site(step))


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
        self.node, self.name, self.steps = node, root.id, steps
        if isinstance(outside := scope.get(root.id), Static):
            problem = f"this {type(outside.object).__name__} belongs to the code outside"
            raise cx.error(f"{problem}, which a program cannot change: work on a copy", root)
        self.path = [block.bind(cx.as_operand(variable(cx, root.id, root, scope), root))]
        self.keys: list[Open] = []
        for step in steps:
            if isinstance(step, ast.Attribute):
                self.keys.append(Const(step.attr))
                item = cx.as_operand(attribute(cx, self.path[-1], step), step)
            else:
                self.keys.append(block.bind(cx.value(step.slice, scope)))
                item = operate(OLD_ITEM, [self.path[-1], self.keys[-1]], cx.site(step))
            self.path.append(block.bind(item))
        self.value = self.path[-1]

    def check(self, node: ast.AST, key: Open = _ANY_KEY) -> None:
        """Make sure, when the program runs, that no alias would have seen the change."""
        risks = self.cx.aliases.risks.get(self.node, ())
        if any(risk.reasons or risk.suspects or risk.twice for risk in risks):
            bindings = (self.scope.get(s.variable) for risk in risks for s in risk.suspects)
            values = [_contents(binding) for binding in bindings]
            fixed, site = (shown(self.name), risks), self.cx.site(node)
            operands = [*self.path, *self.keys, key, *values]
            self.block.bind(builtin(aliasing.unshared, fixed, operands, site))

    def replace(self, new: Open, node: ast.AST) -> None:
        for container, key, step in [*zip(self.path, self.keys, self.steps, strict=False)][::-1]:
            is_assigned = isinstance(node, ast.AugAssign) and step is self.node
            new = _stored(self.cx, step, [container, key, new], not is_assigned)
        self.scope[self.name] = self.block.bind(new)


def _contents(binding: Binding | None) -> Open:
    if isinstance(binding, Maybe):
        return parts(binding.pair, 2)[1]
    return NONE if binding is None or isinstance(binding, Static | Closure) else binding


def augment(cx: Context, node: ast.AugAssign, block: Block, scope: Scope) -> None:
    if type(node.op) not in OPERATORS:
        raise cx.error(refusals.of_syntax(node), node)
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
            else stored_item(cx, x, scope)
        )
        for x in (*node.args, *(keyword.value for keyword in node.keywords))
    ]
    scope[OPERAND] = arguments[-1] if arguments else NONE
    place.check(node)
    operands = [place.value, *arguments]
    function = node.func.function if isinstance(node.func, ByFunction) else None
    how = None if isinstance(function, Method) else rule(changes.changed, method)
    changing = Operation(Changed(method, function), how, always, refusals.IN_PLACE)
    taking = Operation(Changed(method, function, gives=True), rule(changes.taken, method), always)
    new = operate(changing, operands, site, keywords)
    result = operate(taking, operands, site) if method in TAKING_METHODS else NONE
    if function is None and method not in TAKING_METHODS and own_methods(cx, method):
        # A method of the user's that is still a call changes nothing, whatever its name.
        given = Arguments(
            [*operands[: len(node.args) + 1]],
            dict(zip(keywords, arguments[len(node.args) :], strict=True)),
        )
        is_own = builtin(instances.is_of, [tuple(cx.records_with(method))], [place.value], None)
        new, result = branch(is_own, place.value, new), by_class(cx, method, given, result, node)
    new, result = block.bind(new), block.bind(result)
    place.replace(new, node)
    return result
