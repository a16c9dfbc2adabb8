"""Python's scopes, resolved by renaming, and where each variable's value is still needed.

A variable of the n-th inner scope becomes `x'n`. A name with no quote that the function does not
assign comes from outside it.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias

from arrows.depth import recursive
from semantics.python.syntax import ByFunction

Definition: TypeAlias = ast.FunctionDef | ast.Lambda
Comprehension: TypeAlias = ast.ListComp | ast.GeneratorExp | ast.DictComp | ast.SetComp
Names: TypeAlias = frozenset[str]

TAKING_METHODS = frozenset({"pop", "popleft", "heappop", "heappushpop", "heapreplace"})
CHANGING_METHODS = TAKING_METHODS.union(
    ["append", "appendleft", "extend", "insert", "remove", "reverse", "sort"]
)
_CHANGING_AS_STATEMENTS = (
    "add",
    "clear",
    "difference_update",
    "intersection_update",
    "move_to_end",
    "subtract",
    "discard",
    "extendleft",
    "fill",
    "rotate",
    "setdefault",
    "update",
)
"""Where their result is used, they are methods of a NamedTuple or a Series, and change nothing."""


class Change(ast.Call):
    """A call of one of those that is a whole statement."""


def shown(name: str) -> str:
    """A variable's name as its user wrote it."""
    return name.partition("'")[0]


def parameters(node: Definition) -> list[ast.arg]:
    a = node.args
    return [p for p in (*a.posonlyargs, *a.args, a.vararg, *a.kwonlyargs, a.kwarg) if p]


def body_of(node: Definition) -> list[ast.stmt]:
    if isinstance(node, ast.FunctionDef):
        return node.body
    return [ast.copy_location(ast.Return(node.body), node.body)]


def own_nodes(roots: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """The nodes under `roots`, short of the insides of inner scopes."""
    pending = list(roots)
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, Definition | Comprehension):
            pending.extend(ast.iter_child_nodes(node))


def bound_in(roots: Iterable[ast.AST]) -> Iterator[str]:
    for node in own_nodes(roots):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.alias):
            yield node.asname or node.name.partition(".")[0]


def changed_place(node: ast.AST) -> ast.expr | None:
    """The container that `node` changes in place, if it is `xs.append(...)` or `xs[i] = ...`."""
    match node:
        case ast.Call(ast.Attribute(place, method)) if method in CHANGING_METHODS:
            return place
        case Change(ast.Attribute(place)) | ast.Call(ByFunction(place)):
            return place
        case ast.Subscript(place, _, ast.Store()) | ast.Attribute(place, _, ast.Store()):
            return place
    return None


def changed_roots(body: Sequence[ast.stmt]) -> set[str]:
    """The names whose contents these statements may change."""
    nodes = list(own_nodes(body))
    places = [*filter(None, map(changed_place, nodes))]
    places += filter(None, map(changed_as_statement, nodes))
    return {root.id for root, _ in map(root_of, places) if isinstance(root, ast.Name)}


def changed_as_statement(node: ast.AST) -> ast.expr | None:
    match node:
        case ast.Expr(ast.Call(ast.Attribute(place, method))) if method in _CHANGING_AS_STATEMENTS:
            return place
    return None


def root_of(place: ast.expr) -> tuple[ast.expr, list[ast.Subscript | ast.Attribute]]:
    """Splits `game.grid[i]` into `game` and the steps, from the outermost container in."""
    steps: list[ast.Subscript | ast.Attribute] = []
    while isinstance(place, ast.Subscript | ast.Attribute):
        steps.insert(0, place)
        place = place.value
    return place, steps


