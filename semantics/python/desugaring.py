"""Rewriting a function into plainer statements, before anything else looks at it.

Afterwards each change to a variable, or to what it holds, is a whole statement of that variable's
own function. `shorthand`, `hoisting`, `inlining` and `items` have the parts.
"""

from __future__ import annotations

import ast
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple, Protocol, TypeAlias

from arrows.depth import recursive
from semantics.python import references
from semantics.python.hoisting import Hoisting
from semantics.python.inlining import Helper, helper_from, is_place, pinned, written_out
from semantics.python.items import by_places, may_move, over_places
from semantics.python.scopes import (
    TAKING_METHODS,
    Definition,
    body_of,
    bound_in,
    changed_roots,
    own_nodes,
    parameters,
    root_of,
    set_apart,
    shared_tables,
)
from semantics.python.shorthand import counting, longhand, name_variables, takes_iterator
from semantics.python.syntax import (
    Bare,
    Final,
    Given,
    IsOf,
    assignment,
    by_function,
    copied,
    given,
    load,
    placed,
)


class Maker(NamedTuple):
    """A class with code to run: its `__init__`, or the `__post_init__` of a dataclass."""

    helper: Helper
    is_dataclass: bool


class Method(NamedTuple):
    helper: Helper
    classes: tuple[type, ...]


Callee: TypeAlias = Helper | Maker | Callable[..., Any]
"""The last is `count`, or a library's function that changes its first argument."""


class Outside(Protocol):
    """What the names that a function does not bind stand for."""

    def callee(self, path: tuple[str, ...]) -> Callee | None: ...
    def helper(self, function: object) -> Helper | None: ...
    def methods(self, name: str) -> list[Method]: ...
    def inherited(self, name: str) -> FunctionType | None: ...


class _Scope(NamedTuple):
    names: Counter[str]
    """How often each is bound."""
    helpers: dict[str, Helper]
    imports: dict[str, tuple[str, ...]]
    ends: dict[str, tuple[float, int]]
    """The last line and column at which each may be needed."""
    tables: dict[str, ast.expr]
    """The defaultdicts to which a read must add its key, with their factories."""


