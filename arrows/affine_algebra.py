"""The algebra of cells, with a linear form beside each: any primitive's meaning on affine sets."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

from arrows.failure import Failure
from arrows.narrowing import IntervalRules, backward, forward
from arrows.primitive import Located, Primitive
from arrows.primitives.arithmetic import ADD, DIV, MUL, NEG, SUB, TO_REAL
from arrows.primitives.logic import COMPARISONS
from arrows.rectangle_algebra import NO_RUN, Cell, Run, TooVague, each_run, values_of
from sets.affine.affine_set import AffineSet, Forms, affine_set, fields_of, forms_of_constant
from sets.affine.forms import Form, meet_boxes, symbol
from sets.rectangles import BOOLEANS, Reals, Rect, rectangle
from sets.values import Scalar, Tagged, Value

MOST_BITS = 2048
"""A form with a longer coefficient becomes a symbol, or a long loop would slow down without end."""

_ZERO = rectangle(0)
_LINEAR: dict[object, Callable[..., Form | None]] = {
    ADD: operator.add,
    SUB: operator.sub,
    NEG: operator.neg,
    TO_REAL: lambda a: a,
    MUL: lambda a, b: (
        b.times(a.constant) if not a.terms else None if b.terms else a.times(b.constant)
    ),
    DIV: lambda a, b: a.times(1 / b.constant) if b.constant and not b.terms else None,
}


class AffineRun(Run):
    def __init__(self, a: AffineSet, script: Sequence[int], others: list[list[int]], patience: int):
        super().__init__(script, others, patience)
        self.a, self.box = a, a.box
        self.forms: dict[Cell, Form] = {}
        self.differences: dict[Cell, Form] = {}
        """For the result of a comparison, its left side less its right."""

    def start(self, a: Rect, constants: bool) -> Value:
        if constants:
            raise TooVague
        x = super().start(a, constants)
        self._attach(x, self.a.forms)
        return x

    def _attach(self, x: Value, forms: Forms) -> None:
        if isinstance(x, Cell) and isinstance(forms, Form):
            self.forms[x] = forms
            super().keep(x, forms.values(self.box))
        elif isinstance(x, tuple | Tagged):
            fields = x.fields if isinstance(x, Tagged) else x
            for field, own in zip(fields, fields_of(forms, len(fields)), strict=True):
                self._attach(field, own)

    def forms_of(self, x: Value) -> Forms:
        if isinstance(x, tuple | Tagged):
            return tuple(map(self.forms_of, x.fields if isinstance(x, Tagged) else x))
        return self.forms.get(x) if isinstance(x, Cell) else forms_of_constant(x)

    def apply(self, op: IntervalRules, /, *args: Scalar) -> Cell:
        result = super().apply(op, *args)
        forms = [form for x in args if isinstance(form := self.forms_of(x), Form)]
        if len(forms) < len(args):
            return result
        on_numbers = all(isinstance(arg.values, Reals) for arg in result.args)
        # If x is infinite then x < x + 1 is false, though the difference of the forms is -1.
        if on_numbers and op in COMPARISONS and (self.a.input is None or self.a.input.is_finite):
            self.differences[result] = difference = forms[0] - forms[1]
            super().keep(result, forward(op, BOOLEANS, difference.values(self.box), _ZERO))
        linear = _LINEAR[op](*forms) if on_numbers and op in _LINEAR else None
        if linear is not None and linear.bits <= MOST_BITS:
            self.forms[result] = linear
        else:
            self.forms[result] = Form.of(symbol(op, *forms))
            self._narrow_box(self.forms[result], result.values)
        super().keep(result, self.forms[result].values(self.box))
        return result

    def keep(self, cell: Cell, allowed: Rect) -> None:
        super().keep(cell, allowed)
        if cell in self.forms:
            self._narrow_box(self.forms[cell], cell.values)
            super().keep(cell, self.forms[cell].values(self.box))
        if cell.op is not None and cell in self.differences:
            difference = self.differences[cell]
            possible, _ = backward(cell.op, cell.values, difference.values(self.box), _ZERO)
            self._narrow_box(difference, possible)

    def _narrow_box(self, form: Form, values: Rect) -> None:
        box = None if values.is_empty else meet_boxes(self.box, form.narrowed(self.box, values))
        if box is None:
            raise Failure(NO_RUN)
        self.box = box

    def set_of(self, x: Value) -> AffineSet:
        return affine_set(values_of(x), self.forms_of(x), self.box, self.a.input)


def affine_runs(f: Primitive[Any, Any], a: AffineSet, b: Rect) -> list[tuple[AffineSet, AffineSet]]:
    """The inputs and the results of each way through `f` that ends in `b`."""
    inputs = a.rectangle.meet((f.primitive if isinstance(f, Located) else f).inputs())
    try:
        runs = each_run(f, inputs, b, lambda *script: AffineRun(a, *script))
    except TooVague:
        return [(a, AffineSet(b, None, a.box, a.input))]
    return [(run.set_of(x), run.set_of(y)) for run, x, y in runs]