@recursive
def _rename(node: ast.AST, names: Mapping[str, str], numbers: Iterator[str]) -> None:
    def inside(own: Iterable[str]) -> Mapping[str, str]:
        number = next(numbers)
        return {**names, **{name: f"{name}'{number}" for name in own}}

    children: list[tuple[ast.AST, Mapping[str, str]]]
    if isinstance(node, ast.Name):
        node.id = names.get(node.id, node.id)
        return
    if isinstance(node, ast.Expr) and changed_as_statement(node):
        node.value = Change(**vars(node.value))
    if isinstance(node, Definition):
        inner = inside([*(p.arg for p in parameters(node)), *bound_in(body_of(node))])
        for parameter in parameters(node):
            parameter.arg, parameter.annotation = inner[parameter.arg], None
        if isinstance(node, ast.FunctionDef):
            node.name, node.returns = names.get(node.name, node.name), None
        outer = (node.args, *getattr(node, "decorator_list", ()))
        children = [*((n, names) for n in outer), *((s, inner) for s in body_of(node))]
    elif isinstance(node, Comprehension):
        inner, first = inside(bound_in(g.target for g in node.generators)), node.generators[0]
        rest = (*ast.iter_child_nodes(node), first.target, *first.ifs)
        children = [(first.iter, names), *((n, inner) for n in rest if n is not first)]
    else:
        if isinstance(node, ast.alias) and (name := next(bound_in([node]))) in names:
            node.name, node.asname = node.name if node.asname else name, names[name]
        children = [(child, names) for child in ast.iter_child_nodes(node)]
    for child, scope in children:
        _rename(child, scope, numbers)


def _tables(function: Definition) -> dict[str, ast.expr]:
    """The variables that are assigned once, with a defaultdict, and its factory."""
    body = body_of(function)
    bindings = Counter([*bound_in(body), *(p.arg for p in parameters(function))])
    found: dict[str, ast.expr] = {}
    for node in own_nodes(body):
        match node:
            case ast.Assign(
                [ast.Name(name)],
                ast.Call(
                    ast.Name("defaultdict") | ast.Attribute(_, "defaultdict"),
                    [ast.Name("int" | "float" | "list" | "set" | "dict") as factory, *_],
                ),
            ) if bindings[name] == 1:
                found[name] = factory
    return found


def shared_tables(function: Definition) -> dict[str, ast.expr]:
    """Those in which something could see what a read adds: a key, or a list to change."""
    nodes = list(ast.walk(function))
    indexed = {x.value for x in nodes if isinstance(x, ast.Subscript)}
    loads = (x for x in nodes if isinstance(x, ast.Name) and type(x.ctx) is ast.Load)
    seen = {x.id for x in loads if x not in indexed}
    return {
        name: factory
        for name, factory in _tables(function).items()
        if name in seen or getattr(factory, "id", "") not in ("int", "float")
    }


class Live(NamedTuple):
    """The variables that are needed after each way of leaving a statement."""

    next: Names
    break_: Names = frozenset()
    continue_: Names = frozenset()


