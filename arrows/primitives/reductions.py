"""Python's functions of a whole sequence: sums, extremes, sorting and searching."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cmp_to_key

import numpy as np

from arrows.failure import Bottom, NeedsConstant
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, MAX, MIN, MUL
from arrows.primitives.control import connect, equal, truth
from arrows.primitives.fidelity import as_written
from arrows.primitives.indexing import first_where, index
from arrows.primitives.logic import LT, OR
from arrows.primitives.operators import arithmetic, precedes
from arrows.primitives.packed import LONGEST_UNPACKED, Packed, Whole
from arrows.primitives.reducing import reduced
from arrows.primitives.sequences import item_at, items, known_integer, length
from arrows.primitives.structures import (
    MOST_ITEMS,
    SCALARS,
    allowed_length,
    bug,
    number,
    tagged,
)
from arrows.primitives.tensors import shape
from sets.values import OneOf, Scalar, Tagged, Unknown, Value

_LONGEST_TREE = 1024
"""Up to here a choice is a tree of selects, which narrowing can run backwards."""
_NO_DEFAULT = Tagged("no default", ())


def _is_long_array(x: Value) -> bool:
    return isinstance(x, Packed) and x.shape[0] > LONGEST_UNPACKED


@as_written
def sum_(algebra: Algebra, iterable: Value, /, start: Value = 0) -> Value:
    if isinstance(iterable, Whole) and _is_long_array(iterable):
        return arithmetic(algebra, ADD, start, reduced(algebra, ADD, iterable, (0,)))
    for item in items(algebra, iterable):
        start = arithmetic(algebra, ADD, start, item)
    return start


@as_written
def prod(algebra: Algebra, iterable: Value, /, *, start: Value = 1) -> Value:
    for item in items(algebra, iterable):
        start = arithmetic(algebra, MUL, start, item)
    return start


def quantifier(algebra: Algebra, op: Numeric, iterable: Value, /) -> Scalar:
    """`all` for AND, and `any` for OR."""
    if _is_long_array(iterable) and len(shape(iterable)) == 1:
        return number(reduced(algebra, op, iterable, (0,)), op.name)
    return connect(algebra, op, (truth(algebra, item) for item in items(algebra, iterable)))


def extreme(
    algebra: Algebra, op: Numeric, first: Value, /, *others: Value, default: Value = _NO_DEFAULT
) -> Value:
    """`min` or `max`."""
    if not others and _is_long_array(first) and len(shape(first)) == 1:
        return reduced(algebra, op, first, (0,))
    candidates = (first, *others) if others else items(algebra, first)
    if not candidates:
        if default is _NO_DEFAULT:
            raise bug(f"{op.name} of an empty sequence")
        return default
    best = candidates[0]
    for item in candidates[1:]:
        if isinstance(best, SCALARS) and isinstance(item, SCALARS):
            best = algebra.apply(op, best, item)
        else:
            best = algebra.select(_beats(algebra, op, item, best), item, best)
    return best


def _beats(algebra: Algebra, op: Numeric, item: Value, best: Value) -> Scalar:
    return precedes(algebra, LT, item, best) if op is MIN else precedes(algebra, LT, best, item)


def extreme_by(algebra: Algebra, op: Numeric, keyed: Value) -> Value:
    """The first item with the least or greatest key, among pairs of a key and an item."""
    pairs = _pairs(algebra, keyed)
    if not pairs:
        raise bug(f"{op.name} of an empty sequence")
    best_key, best = pairs[0]
    for key, item in pairs[1:]:
        best = algebra.select(_beats(algebra, op, key, best_key), item, best)
        best_key = extreme(algebra, op, best_key, key)
    return best


def _pairs(algebra: Algebra, sequence: Value) -> list[tuple[Value, Value]]:
    pairs = [tuple(items(algebra, pair)) for pair in items(algebra, sequence)]
    if any(len(pair) != 2 for pair in pairs):
        raise bug("expected a sequence of pairs")
    return [(pair[0], pair[1]) for pair in pairs]


def is_known(x: Value) -> bool:
    if isinstance(x, Packed):
        return not isinstance(x, Whole)
    if isinstance(x, Tagged):
        x = x.fields
    return all(map(is_known, x)) if isinstance(x, tuple) else not isinstance(x, Unknown | OneOf)


def sorted_(algebra: Algebra, iterable: Value, /, *, reverse: Value = False) -> Value:
    found = list(items(algebra, iterable))
    scalars = [x for x in found if isinstance(x, SCALARS)]
    if len(scalars) < len(found) or is_known(tuple(found)):
        return sorted_by(algebra, tuple((x, x) for x in found), reverse=reverse)
    for i, j in _merge_exchanges(len(scalars)):
        pair = scalars[i], scalars[j]
        scalars[i], scalars[j] = algebra.apply(MIN, *pair), algebra.apply(MAX, *pair)
    descending = algebra.decide(truth(algebra, reverse))
    return Tagged(list, tuple(scalars[::-1] if descending else scalars))


def _merge_exchanges(n: int) -> list[tuple[int, int]]:
    """Batcher's odd-even merge sort: the positions to put in order, whatever the items are."""
    runs = [1 << power for power in range((n - 1).bit_length())]
    return [
        (i, i + gap)
        for run in runs
        for gap in reversed(runs[: run.bit_length()])
        for start in range(gap % run, n - gap, 2 * gap)
        for i in range(start, min(start + gap, n - gap))
        if i // (2 * run) == (i + gap) // (2 * run)
    ]


