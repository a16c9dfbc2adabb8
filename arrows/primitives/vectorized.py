"""The three ways to compute with arrays, of which all of NumPy's functions here are made.

`itemwise` maps, `rearranged` moves items about, and `operated` does the rest. Each works on long
constants in NumPy, on long unknowns as one slot if the algebra has those, and else item by item.
"""

from __future__ import annotations

import math
from abc import ABC
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from arrows.array_ops import ArrayOp, Shape, Stack
from arrows.primitive import Algebra, PlainValues
from arrows.primitives.arithmetic import ADD, TO_REAL
from arrows.primitives.folding import FOLDING, Column, NeedsItems, as_batch, of_kind
from arrows.primitives.labels import common_tag
from arrows.primitives.packed import LONGEST_UNPACKED, Known, Packed, Whole, from_numpy
from arrows.primitives.structures import (
    SCALARS,
    allowed_length,
    bug,
    describe,
    is_array,
    stored_items,
)
from arrows.primitives.tensors import (
    all_to_numpy,
    allowed_size,
    common_shape,
    from_items,
    has_infinity,
    is_numeric,
    item_kind,
    kinds_in,
    leaves,
    retagged,
    shape,
    size,
    to_numpy,
    to_objects,
    widest,
)
from sets.values import Kind, Scalar, Tagged, Value, kind_of


class WholeArrays(Protocol):
    """Unknowns that have shapes, which `Algebra.apply` broadcasts."""

    def unknown(self, x: Value, /) -> Scalar:
        """An array, as one unknown."""

    def value(self, unknown: Scalar, sizes: Shape, /) -> Value:
        """The array that it is, when broadcast to this shape."""

    def operate(self, op: ArrayOp, args: Sequence[Scalar], kind: Kind, sizes: Shape, /) -> Scalar:
        """`op` of `args`, each taken as a whole."""

    def take(self, unknown: Any, positions: NDArray[np.intp], /) -> Value:
        """The items at these positions in it, counted row after row."""

    def is_drawn(self, unknown: Any, /) -> bool:
        """Whether its items come from those of one draw with a shape."""

    def bounds(self, unknown: Any, /) -> tuple[float, float]:
        """Numbers between which all its items surely are."""


class ArrayAlgebra(ABC):
    """An algebra that need not see each item of a long array."""

    folds_arrays: bool
    """Whether NumPy may compute with constants, which rounds them."""
    wholes: WholeArrays | None


def folds_arrays(algebra: Algebra) -> bool:
    return isinstance(algebra, PlainValues) or (
        isinstance(algebra, ArrayAlgebra) and algebra.folds_arrays
    )


def wholes_for(algebra: Algebra, arrays: Sequence[Value], work: int) -> WholeArrays | None:
    """Where to do, as one operation, what item by item would take `work` of them, if anywhere.

    An array that was built item by item stays so: that costs no more than building it did, and
    narrowing can see its draws. It gives way only to an array that was drawn whole.
    """
    wholes = algebra.wholes if isinstance(algebra, ArrayAlgebra) else None
    if wholes is None or not work or not all(map(size, arrays)):
        return None
    unknowns = [x.unknown for x in arrays if isinstance(x, Whole)]
    unpacked = (x for x in arrays if not isinstance(x, Packed))
    if work > LONGEST_UNPACKED and any(size(x) >= work and to_numpy(x) is None for x in unpacked):
        return wholes if any(map(wholes.is_drawn, unknowns)) else None
    return wholes if unknowns or work > LONGEST_UNPACKED else None


def as_array(algebra: Algebra, x: Value) -> Value:
    """What NumPy makes of nested sequences: a block of numbers of one kind."""
    if isinstance(x, SCALARS) or is_array(x):
        return x
    fields = stored_items(x)
    if fields is None:
        raise bug(f"type error: expected a number or an array, not {describe(x)}")
    rows = [as_array(algebra, row) for row in fields]
    if len(set(map(shape, rows))) > 1:
        raise bug("the rows of an array must have one length")
    rows = [retagged(row, np.ndarray) for row in of_one_kind(algebra, rows)]
    if any(isinstance(row, Packed) for row in rows):
        return rearranged(algebra, lambda *parts: np.stack(parts), *rows)
    array = Tagged(np.ndarray, tuple(rows))
    constant = to_numpy(array) if size(array) > LONGEST_UNPACKED else None
    return array if constant is None else from_numpy(constant)


def of_one_kind(algebra: Algebra, arrays: Sequence[Value]) -> list[Value]:
    """Arrays or numbers, each as the widest kind among them."""
    kinds = [kinds_in(x) for x in arrays]
    kind = widest(set().union(*kinds))

    def widened(algebra: Algebra, x: Scalar) -> Scalar:
        if kind_of(x) == kind:
            return x
        return algebra.apply(TO_REAL, x) if kind == "real" else algebra.apply(ADD, x, 0)

    pairs = zip(arrays, kinds, strict=True)
    return [x if own <= {kind} else itemwise(algebra, widened, x) for x, own in pairs]


