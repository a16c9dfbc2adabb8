"""Turning what a library computes run by run into ordinary values, for whatever needs those."""

from __future__ import annotations

from arrows.depth import recursive
from arrows.primitive import Algebra
from arrows.primitives.packed import Packed
from arrows.primitives.structures import Builtin, deferral_of
from sets.values import Tagged, Value


def has_deferred(x: Value) -> bool:
    pending = [x]
    while pending:
        part = pending.pop()
        if isinstance(part, tuple):
            pending += part
        elif isinstance(part, Tagged) and not isinstance(part, Packed):
            if deferral_of(part):
                return True
            pending += part.fields
    return False


@recursive
def opened(algebra: Algebra, x: Value) -> Value:
    if not isinstance(x, tuple | Tagged) or not has_deferred(x):
        return x
    if isinstance(x, tuple):
        return tuple([opened(algebra, part) for part in x])
    if tag := deferral_of(x):
        return tag.opened(algebra, x)
    return Tagged(x.tag, tuple([opened(algebra, part) for part in x.fields]))


OPEN = Builtin(opened, 1)
