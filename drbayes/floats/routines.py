"""Holding each operator and library routine to the doubles that it really computes.

The language gives a routine a formula that is right on the reals. Here the formula is watched as
it is staged, and refused unless its roundings are known to be the routine's own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, TypeGuard

import numpy as np

from arrows.failure import Bottom, Site
from arrows.numeric import Array, Numeric
from arrows.primitive import Algebra, Primitive
from arrows.primitives.arithmetic import ABS, ADD, SQUARE
from arrows.primitives.fidelity import OnDoubles, is_as_written
from arrows.primitives.logic import LT
from arrows.primitives.packed import Known
from arrows.primitives.structures import SCALARS, Builtin, Extended, is_array
from arrows.rounding_model import Rounding
from arrows.staging import Code, Input, Operation, Slot
from arrows.staging.arrow import Apply, Plumbing, reachable
from drbayes.budget import Budget
from drbayes.floats.reductions import in_any_order
from semantics.errors import ProgramError
from sets.values import Scalar, Tagged, Unknown, Value, kind_of

RAISES = Bottom("bug", "Python raises OverflowError or ValueError")
SIGNED_ZERO = Bottom("bug", "the sign of a zero decides the result")
NOT_A_NUMBER = Bottom("bug", "an infinity times zero is NaN")
WRAPS = Bottom("bug", "one of NumPy's integers wraps round")

_SQUARE_BY_LIBM: Numeric = replace(
    SQUARE, name="pow", rounding=replace(SQUARE.rounding or Rounding(), ulps=None)
)
"""Python hands x**2 to libm, which may not round it as x*x is rounded."""


def watch(code: Code, budget: Budget) -> None:
    """Make every primitive in `code` run under the checks of this module."""
    program = _Program(budget)
    for part in reachable(code):
        if isinstance(part, Plumbing):
            program.account_for(part.constants)
        elif isinstance(part, Apply):
            part.primitive = _Routine(part.primitive, part.site, program)


class _Program:
    """What the routines of one program share."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.doubles: dict[int, object] = {}
        """By identity, the constants that are data, or whose rounding has been counted."""
        self.has_numpys_integers = False
        """An item of an integer array stays one of NumPy's, though its value does not show it."""

    def account_for(self, value: object) -> None:
        self.doubles.update((id(x), x) for x in _parts(value) if _is_double(x))


class _Routine(Primitive[Any, Any]):
    def __init__(self, primitive: Primitive[Any, Any], site: Site | None, program: _Program):
        self.primitive, self.name, self.site = primitive, primitive.name, site
        self.program = program
        self.is_trusted = True  # a user's own `Primitive` is its formula
        if isinstance(primitive, Builtin):
            self.is_trusted = any(map(is_as_written, (primitive.function, *primitive.fixed)))

    def evaluate(self, algebra: Algebra, x: Any, /) -> Any:
        self.program.budget.check()
        self.program.has_numpys_integers |= _has_integer_array(x)
        watcher = _Watcher(algebra, self, x)
        result = self.primitive.evaluate(watcher, x)
        if not self.is_trusted:
            watcher.refuse_new_doubles(result)
        elif isinstance(self.primitive, Builtin):
            watcher.check_skipped()
        self.program.account_for(result)
        return result


