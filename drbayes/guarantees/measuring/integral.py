"""The probability of some conditions, enclosed ever more tightly by cutting boxes."""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from arrows.numeric import Array
from drbayes.guarantees.measuring.integrand import Integrand
from drbayes.guarantees.measuring.mass import NOTHING, Mass, log_product
from drbayes.guarantees.symbolic.boxes import Boxes
from sets.intervals import Intervals
from sets.rounding import LARGEST, quietly

_MOST_BYTES = 100_000_000
_FEWEST_BOXES, _MOST_BATCHES = 512, 8
_SHARPEST = 1e-13
_NEGLIGIBLE = Decimal("0.01")
"""Boxes are cut no more once their gaps are this share of the gap that cutting cannot close."""


class Integral:
    """Σ over a table's rows of exp(`log_weights`) times the probability given that row."""

    def __init__(self, integrand: Integrand, log_weights: Intervals) -> None:
        self.integrand, self.log_weights = integrand, log_weights
        self._budget = integrand.circuit.budget
        self._batch_size = integrand.circuit.batch_size
        self._settled = NOTHING
        self._boxes = Boxes.whole(integrand.variables, 0)
        self._logs = np.zeros((2, 0))
        self.mass = NOTHING
        whole = Boxes.whole(integrand.variables, log_weights.shape[0])
        self._replace(np.zeros(0, bool), self._narrowed(whole))

    @property
    def is_final(self) -> bool:
        return not len(self._boxes)

    @quietly
    def refine(self) -> None:
        """Cut the boxes with the largest gaps."""
        gaps, variables = _log_gaps(self._logs), self.integrand.variables
        gaps = np.minimum(gaps, np.max(gaps, where=gaps < np.inf, initial=-LARGEST))
        sizes = np.exp(gaps - gaps.max())
        chosen = sizes >= sizes.mean() * 0.99
        most = _MOST_BATCHES * self._batch_size // 2
        if chosen.sum() > most:
            chosen[:] = False
            chosen[np.argpartition(-gaps, most)[:most]] = True
        # Only a box with points outside can be narrowed.
        on_edge = self._logs[0] == -np.inf
        fewest = min(_FEWEST_BOXES, self._batch_size // 2) / chosen.sum()
        # Far out a weight overflows, so a tail is cut only as far as its gap asks.
        is_tail = np.isinf(self._boxes.hi - self._boxes.lo).any(0) & bool(self.integrand.weights)
        tails, bulk = self._boxes[chosen & is_tail].cut(variables, 0), chosen & ~is_tail
        edge, inner = self._boxes[bulk & on_edge], self._boxes[bulk & ~on_edge]
        edge, inner = (x.cut(variables, int(fewest * len(x))) for x in (edge, inner))
        self._replace(chosen, Boxes.joined([self._narrowed(Boxes.joined([edge, tails])), inner]))

    def _batches(self, boxes: Boxes) -> list[Boxes]:
        return [boxes[i : i + self._batch_size] for i in range(0, len(boxes), self._batch_size)]

    def _narrowed(self, boxes: Boxes) -> Boxes:
        return Boxes.joined([boxes[:0], *map(self.integrand.narrowed, self._batches(boxes))])

    @quietly
    def _replace(self, old: Array, new: Boxes) -> None:
        parts, ends = [self._boxes[~old]], [self._logs[:, ~old]]
        for batch in self._batches(new):
            log_mass, urges = self.integrand.estimate(batch)
            weighted = log_product([log_mass, self.log_weights[batch.row]])
            parts.append(batch.urged(self.integrand.variables, urges))
            ends.append(np.stack([weighted.lo, weighted.hi]))
        boxes, logs = Boxes.joined(parts), np.concatenate(ends, axis=1)
        gaps = _log_gaps(logs)
        done = boxes.is_final | ~(logs[1] - logs[0] >= _SHARPEST * (1 + np.abs(logs[1])))
        if boxes.nbytes > (_MOST_BYTES / 20 if self._budget.is_tight else _MOST_BYTES):
            done[np.argpartition(gaps, len(gaps) // 2)[: len(gaps) // 2]] = True
        settled = self._settled + Mass.total_of_logs(*logs[:, done])
        active = Mass.total_of_logs(*logs[:, ~done])
        mass = settled + active
        if active.gap <= (settled.gap if settled.hi.is_finite() else settled.lo) * _NEGLIGIBLE:
            done[:] = True
        boxes = boxes[~done]
        self._budget.hold(boxes.nbytes + 16 * len(boxes) - self._boxes.nbytes - self._logs.nbytes)
        self.mass = mass if not len(old) else mass.meet(self.mass)
        self._boxes, self._logs, self._settled = boxes, logs[:, ~done], settled


def _log_gaps(logs: Array) -> Array:
    gaps: Array = np.fmax(logs[1] + np.log(-np.expm1(logs[0] - logs[1])), -LARGEST)
    return gaps
