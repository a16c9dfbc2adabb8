"""The shape that some results have in common, with a place for each number and string in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from arrows.primitives.structures import Foreign, Members
from arrows.primitives.tensors import LARGEST_EXACT, widest
from sets.values import Kind, OneOf, Scalar, Symbol, Tagged, Unknown, Value, kind_of


@dataclass(frozen=True)
class Container:
    tag: Hashable
    parts: tuple[Layout, ...]


Layout: TypeAlias = Kind | tuple[Symbol, ...] | Container
"""A number, one of some symbols, or a container. The tag of a tuple is `tuple`."""


class Misfit(Exception):
    """A value is not of the layout."""


def _split(value: Value) -> tuple[Hashable, tuple[Value, ...]]:
    if isinstance(value, tuple):
        return tuple, value
    if not isinstance(value, Tagged) or isinstance(value.tag, Foreign | Members):
        raise Misfit
    return value.tag, value.fields


def layout_of(values: Sequence[Value], words: Sequence[str]) -> Layout:
    """A string that varies may also be one of `words`. With no values, it expects a number."""
    numbers = [x for x in values if isinstance(x, int | float)]
    if len(numbers) == len(values):
        return widest({kind_of(x) for x in numbers})
    symbols = [x for x in values if isinstance(x, str | None)]
    if len(symbols) == len(values):
        seen = Counter(symbols)
        if any(count == 1 and symbol not in words for symbol, count in seen.items()):
            raise Misfit  # where one is seen but once, others are not seen at all
        return tuple(dict.fromkeys([*seen, *words])) if len(seen) > 1 else tuple(seen)
    (tag, first), *others = found = [_split(x) for x in values]
    if any(other != tag or len(parts) != len(first) for other, parts in others):
        raise Misfit
    columns = zip(*(parts for _, parts in found), strict=True)
    return Container(tag, tuple(layout_of(column, words) for column in columns))


def count_in(layout: Layout) -> int:
    return sum(map(count_in, layout.parts)) if isinstance(layout, Container) else 1


def numbers_in(layout: Layout, value: Value) -> Iterator[float]:
    """Those for its places. That of a symbol is its position among the options."""
    if isinstance(layout, Container):
        tag, parts = _split(value)
        if tag != layout.tag or len(parts) != len(layout.parts):
            raise Misfit
        for inner, part in zip(layout.parts, parts, strict=True):
            yield from numbers_in(inner, part)
    elif isinstance(layout, tuple):
        if not isinstance(value, str | None) or value not in layout:
            raise Misfit
        yield layout.index(value)
    elif isinstance(value, int | float) and _is_of_kind(value, layout):
        yield value
    else:
        raise Misfit


def _is_of_kind(x: float, kind: Kind) -> bool:
    return widest({kind, kind_of(x)}) == kind and (isinstance(x, float) or abs(x) <= LARGEST_EXACT)


def filled(layout: Layout, next_number: Callable[[Kind], Scalar]) -> Value:
    if isinstance(layout, Container):
        parts = tuple([filled(part, next_number) for part in layout.parts])
        return parts if layout.tag is tuple else Tagged(layout.tag, parts)
    if not isinstance(layout, tuple):
        return next_number(layout)
    code = next_number("int")
    assert isinstance(code, Unknown)
    return OneOf(code, layout) if layout[1:] else layout[0]
