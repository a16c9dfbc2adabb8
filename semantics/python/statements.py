"""Lowering statements. Each takes the end that reaches it, and gives the ends that leave it."""

from __future__ import annotations

import ast
import importlib
from collections.abc import Sequence

from arrows.depth import recursive
from arrows.primitives.control import TRUTH, Assert
from semantics.python import marks, refusals
from semantics.python.aliases import OPERAND, parallel_names
from semantics.python.assignments import augment, change
from semantics.python.blocks import NONE, Open, prim, unfolded
from semantics.python.calls import own_methods
from semantics.python.closures import closure, evaluated
from semantics.python.context import Context, Meaning, Static
from semantics.python.flow import RESULT, End, Needs, converge, for_each, loop
from semantics.python.library_calls import whole
from semantics.python.scopes import TAKING_METHODS, Live, bound_in, changed_place, root_of
from semantics.python.syntax import ByFunction
from semantics.terms import Const


@recursive
def statements(cx: Context, body: Sequence[ast.stmt], start: End) -> list[End]:
    """At most one of the ends goes on to the next statement."""
    here: End | None = start
    jumps: list[End] = []
    for node in body:
        if here is None:
            break
        here, others = _onward(_statement(cx, node, here))
        jumps += others
    return jumps if here is None else [here, *jumps]


def _onward(ends: list[End]) -> tuple[End | None, list[End]]:
    onward = next((end for end in ends if end.way == "next"), None)
    return onward, [end for end in ends if end is not onward]


def _statement(cx: Context, node: ast.stmt, end: End) -> list[End]:
    block, scope = end.block, end.scope
    match node:
        case ast.Assign(targets, value):
            _assign(cx, targets, value, end)
        case ast.AnnAssign(target, _, ast.expr() as value):
            _assign(cx, [target], value, end)
        case ast.AugAssign():
            augment(cx, node, block, scope)
        case ast.Expr(ast.Constant()) | ast.Pass() | ast.AnnAssign() | ast.Nonlocal([]):
            pass
        case ast.Expr(ast.Compare()):
            problem = "this comparison has no effect: to constrain the run, write require(...)"
            raise cx.error(problem, node)
        case ast.Expr(value):
            cx.as_value(_evaluated(cx, value, end), value)
        case ast.Return(value):
            scope[RESULT] = (
                NONE if value is None else cx.as_value(_evaluated(cx, value, end), value)
            )
            end.way = "return"
        case ast.Break() | ast.Continue():
            end.way = "break" if isinstance(node, ast.Break) else "continue"
        case ast.Assert(ast.Tuple([_, *_])):
            raise cx.error("a tuple is always true: write `assert condition, message`", node)
        case ast.Assert(test, message):
            problem = "this assertion fails" + _said(cx, message)
            block.bind(cx.demand(test, scope, Assert(problem), node))
        case ast.Raise(error):
            block.bind(prim(Assert("the program raises" + _said(cx, error)), [NONE], cx.site(node)))
            return []
        case ast.If():
            return _if(cx, node, end)
        case ast.While() | ast.For():
            return _loop(cx, node, end)
        case ast.FunctionDef(name):
            for decorator in node.decorator_list:
                found = cx.meaning(decorator, scope)
                if not (
                    isinstance(found, Static) and getattr(found.object, marks.PROGRAM, None) == ()
                ):
                    raise cx.error("an inner function cannot have this decorator", decorator)
            scope[name] = closure(cx, node, scope, block)
        case ast.Import() | ast.ImportFrom(level=0):
            _import(cx, node, end)
        case _:
            raise cx.error(refusals.of_syntax(node), node)
    return [end]


def _said(cx: Context, message: ast.expr | None) -> str:
    if isinstance(message, ast.Constant) and isinstance(message.value, str):
        return f": {message.value}"
    return "" if message is None else f": {cx.quoted(message)}"


def _assign(cx: Context, targets: list[ast.expr], value: ast.expr, end: End) -> None:
    if isinstance(value, ast.Call) and (place := changed_place(value)):
        method, root = getattr(value.func, "attr", ""), root_of(place)[0]
        is_plain = method not in TAKING_METHODS
        if (
            is_plain
            and not own_methods(cx, method)
            and not isinstance(cx.meaning(root, end.scope), Static)
        ):
            raise cx.error(refusals.of_misplaced_change(method), value)
    if (pairs := parallel_names(targets, value)) is not None:
        end.scope |= {
            name.id: evaluated(cx.meaning(item, end.scope), end.block) for name, item in pairs
        }
        return
    if (
        len(targets) == 1
        and isinstance(targets[0], ast.Tuple | ast.List)
        and not changed_place(value)
    ):
        result: Meaning = end.block.bind(whole(cx, value, end.scope))
    else:
        result = _evaluated(cx, value, end)
    end.scope[OPERAND] = result
    for target in targets:
        cx.assign(target, result, end.block, end.scope)


