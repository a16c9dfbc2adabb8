"""Calls that change what their caller holds, written out in the caller.

Programs compute with values, so a helper cannot change its argument. But with the caller's own
place in the stead of its parameter, `hero.attack(orc)` is an assignment to `orc.hp`, as any other.
A call that cannot be written out stays a call, and `aliases` then refuses the change.
"""

from __future__ import annotations

import ast
import inspect
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

from semantics.python import syntax
from semantics.python.scopes import (
    analysed,
    bound_in,
    changed_roots,
    own_nodes,
    parameters,
    root_of,
)
from semantics.python.syntax import assignment, copied, load, placed

_UNMOVABLE = (ast.Yield, ast.YieldFrom, ast.Global, ast.Import, ast.ImportFrom)


@dataclass(frozen=True)
class Helper:
    """A function with its own calls written out."""

    node: ast.FunctionDef
    changes: frozenset[str]
    """The parameters whose contents it changes."""
    free: frozenset[str]
    """The other names that it reads or changes."""
    defaults: Mapping[str, object]


def helper_from(
    node: ast.FunctionDef, around: Set[str] | None = None, is_wanted: bool = False
) -> Helper | None:
    """None if it changes nothing of its caller's, or if it cannot be written out.

    An inner function may change the variables `around` it too. `node` must be a spare copy.
    """
    names = [parameter.arg for parameter in parameters(node)]
    outer = {name for x in own_nodes(node.body) if isinstance(x, ast.Nonlocal) for name in x.names}
    assigned, changed = set(bound_in(node.body)) - outer, changed_roots(node.body)
    changes = frozenset(names) & changed - assigned
    is_wanted = is_wanted or _gives_a_function(node.body)
    if not (changes or outer or is_wanted or (changed - assigned - set(names)) & set(around or ())):
        return None
    everything = [x for statement in node.body for x in ast.walk(statement)]
    renamed = analysed(node, "inner")  # so that no inner scope hides a variable of the caller's
    is_private = (_is_mangled(getattr(x, "attr", "")) for x in everything)
    if (
        node.args.vararg
        or node.args.kwarg
        or any(is_private)
        or (
            around is not None
            and not all(type(x) is ast.Constant for x in _defaults(node).values())
        )
        or any(isinstance(x, ast.Nonlocal) for x in set(everything) - set(own_nodes(node.body)))
        or any(isinstance(x, _UNMOVABLE) for x in everything)
        or renamed.unassigned & assigned - set(names)  # an earlier call's value would be there
    ):
        return None
    free = {x.id for line in renamed.body for x in ast.walk(line) if isinstance(x, ast.Name)}
    free -= {*assigned, *names}
    defaults = {name: getattr(x, "value", x) for name, x in _defaults(node).items()}
    return Helper(node, changes, frozenset(free), defaults)


def _is_mangled(name: str) -> bool:
    return name.startswith("__") and not name.endswith("__")


def _gives_a_function(body: list[ast.stmt]) -> bool:
    """No value is a function, but a variable of the caller's can name one."""
    match body[-2:]:
        case [*_, ast.Return(ast.Lambda())]:
            return True
        case [ast.FunctionDef(name), ast.Return(ast.Name(result))]:
            return name == result
    return False


def _defaults(node: ast.FunctionDef) -> dict[str, ast.expr]:
    a = node.args
    last = zip([*a.posonlyargs, *a.args][::-1], a.defaults[::-1], strict=False)
    return {p.arg: x for p, x in (*last, *zip(a.kwonlyargs, a.kw_defaults, strict=True)) if x}


def is_place(node: ast.expr) -> bool:
    root, steps = root_of(node)
    keys = (step.slice for step in steps if isinstance(step, ast.Subscript))
    parts = (part for key in keys for part in (key.elts if isinstance(key, ast.Tuple) else [key]))
    return isinstance(root, ast.Name) and not any(isinstance(x, ast.Slice) for x in parts)


def written_out(
    helper: Helper,
    args: Sequence[ast.expr],
    call: ast.Call,
    result: str | None,
    numbers: Iterator[int],
) -> list[ast.stmt] | None:
    """The statements of a call, with `args` for its positional ones. They assign `result`."""
    given = _bound(helper, args, call)
    if given is None or not _are_steady(helper, given):
        return None
    number, lines = next(numbers), list[ast.stmt]()
    outer = {x for s in own_nodes(helper.node.body) if isinstance(s, ast.Nonlocal) for x in s.names}
    own = {*given, *bound_in(helper.node.body)} - outer
    places: dict[str, ast.expr] = {name: load(f"{name}'{number}") for name in own}
    for name, value in given.items():
        if name in helper.changes and is_place(value):
            places[name] = pinned(copied(value), lines, numbers)
            # Python reads the place, and may fail there, even if the helper never does.
            lines.append(placed(ast.Expr(copied(places[name])), value))
        else:
            lines.append(assignment(f"{name}'{number}", copied(value), call))
    body = copied(helper.node.body, places)
    return lines + _without_returns(body, result or f"unused'{number}", f"done'{number}", call)


