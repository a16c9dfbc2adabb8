"""Importance sampling of the inputs whose error may pass a threshold.

As in the paper, boxes are refined until they cover that preimage, and points are drawn from the
cover and tested. Cancellation makes it a thin sheet, which no few boxes cover closely. So one input
is drawn last, on the line that the others fix, by a random descent through its refinement.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from arrows.numeric import Array
from drbayes.budget import Budget
from drbayes.floats.boxes import Boxes, Question
from drbayes.floats.cutting import double
from drbayes.floats.search import LANES, MOST_WAITING, Search
from semantics.errors import Unsatisfiable
from sets.rounding import LARGEST, SMALLEST

_ENOUGH_HITS = 0.25
"""The share of inaccurate points at which refining further would not pay."""
_ENOUGH_BOXES = LANES
"""Past so many, a descent on each line is cheaper than more boxes."""
_TURNS_TO_A_DIVE = 8
"""While no input is known to pass, how often a full descent looks for one."""
_PIECES = 4
_DEPTHS = (1, 2, 4, 8, 16, 27)
"""The last comes down to single doubles."""


class Batch(NamedTuple):
    """The inaccurate points of some tries, with a row for each input."""

    points: Array
    log_weights: Array
    hits: Array
    """Which tries gave them."""
    tries: int

    def first(self, count: int) -> Batch:
        if len(self.hits) < count:
            return self
        hits = self.hits[:count]
        return Batch(self.points[:, :count], self.log_weights[:count], hits, int(hits[-1]) + 1)


class Cover:
    """Boxes that hold every input whose error may pass the threshold."""

    def __init__(
        self, question: Question, threshold: float, budget: Budget, rng: np.random.Generator
    ) -> None:
        self.question, self.threshold, self.budget, self.rng = question, threshold, budget, rng
        self.search = Search(question, budget)
        self._log_ranges = _log_lengths(self.search.low, self.search.high)
        self.depth = 0
        """How many cuts of the last input's side make hits common."""
        self.hit_rate = 0.0
        """In the last batch, among the tries that came to the end of their descent."""

    def refine(self) -> None:
        """Raises `Unsatisfiable` if no box is left."""
        search, is_hit = self.search, False
        for turn in itertools.count():
            self.draw(0)
            if self.hit_rate >= _ENOUGH_HITS:
                return
            is_hit = is_hit or search.attained > self.threshold
            if not is_hit and turn % _TURNS_TO_A_DIVE == _TURNS_TO_A_DIVE - 1:
                is_hit = len(self.draw(_DEPTHS[-1]).hits) > 0
            if len(search.errors) > (_ENOUGH_BOXES if is_hit else MOST_WAITING / len(search.low)):
                break
            # Cuts by length shrink the cover, and cuts by scale prove most of a wide range.
            evenly = is_hit and turn % 4 > 0
            priority = self._log_sides().sum(axis=0) if is_hit else search.errors
            can_be_cut = (search.low < search.high).any(axis=0)
            search.split(np.where(can_be_cut, priority, -np.inf), self.threshold, LANES, evenly)
            search.keep(search.errors > self.threshold)
            if not len(search.errors):
                message = f"it is proved that the error is never above {self.threshold:g} ε"
                raise Unsatisfiable(message)
        for depth in _DEPTHS:
            self.depth = depth
            self.draw(depth)
            if self.hit_rate >= _ENOUGH_HITS:
                return

    def draw(self, depth: int) -> Batch:
        tries = max(1, self.search.lanes // _PIECES)
        sides = self._log_sides()
        volumes = sides.sum(axis=0)
        chosen = self.rng.choice(len(volumes), tries, p=softmax(volumes))
        low, high = double(self.search.low[:, chosen]), double(self.search.high[:, chosen])
        points = _between(low, high, self.rng.random(low.shape))
        last = int(np.argmin(sides @ softmax(volumes)))  # the input that cutting has helped most
        start, end = low[last], high[last]
        live, log_weights = np.arange(tries), np.full(tries, logsumexp(volumes))
        for _ in range(depth):
            edges = _between(start, end, np.linspace(0, 1, _PIECES + 1)[:, np.newaxis])
            lows, highs = np.tile(points[:, live], _PIECES), np.tile(points[:, live], _PIECES)
            lows[last], highs[last] = edges[:-1].ravel(), edges[1:].ravel()
            is_left = self._may_pass(lows, highs).reshape(_PIECES, -1)
            lanes = np.flatnonzero(is_left.any(axis=0))
            piece = np.where(is_left, self.rng.random(is_left.shape), -1).argmax(axis=0)[lanes]
            live, start, end = live[lanes], edges[piece, lanes], edges[piece + 1, lanes]
            log_weights[live] += np.log(is_left.mean(axis=0)[lanes])
        points[last, live] = _between(start, end, self.rng.random(len(live)))
        hits = live[self._may_pass(points[:, live], points[:, live])]
        self.hit_rate = len(hits) / max(len(live), 1)
        return Batch(points[:, hits], log_weights[hits], hits, tries)

    def _may_pass(self, low: Array, high: Array) -> Array:
        if not low.size:
            return np.zeros(0, bool)
        return Boxes(self.question, low, high, self.budget).errors() > self.threshold

    def _log_sides(self) -> Array:
        """Each side of each box, as a share of its range."""
        shares: Array = _log_lengths(self.search.low, self.search.high) - self._log_ranges
        return shares


def _between(low: Array, high: Array, shares: Array) -> Array:
    points: Array = np.clip(low * (1 - shares) + high * shares, low, high)
    return points


def _log_lengths(low: Array, high: Array) -> Array:
    """Halved, so as not to overflow. A double stands for the reals that round to it."""
    low, high = double(low), double(high)
    gaps = np.spacing(np.minimum(np.abs([low, high]), LARGEST / 2)).max(axis=0)
    lengths: Array = np.log(np.maximum((high / 2 - low / 2) + gaps / 2, SMALLEST))
    return lengths
