"""The factors, inverses and determinants of `np.linalg`."""

from __future__ import annotations

import numpy as np

from arrows.failure import Bottom
from arrows.matrix_ops import Cholesky, LogDeterminant, Solve
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ABS, ADD, DIV, MUL, NEG, SUB
from arrows.primitives.arrays.axes import reduce
from arrows.primitives.arrays.creation import array
from arrows.primitives.arrays.products import dot, is_zero, sum_of_products, written_out
from arrows.primitives.arrays.ufuncs import sign
from arrows.primitives.elementary import EXP, LOG, SQRT
from arrows.primitives.logic import EQ, LT, NE
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import DTYPES, LONGEST_UNPACKED, from_numpy
from arrows.primitives.reducing import lines
from arrows.primitives.sequences import known_integer
from arrows.primitives.structures import SCALARS, bug
from arrows.primitives.tensors import from_items, item_kind, shape
from arrows.primitives.vectorized import operated, rearranged
from sets.values import Scalar, Tagged, Value

_NOT_DEFINITE = Bottom("bug", "the matrix is not positive definite")
_SINGULAR = Bottom("bug", "the matrix is singular")
_SLOGDET_RESULT: type = type(np.linalg.slogdet(np.eye(1)))


def square_matrix(algebra: Algebra, x: Value, user: str) -> tuple[Value, int]:
    """`x` as floats, and its number of rows."""
    x = array(algebra, x)
    sizes = shape(x)
    if len(sizes) != 2 or sizes[0] != sizes[1] or not sizes[0]:
        raise bug(f"{user} takes a square matrix, and this has the shape {sizes}")
    return x if item_kind(x) == "real" else array(algebra, x, "float"), sizes[0]


