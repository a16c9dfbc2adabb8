"""Building slots: constants fold, identities simplify, and equal operations are shared.

Every rewrite here is exact on the reals, so a guarantee about a tape is one about its program.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import numpy as np

from arrows.array_ops import Shape
from arrows.depth import recursive
from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ADD, DIV, MAX, MIN, MUL, SQUARE, SUB
from arrows.primitives.control import is_unused
from arrows.primitives.logic import AND, COMPARISONS, EQ, LE, LT, NE, NOT, OR, SELECT
from arrows.primitives.structures import SCALARS, SYMBOLS, Extended
from arrows.primitives.tensors import item_kind
from arrows.staging.flags import Flags
from arrows.staging.infinities import is_infinity
from arrows.staging.ratios import Ratios
from arrows.staging.slots import Operation, Slot, has_slot
from sets.values import OneOf, Scalar, Symbol, Tagged, Value, kind_of

_RIGHT_UNITS = {ADD: 0, SUB: 0, MUL: 1, DIV: 1, MIN: math.inf, MAX: -math.inf}
_LEFT_UNITS = {ADD: 0, MUL: 1, MIN: math.inf, MAX: -math.inf}


class ShapesDiffer(Exception):
    """Two values cannot share slots."""


class Graph:
    """With `real_slots`, no slot stands for an infinity."""

    def __init__(self, real_slots: bool = False) -> None:
        self.real_slots = real_slots
        self._operations: dict[Hashable, Operation] = {}
        self._ratios = Ratios(self.apply, rounds=not real_slots)
        self._flags = Flags(self.apply)

    @property
    def size(self) -> int:
        return len(self._operations)

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        """`op` of `args`, which the caller keeps inside its domain."""
        if not has_slot(args):
            return op.on_numbers(*args)
        # The types tell 1 from 1.0 and True.
        key = (op, args, *map(type, args))
        slot = self._operations.get(key)
        if slot is None:
            simpler = self._simplified(op, args)
            if simpler is None:
                simpler = self._ratios.decided(op, args)
            if simpler is not None:
                return simpler
            kind = op.kind(*map(kind_of, args))
            slot = self._operations[key] = Operation(op, args, kind, self._shape(args))
            self._ratios.notice(slot)
        return slot

    def is_fraction(self, x: Scalar) -> bool:
        """Whether Python would hold it as a Fraction."""
        return self._ratios.has_fraction((x,))

    def _shape(self, args: Sequence[Scalar]) -> Shape:
        return ()

    def _simplified(self, op: Numeric, args: tuple[Scalar, ...]) -> Scalar | None:
        if op is SELECT:
            return self._simplified_select(*args)
        if op is NOT:
            return self._negation(args[0])
        if len(args) != 2:
            return None
        a, b = args
        if op is AND or op is OR:
            return self._simplified_connective(op, a, b)
        if op in COMPARISONS:
            return self._simplified_comparison(op, a, b)
        if a is b:
            return self.apply(SQUARE, a) if op is MUL else None
        units, unit, other = (_RIGHT_UNITS, b, a) if isinstance(a, Slot) else (_LEFT_UNITS, a, b)
        if isinstance(unit, Slot) or unit != units.get(op):
            return None
        keeps_kind = op.kind(kind_of(a), kind_of(b)) == kind_of(other)
        return other if keeps_kind or op is MIN or op is MAX else None

    def _negation(self, condition: Scalar) -> Scalar | None:
        if not isinstance(condition, Operation):
            return None
        op, args = condition.op, condition.args
        if op is NOT:
            return args[0]
        if op is LT or op is LE:
            return self.apply(LE if op is LT else LT, args[1], args[0])
        if op is EQ or op is NE:
            return self.apply(NE if op is EQ else EQ, *args)
        return None

    def _simplified_connective(self, op: Numeric, a: Scalar, b: Scalar) -> Scalar | None:
        absorbing = op is OR
        for known, other in ((a, b), (b, a)):
            if not isinstance(known, Slot):
                return absorbing if bool(known) == absorbing else other
        if a is b:
            return a
        return absorbing if self.apply(NOT, a) is b else None

    def _simplified_comparison(self, op: Numeric, a: Scalar, b: Scalar) -> Scalar | None:
        if a is b:
            return op is LE or op is EQ
        if isinstance(a, Slot) and isinstance(b, Slot):
            return None
        unknown = a if isinstance(a, Slot) else b

        def compared(x: Scalar) -> Scalar:
            return self.apply(op, x, b) if unknown is a else self.apply(op, a, x)

        if kind_of(unknown) == "bool":
            return self.apply(SELECT, unknown, compared(True), compared(False))
        return self._flags.decided(op, (a, b))

    def _simplified_select(self, test: Scalar, then: Scalar, otherwise: Scalar) -> Scalar | None:
        if not isinstance(test, Slot):
            return then if test else otherwise
        if then is otherwise or (type(then) is type(otherwise) and then == otherwise):
            return then
        if kind_of(then) != "bool" or kind_of(otherwise) != "bool":
            return None
        if otherwise is False or otherwise is test:
            return self.apply(AND, test, then)
        if then is True or then is test:
            return self.apply(OR, test, otherwise)
        if then is False:
            return self.apply(AND, self.apply(NOT, test), otherwise)
        if otherwise is True:
            return self.apply(OR, self.apply(NOT, test), then)
        return None

    def merge(self, test: Scalar, then: Value, otherwise: Value) -> Value:
        """One value that is `then` where `test` holds. Raises `ShapesDiffer` if there is none."""
        if then is otherwise:
            return then
        if isinstance(then, SCALARS) and isinstance(otherwise, SCALARS):
            if self.real_slots and any(map(is_infinity, (then, otherwise))) and then != otherwise:
                raise ShapesDiffer
            return self.apply(SELECT, test, then, otherwise)
        if is_unused(then) or is_unused(otherwise):
            return otherwise if is_unused(then) else then
        if isinstance(then, tuple) and isinstance(otherwise, tuple):
            return self._merge_fields(test, then, otherwise)
        if type(then) is Extended and type(otherwise) is Extended and then.front is otherwise.front:
            return Extended(then.front, self._merge_fields(test, then.back, otherwise.back))
        if isinstance(then, Tagged) and isinstance(otherwise, Tagged) and then.tag == otherwise.tag:
            # An array's dtype decides what later changes to it mean, so it must not be widened.
            if then.tag is np.ndarray and item_kind(then) != item_kind(otherwise):
                raise ShapesDiffer
            return Tagged(then.tag, self._merge_fields(test, then.fields, otherwise.fields))
        if isinstance(then, SYMBOLS) and isinstance(otherwise, SYMBOLS):
            options = tuple(dict.fromkeys(_options(then) + _options(otherwise)))
            codes = self._code(then, options), self._code(otherwise, options)
            code = self.apply(SELECT, test, *codes)
            return OneOf(code, options) if isinstance(code, Slot) else then
        raise ShapesDiffer

    @recursive
    def _merge_fields(
        self, test: Scalar, then: tuple[Value, ...], otherwise: tuple[Value, ...]
    ) -> tuple[Value, ...]:
        if len(then) != len(otherwise):
            raise ShapesDiffer
        pairs = zip(then, otherwise, strict=True)
        return tuple([a if a is b else self.merge(test, a, b) for a, b in pairs])

    def _code(self, symbol: Symbol | OneOf, options: tuple[Symbol, ...]) -> Scalar:
        if not isinstance(symbol, OneOf):
            return options.index(symbol)
        if symbol.options == options[: len(symbol.options)]:
            return symbol.code
        code: Scalar = options.index(symbol.options[0])
        for old, option in enumerate(symbol.options[1:], 1):
            code = self.apply(SELECT, self.apply(EQ, symbol.code, old), options.index(option), code)
        return code


def _options(symbol: Symbol | OneOf) -> tuple[Symbol, ...]:
    return symbol.options if isinstance(symbol, OneOf) else (symbol,)
