"""A relational domain: every number is a linear form in symbols, each with its own interval.

So `(x + y) - x` is `y`. A nonlinear result gets a symbol of its own, and running backwards narrows
the symbols. Forms depend on the program and never on the intervals, which keeps it monotone.
Rectangles are computed alongside, so it is never looser than they are.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from arrows.affine_algebra import affine_runs
from arrows.primitive import Located, Primitive
from arrows.primitives.plumbing import Constant, Identity, Projection
from arrows.primitives.store import Label
from sets.affine.affine_set import NOTHING, AffineSet, affine_set, fields_of, forms_of_constant
from sets.affine.forms import Form, Symbol, meet_boxes, symbol
from sets.rectangles import UNIVERSE, Rect, product


class Affine:
    def cover(self, rectangle: Rect, /) -> AffineSet:
        return AffineSet.cover(rectangle)

    def pieces(self, a: AffineSet, /) -> Sequence[Rect]:
        return [] if a.is_empty else [a.hull]

    def product(self, a1: AffineSet, a2: AffineSet, /) -> AffineSet:
        a1, a2 = a1.alongside(a2)
        pairs, box = product(a1.rectangle, a2.rectangle), meet_boxes(a1.box, a2.box)
        return affine_set(pairs, (a1.forms, a2.forms), box, a1.input or a2.input)

    def image(self, f: Primitive[Any, Any], a: AffineSet, /) -> AffineSet:
        a, results = a.with_symbols(), f.image(a.rectangle)
        match f.primitive if isinstance(f, Located) else f:
            case Identity():
                return a
            case Projection(side=side):
                return affine_set(results, fields_of(a.forms, 2)[side], a.box, a.input)
            case Constant(value=value):
                return affine_set(results, forms_of_constant(value), a.box, a.input)
            case Label(j=j) if isinstance(a.forms, Symbol):
                draw = symbol(a.forms, j)
                box = meet_boxes(a.box, {draw: results})
                return affine_set(results, Form.of(draw), box, a.input)
            case Label():
                return affine_set(results, None, a.box, a.input)
        found = [y for _, y in affine_runs(f, a, UNIVERSE)]
        return reduce(AffineSet.join, found, NOTHING).meet(AffineSet(results))

    def preimage(self, f: Primitive[Any, Any], a: AffineSet, b: AffineSet, /) -> AffineSet:
        a, b = a.with_symbols().alongside(b)
        results, box = b.rectangle, meet_boxes(a.box, b.box)
        if box is None:
            return NOTHING
        inner = f.primitive if isinstance(f, Located) else f
        if isinstance(inner, Label) and isinstance(a.forms, Symbol):
            draw = symbol(a.forms, inner.j)
            results = results.meet(box.get(draw, UNIVERSE))
        a = affine_set(f.preimage(a.rectangle, results), a.forms, box, a.input or b.input)
        if isinstance(inner, Identity | Projection | Constant | Label):
            return a
        return a.meet(reduce(AffineSet.join, [x for x, _ in affine_runs(f, a, results)], NOTHING))


AFFINE = Affine()
