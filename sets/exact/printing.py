"""Exact sets as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from sets.exact.cells import Cell
from sets.exact.shapes import Free, Shape, SomeTree, Tied, fields_of, leaves, map_leaves
from sets.exact.solver.facts import Facts
from sets.exact.solver.spans import NEGATIVE, ORIGIN, POSITIVE, Span
from sets.exact.solver.terms import Expr, Variable, is_infinite, rename
from sets.exact.solver.variables import TAKEN, axis, by_name

_LABELS = {"True": POSITIVE, "False": NEGATIVE, "⊥": ORIGIN}


def describe(cells: Sequence[Cell]) -> str:
    points = [c for c in cells if not c.facts.spans and ... not in leaves(c.fixed_part)]
    listed = [f"{{{', '.join(_written(c.fixed_part) for c in points)}}}"] if points else []
    return " ∪ ".join([*(_cell(cell) for cell in cells if cell not in points), *listed]) or "∅"


def conjunction(facts: Facts, names: Mapping[Variable, Variable] | None = None) -> str:
    """The bounds, and then the relations."""
    names = names or {}
    bounds = sorted((x for x in facts.spans if x.is_Symbol), key=lambda x: by_name(names.get(x, x)))
    return ", ".join(_fact(rename(t, names), facts.spans[t]) for t in (*bounds, *facts.relations))


def _cell(cell: Cell) -> str:
    if not cell.facts.spans and not any(isinstance(x, Tied | SomeTree) for x in leaves(cell.shape)):
        return _written(cell.shape, as_product=True)
    free: dict[Expr, Span] = {}

    def named(leaf: Any) -> Any:
        if not isinstance(leaf, Free):
            return leaf
        if leaf.span.is_point:
            return leaf.span.lo
        name = sympy.Symbol(f"y{len(free)}")
        free[name] = leaf.span
        return name

    member = _written(map_leaves(named, cell.shape))
    conditions = conjunction(Facts({**cell.facts.spans, **free}))
    return f"{{{member} | {conditions}}}" if conditions else f"{{{member}}}"


def _written(shape: Shape, as_product: bool = False) -> str:
    if (found := fields_of(shape)) is not None:
        tag, fields = found
        name = "" if tag is tuple else getattr(tag, "__name__", tag)
        inner = (" × " if as_product else ", ").join(_written(f, as_product) for f in fields)
        return "{()}" if as_product and shape == () else f"{name}({inner})"
    match shape:
        case Free(span):
            return str(span)
        case Tied(term):
            return str(term)
        case SomeTree(name):
            return name.letters
    return "anything" if shape is ... else f"{{{shape!r}}}" if as_product else repr(shape)


def _fact(term: Expr, span: Span) -> str:
    found = axis(term)
    if found is not None and found.tree.sort == "trace" and found.at != TAKEN:
        labels = [name for name, side in _LABELS.items() if side.meet(span)]
        return f"{term} = {labels[0]}" if len(labels) == 1 else f"{term} ∈ {{{', '.join(labels)}}}"
    if span.is_point:
        return f"{term} = {span.lo}"
    if is_infinite(span.lo) == is_infinite(span.hi):
        return f"{term} ∈ {span}"
    if is_infinite(span.lo):
        return f"{term} {'≤<'[span.hi_open]} {span.hi}"
    return f"{term} {'≥>'[span.lo_open]} {span.lo}"
