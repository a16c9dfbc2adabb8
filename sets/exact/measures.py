"""The measure of a union of cells."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import sympy

from sets.exact.cells import Cell
from sets.exact.closing import close, shape_of
from sets.exact.shapes import Free, Shape, SomeTree, Tied, leaves, map_leaves
from sets.exact.solver.constants import rational_bounds, sign, simplified
from sets.exact.solver.facts import Facts
from sets.exact.solver.terms import INFINITY, Expr, Variable
from sets.exact.solver.variables import axis, real
from sets.exact.solver.volume import volume
from sets.exact.unknowns import Run, UnknownTree, cases
from sets.protocol import Undecided
from sets.trees import Tree


def measure(cells: Sequence[Cell], disjoint: bool) -> Expr:
    """Cells of one outline overlap once all but their real axes are projected away."""
    by_outline: dict[Shape, list[Cell]] = defaultdict(list)
    for cell in cells:
        if not _is_flat(cell):
            by_outline[map_leaves(_outline, cell.shape)].append(cell)
    volumes = []
    for outline, alike in by_outline.items():
        if not (disjoint and len({_discrete_part(cell) for cell in alike}) == 1):
            alike = _apart(list(dict.fromkeys(new for cell in alike for new in _real_axes(cell))))
        found = [_volume(cell) for cell in alike]
        unbounded = any(leaf is ... for leaf in leaves(outline))
        volumes += [INFINITY if unbounded and part != 0 else part for part in found]
    return INFINITY if INFINITY in volumes else simplified(_with_tails(sympy.Add(*volumes)))


def _with_tails(total: Expr) -> Expr:
    """Far out, write erf as 1 - erfc, so that the ones cancel before anything is rounded."""
    far = [term for term in total.atoms(sympy.erf) if abs(rational_bounds(term.args[0])[0]) > 3]
    sides = {term: sign(term.args[0]) for term in far}
    return total.xreplace({t: s * (1 - sympy.erfc(s * t.args[0])) for t, s in sides.items()})


def _is_discrete(leaf: Any) -> bool:
    if isinstance(leaf, SomeTree | UnknownTree):
        return leaf.name.sort == "trace"
    return leaf.default is None if isinstance(leaf, Tree) else isinstance(leaf, bool | str | None)


def _outline(leaf: Any) -> Any:
    if _is_discrete(leaf):
        return None
    return "real" if isinstance(leaf, Free | Tied) else "source" if leaf is not ... else ...


def _trace_labels(cell: Cell) -> list[Variable]:
    return [x for x in cell.facts.variables if (a := axis(x)) and a.tree.sort == "trace"]


def _discrete_part(cell: Cell) -> Any:
    return object() if _trace_labels(cell) else tuple(filter(_is_discrete, leaves(cell.shape)))


def _is_flat(cell: Cell) -> bool:
    """Whether one of its real axes is constant, or a function of the others."""
    axes = [leaf for leaf in leaves(cell.shape) if not _is_discrete(leaf)]
    if any(isinstance(x, Tree) or (isinstance(x, Free) and x.span.is_point) for x in axes):
        return True
    if cell.hidden:
        raise Undecided("cannot measure a set that is known only as an image")
    terms = [leaf.term for leaf in axes if isinstance(leaf, Tied)]
    names = [*terms, *(leaf.name for leaf in axes if isinstance(leaf, SomeTree))]
    return len(set(names)) < len(names) or not all(x.is_Symbol and not axis(x) for x in terms)


def _real_axes(cell: Cell) -> list[Cell]:
    def projected(run: Run) -> Shape:
        return shape_of(run, map_leaves(lambda x: None if _is_discrete(x) else x, cell.member(run)))

    return [new for run, shape in cases(projected) for new in close(run, shape)]


def _apart(cells: list[Cell]) -> list[Cell]:
    """Disjoint cells with the same union."""

    def in_no_earlier_cell(run: Run) -> Shape:
        position = run.pick(range(len(cells)))
        member = cells[position].member(run)
        if any(cell.holds(run, member) for cell in cells[:position]):
            run.abandon()
        return shape_of(run, member)

    found = (new for run, shape in cases(in_no_earlier_cell) for new in close(run, shape))
    return [cell for cell in found if not _is_flat(cell)]


def _volume(cell: Cell) -> Expr:
    axes = list(leaves(cell.shape))
    free = {real(-1 - i): x.span for i, x in enumerate(axes) if isinstance(x, Free)}
    return volume(Facts({**free, **cell.facts.without(_trace_labels(cell)).spans}))
