"""Taking the values of random integers, booleans and symbols in turn, to make them constant."""

from __future__ import annotations

from arrows.primitive import Algebra
from arrows.primitives.packed import Packed, Whole
from arrows.primitives.sequences import known_integer, known_symbol
from sets.values import OneOf, Tagged, Unknown, Value

MOST_ENUMERATED = 12
"""Each of so many unknowns at least doubles the number of paths."""


def enumerated(algebra: Algebra, x: Value) -> Value:
    """`x` as a constant, by a fork at each unknown. If that cannot be, it is left as it is."""
    return _decided(algebra, x, {}) if _has_few_cases(x) else x


def _has_few_cases(x: Value) -> bool:
    seen: set[int] = set()
    pending = [x]
    while pending:
        part = pending.pop()
        if isinstance(part, Unknown):
            seen.add(id(part))
        if isinstance(part, Whole) or (isinstance(part, Unknown) and part.kind == "real"):
            return False
        if isinstance(part, OneOf):
            seen.add(id(part.code))
        elif isinstance(part, tuple | Tagged) and not isinstance(part, Packed):
            pending += part if isinstance(part, tuple) else part.fields
    return 0 < len(seen) <= MOST_ENUMERATED


def _decided(algebra: Algebra, x: Value, answers: dict[int, int]) -> Value:
    if isinstance(x, OneOf):
        return known_symbol(algebra, x)
    if isinstance(x, Unknown):
        if id(x) not in answers:
            is_boolean = x.kind == "bool"
            answers[id(x)] = algebra.decide(x) if is_boolean else known_integer(algebra, x, "this")
        return answers[id(x)]
    if isinstance(x, tuple):
        return tuple([_decided(algebra, part, answers) for part in x])
    if isinstance(x, Tagged) and not isinstance(x, Packed):
        return Tagged(x.tag, tuple([_decided(algebra, part, answers) for part in x.fields]))
    return x
