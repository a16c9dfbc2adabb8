"""An array of draws: a quantile of each of as many random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from arrows.array_ops import Shape
from arrows.primitive import Algebra, Primitive
from arrows.primitives.sequences import known_integer
from arrows.primitives.structures import bug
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


class Each(Primitive[Any, Any]):
    """It takes ((shape, rows), randoms), and gives an array of that shape for each row.

    A row is a tuple of parameters that broadcast to the shape. `randoms` must be a tree of pairs
    with a `random` of its own for each item, since the staging arrow draws in its place.
    """

    def __init__(self, quantile: Quantile | Variadic) -> None:
        self.quantile, self.name = quantile, f"each[{quantile.name}]"

    def drawn(self, request: Any, draw: DrawArray) -> Value:
        """The result on (shape, rows), if `draw` makes each array."""
        shape, rows = request
        of = self.quantile
        return tuple(
            draw(of.of_count(len(row)) if isinstance(of, Variadic) else of, row, shape)
            for row in rows
        )

    def evaluate(self, algebra: Algebra, x: Any, /) -> Value:
        (sizes, rows), randoms = x
        uniforms = _leaves(randoms)

        def draw(quantile: Quantile, parameters: Sequence[Value], shape: Shape) -> Value:
            own = [u for _, u in zip(range(math.prod(shape)), uniforms, strict=False)]
            if len(own) < math.prod(shape):
                raise bug("there are too few random numbers for this array")
            return quantiles(algebra, quantile, parameters, from_items(own, shape))

        shape = tuple(known_integer(algebra, size, "the size of an array") for size in sizes)
        return self.drawn((shape, rows), draw)
