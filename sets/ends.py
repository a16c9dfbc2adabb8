"""The ends of a batch of intervals and their flags, each an array or one value for the batch.

NumPy is several times slower on a scalar beside an array of booleans than on two such arrays, and
a ufunc on scalars costs twenty times Python's own operator. Hence the short cuts here.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from sets.rounding import Array

TRUE: Array = np.ones((), bool)[()]
FALSE: Array = np.zeros((), bool)[()]
_DOUBLE = np.dtype(np.float64)


class Ends(Protocol):
    """The fields of a batch of intervals."""

    @property
    def lo(self) -> Array: ...
    @property
    def hi(self) -> Array: ...
    @property
    def lo_open(self) -> Array: ...
    @property
    def hi_open(self) -> Array: ...


def anywhere(mask: Array) -> bool:
    return bool(np.count_nonzero(mask) if mask.ndim else mask)


def everywhere(mask: Array) -> bool:
    return bool(np.count_nonzero(mask) == mask.size if mask.ndim else mask)


def either(a: Array, b: Array) -> Array:
    if not a.ndim:
        return a if a else b
    return a | b if b.ndim else b if b else a


def both(a: Array, b: Array) -> Array:
    if not a.ndim:
        return b if a else a
    return a & b if b.ndim else a if b else b


def pick(mask: Array, then: Array, otherwise: Array) -> Array:
    """`np.where` for booleans."""
    return then if then is otherwise else either(both(mask, then), both(~mask, otherwise))


def choose(mask: Array, then: Array, otherwise: Array) -> Array:
    """`np.where` for numbers."""
    return np.where(mask, then, otherwise) if mask.ndim else then if mask else otherwise


def greater(a: Array, b: Array) -> Array:
    """NaN counts as no information."""
    if not b.ndim and (b == -np.inf or (not a.ndim and a >= b)):
        return a
    return b if not a.ndim and (a == -np.inf or (not b.ndim and b > a)) else np.fmax(a, b)


def lesser(a: Array, b: Array) -> Array:
    if not b.ndim and (b == np.inf or (not a.ndim and a <= b)):
        return a
    return b if not a.ndim and (a == np.inf or (not b.ndim and b < a)) else np.fmin(a, b)


def as_numbers(x: Any) -> Array:
    if type(x) is np.float64 or (type(x) is np.ndarray and x.ndim and x.dtype is _DOUBLE):
        return x  # type: ignore[return-value]
    # Indexing by () turns a 0-d array into a NumPy scalar, on which operators are much faster.
    return np.asarray(x, np.float64)[()]


def as_flags(x: Any) -> Array:
    if x is FALSE or x is False:
        return FALSE
    return TRUE if x is TRUE or x is True else np.asarray(x, np.bool_)[()]


def precedes(a: Any, b: Any, strictly: Array) -> Array:
    if strictly.ndim:
        return either(a < b, both(a == b, ~strictly))
    found: Array = a < b if strictly else a <= b
    return found


def open_in_either(end: Array, a: Array, a_open: Array, b: Array, b_open: Array) -> Array:
    """Whether `end`, which is `a` or `b`, is open in one of those that it equals."""
    if a_open is b_open:
        return a_open
    from_a = a_open if a_open is FALSE or end is a else both(a_open, a == end)
    return either(from_a, b_open if b_open is FALSE or end is b else both(b_open, b == end))