def pinned(place: ast.expr, lines: list[ast.stmt], numbers: Iterator[int]) -> ast.expr:
    """`place`, with its keys in variables that `lines` assign."""
    for step in root_of(place)[1]:
        if isinstance(step, ast.Subscript) and not isinstance(step.slice, ast.Constant):
            lines.append(assignment(name := f"key'{next(numbers)}", step.slice, step))
            step.slice = ast.copy_location(load(name), step)
    return place


def _bound(helper: Helper, args: Sequence[ast.expr], call: ast.Call) -> dict[str, ast.expr] | None:
    """What each parameter is given, in the order in which Python computes them."""
    if any(isinstance(x, ast.Starred) for x in args) or not all(k.arg for k in call.keywords):
        return None
    a, kind = helper.node.args, inspect.Parameter
    optional = _defaults(helper.node)
    groups = zip(
        (kind.POSITIONAL_ONLY, kind.POSITIONAL_OR_KEYWORD, kind.KEYWORD_ONLY),
        (a.posonlyargs, a.args, a.kwonlyargs),
        strict=True,
    )
    signature = inspect.Signature(
        [
            kind(p.arg, role, default=0 if p.arg in optional else kind.empty)
            for role, group in groups
            for p in group
        ]
    )
    named: dict[str, Any] = {str(keyword.arg): keyword.value for keyword in call.keywords}
    try:
        given = signature.bind(*args, **named).arguments
    except TypeError:
        return None
    order = [*args, *named.values()]
    found = dict(sorted(given.items(), key=lambda item: order.index(item[1])))
    for name in [x for x in optional if x not in given]:
        found[name] = syntax.given(helper.defaults[name], call)
    return found


def _are_steady(helper: Helper, given: Mapping[str, ast.expr]) -> bool:
    """Whether each place means one object throughout. A change to `team` could move `team[0]`."""
    depths: dict[str, set[int]] = {}
    for name in helper.changes:
        root, steps = root_of(given[name])
        if isinstance(root, ast.Name):
            depths.setdefault(root.id, set()).add(len(steps))
    is_seen = any(name in helper.free and x != {0} for name, x in depths.items())
    assigns = any(
        isinstance(x, ast.Nonlocal) and depths.keys() & x.names for x in own_nodes(helper.node.body)
    )
    return not is_seen and not assigns and all(len(x) == 1 for x in depths.values())


def _without_returns(body: list[ast.stmt], result: str, done: str, at: ast.AST) -> list[ast.stmt]:
    """Each `return` assigns `result`, and leaves a loop of one turn unless it comes last anyway."""

    def returns(node: ast.stmt) -> bool:
        return any(isinstance(x, ast.Return) for x in own_nodes([node]))

    def rewritten(block: list[ast.stmt], is_last: bool) -> list[ast.stmt]:
        found: list[ast.stmt] = []
        for node in block:
            ends = is_last and node is block[-1]
            if isinstance(node, ast.Return):
                found.append(assignment(result, node.value or ast.Constant(None), node))
                flag = assignment(done, ast.Constant(True), node)
                found += [] if ends else [flag, placed(ast.Break(), node)]
                jumps.append(not ends)
            elif isinstance(node, ast.If | ast.For | ast.While) and returns(node):
                is_loop = not isinstance(node, ast.If)
                node.body = rewritten(node.body, ends and not is_loop)
                node.orelse = rewritten(node.orelse, ends and not is_loop)
                leave = placed(ast.If(load(done), [ast.Break()], []), node)
                found += [node, leave] if is_loop else [node]
            else:
                found.append(node)
        return found

    jumps: list[bool] = []
    if not _always_returns(body):
        body = [*body, placed(ast.Return(None), at)]
    body = rewritten(body, True)
    if not any(jumps):
        return body
    once = ast.While(ast.Constant(True), [*body, ast.Break()], [])
    return [assignment(done, ast.Constant(False), at), placed(once, at)]


def _always_returns(body: list[ast.stmt]) -> bool:
    if body and isinstance(last := body[-1], ast.If):
        return _always_returns(last.body) and _always_returns(last.orelse)
    return bool(body) and isinstance(body[-1], ast.Return | ast.Raise)