class _Watcher(OnDoubles):
    """The algebra of one call."""

    def __init__(self, algebra: Algebra, routine: _Routine, given: Value) -> None:
        self.algebra, self.routine, self.given = algebra, routine, given
        self.check, self.select, self.decide = algebra.check, algebra.select, algebra.decide
        self._rounded: set[Scalar] = set()
        self._read: set[Scalar] = set()

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        program, apply = self.routine.program, self.algebra.apply
        program.budget.check()
        self._read.update(args)
        if op is SQUARE and "real" in map(kind_of, args):
            op = _SQUARE_BY_LIBM
        result = apply(op, *args)
        model, kind, kinds = op.rounding, kind_of(result), set(map(kind_of, args))
        if model is None or op.derivative is None:
            if kind == "real" or isinstance(result, Unknown):
                raise self._refusal(f"has no model of the rounding error of {op.name}")
            return result
        if model.ulps is None and kinds == {"bool"}:
            raise self._refusal(f"takes no {op.name} of a boolean: NumPy's is in half precision")
        if not self.routine.is_trusted:
            self._follow(args, result, rounds=model.ulps != 0 and kind == "real")
        program.account_for(result)
        if isinstance(result, Slot) and (model.ulps is None or (kind == "int" and "real" in kinds)):
            # Even if it is never used. This is true on the reals, and in doubt where it is broken.
            self.check(apply(LT, result, math.inf), RAISES)
        if kind == "int" and program.has_numpys_integers:
            self.check(apply(LT, apply(ABS, result), 2**63), WRAPS)
        return result

    def in_any_order(self, op: Numeric, terms: Sequence[Scalar], /) -> Scalar:
        unit = 0 if op is ADD else 1
        proper = [x for x in terms if isinstance(x, Unknown) or x != unit]
        if len(proper) < 3 or all(kind_of(x) != "real" for x in proper):
            return reduce(lambda a, b: self.apply(op, a, b), terms)
        return self.apply(in_any_order(op, len(proper)), *proper)

    def sign_bit(self, x: Scalar, /) -> Scalar:
        if not isinstance(x, Input):  # -0.0 is not among the inputs
            self.check(self.apply(LT, 0, self.apply(ABS, x)), SIGNED_ZERO)
        return self.apply(LT, x, 0)

    def check_skipped(self) -> None:
        """A formula may skip a term whose factor is zero, but BLAS multiplies it."""
        for x in _parts(self.given):
            if isinstance(x, Operation) and x not in self._read:
                self.check(self.algebra.apply(LT, x, math.inf), NOT_A_NUMBER)

    def _follow(self, args: Sequence[Scalar], result: Scalar, rounds: bool) -> None:
        """One rounding of the routine's own arguments is all that is taken on trust."""
        follows = any(
            isinstance(arg, Slot) and arg in self._rounded and arg not in self._given_slots
            for arg in args
        )
        if rounds and follows:
            raise self._unknown_routine()
        if rounds:
            self.refuse_new_doubles(tuple(args))
        if rounds or follows:
            self._rounded.add(result)

    def refuse_new_doubles(self, value: Value) -> None:
        """One that came neither from the arguments nor from an operation was rounded unseen."""
        known = self.routine.program.doubles
        for part in _parts(value):
            if _is_double(part) and id(part) not in known and not self._are_given(part):
                raise self._unknown_routine()

    def _are_given(self, doubles: float | Array) -> bool:
        if isinstance(doubles, float):
            return doubles in self._given_doubles or math.isinf(doubles)
        return bool(np.isin(doubles, self._given_doubles).all())

    @cached_property
    def _given_slots(self) -> set[Slot]:
        return {x for x in _parts(self.given) if isinstance(x, Slot)}

    @cached_property
    def _given_doubles(self) -> Array:
        """A routine of integers alone, as np.eye is, may fill in zeros and ones."""
        given = [np.ravel(x) for x in _parts(self.given) if _is_double(x)]
        return np.hstack(given) if given else np.array([0.0, 1.0])

    def _unknown_routine(self) -> ProgramError:
        return self._refusal(
            "does not know how this call rounds: write out its formula or, if it takes constants "
            "alone, compute it outside the function"
        )

    def _refusal(self, problem: str) -> ProgramError:
        return ProgramError(f"drbayes.floats {problem}", self.routine.site)


def _parts(value: object) -> Iterator[object]:
    """The scalars of a value, and its long arrays of constants."""
    pending = [value]
    while pending:
        part = pending.pop()
        if isinstance(part, Known):
            yield part.array
        elif isinstance(part, Extended):  # its front was seen as it grew
            pending += part.back
        elif isinstance(part, tuple | Tagged):
            pending += part.fields if isinstance(part, Tagged) else part
        else:
            yield part


def _is_double(x: object) -> TypeGuard[float | Array]:
    return isinstance(x, float) or (isinstance(x, np.ndarray) and x.dtype.kind == "f")


def _has_integer_array(arguments: Value) -> bool:
    if isinstance(arguments, tuple) and len(arguments) == 2:
        return any(map(_has_integer_array, arguments))
    if isinstance(arguments, Known):
        return arguments.kind == "int"
    item = arguments
    while is_array(item) and item.fields:
        item = item.fields[0]
    return item is not arguments and isinstance(item, SCALARS) and kind_of(item) == "int"
