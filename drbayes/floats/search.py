"""Branch and bound over boxes of doubles."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from arrows.numeric import Array
from drbayes.budget import Budget, Exhausted
from drbayes.floats.boxes import MOST_CELLS, Boxes, Question, TooManyCells
from drbayes.floats.cutting import best_cuts, cuts, double, ordinal
from drbayes.progress import progress

LANES = 6_000
"""How many boxes are evaluated at once."""
MOST_WAITING = 2_000_000
"""The ranges of the boxes that wait to be split. Past it, the better half are given up."""
MOST_PIECES = 16


class Search:
    """Boxes that cover the ranges, each with a bound. Their ends are `ordinal`s."""

    def __init__(self, question: Question, budget: Budget) -> None:
        self.question, self.trace, self.budget = question, question.trace, budget
        self.low, self.high = ordinal(np.array(self.trace.ranges).T[:, :, np.newaxis])
        self.errors = np.array([math.inf])
        self.settled = 0.0
        """The greatest bound among the boxes that will not be split again."""
        self.attained, self.witness = 0.0, double(self.low[:, 0])
        """The greatest bound seen at a single input, which no splitting can improve on."""

    @property
    def bound(self) -> float:
        return max(self.settled, self.attained, float(self.errors.max(initial=0.0)))

    @property
    def lanes(self) -> int:
        """How many boxes there is room to evaluate at once, if the graph grows fourfold."""
        cells = (len(self.trace.graph) + len(self.low)) * self.question.cells_per_value
        return max(1, min(LANES, MOST_CELLS // (4 * cells)))

    def run(self, goal: Callable[[], float]) -> None:
        """Split until every box's bound is at most `goal()`, or an input has none."""
        with suppress(Exhausted), progress(None, "boxes") as bar:
            self.errors, _ = self._evaluate(self.low, self.high, self.low, self.high)
            for turn in itertools.count():
                if not self._settle(goal()):
                    break
                # While a box has no bound, most turns dive in search of an input that has none.
                dives = turn % 4 > 0 and self.errors.max() == math.inf
                known = len(self.trace.graph)
                try:
                    # An absolute error is mostly worst where the numbers are largest.
                    evenly = self.question.absolute and not dives and turn % 4 > 0
                    bar.update(self.split(self.errors, goal(), 1 if dives else LANES, evenly))
                except TooManyCells:
                    if len(self.trace.graph) == known:  # or else fewer lanes are tried next
                        raise

    def _settle(self, goal: float) -> bool:
        room = MOST_WAITING // len(self.low)
        stays = (self.errors > goal) & (self.low < self.high).any(axis=0)
        if np.count_nonzero(stays) > room:
            stays &= self.errors > np.partition(self.errors, -room // 2)[-room // 2]
        self.settled = max(self.settled, float(self.errors[~stays].max(initial=0.0)))
        self.keep(stays & (self.errors > self.settled))
        return len(self.errors) > 0

    def keep(self, which: Array) -> None:
        self.low, self.high = self.low[:, which], self.high[:, which]
        self.errors = self.errors[which]

    def split(self, priority: Array, goal: float, most: int, evenly: bool) -> int:
        """Cut the first boxes along every input, and keep the cut that helps each the most."""
        inputs, lanes = len(self.low), self.lanes
        count = min(most, len(self.errors), max(1, lanes // (2 * inputs + 2)))
        pieces = int(np.clip(lanes // (8 * count * inputs), 2, MOST_PIECES))
        # Among equals the newest come first, so that a dive goes on where it left off.
        worst = np.argsort(priority, kind="stable")[-count:]
        low, high, errors = self.low[:, worst], self.high[:, worst], self.errors[worst]

        lows, highs, repeats = cuts(low, high, pieces, evenly)
        scores = self._evaluate(lows.reshape(inputs, -1), highs.reshape(inputs, -1), low, high)
        found, vagueness = scores.reshape(2, inputs, count, pieces)
        found = np.minimum(found, errors[:, np.newaxis])
        widths = (high - low).astype(np.uint64)
        best = best_cuts(errors, found, vagueness, widths, goal), np.arange(count)
        new = ~repeats[best]

        self.keep(np.delete(np.arange(len(self.errors)), worst))
        self.low = np.hstack([self.low, lows[:, *best][:, new]])
        self.high = np.hstack([self.high, highs[:, *best][:, new]])
        self.errors = np.concatenate([self.errors, found[best][new]])
        return count

    def _evaluate(self, low: Array, high: Array, *probes: Array) -> Array:
        """The boxes' bounds and vagueness. Single inputs ride along, to raise `attained`."""
        lows, highs = np.hstack([low, *probes]), np.hstack([high, *probes])
        boxes = Boxes(self.question, double(lows), double(highs), self.budget)
        errors = boxes.errors()
        at_points = np.where((lows == highs).all(axis=0), errors, 0.0)
        if at_points.max() > self.attained:
            self.attained, self.witness = (
                float(at_points.max()),
                double(lows[:, at_points.argmax()]),
            )
        return np.stack([errors, boxes.vagueness()])[:, : low.shape[1]]
