"""The operations on whole arrays that are not item by item, with their reverse derivatives.

They work on batches, whose last axis is the particles. An array of shape s is given as a float64
or bool array of shape s + (particles,), or s + (1,) if it is the same for all. A constant scalar
is a float. A cotangent has its argument's shape, with the particles of the result's cotangent.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from arrows.numeric import Array, Numeric
from arrows.primitives.arithmetic import ADD, MAX, MIN, MUL
from arrows.primitives.logic import AND, OR
from sets.rounding import quietly

Shape: TypeAlias = tuple[int, ...]
Cotangents: TypeAlias = Sequence[Array | None]

UFUNCS: dict[Numeric, np.ufunc] = {
    ADD: np.add,
    MUL: np.multiply,
    MIN: np.minimum,
    MAX: np.maximum,
    AND: np.logical_and,
    OR: np.logical_or,
}
"""The associative operations, by which an array can be reduced."""


class ArrayOp(Protocol):
    name: ClassVar[str]

    def batch(self, *args: Any) -> Array:
        """The result, for each particle."""

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        """One cotangent for each argument. None for one that the result is flat in."""


def _flat(x: Array | float) -> Array:
    """With one axis for the items, and one for the particles."""
    batch = np.atleast_1d(x)
    return batch.reshape(-1, batch.shape[-1])


def as_real(x: Array) -> Array:
    return x.astype(np.float64, copy=False)


@dataclass(frozen=True)
class Stack:
    """All the items of all the arguments, in order, as an array of `shape`."""

    shape: Shape
    name: ClassVar[str] = "stack"

    def batch(self, *args: Any) -> Array:
        # Hundreds of scalar slots, one a row, are the usual case.
        if len({getattr(arg, "shape", ()) for arg in args}) == 1 and np.ndim(args[0]):
            return np.array(args).reshape(*self.shape, args[0].shape[-1])
        parts = [_flat(arg) for arg in args]
        particles = max(part.shape[1] for part in parts)
        rows = np.concatenate([np.broadcast_to(part, (len(part), particles)) for part in parts])
        return rows.reshape(*self.shape, particles)

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        if (
            cotangent.ndim == 2
            and len(cotangent) == len(args)
            and all(getattr(x, "ndim", 0) < 2 for x in args)
        ):
            return list(cotangent)
        shapes = [np.shape(arg)[:-1] for arg in args]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        parts = np.split(_flat(cotangent), ends[:-1])
        return [part.reshape(*shape, -1) for part, shape in zip(parts, shapes, strict=True)]


@dataclass(frozen=True, eq=False)
class Take:
    """`x.ravel()[positions]`, for constant positions. It is every slice, transpose and reshape."""

    positions: NDArray[np.intp]
    name: ClassVar[str] = "take"

    @cached_property
    def _selector(self) -> slice | NDArray[np.intp]:
        """A slice where that will do, since it copies nothing."""
        flat = self.positions.ravel()
        return slice(flat[0], flat[-1] + 1) if np.all(np.diff(flat) == 1) else flat

    @cached_property
    def _scatter(self) -> Any:
        flat = self.positions.ravel()
        return csr_array((np.ones(flat.size), (flat, np.arange(flat.size))))

    def batch(self, *args: Any) -> Array:
        return _flat(args[0])[self._selector].reshape(*self.positions.shape, -1)

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        shape, rows = args[0].shape[:-1], _flat(cotangent)
        total = np.zeros((math.prod(shape), rows.shape[1]))
        if isinstance(self._selector, slice):
            total[self._selector] = rows
        else:
            total[: self._scatter.shape[0]] = self._scatter @ rows
        return [total.reshape(*shape, -1)]


@dataclass(frozen=True)
class TakeAt:
    """`x.ravel()[positions]`, for positions that differ from particle to particle."""

    name: ClassVar[str] = "take_at"

    @staticmethod
    def _rows(positions: Array, count: int) -> NDArray[np.intp]:
        # A particle that has failed a check may hold anything, NaN included.
        return np.asarray(np.fmin(np.fmax(as_real(positions), 0), count - 1), np.intp)

    def batch(self, *args: Any) -> Array:
        table = _flat(args[0])
        return np.asarray(table[self._rows(args[1], len(table)), np.arange(table.shape[1])])

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        shape, particles = args[0].shape[:-1], cotangent.shape[-1]
        count = math.prod(shape)
        cells = self._rows(args[1], count) * particles + np.arange(particles)
        total = np.bincount(cells.ravel(), cotangent.ravel(), count * particles)
        return [total.reshape(*shape, particles), None]


@dataclass(frozen=True)
class Reduce:
    """One of `UFUNCS` along `axes`, which count from the front and leave the shape."""

    op: Numeric
    axes: Shape
    name: ClassVar[str] = "reduce"

    def batch(self, *args: Any) -> Array:
        counts = self.op is ADD or self.op is MUL
        return np.asarray(UFUNCS[self.op].reduce(args[0], self.axes, float if counts else None))

    @quietly
    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        (x,), spread = args, np.expand_dims(cotangent, self.axes)
        if self.op is ADD:
            return [np.broadcast_to(spread, (*x.shape[:-1], cotangent.shape[-1]))]
        if self.op is MUL:
            zero = x == 0
            nonzero = np.where(zero, 1.0, x)
            other_zeros = zero.sum(self.axes, keepdims=True) - zero
            others = nonzero.prod(self.axes, keepdims=True) / nonzero
            return [spread * np.where(other_zeros > 0, 0.0, others)]
        if self.op is MIN or self.op is MAX:
            winners = x == np.expand_dims(result, self.axes)
            return [spread * winners / winners.sum(self.axes, keepdims=True)]
        return [None]


@dataclass(frozen=True)
class Cumsum:
    axis: int
    name: ClassVar[str] = "cumsum"

    def batch(self, *args: Any) -> Array:
        return np.cumsum(args[0], self.axis, float)

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        return [np.flip(np.flip(cotangent, self.axis).cumsum(self.axis), self.axis)]
