"""A *shock* is a test of the program's that all but never comes out one way, and then does.

A search from the prior finds only the ways to success that need none, or is led astray by those
that do. So the runs with each kind of shock, and those with none, are searched apart.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import LT
from arrows.staging import Draw, Event, Input, Operation, Slot, in_order
from drbayes.sampler.narrowing.distance import NO_WAY
from drbayes.sampler.narrowing.goals import is_assertion, read_by
from drbayes.sampler.narrowing.narrowed import Narrowed
from drbayes.sampler.narrowing.rewriting import as_float, within
from drbayes.sampler.narrowing.source import Normal
from sets.values import Scalar

RARE = 1e-3
"""A population of the usual size has no particle with an outcome so unlikely."""
_DEEPEST_NAME = 3
"""How far into a test's `and`s and `or`s its name looks. A flag's chain of them has no end."""
_BEYOND, _LEAST_MARGIN = 1e200, 1e-150
"""Their product is past any other distance, so that the search finds its shocks first."""

Kind: TypeAlias = tuple[str, bool]
"""The name of some tests, and their rare outcome."""


class Shocks(NamedTuple):
    """The runs with `count` or more shocks of the kinds `has`, and none of the kinds `lacks`."""

    has: tuple[Kind, ...] = ()
    lacks: tuple[Kind, ...] = ()
    count: int = 1  # type: ignore[assignment]
    exactly: bool = False


ANY_SHOCKS = Shocks()


def named_tests(
    narrowed: Narrowed, events: Sequence[Event], carried: Sequence[Scalar]
) -> dict[Slot, str]:
    """Those that the constraints or the `carried` values read, and that could divide the runs."""
    read = [x for event in events if not is_assertion(event) for x in read_by(event)]
    tests = {
        test: narrowed.resolved(test)
        for test in _tests(read, carried)
        if not _is_a_common_flip(test)
    }
    roots = [narrowed.log_weight, narrowed.holds, *map(narrowed.resolved, carried)]
    kept = set(in_order(roots if tests else ()))
    slots = in_order(tests.values())
    forgotten = _after(slots, {x for x in slots if isinstance(x, Normal) and x not in kept})
    # In a loop, a rare test of the state alone is the goal, and no accident on the way to it.
    of_state = _after(slots, {x for x in slots if type(x) is Input})
    return {
        test: _name(test)
        for test, own in tests.items()
        if isinstance(own, Slot)
        and own not in forgotten
        and (own not in of_state or any(map(_asks_a_draw, within(test, _is_boolean))))
    }


def _after(slots: Sequence[Slot], found: set[Slot]) -> set[Slot]:
    for slot in slots:
        if not found.isdisjoint(slot.args):
            found.add(slot)
    return found


def _tests(read: Sequence[Scalar], carried: Sequence[Scalar]) -> Iterator[Slot]:
    """Those that choose a number, or are carried on, and those that ask about one draw."""
    yield from (x for x in carried if isinstance(x, Slot) and _is_boolean(x))
    for slot in in_order([*read, *carried]):
        args = [arg for arg in slot.args if isinstance(arg, Slot)]
        if not _is_boolean(slot):
            yield from filter(_is_boolean, args)
        elif _asks_a_draw(slot) and (isinstance(slot, Draw) or len(args) == 1):
            yield slot
        if isinstance(slot, Draw) and slot.kind == "int" and _is_seldom_positive(slot):
            yield Operation(LT, (0, slot), "bool", slot.shape)


def _is_boolean(slot: Slot) -> bool:
    return slot.kind == "bool"


def _asks_a_draw(test: Slot) -> bool:
    return any(isinstance(x, Draw) for x in (test, *test.args))


def _is_seldom_positive(count: Draw) -> bool:
    return _chance_of_more_than_zero(count) < RARE


def _is_a_common_flip(test: Slot) -> bool:
    return isinstance(test, Draw) and RARE < _chance_of_more_than_zero(test) < 1 - RARE


def _chance_of_more_than_zero(draw: Draw) -> float:
    """NaN if it depends on the run."""
    if any(isinstance(arg, Slot) for arg in draw.args):
        return math.nan
    return math.exp(draw.op.distribution.log_sf(0, *map(as_float, draw.args)))


def _name(x: Scalar, depth: int = _DEEPEST_NAME) -> str:
    """What a test shares with its copies in other turns of a loop, in any process."""
    if isinstance(x, Draw):
        return f"{x.site.line}:{x.site.start}" if x.site else "draw"
    if not isinstance(x, Slot):
        return repr(x)
    if not (depth and isinstance(x, Operation) and _is_boolean(x)):
        return "_"
    return f"{x.op.name}({','.join(_name(arg, depth - 1) for arg in x.args)})"


class Margins:
    """For each run of a batch, how near it has come to its first few shocks. Zero is a shock."""

    def __init__(self, shocks: Shocks, size: int) -> None:
        self._count = shocks.count
        self._least = np.full((shocks.count + shocks.exactly, size), NO_WAY)

    def note(self, margins: Array, particles: Array) -> None:
        every = np.sort(np.vstack([self._least[:, particles], margins]), axis=0)
        self._least[:, particles] = every[: len(self._least)]

    def insist(self, log_weight: Array, distance: Array | None = None) -> None:
        """In place, fail the runs that have had too few, or too many."""
        short = self._least[: self._count].sum(axis=0)
        log_weight[(self._least[self._count :] == 0).any(axis=0)] = -np.inf
        if distance is None:
            log_weight[short > 0] = -np.inf
        else:
            distance[short > 0] = _BEYOND * np.maximum(short[short > 0], _LEAST_MARGIN)


def is_decided(distance: Array) -> bool:
    """Whether these runs have had their shocks, which leave them all equally far from success."""
    return bool(0 < distance.min() == distance.max() < _BEYOND * _LEAST_MARGIN)
