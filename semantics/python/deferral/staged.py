"""Deferred calls on the tape.

Examples only choose the type and the shape of a slot. Every run is checked against them, so a poor
guess gives a refusal, and never a wrong number.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any, TypeGuard

import numpy as np

from arrows.array_ops import Take
from arrows.failure import Bottom, Failure, NeedsConstant
from arrows.numeric import Array
from arrows.primitive import Algebra
from arrows.primitives.enumeration import case_count, enumerated
from arrows.primitives.logic import EQ, LT
from arrows.primitives.opening import opened
from arrows.primitives.sequences import item_at, known_integer, listed
from arrows.primitives.structures import Deferred, bug, number
from arrows.primitives.tensors import leaves
from arrows.run_by_run import RunByRun, policy
from arrows.staging.evaluator import Evaluator
from arrows.staging.recorder import Recorder
from semantics.errors import ProgramError
from semantics.python.constants import Declined, computed
from semantics.python.data import Kept, held, missing_in
from semantics.python.deferral.layouts import (
    Layout,
    Misfit,
    count_in,
    filled,
    layout_of,
    numbers_in,
)
from semantics.python.deferral.steps import Choice, Inputs, Step
from sets.values import Kind, Scalar, Tagged, Value

_FITS, _DOES_NOT_FIT, _RAISES = range(3)
"""The first number that an operation gives."""
_NUMBERS = (int, float, np.integer, np.floating, np.bool_)
_MOST_FORKED = 3
"""So many discrete inputs can be taken value by value, which needs no guess at the results."""


def can_defer(algebra: Algebra) -> TypeGuard[Recorder]:
    """Only the sampler's staging can. A guarantee needs a formula."""
    return isinstance(algebra, Recorder) and algebra.wholes is not None and policy() == "call"


def is_unpacking(algebra: Algebra) -> bool:
    """Whether the sampler is staging item by item what it has already staged with shapes."""
    if type(algebra) is not Evaluator:
        return False
    return algebra.weighted and algebra.wholes is None and not algebra.graph.real_slots


def deferred(
    recorder: Recorder,
    call: Callable[..., Any],
    operands: Sequence[Value],
    text: str,
    otherwise: Failure | None = None,
) -> Value:
    """`call(*operands)`, written as `text`. If no example of it works, `otherwise` is the cause."""
    recorder.look_at_clock()
    inputs = Inputs(operands)
    if any(map(recorder.graph.is_fraction, inputs.scalars)):
        raise otherwise or NeedsConstant("a library cannot be given a random Fraction")
    step = Step(call, inputs)
    if refusal := next((x for x in step.errors if x.because == "is refused"), None):
        raise refusal.failure
    if otherwise and not step.examples and not inputs.parts:
        raise otherwise
    try:  # what is not data might change as it is read, as an iterator does
        held(next(iter(step.examples), None), text)
    except ProgramError as error:
        raise NeedsConstant(error.message) from None
    if not step.errors:
        recorder.withdraw(inputs.parts)
    return _settled(recorder, Tagged(Pending.of(step, text, otherwise), tuple(inputs.fields)))


def _chosen(test: Scalar, then: Value, otherwise: Value, text: str) -> Value:
    inputs = Inputs([test, then, otherwise])
    return Tagged(Pending.of(Choice(bool, inputs), text), tuple(inputs.fields))


class Gap(Kept):
    """The tag of NaN. Else `x if measured else np.nan` would double the paths for each item."""

    def merged(self, test: Scalar, then: Value, otherwise: Value) -> Value:
        return _chosen(test, then, otherwise, "a number or NaN")


def as_gap(x: Value) -> Value:
    tag = x.tag if isinstance(x, Tagged) else None
    if not isinstance(tag, Kept) or not isinstance(tag.object, float):
        return x
    return Tagged(Gap(tag.object, tag.problem, tag.name, is_missing=True), ())


@dataclass(frozen=True, eq=False)
class Pending(Deferred):
    step: Step
    text: str
    cause: Bottom | None
    """Why no rule served."""
    made: dict[Hashable, Any] = field(default_factory=dict)
    """What is made of it. A loop asks again and again, and must get the same slots."""

    @staticmethod
    def of(step: Step, text: str, cause: Failure | None = None) -> Pending:
        problem = f"`{text}` is computed run by run, and a program cannot use it here"
        return Pending(None, problem, step, text, cause.bottom if cause else None)

    def result(self, fields: Sequence[Value]) -> Any:
        row = np.array([x for part in fields for x in leaves(part)], float)
        try:
            return self.step.run(row)
        except Declined as declined:
            raise declined.failure from None

    def merged(self, test: Scalar, then: Value, otherwise: Value) -> Value:
        return _chosen(test, then, otherwise, self.text)

    def asked(self, algebra: Algebra, x: Tagged, function: Callable[..., Any], *more: Any) -> Value:
        return _opened(algebra, self._then(x, function, *more))

    def opened(self, algebra: Algebra, x: Tagged) -> Value:
        return _opened(algebra, x)

    def listed(self, algebra: Algebra, x: Tagged) -> Value:
        assert can_defer(algebra)
        items = self._then(x, list)
        if _tag(items).step.examples and (layout := _tag(items).layout) is not None:
            return _read(algebra, items, layout)
        positions = range(known_integer(algebra, self.count(algebra, x), "a length"))
        return Tagged(list, tuple(self.item(algebra, x, i) for i in positions))

    def count(self, algebra: Algebra, x: Tagged) -> Scalar:
        items = self._then(x, list)
        length = number(_tag(items).asked(algebra, items, len), "len")
        lengths = {len(example) for example in _tag(items).step.examples}
        if len(lengths) != 1:
            return length
        algebra.check(algebra.apply(EQ, length, *lengths), self.misfit)
        return lengths.pop()

    def item(self, algebra: Algebra, x: Tagged, position: Scalar) -> Value:
        assert can_defer(algebra)
        items = self._then(x, list)
        if _tag(items).step.examples and _tag(items).layout is not None:
            return item_at(algebra, self.listed(algebra, x), position)
        if isinstance(position, int):
            return _settled(algebra, _tag(items)._then(items, _at, position))
        return deferred(algebra, _at, [items, position], self.text)

    @property
    def kind(self) -> type:
        kinds = {type(example) for example in self.step.examples}
        return kinds.pop() if len(kinds) == 1 else object

    def _then(self, x: Tagged, function: Callable[..., Any], *more: Any) -> Tagged:
        """`function(x, *more)`."""

        def call(whole: Any) -> Any:
            return computed(function.__name__, function, (whole, *more), {}, in_domain=False)

        if (function, more) not in self.made:
            self.made[function, more] = Pending.of(Step(call, Inputs([x], shares=False)), self.text)
        return Tagged(self.made[function, more], x.fields)

    @property
    def layout(self) -> Layout | None:
        """What its examples share. One that is missing is left to be an error where it occurs."""
        if "layout" not in self.made:
            self.made["layout"] = None
            with suppress(Misfit, ProgramError):
                values = [held(x, self.text) for x in self.step.examples if not _is_nan(x)]
                self.made["layout"] = layout_of(values, sorted(self.step.words))
        layout: Layout | None = self.made["layout"]
        return layout

    @property
    def misfit(self) -> Bottom:
        return NeedsConstant(
            f"on some runs `{self.text}` is NaN, or is not of the type and the shape that it has "
            "on most: rule those runs out first, with require(...) or an `if`"
        ).bottom


