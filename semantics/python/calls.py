"""Lowering calls: of the user's functions, of draws, of NamedTuples, and of methods."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
from types import BuiltinFunctionType, FunctionType, MethodType

from arrows.primitive import Primitive
from arrows.primitives import structures
from arrows.primitives.control import REQUIRE
from arrows.primitives.structures import build
from semantics.python import instances, library, marks, prelude, purity, refusals
from semantics.python.applying import applied
from semantics.python.arguments import arguments_of, values_for
from semantics.python.blocks import Block, Open, branch, builtin, is_folding, prim
from semantics.python.classes import class_test, instance
from semantics.python.closures import bound, with_captures
from semantics.python.constants import Operator
from semantics.python.context import Arguments, Closure, Context, Meaning, Scope, Static
from semantics.python.data import unusable_method
from semantics.python.helpers import classes_near
from semantics.python.library_calls import (
    checked,
    higher_order,
    library_call,
    reads_groups_once,
    whole,
)
from semantics.python.operations import Operation
from semantics.python.rules import rule
from semantics.python.scopes import CHANGING_METHODS
from semantics.python.syntax import Pick
from semantics.terms import Const


def lower_call(cx: Context, node: ast.Call, scope: Scope, consumed: bool) -> Open:
    if isinstance(node.func, ast.Attribute):
        receiver = cx.meaning(node.func.value, scope)
        if not isinstance(receiver, Static):
            first = cx.as_operand(receiver, node.func.value)
            return _method(cx, node, node.func, first, scope, consumed)
        callee = cx.attribute(receiver, node.func)
    else:
        callee = cx.meaning(node.func, scope)
    if isinstance(node, Pick) and not _picks(getattr(callee, "object", None)):
        raise cx.error("a program cannot change the item that this picks: pick a position", node)
    if not isinstance(callee, Static | Closure):
        # Only a run that gets here has a bug, and a library's object may be callable.
        problem = refusals.of_calling_a_value(cx.quoted(node.func))
        called = Operation(Operator("call"), rule(structures.refuse, problem))
        return library_call(cx, called, node, [callee], scope)
    if isinstance(callee, Static):
        if not consumed and any(callee.object is f for f in library.ITERATORS):
            raise cx.error(refusals.of_iterator(cx.quoted(node.func)), node)
        if callee.object is itertools.groupby and not reads_groups_once(cx, node):
            problem = "a group is an iterator: write `for key, group in groupby(...)`, and"
            raise cx.error(f"{problem} read it once, as in items = list(group)", node)
        if callee.object is isinstance and len(node.args) == 2 and not node.keywords:
            return class_test(cx, node, scope)
        if marks.constrains(callee.object) and _is_test(node):
            return cx.demand(node.args[0], scope, REQUIRE, node)
        if (special := higher_order(cx, callee.object, node, scope)) is not None:
            return special
        if callee.object is len and cx.records_with("__len__") and _is_plain(node):
            return _length(cx, node, scope)
        if (program := _as_program(cx, callee.object, node, scope)) is not None:
            return program
        if library.has_operation(callee.object):
            return library_call(cx, library.operation_for(callee.object, consumed), node, [], scope)
        if isinstance(callee.object, BuiltinFunctionType):  # before its arguments can be blamed
            raise cx.error(refusals.of_function(callee.object), node)
    block = Block()
    arguments = arguments_of(cx, callee, node, scope, block)
    return block.giving(apply(cx, callee, arguments, node, scope, block))


def _is_plain(node: ast.Call) -> bool:
    return len(node.args) == 1 and not node.keywords and type(node.args[0]) is not ast.Starred


def _length(cx: Context, node: ast.Call, scope: Scope) -> Open:
    """`len(x)`, where a class of the user's has its own."""
    block = Block()
    x = block.bind(cx.operand(node.args[0], scope))
    plain = checked(cx, library.operation_for(len), [x], (), node)
    return block.giving(by_class(cx, "__len__", Arguments([x], {}), plain, node))


def _picks(function: object) -> bool:
    return function is min or function is max or marks.intrinsic_of(function) is not None


def _as_program(cx: Context, target: object, node: ast.Call, scope: Scope) -> Open | None:
    """A call of a library's function that the prelude defines."""
    formula = prelude.formula(target) if is_folding() else None
    function = prelude.higher_order(target) or formula
    if function is None or any(isinstance(x, ast.Starred) for x in node.args):
        return None
    block = Block()

    def argument(x: ast.expr) -> Meaning:
        is_lazy = isinstance(x, ast.GeneratorExp | ast.Call)
        return bound(whole(cx, x, scope) if is_lazy else cx.meaning(x, scope), scope, block)

    positional = [argument(x) for x in node.args]
    arguments = Arguments(positional, {str(k.arg): argument(k.value) for k in node.keywords})
    is_constant = all(isinstance(x, Const) for x in (*positional, *arguments.named.values()))
    callee = Static(target if formula and is_constant else function)
    return block.giving(apply(cx, callee, arguments, node, scope, block))


