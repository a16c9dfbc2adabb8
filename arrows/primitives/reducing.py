"""An associative operation along the axes of an array."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from arrows.array_ops import Reduce, Shape
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, MUL
from arrows.primitives.control import connect, truth
from arrows.primitives.fidelity import in_any_order
from arrows.primitives.logic import AND, OR
from arrows.primitives.packed import Packed
from arrows.primitives.structures import bug, number
from arrows.primitives.tensors import from_items, leaves, shape, size, to_objects
from arrows.primitives.vectorized import itemwise, operated
from sets.values import Scalar, Value


def lines(x: Value, axes: Shape) -> list[list[Scalar]]:
    """The numbers along `axes`, for each position along the other axes."""
    sizes = shape(x)
    if len(axes) == len(sizes):
        found = [leaves(x)]
    else:
        kept = [axis for axis in range(len(sizes)) if axis not in axes]
        count, length = (math.prod(sizes[axis] for axis in part) for part in (kept, axes))
        found = to_objects(x).transpose(*kept, *axes).reshape(count, length).tolist()
    return [[number(item, "an array") for item in line] for line in found]


def without(sizes: Shape, axes: Shape) -> Shape:
    return tuple(length for axis, length in enumerate(sizes) if axis not in axes)


def reduced(algebra: Algebra, op: Numeric, x: Value, axes: Shape) -> Value:
    """`op` is one of `arrows.array_ops.UFUNCS`, and `axes` are in order."""
    if op is AND or op is OR:
        x = itemwise(algebra, truth, x)
    sizes = without(shape(x), axes)
    if isinstance(x, Packed) and size(x):
        kind = op.kind(x.kind, x.kind)
        result = operated(algebra, Reduce(op, axes), [x], kind, sizes, size(x))
        if result is not None:
            return result
    return from_items([_of_line(algebra, op, line) for line in lines(x, axes)], sizes)


def _of_line(algebra: Algebra, op: Numeric, line: Sequence[Scalar]) -> Scalar:
    if op is ADD or op is MUL:
        return in_any_order(algebra, op, line, int(op is MUL))
    if op is AND or op is OR:
        return connect(algebra, op, line)
    if not line:
        raise bug(f"{op.name} of an empty sequence")
    return reduce(lambda a, b: algebra.apply(op, a, b), line)
