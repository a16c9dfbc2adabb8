"""Rows of numbers with log weights: merging equal ones, naming them, and choosing among them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Generic, TypeVar

import numpy as np

from arrows.numeric import Array, Numeric, Operand
from arrows.staging import Operation, Slot
from arrows.staging.replay import takes_boolean
from drbayes.budget import Budget
from drbayes.sampler.methods.protocol import CannotServe
from sets.values import Scalar

Values = dict[Slot, Array]
Owner = TypeVar("Owner")


class TooManyStates(CannotServe):
    """With more work, enumeration might serve."""


class Allowance(Budget):
    """A budget that it is an error to overspend."""

    def spend(self, work: float, ahead: float = 0.0) -> None:
        """`ahead` is a forecast of the work that will follow."""
        if work + ahead > self.left:
            raise TooManyStates("the program has too many states to list in the time")
        super().spend(work)

    def reserve(self, size: int) -> None:
        """Check that there is room for `size` more bytes, which are soon freed."""
        self.hold(size)
        self.hold(-size)

    def release(self) -> None:
        self.hold(-self._bytes)


def apply(op: Numeric, /, *args: Operand) -> Array:
    types = (bool if takes_boolean(op, position) else float for position in range(len(args)))
    return op.batch(*map(np.asarray, args, types))


def read(values: Mapping[Slot, Array], scalar: Scalar) -> Array:
    return values[scalar] if isinstance(scalar, Slot) else np.asarray(scalar, float)


def evaluate(values: Mapping[Slot, Array], slot: Operation) -> Array:
    return apply(slot.op, *(read(values, arg) for arg in slot.args))


def matrix_of(fields: Sequence[Operand], size: int) -> Array:
    """With the states along its last axis, as particles are."""
    matrix = np.empty((len(fields), size))
    for position, field in enumerate(fields):
        matrix[position] = field
    return matrix


def distinct(matrix: Array) -> tuple[Array, Array]:
    """An order that puts equal states together, and where in it each run of them starts."""
    bits = (matrix + 0.0).view(np.uint64)  # The sum turns -0.0 into 0.0.
    bits ^= bits >> np.uint64(32)
    order = np.argsort(_multipliers(len(bits)) @ bits)
    bits = bits.take(order, axis=1)
    is_new = np.ones(order.size, bool)
    is_new[1:] = (bits[:, 1:] != bits[:, :-1]).any(axis=0)
    return order, np.flatnonzero(is_new)


@cache
def _multipliers(count: int) -> Array:
    """Of a hash. A collision can only leave two equal states unmerged."""
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)


def run_lengths(starts: Array, size: int) -> Array:
    return np.asarray(np.append(starts[1:], size) - starts, np.int32)


def log_sums(logs: Array, starts: Array) -> tuple[Array, Array]:
    """The log total of each run of finite `logs`, and each term's share of its run."""
    lengths = run_lengths(starts, logs.size)
    greatest = np.maximum.reduceat(logs, starts)
    terms = np.exp(logs - greatest.repeat(lengths))
    totals = np.add.reduceat(terms, starts)
    return greatest + np.log(totals), terms / totals.repeat(lengths)


class Choices:
    """Many categorical distributions, whose probabilities are the runs of `shares`."""

    def __init__(self, shares: Array, lengths: Array) -> None:
        self._last = lengths.cumsum() - 1
        self._first = self._last - lengths + 1
        self._totals, self._is_certain = shares.cumsum(), lengths.max() == 1
        self._before = np.append(0.0, self._totals)[self._first]

    def pick(self, runs: Array, rng: np.random.Generator) -> Array:
        """A position in `shares` from each of these runs."""
        if self._is_certain:
            return np.asarray(self._first[runs])
        found = self._totals.searchsorted(self._before[runs] + rng.random(runs.size), "right")
        return np.asarray(np.minimum(found, self._last[runs]))


class Names(Generic[Owner]):
    """Numbers for states, from `len(reserved)` up. A state is an owner and its fields."""

    def __init__(self, *reserved: Owner) -> None:
        self._codes: dict[Owner, int] = {}
        self._owners: list[Owner] = []
        self._numbers: list[dict[bytes, int]] = []
        self._fields: list[bytes] = []
        self._code_of = np.zeros(0, np.intp)
        for owner in reserved:
            self.of(owner, np.zeros((1, 1)))

    def __len__(self) -> int:
        return len(self._fields)

    def of(self, owner: Owner, matrix: Array) -> Array:
        if (code := self._codes.setdefault(owner, len(self._codes))) == len(self._owners):
            self._owners.append(owner)
            self._numbers.append({})
        order, starts = distinct(matrix)
        states = np.ascontiguousarray(matrix.T[order[starts]]) + 0.0
        keys = states.view(f"V{8 * len(matrix)}").ravel().tolist()
        numbers, before = self._numbers[code], len(self)
        new = dict.fromkeys(key for key in keys if key not in numbers)
        numbers.update(zip(new, range(before, before + len(new)), strict=True))
        self._fields += new
        self._code_of = at_least(self._code_of, len(self), 0)
        self._code_of[before : len(self)] = code
        found = np.empty(order.size, np.intp)
        found[order] = np.repeat([numbers[key] for key in keys], run_lengths(starts, order.size))
        return found

    def by_owner(self, names: Array) -> Iterator[tuple[Owner, Array, Array]]:
        """Each owner, with the positions in `names` of its states, and their fields."""
        codes = self._code_of[names]
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            members = np.flatnonzero(codes == code)
            some, which = np.unique(names[members], return_inverse=True)
            fields = np.frombuffer(b"".join([self._fields[name] for name in some.tolist()]))
            yield self._owners[code], members, fields.reshape(some.size, -1).T[:, which]


def at_least(array: Array, size: int, filler: float) -> Array:
    """`array`, or a copy that has room for `size` items and as many again."""
    if size <= array.size:
        return array
    return np.append(array, np.full(2 * size - array.size, filler, array.dtype))
