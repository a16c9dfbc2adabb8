"""Batches of boxes, with one side for each draw, and how to cut them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from arrows.numeric import Array
from drbayes.guarantees.symbolic.circuit import Values
from drbayes.guarantees.symbolic.nodes import Node, Variable
from sets.intervals import Intervals
from sets.rounding import EXACT_INTEGERS, LARGEST, SMALLEST, quietly

_URGE_LEFT = 0.4
"""What is left of the reason to cut a side, once it has been cut."""
_BULK = 8.0
"""A standard draw is seldom further out, so one cut here makes nearly all of a side finite."""


@dataclass(frozen=True)
class Boxes:
    """Each field has the boxes on its last axis, and all but `row` the sides on the first."""

    lo: Array
    hi: Array
    lo_open: Array
    hi_open: Array
    cuts: Array
    urge: Array
    """How much is to be gained by cutting each side. A side with none is never cut."""
    row: Array
    """The row of a table that each box belongs to."""

    @staticmethod
    def whole(variables: Sequence[Variable], rows: int = 1) -> Boxes:
        shape = (len(variables), rows)
        lo, hi, urge = np.zeros(shape), np.zeros(shape), np.ones(shape, np.float32)
        flags, cuts = np.zeros(shape, bool), np.zeros(shape, np.int16)
        empty = Boxes(lo, hi, flags, flags, cuts, urge, np.arange(rows))
        return empty.with_sides([variable.range for variable in variables])

    @staticmethod
    def joined(parts: Sequence[Boxes]) -> Boxes:
        return Boxes(
            *(np.concatenate([getattr(part, f.name) for part in parts], -1) for f in fields(Boxes))
        )

    def __len__(self) -> int:
        return len(self.row)

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, f.name).nbytes for f in fields(self))

    def __getitem__(self, index: Array | slice) -> Boxes:
        return Boxes(*(getattr(self, f.name)[..., index] for f in fields(self)))

    def sides(self, variables: Sequence[Variable]) -> Values:
        ends = zip(self.lo, self.hi, self.lo_open, self.hi_open, strict=True)
        return {variable: Intervals(*side) for variable, side in zip(variables, ends, strict=True)}

    def with_sides(self, sides: Sequence[Intervals]) -> Boxes:
        ends = [np.empty_like(old) for old in (self.lo, self.hi, self.lo_open, self.hi_open)]
        for i, side in enumerate(sides):
            for end, field in zip(ends, side.fields, strict=True):
                end[i] = field
        return replace(self, lo=ends[0], hi=ends[1], lo_open=ends[2], hi_open=ends[3])

    def urged(self, variables: Sequence[Variable], urges: Mapping[Node, Array]) -> Boxes:
        """With these urges, on the sides that can be cut. Sides that were cut often give way."""
        urge = np.zeros(self.lo.shape)
        for i, variable in enumerate(variables):
            urge[i] = urges.get(variable, 0.0)
        urge = np.minimum(np.nan_to_num(urge), 1e30) * self._can_cut(_discrete(variables))
        if not urge.size:
            return self
        fewest = np.where(urge > 0, self.cuts, np.iinfo(np.int16).max).min(0)
        urge = urge * 0.9 ** np.clip(self.cuts - fewest, 0, 300) / (urge.max(0) + SMALLEST)
        return replace(self, urge=urge.astype(np.float32))

    @property
    def is_final(self) -> Array:
        return np.asarray(~(self.urge > 0).any(0))

    def cut(self, variables: Sequence[Variable], into: int) -> Boxes:
        """Halve every box, and go on while there are fewer than `into`."""
        boxes, discrete = self._halved(_discrete(variables)), _discrete(variables)
        while len(boxes) < into and not boxes.is_final.all():
            boxes = boxes._halved(discrete)
        return boxes

    @quietly
    def peeled(self, variables: Sequence[Variable], cores: Sequence[Intervals]) -> Boxes:
        """The same points, with a box for each thick slab that lies beyond a side's core."""
        rest, slabs = self[np.arange(len(self))], []
        for i, (variable, core) in enumerate(zip(variables, cores, strict=True)):
            width = self.hi[i] - self.lo[i]
            for near, far, end, outward in (("lo", "hi", core.lo, -1), ("hi", "lo", core.hi, 1)):
                at = np.broadcast_to(end, len(self))
                thickness = outward * (getattr(rest, near)[i] - at)
                thick = (thickness > 0) & (thickness >= width / 4) & (np.abs(at) < EXACT_INTEGERS)
                thick &= (rest.lo[i] <= at) & (at <= rest.hi[i])
                if thick.any():
                    slabs.append(rest[thick])
                    getattr(slabs[-1], far)[i] = at[thick] + outward * variable.discrete
                    getattr(slabs[-1], f"{far}_open")[i] = not variable.discrete
                    getattr(rest, near)[i, thick] = at[thick]
                    getattr(rest, f"{near}_open")[i, thick] = False
        return Boxes.joined([rest, *slabs])

    def _can_cut(self, discrete: Array) -> Array:
        at = cut_point(self.lo, self.hi, discrete)
        whole = (self.lo <= at) & (np.abs(at) < EXACT_INTEGERS - 1)
        return np.where(discrete, whole, self.lo < at) & (at < self.hi)

    def _halved(self, discrete: Array) -> Boxes:
        final = self.is_final
        low, high = self[~final], self[~final]
        side = (low.urge.argmax(0), np.arange(len(low)))
        whole = discrete[side[0], 0]
        at = cut_point(low.lo[side], low.hi[side], whole)
        low.hi[side], low.hi_open[side] = at, False
        high.lo[side], high.lo_open[side] = at + whole, ~whole
        halves = Boxes.joined([low, high])
        side = (np.tile(side[0], 2), np.arange(len(halves)))
        halves.cuts[side] += 1
        halves.urge[side] *= _URGE_LEFT
        halves.urge[...] *= halves._can_cut(discrete)
        return Boxes.joined([halves, self[final]]) if final.any() else halves