def _is_test(node: ast.Call) -> bool:
    """Whether its one argument is written as a test. Any other has to prove to be a boolean."""
    match node.args, node.keywords:
        case [ast.BoolOp() | ast.Compare() | ast.Call(ast.Name("all"), [ast.GeneratorExp()])], []:
            return True
    return False


def apply(
    cx: Context,
    callee: Static | Closure,
    arguments: Arguments,
    node: ast.AST,
    scope: Scope,
    block: Block,
) -> Open:
    """A call whose arguments are bound."""
    if isinstance(callee, Closure):
        return cx.invoke(with_captures(callee, scope), arguments, node)
    target = marks.unwrapped(callee.object)
    if isinstance(target, MethodType | functools.partial) and not refusals.is_library(target):
        inner, first, named = (
            (target.__func__, (target.__self__,), {})
            if isinstance(target, MethodType)
            else (target.func, target.args, target.keywords)
        )
        arguments = Arguments(
            [*(cx.outside(x, "an argument", node) for x in first), *arguments.positional],
            {k: cx.outside(x, k, node) for k, x in named.items()} | arguments.named,
        )
        return apply(cx, Static(inner), arguments, node, scope, block)
    if (intrinsic := marks.intrinsic_of(target)) is not None:
        return intrinsic.lower(values_for(cx, target, arguments, node), cx.site(node))
    if isinstance(target, Primitive):
        count = len(arguments.positional)
        if arguments.named or count != getattr(target, "arity", count):
            raise cx.error(f"the primitive {target.name} cannot take these arguments", node)
        return prim(target, [cx.as_value(x, node) for x in arguments.positional], cx.site(node))
    if instances.is_class(target):
        return instance(
            cx,
            target,
            arguments,
            node,
            lambda f: block.bind(apply(cx, Static(f), Arguments([], {}), node, scope, block)),
        )
    if instances.is_record_class(target):
        if method := unusable_method(target):
            problem = f"a program cannot use a NamedTuple's own `{method}`: write a function"
            raise cx.error(problem, node)
        cx.notice(target)
        return builtin(build, [target], values_for(cx, target, arguments, node), None)
    if library.has_operation(target):
        terms = [cx.as_operand(x, node) for x in (*arguments.positional, *arguments.named.values())]
        return checked(cx, library.operation_for(target), terms, tuple(arguments.named), node)
    if isinstance(target, FunctionType) and not refusals.is_library(target):
        return cx.invoke(target, arguments, node)
    raise cx.error(refusals.of_function(target), node)


def own_methods(cx: Context, name: str) -> list[type]:
    """The user's classes in sight that have a method of this name."""
    if name not in library.METHODS and not cx.records_with(name):
        # The first value that has it may be built further on.
        for record in classes_near(cx.owner):
            if hasattr(record, name):
                cx.notice(record)
    return cx.records_with(name)


def _method(
    cx: Context, node: ast.Call, func: ast.Attribute, receiver: Open, scope: Scope, consumed: bool
) -> Open:
    if records := own_methods(cx, func.attr):
        block = Block()
        receiver = block.bind(receiver)
        given = arguments_of(cx, Static(getattr(records[0], func.attr)), node, scope, block)
        arguments = Arguments([receiver, *given.positional], given.named)
        problem = f"{{}} has no method `{func.attr}` that a program can call"
        otherwise = builtin(structures.refuse, [problem], [receiver], cx.site(node))
        others = [*given.positional, *given.named.values()]
        if not any(isinstance(x, Static | Closure) for x in others):
            terms = [receiver, *(cx.as_operand(x, node) for x in others)]
            method = library.method_named(func.attr, consumed)
            otherwise = checked(cx, method, terms, tuple(given.named), node)
        return block.giving(by_class(cx, func.attr, arguments, otherwise, node))
    if func.attr in CHANGING_METHODS:
        raise cx.error(refusals.of_misplaced_change(func.attr), node)
    if func.attr not in library.METHODS and not purity.is_pure_name(func.attr):
        raise cx.error(refusals.of_member(getattr(receiver, "object", None), func.attr), node)
    if (special := applied(cx, node, func.attr, receiver, scope)) is not None:
        return special
    return library_call(cx, library.method_named(func.attr, consumed), node, [receiver], scope)


def by_class(
    cx: Context,
    name: str,
    arguments: Arguments,
    otherwise: Open,
    node: ast.AST,
    kind: type = FunctionType,
) -> Open:
    """Call the method or property `name` of the first argument, if its class has one."""
    receiver = cx.as_operand(arguments.positional[0], node)
    for record in cx.records_with(name):
        member = inspect.getattr_static(record, name)
        is_static = isinstance(member, staticmethod) and kind is FunctionType
        if is_static or isinstance(member, kind):
            test = builtin(structures.is_instance, [record], [receiver], None)
            if test == Const(False):
                continue
            given = Arguments(arguments.positional[is_static:], arguments.named)
            result = cx.invoke(marks.unwrapped(instances.function_of(member)), given, node)
            otherwise = branch(test, result, otherwise)
    return otherwise