class Desugaring:
    def __init__(self, outside: Outside) -> None:
        self._outside = outside
        self._numbers = itertools.count(-1, -1)
        """For the variables that are made here. Those of `scopes` have positive numbers."""
        self._scopes: list[_Scope] = []

    def finished(self, definition: Definition) -> Definition:
        name_variables(definition)
        set_apart(definition)
        self._name_bases(definition)
        nodes = list(ast.walk(definition))
        self._uses = Counter(node.id for node in nodes if isinstance(node, ast.Name))
        self._shared = {x for node in nodes if isinstance(node, ast.Nonlocal) for x in node.names}
        if isinstance(definition, ast.FunctionDef):
            self._define(definition)
        return definition

    def _name_bases(self, method: Definition) -> None:
        """`super().step(x)` becomes a call of that function, on `self` and `x`."""
        me = [parameter.arg for parameter in parameters(method)[:1]]
        if not me or me[0] in bound_in(body_of(method)):
            return
        for node in own_nodes(body_of(method)):
            match node:
                case ast.Call(ast.Attribute(ast.Call(ast.Name("super"), [], []), name)):
                    if (function := self._outside.inherited(name)) is not None:
                        node.func = given(function, node.func)
                        node.args.insert(0, placed(load(me[0]), node))

    def _define(self, node: ast.FunctionDef) -> None:
        own = list(own_nodes(node.body))
        names = Counter([*(p.arg for p in parameters(node)), *bound_in(node.body)])
        for name in (x for part in own if isinstance(part, ast.Nonlocal) for x in part.names):
            del names[name]
        tables = {name: x for name, x in shared_tables(node).items() if name not in self._shared}
        self._scopes.append(scope := _Scope(names, {}, _imports(own), _ends(node), tables))
        references.by_positions(node, self._changed(node.body) & names.keys(), self._numbers)
        node.body = self._block(node.body)
        self._scopes.pop()
        # A helper that is written out everywhere would only keep its variables alive.
        for name in reversed(scope.helpers):
            if not any(getattr(x, "id", "") == name for x in ast.walk(node)):
                kept = [x for x in node.body if getattr(x, "name", "") != name]
                node.body = kept or [placed(ast.Pass(), node)]
        if self._scopes and self._scopes[-1].names[node.name] == 1 and not node.decorator_list:
            around = {name for scope in self._scopes for name in scope.names}
            if helper := helper_from(copied(node), around):
                self._scopes[-1].helpers[node.name] = helper

    def _changed(self, body: list[ast.stmt]) -> set[str]:
        """The variables whose contents these statements may change, or hand to what does."""
        calls = [x for x in own_nodes(body) if isinstance(x, ast.Call) and self._has_effect(x)]
        given = (x for call in calls for x in (call.func, *call.args))
        return changed_roots(body) | {getattr(root_of(x)[0], "id", "") for x in given}

    @recursive
    def _block(self, body: list[ast.stmt]) -> list[ast.stmt]:
        joined: list[ast.stmt] = []
        for node in body:
            if joined and takes_iterator(joined[-1], node, self._uses):
                joined.pop()
            joined.append(node)
        lines = [line for node in joined for line in self._statement(node)]
        return by_places(lines, self._numbers, self._is_read_again)

    def _is_read_again(self, variable: ast.Name) -> bool:
        """Whether it is this function's own, and is read further on or on a loop's next turn."""
        scope = self._scopes[-1]
        is_own = variable.id in scope.names and scope.ends[variable.id] > _end(variable)
        return is_own or references.MARK in variable.id

    def _statement(self, node: ast.stmt) -> list[ast.stmt]:
        if (lines := longhand(node, self._numbers)) is not None:
            return self._block(lines)
        hoisting = Hoisting(
            self._numbers, self._has_effect, self._may_move, self._shared, self._scopes[-1].tables
        )
        last: list[ast.stmt] = [node]
        match node:
            case ast.FunctionDef():
                self._define(node)
                return last
            case ast.For(_, ast.Call(function, [] | [_] | [_, _] as args, [])) if (
                self._callee(function) is itertools.count
            ):
                return self._block(counting(node, args, self._numbers))
            case ast.While(test, body, []) if hoisting.is_needed(test):
                leave = placed(ast.If(ast.UnaryOp(ast.Not(), test), [ast.Break()], []), test)
                node.test, node.body = ast.copy_location(ast.Constant(True), test), [leave, *body]
            case ast.If() | ast.Assert():
                node.test = hoisting.visit(node.test)
            case ast.For():
                node.iter = hoisting.visit(node.iter)
            case ast.AugAssign():
                last = hoisting.augmented(node)
            case ast.Expr(ast.Call() as call) | ast.Assign([ast.Name()], ast.Call() as call) if (
                self._has_effect(call)
            ):
                hoisting.arguments(call)
                before = self._block(hoisting.lines)
                return before + self._call(node, call)
            case ast.Assign([ast.Subscript() | ast.Attribute() as target], value) if (
                hoisting.is_needed(target)
            ):
                node.value = hoisting.saved(value)
                node.targets[0] = hoisting.place(target, [])
            case ast.Assign() | ast.AnnAssign() | ast.Expr() | ast.Return() if node.value:
                node.value = hoisting.visit(node.value)
        before = self._block(hoisting.lines)
        if isinstance(node, ast.If | ast.For | ast.While):
            node.body, node.orelse = self._block(node.body), self._block(node.orelse)
        return before + (over_places(node, self._numbers) if isinstance(node, ast.For) else last)

    def _callee(self, function: ast.expr) -> Callee | None:
        root, steps = root_of(function)
        if not isinstance(root, ast.Name):
            return None
        path = tuple(getattr(step, "attr", "") for step in steps)
        for depth, scope in reversed(list(enumerate(self._scopes, 1))):
            if root.id in scope.imports and scope.names[root.id] == 1:
                return self._outside.callee(("", *scope.imports[root.id], *path))
            if root.id in scope.names:
                helper = None if path else scope.helpers.get(root.id)
                return helper if helper and self._sees_alike(helper, depth) else None
        found = (
            self._outside.helper(root.held[0])
            if isinstance(root, Given)
            else self._outside.callee((root.id, *path))
        )
        code = found.helper if isinstance(found, Maker) else found
        return found if not isinstance(code, Helper) or self._sees_alike(code, 0) else None

    def _sees_alike(self, helper: Helper, depth: int) -> bool:
        """Whether no variable here hides one that it reads from the scopes around its own."""
        return all(helper.free.isdisjoint(scope.names) for scope in self._scopes[depth:])

    def _changing_methods(self, call: ast.Call) -> list[Method]:
        if type(call.func) is not ast.Attribute:
            return []
        root, steps = root_of(call.func.value)
        name = getattr(root, "id", "'")  # a quote marks the variables that are made here
        is_local = any(name in x.names and name not in x.imports for x in self._scopes)
        is_a_default = len(steps) == 1 and name in self._scopes[-1].tables
        if is_a_default or not (is_local or "'" in name):
            return []
        return [x for x in self._outside.methods(call.func.attr) if self._sees_alike(x.helper, 0)]

    def _has_effect(self, call: ast.Call) -> bool:
        is_taking = getattr(call.func, "attr", None) in TAKING_METHODS
        changes = self._callee(call.func) not in (None, itertools.count)
        return type(call) is ast.Call and bool(is_taking or changes or self._changing_methods(call))

    def _may_move(self, call: ast.Call, place: ast.expr) -> bool:
        """Whether `place` could name another object after the call."""
        root, steps = root_of(place)
        callee, methods = self._callee(call.func), self._changing_methods(call)
        helpers = [x.helper for x in (*methods, callee) if isinstance(x, Maker | Method)]
        helpers += [callee] if isinstance(callee, Helper) else []
        seen = {getattr(x, "id", "") for x in ast.walk(call)}.union(*(x.free for x in helpers))
        if not steps or getattr(root, "id", "") not in seen:
            return False
        if helpers:
            nodes = (x for helper in helpers for x in ast.walk(helper.node))
            stored = {
                x.attr for x in nodes if isinstance(x, ast.Attribute) and type(x.ctx) is ast.Store
            }
            return not all(isinstance(x, ast.Attribute) and x.attr not in stored for x in steps)
        changed = call.args[0] if callee and call.args else getattr(call.func, "value", call)
        other, path = root_of(changed)
        return getattr(other, "id", "") == getattr(root, "id", "") and may_move(
            [*path, None], steps
        )

    def _call(self, node: ast.stmt, call: ast.Call) -> list[ast.stmt]:
        """A statement that is one call with an effect, whose arguments have none."""
        assert isinstance(node, ast.Assign | ast.Expr)
        result = f"value'{next(self._numbers)}"
        targets = node.targets if isinstance(node, ast.Assign) else []
        stored = [placed(ast.Assign(targets, load(result)), node)] if targets else []
        callee, lines = self._callee(call.func), list[ast.stmt]()
        if isinstance(callee, Helper | Maker):
            if isinstance(callee, Helper):
                body = written_out(callee, call.args, call, result, self._numbers)
            else:
                body = self._made(callee, call, result)
            return [node] if body is None else [*self._at_home(body), *stored]
        if callee is not None and call.args:
            call.func = placed(by_function(call.args.pop(0), callee.__name__, callee), call.func)
        if not isinstance(call.func, ast.Attribute):
            return [node]
        if not is_place(call.func.value):
            lines.append(assignment(name := f"value'{next(self._numbers)}", call.func.value, call))
            call.func.value = placed(load(name), call)
        methods = [] if callee else self._changing_methods(call)
        receiver, last = call.func.value, list[ast.stmt]([node])
        if methods:
            receiver = pinned(receiver, lines, self._numbers)
        for helper, classes in methods:
            node.value = Final(**vars(call))
            body = written_out(helper, [receiver, *call.args], call, result, self._numbers)
            if body is not None:
                test = IsOf(load("type"), [copied(receiver)], [])
                test.classes = classes
                last = [placed(ast.If(test, [*body, *copied(stored)], last), call)]
        return lines + last

    def _made(self, maker: Maker, call: ast.Call, result: str) -> list[ast.stmt] | None:
        empty = placed(ast.Call(call.func, [], []), call)
        first, second = (call, empty) if maker.is_dataclass else (empty, call)
        me = placed(load(result), call)
        body = written_out(maker.helper, [me, *second.args], second, None, self._numbers)
        return body and [assignment(result, Bare(**vars(first)), call), *body]

    def _at_home(self, body: list[ast.stmt]) -> list[ast.stmt]:
        """Without `nonlocal`, for the variables that are this function's own."""
        for node in own_nodes(body):
            if isinstance(node, ast.Nonlocal):
                node.names = [name for name in node.names if name not in self._scopes[-1].names]
        return body


def _end(node: ast.expr | ast.stmt) -> tuple[float, int]:
    return node.end_lineno or 0, node.end_col_offset or 0


def _ends(function: ast.FunctionDef) -> dict[str, tuple[float, int]]:
    """A parameter or an item is needed by what holds it, and a loop needs what it does not set."""
    found = defaultdict(lambda: (0.0, 0), {p.arg: (math.inf, 0) for p in parameters(function)})
    for node in ast.walk(function):
        match node:
            case ast.Assign([ast.Name(name)], ast.Subscript() | ast.Attribute()):
                found[name] = math.inf, 0
            case ast.Name() | ast.For() | ast.While():
                named = {x.id for x in ast.walk(node) if isinstance(x, ast.Name)}
                for name in named.difference(bound_in(getattr(node, "body", ()))):
                    found[name] = max(found[name], _end(node))
    return found


def _imports(nodes: list[ast.AST]) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = (str(node.module),) if isinstance(node, ast.ImportFrom) else ()
            found |= {x.asname or x.name: (*module, x.name) for x in node.names}
    return found
