"""The values that programs compute with.

A pair is a tuple of two and ⟨⟩ is the empty tuple, so Python's tuples are the paper's products.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

Number: TypeAlias = bool | int | float | Fraction
Symbol: TypeAlias = str | None
Kind: TypeAlias = Literal["bool", "int", "real"]


@dataclass(frozen=True, slots=True)
class Tagged:
    """A struct. The tag of a list is `list`, and that of a NamedTuple is its class."""

    tag: Hashable
    fields: tuple[Value, ...]


class Unknown:
    """A number or boolean that stands for many: a slot of a tape, a sympy term, a column."""

    __slots__ = ()
    kind: Kind


@dataclass(frozen=True, slots=True)
class OneOf:
    """The symbol `options[code]`, for an unknown integer `code`."""

    code: Unknown
    options: tuple[Symbol, ...]


Scalar: TypeAlias = Number | Unknown
Value: TypeAlias = Scalar | Symbol | OneOf | Tagged | tuple["Value", ...]


def kind_of(scalar: Scalar) -> Kind:
    if isinstance(scalar, Unknown):
        return scalar.kind
    if isinstance(scalar, bool):
        return "bool"
    return "int" if isinstance(scalar, int) else "real"


def unknowns_in(value: Value) -> Iterator[Unknown]:
    """Those at a value's leaves, from left to right."""
    pending = [value]
    while pending:
        part = pending.pop()
        if isinstance(part, Unknown):
            yield part
        elif isinstance(part, tuple):
            pending.extend(reversed(part))
        elif isinstance(part, Tagged):
            pending.extend(reversed(part.fields))
        elif isinstance(part, OneOf):
            pending.append(part.code)
