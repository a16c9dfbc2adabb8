"""Particles hold integers as doubles. The remainder of a rounded one is refused as nonsense."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from arrows.failure import Bottom, Site
from arrows.primitives.arithmetic import ABS, ADD, MOD, MUL, POW, SUB
from arrows.primitives.logic import LT
from arrows.staging import Check, Event, Operation, Slot, in_order
from drbayes.sampler.narrowing.goals import read_by
from sets.rounding import EXACT_INTEGERS
from sets.values import Scalar, kind_of

_MESSAGE = (
    "`%` is applied to a random integer above 2**53, which the sampler cannot hold exactly. "
    "Take the remainder at each step, so that the numbers stay small"
)


def with_integer_checks(events: Sequence[Event], outputs: Sequence[Scalar]) -> list[Event]:
    checked: list[Event] = []
    seen: set[Slot] = set()
    site = None
    for event in events:
        site = event.failure.site if isinstance(event, Check) else event.site
        checked += *_checks(in_order(read_by(event), seen), site), event
    return [*checked, *_checks(in_order(outputs, seen), site)]


def _checks(slots: Sequence[Slot], site: Site | None) -> Iterator[Check]:
    for slot in slots:
        if isinstance(slot, Operation) and slot.op is MOD and _is_whole(slot):
            size = Operation(ABS, slot.args[:1], "int", slot.shape)
            is_exact = Operation(LT, (size, EXACT_INTEGERS), "bool", slot.shape)
            yield Check(is_exact, Bottom("bug", _MESSAGE, site))


def _is_whole(x: Scalar, depth: int = 6) -> bool:
    """A power with a random exponent is of kind real, since the exponent might be negative."""
    if kind_of(x) != "real" or not isinstance(x, Operation):
        return kind_of(x) != "real"
    exact = depth > 0 and x.op in (ADD, SUB, MUL, MOD, POW)
    return exact and all(_is_whole(arg, depth - 1) for arg in x.args)