def _tag(x: Tagged) -> Pending:
    assert isinstance(x.tag, Pending)
    return x.tag


def _at(items: list[Any], position: int) -> Any:
    """Past the end, which no real run asks for, an example still shows the type."""
    return items[min(position, len(items) - 1)] if items else math.nan


def _is_nan(x: object) -> bool:
    return isinstance(x, float | np.floating) and math.isnan(x)


def _settled(recorder: Recorder, x: Tagged) -> Value:
    """A slot, if it is a number. Anything else waits to see what is done with it."""
    tag = _tag(x)
    are_numbers = [isinstance(y, _NUMBERS) and not _is_nan(y) for y in tag.step.examples]
    if are_numbers and all(are_numbers) and tag.layout:
        return _read(recorder, x, tag.layout)
    before = len(recorder.events)
    _read(recorder, x, None)
    if not tag.step.errors:
        recorder.offer(x, recorder.events[before:])
    return x


def _opened(algebra: Algebra, x: Tagged) -> Value:
    assert can_defer(algebra)
    tag = _tag(x)
    examples, layout = tag.step.examples, tag.layout
    is_few = len(x.fields) <= _MOST_FORKED and case_count(algebra, x) is not None
    if is_few and (layout is None or isinstance(layout, tuple)):
        known = enumerated(algebra, x)
        assert isinstance(known, Tagged)
        try:
            return held(tag.result(known.fields), tag.text)
        except ProgramError as error:
            raise NeedsConstant(error.message) from None
    if layout is not None:
        return _read(algebra, x, layout)
    if tag.cause and examples and missing_in(held(examples[0], tag.text)):
        raise Failure(tag.cause)  # the rule knows where the NaN comes from
    kind: Any = tag.kind
    if kind in (list, tuple) or (kind is np.ndarray and examples[0].ndim == 1):
        algebra.check(number(tag.asked(algebra, x, isinstance, kind), "a test"), tag.misfit)
        parts = tuple(opened(algebra, y) for y in listed(tag.listed(algebra, x)))
        return parts if kind is tuple else Tagged(kind, parts)
    raise NeedsConstant(
        f"`{tag.text}` is a {kind.__name__} that only its library can read, or whose shape is "
        "random: take a number or a list from it"
    )


def _read(recorder: Recorder, x: Tagged, layout: Layout | None) -> Value:
    """Put the whole chain on the tape, with its checks. With no layout, it is only run."""
    tag, graph = _tag(x), recorder.wholes
    assert graph is not None
    if (key := ("operation", layout is None)) not in tag.made:
        tag.made[key] = _operation(tag, layout, recorder.deadline)
    op: RunByRun = tag.made[key]
    whole = graph.operate(op, [graph.unknown(part) for part in x.fields], "real", (op.count,))
    places = count()

    def next_number(kind: Kind) -> Scalar:
        take = Take(np.array(next(places)))
        slot = graph.operate(take, [whole], "real" if kind == "real" else "int", ())
        return graph.apply(LT, 0, slot) if kind == "bool" else slot

    status, errors = next_number("int"), tag.step.errors
    problem = f"on some runs, `{tag.text}` or a call that leads to it raises an error"
    recorder.check(
        graph.apply(LT, status, _RAISES), bug(errors[0].message if errors else problem).bottom
    )
    if layout is None:
        return None
    recorder.withdraw([x])
    recorder.check(graph.apply(LT, status, _DOES_NOT_FIT), tag.misfit)
    return filled(layout, next_number)


def _operation(tag: Pending, layout: Layout | None, deadline: float) -> RunByRun:
    step, blanks = tag.step, [0.0] * (0 if layout is None else count_in(layout))

    def numbers(row: Array) -> list[float]:
        try:
            result = step.run(row)
            return [_FITS, *(() if layout is None else numbers_in(layout, held(result, "")))]
        except (Misfit, ProgramError):
            return [_DOES_NOT_FIT, *blanks]
        except Declined:
            return [_RAISES, *blanks]

    return RunByRun(numbers, 1 + len(blanks), step.work, step.rows, deadline)
