"""The few values that a draw or a test can take, with their chances in each row of a table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from arrows.quantile import Quantile
from drbayes.budget import Budget
from drbayes.guarantees.measuring.solving import Piece, solved
from drbayes.guarantees.symbolic.chances import chance, support, tail_ends
from drbayes.guarantees.symbolic.circuit import Circuit, Values
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import Node, Variable
from sets.intervals import ZERO, Intervals
from sets.rounding import SMALLEST, quietly
from sets.values import Number

_DEEP_TAIL, _SHALLOW_TAIL = -400.0, -45.0
_FEW_VALUES = 300
_NEAR_UNDERFLOW = 1e-200


class Cells(NamedTuple):
    values: Intervals
    chances: Intervals
    """A line for each value, which broadcasts with the rows."""


@quietly
def cells_of(
    quantile: Quantile, parameters: Sequence[Intervals], most: int, truncate: bool
) -> Cells | None:
    """None if there are more than `most`."""
    possible = support(quantile, parameters)
    first, last = float(possible.lo.min(initial=np.inf)), float(possible.hi.max(initial=-np.inf))
    if not first <= last:
        return Cells(Intervals(np.zeros(0), np.zeros(0)), Intervals(np.zeros((0, 1)), 0.0))
    end = last
    if last == np.inf and truncate:
        family = quantile.distribution
        for log_tail in (_DEEP_TAIL, _SHALLOW_TAIL):
            ends = [np.atleast_1d(p.hi) for p in parameters]
            end = float(np.max(family.from_log_sf(np.full(1, log_tail), *ends)))
            if end - first < min(_FEW_VALUES, most / _FEW_VALUES):
                break
    if not end - first < most or not max(abs(first), abs(end)) < 1e15:
        return None
    k = np.arange(first, end + 1)
    values = Intervals.closed(k, np.append(k[:-1], last))
    lines = values[:, None]
    chances = chance(quantile, parameters, *tail_ends(quantile, lines))
    impossible = support(quantile, parameters, lines).is_empty
    if not truncate and np.any((chances.hi < _NEAR_UNDERFLOW) & ~impossible):
        return None
    hi = np.maximum(chances.hi, SMALLEST)
    return Cells(
        values, Intervals(np.where(impossible, 0, chances.lo), np.where(impossible, 0, hi))
    )


@lru_cache(maxsize=256)
def fixed_cells(quantile: Quantile, parameters: tuple[Number, ...]) -> Cells | None:
    """Those of a draw that is like a coin or a die, which loops make again and again."""
    return cells_of(quantile, list(map(Intervals.of, parameters)), _FEW_VALUES, truncate=False)


def outcomes_of(test: Node, draw: Variable, columns: Values, formulas: Formulas) -> Cells | None:
    """False and True, for a test of one continuous draw. None if it cannot be solved."""
    totals = []
    for condition in (formulas.negation(test), test):
        pieces = solved([condition], draw, formulas, columns.__contains__)
        if pieces is None:
            return None
        total = chance_of(draw, pieces, columns, formulas.budget)
        totals.append(total if total.shape else total[None])
    if any(0 < total.hi.max(initial=0.0) < _NEAR_UNDERFLOW for total in totals):
        return None
    lo, hi = (
        np.array(np.broadcast_arrays(*ends))
        for ends in zip(*((x.lo, x.hi) for x in totals), strict=True)
    )
    return Cells(Intervals(np.arange(2.0), np.arange(2.0)), Intervals(lo, np.minimum(hi, 1.0)))


def chance_of(draw: Variable, pieces: Sequence[Piece], given: Values, budget: Budget) -> Intervals:
    inputs = [*draw.args, *(node for piece in pieces for node in piece if node)]
    values = Circuit(inputs, budget, given).forward(given)
    total, parameters = ZERO, [values[arg] for arg in draw.args]
    for piece in pieces:
        total = total + chance(draw.quantile, parameters, *piece.ends(values)) * values[piece.guard]
    return total
