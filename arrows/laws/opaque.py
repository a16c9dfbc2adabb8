"""An algebra of unknowns that each hide one number, to catch a primitive that goes around it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from arrows.failure import Bottom
from arrows.numeric import Numeric
from arrows.primitive import PLAIN_VALUES
from sets.values import Number, OneOf, Scalar, Tagged, Unknown, Value, kind_of


class Hidden(Unknown):
    def __init__(self, number: Scalar) -> None:
        self.number, self.kind = number, kind_of(number)


class Opaque:
    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        return Hidden(op.on_numbers(*map(revealed, args)))

    def check(self, condition: Scalar, otherwise: Bottom, /) -> None:
        PLAIN_VALUES.check(self.decide(condition), otherwise)

    def select(self, condition: Scalar, then: Value, otherwise: Value, /) -> Value:
        return then if self.decide(condition) else otherwise

    def decide(self, condition: Scalar, /) -> bool:
        return bool(revealed(condition))


def hidden(value: Value) -> Value:
    return Hidden(value) if isinstance(value, Number) else _on_fields(hidden, value)


def revealed(value: Value) -> Any:
    if isinstance(value, OneOf):
        return value.options[revealed(value.code)]
    return value.number if isinstance(value, Hidden) else _on_fields(revealed, value)


def _on_fields(f: Callable[[Value], Value], value: Value) -> Value:
    if isinstance(value, Tagged):
        return Tagged(value.tag, tuple(map(f, value.fields)))
    return tuple(map(f, value)) if isinstance(value, tuple) else value
