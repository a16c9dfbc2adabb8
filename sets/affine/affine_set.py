"""A rectangle, a linear form for each of its numbers, and a box of the forms' symbols."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from sets.affine.forms import Box, Form, Symbol, join_boxes, meet_boxes, symbol
from sets.rectangles import EMPTY, UNIVERSE, Product, Reals, Rect, Trees, product, rectangle
from sets.values import Tagged

Forms: TypeAlias = Form | Symbol | tuple["Forms", ...] | None
"""In the shape of a value: a number's form, a random source's name, or None for no knowledge."""


@dataclass(frozen=True, eq=False)
class Input:
    """The set that a computation was given. Symbols are quantities of the runs that start in it."""

    rectangle: Rect

    @cached_property
    def is_finite(self) -> bool:
        return not _holds_infinity(self.rectangle)


@dataclass(frozen=True, eq=False, repr=False)
class AffineSet:
    """The values in `rectangle` whose numbers are what their forms give at one point of `box`.

    Sets that come of one `input` share their symbols. Between others, only rectangles are used.
    """

    rectangle: Rect
    forms: Forms = None
    box: Box = field(default_factory=dict)
    input: Input | None = None
    is_cover: bool = False
    """A cover gets symbols only once it is used as an input, since it may be a set of outputs."""

    @staticmethod
    def cover(rectangle: Rect) -> AffineSet:
        if rectangle is UNIVERSE or rectangle is EMPTY:
            return AffineSet(rectangle)
        return AffineSet(rectangle, input=Input(rectangle), is_cover=True)

    def with_symbols(self) -> AffineSet:
        return self._as_input if self.is_cover else self

    @cached_property
    def _as_input(self) -> AffineSet:
        box: dict[Symbol, Rect] = {}

        def named(a: Rect, place: Symbol) -> Forms:
            if isinstance(a, Product):
                return tuple([named(x, symbol(place, k)) for k, x in enumerate(a.fields)])
            if isinstance(a, Reals):
                box[place] = a
                return Form.of(place)
            return place if isinstance(a, Trees) and isinstance(a.full, Reals) else None

        return AffineSet(self.rectangle, named(self.rectangle, _ROOT), box, self.input)

    @cached_property
    def hull(self) -> Rect:
        return _reduced(self.rectangle, self.forms, self.box)

    @property
    def is_empty(self) -> bool:
        return self.hull is EMPTY

    def alongside(self, other: AffineSet) -> tuple[AffineSet, AffineSet]:
        """These two sets, less whatever names they do not share the meaning of."""
        a, b = (AffineSet(x.rectangle) if x.is_cover else x for x in (self, other))
        if a.input is None or b.input is None or a.input is b.input:
            return a, b
        return a, AffineSet(b.hull)

    def meet(self, other: AffineSet, /) -> AffineSet:
        both = self.rectangle.meet(other.rectangle)
        if self.is_cover and other.is_cover:
            return AffineSet(both, input=self.input, is_cover=True)
        a, b = self.alongside(other)
        forms = _meet_forms(a.forms, b.forms)
        return affine_set(both, forms, meet_boxes(a.box, b.box), a.input or b.input)

    def join(self, other: AffineSet, /) -> AffineSet:
        if self.is_empty or other.is_empty:
            return other if self.is_empty else self
        a, b = self.alongside(other)
        forms, box = join_forms(a.forms, b.forms), join_boxes(a.box, b.box)
        return AffineSet(a.hull.join(b.hull), forms, box, a.input or b.input)

    def __le__(self, other: AffineSet, /) -> bool:
        """Whether this set says all that the other does, which is enough for it to be inside."""
        a = self.with_symbols()
        return a.is_empty or (
            a.hull <= other.hull
            and _says_as_much(a.forms, other.forms)
            and all(a.box.get(s, UNIVERSE) <= axis for s, axis in other.box.items())
        )

    def __contains__(self, value: object, /) -> bool:
        """False only if it is not a member: one pass of narrowing does not solve every system."""
        if value not in self.hull:
            return False
        box: Box | None = self.box
        pending = [(value, self.forms)]
        while pending and box is not None:
            x, forms = pending.pop()
            if isinstance(forms, Form) and isinstance(x, int | float | Fraction):
                box = meet_boxes(box, forms.narrowed(box, rectangle(x)))
            elif isinstance(x, tuple | Tagged):
                fields = x.fields if isinstance(x, Tagged) else x
                pending += zip(fields, fields_of(forms, len(fields)), strict=True)
        return box is not None

    def __repr__(self) -> str:
        return f"<an affine set of {len(self.box)} symbols, inside {self.hull}>"


NOTHING = AffineSet(EMPTY)
_ROOT = symbol("input")


def affine_set(rectangle: Rect, forms: Forms, box: Box | None, input: Input | None) -> AffineSet:
    return NOTHING if box is None or rectangle is EMPTY else AffineSet(rectangle, forms, box, input)


def fields_of(forms: Forms, count: int) -> tuple[Forms, ...]:
    return forms if isinstance(forms, tuple) and len(forms) == count else (None,) * count


def forms_of_constant(value: object) -> Forms:
    if isinstance(value, tuple | Tagged):
        return tuple(map(forms_of_constant, value.fields if isinstance(value, Tagged) else value))
    if isinstance(value, bool) or not isinstance(value, int | float | Fraction):
        return None
    return Form(Fraction(value)) if -math.inf < value < math.inf else None


def join_forms(a: Forms, b: Forms) -> Forms:
    if a is not b and isinstance(a, tuple):
        return tuple(map(join_forms, a, fields_of(b, len(a))))
    return a if a == b else None


def _meet_forms(a: Forms, b: Forms) -> Forms:
    if a is not b and isinstance(a, tuple) and isinstance(b, tuple):
        return tuple(map(_meet_forms, a, fields_of(b, len(a))))
    return b if a is None else a


def _says_as_much(a: Forms, b: Forms) -> bool:
    if isinstance(b, tuple):
        return all(map(_says_as_much, fields_of(a, len(b)), b))
    return b is None or a == b


def _reduced(a: Rect, forms: Forms, box: Box) -> Rect:
    if isinstance(forms, Form):
        return a.meet(forms.values(box))
    if not isinstance(a, Product) or not isinstance(forms, tuple):
        return a
    pairs = zip(a.fields, fields_of(forms, len(a.fields)), strict=True)
    return a.meet(product(*[_reduced(x, own, box) for x, own in pairs], tag=a.tag))


def _holds_infinity(a: Rect) -> bool:
    if isinstance(a, Product):
        return any(map(_holds_infinity, a.fields))
    return math.inf in a or -math.inf in a
