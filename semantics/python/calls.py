"""Lowering calls: of the user's functions, of NamedTuples, of the library, and of methods."""

from __future__ import annotations

import ast
import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import FunctionType, MethodType
from typing import Any

from arrows.primitive import Primitive
from arrows.primitives import reductions, sequences, structures
from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.control import REQUIRE
from arrows.primitives.structures import Builtin, build
from semantics.python import library, refusals
from semantics.python.blocks import Block, Open, branch, builtin, parts, prim
from semantics.python.comprehensions import comprehension, reduction
from semantics.python.context import Arguments, Closure, Context, Meaning, Scope, Static
from semantics.python.data import unusable_method
from semantics.python.library import Rule
from semantics.python.scopes import CHANGING_METHODS, Definition, shown
from semantics.terms import Const

_REDUCTIONS = (sum, math.prod, len, any, all)


def lower_call(cx: Context, node: ast.Call, scope: Scope, consumed: bool) -> Open:
    if any(keyword.arg is None for keyword in node.keywords):
        raise cx.error("a program cannot pass `**keywords`: name each of them", node)
    if isinstance(node.func, ast.Attribute):
        receiver = cx.meaning(node.func.value, scope)
        if not isinstance(receiver, Static):
            return _method(cx, node, node.func, cx.as_value(receiver, node.func.value), scope)
        callee = cx.attribute(receiver, node.func)
    else:
        callee = cx.meaning(node.func, scope)
    if not isinstance(callee, Static | Closure):
        raise cx.error(refusals.of_calling_a_value(cx.quoted(node.func)), node)
    if isinstance(callee, Static):
        if not consumed and any(callee.object is f for f in library.ITERATORS):
            raise cx.error(refusals.of_iterator(cx.quoted(node.func)), node)
        if library.constrains(callee.object) and _is_test(node):
            return cx.demand(node.args[0], scope, REQUIRE, node)
        if (special := _higher_order(cx, callee.object, node, scope)) is not None:
            return special
        if (how := library.rule_for(callee.object)) is not None:
            return _library_call(cx, how, node, [], scope)
    block = Block()
    arguments = _arguments(cx, callee, node, scope, block)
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
        return cx.invoke(_with_captures(callee, scope), arguments, node)
    target = library.unwrapped(callee.object)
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
    if (intrinsic := library.intrinsic_of(target)) is not None:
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
        return builtin(build, [target], _values(cx, target, arguments, node), None)
    if (how := library.rule_for(target)) is not None:
        terms = [cx.as_value(x, node) for x in (*arguments.positional, *arguments.named.values())]
        return _checked(cx, how, terms, tuple(arguments.named), node)
    if isinstance(target, FunctionType) and not refusals.is_library(target):
        return cx.invoke(target, arguments, node)
    raise cx.error(refusals.of_function(target), node)


def closure(cx: Context, node: Definition, scope: Scope, block: Block) -> Closure:
    """An inner function. Its defaults are evaluated now, in `block`."""
    a = node.args
    named = [*a.posonlyargs, *a.args][::-1]
    given = [*zip(named, a.defaults[::-1], strict=False)][::-1]
    defaults = {
        shown(parameter.arg): _bound(cx.meaning(default, scope), scope, block)
        for parameter, default in (*given, *zip(a.kwonlyargs, a.kw_defaults, strict=True))
        if default is not None
    }
    if isinstance(node, ast.Lambda) and block.bindings:
        raise cx.error("the default of a lambda must be a name or a constant: use def", node)
    return Closure(cx.function.inner(node), cx, defaults)


def _with_captures(callee: Closure, scope: Scope) -> Closure:
    """Fix the variables that an inner function sees, and those of the ones that it calls."""
    if callee.captured is not None:
        return callee
    captured: Scope = {}
    pending = [callee.function]
    while pending:
        function = pending.pop()
        for name in sorted(function.mentioned(function.node) - function.locals):
            if name in scope and name not in captured:
                binding = captured[name] = scope[name]
                if isinstance(binding, Closure) and binding.captured is None:
                    pending.append(binding.function)
    return replace(callee, captured=captured)


