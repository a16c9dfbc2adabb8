"""Slips in the call of a check, which would otherwise pass for a broken law, or for a proof."""

from __future__ import annotations

import operator
import warnings
from fractions import Fraction
from types import FunctionType
from typing import Any

from arrows.astore import AStore
from arrows.laws.equivalence import Equivalence
from arrows.laws.probe import Probe
from arrows.laws.recipes import Arr, Draw, Recipe
from arrows.primitives.plumbing import ID, Constant
from arrows.protocol import Arrow, RandomArrow
from sets.protocol import Undecided
from sets.rectangles import UNIT_INTERVAL, interval

_COMBINATORS = "arr", "compose", "pair", "ifte", "lazy"
_PROBE = Probe(Fraction(0), UNIT_INTERVAL, interval(0, Fraction(1, 2)))


def check_is_arrow(arrow: object) -> None:
    if isinstance(arrow, type):
        raise TypeError(f"an arrow is an object: pass an instance, as in {arrow.__name__}(...)")
    missing = ", ".join(name for name in _COMBINATORS if not hasattr(arrow, name))
    if missing:
        raise TypeError(f"{type(arrow).__name__} is not an arrow: it lacks {missing}")


def check_equivalence(equivalence: Equivalence[Any], arrow: Arrow[Any]) -> None:
    if not isinstance(equivalence, Equivalence):
        raise TypeError(
            "say what to compare, as in `Equivalence(lambda computation, probe: "
            f"computation(probe.value))`, not {equivalence!r}"
        )
    unlike: list[Recipe] = [Arr(ID), Arr(Constant(Fraction(1)))]
    unlike += [Draw()] * isinstance(arrow, RandomArrow)
    try:
        first, *others = [equivalence.observe(f(arrow), _PROBE.following(f)) for f in unlike]
        is_blind = all(equivalence.same(first, other) for other in others)
    except Exception as error:
        if isinstance(arrow, AStore) and not isinstance(error, Undecided):
            raise TypeError(
                f"the equivalence raises {error!r}. A starred computation takes an index first, "
                "which `at_every_index(equivalence)` supplies"
            ) from error
        return  # The first law will report it, with a case to replay.
    if isinstance(first, FunctionType) and equivalence.same is operator.eq:
        raise TypeError(
            "the equivalence observes a function, which is equal only to itself: apply it to the "
            "probe. For a starred arrow, use `at_every_index(equivalence)`"
        )
    if is_blind:
        warnings.warn(
            "the equivalence cannot tell `arr id` from `arr (const 1)`, so laws may hold emptily",
            stacklevel=3,
        )
