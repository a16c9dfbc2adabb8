"""Which numbers of a program may be NumPy's own scalars, which its values do not tell.

`np.True_ + np.True_` is True, where Python's booleans give 2. So each operation that tells the two
apart is warned wherever one of NumPy's could reach it, and it then refuses what is in doubt.
"""

from __future__ import annotations

import copy
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any, NamedTuple, TypeAlias

from arrows.depth import recursive
from arrows.primitive import Primitive
from arrows.primitives import (
    changes,
    control,
    numbers,
    operators,
    reductions,
    sequences,
    structures,
)
from arrows.primitives.each import Each
from arrows.primitives.packed import Packed
from arrows.primitives.plumbing import Projection
from arrows.primitives.structures import Builtin, Foreign, has_tag, is_array
from semantics.array_draws import is_single
from semantics.python import instances, series
from semantics.python.blocks import Blurred
from semantics.python.operations import INDEXINGS, Operate
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Term
from sets.values import Tagged, Value

May: TypeAlias = int
"""What of NumPy's a value may be or hold, as a set of these bits."""
_SCALAR, _ARRAY = 1, 2
_TOP = _SCALAR | _ARRAY
_SHIFT = 2
"""From the bits for a value to those for what it holds, at any depth."""
_INSIDE = _TOP << _SHIFT
NOTHING, ANYTHING = 0, _TOP | _INSIDE
_MOST_SIDES = 200
"""A nest of more pairs is taken as a whole. Few functions have so many variables."""
_MOST_GROWTHS = 4
"""Then a definition's doubt keeps its shape, since a recursion could nest pairs for ever."""


class _Sides(NamedTuple):
    left: Doubt
    right: Doubt
    whole: May
    size: int


Doubt: TypeAlias = May | _Sides


def _flat(doubt: Doubt) -> May:
    return doubt if isinstance(doubt, int) else doubt.whole


def _any(*doubts: Doubt) -> May:
    return reduce(or_, map(_flat, doubts), NOTHING)


def _holding(*items: Doubt) -> May:
    found = _any(*items)
    return (found << _SHIFT | found) & _INSIDE


def _item(container: Doubt, *_: Doubt) -> May:
    found = _flat(container)
    return found >> _SHIFT | found & _INSIDE | (_TOP if found & _ARRAY else NOTHING)


def _pair(left: Doubt, right: Doubt) -> Doubt:
    whole, size = _holding(left, right), 1 + getattr(left, "size", 0) + getattr(right, "size", 0)
    return _Sides(left, right, whole, size) if whole and size <= _MOST_SIDES else whole


def _side(doubt: Doubt, side: int) -> Doubt:
    return _item(doubt) if isinstance(doubt, int) else doubt.right if side else doubt.left


@recursive
def _joined(a: Doubt, b: Doubt, grows: bool = True) -> Doubt:
    """Without `grows`, it has no more pairs than `a`."""
    if a is b or b == NOTHING:
        return a
    has_sides = isinstance(a, _Sides) or (grows and isinstance(b, _Sides))
    if not has_sides or _any(a, b) & _TOP:
        return _any(a, b)
    return _pair(*(_joined(_side(a, side), _side(b, side), grows) for side in (0, 1)))


@recursive
def _of_constant(x: Value) -> Doubt:
    if isinstance(x, Packed) or is_array(x) or has_tag(x, Foreign):
        return ANYTHING if has_tag(x, Foreign) else _ARRAY
    if isinstance(x, tuple) and len(x) == 2:
        return _pair(_of_constant(x[0]), _of_constant(x[1]))
    parts = x if isinstance(x, tuple) else x.fields if isinstance(x, Tagged) else ()
    return _holding(*[_of_constant(part) for part in parts if isinstance(part, tuple | Tagged)])


_PYTHONS = (
    *(numbers.bool_, numbers.float_, numbers.int_, operators.on_numbers, operators.decision),
    *(control.truth, control.is_constant, sequences.contains, sequences.has_item),
    *(sequences.length, sequences.range_, reductions.quantifier, instances.is_a),
)
"""They give Python's own numbers, whatever they are given."""
_RULES: dict[Callable[..., Value], Callable[..., Doubt]] = {
    **dict.fromkeys(_PYTHONS, lambda *_: NOTHING),
    **dict.fromkeys((changes.index, changes.old_item, reductions.chosen_item), _item),
    **dict.fromkeys((operators.arithmetic, operators.relation, operators.power), _any),
    **dict.fromkeys((operators.bitwise, operators.in_place, control.if_assigned), _any),
    **dict.fromkeys((changes.changed, changes.set_item), lambda x, *ys: _flat(x) | _holding(*ys)),
    sequences.next_item: lambda x, _: _pair(_item(x), NOTHING),
    sequences.unpack: lambda x: _holding(_item(x)) | _item(x),
    reductions.collected: lambda links: _flat(links) & _INSIDE,
    series.field: _item,
    is_single: _any,
    structures.build: _holding,
}
_LIBRARIES = ("numpy", "scipy", "pandas")
_FORMULAS_OF_DRAWS = "drbayes.distributions.forms"
"""A single draw is one of Python's numbers, whatever its parameters are."""
_WARNED: dict[Callable[..., Value], Callable[..., Value]] = {
    control.is_constant: control.is_pythons_constant,
    instances.is_a: instances.is_surely_a,
}


