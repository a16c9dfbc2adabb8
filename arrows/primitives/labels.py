"""The labels of pandas Series: which results keep them, and when they would change a meaning."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from arrows.array_ops import Shape
from arrows.failure import NeedsConstant
from arrows.primitives.structures import Series, bug
from arrows.primitives.tensors import shape
from sets.values import Tagged, Value


def common_tag(arrays: Sequence[Value], sizes: Shape) -> Hashable:
    """The tag of a result of this shape whose items each come from those of `arrays`."""
    tags = [x.tag for x in arrays if isinstance(x, Tagged) and isinstance(x.tag, Series)]
    if not tags:
        return np.ndarray
    if not all(tag.has_labels_of(tags[0]) for tag in tags):
        raise NeedsConstant("pandas would align these Series by label: write series.to_numpy()")
    if sizes != (len(tags[0].index),):
        raise bug(f"a Series of {len(tags[0].index)} items does not broadcast to the shape {sizes}")
    return Series(tags[0].index, tags[0].name if len({tag.name for tag in tags}) == 1 else None)


def product_tag(a: Value, b: Value) -> Hashable:
    """The tag of `a @ b`, which aligns two Series as arithmetic does."""
    if shape(a) == shape(b):
        common_tag([a, b], shape(a))
    return np.ndarray
