"""Lowering calls: of the user's functions, of draws, of NamedTuples, and of methods."""

from __future__ import annotations

import ast
import functools
import inspect
from collections.abc import Mapping
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any

from arrows.primitive import Primitive
from arrows.primitives import structures
from arrows.primitives.control import REQUIRE
from arrows.primitives.structures import build
from semantics.python import library, marks, prelude, purity, refusals
from semantics.python.arguments import arguments_of
from semantics.python.blocks import Block, Open, branch, builtin, is_folding, prim
from semantics.python.closures import bound, with_captures
from semantics.python.constants import Operator
from semantics.python.context import Arguments, Closure, Context, Meaning, Scope, Static
from semantics.python.data import unusable_method
from semantics.python.library_calls import checked, higher_order, library_call, series_map, whole
from semantics.python.operations import Operation
from semantics.python.rules import rule
from semantics.python.scopes import CHANGING_METHODS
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
    if not isinstance(callee, Static | Closure):
        # Only a run that gets here has a bug, and a library's object may be callable.
        problem = refusals.of_calling_a_value(cx.quoted(node.func))
        called = Operation(Operator("call"), rule(structures.refuse, problem))
        return library_call(cx, called, node, [callee], scope)
    if isinstance(callee, Static):
        if not consumed and any(callee.object is f for f in library.ITERATORS):
            raise cx.error(refusals.of_iterator(cx.quoted(node.func)), node)
        if marks.constrains(callee.object) and _is_test(node):
            return cx.demand(node.args[0], scope, REQUIRE, node)
        if (special := higher_order(cx, callee.object, node, scope)) is not None:
            return special
        if (program := _as_program(cx, callee.object, node, scope)) is not None:
            return program
        if library.has_operation(callee.object):
            return library_call(cx, library.operation_for(callee.object, consumed), node, [], scope)
        if isinstance(callee.object, BuiltinFunctionType):  # before its arguments can be blamed
            raise cx.error(refusals.of_function(callee.object), node)
    block = Block()
    arguments = arguments_of(cx, callee, node, scope, block)
    return block.giving(apply(cx, callee, arguments, node, scope, block))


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
        return intrinsic.lower(_values(cx, target, arguments, node), cx.site(node))
    if isinstance(target, Primitive):
        count = len(arguments.positional)
        if arguments.named or count != getattr(target, "arity", count):
            raise cx.error(f"the primitive {target.name} cannot take these arguments", node)
        return prim(target, [cx.as_value(x, node) for x in arguments.positional], cx.site(node))
    if library.is_record_class(target):
        if method := unusable_method(target):
            problem = f"a program cannot use a NamedTuple's own `{method}`: write a function"
            raise cx.error(problem, node)
        cx.notice(target)
        return builtin(build, [target], _values(cx, target, arguments, node), None)
    if library.has_operation(target):
        terms = [cx.as_operand(x, node) for x in (*arguments.positional, *arguments.named.values())]
        return checked(cx, library.operation_for(target), terms, tuple(arguments.named), node)
    if isinstance(target, FunctionType) and not refusals.is_library(target):
        return cx.invoke(target, arguments, node)
    raise cx.error(refusals.of_function(target), node)


_fixed_signature = functools.lru_cache(maxsize=256)(inspect.signature)


def _values(cx: Context, target: Any, arguments: Arguments, node: ast.AST) -> list[Open]:
    """One value for each parameter of a draw or a NamedTuple."""
    expected = _fixed_signature(target)
    try:
        given = expected.bind(*arguments.positional, **arguments.named).arguments
    except TypeError as error:
        first = arguments.positional[:1]
        labelled = any(isinstance(x, Const) and isinstance(x.value, str) for x in first)
        problem = refusals.of_arguments(target, expected, str(error), arguments.named, labelled)
        raise cx.error(problem, node) from None
    nodes = _argument_nodes(node, expected)
    return [
        cx.as_value(
            given[name] if name in given else cx.outside(parameter.default, name, node),
            nodes.get(name, node),
        )
        for name, parameter in expected.parameters.items()
    ]


def _argument_nodes(node: ast.AST, expected: inspect.Signature) -> Mapping[Any, ast.AST]:
    if not isinstance(node, ast.Call):
        return {}
    named = {keyword.arg: keyword.value for keyword in node.keywords}
    return {**dict(zip(expected.parameters, node.args, strict=False)), **named}


def _method(
    cx: Context, node: ast.Call, func: ast.Attribute, receiver: Open, scope: Scope, consumed: bool
) -> Open:
    if func.attr not in library.METHODS and not cx.records_with(func.attr):
        # The first value that has this method may be built further on.
        for record in library.records_near(cx.owner):
            if hasattr(record, func.attr):
                cx.notice(record)
    if records := cx.records_with(func.attr):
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
    if func.attr in ("apply", "map") and (mapped := series_map(cx, node, receiver, scope)):
        return mapped
    return library_call(cx, library.method_named(func.attr, consumed), node, [receiver], scope)


def by_class(
    cx: Context,
    name: str,
    arguments: Arguments,
    otherwise: Open,
    node: ast.AST,
    kind: type = FunctionType,
) -> Open:
    """Call the method or property `name` of the first argument, if it is a NamedTuple with one."""
    receiver = cx.as_operand(arguments.positional[0], node)
    for record in cx.records_with(name):
        member = inspect.getattr_static(record, name)
        if isinstance(member, kind):
            test = builtin(structures.is_instance, [record], [receiver], None)
            if test == Const(False):
                continue
            result = cx.invoke(marks.unwrapped(getattr(member, "fget", member)), arguments, node)
            otherwise = branch(test, result, otherwise)
    return otherwise
