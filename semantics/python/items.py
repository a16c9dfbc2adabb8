"""A variable that names an item and then changes it, as that item's place.

In `for plant in plot: plant.height += 1`, or after `plant = plot[i]`, the variable is an alias of
an item. With `plot[i]` in its stead, the change is one to `plot`. The variable is still assigned,
in case other code reads it.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from semantics.python.inlining import is_place, pinned
from semantics.python.scopes import (
    Definition,
    bound_in,
    changed_as_statement,
    changed_place,
    changed_roots,
    own_nodes,
    root_of,
)
from semantics.python.sharing import written_key
from semantics.python.syntax import Pick, Positions, assignment, copied, load, placed

Step: TypeAlias = ast.Subscript | ast.Attribute | None
"""None is any item."""


def over_places(loop: ast.For, numbers: Iterator[int]) -> list[ast.stmt]:
    """The loop as it is, unless it changes an item and nothing could move that meanwhile."""
    position = f"position'{next(numbers)}"
    sources: list[tuple[ast.expr, ast.expr]]
    key: str | None
    key, target, sequence, by_keys = None, loop.target, loop.iter, False
    match target, sequence:
        case ast.Tuple([ast.Name(key), target]), ast.Call(ast.Name("enumerate"), [sequence], []):
            pass
        case ast.Tuple([ast.Name(key), target]), ast.Call(ast.Attribute(sequence, "items"), [], []):
            by_keys = True
        case _, ast.Call(ast.Attribute(sequence, "values"), [], []):
            by_keys = True
        case _:
            key, target, sequence = None, loop.target, loop.iter
    match target, sequence:
        case ast.Tuple(parts), ast.Call(ast.Name("zip"), wholes, []) if not by_keys:
            sources = list(zip(parts, wholes, strict=False)) if len(parts) == len(wholes) else []
        case _:
            sources = [(target, sequence)]
    changed = changed_roots(loop.body)
    names = [part.id if isinstance(part, ast.Name) else "" for part, _ in sources]
    items = {name: whole for name, (_, whole) in zip(names, sources, strict=True)}
    if changed.isdisjoint(items) or "" in items or len({*items, key}) <= len(names):
        return [loop]
    fresh = {name for name, whole in items.items() if name not in changed and not is_place(whole)}
    if not all(_is_steady(loop.body, name, items[name], None) for name in items.keys() - fresh):
        return [loop]
    lines: list[ast.stmt] = []
    places: dict[str, ast.expr] = {}
    for name, whole in items.items():
        if name in fresh:
            lines.append(assignment(saved := f"value'{next(numbers)}", whole, whole))
            whole = items[name] = placed(load(saved), whole)
        place = ast.Subscript(pinned(whole, lines, numbers), load(position), ast.Load())
        places[name] = placed(place, loop.target)
    first = [assignment(key, load(position), loop)] if key else []
    first += [assignment(name, copied(place), loop) for name, place in places.items()]
    loop.body = [*first, *copied(loop.body, {x: places[x] for x in items.keys() - fresh})]
    loop.target = placed(ast.Name(position, ast.Store()), loop.target)
    source: ast.expr = Positions(load("len"), copied([*items.values()]), [])
    if by_keys:
        keys = ast.Call(ast.Attribute(copied(sequence), "keys", ast.Load()), [], [])
        source = ast.List([ast.Starred(keys, ast.Load())], ast.Load())
    loop.iter = placed(source, loop.iter)
    return [*lines, loop]


def by_places(
    block: list[ast.stmt], numbers: Iterator[int], is_wanted: Callable[[ast.Name], bool]
) -> list[ast.stmt]:
    """The rest of a block after `item = whole[key]`, if the variable of `whole` `is_wanted`."""
    rest: list[ast.stmt] = []
    changed: set[str] = set()
    for node in reversed(block):
        lines: list[ast.stmt] = []
        match node:
            case ast.Assign([ast.Name(name)], value) if name in changed:
                place = _picked(value, numbers) or value
                root, steps = root_of(place)
                if (
                    steps
                    and isinstance(root, ast.Name)
                    and root.id != name
                    and is_place(place)
                    and is_wanted(root)
                    and _is_steady(rest, name, steps[-1].value, steps[-1])
                ):
                    node.value = pinned(place, lines, numbers)
                    rest = copied(rest, {name: place})
                    changed.add(root.id)
        changed |= changed_roots([node])
        rest[:0] = [*lines, node]
    return rest


def _picked(node: ast.expr, numbers: Iterator[int]) -> ast.expr | None:
    """`min(team, key=f)` or `choice(team)`, as `team[...]`."""
    others: list[ast.expr]
    match node:
        case ast.Call(ast.Name("min" | "max") as pick, [whole], [ast.keyword("key", key)]):
            position = f"position'{next(numbers)}"
            item = ast.Subscript(copied(whole), load(position), ast.Load())
            taken = ast.arguments([], [ast.arg(position)], None, [], [], None, [])
            others, named = [], [ast.keyword("key", ast.Lambda(taken, ast.Call(key, [item], [])))]
        case ast.Call(
            ast.Name("choice") | ast.Attribute(ast.Name("drbayes"), "choice") as pick,
            [whole, *others],
            named,
        ) if all(keyword.arg == "weights" for keyword in named):
            pass
        case _:
            return None
    # The sequence is read more than once, so nothing in it may draw.
    if any(isinstance(x, ast.Call) for x in ast.walk(whole)):
        return None
    positions = Positions(load("len"), [copied(whole)], [])
    found = Pick(pick, [positions, *others], named)
    return placed(ast.Subscript(copied(whole), found, ast.Load()), node)


def _is_steady(body: Sequence[ast.stmt], item: str, whole: ast.expr, last: Step) -> bool:
    """Whether `item` goes on naming the object that is one step inside `whole`."""
    root, steps = root_of(whole)
    if not is_place(whole) or not isinstance(root, ast.Name):
        return False
    inner = [x for statement in body for x in ast.walk(statement)]
    stored = {x.id for x in inner if isinstance(x, ast.Name) and not isinstance(x.ctx, ast.Load)}
    if {item, root.id} & {*stored, *bound_in(body), *(getattr(x, "arg", "") for x in inner)}:
        return False
    # A function could outlive this block, and so be called once the item has moved.
    kept = [x.value for x in inner if isinstance(x, ast.Assign) and isinstance(x.value, ast.Lambda)]
    functions: list[Definition] = [*kept, *(x for x in inner if isinstance(x, ast.FunctionDef))]
    if any(getattr(x, "id", "") == item for function in functions for x in ast.walk(function)):
        return False
    for node in own_nodes(body):
        if (place := changed_place(node) or changed_as_statement(node)) is not None:
            other, path = root_of(place)
            step = node if isinstance(node, ast.Attribute | ast.Subscript) else None
            if getattr(other, "id", "") == root.id and may_move([*path, step], [*steps, last]):
                return False
    return True


def may_move(changed: Sequence[Step], place: Sequence[Step]) -> bool:
    """Whether to replace what is at one path could put another object at `place`."""
    for a, b in zip(changed, place, strict=False):
        if type(a) is type(b) and written_key(a) and written_key(b) not in (None, written_key(a)):
            return False
    return len(changed) <= len(place)
