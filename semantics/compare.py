"""The exact preimage and the abstract cover of Definition 13, side by side."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from arrows.abstract_preimage_star import ABSTRACT_PREIMAGE_STAR, AbstractStar
from semantics.exploration import Exploration, explore
from semantics.refinement import Refinement
from semantics.terms import Program, Term
from sets.exact import exact
from sets.exact.printing import conjunction
from sets.exact.solver.terms import Expr, bits, nodes
from sets.exact.solver.variables import TreeName, label
from sets.rectangles import Rect
from sets.rectangles.stores import sources_of

__all__ = ["Comparison", "compare"]

_LISTED = 6
_WIDEST = 120
"""Characters of a line, beyond which it is cut short."""


class Stage(NamedTuple):
    """The abstract cover after so many splits."""

    splits: int
    rectangles: tuple[Rect, ...]
    """Sets of ⟨⟨r, t⟩, ⟨⟩⟩."""
    measure: Fraction
    """The sum of their measures, or 1 if that is less."""
    excess: Expr | None
    """`measure` less the exact one. It is too large by at most the unexplored mass."""


@dataclass(frozen=True, repr=False)
class Comparison:
    exact: Exploration
    stages: tuple[Stage, ...]
    """From the whole domain to the finest partition."""

    @property
    def cover(self) -> Stage:
        """What the abstract preimage* arrow gives on the whole domain."""
        return self.stages[0]

    def __repr__(self) -> str:
        return "\n".join([*self._exact_lines(), *self._cover_lines()])

    def _exact_lines(self) -> list[str]:
        found = self.exact
        if found.sources is None:
            return [f"exact preimage  undecided: {_short(str(found.undecided))}"]
        names = {
            label(TreeName("source", 0), j.path): sympy.Symbol(f"u{k}")
            for k, j in enumerate(found.draws)
        }
        cells = found.sources.cells
        lines = _union("exact preimage", [conjunction(c.facts, names) for c in cells[:_LISTED]])
        if len(cells) > _LISTED:
            lines.append(f"{'or':>14}  {len(cells) - _LISTED} more")
        rows = {"measure": _number(found.measure)}
        if found.measure is None:
            rows["measure"] += f": {_short(str(found.undecided))}"
        if found.depth is not None:
            rows["unexplored"] = f"{_number(found.unexplored)}, past {found.depth} branches"
        if found.probability is not None and found.returning not in (1, found.measure):
            rows["if it returns"] = _number(found.probability)
        return lines + [f"{name:>14}  {text}" for name, text in rows.items()]

    def _cover_lines(self) -> list[str]:
        position = {j: k for k, j in enumerate(self.exact.draws)}

        def written(box: Rect) -> str:
            axes = sorted(sources_of(box).axes.items(), key=lambda a: position.get(a[0], math.inf))
            return ", ".join(
                f"{f'u{position[j]}' if j in position else f'r[{j.path}]'} ∈ {axis}"
                for j, axis in axes
            )

        lines = _union("abstract cover", list(map(written, self.cover.rectangles)))
        lines.append(f"{'splits':>14}  {'boxes':>6}  {'measure':>10}  {'excess':>10}")
        for splits, boxes, measure, excess in self.stages:
            over = "undecided" if excess is None else _rounded(excess, 4)
            lines.append(f"{splits:>14}  {len(boxes):>6}  {float(measure):>10.6g}  {over:>10}")
        return lines


def compare(
    program: Program | Term,
    outputs: object,
    *,
    depth: int | None = None,
    splits: int = 64,
    deadline: float = math.inf,
    arrow: AbstractStar[Any] = ABSTRACT_PREIMAGE_STAR,
) -> Comparison:
    """Both preimages of `outputs`: an exact set, a rectangle, or a description of one.

    The cover is shown after 0, 1, 4, 16, ... splits. Each side has half the time until `deadline`.
    """
    wanted = exact(outputs)
    refinement = Refinement(program, arrow, outputs if isinstance(outputs, Rect) else wanted.hull())
    found = explore(program, wanted, depth, (time.monotonic() + deadline) / 2)
    stages: list[Stage] = []
    for count in sorted({0, splits, *(4**k for k in range(splits.bit_length()) if 4**k < splits)}):
        parts = refinement.cover(count, deadline)
        boxes = tuple(box for part in parts for box in arrow.domain.pieces(part))
        if stages and (time.monotonic() > deadline or boxes == stages[-1].rectangles):
            break
        measure = min(Fraction(1), sum(map(refinement.measure, parts), Fraction(0)))
        excess = None if found.measure is None else sympy.Rational(measure) - found.measure
        stages.append(Stage(count, boxes, measure, excess))
    return Comparison(found, tuple(stages))


def _union(title: str, conditions: list[str]) -> list[str]:
    texts = [_short(text) or "every random source" for text in conditions] or ["∅"]
    return [f"{'or' if k else title:>14}  {text}" for k, text in enumerate(texts)]


def _short(text: str) -> str:
    return text if len(text) <= _WIDEST else f"{text[:_WIDEST]} ..."


def _rounded(number: Expr, digits: int) -> str:
    near = number.evalf(20, maxn=2000)
    underflows = near != 0 and abs(float(near)) < 1e-300
    return str(near.evalf(digits)) if underflows else f"{float(near):.{digits}g}"


def _number(number: Expr | None) -> str:
    if number is None:
        return "undecided"
    if number.is_Integer:
        return str(number)
    near = f"≈ {_rounded(number, 6)}"
    is_long = sum(map(bits, number.atoms(sympy.Rational))) > _WIDEST or nodes(number) > _WIDEST
    return near if is_long else f"{number} {near}"
