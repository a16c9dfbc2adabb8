"""From a cell to the rectangle around it."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import reduce

from sets import rectangles
from sets.exact.cells import Cell
from sets.exact.closing import close, shape_of
from sets.exact.shapes import Free, Shape, SomeTree, Tied, fields_of
from sets.exact.solver.constants import rational_bounds
from sets.exact.solver.limits import OutOfSteps
from sets.exact.solver.spans import NEGATIVE, ORIGIN, POSITIVE, Span
from sets.exact.solver.terms import Expr, fraction, is_infinite
from sets.exact.solver.variables import TAKEN, TreeName, axis
from sets.exact.unknowns import cases
from sets.indexes import index
from sets.protocol import Undecided
from sets.rectangles import Rect
from sets.trees import Tree

_LABELS = {True: POSITIVE, False: NEGATIVE, None: ORIGIN}


def hull(cell: Cell) -> Rect:
    try:
        if not cell.is_inhabited:
            return rectangles.EMPTY
    except OutOfSteps:
        raise
    except Undecided:
        pass
    return _around(cell, cell.shape)


def _around(cell: Cell, shape: Shape) -> Rect:
    match shape:
        case Free(span):
            return _outward(span)
        case Tied(term):
            return _outward(_extent(cell, term))
        case SomeTree(name):
            return _trees(cell, name)
        case Tree():
            full = rectangles.BRANCHES if shape.default is None else rectangles.UNIT_INTERVAL
            axes = {j: rectangles.rectangle(x) for j, x in shape.labels.items()}
            return rectangles.tree_set(full, axes)
    found = fields_of(shape)
    if found is None:
        return rectangles.rectangle(shape)
    return rectangles.product(*(_around(cell, field) for field in found[1]), tag=found[0])


def _trees(cell: Cell, name: TreeName) -> Rect:
    labels = {
        index(a.at): x for x in cell.own if (a := axis(x)) and a.tree == name and a.at != TAKEN
    }
    if name.sort == "source":
        axes = {j: _outward(_extent(cell, x)) for j, x in labels.items()}
        return rectangles.tree_set(rectangles.UNIT_INTERVAL, axes)
    axes = {
        j: rectangles.atoms(*(b for b, side in _LABELS.items() if side.meet(cell.facts.bounds(x))))
        for j, x in labels.items()
    }
    return rectangles.tree_set(rectangles.BRANCHES, axes)


def _extent(cell: Cell, term: Expr) -> Span:
    """The least span around the values of a term, or failing that a wider one."""
    shadow = Cell(Tied(term, "real"), cell.facts)
    outcomes = cases(lambda run: shape_of(run, shadow.member(run)))
    found = [part.shape for run, shape in outcomes for part in close(run, shape)]
    spans = [leaf.span for leaf in found if isinstance(leaf, Free)]
    if spans and len(spans) == len(found):
        return reduce(Span.join, spans)
    return cell.facts.enclose(term)


def _outward(span: Span) -> Rect:
    return rectangles.reals(_end(span.lo, -1), _end(span.hi, 1), span.lo_open, span.hi_open)


def _end(end: Expr, outward: int) -> Fraction | float:
    if is_infinite(end):
        return outward * math.inf
    if end.is_Rational:
        return fraction(end)
    bound = rational_bounds(end)[outward > 0]
    if abs(bound) > 1e308:
        return bound
    near = float(bound)
    return (
        near
        if outward * (Fraction(near) - bound) >= 0
        else math.nextafter(near, outward * math.inf)
    )