def sorted_by(algebra: Algebra, keyed: Value, /, *, reverse: Value = False) -> Value:
    """A stable sort of pairs of a key and an item, which gives the items."""
    pairs = _pairs(algebra, keyed)
    order = MAX if algebra.decide(truth(algebra, reverse)) else MIN
    if all(is_known(key) for key, _ in pairs):

        def compare(a: tuple[Value, Value], b: tuple[Value, Value]) -> int:
            return -1 if _beats(algebra, order, a[0], b[0]) else 0

        pairs.sort(key=cmp_to_key(compare))
    else:
        for end in range(1, len(pairs)):
            for i in range(end, 0, -1):
                a, b = pairs[i - 1], pairs[i]
                ordered = algebra.select(_beats(algebra, order, b[0], a[0]), (b, a), (a, b))
                pairs[i - 1 : i + 1] = _pairs(algebra, ordered)
    return Tagged(list, tuple(item for _, item in pairs))


def chosen_item(algebra: Algebra, sequence: Value, position: Scalar) -> Value:
    """`item_at`, which in a long table is one lookup where that can be."""
    is_table = isinstance(sequence, tuple) or tagged(sequence, list) or tagged(sequence, np.ndarray)
    size = length(algebra, sequence) if is_table else 0
    is_long = isinstance(size, int) and size > _LONGEST_TREE
    return (index if is_long else item_at)(algebra, sequence, position)


def count(algebra: Algebra, sequence: Value, item: Value, /) -> Value:
    return sum_(algebra, tuple(_matches(algebra, sequence, item)))


def find(algebra: Algebra, sequence: Value, item: Value, /) -> Value:
    """`sequence.index(item)`."""
    tests = _matches(algebra, sequence, item)
    algebra.check(connect(algebra, OR, tests), Bottom("bug", "the item is not in the sequence"))
    return first_where(algebra, tests[:-1], range(len(tests) - 1), len(tests) - 1)


def _matches(algebra: Algebra, sequence: Value, item: Value) -> list[Scalar]:
    if isinstance(sequence, str) and not (isinstance(item, str) and len(item) == 1):
        raise NeedsConstant("a program can search a string for one known character only")
    return [equal(algebra, x, item) for x in items(algebra, sequence)]


def arranged(
    algebra: Algebra, arrange: Callable[..., Iterator[Value]], iterable: Value, /, *sizes: Value
) -> Value:
    """`itertools.combinations` and its kin."""
    counts = [known_integer(algebra, size, "the size of an arrangement") for size in sizes]
    try:
        return _bounded(arrange(items(algebra, iterable), *counts))
    except (TypeError, ValueError) as error:
        raise bug(str(error)) from None


def product(algebra: Algebra, *iterables: Value, repeat: Value = 1) -> Value:
    times = allowed_length(known_integer(algebra, repeat, "`repeat`"))
    return _bounded(itertools.product(*[items(algebra, x) for x in iterables], repeat=times))


def _bounded(values: Iterator[Value]) -> tuple[Value, ...]:
    found = tuple(itertools.islice(values, MOST_ITEMS + 1))
    if len(found) > MOST_ITEMS:
        raise bug(f"this sequence is past the limit of {MOST_ITEMS:,} items")
    return found


def tuple_(algebra: Algebra, iterable: Value = (), /) -> Value:
    return tuple(items(algebra, iterable))


def list_(algebra: Algebra, iterable: Value = (), /) -> Value:
    return Tagged(list, tuple(items(algebra, iterable)))


def chain(algebra: Algebra, *iterables: Value) -> Value:
    """`(*a, *b)`."""
    return tuple(item for iterable in iterables for item in items(algebra, iterable))


def collected(algebra: Algebra, links: Value) -> Value:
    """The list that a comprehension gathered as (last, (..., (first, ()))), a step for each."""
    found = []
    while isinstance(links, tuple) and links:
        item, links = links
        found.append(item)
    return Tagged(list, tuple(reversed(found)))