def itemwise(
    algebra: Algebra, f: Callable[..., Value], *args: Value, infinities: bool = True
) -> Value:
    """`f(algebra, *numbers)`, taken over arrays by NumPy's rules.

    Without `infinities`, `f` has to be shown each constant infinity by itself.
    """
    if all(isinstance(x, SCALARS) for x in args):
        return f(algebra, *args)
    arrays = [as_array(algebra, x) for x in args]
    sizes = common_shape([shape(x) for x in arrays])
    count, tag = allowed_size(sizes), common_tag(arrays, sizes)
    if count > LONGEST_UNPACKED and (infinities or not any(map(has_infinity, arrays))):
        with suppress(NeedsItems):
            if folds_arrays(algebra) and (constants := all_to_numpy(arrays)):
                result = f(FOLDING, *[Column(x) if x.ndim else x.item() for x in constants])
                folded = np.asarray(result.array if isinstance(result, Column) else result)
                return from_numpy(np.broadcast_to(folded, sizes), tag)
            if wholes := wholes_for(algebra, arrays, count):
                result = f(algebra, *map(wholes.unknown, arrays))
                assert isinstance(result, SCALARS)
                return retagged(wholes.value(result, sizes), tag)
    return from_items([f(algebra, *xs) for xs in aligned(arrays, sizes)], sizes, tag)


def aligned(arrays: Sequence[Value], sizes: Shape) -> list[tuple[Value, ...]]:
    """For each item of an array of this shape, the items of `arrays` that broadcast to it."""
    count = allowed_length(math.prod(sizes))

    def spread(x: Value) -> list[Value]:
        if not is_array(x):
            return [x] * count
        if shape(x) == sizes:
            return leaves(x)
        return list(np.broadcast_to(to_objects(x), sizes).ravel())

    return list(zip(*map(spread, arrays), strict=True)) if arrays else [()] * count


@lru_cache(maxsize=16)
def _counting(start: int, sizes: Shape) -> NDArray[np.intp]:
    """Shared, so that each small slice of a long array does not count all its items."""
    return np.arange(start, start + math.prod(sizes)).reshape(sizes)


def positions_in(x: Value) -> NDArray[np.intp]:
    return _counting(0, shape(x))


def rearranged(
    algebra: Algebra, move: Callable[..., Any], *arrays: Value, tag: Hashable = np.ndarray
) -> Value:
    """`move(*arrays)`, for a function of NumPy that moves items and does not look at them.

    It is run on the items' positions, so its meaning is NumPy's own. The arrays have one kind.
    """
    if any(isinstance(x, Known) for x in arrays) and (constants := all_to_numpy(arrays)):
        return from_numpy(numpy_result(move, constants), tag)
    starts = np.cumsum([0, *map(size, arrays)]).tolist()
    positions = numpy_result(move, list(map(_counting, starts, map(shape, arrays))))
    if positions.size > LONGEST_UNPACKED and (constants := all_to_numpy(arrays)):
        return from_numpy(numpy_result(move, constants), tag)
    if all(map(is_numeric, arrays)) and (wholes := wholes_for(algebra, arrays, positions.size)):
        parts = [wholes.unknown(x) for x in arrays]
        if len(parts) > 1 or not shape(arrays[0]):
            parts = [wholes.operate(Stack((starts[-1],)), parts, item_kind(*arrays), (starts[-1],))]
        return retagged(wholes.take(parts[0], positions), tag)
    allowed_length(positions.size)
    items = [leaf for x in arrays for leaf in leaves(x)]
    return from_items([items[i] for i in positions.ravel().tolist()], positions.shape, tag)


def numpy_result(move: Callable[..., Any], arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    try:
        result = np.asarray(move(*arrays))
    except (IndexError, MemoryError, OverflowError, TypeError, ValueError) as error:
        raise bug(str(error).strip()) from None
    allowed_size(result.shape)
    return result


def operated(
    algebra: Algebra, op: ArrayOp, arrays: Sequence[Value], kind: Kind, sizes: Shape, work: int
) -> Value | None:
    """`op` of `arrays`, of this kind and shape. None if it is to be done in `work` steps."""
    if work > LONGEST_UNPACKED and folds_arrays(algebra) and (constants := all_to_numpy(arrays)):
        with suppress(NeedsItems), np.errstate(all="ignore"):
            batch = op.batch(*[as_batch(x, x.dtype == bool)[..., None] for x in constants])
            return from_numpy(of_kind(batch[..., 0], kind, op.name))
        return None
    if wholes := wholes_for(algebra, arrays, work):
        result = wholes.operate(op, [wholes.unknown(x) for x in arrays], kind, sizes)
        return wholes.value(result, sizes)
    return None