def _discrete(variables: Sequence[Variable]) -> Array:
    return np.array([variable.discrete for variable in variables], bool)[:, None]


@quietly
def cut_point(lo: Array, hi: Array, discrete: Array | bool) -> Array:
    """Near the middle. Of a side that spans many magnitudes, it is the middle one of those."""
    flipped = -lo > hi
    near, far = np.where(flipped, -hi, lo), np.where(flipped, -lo, hi)
    outward = np.maximum(np.maximum(near, 0) + _BULK, near * np.maximum(1.5, near / 64))
    outward = np.minimum(outward, LARGEST)
    across = np.minimum(np.sqrt(np.maximum(near, 1)) * np.sqrt(far), np.maximum(outward, 64.0))
    spread = np.where(far == np.inf, outward, np.where(near < 0, 0.0, across))
    middle, grain = near / 2 + far / 2, np.ldexp(1.0, np.frexp(far / 2 - near / 2)[1] - 1)
    rounded = np.rint(middle / grain) * grain  # claims tend to be tight at round numbers
    middle = np.where((near < rounded) & (rounded < far), rounded, middle)
    at = np.where(far > 4096 * np.maximum(near, 1), spread, middle)
    at = np.where(flipped, -at, at)
    return np.where(discrete, np.minimum(np.floor(at), hi - 1), at)


@quietly
def point_at(side: Intervals, share: Array, discrete: bool) -> Intervals:
    """The point that is `share` of the way along each side, or no point if rounding leaves it."""
    lo, hi = side.lo, side.hi
    up, down = share / (1 - share), (1 - share) / share
    at = np.where(
        np.isfinite(lo),
        np.where(np.isfinite(hi), lo * (1 - share) + hi * share, lo + up * (1 + np.abs(lo) / 64)),
        np.where(np.isfinite(hi), hi - down * (1 + np.abs(hi) / 64), (up - down) / 2),
    )
    at = np.clip(np.rint(at) if discrete else at, np.fmax(lo, -LARGEST), np.fmin(hi, LARGEST))
    if not discrete:
        inward = np.where(at == lo, np.nextafter(lo, np.inf), np.nextafter(hi, -np.inf))
        at = np.where(side.contains(at), at, inward)
    return Intervals(at, at).meet(side)
