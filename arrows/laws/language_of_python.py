"""The primitives that Python programs are made of, as cases for the law checks."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

from arrows.laws.opaque import hidden
from arrows.laws.probe import Probe
from arrows.laws.strategies import chosen_around, near
from arrows.primitive import PLAIN_VALUES, Primitive
from sets.values import Value, unknowns_in

CASES_A_ROUND = 50
"""Each primitive is tried on one more input for every so many generated cases."""
_MARGINS = 0, Fraction(1, 8), Fraction(1, 2), 2
"""Bounded, since a primitive may take each value of an integer in turn."""
_FEW = 3
"""An input of more numbers gets narrow sets, or the ways through a primitive would multiply."""


def vocabulary() -> Mapping[str, Sequence[tuple[Primitive[Any, Any], Value]]]:
    """By name, the primitives that the front end can produce, each with an input that it takes."""
    # Only the top package knows the draws, and it is built on this one: hence no import.
    uses = pkgutil.resolve_name("drbayes.reference.vocabulary:uses")
    found: Mapping[str, Sequence[tuple[Primitive[Any, Any], Value]]] = uses()
    return found


class Use(NamedTuple):
    """A primitive of the `vocabulary`, on one of its inputs. The seed picks the sets around it."""

    name: str
    example: int
    seed: int

    def probed(self) -> tuple[Primitive[Any, Any], Probe]:
        f, x = vocabulary()[self.name][self.example]
        choose, y = Random(f"{self.name} {self.seed}").choice, f.evaluate(PLAIN_VALUES, x)
        margins = _MARGINS if len(list(unknowns_in(hidden(x)))) <= _FEW else _MARGINS[:2]
        outputs = chosen_around(choose, y, _MARGINS) if choose((False, True)) else near(y)
        return f, Probe(x, chosen_around(choose, x, margins), outputs)


def every_use(cases: int, seed: int) -> Iterator[Use]:
    for turn in range(max(1, cases // CASES_A_ROUND)):
        for name, examples in vocabulary().items():
            yield Use(name, (seed + turn) % len(examples), seed + turn)
