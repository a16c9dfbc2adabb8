"""An observation of a whole array, restated so that it can be solved for a draw item by item."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray

from arrows.array_ops import Reduce, Stack, Take
from arrows.matrix_ops import Cholesky, MatMul, SolveLower
from arrows.primitives.arithmetic import ADD, MUL, SUB
from arrows.primitives.elementary import LOG
from arrows.primitives.logic import LT, SELECT
from arrows.staging.shaped import ShapedGraph, size_of
from arrows.staging.slots import ArrayOperation, Data, Draw, Operation, Slot, in_order, shape_of
from sets.values import Scalar


class Restated(NamedTuple):
    """Observing `value` at `reading`, with this factor, is observing what was asked."""

    value: Scalar
    reading: Scalar
    log_weight: Scalar = 0


def restated(graph: ShapedGraph, value: Scalar, reading: Scalar) -> Iterator[Restated]:
    """An array that was joined from parts is observed part by part."""
    while (order := _order(value)) is not None:
        assert isinstance(value, Slot)
        value, reading = value.args[0], _taken(graph, reading, order)
    if not _is(value, Stack):
        yield _whitened(graph, value, reading) or Restated(value, reading)
        return
    start = 0
    for part in value.args:
        place = np.arange(start, start + size_of(part)).reshape(shape_of(part))
        yield from restated(graph, part, _taken(graph, reading, place))
        start += size_of(part)


def _is(x: Scalar, op: type) -> TypeGuard[ArrayOperation]:
    return isinstance(x, ArrayOperation) and isinstance(x.op, op)


def _taken(graph: ShapedGraph, x: Scalar, positions: NDArray[Any]) -> Scalar:
    return graph.unknown(graph.take(x, positions))


def _order(x: Scalar) -> NDArray[Any] | None:
    """If `x` only puts the items of its argument in another order, where each of them goes."""
    if not isinstance(x, ArrayOperation) or not isinstance(x.op, Take):
        return None
    positions = x.op.positions.ravel()
    order = np.argsort(positions)
    is_whole = np.array_equal(positions[order], np.arange(size_of(x.args[0])))
    return order.reshape(shape_of(x.args[0])) if is_whole and x.shape else None


def _whitened(graph: ShapedGraph, value: Scalar, reading: Scalar) -> Restated | None:
    """mean + L z = y, for a triangular L, is z = L⁻¹ (y - mean) with the factor 1 / det L."""
    is_sum = isinstance(value, Operation) and value.op is ADD
    terms = value.args if isinstance(value, Operation) and is_sum else (0, value)
    for mean, spread in (terms, terms[::-1]):
        order = _order(spread)
        product = spread.args[0] if isinstance(spread, Slot) and order is not None else spread
        if not _is(product, MatMul) or shape_of(spread) != shape_of(value):
            continue
        lower, z = product.args
        if not _is_lower_factor(lower) or not isinstance(z, Draw) or z.op.distribution.discrete:
            continue
        if z in in_order([mean, lower, reading]):
            continue
        residual = graph.apply(SUB, reading, mean)
        residual = residual if order is None else _taken(graph, residual, order)
        n = z.shape[0]
        diagonal = _taken(graph, lower, np.arange(n) * (n + 1))
        # It is 0 in a run that has failed, or in an arm that is not taken.
        diagonal = graph.apply(SELECT, graph.apply(LT, 0, diagonal), diagonal, 1.0)
        logs = graph.operate(Reduce(ADD, (0,)), [graph.apply(LOG, diagonal)], "real", ())
        solution = graph.operate(SolveLower(), [lower, residual], "real", z.shape)
        return Restated(z, solution, graph.apply(MUL, -(size_of(z) // n), logs))
    return None


def _is_lower_factor(x: Scalar) -> bool:
    """Whether it is a lower triangular matrix with a positive diagonal."""
    if isinstance(x, Data) and x.shape == x.shape[:1] * 2:
        return bool((np.diagonal(x.array) > 0).all() and not np.triu(x.array, 1).any())
    return _is(x, Cholesky)
