"""The algebra of constant arrays: it runs a primitive on all their items at once, in NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arrows.failure import Bottom, Failure
from arrows.numeric import Numeric
from arrows.primitives.arithmetic import POW
from arrows.primitives.logic import AND, NOT, OR, SELECT
from arrows.primitives.packed import DTYPES, kind_of_array
from arrows.primitives.structures import SCALARS, bug
from arrows.primitives.tensors import LARGEST_EXACT
from sets.values import Kind, Scalar, Unknown, Value, kind_of


class NeedsItems(Exception):
    """What was asked of a whole array can only be done item by item."""


class Column(Unknown):
    """All the items of a constant array, in the place of one number."""

    __slots__ = ("array", "kind")

    def __init__(self, array: NDArray[Any]) -> None:
        self.array, self.kind = array, kind_of_array(array)


def takes_boolean(op: Numeric, position: int) -> bool:
    """Whether `op.batch` wants this argument as bool. It wants all others as float64."""
    return op is AND or op is OR or op is NOT or (op is SELECT and position == 0)


def as_batch(array: NDArray[Any], boolean: bool = False) -> NDArray[Any]:
    if array.dtype.kind == "i" and np.abs(array).max(initial=0) > LARGEST_EXACT:
        raise NeedsItems
    return array.astype(bool if boolean else float, copy=False)


def of_kind(batch: NDArray[Any], kind: Kind, name: str) -> NDArray[Any]:
    """What `name` computed in float64, as the kind that it stands for."""
    if np.isnan(batch).any():
        raise bug(f"this {name} of an infinity is not a number")
    if kind == "int" and np.abs(batch).max(initial=0) >= LARGEST_EXACT:
        raise NeedsItems
    return batch.astype(DTYPES[kind], copy=False)


def fold(op: Numeric, args: Sequence[Scalar]) -> NDArray[Any]:
    """`op` of columns and numbers that are inside its domain. It overflows as NumPy does."""
    kinds = [kind_of(x) for x in args]
    if any(isinstance(x, int) and abs(x) > LARGEST_EXACT for x in args):
        raise NeedsItems
    arrays = [x.array if isinstance(x, Column) else np.array(x, float) for x in args]
    with np.errstate(all="ignore"):
        batch = op.batch(*[as_batch(x, takes_boolean(op, i)) for i, x in enumerate(arrays)])
    stays_whole = op is POW and "real" not in kinds and np.all(arrays[1] >= 0)
    return of_kind(np.asarray(batch), "int" if stays_whole else op.kind(*kinds), op.name)


def overflow(op: Numeric, args: Sequence[Scalar]) -> float | None:
    """The infinity that NumPy gives where Python raises an error, if that is what this is."""
    if not all(
        isinstance(x, float) or (isinstance(x, int) and abs(x) <= LARGEST_EXACT) for x in args
    ):
        return None
    if not all(condition.holds(FOLDING.apply, *args) for condition in op.domain):
        return None
    with np.errstate(all="ignore"):
        result = op.batch(*[np.array(x, float) for x in args]).item()
    return result if result in (np.inf, -np.inf) else None


class Folding:
    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        if not any(isinstance(x, Column) for x in args):
            return op.on_numbers(*args)
        for condition in op.domain:
            self.check(condition.holds(self.apply, *args), Bottom("bug", condition.message))
        return Column(fold(op, args))

    def check(self, condition: Scalar, otherwise: Bottom, /) -> None:
        if not (condition.array.all() if isinstance(condition, Column) else condition):
            raise Failure(otherwise)

    def select(self, condition: Scalar, then: Value, otherwise: Value, /) -> Value:
        if isinstance(then, SCALARS) and isinstance(otherwise, SCALARS):
            return self.apply(SELECT, condition, then, otherwise)
        return then if self.decide(condition) else otherwise

    def decide(self, condition: Scalar, /) -> bool:
        if isinstance(condition, Column):
            raise NeedsItems
        return bool(condition)


FOLDING = Folding()
