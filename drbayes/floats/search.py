"""`error_bound`: branch and bound over boxes of doubles."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from arrows.numeric import Array
from drbayes.floats.boxes import MOST_CELLS, Boxes, cells_per_value
from drbayes.floats.elementary import ULPS
from drbayes.floats.reasons import explain
from drbayes.floats.rules import checked_libm
from drbayes.floats.tracing import Trace, trace
from drbayes.options import deadline_after
from drbayes.progress import progress
from sets.rounding import EPSILON, quietly

LANES = 6_000
"""How many boxes are evaluated at once."""
MOST_WAITING = 2_000_000
"""The ranges of the boxes that wait to be split. Past it, the better half are given up."""
MOST_PIECES = 16
_LOG_OF_INFINITY = 100.0


def error_bound(
    function: Callable[..., Any],
    ranges: Iterable[Sequence[float]],
    *,
    timeout: float | None = 10.0,
    rtol: float = 0.005,
    libm: float = ULPS,
) -> float:
    """A guaranteed bound on the relative rounding error of `function`, in units of ε = 2⁻⁵².

    It holds for all doubles in `ranges`, which has a closed (low, high) for each argument, if the
    functions of `math` other than `sqrt` are within `libm` ulps. The search stops within a factor
    1 + `rtol` of the best that abstract floats can prove, or at the timeout. Where they prove
    nothing the answer is infinite, and a warning gives the input and the reason.
    """
    if not 0 <= rtol < math.inf:
        raise ValueError(f"rtol must be finite and not negative, not {rtol!r}")
    deadline = deadline_after(timeout)
    search = Search(trace(function, ranges, deadline), checked_libm(libm), deadline)
    search.run(lambda: search.attained * (1 + rtol))
    if caveat := _caveat(search, rtol):
        warnings.warn(caveat, RuntimeWarning, stacklevel=2)
    return search.bound


def _caveat(search: Search, rtol: float) -> str | None:
    if search.attained >= 1 / EPSILON:
        verdict = (
            "no bound can be proved" if search.bound == math.inf else "every digit may be wrong"
        )
        return f"{verdict}: {explain(search.trace, search.libm, search.witness)}"
    if search.bound <= search.attained * (1 + rtol):
        return None
    advice = "Raise timeout, or narrow the ranges"
    if search.bound == math.inf:
        return f"no bound was proved before the search was cut short. {advice}"
    return (
        f"the search was cut short, so the bound {search.bound:.4g} holds but may be loose: "
        f"the worst input found has {search.attained:.4g}. {advice}"
    )


class Search:
    """Boxes that cover the ranges, each with a bound. Their ends are `ordinal`s."""

    def __init__(self, trace: Trace, libm: float, deadline: float) -> None:
        self.trace, self.libm, self.deadline = trace, libm, deadline
        self.low, self.high = ordinal(np.array(trace.ranges).T[:, :, np.newaxis])
        self.errors = np.array([math.inf])
        self.settled = 0.0
        """The greatest bound among the boxes that will not be split again."""
        self.attained, self.witness = 0.0, double(self.low[:, 0])
        """The greatest bound seen at a single input, which no splitting can improve on."""

    @property
    def bound(self) -> float:
        return max(self.settled, self.attained, float(self.errors.max(initial=0.0)))

    def run(self, goal: Callable[[], float]) -> None:
        """Split until every box's bound is at most `goal()`, or an input has none."""
        with suppress(TimeoutError, MemoryError), progress(None, "boxes") as bar:
            self.errors, _ = self._evaluate(self.low, self.high, self.low, self.high)
            for turn in itertools.count():
                if not self._settle(goal()):
                    break
                # While a box has no bound, most turns dive in search of an input that has none.
                dives = turn % 4 > 0 and self.errors.max() == math.inf
                known = len(self.trace.graph)
                try:
                    bar.update(self._split(goal(), 1 if dives else LANES))
                except MemoryError:
                    if len(self.trace.graph) == known:  # or else fewer lanes are tried next
                        raise

    def _settle(self, goal: float) -> bool:
        room = MOST_WAITING // len(self.low)
        stays = (self.errors > goal) & (self.low < self.high).any(axis=0)
        if np.count_nonzero(stays) > room:
            stays &= self.errors > np.partition(self.errors, -room // 2)[-room // 2]
        self.settled = max(self.settled, float(self.errors[~stays].max(initial=0.0)))
        self._keep(stays & (self.errors > self.settled))
        return len(self.errors) > 0

    def _keep(self, which: Array) -> None:
        self.low, self.high = self.low[:, which], self.high[:, which]
        self.errors = self.errors[which]

    def _split(self, goal: float, most: int) -> int:
        """Cut the worst boxes along every input, and keep the cut that helps each the most."""
        inputs = len(self.low)
        cells = (len(self.trace.graph) + inputs) * cells_per_value(self.trace)
        lanes = min(LANES, MOST_CELLS // (4 * cells))
        count = min(most, len(self.errors), max(1, lanes // (2 * inputs + 2)))
        pieces = int(np.clip(lanes // (8 * count * inputs), 2, MOST_PIECES))
        # Among equals the newest come first, so that a dive goes on where it left off.
        worst = np.argsort(self.errors, kind="stable")[-count:]
        low, high, errors = self.low[:, worst], self.high[:, worst], self.errors[worst]

        lows, highs, repeats = cuts(low, high, pieces)
        scores = self._evaluate(lows.reshape(inputs, -1), highs.reshape(inputs, -1), low, high)
        found, vagueness = scores.reshape(2, inputs, count, pieces)
        found = np.minimum(found, errors[:, np.newaxis])
        widths = (high - low).astype(np.uint64)
        best = best_cuts(errors, found, vagueness, widths, goal), np.arange(count)
        new = ~repeats[best]

        self._keep(np.delete(np.arange(len(self.errors)), worst))
        self.low = np.hstack([self.low, lows[:, *best][:, new]])
        self.high = np.hstack([self.high, highs[:, *best][:, new]])
        self.errors = np.concatenate([self.errors, found[best][new]])
        return count

    def _evaluate(self, low: Array, high: Array, *probes: Array) -> Array:
        """The boxes' bounds and vagueness. Single inputs ride along, to raise `attained`."""
        lows, highs = np.hstack([low, *probes]), np.hstack([high, *probes])
        boxes = Boxes(self.trace, self.libm, double(lows), double(highs), self.deadline)
        errors = boxes.errors()
        at_points = np.where((lows == highs).all(axis=0), errors, 0.0)
        if at_points.max() > self.attained:
            self.attained, self.witness = (
                float(at_points.max()),
                double(lows[:, at_points.argmax()]),
            )
        return np.stack([errors, boxes.vagueness()])[:, : low.shape[1]]


def ordinal(x: Array) -> Array:
    """Each double's place among the doubles. Halving in this order finds every scale."""
    size = np.abs(x).view(np.int64)
    return np.where(x < 0, -size, size)


def double(place: Array) -> Array:
    signed: Array = np.copysign(np.abs(place).view(np.float64), place)
    return signed


def cuts(low: Array, high: Array, pieces: int) -> tuple[Array, Array, Array]:
    """The pieces' ends, by [input, cut input, box, piece], and which pieces repeat another."""
    low, high = low[..., np.newaxis], high[..., np.newaxis]
    # Unsigned, since the doubles are too many for a signed count. Sums wrap back into range.
    size = (high - low).astype(np.uint64) + np.uint64(1)
    steps, parts = np.arange(pieces + 1, dtype=np.uint64), np.uint64(pieces)
    edges = low + (size // parts * steps + size % parts * steps // parts).astype(np.int64)
    starts, ends = edges[..., :-1], edges[..., 1:] - 1
    is_cut = np.eye(len(low), dtype=bool)[:, :, np.newaxis, np.newaxis]
    lows = np.where(is_cut, starts, low[:, np.newaxis])
    highs = np.where(is_cut, np.maximum(starts, ends), high[:, np.newaxis])
    return lows, highs, ends < starts


@quietly
def best_cuts(before: Array, after: Array, vagueness: Array, widths: Array, goal: float) -> Array:
    """For each box, the input whose cut most lowers the bound, or else the vagueness or width."""

    def excess(errors: Array) -> Array:
        logs: Array = np.nan_to_num(np.clip(np.log(errors / goal), 0, _LOG_OF_INFINITY))
        return logs

    def preferring(gains: Array, enough: Array, otherwise: Array) -> Array:
        helps = (gains > enough) & (widths > 0)
        return np.where(helps.any(axis=0), (gains * helps).argmax(axis=0), otherwise)

    left = vagueness.mean(axis=-1)
    clearest = preferring(left.max(axis=0) - left, 0.02 * left.max(axis=0), widths.argmax(axis=0))
    return preferring(excess(before) - excess(after).mean(axis=-1), 0.05 * excess(before), clearest)
