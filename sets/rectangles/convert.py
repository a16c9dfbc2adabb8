"""From values, and from what users write for a set of outputs, to rectangles."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from sets.rectangles.lattice import UNIVERSE, Rect
from sets.rectangles.products import product
from sets.rectangles.scalars import atoms, interval
from sets.values import Tagged


def rectangle(given: object) -> Rect:
    """The set that `given` describes.

    A value stands for itself, `...` for anything, and a tuple, NamedTuple or list of descriptions
    for their product.

    >>> print(rectangle((True, interval(0, 1), ...)))
    ({True} × [0, 1] × anything)
    """
    if isinstance(given, Rect):
        return given
    if given is ...:
        return UNIVERSE
    if isinstance(given, np.ndarray | np.generic):
        given = given.tolist()
    if isinstance(given, bool | str | None):
        return atoms(given)
    if isinstance(given, int | float | Fraction):
        return interval(given, given)
    if isinstance(given, Tagged):
        return product(*map(rectangle, given.fields), tag=given.tag)
    if isinstance(given, list):
        return product(*map(rectangle, given), tag=list)
    if isinstance(given, tuple):
        tag = type(given) if hasattr(given, "_fields") else tuple
        return product(*map(rectangle, given), tag=tag)
    raise TypeError(
        f"a {type(given).__name__} does not describe a set of outputs: give a value, "
        "`interval(low, high)`, `...` for anything, or a tuple or list of those"
    )