class Function:
    """A function whose variables have been renamed."""

    def __init__(self, node: Definition, enclosing: Function | None = None) -> None:
        self.node, self.body, self.enclosing = node, body_of(node), enclosing
        self.name = shown(node.name) if isinstance(node, ast.FunctionDef) else "lambda"
        self.locals = frozenset([*(p.arg for p in parameters(node)), *bound_in(self.body)])
        self.variables: Names = self.locals | (enclosing.variables if enclosing else frozenset())
        self.live: dict[ast.stmt, Live] = {}
        self.live_at_head: dict[ast.stmt, Names] = {}
        self._mentioned: dict[ast.AST, Names] = {}
        self._changed: dict[ast.AST, Names] = {}
        self._inner: dict[Definition, Function] = {}
        self.unassigned = self._live_before(self.body, Live(frozenset()))
        """The names that it may read before it assigns them."""

    def inner(self, node: Definition) -> Function:
        if node not in self._inner:
            self._inner[node] = Function(node, self)
        return self._inner[node]

    @cached_property
    def captured(self) -> Names:
        """What inner functions read. They see the latest value, so it is needed everywhere."""
        inner = [node for node in own_nodes(self.body) if isinstance(node, Definition)]
        enclosing = self.enclosing.captured if self.enclosing else frozenset()
        return enclosing.union(*map(self.mentioned, inner))

    @cached_property
    def optional(self) -> Names:
        """The variables that are called, or given to a call: those that might name a function."""
        calls = [node for node in ast.walk(self.node) if isinstance(node, ast.Call)]
        callees = [node.func for node in calls if not isinstance(node.func, ast.Attribute)]
        given = [x for node in calls for x in (*node.args, *(k.value for k in node.keywords))]
        assigned = [node.value for node in ast.walk(self.node) if isinstance(node, ast.Assign)]
        choices = [x for x in assigned if isinstance(x, ast.Name | ast.BoolOp | ast.IfExp)]
        names = [x for x in given if isinstance(x, ast.Name)]
        return frozenset().union(*map(self.mentioned, (*callees, *choices, *names)))

    @cached_property
    def private_tables(self) -> Names:
        """The defaultdicts of numbers that are only indexed, so nothing sees a read add a key."""
        if self.enclosing:
            return self.enclosing.private_tables
        return frozenset(_tables(self.node).keys() - shared_tables(self.node).keys())

    def mentioned(self, root: ast.AST) -> Names:
        """The names that are read under `root`."""
        if root not in self._mentioned:
            nodes = list(ast.walk(root))
            updated = {node.target for node in nodes if isinstance(node, ast.AugAssign)}
            self._mentioned[root] = frozenset(
                node.id
                for node in nodes
                if isinstance(node, ast.Name) and (type(node.ctx) is ast.Load or node in updated)
            )
        return self._mentioned[root]

    def changed(self, statement: ast.stmt) -> Names:
        """The variables that `statement` assigns, or whose contents it changes."""
        if statement not in self._changed:
            names = changed_roots([statement])
            self._changed[statement] = self.locals & {*bound_in([statement]), *names}
        return self._changed[statement]

    @recursive
    def _live_before(self, statements: Sequence[ast.stmt], after: Live) -> Names:
        needed = after.next
        for statement in reversed(statements):
            self.live[statement] = live = after._replace(next=needed | self.captured)
            needed = self._needed_by(statement, live)
        return needed

    def _needed_by(self, statement: ast.stmt, live: Live) -> Names:
        match statement:
            case ast.If(test, body, orelse):
                arms = self._live_before(body, live) | self._live_before(orelse, live)
                return arms | self.mentioned(test)
            case ast.While() | ast.For():
                return self._needed_by_loop(statement, live)
            case ast.Break():
                return live.break_
            case ast.Continue():
                return live.continue_
            case ast.Return() | ast.Raise():
                return self.mentioned(statement)
            case ast.AnnAssign(value=None):
                return live.next
        return live.next.difference(bound_in([statement])) | self.mentioned(statement)

    def _needed_by_loop(self, loop: ast.While | ast.For, live: Live) -> Names:
        each_time = loop.test if isinstance(loop, ast.While) else loop.target
        head = self._live_before(loop.orelse, live) | self.mentioned(each_time) | self.captured
        # Starting from the last answer keeps nested loops from taking exponential time.
        head |= self.live_at_head.get(loop, head)
        while True:
            self.live_at_head[loop] = head
            needed = self._live_before(loop.body, Live(head, live.next, head))
            head |= needed.difference(bound_in([each_time]))
            if head == self.live_at_head[loop]:
                break
        return head | self.mentioned(loop.iter) if isinstance(loop, ast.For) else head


def set_apart(root: ast.AST) -> None:
    """Rename the variables of comprehensions and lambdas, so that none hides another variable."""
    numbers, pending = (f"own{number}" for number in count(1)), [root]
    while pending:
        for node in ast.iter_child_nodes(pending.pop()):
            if isinstance(node, Comprehension | ast.Lambda):
                _rename(node, {}, numbers)
            else:
                pending.append(node)


def analysed(node: Definition, mark: str = "") -> Function:
    """`mark` keeps the new names apart from those of a later renaming."""
    numbers = (f"{mark}{number}" for number in count(1))
    for statement in body_of(node):
        _rename(statement, {}, numbers)
    return Function(node)
