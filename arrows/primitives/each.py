"""An array of draws: a quantile of each of as many random numbers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from arrows.array_ops import Shape
from arrows.primitive import Algebra, Primitive
from arrows.primitives.sequences import known_integer
from arrows.primitives.structures import Builtin, bug
from arrows.primitives.tensors import from_items
from arrows.primitives.vectorized import itemwise
from arrows.quantile import Quantile, Variadic
from sets.values import Value

DrawArray = Callable[[Quantile, Sequence[Value], Shape], Value]


def quantiles(algebra: Algebra, quantile: Quantile, parameters: Sequence[Value], u: Value) -> Value:
    return itemwise(algebra, lambda algebra, *args: algebra.apply(quantile, *args), *parameters, u)


def _leaves(tree: Value) -> Iterator[Value]:
    if isinstance(tree, tuple):
        for branch in tree:
            yield from _leaves(branch)
    else:
        yield tree


class Drawing(ABC):
    """An algebra that makes draws itself, and so needs no random numbers."""

    @abstractmethod
    def draw_array(self, quantile: Quantile, parameters: Sequence[Value], shape: Shape) -> Value:
        """Independent draws, whose parameters broadcast to `shape`."""


def _drawn(algebra: Algebra, of: Quantile | Variadic, request: Any, draw: DrawArray) -> Value:
    sizes, rows = request
    shape = tuple(known_integer(algebra, size, "the size of an array") for size in sizes)
    return tuple(
        draw(of.of_count(len(row)) if isinstance(of, Variadic) else of, row, shape) for row in rows
    )


def drawn(algebra: Algebra, of: Quantile | Variadic, request: Value) -> Value:
    assert isinstance(algebra, Drawing)
    return _drawn(algebra, of, request, algebra.draw_array)


class Each(Primitive[Any, Any]):
    """It takes ((shape, rows), randoms), and gives an array of that shape for each row.

    A row is a tuple of parameters that broadcast to the shape. `randoms` must be a tree of pairs
    with a `random` of its own for each item, since the staging arrow draws in its place.
    """

    def __init__(self, quantile: Quantile | Variadic) -> None:
        self.quantile, self.name = quantile, f"each[{quantile.name}]"

    @property
    def fused(self) -> Builtin:
        """The same on (shape, rows) alone, for an algebra that is `Drawing`."""
        return Builtin(drawn, 1, self.quantile)

    def evaluate(self, algebra: Algebra, x: Any, /) -> Value:
        request, randoms = x
        uniforms = _leaves(randoms)

        def draw(quantile: Quantile, parameters: Sequence[Value], shape: Shape) -> Value:
            own = list(islice(uniforms, math.prod(shape)))
            if len(own) < math.prod(shape):
                raise bug("there are too few random numbers for this array")
            return quantiles(algebra, quantile, parameters, from_items(own, shape))

        return _drawn(algebra, self.quantile, request, draw)
