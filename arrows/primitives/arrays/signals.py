"""NumPy's functions of a sequence of measurements: differences, filters, areas and covariances."""

from __future__ import annotations

import numpy as np

from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, DIV, MAX, MIN, MUL, SUB
from arrows.primitives.arrays.axes import known_axis, mean, reduce
from arrows.primitives.arrays.creation import array, full, zero_like
from arrows.primitives.arrays.products import dot, outer, transposed
from arrows.primitives.arrays.rearranging import joined, stacked
from arrows.primitives.control import truth
from arrows.primitives.elementary import SQRT
from arrows.primitives.fidelity import as_written
from arrows.primitives.logic import NE
from arrows.primitives.operators import elementwise
from arrows.primitives.sequences import known_integer
from arrows.primitives.structures import bug
from arrows.primitives.tensors import allowed_size, item_kind, shape, size
from arrows.primitives.vectorized import rearranged
from sets.values import Value


def _neighbours(algebra: Algebra, x: Value, axis: int) -> tuple[Value, Value]:
    """`x[1:]` and `x[:-1]`, along an axis."""
    before = (slice(None),) * axis
    later = rearranged(algebra, lambda y: y[*before, 1:], x)
    return later, rearranged(algebra, lambda y: y[*before, :-1], x)


@as_written
def diff(
    algebra: Algebra,
    x: Value,
    /,
    n: Value = 1,
    axis: Value = -1,
    prepend: Value = None,
    append: Value = None,
) -> Value:
    x = array(algebra, x)
    at, times = known_axis(algebra, x, axis), known_integer(algebra, n, "the order of np.diff")
    if times < 0:
        raise bug("the order of np.diff must not be negative")
    if times and (prepend is not None or append is not None):
        edge = (*shape(x)[:at], 1, *shape(x)[at + 1 :])
        parts = [array(algebra, part) for part in (prepend, x, append) if part is not None]
        filled = tuple(part if shape(part) else full(algebra, edge, part) for part in parts)
        x = joined(algebra, np.concatenate, filled, at)
    for _ in range(min(times, shape(x)[at])):
        x = elementwise(
            algebra, NE if item_kind(x) == "bool" else SUB, *_neighbours(algebra, x, at)
        )
    return x


def trapezoid(algebra: Algebra, y: Value, x: Value = None, dx: Value = 1.0) -> Value:
    """Along the last axis."""
    y = array(algebra, y)
    heights = elementwise(algebra, ADD, *_neighbours(algebra, y, known_axis(algebra, y, -1)))
    areas = elementwise(algebra, MUL, dx if x is None else diff(algebra, x), heights)
    return reduce(algebra, ADD, elementwise(algebra, DIV, areas, 2), -1)


def convolve(algebra: Algebra, a: Value, v: Value, mode: Value = "full") -> Value:
    """Each window of the longer one, padded with zeros, times the shorter one reversed."""
    short, long = sorted((array(algebra, v), array(algebra, a)), key=size)
    if len(shape(short)) != 1 or len(shape(long)) != 1 or not size(short):
        raise bug("np.convolve takes two vectors that are not empty")
    m, n = size(short), size(long)
    spans = {"full": (0, n + m - 1), "same": ((m - 1) // 2, n), "valid": (m - 1, n - m + 1)}
    if not isinstance(mode, str) or mode not in spans:
        raise bug('the mode of np.convolve is "full", "same" or "valid"')
    first, count = spans[mode]
    allowed_size([count, m])
    lags = np.arange(first, first + count)[:, None] - np.arange(m)
    positions = np.where((lags >= 0) & (lags < n), lags, n)
    windows = rearranged(
        algebra, lambda *parts: np.append(*parts)[positions], long, zero_like(long)
    )
    return dot(algebra, windows, short)


def _variables(algebra: Algebra, m: Value, y: Value, rowvar: Value) -> Value:
    """One row for each variable, less its mean."""
    tables = [array(algebra, table, "float") for table in (m, y) if table is not None]
    if any(len(shape(table)) > 2 for table in tables):
        raise bug("a covariance takes vectors or matrices")
    if not algebra.decide(truth(algebra, rowvar)):
        tables = [transposed(algebra, table) for table in tables]
    rows = stacked(algebra, np.vstack, tuple(tables))
    return elementwise(algebra, SUB, rows, mean(algebra, rows, 1, keepdims=True))


def cov(
    algebra: Algebra, m: Value, y: Value = None, rowvar: Value = True, *, ddof: Value = 1
) -> Value:
    rows = _variables(algebra, m, y, rowvar)
    freedom = elementwise(algebra, SUB, shape(rows)[1], 1 if ddof is None else ddof)
    products = dot(algebra, rows, transposed(algebra, rows))
    result = elementwise(algebra, DIV, products, elementwise(algebra, MAX, freedom, 0))
    return rearranged(algebra, np.squeeze, result)


def corrcoef(algebra: Algebra, x: Value, y: Value = None, rowvar: Value = True) -> Value:
    rows = _variables(algebra, x, y, rowvar)
    products = dot(algebra, rows, transposed(algebra, rows))
    lengths = elementwise(algebra, SQRT, rearranged(algebra, np.diagonal, products))
    result = elementwise(algebra, DIV, products, outer(algebra, lengths, lengths))
    # Not `clip`, which asks each item's kind: on rectangles that doubles the cases at each.
    result = elementwise(algebra, MIN, elementwise(algebra, MAX, result, -1.0), 1.0)
    return rearranged(algebra, np.squeeze, result)
