"""Nodes of syntax that only the front end writes, and tools for rewriting."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from arrows.depth import recursive

Node = TypeVar("Node", bound=ast.AST)


class Bare(ast.Call):
    """`Class(...)`, short of the user's own `__init__` or `__post_init__`, which follows it."""


class Final(ast.Call):
    """A call that is to stay one, though a method of its name is written out in other places."""


class IsOf(ast.Call):
    """Whether the class of its one argument is one of `classes`."""

    classes: tuple[type, ...]


class Given(ast.Name):
    """An object from outside: the default of a parameter, or a method of a base class."""

    held: tuple[object]


class Positions(ast.Call):
    """`range(len(xs))` for the shortest of some sequences, whose items are at those positions."""


class Pick(ast.Call):
    """`min`, `max` or `choice` of the positions in a sequence, where its items were written."""


class Present(ast.Subscript):
    """A read of a defaultdict, whose key an earlier line has added."""


class ByFunction(ast.Attribute):
    """`heap.heappush`, for `heappush(heap, ...)`."""

    function: Callable[..., Any]


def given(x: object, at: ast.AST) -> Given:
    node = placed(Given("<default>", ast.Load()), at)
    node.held = (x,)
    return node


def by_function(place: ast.expr, name: str, function: Callable[..., Any]) -> ByFunction:
    node = ByFunction(place, name, ast.Load())
    node.function = function
    return node


def load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def assignment(name: str, value: ast.expr, at: ast.AST) -> ast.stmt:
    return placed(ast.Assign([ast.Name(name, ast.Store())], value), at)


def placed(root: Node, at: ast.AST) -> Node:
    """Give the new nodes of `root` the place of `at`."""
    pending: list[ast.AST] = [root]
    while pending:
        node = pending.pop()
        if not hasattr(node, "lineno"):
            pending += ast.iter_child_nodes(ast.copy_location(node, at))
    return root


@recursive
def copied(part: Any, places: Mapping[str, ast.expr] | None = None) -> Any:
    """A deep copy, in which each variable that `places` has is replaced by a copy of its place."""
    if isinstance(part, list):
        return [copied(item, places) for item in part]
    if not isinstance(part, ast.AST):
        return part
    if places and isinstance(part, ast.Name) and part.id in places:
        found = copied(places[part.id])
        found.ctx = part.ctx
        for node in ast.walk(found):
            ast.copy_location(node, part)
        return found
    found = type(part).__new__(type(part))
    vars(found).update({name: copied(field, places) for name, field in vars(part).items()})
    for field in ("arg", "name") if isinstance(part, ast.arg | ast.FunctionDef) else ():
        if places and isinstance(place := places.get(getattr(part, field, "")), ast.Name):
            setattr(found, field, place.id)
    return found
