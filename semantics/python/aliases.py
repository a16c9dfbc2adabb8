"""Where a change in place could show through another name.

Programs compute with values, so `xs.append(x)` gives `xs` a new list. That is Python's meaning only
if nothing else that is still in use holds the old one. This analysis finds what might, and
`updates.unshared` looks when the program runs, since most suspects turn out to be numbers.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import chain
from typing import TypeAlias

from arrows.depth import recursive
from arrows.primitives.aliasing import TWICE_OVER, Risk, Suspect
from semantics.python.scopes import (
    TAKING_METHODS,
    Function,
    bound_in,
    changed_place,
    own_nodes,
    parameters,
    root_of,
    shown,
)
from semantics.python.sharing import (
    ANYTHING,
    LEVELS,
    NOTHING,
    OUTSIDE,
    TWICE,
    UNOWNED,
    Held,
    Level,
    Lookup,
    Summary,
    any_part,
    deeper,
    either,
    held_by,
    items_of,
    maker,
    new,
    operated,
    popped,
    read_only_sorts,
    together,
    under,
    unkeyed,
    views,
    written_key,
)

OPERAND = "<operand>"
"""Stands for the value that the statement is storing."""

_STORING = (
    *("add", "append", "appendleft", "insert", "setdefault", "insort_left", "insort_right"),
    *("heappush", "heappushpop", "heapreplace"),
)

State: TypeAlias = dict[str, Held]


def _joined(states: Sequence[State | None]) -> State | None:
    """None is a point that no run reaches."""
    reached = [state for state in states if state is not None]
    if not reached:
        return None
    return {name: reduce(either, [s[name] for s in reached]) for name in reached[0]}


class Aliases:
    def __init__(
        self, function: Function, summary: Summary, is_simple: Callable[[ast.Call], bool]
    ) -> None:
        """A call that `is_simple` cannot run an inner function."""
        self.function, self.summary, self._is_simple = function, summary, is_simple
        self.risks: dict[ast.expr, list[Risk]] = {}
        """For each place that changes, one for its variable and one for each subscript."""
        self.result = NOTHING
        self._loops: list[tuple[ast.For | ast.While, Level]] = []
        """Those that enclose this point, with what each is reading."""
        self._jumps: dict[type[ast.stmt], list[State | None]] = {}
        self._heads: dict[ast.stmt, State | None] = {}
        given = dict.fromkeys([p.arg for p in parameters(function.node)], ANYTHING)
        self._block(function.body, dict.fromkeys([*function.locals, OPERAND], NOTHING) | given)

    def _held(self, node: ast.expr | None, state: State) -> Held:
        def summary(call: Lookup, arguments: list[Held]) -> Held:
            if not isinstance(call, ast.Call):
                return self.summary(call, arguments)
            # Any call may run an inner function, which can give back what it sees.
            seen = [state[name] for name in self.function.captured & state.keys()]
            result = self.summary(call, arguments)
            unknown = any(token.origin == OUTSIDE.origin for level in result for token in level)
            return (
                either(result, any_part(seen))
                if seen and unknown and not self._is_simple(call)
                else result
            )

        return held_by(node, state, summary)

    @recursive
    def _block(self, body: Sequence[ast.stmt], state: State | None) -> State | None:
        state, loops = state and dict(state), self._loops
        if body and isinstance(body[-1], ast.Break | ast.Return) and not _has_jump(body[:-1]):
            # As in `xs.remove(x); break`, the loop will not read its container again.
            kept = len(loops) - 1 if isinstance(body[-1], ast.Break) else 0
            self._loops = [*loops[:kept], *((loop, Level()) for loop, _ in loops[kept:])]
        for node in body:
            if state is not None:
                state = self._statement(node, state)
        self._loops = loops
        return state

    def _statement(self, node: ast.stmt, state: State) -> State | None:
        if isinstance(node, ast.If):
            return _joined([self._block(node.body, state), self._block(node.orelse, state)])
        if self._jumps:
            self._age(node.iter if isinstance(node, ast.For) else node, state)
        if isinstance(node, ast.While | ast.For):
            return self._loop(node, state)
        self._live = self.function.live[node].next
        match node:
            case ast.Assign(targets, value):
                self._assign_all(targets, value, state)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign_all([target], value, state)
            case ast.AugAssign(target, op, value):
                operand = self._held(value, state)
                result = operated(node, op, self._held(target, state), operand)
                self._change(target, state, node, (frozenset(), *operand[1:]))
                if isinstance(target, ast.Name):
                    # It is the same container, which has passed its check, or else a new value.
                    same = frozenset(t for t in state[target.id][0] if maker(t) not in UNOWNED)
                    state[target.id] = (same or result[0], *result[1:])
                else:
                    self._store(target, under(written_key(target), result), state)
            case ast.Expr(value):
                self._evaluated(value, state)
            case ast.Return(result):
                self._live = self.function.mentioned(node)
                self.result = either(self.result, self._evaluated(result, state))
                return None
            case ast.Break() | ast.Continue():
                self._jumps[type(node)].append(state)
                return None
            case ast.FunctionDef() | ast.Import() | ast.ImportFrom():
                state |= dict.fromkeys(bound_in([node]), ANYTHING)
        if isinstance(definition := getattr(node, "value", node), ast.FunctionDef | ast.Lambda):
            self._keep_defaults(definition, state)
        return state

    def _keep_defaults(self, node: ast.FunctionDef | ast.Lambda, state: State) -> None:
        """A default holds its value for as long as the function lives."""
        kept = any_part(self._held(x, state) for x in (*node.args.defaults, *node.args.kw_defaults))
        for name, held in state.items():
            state[name] = tuple(x | {OUTSIDE} if views(x) & views(kept[0]) else x for x in held)

    def _age(self, node: ast.AST, state: State) -> None:
        own = set() if isinstance(node, ast.While) else set(ast.walk(node))

        def aged(level: Level) -> Level:
            return frozenset(t._replace(earlier=True) if maker(t) in own else t for t in level)

        for name, held in state.items():
            if any(maker(token) in own for level in held for token in level):
                state[name] = tuple(map(aged, held))

    def _loop(self, node: ast.While | ast.For, state: State) -> State | None:
        outer, loops, being_read = self._jumps, self._loops, Level()
        if isinstance(node, ast.For):
            sequence = self._held(node.iter, state)
            sources = (self._held(source, state) for source in _read_lazily(node.iter))
            being_read = being_read.union(*chain.from_iterable(sources))
        self._loops = [*loops, (node, being_read)]
        # Starting from the last answer keeps nested loops from taking exponential time.
        head, before = _joined([state, self._heads.get(node)]), None
        while head is not None and head != before:
            self._jumps, turn = {ast.Break: [], ast.Continue: []}, dict(head)
            if isinstance(node, ast.For):
                self._live = self.function.live_at_head[node] | self.function.mentioned(node)
                self._assign(node.target, items_of(sequence), turn)
            again = self._block(node.body, turn)
            before, head = head, _joined([head, again, *self._jumps[ast.Continue]])
        self._heads[node], breaks, self._jumps = head, self._jumps[ast.Break], outer
        self._loops = loops
        return _joined([self._block(node.orelse, head), *breaks])

    def _evaluated(self, node: ast.expr | None, state: State) -> Held:
        if not isinstance(node, ast.Call) or (place := changed_place(node)) is None:
            return self._held(node, state)
        method = getattr(node.func, "attr", "")
        stored = self._held(node.args[-1], state) if node.args else NOTHING
        taken = popped(self._held(place, state))
        added = deeper(stored) if method in _STORING else NOTHING
        if method == "update":
            given = [*node.args, *(keyword.value for keyword in node.keywords)]
            inside = [
                items_of(self._held(x, state)) if x in node.args else self._held(x, state)
                for x in given
            ]
            added = stored = deeper(any_part(inside))
        if method in ("extend", "extendleft"):
            added = deeper(items_of(stored))
            stored = (frozenset(), *stored[1:])
        self._change(place, state, node, stored)
        self._store(place, added, state)
        # It may be no change at all, as `np.sort(xs)` is not.
        return either(taken, stored) if method in TAKING_METHODS else self._held(node, state)

    def _assign_all(self, targets: list[ast.expr], value: ast.expr, state: State) -> None:
        if (pairs := parallel_names(targets, value)) is not None:
            state |= {name.id: self._held(item, state) for name, item in pairs}
            return
        held = self._evaluated(value, state)
        alone = len(targets) == 1 and not isinstance(targets[0], ast.Tuple | ast.List)
        if not alone:
            self._live = self._live.union(*map(self.function.mentioned, targets))
            state[OPERAND] = held
        temporary = set(ast.walk(value)) if len(targets) == 1 else set()
        for target in targets:
            self._assign(target, held, state, temporary)
        state[OPERAND] = NOTHING

    def _assign(
        self, target: ast.expr, held: Held, state: State, temporary: set[ast.AST] | None = None
    ) -> None:
        match target:
            case ast.Name(name):
                state[name] = held
            case ast.Starred(inner):
                self._assign(inner, new(target, held), state)
            case ast.Tuple(parts) | ast.List(parts):
                for part in parts:
                    # The items of a value that nothing else holds are apart, unless marked TWICE.
                    item = tuple(
                        frozenset(
                            t._replace(origin=(t.origin, part))
                            if maker(t) in (temporary or ()) and not t.earlier
                            else t
                            for t in level
                        )
                        for level in items_of(held)
                    )
                    self._assign(part, item, state)
            case ast.Subscript(place) | ast.Attribute(place):
                self._change(place, state, target, held)
                self._store(place, deeper(under(written_key(target), held)), state)

    def _store(self, place: ast.expr, changed: Held, state: State) -> None:
        """Add `changed` to what is at `place`, which has passed its check."""
        root, steps = root_of(place)
        if not isinstance(root, ast.Name) or root.id not in state:
            return
        top, *inside = state[root.id]
        for _ in steps:
            changed = deeper(changed)
        inside = list(together(tuple(inside), changed[1:]))
        if len(top) == 1 and not any(token.earlier for token in top):
            itself = top | views(top)  # which it does not hold
            inside = [frozenset(t for t in x if t._replace(key=None) not in itself) for x in inside]
        state[root.id] = (top, *inside)

    def _change(self, place: ast.expr, state: State, node: ast.AST, operand: Held) -> None:
        # An array copies what is stored in it, so a view of it does no harm there.
        stored = tuple(frozenset(token for token in level if not token.view) for level in operand)
        state = state | {OPERAND: either(state[OPERAND], stored)}
        root, steps = root_of(place)
        if isinstance(root, ast.Name) and root.id in state:
            path = [*steps, node] if isinstance(node, ast.Subscript) else steps
            keys = [step.slice for step in path[:1] if isinstance(step, ast.Subscript)]
            self.risks[place] = [
                self._risk(root.id, depth, keys, written_key(step), state)
                for depth, step in enumerate([None, *steps])
            ]

    def _risk(
        self, name: str, depth: int, keys: list[ast.expr], key: str | None, state: State
    ) -> Risk:
        """For the container that is `depth` steps down, the last of them by `key`."""
        level = min(depth, LEVELS - 1)
        tokens = unkeyed(state[name][level], key)
        memory, itself = views(tokens), frozenset(t for t in tokens if not t.view)
        reasons: dict[str, str] = {}

        def certain(others: Level, reason: str, kinds: Sequence[str] = ("list", "dict")) -> None:
            if itself & unkeyed(others):
                reasons.update(dict.fromkeys(kinds, reason))
            if memory & views(others):
                reasons["array"] = reason

        reasons |= dict.fromkeys(read_only_sorts(tokens), "NumPy has made it read-only")
        if depth == 0:
            certain(frozenset({TWICE}), TWICE_OVER)
        for loop, being_read in self._loops:
            if isinstance(loop, ast.While):
                continue
            role = _role_of_key(self.function, loop, name, keys[0]) if keys else None
            if role != "position" or _reassigns(self.function, loop, keys[0]):
                kinds = ["list", "keys"] if role == "key" else ["list", "dict"]
                certain(being_read, "a loop is still reading it", kinds)
        certain(frozenset({OUTSIDE}), "it may also belong to the caller, or to the globals")
        suspects = [
            Suspect(other, shown(other), place, place == LEVELS - 1, not itself & unkeyed(held))
            for other in sorted((self._live | {OPERAND}) & state.keys())
            for place, held in enumerate(state[other])
            if (other, place) != (name, level) and memory & views(held)
        ]
        twice = ("list", "dict") * (TWICE in itself) + ("array",) * bool(memory & views({TWICE}))
        return Risk(reasons, tuple(suspects), twice if depth else ())


def _has_jump(body: Sequence[ast.stmt]) -> bool:
    return any(isinstance(node, ast.Continue | ast.Break) for node in own_nodes(body))


def _read_lazily(node: ast.expr) -> list[ast.expr]:
    """The containers that a loop over `node` goes back to on each turn."""
    match node:
        case ast.Call(ast.Name("zip" | "enumerate" | "reversed"), sources):
            return [inner for source in sources for inner in _read_lazily(source)]
    return [node]


def _role_of_key(function: Function, loop: ast.For, name: str, key: ast.expr) -> str | None:
    """Changing the item that a loop has just read is safe: `xs[i]` under `enumerate(xs)`. So is
    changing any value of a dict, if the loop reads only its keys.
    """
    match loop.target, loop.iter, key:
        case (
            ast.Tuple([ast.Name(index), _]),
            ast.Call(ast.Name("enumerate"), [ast.Name(source)], [])
            | ast.Call(ast.Attribute(ast.Name(source), "items")),
            ast.Name(used),
        ):
            return "position" if (source, used) == (name, index) else None
        case _, ast.Name(source), _ if source != name:
            stores = [x for x in own_nodes(function.body) if isinstance(x, ast.Assign)]
            stores = [x for x in stores if source in bound_in(x.targets)]
            is_view = list(bound_in(function.body)).count(source) == len(stores) == 1
            return "key" if is_view and _is_keys(stores[0].value) else None
    return "key" if isinstance(loop.iter, ast.Name) or _is_keys(loop.iter) else None


def _is_keys(node: ast.expr) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "keys"


def _reassigns(function: Function, loop: ast.For, key: ast.expr) -> bool:
    return not function.mentioned(key).isdisjoint(bound_in(loop.body))


def parallel_names(
    targets: Sequence[ast.expr], value: ast.expr
) -> list[tuple[ast.Name, ast.expr]] | None:
    """The two sides of `a, b = x, y`, which needs no tuple."""
    match targets, value:
        case [ast.Tuple(left)], ast.Tuple(right) if len(left) == len(right):
            names = [name for name in left if isinstance(name, ast.Name)]
            if len(names) == len(right) and not any(isinstance(x, ast.Starred) for x in right):
                return list(zip(names, right, strict=True))
    return None
