"""Jumps and loops as terms.

Lowering a statement leaves a tree of blocks with open ends. Where several ends go on to the same
code, each yields the variables that have changed and the code comes once, after the tree. That is
what lets the staging arrow merge the arms of an `if`.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from arrows.primitives.control import UNUSED
from arrows.primitives.sequences import has_item, next_item
from semantics.python.blocks import Block, Local, Open, branch, builtin, call, pack, pair, parts
from semantics.python.context import Binding, Closure, Context, Maybe, Scope, Static
from semantics.python.scopes import shown
from semantics.terms import Const

Way: TypeAlias = Literal["next", "break", "continue", "return"]
Needs: TypeAlias = Mapping[Way, Iterable[str]]
"""For each way out, the variables that it must carry."""

RESULT = "<result>"
_POSITION, _SEQUENCE = "<position>", "<sequence>"
_UNASSIGNED = Const((False, UNUSED))


@dataclass
class End:
    """A block that has no result yet, the variables there, and where control goes from it."""

    block: Block = field(default_factory=Block)
    scope: Scope = field(default_factory=dict)
    way: Way = "next"

    def split(self, test: Open) -> tuple[End, End]:
        then, otherwise = End(scope=dict(self.scope)), End(scope=dict(self.scope))
        self.block.result = branch(test, then.block, otherwise.block)
        return then, otherwise


def flattened(bindings: Iterable[Binding]) -> list[Open]:
    """What must be handed to a definition, so that it can have these bindings too."""
    found: list[Open] = []
    for binding in bindings:
        if isinstance(binding, Closure):
            found += flattened([*binding.defaults.values(), *(binding.captured or {}).values()])
        elif not isinstance(binding, Static | Const):
            found.append(binding.pair if isinstance(binding, Maybe) else binding)
    return found


def rebuilt(scope: Mapping[str, Binding], terms: list[Open]) -> Scope:
    """`scope` inside that definition. It uses up `terms` from the front."""

    def inside(binding: Binding) -> Binding:
        if isinstance(binding, Closure):
            defaults = rebuilt(binding.defaults, terms)
            captured = None if binding.captured is None else rebuilt(binding.captured, terms)
            return Closure(binding.function, binding.home, defaults, captured)  # type: ignore[arg-type]
        if isinstance(binding, Static | Const):
            return binding
        return Maybe(terms.pop(0)) if isinstance(binding, Maybe) else terms.pop(0)

    return {name: inside(binding) for name, binding in scope.items()}


class Luggage:
    """The variables that several ends carry to one place, packed alike."""

    def __init__(self, cx: Context, node: ast.AST, names: Iterable[str], ends: list[End]) -> None:
        self.cx, self.node, self.names = cx, node, sorted(names)
        self.doubtful = {
            name
            for name in self.names
            if any(name not in end.scope or isinstance(end.scope[name], Maybe) for end in ends)
        }

    def packed(self, scope: Scope) -> Open:
        return pack([self._term(name, scope.get(name)) for name in self.names])

    def _term(self, name: str, binding: Binding | None) -> Open:
        if binding is None:
            return _UNASSIGNED
        if isinstance(binding, Maybe):
            return binding.pair
        if isinstance(binding, Static | Closure):
            raise self.cx.error(
                f"`{shown(name)}` names a function or an object, so it cannot depend on a branch "
                "or a loop: set it once, or put the `if` around the calls",
                self.node,
            )
        return pair(Const(True), binding) if name in self.doubtful else binding

    def unpacked(self, packed: Open) -> Scope:
        terms = zip(self.names, parts(packed, len(self.names)), strict=True)
        return {name: Maybe(term) if name in self.doubtful else term for name, term in terms}


def gather(
    cx: Context, node: ast.AST, start: End, tree: Open, ends: Sequence[End], needs: Needs
) -> list[End]:
    """Evaluate `tree` at `start`, and turn its `ends` into one end for each way out.

    With several ways it yields (is it the first, (the first's variables, the same for the others)).
    Each way has places of its own, so that merging one with another selects nothing but flags.
    """
    ways = list(dict.fromkeys(end.way for end in ends))
    result, joined = start.block.bind(tree), []
    for position, way in enumerate(ways):
        alike, last = [end for end in ends if end.way == way], way == ways[-1]
        luggage = Luggage(cx, node, needs[way], alike)
        for end in alike:
            term = luggage.packed(end.scope)
            term = term if last else pack([Const(True), term, Const(UNUSED)])
            for _ in range(position):
                term = pack([Const(False), Const(UNUSED), term])
            end.block.result = term
        here, carried = start, result
        if not last:
            flag, carried, result = parts(result, 3)
            here, start = start.split(flag)
        joined.append(End(here.block, here.scope | luggage.unpacked(carried), way))
    return joined


def converge(
    cx: Context, node: ast.AST, start: End, tree: Block, ends: list[End], needs: Needs
) -> list[End]:
    """As `gather`, but if only one end goes on, the code that follows is put there."""
    if sum(end.way == "next" for end in ends) > 1:
        return gather(cx, node, start, tree, ends, needs)
    start.block.result = tree
    return ends


Step: TypeAlias = Callable[[End], tuple[End | None, list[End]]]
"""Lowers one turn of a loop. It gives the end that goes round again, and those that leave."""


def loop(
    cx: Context,
    node: ast.AST,
    start: End,
    read: Iterable[str],
    carried: Iterable[str],
    step: Step,
    needs: Needs,
) -> list[End]:
    """A tail-recursive definition, and its call."""
    luggage = Luggage(cx, node, carried, [start])
    fixed = {n: start.scope[n] for n in sorted(read) if n in start.scope and n not in luggage.names}
    outer = flattened(fixed.values())
    changing, unchanging = parts(Local(), 2)
    head = End(scope=luggage.unpacked(changing) | rebuilt(fixed, parts(unchanging, len(outer))))
    name = cx.define("loop", head.block)
    again, exits = step(head)
    if again is not None:
        again.block.result = call(name, [luggage.packed(again.scope), unchanging], None)
    entry = call(name, [luggage.packed(start.scope), pack(outer)], cx.site(node))
    return gather(cx, node, start, entry, exits, needs)


def for_each(
    cx: Context,
    node: ast.expr,
    start: End,
    sequence: Open,
    read: Iterable[str],
    carried: Iterable[str],
    body: Callable[[End, Open], tuple[End | None, list[End]]],
    needs: Needs,
) -> list[End]:
    """A loop over `sequence`, which `node` gave. The way out at its end is "next"."""
    site = cx.site(node)
    position, source = (f"{name}{id(node)}" for name in (_POSITION, _SEQUENCE))
    start.scope |= {position: Const(0), source: start.block.bind(sequence)}

    def step(head: End) -> tuple[End | None, list[End]]:
        place = [term(head.scope[source]), term(head.scope[position])]
        turn, done = head.split(builtin(has_item, (), place, site))
        item, turn.scope[position] = parts(turn.block.bind(builtin(next_item, (), place, site)), 2)
        again, exits = body(turn, item)
        return again, [done, *exits]

    return loop(cx, node, start, [*read, source], [*carried, position], step, needs)


def term(binding: Binding) -> Open:
    """The value of one of the front end's own variables."""
    assert not isinstance(binding, Static | Closure | Maybe)
    return binding
