"""Products of vectors and matrices, and the solving of linear systems."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from arrows.array_ops import Cholesky, MatMul
from arrows.failure import Bottom
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ABS, ADD, DIV, MUL, NEG, SUB
from arrows.primitives.arrays.axes import reduce
from arrows.primitives.arrays.creation import array
from arrows.primitives.arrays.ufuncs import sign
from arrows.primitives.elementary import LOG, SQRT
from arrows.primitives.fidelity import as_written, in_any_order
from arrows.primitives.labels import product_tag
from arrows.primitives.logic import EQ, LT, NE
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import LONGEST_UNPACKED, from_numpy
from arrows.primitives.reducing import lines
from arrows.primitives.structures import MOST_ITEMS, SCALARS, bug, is_array
from arrows.primitives.tensors import allowed_size, from_items, item_kind, retagged, shape
from arrows.primitives.vectorized import operated, rearranged
from sets.values import Scalar, Value

_FEW_PRODUCTS = LONGEST_UNPACKED**2
"""A short result of so many multiplications at most is written out, for narrowing to see into."""
_MOST_PRODUCTS = 10 * MOST_ITEMS
"""Past so many, writing them out would take gigabytes."""
_NOT_DEFINITE = Bottom("bug", "the matrix is not positive definite")


def _written_out(products: int) -> None:
    if products > _MOST_PRODUCTS:
        raise bug(f"this takes {products:,} multiplications, past the limit of {_MOST_PRODUCTS:,}")


def _inner(algebra: Algebra, xs: Sequence[Scalar], ys: Sequence[Scalar], zero: Scalar) -> Scalar:
    """A term with a factor of 0 is left out, so that it does not seem to depend on the other."""
    pairs = [pair for pair in zip(xs, ys, strict=True) if not any(map(_is_zero, pair))]
    return in_any_order(algebra, ADD, [algebra.apply(MUL, *pair) for pair in pairs], zero)


def _is_zero(x: Scalar) -> bool:
    return isinstance(x, int | float) and x == 0


@as_written
def dot(algebra: Algebra, a: Value, b: Value, /) -> Value:
    """`np.dot`, which looks at no labels."""
    a, b = array(algebra, a), array(algebra, b)
    left, right = shape(a), shape(b)
    if not left or not right:
        return elementwise(algebra, MUL, a, b)
    if len(left) > 2 or len(right) > 2:
        raise bug("in a program, a matrix product takes vectors and matrices: write a loop")
    if left[-1] != right[0]:
        raise bug(f"arrays of shapes {left} and {right} have no matrix product")
    sizes, kind = (*left[:-1], *right[1:]), item_kind(a, b)
    count = allowed_size(sizes)
    products = count * right[0]
    work = count if products <= _FEW_PRODUCTS else products
    result = operated(algebra, MatMul(), [a, b], ADD.kind(kind), sizes, work)
    if result is None:
        _written_out(products)
        zero, columns = 0.0 if kind == "real" else 0, lines(b, (0,))
        rows = lines(a, (len(left) - 1,))
        result = from_items([_inner(algebra, x, y, zero) for x in rows for y in columns], sizes)
    return elementwise(algebra, NE, result, 0) if kind == "bool" else result


@as_written
def matmul(algebra: Algebra, a: Value, b: Value, /) -> Value:
    """`a @ b`, or `a.dot(b)`."""
    if not is_array(a) and not is_array(b):
        raise bug("type error: @ multiplies arrays: write np.array(...) around one side")
    if isinstance(a, SCALARS) or isinstance(b, SCALARS):
        raise bug("type error: @ takes no number: write *")
    return retagged(dot(algebra, a, b), product_tag(a, b))


@as_written
def numpy_matmul(algebra: Algebra, a: Value, b: Value, /) -> Value:
    return matmul(algebra, a if is_array(a) else array(algebra, a), b)


@as_written
def inner(algebra: Algebra, a: Value, b: Value, /) -> Value:
    return dot(algebra, a, transposed(algebra, array(algebra, b)))


def transposed(algebra: Algebra, x: Value) -> Value:
    return x if len(shape(x)) < 2 else rearranged(algebra, np.transpose, x)


def outer(algebra: Algebra, a: Value, b: Value, /) -> Value:
    column = rearranged(algebra, lambda x: x.reshape(-1, 1), array(algebra, a))
    return elementwise(algebra, MUL, column, rearranged(algebra, np.ravel, array(algebra, b)))


@as_written
def trace(algebra: Algebra, x: Value, /) -> Value:
    return reduce(algebra, ADD, rearranged(algebra, np.diagonal, array(algebra, x)), -1)


def cross(algebra: Algebra, a: Value, b: Value, /) -> Value:
    a, b = array(algebra, a), array(algebra, b)
    if shape(a)[-1:] != (3,) or shape(b)[-1:] != (3,):
        raise bug("np.cross takes vectors of three numbers")

    def term(first: int, second: int) -> Value:
        x = rearranged(algebra, lambda v: np.roll(v, -first, -1), a)
        y = rearranged(algebra, lambda v: np.roll(v, -second, -1), b)
        return elementwise(algebra, MUL, x, y)

    return elementwise(algebra, SUB, term(1, 2), term(2, 1))


def polyval(algebra: Algebra, p: Value, x: Value, /) -> Value:
    coefficients, x = array(algebra, p), array(algebra, x)
    if len(shape(coefficients)) != 1:
        raise bug("np.polyval takes a vector of coefficients")
    total = elementwise(algebra, MUL, x, 0)
    for coefficient in lines(coefficients, (0,))[0]:
        total = elementwise(algebra, ADD, elementwise(algebra, MUL, total, x), coefficient)
    return total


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
    _written_out(n**3 // 6)
    lower: list[list[Scalar]] = []
    for i, given in enumerate(lines(x, (1,))):
        row: list[Scalar] = []
        for j, above in enumerate(lower):
            rest = algebra.apply(SUB, given[j], _inner(algebra, row, above[:j], 0.0))
            row.append(0.0 if _is_zero(rest) else algebra.apply(DIV, rest, above[j]))
        pivot = algebra.apply(SUB, given[i], _inner(algebra, row, row, 0.0))
        algebra.check(algebra.apply(LT, 0, pivot), _NOT_DEFINITE)
        lower.append([*row, algebra.apply(SQRT, pivot)])
    return from_items([item for row in lower for item in (*row, *[0.0] * (n - len(row)))], (n, n))


def _selected(algebra: Algebra, test: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
    chosen = algebra.select(test, then, otherwise)
    assert isinstance(chosen, SCALARS)
    return chosen


def _eliminate(algebra: Algebra, rows: list[list[Scalar]]) -> Scalar:
    """Gaussian elimination with partial pivoting, in place. It gives the sign of the exchanges."""
    _written_out(len(rows) ** 2 * len(rows[0]))
    apply = algebra.apply
    parity: Scalar = 1.0
    for k in range(len(rows)):
        for i in range(k + 1, len(rows)):
            if not _is_zero(rows[i][k]):
                larger = apply(LT, apply(ABS, rows[k][k]), apply(ABS, rows[i][k]))
                pairs = list(zip(rows[i][k:], rows[k][k:], strict=True))
                rows[k][k:] = [_selected(algebra, larger, x, y) for x, y in pairs]
                rows[i][k:] = [_selected(algebra, larger, y, x) for x, y in pairs]
                parity = _selected(algebra, larger, apply(NEG, parity), parity)
        # Under a pivot of 0 there are only zeros, so any divisor will do.
        divisor = _selected(algebra, apply(EQ, rows[k][k], 0), 1.0, rows[k][k])
        for row in rows[k + 1 :]:
            if not _is_zero(row[k]):
                ratio = apply(DIV, row[k], divisor)
                for j in range(k + 1, len(row)):
                    row[j] = apply(SUB, row[j], apply(MUL, ratio, rows[k][j]))
    return parity


def solve(algebra: Algebra, a: Value, b: Value, /) -> Value:
    (a, n), b = square_matrix(algebra, a, "np.linalg.solve"), array(algebra, b, "float")
    if len(shape(b)) > 2 or shape(b)[:1] != (n,):
        raise bug(f"a matrix of shape {(n, n)} cannot be solved for one of shape {shape(b)}")
    sides = lines(b, tuple(range(1, len(shape(b)))))
    rows = [[*row, *side] for row, side in zip(lines(a, (1,)), sides, strict=True)]
    _eliminate(algebra, rows)
    for k, row in reversed(list(enumerate(rows))):
        algebra.check(algebra.apply(NE, row[k], 0), Bottom("bug", "the matrix is singular"))
        for j in range(n, len(row)):
            known = _inner(algebra, row[k + 1 : n], [later[j] for later in rows[k + 1 :]], 0.0)
            row[j] = algebra.apply(DIV, algebra.apply(SUB, row[j], known), row[k])
    return from_items([item for row in rows for item in row[n:]], shape(b))


def inv(algebra: Algebra, a: Value, /) -> Value:
    a, n = square_matrix(algebra, a, "np.linalg.inv")
    return solve(algebra, a, from_numpy(np.eye(n)))


def _pivots(algebra: Algebra, a: Value, user: str) -> Value:
    """Numbers whose product is the determinant."""
    a, n = square_matrix(algebra, a, user)
    rows = lines(a, (1,))
    parity = _eliminate(algebra, rows)
    return from_items([parity, *(row[k] for k, row in enumerate(rows))], (n + 1,))


def det(algebra: Algebra, a: Value, /) -> Value:
    return reduce(algebra, MUL, _pivots(algebra, a, "np.linalg.det"))


def slogdet(algebra: Algebra, a: Value, /) -> Value:
    pivots = _pivots(algebra, a, "np.linalg.slogdet")
    logs = elementwise(algebra, LOG, elementwise(algebra, ABS, pivots))
    signs = array(algebra, sign(algebra, pivots), "float")
    return reduce(algebra, MUL, signs), reduce(algebra, ADD, logs)
