"""Section 7's question, run backwards: on which inputs may the error pass a threshold?

As in the paper, boxes are refined until they cover that preimage closely, and points are drawn
from the cover and tested.
"""

from __future__ import annotations

import itertools
import math
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from arrows.numeric import Array
from arrows.settings import own_settings
from drbayes.budget import Budget, Exhausted
from drbayes.columns import Column, Group
from drbayes.floats.bounding import checked_libm
from drbayes.floats.boxes import Boxes, Question
from drbayes.floats.cutting import double
from drbayes.floats.elementary import ULPS
from drbayes.floats.search import LANES, MOST_WAITING, Search
from drbayes.floats.tracing import trace
from drbayes.options import check_count, deadline_after
from drbayes.results import Samples
from semantics.errors import DrBayesError, Unsatisfiable
from sets.rounding import LARGEST, SMALLEST

_FEW_BATCHES = 10
"""The cover is close enough once this many batches of points would give the samples."""
_ENOUGH_HITS = 0.25
"""Or once this share of its points are inaccurate."""
_MOST_TRIES = 10_000_000
"""Ends the drawing from a cover that stayed loose, even where there is no timeout."""


def inaccurate_inputs(
    function: Callable[..., Any],
    ranges: Iterable[Sequence[float]],
    threshold: float,
    *,
    n: int = 1_000,
    seed: int | None = None,
    timeout: float | None = 30.0,
    libm: float = ULPS,
) -> Samples:
    """Inputs, uniform on `ranges`, given that the error may pass `threshold` units of ε.

    Raises `Unsatisfiable` on a proof that there are none. `libm` is as for `error_bound`.
    """
    if not 0 <= threshold < math.inf:
        raise ValueError(f"threshold must be finite and not negative, not {threshold!r}")
    n, libm = check_count("n", n, least=1), checked_libm(libm)
    rng, budget = np.random.default_rng(seed), Budget(deadline_after(timeout))
    found: list[Array] = []
    tries = 0
    with own_settings(), suppress(Exhausted):
        cover = Cover(Question(trace(function, ranges, budget), libm), threshold, budget)
        cover.refine(n, rng)
        while (missing := n - sum(map(len, found))) > 0 and tries < _MOST_TRIES + n / _ENOUGH_HITS:
            points, hits = cover.draw(rng)
            found.append(points.T[hits[:missing]])
            tries += int(hits[missing - 1]) + 1 if len(hits) >= missing else points.shape[1]
    count = sum(map(len, found))
    if not count:
        raise DrBayesError(
            "no such input was found before the search was cut short, nor a proof that there is none. "
            "Raise timeout, or narrow the ranges"
        )
    columns = tuple(Column(column, "real") for column in np.vstack(found).T.copy())
    group = Group(columns if len(columns) > 1 else columns[0], np.arange(count))
    log_weights = np.full(count, logsumexp(cover.log_shares()))
    caveats = [f"the search was cut short after {count:,} of {n:,} samples"] * (count < n)
    for caveat in caveats:
        warnings.warn(caveat, RuntimeWarning, stacklevel=2)
    return Samples([group], log_weights, tries, caveats)


class Cover:
    """Boxes that hold every input whose error may pass the threshold."""

    def __init__(self, question: Question, threshold: float, budget: Budget) -> None:
        self.question, self.threshold, self.budget = question, threshold, budget
        self.search = Search(question, budget)
        self._log_whole = _log_volumes(self.search.low, self.search.high)

    def log_shares(self) -> Array:
        shares: Array = _log_volumes(self.search.low, self.search.high) - self._log_whole
        return shares

    def refine(self, n: int, rng: np.random.Generator) -> None:
        """Cut until enough points are hits, or for two thirds of the time."""
        search, start = self.search, time.monotonic()
        until = start + (self.budget.deadline - start) * 2 / 3
        for turn in itertools.count():
            points, hits = self.draw(rng)
            if len(hits) >= min(n / _FEW_BATCHES, _ENOUGH_HITS * points.shape[1]):
                return
            if time.monotonic() > until or search.low.size > MOST_WAITING:
                return
            # Cuts by length shrink the cover, and cuts by scale prove most of a wide range.
            can_be_cut = (search.low < search.high).any(axis=0)
            evenly = search.attained > self.threshold and turn % 4 > 0
            priority = np.where(can_be_cut, self.log_shares() if evenly else search.errors, -np.inf)
            search.split(priority, self.threshold, LANES, evenly)
            search.keep(search.errors > self.threshold)
            if not len(search.errors):
                raise Unsatisfiable(
                    f"it is proved that the error is never above {self.threshold:g} ε"
                )

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """A batch of points that are uniform on the cover, and where the inaccurate ones stand."""
        count = self.search.lanes
        chosen = rng.choice(len(self.search.errors), count, p=softmax(self.log_shares()))
        low, high = double(self.search.low[:, chosen]), double(self.search.high[:, chosen])
        shares = rng.random(low.shape)
        points = np.clip(low * (1 - shares) + high * shares, low, high)
        errors = Boxes(self.question, points, points, self.budget).errors()
        return points, np.flatnonzero(errors > self.threshold)


def _log_volumes(low: Array, high: Array) -> Array:
    """Each double stands for the reals that round to it."""
    low, high = double(low), double(high)
    gaps = np.spacing(np.minimum(np.abs([low, high]), LARGEST / 2)).max(axis=0)
    half_lengths = np.maximum((high / 2 - low / 2) + gaps / 2, SMALLEST)
    volumes: Array = np.log(half_lengths).sum(axis=0)
    return volumes
