"""Draws on arrays, in the let-calculus.

A shape is known only when a program runs. So a draw lowers to `if is_single(...)`, with the one
`random` of the paper in its first arm, and in the other a recursion that reads one for each item.
Most draws can be seen to take numbers, and `with_array_draws` leaves them their first arm alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from arrows.depth import recursive
from arrows.numeric import Numeric
from arrows.primitive import Algebra, Primitive
from arrows.primitives import changes, numbers, operators, reductions, sequences, structures
from arrows.primitives.arithmetic import FLOORDIV, SUB
from arrows.primitives.logic import LT
from arrows.primitives.packed import Packed
from arrows.primitives.plumbing import Projection
from arrows.primitives.structures import Builtin, stored_items
from arrows.quantile import Variadic
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random, Term
from sets.values import Tagged, Value

RANDOMS = "randoms'"
"""The definition that gives n random numbers, as a balanced tree of pairs."""
_HALF = Prim(FLOORDIV, Pair(Env(0), Const(2)))
_RANDOMS = If(
    Prim(LT, Pair(Const(1), Env(0))),
    Pair(Call(RANDOMS, _HALF), Call(RANDOMS, Prim(SUB, Pair(Env(0), _HALF)))),
    If(Prim(LT, Pair(Const(0), Env(0))), Random(), Const(())),
)

Depth: TypeAlias = "float | tuple[Depth, Depth]"
"""A bound on how deeply sequences nest in a value, or one for each side of a pair."""
_NO_VALUE = -1
_DEEPEST = 4
"""A greater depth counts as infinite, so that the analysis of a recursion ends."""


def is_single(algebra: Algebra, rank: int, *parameters: Value) -> bool:
    """Whether a draw with no `size` is one number, as its parameters have `rank` axes at most."""
    return all(_rank(x) <= rank for x in parameters)


def _rank(x: Value) -> float:
    if isinstance(x, Packed):
        return len(x.shape)
    if structures.has_tag(x, structures.Foreign):
        return math.inf
    if isinstance(x, Tagged) and x.tag is range:
        return 1
    rows = stored_items(x)
    return 0 if rows is None else 1 + _rank(rows[0]) if rows else 1


def _flat(depth: Depth) -> float:
    """A pair is also a sequence of two."""
    deepest = 0.0
    pending = [(depth, 0)]
    while pending:
        part, level = pending.pop()
        if isinstance(part, tuple) and level <= _DEEPEST:
            pending += (part[0], level + 1), (part[1], level + 1)
        else:
            deepest = max(deepest, level if isinstance(part, tuple) else part + level)
    return deepest if deepest <= _DEEPEST else math.inf


def _item(depth: Depth) -> float:
    return max(_flat(depth) - 1, 0)


def _side(depth: Depth, side: int) -> Depth:
    if isinstance(depth, tuple):
        return depth[side]
    return depth if depth == _NO_VALUE else _item(depth)


@recursive
def _join(a: Depth, b: Depth) -> Depth:
    if a is b or _NO_VALUE in (a, b):
        return b if a == _NO_VALUE else a
    if isinstance(a, tuple) and isinstance(b, tuple):
        return _join(a[0], b[0]), _join(a[1], b[1])
    return max(_flat(a), _flat(b))


@recursive
def _of_constant(x: Value, room: int = _DEEPEST) -> Depth:
    if isinstance(x, Packed):
        return len(x.shape)
    if not isinstance(x, tuple | Tagged):
        return 0
    parts = x if isinstance(x, tuple) else x.fields
    if isinstance(x, tuple) and len(x) == 2:
        return _of_constant(x[0], room), _of_constant(x[1], room)
    if not room:
        return math.inf
    if set(map(type, parts)) <= {float, int, bool}:
        return 1
    return 1 + max((_flat(_of_constant(part, room - 1)) for part in parts), default=0)


def _deepest(*arguments: Depth) -> float:
    return max(map(_flat, arguments), default=0)


def _unpacked(count: int, star: int | None, sequence: Depth) -> Depth:
    nested: Depth = _item(sequence)
    for _ in range(count - 1):
        nested = (_item(sequence), nested)
    return nested if star is None else math.inf


_RULES: dict[Callable[..., Value], Callable[..., Depth]] = {
    changes.index: lambda x, key: _item(x) if _flat(key) == 0 else math.inf,
    reductions.extreme: lambda *xs: _item(xs[0]) if len(xs) == 1 else _deepest(*xs),
    sequences.enumerate_: lambda x, *_: 2 + _item(x),
    reductions.chosen_item: lambda x, _: _item(x),
    sequences.item_at: lambda x, _: _item(x),
    sequences.length: lambda _: 0,
    sequences.next_item: lambda x, _: (_item(x), 0),
    sequences.range_: lambda *_: 1,
    sequences.zip_: lambda *xs: 1 + max(_deepest(*xs), 1),
    structures.build: lambda *xs: 1 + _deepest(*xs),
    **dict.fromkeys(
        (numbers.float_, numbers.int_, numbers.log, operators.on_numbers), lambda *_: 0
    ),
    **dict.fromkeys(
        (operators.arithmetic, operators.elementwise, operators.in_place, operators.power), _deepest
    ),
}
"""The depth of a result from those of the arguments. That of any other function is infinite."""


def _arguments(packed: Depth, count: int) -> list[Depth]:
    found = []
    for _ in range(count - 1):
        found.append(_side(packed, 0))
        packed = _side(packed, 1)
    return [*found, packed] if count else []


def _of_primitive(primitive: Primitive[Any, Any], argument: Depth) -> Depth:
    if isinstance(primitive, Projection):
        return _side(argument, primitive.side)
    if isinstance(primitive, Numeric | Variadic):
        return 0
    if not isinstance(primitive, Builtin) or primitive.keywords:
        return math.inf
    if primitive.function is sequences.unpack:
        count: Any = primitive.fixed
        return _unpacked(count[0], count[1], argument)
    rule = _RULES.get(primitive.function)
    return math.inf if rule is None else rule(*_arguments(argument, primitive.arity))


class _Analysis:
    """Abstract interpretation on depths, with one bound for all the calls of a definition."""

    def __init__(self, definitions: Mapping[str, Term]) -> None:
        self.arguments: dict[str, Depth] = {}
        self.results: dict[str, Depth] = dict.fromkeys(definitions, _NO_VALUE)
        self.has_arrays = False

    @recursive
    def visit(self, term: Term, variables: list[Depth]) -> tuple[Term, Depth]:
        """The term without the tests that it surely passes, and the depth of its value."""
        match term:
            case Env(index):
                # The parameters that a program leaves free are taken to be numbers.
                return term, variables[-1 - index] if index < len(variables) else 0
            case Const(value):
                return term, _of_constant(value)
            case Let(bound, body):
                bound, depth = self.visit(bound, variables)
                variables.append(depth)
                body, depth = self.visit(body, variables)
                variables.pop()
                return Let(bound, body), depth
            case Pair(left, right):
                (left, a), (right, b) = self.visit(left, variables), self.visit(right, variables)
                return Pair(left, right), (a, b)
            case Prim(primitive, argument, site):
                argument, depth = self.visit(argument, variables)
                return Prim(primitive, argument, site), _of_primitive(primitive, depth)
            case Call(name, argument, site):
                argument, depth = self.visit(argument, variables)
                self.has_arrays |= name == RANDOMS
                self.arguments[name] = _join(self.arguments.get(name, _NO_VALUE), depth)
                return Call(name, argument, site), self.results.get(name, math.inf)
            case If(test, then, otherwise):
                if self._is_single(test, variables):
                    return self.visit(then, variables)[0], 0
                test, _ = self.visit(test, variables)
                (then, a), (otherwise, b) = (
                    self.visit(arm, variables) for arm in (then, otherwise)
                )
                return If(test, then, otherwise), _join(a, b)
        return term, 0

    def _is_single(self, test: Term, variables: list[Depth]) -> bool:
        match test:
            case Prim(Builtin() as primitive, parameters) if primitive.function is is_single:
                rank: Any = primitive.fixed[0]
                depths = _arguments(self.visit(parameters, variables)[1], primitive.arity)
                return all(_flat(depth) <= rank for depth in depths)
        return False


def with_array_draws(program: Program) -> Program:
    """The same program, with the test left out of each draw that surely gives one number."""
    analysis = _Analysis(program.definitions)
    while True:
        before = dict(analysis.arguments), dict(analysis.results)
        analysis.has_arrays = False
        main, _ = analysis.visit(program.main, [])
        definitions = {}
        for name, body in program.definitions.items():
            argument = analysis.arguments.get(name, _NO_VALUE)
            definitions[name], result = analysis.visit(body, [argument])
            analysis.results[name] = _join(analysis.results[name], result)
        if before == (analysis.arguments, analysis.results):
            return Program(main, definitions | ({RANDOMS: _RANDOMS} if analysis.has_arrays else {}))