def _of_primitive(primitive: Primitive[Any, Any], operands: list[Doubt]) -> Doubt:
    if isinstance(primitive, Each):
        return _holding(_ARRAY)
    if not isinstance(primitive, Builtin):
        return NOTHING
    if isinstance(primitive, Operate):
        real = primitive.operation.real
        if primitive.operation.name in ("item", "tolist"):
            return NOTHING
        if str(getattr(real, "__module__", None) or type(real).__module__).startswith(_LIBRARIES):
            return ANYTHING
    if primitive.function in _RULES:
        return _RULES[primitive.function](*operands)
    is_draw = primitive.function.__module__ == _FORMULAS_OF_DRAWS
    return ANYTHING if _any(*operands) and not is_draw else NOTHING


def _warned(primitive: Primitive[Any, Any], operands: list[Doubt]) -> Primitive[Any, Any]:
    if isinstance(primitive, Operate) and primitive.operation.name in INDEXINGS:
        operands = operands[1:2]
    if not isinstance(primitive, Builtin) or not _any(*operands) & _SCALAR:
        return primitive
    primitive = copy.copy(primitive)
    primitive.function = _WARNED.get(primitive.function, primitive.function)
    if isinstance(primitive, Operate):
        primitive.may_meet_numpy = True
    return primitive


class _Analysis:
    """Abstract interpretation, with one doubt for all the calls of a definition."""

    def __init__(self, inputs: Doubt) -> None:
        self.inputs = inputs
        self.found: dict[tuple[str, str], Doubt] = defaultdict(May)
        """For the "argument" and the "result" of each definition."""
        self.changes: Counter[tuple[str, str]] = Counter()

    def widen(self, key: tuple[str, str], doubt: Doubt) -> None:
        joined = _joined(self.found[key], doubt, self.changes[key] < _MOST_GROWTHS)
        if joined != self.found[key]:
            self.found[key] = joined
            self.changes[key] += 1

    @recursive
    def visit(self, term: Term, variables: list[Doubt]) -> tuple[Term, Doubt]:
        match term:
            case Env(index):
                return term, variables[-1 - index] if index < len(variables) else self.inputs
            case Blurred(value):
                is_container = isinstance(value, tuple | Tagged)
                return Const(value), ANYTHING if is_container else _SCALAR
            case Const(value):
                return term, _of_constant(value)
            case Let(bound, body):
                bound, doubt = self.visit(bound, variables)
                variables.append(doubt)
                body, doubt = self.visit(body, variables)
                variables.pop()
                return Let(bound, body), doubt
            case Pair(left, right):
                (left, a), (right, b) = self.visit(left, variables), self.visit(right, variables)
                return Pair(left, right), _pair(a, b)
            case Prim(Projection() as projection, argument, site):
                argument, doubt = self.visit(argument, variables)
                return Prim(projection, argument, site), _side(doubt, projection.side)
            case Prim(primitive, argument, site):
                argument, doubt = self.visit(argument, variables)
                operands = _operands(doubt, getattr(primitive, "arity", 1))
                warned = Prim(_warned(primitive, operands), argument, site)
                return warned, _of_primitive(primitive, operands)
            case Call(name, argument, site):
                argument, doubt = self.visit(argument, variables)
                self.widen((name, "argument"), doubt)
                return Call(name, argument, site), self.found[name, "result"]
            case If(test, then, otherwise):
                (test, given), (then, a), (otherwise, b) = (
                    self.visit(part, variables) for part in (test, then, otherwise)
                )
                doubt = _joined(a, b)
                if getattr(getattr(test, "primitive", None), "function", None) is is_single:
                    # Any parameter might be a list, but to doubt them all would refuse too much.
                    doubt = _ARRAY if _any(given, _item(given)) & _ARRAY else NOTHING
                return If(test, then, otherwise), doubt
        return term, NOTHING


def _operands(packed: Doubt, count: int) -> list[Doubt]:
    found = []
    for _ in range(count - 1):
        found.append(_side(packed, 0))
        packed = _side(packed, 1)
    return [*found, packed] if count else []


def with_numpy_in_mind(program: Program, inputs: Doubt = NOTHING) -> Program:
    """The same program, with its operations warned."""
    analysis = _Analysis(inputs)
    while True:
        before = analysis.changes.total()
        main, _ = analysis.visit(program.main, [])
        definitions = {}
        for name, body in program.definitions.items():
            definitions[name], doubt = analysis.visit(body, [analysis.found[name, "argument"]])
            analysis.widen((name, "result"), doubt)
        if analysis.changes.total() == before:
            return Program(main, definitions)
