"""A random order, by Fisher and Yates's shuffle: n items take n - 1 dice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from arrows.failure import Site
from arrows.primitive import Algebra
from arrows.primitives import sequences
from arrows.primitives.array_indexing import indexed
from arrows.primitives.arrays.ufuncs import where
from arrows.primitives.logic import EQ
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import from_numpy
from arrows.primitives.structures import SCALARS, bug, is_array, keys_of
from arrows.primitives.tensors import leaves
from arrows.primitives.vectorized import rearranged
from drbayes.distributions.array_forms import Request, each
from drbayes.distributions.finite import UNIFORM_INT
from semantics.python.blocks import Open, builtin
from sets.values import Tagged, Value

MOST_ITEMS = 1000
"""The work grows as the square of their number."""


def _length(algebra: Algebra, xs: Value) -> int:
    if keys_of(xs) is not None or isinstance(xs, SCALARS):
        raise bug("permutation takes a sequence: write range(n) for a number, list(d) for a dict")
    n = sequences.known_integer(algebra, sequences.length(algebra, xs), "a permutation's length")
    if n > MOST_ITEMS:
        raise bug(f"permutation takes at most {MOST_ITEMS:,} items, and these are {n:,}")
    return n


def dice(algebra: Algebra, xs: Value) -> Request:
    """For each place but the last, the place at or after it that it is swapped with."""
    n = _length(algebra, xs)
    return (), tuple((place, n - 1) for place in range(n - 1))


def shuffled(algebra: Algebra, xs: Value, swaps: Any) -> Value:
    """Where each item came from is found by undoing the swaps, from the last to the first."""
    sources = from_numpy(np.arange(_length(algebra, xs))[len(swaps) :])
    for place, other in reversed(list(enumerate(swaps))):
        later = where(algebra, elementwise(algebra, EQ, sources, other), place, sources)
        sources = rearranged(algebra, np.append, other, later)
    if is_array(xs):
        return indexed(algebra, xs, sources)
    places = (sequences.integer(algebra, i, "a place") for i in leaves(sources))
    return Tagged(list, tuple(sequences.item_at(algebra, xs, i) for i in places))


def permutation(parameters: Sequence[Open], site: Site | None) -> Open:
    [xs] = parameters
    return builtin(shuffled, (), [xs, each(UNIFORM_INT, dice, (), [xs], site)], site)