def cholesky(algebra: Algebra, x: Value, /) -> Value:
    """The lower factor, from the lower triangle."""
    x, n = square_matrix(algebra, x, "np.linalg.cholesky")
    if n > LONGEST_UNPACKED:
        factor = operated(algebra, Cholesky(), [x], "real", (n, n), n**3)
        if factor is not None:
            corner = rearranged(algebra, lambda y: y[0, 0], factor)
            assert isinstance(corner, SCALARS)
            algebra.check(algebra.apply(LT, 0, corner), _NOT_DEFINITE)
            return factor
    written_out(n**3 // 6)
    lower: list[list[Scalar]] = []
    for i, given in enumerate(lines(x, (1,))):
        row: list[Scalar] = []
        for j, above in enumerate(lower):
            rest = algebra.apply(SUB, given[j], sum_of_products(algebra, row, above[:j], 0.0))
            row.append(0.0 if is_zero(rest) else algebra.apply(DIV, rest, above[j]))
        pivot = algebra.apply(SUB, given[i], sum_of_products(algebra, row, row, 0.0))
        algebra.check(algebra.apply(LT, 0, pivot), _NOT_DEFINITE)
        lower.append([*row, algebra.apply(SQRT, pivot)])
    return from_items([item for row in lower for item in (*row, *[0.0] * (n - len(row)))], (n, n))


def _selected(algebra: Algebra, test: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
    chosen = algebra.select(test, then, otherwise)
    assert isinstance(chosen, SCALARS)
    return chosen


def _eliminate(algebra: Algebra, rows: list[list[Scalar]]) -> Scalar:
    """Gaussian elimination with partial pivoting, in place. It gives the sign of the exchanges."""
    written_out(len(rows) ** 2 * len(rows[0]))
    apply = algebra.apply
    parity: Scalar = 1.0
    for k in range(len(rows)):
        for i in range(k + 1, len(rows)):
            if not is_zero(rows[i][k]):
                larger = apply(LT, apply(ABS, rows[k][k]), apply(ABS, rows[i][k]))
                pairs = list(zip(rows[i][k:], rows[k][k:], strict=True))
                rows[k][k:] = [_selected(algebra, larger, x, y) for x, y in pairs]
                rows[i][k:] = [_selected(algebra, larger, y, x) for x, y in pairs]
                parity = _selected(algebra, larger, apply(NEG, parity), parity)
        # Under a pivot of 0 there are only zeros, so any divisor will do.
        divisor = _selected(algebra, apply(EQ, rows[k][k], 0), 1.0, rows[k][k])
        for row in rows[k + 1 :]:
            if not is_zero(row[k]):
                ratio = apply(DIV, row[k], divisor)
                for j in range(k + 1, len(row)):
                    row[j] = apply(SUB, row[j], apply(MUL, ratio, rows[k][j]))
    return parity


def _log_determinant(algebra: Algebra, a: Value, n: int) -> list[Scalar] | None:
    """The sign and the logarithm of the size, if the matrix is long and can be taken whole."""
    if n * n <= LONGEST_UNPACKED:
        return None
    both = operated(algebra, LogDeterminant(), [a], "real", (2,), n**3)
    return None if both is None else lines(both, (0,))[0]


def solve(algebra: Algebra, a: Value, b: Value, /) -> Value:
    (a, n), b = square_matrix(algebra, a, "np.linalg.solve"), array(algebra, b, "float")
    if len(shape(b)) > 2 or shape(b)[:1] != (n,):
        raise bug(f"a matrix of shape {(n, n)} cannot be solved for one of shape {shape(b)}")
    if (logarithm := _log_determinant(algebra, a, n)) is not None:
        algebra.check(algebra.apply(NE, logarithm[0], 0), _SINGULAR)
        if (result := operated(algebra, Solve(), [a, b], "real", shape(b), n**3)) is not None:
            return result
    sides = lines(b, tuple(range(1, len(shape(b)))))
    rows = [[*row, *side] for row, side in zip(lines(a, (1,)), sides, strict=True)]
    _eliminate(algebra, rows)
    for k, row in reversed(list(enumerate(rows))):
        algebra.check(algebra.apply(NE, row[k], 0), _SINGULAR)
        for j in range(n, len(row)):
            known = sum_of_products(
                algebra, row[k + 1 : n], [later[j] for later in rows[k + 1 :]], 0.0
            )
            row[j] = algebra.apply(DIV, algebra.apply(SUB, row[j], known), row[k])
    return from_items([item for row in rows for item in row[n:]], shape(b))


def inv(algebra: Algebra, a: Value, /) -> Value:
    a, n = square_matrix(algebra, a, "np.linalg.inv")
    return solve(algebra, a, from_numpy(np.eye(n)))


def matrix_power(algebra: Algebra, a: Value, n: Value, /) -> Value:
    """By repeated squaring."""
    a, power = array(algebra, a), known_integer(algebra, n, "the power of a matrix")
    _, rows = square_matrix(algebra, a, "np.linalg.matrix_power")
    if power < 0:
        a, power = inv(algebra, a), -power
    result = from_numpy(np.eye(rows, dtype=DTYPES[item_kind(a)]))
    for digit in f"{power:b}":
        result = dot(algebra, result, result)
        result = dot(algebra, result, a) if digit == "1" else result
    return result


def _pivots(algebra: Algebra, a: Value) -> Value:
    """Numbers whose product is the determinant."""
    rows = lines(a, (1,))
    parity = _eliminate(algebra, rows)
    return from_items([parity, *(row[k] for k, row in enumerate(rows))], (len(rows) + 1,))


def det(algebra: Algebra, a: Value, /) -> Value:
    a, n = square_matrix(algebra, a, "np.linalg.det")
    if (logarithm := _log_determinant(algebra, a, n)) is None:
        return reduce(algebra, MUL, _pivots(algebra, a))
    return elementwise(algebra, MUL, logarithm[0], elementwise(algebra, EXP, logarithm[1]))


def slogdet(algebra: Algebra, a: Value, /) -> Value:
    a, n = square_matrix(algebra, a, "np.linalg.slogdet")
    if (logarithm := _log_determinant(algebra, a, n)) is not None:
        algebra.check(algebra.apply(NE, logarithm[0], 0), _SINGULAR)
        return Tagged(_SLOGDET_RESULT, tuple(logarithm))
    pivots = _pivots(algebra, a)
    logs = elementwise(algebra, LOG, elementwise(algebra, ABS, pivots))
    both = reduce(algebra, MUL, sign(algebra, pivots)), reduce(algebra, ADD, logs)
    return Tagged(_SLOGDET_RESULT, both)
