"""A set of outputs, the paper's B, as a last `require` in a program."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from arrows.failure import Bottom
from arrows.primitive import Algebra, Primitive
from arrows.primitives.arithmetic import FLOOR
from arrows.primitives.control import connect
from arrows.primitives.logic import AND, EQ, LE, LT, NOT, OR
from semantics.terms import Prim, Program
from sets.rectangles import UNIVERSE, Atoms, Product, Reals, Rect
from sets.values import OneOf, Scalar, Tagged, Unknown, Value, kind_of


def restrict(program: Program, outputs: Rect) -> Program:
    """`program`, with the runs whose result is outside `outputs` rejected.

    Users write these sets by hand, so they match generously: True and False are also 1 and 0, and
    a plain tuple or list describes any sequence or NamedTuple of its length.
    """
    if outputs is UNIVERSE:
        return program
    return Program(Prim(Given(outputs), program.main), program.definitions)


class Given(Primitive[Any, Any]):
    """The identity on `outputs`."""

    def __init__(self, outputs: Rect) -> None:
        self.outputs, self.name = outputs, f"given[{outputs}]"

    def evaluate(self, algebra: Algebra, x: Value, /) -> Value:
        rejected = Bottom("rejected", f"the result is not in the given set, {self.outputs}")
        algebra.check(is_in(algebra, x, self.outputs), rejected)
        return x

    def __repr__(self) -> str:
        return f"Given({self.outputs!r})"


def is_in(algebra: Algebra, x: Value, outputs: Rect) -> Scalar:
    """Whether `x` is in `outputs`, as generously as `restrict` reads them."""
    if outputs is UNIVERSE:
        return True
    if isinstance(x, str | None):
        return x in outputs
    if isinstance(x, OneOf):
        codes = [code for code, option in enumerate(x.options) if option in outputs]
        return connect(algebra, OR, [algebra.apply(EQ, x.code, code) for code in codes])
    ways: list[Scalar] = []
    for part in outputs.parts:
        if isinstance(x, tuple | Tagged):
            if isinstance(part, Product):
                ways.append(_is_in_product(algebra, x, part))
        elif isinstance(part, Reals):
            ways.append(_is_in_interval(algebra, x, part))
        elif isinstance(part, Atoms):
            ways += [_is_boolean(algebra, x, b) for b in (True, False) if b in part]
    return connect(algebra, OR, ways)


def _is_in_product(algebra: Algebra, x: tuple[Value, ...] | Tagged, part: Product) -> Scalar:
    tag, fields = (tuple, x) if isinstance(x, tuple) else (x.tag, x.fields)
    if len(fields) != len(part.fields) or part.tag not in (tag, tuple, list):
        return False
    pairs = zip(fields, part.fields, strict=True)
    return connect(algebra, AND, [is_in(algebra, field, allowed) for field, allowed in pairs])


def _is_in_interval(algebra: Algebra, x: Unknown | float | Fraction, part: Reals) -> Scalar:
    if part.low == part.high:
        return algebra.apply(EQ, x, part.low)
    conditions = []
    if part.low != -math.inf:
        conditions.append(algebra.apply(LT if part.low_open else LE, part.low, x))
    if part.high != math.inf:
        conditions.append(algebra.apply(LT if part.high_open else LE, x, part.high))
    if part.whole and kind_of(x) == "real":
        conditions.append(algebra.apply(EQ, algebra.apply(FLOOR, x), x))
    return connect(algebra, AND, conditions)


def _is_boolean(algebra: Algebra, x: Scalar, wanted: bool) -> Scalar:
    if kind_of(x) != "bool":
        return algebra.apply(EQ, x, int(wanted))
    return x if wanted else algebra.apply(NOT, x)