def _bound(meaning: Meaning, scope: Scope, block: Block) -> Meaning:
    if isinstance(meaning, Closure):
        return _with_captures(meaning, scope)
    return meaning if isinstance(meaning, Static) else block.bind(meaning)


def _arguments(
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
            positional.append(_bound(cx.meaning(argument, scope), scope, block))
    named = {str(k.arg): _bound(cx.meaning(k.value, scope), scope, block) for k in node.keywords}
    return Arguments(positional, named)


def _room_for_star(cx: Context, callee: Static | Closure, node: ast.Call) -> int:
    """`f(*xs)` fills all the parameters that are left."""
    if isinstance(callee, Static) and library.is_unreadable(callee.object):
        raise cx.error(refusals.of_function(callee.object), node)
    found = signature(callee if isinstance(callee, Closure) else callee.object).parameters.values()
    named = {keyword.arg for keyword in node.keywords}
    kinds = [p.kind for p in found if p.name not in named]
    count = sum(kind < inspect.Parameter.VAR_POSITIONAL for kind in kinds) - (len(node.args) - 1)
    stars = sum(isinstance(argument, ast.Starred) for argument in node.args)
    if stars > 1 or count < 0 or inspect.Parameter.VAR_POSITIONAL in kinds:
        raise cx.error("this `*` could fill any number of parameters: pass the sequence", node)
    return count


def signature(callee: Closure | Callable[..., Any]) -> inspect.Signature:
    if not isinstance(callee, Closure):
        return inspect.signature(callee, follow_wrapped=library.is_program(callee))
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


def whole(cx: Context, node: ast.expr, scope: Scope) -> Open:
    """A sequence that is read at once and to its end, so that a generator is as good as a list."""
    if isinstance(node, ast.GeneratorExp):
        return comprehension(cx, node, scope)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and len(node.args) == 2:
        callee = cx.meaning(node.func, scope)
        if isinstance(callee, Static) and callee.object is map and not node.keywords:
            return comprehension(cx, _mapped(node.args[0], node.args[1], keep=False), scope)
    return cx.value(node, scope, consumed=True)


def spread(cx: Context, items: Sequence[ast.expr], scope: Scope, node: ast.AST) -> Open:
    """The tuple of `items`, of which some are starred."""
    pieces = [
        builtin(reductions.tuple_, (), [whole(cx, item.value, scope)], cx.site(item))
        if isinstance(item, ast.Starred)
        else builtin(build, [tuple], [cx.value(item, scope)], None)
        for item in items
    ]
    return builtin(reductions.chain, (), pieces, cx.site(node))


@functools.lru_cache(maxsize=1024)
def _mapped(function: ast.expr, sequence: ast.expr, keep: bool) -> ast.ListComp:
    """`[function(x) for x in sequence]`, or with `keep`, `[(function(x), x) ...]`."""
    if isinstance(sequence, ast.GeneratorExp):
        sequence = ast.copy_location(ast.ListComp(sequence.elt, sequence.generators), sequence)
    x = ast.Name(f"item'{id(function)}", ast.Load())
    image: ast.expr = ast.Call(function, [x], [])
    element = ast.Tuple([image, x], ast.Load()) if keep else image
    result = ast.ListComp(
        element, [ast.comprehension(ast.Name(x.id, ast.Store()), sequence, [], 0)]
    )
    return ast.fix_missing_locations(ast.copy_location(result, function))


def _higher_order(cx: Context, target: object, node: ast.Call, scope: Scope) -> Open | None:
    """The calls that run the user's code once for each item."""
    if len(node.args) != 1:
        return None
    sequence, keywords = node.args[0], {keyword.arg: keyword.value for keyword in node.keywords}
    if isinstance(sequence, ast.GeneratorExp | ast.ListComp) and not keywords:
        name = next((f.__name__ for f in _REDUCTIONS if f is target), "")
        return reduction(cx, name, sequence, scope)
    match sequence:
        case ast.Call(ast.Name() as inner, [members], []) if target is len and not keywords:
            if getattr(cx.meaning(inner, scope), "object", None) is set:
                return builtin(
                    reductions.count_distinct, (), [whole(cx, members, scope)], cx.site(node)
                )
    if "key" not in keywords or not any(target is f for f in (min, max, sorted)):
        return None
    keyed = comprehension(cx, _mapped(keywords.pop("key"), sequence, keep=True), scope)
    how = (
        library.rule(reductions.sorted_by)
        if target is sorted
        else library.rule(reductions.extreme_by, MIN if target is min else MAX)
    )
    others = [cx.value(value, scope) for value in keywords.values()]
    return _checked(cx, how, [keyed, *others], tuple(map(str, keywords)), node)


def _method(cx: Context, node: ast.Call, func: ast.Attribute, receiver: Open, scope: Scope) -> Open:
    if records := cx.records_with(func.attr):
        block = Block()
        receiver = block.bind(receiver)
        given = _arguments(cx, Static(getattr(records[0], func.attr)), node, scope, block)
        arguments = Arguments([receiver, *given.positional], given.named)
        problem = f"{{}} has no method `{func.attr}` that a program can call"
        otherwise = builtin(structures.refuse, [problem], [receiver], cx.site(node))
        if func.attr in library.METHODS and not any(
            isinstance(x, Static | Closure) for x in given.positional
        ):
            terms = [cx.as_value(x, node) for x in (*arguments.positional, *given.named.values())]
            how = library.METHODS[func.attr]
            if not how.mismatch(len(arguments.positional), tuple(given.named)):
                otherwise = _checked(cx, how, terms, tuple(given.named), node)
        return block.giving(by_class(cx, func.attr, arguments, otherwise, node))
    if func.attr in CHANGING_METHODS:
        raise cx.error(refusals.of_misplaced_change(func.attr), node)
    if func.attr not in library.METHODS:
        raise cx.error(refusals.of_method(func.attr), node)
    return _library_call(cx, library.METHODS[func.attr], node, [receiver], scope)


def by_class(
    cx: Context,
    name: str,
    arguments: Arguments,
    otherwise: Open,
    node: ast.AST,
    kind: type = FunctionType,
) -> Open:
    """Call the method or property `name` of the first argument, if it is a NamedTuple with one."""
    receiver = cx.as_value(arguments.positional[0], node)
    for record in cx.records_with(name):
        member = inspect.getattr_static(record, name)
        if isinstance(member, kind):
            result = cx.invoke(library.unwrapped(getattr(member, "fget", member)), arguments, node)
            test = builtin(structures.is_instance, [record], [receiver], None)
            otherwise = branch(test, result, otherwise)
    return otherwise


def _library_call(cx: Context, how: Rule, node: ast.Call, first: list[Open], scope: Scope) -> Open:
    def operand(argument: ast.expr, alone: bool = False) -> Open:
        if how.reads_all and alone:
            return whole(cx, argument, scope)
        meaning = cx.meaning(argument, scope, consumed=how.iterates)
        if isinstance(meaning, Static) and (dtype := library.dtype_name(meaning.object)):
            return Const(dtype)
        return cx.as_value(meaning, argument)

    if any(isinstance(argument, ast.Starred) for argument in node.args):
        if node.keywords or first:
            raise cx.error("this call cannot take a `*`: write its arguments out", node)
        arguments = spread(cx, node.args, scope, node)
        return builtin(
            structures.spread_call, [how.function, how.fixed], [arguments], cx.site(node)
        )
    positional = [operand(argument, argument is node.args[0]) for argument in node.args]
    named = [operand(keyword.value) for keyword in node.keywords]
    keywords = tuple(str(keyword.arg) for keyword in node.keywords)
    return _checked(cx, how, [*first, *positional, *named], keywords, node)


def _checked(
    cx: Context, how: Rule, terms: list[Open], keywords: tuple[str, ...], node: ast.AST
) -> Open:
    if problem := how.mismatch(len(terms) - len(keywords), keywords):
        name = cx.quoted(node.func if isinstance(node, ast.Call) else node)
        raise cx.error(f"in a program, `{name}` cannot be called like this: {problem}", node)
    primitive = Builtin(how.function, len(terms), *how.fixed, keywords=keywords)
    return prim(primitive, terms, cx.site(node))