def _evaluated(cx: Context, node: ast.expr, end: End) -> Meaning:
    """The whole of a statement's expression, which alone may change a list."""
    place = changed_place(node)
    if not place or not isinstance(node, ast.Call):
        return evaluated(cx.meaning(node, end.scope), end.block)
    root, method = root_of(place)[0], getattr(node.func, "attr", "")
    is_static = isinstance(cx.meaning(root, end.scope), Static)
    is_own = getattr(root, "id", "") not in cx.function.locals and own_methods(cx, method)
    if (is_static or is_own) and not isinstance(node.func, ByFunction):
        return evaluated(cx.meaning(node, end.scope), end.block)
    return change(cx, node, end.block, end.scope)


def _import(cx: Context, node: ast.Import | ast.ImportFrom, end: End) -> None:
    for alias in node.names:
        try:
            if isinstance(node, ast.ImportFrom):
                found = getattr(__import__(str(node.module), fromlist=[alias.name]), alias.name)
            else:
                found = (importlib.import_module if alias.asname else __import__)(alias.name)
        except (ImportError, AttributeError) as error:
            raise cx.error(str(error), node) from None
        end.scope[next(bound_in([alias]))] = cx.outside(found, alias.name, node)


def _needs(cx: Context, node: ast.stmt, live: Live) -> Needs:
    changed = cx.function.changed(node)
    return {
        "next": changed & live.next,
        "break": changed & live.break_,
        "continue": changed & live.continue_,
        "return": [RESULT],
    }


def _if(cx: Context, node: ast.If, start: End) -> list[End]:
    test = cx.test(node.test, start.scope)
    if isinstance(test, Const):
        return statements(cx, node.body if test.value else node.orelse, start)
    tree = End(scope=start.scope)
    then, otherwise = tree.split(test)
    ends = statements(cx, node.body, then) + statements(cx, node.orelse, otherwise)
    return converge(cx, node, start, tree.block, ends, _needs(cx, node, cx.function.live[node]))


def _loop(cx: Context, node: ast.While | ast.For, start: End) -> list[End]:
    function = cx.function
    live, head = function.live[node], function.live_at_head[node]
    inside = _needs(cx, node, Live(head, live.next, head))
    leaving = inside if node.orelse else {**inside, "next": inside["break"]}

    def body(turn: End) -> tuple[End | None, list[End]]:
        tree = End(scope=dict(turn.scope))
        ends = statements(cx, node.body, End(tree.block, tree.scope))
        for end in ends:
            end.way = "next" if end.way == "continue" else end.way
        again, exits = _onward(converge(cx, node, turn, tree.block, ends, inside))
        for end in exits:
            end.way = "next" if end.way == "break" and not node.orelse else end.way
        return again, exits

    def while_step(top: End) -> tuple[End | None, list[End]]:
        assert isinstance(node, ast.While)
        test = cx.test(node.test, top.scope)
        # An endless loop has no other place for an error to name.
        turn, done = top.split(
            unfolded(TRUTH, test, cx.site(node)) if isinstance(test, Const) else test
        )
        again, exits = body(turn)
        return again, exits if test == Const(True) else [done, *exits]

    def for_step(turn: End, item: Open) -> tuple[End | None, list[End]]:
        assert isinstance(node, ast.For)
        cx.assign(node.target, item, turn.block, turn.scope)
        return body(turn)

    tree = End(scope=dict(start.scope)) if node.orelse else start
    if isinstance(node, ast.While):
        ends = loop(cx, node, tree, head, inside["next"], while_step, leaving)
    else:
        sequence = cx.iterable(node.iter, start.scope)
        ends = for_each(cx, node.iter, tree, sequence, head, inside["next"], for_step, leaving)
    if not node.orelse:
        return ends
    done, exits = _onward(ends)
    for end in exits:
        end.way = "next" if end.way == "break" else end.way
    exits += statements(cx, node.orelse, done) if done else []
    return converge(cx, node, start, tree.block, exits, _needs(cx, node, live))
