"""What a draw lowers to when its parameters are arrays, or it is given a `size`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from arrows.array_ops import Shape
from arrows.failure import Site
from arrows.primitive import Algebra
from arrows.primitives import control
from arrows.primitives.arrays.creation import array, known_shape
from arrows.primitives.each import Each
from arrows.primitives.sequences import known_integer
from arrows.primitives.structures import Builtin, bug
from arrows.primitives.tensors import allowed_size, common_shape, has_infinity, is_numeric, shape
from arrows.primitives.vectorized import itemwise
from arrows.quantile import Quantile, Variadic
from semantics.array_draws import RANDOMS, is_single
from semantics.python.blocks import NONE, Block, Open, branch, builtin, call, pack, unfolded
from semantics.terms import Const
from sets.values import Value

Request = tuple[Shape, tuple[tuple[Value, ...], ...]]
"""What `Each` takes: a shape, and the parameters of each array of that shape."""


def one_or_many(
    one: Open, many: Open, size: Open, parameters: Sequence[Open], rank: int = 0
) -> Open:
    """`one` if there is no size and no parameter has more than `rank` axes, and else `many`."""
    if size != NONE and isinstance(size, Const):
        return many
    if size == NONE and not parameters:
        return one
    test = unfolded(Builtin(is_single, len(parameters), rank), pack(parameters), None)
    if size != NONE:
        test = branch(builtin(control.is_constant, [None], [size], None), test, Const(False))
    return branch(test, one, many)


def each(
    quantile: Quantile | Variadic,
    request: Callable[..., Request],
    fixed: Sequence[object],
    arguments: Sequence[Open],
    site: Site | None,
) -> Open:
    """A tuple of arrays of draws, as `request(algebra, *fixed, *arguments)` asks for them."""
    block = Block()
    asked = block.bind(unfolded(Builtin(request, len(arguments), *fixed), pack(arguments), site))
    randoms = call(RANDOMS, [builtin(count, (), [asked], site)], site)
    return block.giving(unfolded(Each(quantile), pack([asked, randoms]), site))


def count(algebra: Algebra, request: Any) -> int:
    sizes, rows = request
    return len(rows) * math.prod(known_integer(algebra, size, "a size") for size in sizes)


def parameter_array(algebra: Algebra, draw: str, x: Value) -> Value:
    if isinstance(x, str):
        raise bug(f"type error: {draw} takes numbers, not a string: a draw takes no name")
    x = array(algebra, x)
    if not is_numeric(x):
        raise bug(f"type error: {draw} takes numbers, and this array holds something else")
    if has_infinity(x):
        raise bug(f"the parameters of {draw} must be finite")
    return x


def drawn_shape(algebra: Algebra, draw: str, size: Value, shapes: Sequence[Shape]) -> Shape:
    """As in NumPy: `size` if there is one, and else the shape that the parameters broadcast to."""
    given = common_shape(shapes)
    sizes = given if size is None else known_shape(algebra, size)
    pairs = zip(reversed(given), reversed(sizes), strict=False)
    if len(given) > len(sizes) or any(own not in (1, wanted) for own, wanted in pairs):
        raise bug(
            f"the parameters of {draw} have the shape {given}, which does not fit size={sizes}"
        )
    allowed_size(sizes)
    return sizes


def broadcast(algebra: Algebra, draw: str, taken: int, size: Value, *parameters: Value) -> Request:
    """One array, of whose parameters the quantile takes the first `taken`."""
    arrays = [parameter_array(algebra, draw, x) for x in parameters]
    return drawn_shape(algebra, draw, size, [shape(x) for x in arrays]), (tuple(arrays[:taken]),)


def only(algebra: Algebra, drawn: Any) -> Value:
    [found] = drawn
    value: Value = found
    return value


def transformed(
    algebra: Algebra, function: Callable[..., Value], fixed: Sequence[str], *args: Value
) -> Value:
    """`function` of each item of the parameters, and of the one array that was drawn."""
    *parameters, drawn = args
    arrays = [*(array(algebra, x) for x in parameters), only(algebra, drawn)]
    return itemwise(algebra, lambda algebra, *xs: function(algebra, *fixed, *xs), *arrays)
