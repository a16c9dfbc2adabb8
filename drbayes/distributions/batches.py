"""Using different formulas for different items of a batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from arrows.numeric import Array

Reals: TypeAlias = Array | float

LEAST_TABULATED = 32
"""A smaller batch does not repay a table."""
MOST_TABLES = 32
"""For one batch. With more, they would push one another out of their cache."""


def patch(result: Reals, where: Array, function: Callable[..., Array], *args: Reals) -> Array:
    """`result`, with `function(*args)` in its place `where` true. Only those are computed."""
    if not where.any():
        return np.asarray(result)
    result, where, *arrays = np.broadcast_arrays(result, where, *args)
    patched = result.copy()
    patched[where] = function(*(array[where] for array in arrays))
    return patched


def tabulated(
    look_up: Callable[..., Array], compute: Callable[..., Array], x: Reals, *parameters: Reals
) -> Array:
    """`compute(x, *parameters)`, by `look_up` where many items share their parameters.

    `look_up` is given the parameters as floats, and answers NaN for what its table lacks.
    """
    settings = np.broadcast(0.0, *parameters)
    if np.size(x) < LEAST_TABULATED * settings.size:
        return compute(x, *parameters)
    rows = np.array(np.broadcast_arrays(*parameters), float).reshape(len(parameters), -1).T
    distinct, which = np.unique(rows, axis=0, return_inverse=True) if len(rows) > 1 else (rows, 0)
    if len(distinct) > MOST_TABLES or not np.isfinite(distinct).all():
        return compute(x, *parameters)
    x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), settings.shape))
    if len(distinct) == 1:
        found = look_up(x, *distinct[0].tolist())
    else:
        found = np.empty(x.shape)
        for i, setting in enumerate(distinct.tolist()):
            here = np.broadcast_to(np.reshape(which, settings.shape) == i, x.shape)
            found[here] = look_up(x[here], *setting)
    return patch(found, np.isnan(found), compute, x, *parameters)
