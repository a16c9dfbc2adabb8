"""The labels of pandas Series: which results keep them, and when they would change a meaning."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from arrows.array_ops import Shape
from arrows.primitives.structures import Series, bug
from arrows.primitives.tensors import shape
from sets.values import Tagged, Value


def common_tag(arrays: Sequence[Value], sizes: Shape) -> Hashable:
    """The tag of a result of this shape whose items each come from those of `arrays`."""
    series = [x for x in arrays if isinstance(x, Tagged) and isinstance(x.tag, Series)]
    if len(series) > 1 and any(x.tag != Series(True) or shape(x) != sizes for x in series):
        raise bug("pandas would align these Series by label: write series.to_numpy()")
    return series[0].tag if series else np.ndarray


def product_tag(a: Value, b: Value) -> Hashable:
    """The tag of `a @ b`, which aligns two Series as arithmetic does."""
    if shape(a) == shape(b):
        common_tag([a, b], shape(a))
    return np.ndarray
