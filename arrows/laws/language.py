"""What generated computations and programs may contain, and the types that keep them sensible."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from arrows.primitive import Primitive
from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, NEG, SQUARE, SUB
from arrows.primitives.logic import AND, EQ, LE, LT, NOT, OR

Type: TypeAlias = Literal["number", "boolean", "symbol"] | tuple["Type", ...]

NUMBER: Type = "number"
BOOLEAN: Type = "boolean"
SYMBOL: Type = "symbol"


class Signature(NamedTuple):
    primitive: Primitive[Any, Any]
    takes: Type
    gives: Type
    total: bool = True


LINEAR = (
    *(Signature(f, (NUMBER, NUMBER), NUMBER) for f in (ADD, SUB, MIN, MAX)),
    *(Signature(f, NUMBER, NUMBER) for f in (NEG, ABS)),
    *(Signature(f, (NUMBER, NUMBER), BOOLEAN) for f in (LT, LE, EQ)),
    *(Signature(f, (BOOLEAN, BOOLEAN), BOOLEAN) for f in (AND, OR)),
    Signature(NOT, BOOLEAN, BOOLEAN),
)
"""Piecewise linear primitives."""

RATIONAL = (
    *LINEAR,
    Signature(MUL, (NUMBER, NUMBER), NUMBER),
    Signature(SQUARE, NUMBER, NUMBER),
    Signature(DIV, (NUMBER, NUMBER), NUMBER, total=False),
)
"""Primitives that are exact on fractions, so that no law has to allow for rounding."""


@dataclass(frozen=True)
class Language:
    primitives: tuple[Signature, ...] = RATIONAL
    errors: bool = True
    """Whether ⊥ may come of a `require`, or of a primitive that is not total."""
    draws: bool = False
    recursion: bool = False

    def giving(self, result: Type) -> list[Signature]:
        return [s for s in self.primitives if s.gives == result and (s.total or self.errors)]

    def inside_recursion(self) -> Language:
        """Repeated multiplication would make fractions of unbounded length."""
        linear = tuple(s for s in self.primitives if s.primitive not in (MUL, SQUARE, DIV))
        return Language(linear, self.errors, self.draws, recursion=False)


def paths_to(wanted: Type, within: Type) -> Iterator[tuple[int, ...]]:
    """Each chain of projections that leads from a value of one type to a value of the other."""
    if within == wanted:
        yield ()
    elif isinstance(within, tuple) and len(within) == 2:
        for side, field in enumerate(within):
            for rest in paths_to(wanted, field):
                yield (side, *rest)
