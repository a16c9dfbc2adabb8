"""Taking the values of random integers, booleans and symbols in turn, to make them constant."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import product

from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, MUL
from arrows.primitives.opening import has_deferred
from arrows.primitives.packed import Packed, Whole
from arrows.primitives.sequences import known_integer, known_symbol, pick
from arrows.primitives.vectorized import ArrayAlgebra
from arrows.run_by_run import policy
from sets.values import OneOf, Scalar, Tagged, Unknown, Value, unknowns_in

MOST_ENUMERATED = 12
"""Each of so many unknowns at least doubles the number of paths."""
MOST_CASES = 4
"""Where the library can be called run by run, that is quicker than more paths than these."""
_LARGEST_TABLE = 128
"""Each entry is a call of a library and a select."""


def is_worth_forking(algebra: Algebra, x: Value) -> bool:
    can_defer = isinstance(algebra, ArrayAlgebra) and algebra.wholes is not None
    if not can_defer or policy() != "call":
        return True
    return not has_deferred(x) and (case_count(algebra, x) or math.inf) <= MOST_CASES


def enumerated(algebra: Algebra, x: Value) -> Value:
    """`x` as a constant, by a fork at each unknown. If that cannot be, it is left as it is."""
    return _decided(algebra, x, {}) if case_count(algebra, x) else x


def case_count(algebra: Algebra, x: Value) -> float | None:
    """A bound on the number of paths that `enumerated` takes. None if it takes none."""
    seen: dict[int, float] = {}
    pending = [x]
    while pending:
        part = pending.pop()
        if isinstance(part, Whole) or (isinstance(part, Unknown) and part.kind == "real"):
            return None
        if isinstance(part, Unknown):
            seen[id(part)] = _span(algebra, part)
        elif isinstance(part, OneOf):
            seen[id(part.code)] = len(part.options)
        elif isinstance(part, tuple | Tagged) and not isinstance(part, Packed):
            pending += part if isinstance(part, tuple) else part.fields
    return math.prod(seen.values()) if 0 < len(seen) <= MOST_ENUMERATED else None


def _span(algebra: Algebra, x: Unknown) -> float:
    if not isinstance(algebra, ArrayAlgebra) or algebra.wholes is None:
        return math.inf
    least, greatest = algebra.wholes.bounds(x)
    return greatest - least + 1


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


def tabulated(
    algebra: Algebra, x: Sequence[Value], function: Callable[[Sequence[Value]], Value]
) -> Value | None:
    """`function(x)` with no fork, as a choice among its results on each case of some strings.

    None unless those are few, and the results are all numbers or all strings.
    """
    symbols = {id(y.code): y for y in x if isinstance(y, OneOf)}
    if not symbols or math.prod(len(y.options) for y in symbols.values()) > _LARGEST_TABLE:
        return None
    if not all(isinstance(y, OneOf) or next(unknowns_in(y), None) is None for y in x):
        return None
    results = []
    for codes in product(*(range(len(y.options)) for y in symbols.values())):
        code_of = dict(zip(symbols, codes, strict=True))
        picked = (y.options[code_of[id(y.code)]] if isinstance(y, OneOf) else y for y in x)
        results.append(function(tuple(picked)))
    if not any(all(isinstance(y, kind) for y in results) for kind in (bool, int, float, str)):
        return None
    position: Scalar = 0
    for symbol in symbols.values():
        position = algebra.apply(
            ADD, algebra.apply(MUL, position, len(symbol.options)), symbol.code
        )
    return pick(algebra, position, results.__getitem__, 0, len(results))
