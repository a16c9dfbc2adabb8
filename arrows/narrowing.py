"""A numeric primitive's interval rules, on rectangles.

The rules are about the reals, but a rectangle may hold ±inf. There the result is a limit of theirs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Protocol

from sets.intervals import Intervals
from sets.rectangles import BOOLEANS, Rect, join_all, rectangle
from sets.rectangles.rounding import from_intervals, to_intervals
from sets.rounding import arithmetic
from sets.values import Kind


class IntervalRules(Protocol):
    """The fields of a `Numeric` that rectangles need."""

    @property
    def name(self) -> str: ...
    @property
    def forward(self) -> Callable[..., Intervals]: ...
    @property
    def backward(self) -> Callable[..., Sequence[Intervals]]: ...
    @property
    def kind(self) -> Callable[..., Kind]: ...
    def __hash__(self) -> int: ...


# Refinement asks the same few questions again and again, so the answers are kept.
@lru_cache(maxsize=4096)
@arithmetic(outward=True)
def forward(op: IntervalRules, sort: Rect, *args: Rect) -> Rect:
    """The results, among those in `sort`."""
    image = from_intervals(op.forward(*map(to_intervals, args)), sort)
    return join_all([image, *(limits for _, _, limits in _at_infinity(op, sort, args))])


@lru_cache(maxsize=4096)
@arithmetic(outward=True)
def backward(op: IntervalRules, result: Rect, *args: Rect) -> tuple[Rect, ...]:
    """The part of each argument that can give `result`."""
    narrowed = op.backward(*map(to_intervals, (result, *args)))
    if not isinstance(narrowed, Sequence) or len(narrowed) != len(args):
        raise TypeError(f"`backward` of {op.name} must return a list, with one for each argument")
    kept = tuple(map(from_intervals, narrowed, args))
    for position, infinity, limits in _at_infinity(op, result, args):
        if not limits.is_empty and infinity not in kept[position]:
            own = kept[position].join(rectangle(infinity))
            kept = (*args[:position], own, *args[position + 1 :])
    return kept


def _at_infinity(
    op: IntervalRules, within: Rect, args: Sequence[Rect]
) -> Iterator[tuple[int, float, Rect]]:
    """For each infinity in an argument: where it is, and the results `within` that it can give."""
    if within <= BOOLEANS:
        return
    for position, arg in enumerate(args):
        for infinity in (x for x in (-math.inf, math.inf) if x in arg):
            beyond = [to_intervals(other) for other in args]
            beyond[position] = Intervals.of(infinity)
            near = op.forward(*beyond)
            if not near.is_empty:
                yield position, infinity, from_intervals(Intervals(near.lo, near.hi), within)
