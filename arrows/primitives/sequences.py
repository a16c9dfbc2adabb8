"""Iterating and unpacking.

A loop asks `has_item` and `item_at` for positions 0, 1, 2, ..., so a range with random bounds, and
the `zip` and `enumerate` around one, are never spelled out.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence

from arrows.failure import Bottom, NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, FLOOR, FLOORDIV, MAX, MUL, SUB
from arrows.primitives.control import connect, equal, holds_of, range_fields
from arrows.primitives.logic import AND, EQ, LE, LT, NOT, OR
from arrows.primitives.packed import Packed
from arrows.primitives.structures import (
    MOST_ITEMS,
    SCALARS,
    Deque,
    Extended,
    Foreign,
    Members,
    Series,
    View,
    allowed_length,
    bug,
    deferral_of,
    describe,
    has_tag,
    keys_of,
    nest,
    stored_items,
    tagged,
)
from sets.values import OneOf, Scalar, Tagged, Unknown, Value, kind_of, unknowns_in


def integer(algebra: Algebra, x: Value, role: str) -> Scalar:
    """`x`, which Python needs to be an integer in this role."""
    if isinstance(x, int):
        return int(x)
    problem = f"type error: {role} must be an integer, not {describe(x)}"
    if isinstance(x, SCALARS):
        problem += "; write int(...) or use //"
    if not isinstance(x, Unknown):
        raise bug(problem)
    if x.kind == "real":
        algebra.check(algebra.apply(EQ, algebra.apply(FLOOR, x), x), Bottom("bug", problem))
    return x


def known_integer(algebra: Algebra, x: Value, role: str) -> int:
    """An integer that decides a shape. If it is unknown, each of its values is taken in turn."""
    n = integer(algebra, x, role)
    if isinstance(n, int):
        return n
    sign = -1 if algebra.decide(algebra.apply(LT, n, 0)) else 1

    def is_at_most(size: int) -> bool:
        return algebra.decide(algebra.apply(LE, *((n, size) if sign > 0 else (-size, n))))

    # The primitive is run again after each fork, so it doubles and then bisects.
    low = high = 0
    while not is_at_most(high):
        if high >= MOST_ITEMS:
            raise NeedsConstant(f"{role} is past the limit of {MOST_ITEMS:,}")
        low, high = high + 1, min(2 * high + 1, MOST_ITEMS)
    return sign * bisect_left(range(high), True, low, key=is_at_most)


def known_symbol(algebra: Algebra, x: Value) -> Value:
    """A random string takes each of its values in turn. Anything else is left as it is."""
    if not isinstance(x, OneOf):
        return x
    for code, option in enumerate(x.options[:-1]):
        if algebra.decide(algebra.apply(EQ, x.code, code)):
            return option
    return x.options[-1]


def _length(algebra: Algebra, sequence: Value) -> Scalar:
    if isinstance(sequence, Tagged) and (tag := deferral_of(sequence)):
        return tag.count(algebra, sequence)
    return _count(known_symbol(algebra, sequence))


def range_(algebra: Algebra, first: Value, stop: Value = None, step: Value = 1, /) -> Value:
    bounds = (0, first) if stop is None else (first, stop)
    stride = known_integer(algebra, step, "the step of a range")
    if stride == 0:
        raise bug("the step of a range must not be zero")
    return Tagged(range, (*(integer(algebra, x, "a bound of a range") for x in bounds), stride))


def zip_(algebra: Algebra, *sequences: Value, strict: Value = False) -> Value:
    if strict:
        sizes = [length(algebra, sequence) for sequence in sequences]
        same = connect(algebra, AND, (algebra.apply(EQ, sizes[0], n) for n in sizes[1:]))
        algebra.check(same, Bottom("bug", "the arguments of a strict zip differ in length"))
    return Tagged(zip, sequences) if sequences else ()


def enumerate_(algebra: Algebra, iterable: Value, start: Value = 0) -> Value:
    return Tagged(enumerate, (iterable, integer(algebra, start, "the start of enumerate")))


def reversed_(algebra: Algebra, sequence: Value, /) -> Value:
    if isinstance(sequence, Tagged) and isinstance(sequence.tag, Foreign | Members | Series):
        if not (isinstance(sequence.tag, Series) and sequence.tag.is_counted):
            raise NeedsConstant(f"to reverse {describe(sequence)}, write list(...) around it")
    elif tagged(sequence, zip) or tagged(sequence, enumerate):
        raise bug("type error: an iterator cannot be reversed: write list(...) around it")
    if not tagged(sequence, range):
        return tuple(reversed(items(algebra, sequence)))
    start, _, step = range_fields(sequence)
    before = algebra.apply(SUB, start, step)
    last = algebra.apply(ADD, before, algebra.apply(MUL, length(algebra, sequence), step))
    return Tagged(range, (last, before, -step))


def listed(sequence: Value) -> Sequence[Value]:
    """The items of anything that is not lazy."""
    found = stored_items(sequence)
    if found is None:
        found = tuple(sequence) if isinstance(sequence, str) else keys_of(sequence)
    if found is None and isinstance(sequence, Tagged):
        if isinstance(sequence.tag, Members) and not sequence.tag.ordered:
            raise NeedsConstant("a set has no order once it is changed or random: sort it first")
        if isinstance(sequence.tag, Deque | View | Members):
            return sequence.fields
        if isinstance(sequence.tag, Foreign) and (found := sequence.tag.items) is None:
            raise NeedsConstant(sequence.tag.problem)
    if isinstance(sequence, OneOf):
        raise NeedsConstant("a program cannot look inside a random string")
    if found is None:
        advice = (
            "; to count, write range(n)"
            if isinstance(sequence, SCALARS) and kind_of(sequence) == "int"
            else ""
        )
        raise bug(f"type error: {describe(sequence)} is not a sequence{advice}")
    return found


def stored_count(container: Value) -> int:
    """How many items a container stores, of which those of a set may be equal."""
    return len(container.fields) if has_tag(container, Members) else _count(container)


def _count(sequence: Value) -> int:
    if isinstance(sequence, Extended):
        return len(sequence.front) + len(sequence.back)
    return sequence.shape[0] if isinstance(sequence, Packed) else len(listed(sequence))


def items(algebra: Algebra, sequence: Value) -> Sequence[Value]:
    """Everything that a loop over `sequence` would see."""
    if tagged(sequence, range):
        count = known_integer(algebra, length(algebra, sequence), "the length of a range")
        return [item_at(algebra, sequence, i) for i in range(allowed_length(count))]
    if isinstance(sequence, Tagged) and (tag := deferral_of(sequence)):
        return listed(tag.listed(algebra, sequence))
    if not tagged(sequence, zip) and not tagged(sequence, enumerate):
        return listed(known_symbol(algebra, sequence))
    found: list[Value] = []
    while algebra.decide(has_item(algebra, sequence, allowed_length(len(found)))):
        found.append(item_at(algebra, sequence, len(found)))
    return found


def length(algebra: Algebra, sequence: Value, /) -> Scalar:
    if tagged(sequence, enumerate) or tagged(sequence, zip):
        return len(items(algebra, sequence))
    if isinstance(sequence, Tagged) and sequence.tag == Members(set, ordered=False):
        return _count_distinct(algebra, sequence.fields)
    if not tagged(sequence, range):
        return _length(algebra, sequence)
    start, stop, step = range_fields(sequence)
    span = algebra.apply(SUB, stop, start) if step > 0 else algebra.apply(SUB, start, stop)
    if abs(step) > 1:
        span = algebra.apply(FLOORDIV, algebra.apply(ADD, span, abs(step) - 1), abs(step))
    return algebra.apply(MAX, span, 0)


def _count_distinct(algebra: Algebra, members: tuple[Value, ...]) -> Scalar:
    if next(unknowns_in(members), None) is None:
        return len(set(members))
    count: Scalar = 0
    for position, x in enumerate(members):
        is_repeat = connect(algebra, OR, (equal(algebra, x, y) for y in members[:position]))
        count = algebra.apply(ADD, count, algebra.apply(NOT, is_repeat))
    return count


def _offset(algebra: Algebra, start: Value, position: Scalar, step: int) -> Scalar:
    assert isinstance(start, SCALARS)
    if isinstance(start, int) and isinstance(position, int):
        return start + position * step
    return algebra.apply(ADD, start, algebra.apply(MUL, position, step))


def has_item(algebra: Algebra, sequence: Value, position: Scalar) -> Scalar:
    if tagged(sequence, range):
        start, stop, step = range_fields(sequence)
        value = _offset(algebra, start, position, step)
        return algebra.apply(LT, value, stop) if step > 0 else algebra.apply(LT, stop, value)
    if tagged(sequence, enumerate):
        return has_item(algebra, sequence.fields[0], position)
    if tagged(sequence, zip):
        return connect(algebra, AND, [has_item(algebra, s, position) for s in sequence.fields])
    return algebra.apply(LT, position, _length(algebra, sequence))


def item_at(algebra: Algebra, sequence: Value, position: Scalar) -> Value:
    """The item at a position that it has."""
    if tagged(sequence, range):
        start, _, step = range_fields(sequence)
        return _offset(algebra, start, position, step)
    if tagged(sequence, enumerate):
        inner, first = sequence.fields
        return _offset(algebra, first, position, 1), item_at(algebra, inner, position)
    if tagged(sequence, zip):
        return tuple([item_at(algebra, inner, position) for inner in sequence.fields])
    if isinstance(sequence, Tagged) and (tag := deferral_of(sequence)):
        return tag.item(algebra, sequence, position)
    sequence = known_symbol(algebra, sequence)
    option = (
        sequence.item if isinstance(sequence, (Extended, Packed)) else listed(sequence).__getitem__
    )
    return pick(algebra, position, option, 0, _count(sequence))


def next_item(algebra: Algebra, sequence: Value, position: Scalar) -> Value:
    """The item at a position that it has, and the position after."""
    return item_at(algebra, sequence, position), _offset(algebra, 1, position, 1)


def pick(
    algebra: Algebra, position: Scalar, option: Callable[[int], Value], low: int, high: int
) -> Value:
    """`option(position)` for low <= position < high, by a balanced tree of selects."""
    if isinstance(position, int):
        low, high = max(low, position), min(high, position + 1)
    if high <= low:
        raise bug("index out of range")
    if high - low == 1:
        return option(low)
    middle = (low + high) // 2
    return algebra.select(
        algebra.apply(LT, position, middle),
        pick(algebra, position, option, low, middle),
        pick(algebra, position, option, middle, high),
    )


def unpack(algebra: Algebra, count: int, star: int | None, sequence: Value) -> Value:
    """The nested values of `count` targets. The one at `star` takes a list of those to spare."""
    if isinstance(sequence, SCALARS) or sequence is None:
        raise bug(f"type error: {describe(sequence)} cannot be unpacked into {count} values")
    found = tuple(items(algebra, sequence))
    if star is None and len(found) == count:
        return nest(found)
    if star is None or len(found) < count - 1:
        expected = count if star is None else f"at least {count - 1}"
        raise bug(f"expected {expected} values to unpack, but there are {len(found)}")
    end = len(found) - (count - 1 - star)
    return nest((*found[:star], Tagged(list, found[star:end]), *found[end:]))


def contains(algebra: Algebra, item: Value, container: Value) -> Scalar:
    """`item in container`."""
    if isinstance(container, str):
        if isinstance(item, OneOf):
            return holds_of(algebra, item, lambda option: contains(algebra, option, container))
        if not isinstance(item, str):
            raise bug(f"type error: a string cannot contain {describe(item)}")
        return item in container
    if has_tag(container, Foreign):
        raise NeedsConstant("a program cannot look for a random value in this")
    if isinstance(container, OneOf):
        return holds_of(algebra, container, lambda option: contains(algebra, item, option))
    unordered = container.fields if has_tag(container, Members) else items(algebra, container)
    return connect(algebra, OR, (equal(algebra, item, x) for x in unordered))
