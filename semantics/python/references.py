"""Variables that trade objects, as positions in one list of those objects.

After `attacker, defender = defender, attacker`, or `loser = a if flip() else b`, nobody knows which
object a variable names. With `objects[loser]` in its stead, a change shows through every name.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator, Set

from semantics.python.scopes import bound_in, own_nodes, parameters
from semantics.python.syntax import assignment, copied, load, placed

MARK = "'objects"
"""In the name of such a list. An error shows only the names of its variables, before that."""

Pairs = list[tuple[str, ast.expr]]
"""The variables that one statement assigns, with their values."""


def by_positions(function: ast.FunctionDef, changed: Set[str], numbers: Iterator[int]) -> None:
    """For each group of such variables, of which one is `changed` in place."""
    while changed:
        nodes = own_nodes(function.body)
        assignments = {
            x: pairs for x in nodes if isinstance(x, ast.Assign) and (pairs := _pairs(x))
        }
        group = _group(min(changed), assignments)
        changed = changed - group
        own = {x: pairs for x, pairs in assignments.items() if group & dict(pairs).keys()}
        if any(map(_is_trade, own.values())) and _is_closed(function, group, own):
            _rewrite(function, group, own, f"{'/'.join(sorted(group))}{MARK}{next(numbers)}")


def _pairs(node: ast.Assign) -> Pairs:
    match node.targets, node.value:
        case [ast.Name(name)], value:
            return [(name, value)]
        case [ast.Tuple(targets)], ast.Tuple(values) if len(targets) == len(values):
            names = [x.id for x in targets if isinstance(x, ast.Name)]
            if len(names) == len(values) and ast.Starred not in map(type, values):
                return list(zip(names, values, strict=True))
    return []


def _sources(value: ast.expr) -> list[ast.Name]:
    """The variables of which it is one. There are none if it may be a new object."""
    if isinstance(value, ast.IfExp):
        then, otherwise = _sources(value.body), _sources(value.orelse)
        return then + otherwise if then and otherwise else []
    return [value] if isinstance(value, ast.Name) else []


def _is_trade(pairs: Pairs) -> bool:
    return sum(len(_sources(value)) for _, value in pairs) > 1


def _group(name: str, assignments: dict[ast.Assign, Pairs]) -> set[str]:
    links = [
        {target for target, _ in pairs} | {x.id for _, value in pairs for x in _sources(value)}
        for pairs in assignments.values()
        if all(_sources(value) for _, value in pairs)
    ]
    group = {name}
    while more := set().union(*(x for x in links if x & group)) - group:
        group |= more
    return group


def _is_closed(function: ast.FunctionDef, group: set[str], own: dict[ast.Assign, Pairs]) -> bool:
    """Whether these statements alone bind them, and each that makes an object runs just once."""
    bindings = Counter(name for pairs in own.values() for name, _ in pairs)
    inner = [x for x in ast.walk(function) if isinstance(x, ast.FunctionDef)]
    everywhere = Counter(name for x in inner for name in bound_in(x.body))
    everywhere.update(parameter.arg for x in inner for parameter in parameters(x))
    makers = [x for x, pairs in own.items() if not all(_sources(value) for _, value in pairs)]
    return (
        bindings.keys() == group
        and all(everywhere[name] == bindings[name] for name in group)
        and all(x in function.body and not any(_sources(v) for _, v in own[x]) for x in makers)
    )


def _rewrite(
    function: ast.FunctionDef, group: set[str], own: dict[ast.Assign, Pairs], objects: str
) -> None:
    # These read and write positions, so they are kept from the substitution by another name.
    kept = [x for node in own for x in ast.walk(node.targets[0]) if isinstance(x, ast.Name)]
    kept += [x for pairs in own.values() for _, value in pairs for x in _sources(value)]
    for variable in kept:
        variable.id += f"'{objects}"
    places = {
        name: placed(ast.Subscript(load(objects), load(f"{name}'{objects}"), ast.Load()), function)
        for name in group
    }
    body = [assignment(objects, ast.List([], ast.Load()), function.body[0])]
    count = 0
    for node in function.body:
        if isinstance(node, ast.Assign) and node in own and not _sources(own[node][0][1]):
            positions: list[ast.expr] = []
            for _, value in own[node]:
                add = ast.Attribute(load(objects), "append", ast.Load())
                body.append(placed(ast.Expr(ast.Call(add, [value], [])), node))
                positions.append(placed(ast.Constant(count), node))
                count += 1
            several = placed(ast.Tuple(positions, ast.Load()), node)
            node.value = several if isinstance(node.targets[0], ast.Tuple) else positions[0]
        body.append(node)
    function.body = copied(body, places)
