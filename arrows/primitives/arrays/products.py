"""Products of vectors and matrices."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from arrows.matrix_ops import MatMul
from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, MUL, SUB
from arrows.primitives.arrays.axes import reduce
from arrows.primitives.arrays.creation import array
from arrows.primitives.fidelity import as_written, in_any_order
from arrows.primitives.labels import product_tag
from arrows.primitives.logic import NE
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import LONGEST_UNPACKED
from arrows.primitives.reducing import lines
from arrows.primitives.structures import MOST_ITEMS, SCALARS, bug, is_array
from arrows.primitives.tensors import allowed_size, from_items, item_kind, retagged, shape
from arrows.primitives.vectorized import numpy_result, operated, rearranged
from sets.values import Scalar, Value

_FEW_PRODUCTS = LONGEST_UNPACKED**2
"""A short result of so many multiplications at most is written out, for narrowing to see into."""
_MOST_PRODUCTS = 10 * MOST_ITEMS
"""Past so many, writing them out would take gigabytes."""


def written_out(products: int) -> None:
    if products > _MOST_PRODUCTS:
        raise bug(f"this takes {products:,} multiplications, past the limit of {_MOST_PRODUCTS:,}")


def sum_of_products(
    algebra: Algebra, xs: Sequence[Scalar], ys: Sequence[Scalar], zero: Scalar
) -> Scalar:
    """A term with a factor of 0 is left out, so that it does not seem to depend on the other."""
    pairs = [pair for pair in zip(xs, ys, strict=True) if not any(map(is_zero, pair))]
    return in_any_order(algebra, ADD, [algebra.apply(MUL, *pair) for pair in pairs], zero)


def is_zero(x: Scalar) -> bool:
    return isinstance(x, int | float) and x == 0


@as_written
def dot(algebra: Algebra, a: Value, b: Value, /) -> Value:
    """`np.dot`, which looks at no labels."""
    a, b = array(algebra, a), array(algebra, b)
    left, right = shape(a), shape(b)
    if not left or not right:
        return elementwise(algebra, MUL, a, b)
    if len(right) > 2:
        raise bug("in a program, np.dot takes a vector or a matrix on the right: write @")
    if left[-1] != right[0]:
        raise bug(f"arrays of shapes {left} and {right} have no matrix product")
    if len(left) > 2:
        flat = rearranged(algebra, lambda x: x.reshape(math.prod(left[:-1]), left[-1]), a)
        return rearranged(
            algebra, lambda x: x.reshape(left[:-1] + right[1:]), dot(algebra, flat, b)
        )
    sizes, kind = (*left[:-1], *right[1:]), item_kind(a, b)
    count = allowed_size(sizes)
    products = count * right[0]
    work = count if products <= _FEW_PRODUCTS else products
    result = operated(algebra, MatMul(), [a, b], ADD.kind(kind), sizes, work)
    if result is None:
        written_out(products)
        zero, columns = 0.0 if kind == "real" else 0, lines(b, (0,))
        rows = lines(a, (len(left) - 1,))
        result = from_items(
            [sum_of_products(algebra, x, y, zero) for x in rows for y in columns], sizes
        )
    return elementwise(algebra, NE, result, 0) if kind == "bool" else result


@as_written
def matmul(algebra: Algebra, a: Value, b: Value, /) -> Value:
    """`a @ b`, or `a.dot(b)`."""
    if not is_array(a) and not is_array(b):
        raise bug("type error: @ multiplies arrays: write np.array(...) around one side")
    if isinstance(a, SCALARS) or isinstance(b, SCALARS):
        raise bug("type error: @ takes no number: write *")
    if len(shape(array(algebra, b))) > 2:
        left, right = shape(array(algebra, a)), shape(array(algebra, b))
        if left[-1] != right[-2]:
            raise bug(f"arrays of shapes {left} and {right} have no matrix product")
        is_vector = len(left) == 1
        return einsum(algebra, "j,...jk->...k" if is_vector else "...ij,...jk->...ik", a, b)
    return retagged(dot(algebra, a, b), product_tag(a, b))


def einsum(algebra: Algebra, subscripts: Value, /, *operands: Value) -> Value:
    """The product of the operands, with an axis for each letter, summed over those left out."""
    arrays = [array(algebra, x) for x in operands]
    if not isinstance(subscripts, str) or not arrays:
        raise bug('np.einsum takes subscripts first, as in np.einsum("ij,j->i", a, b)')
    empty = [np.broadcast_to(0.0, [min(n, 1) for n in shape(x)]) for x in arrays]
    numpy_result(partial(np.einsum, subscripts), empty)  # NumPy checks the subscripts
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    if not arrow:
        wanted = "..." + "".join(sorted(c for c in given if c.isalpha() and given.count(c) == 1))
    kept = wanted.replace("...", "")
    letters = kept + "".join(sorted(set(filter(str.isalpha, given)) - set(kept)))
    factors = []
    for own, x in zip(given.split(","), arrays, strict=True):
        present = "".join(c for c in letters if c in own)
        key = (..., *[slice(None) if c in own else None for c in letters])
        arrange = partial(np.einsum, f"{own}->...{present}")
        factors.append(rearranged(algebra, lambda y, f=arrange, key=key: f(y)[key], x))
    product = functools.reduce(partial(elementwise, algebra, MUL), factors)
    total = reduce(algebra, ADD, product, tuple(range(len(kept) - len(letters), 0)))
    total = elementwise(algebra, NE, total, 0) if item_kind(*arrays) == "bool" else total
    return rearranged(algebra, partial(np.einsum, f"...{kept}->{wanted}"), total)


@as_written
def numpy_matmul(algebra: Algebra, a: Value, b: Value, /) -> Value:
    return matmul(algebra, a if is_array(a) else array(algebra, a), b)


@as_written
def inner(algebra: Algebra, a: Value, b: Value, /) -> Value:
    b = array(algebra, b)
    return dot(algebra, a, transposed(algebra, b))


def transposed(algebra: Algebra, x: Value) -> Value:
    return x if len(shape(x)) < 2 else rearranged(algebra, np.transpose, x)


def outer(algebra: Algebra, a: Value, b: Value, /) -> Value:
    column = rearranged(algebra, lambda x: x.reshape(-1, 1), array(algebra, a))
    return elementwise(algebra, MUL, column, rearranged(algebra, np.ravel, array(algebra, b)))


def table(algebra: Algebra, op: Numeric, a: Value, b: Value, /) -> Value:
    """`np.subtract.outer` and its kin."""
    b = array(algebra, b)
    more = (None,) * len(shape(b))
    return elementwise(
        algebra, op, rearranged(algebra, lambda x: x[..., *more], array(algebra, a)), b
    )


@as_written
def trace(algebra: Algebra, x: Value, /) -> Value:
    return reduce(algebra, ADD, rearranged(algebra, np.diagonal, array(algebra, x)), -1)


@as_written
def cross(algebra: Algebra, a: Value, b: Value, /) -> Value:
    a, b = array(algebra, a), array(algebra, b)
    if shape(a)[-1:] != (3,) or shape(b)[-1:] != (3,):
        raise bug("np.cross takes vectors of three numbers")

    def term(first: int, second: int) -> Value:
        x = rearranged(algebra, lambda v: np.roll(v, -first, -1), a)
        y = rearranged(algebra, lambda v: np.roll(v, -second, -1), b)
        return elementwise(algebra, MUL, x, y)

    return elementwise(algebra, SUB, term(1, 2), term(2, 1))


@as_written
def polyval(algebra: Algebra, p: Value, x: Value, /) -> Value:
    coefficients, x = array(algebra, p), array(algebra, x)
    if len(shape(coefficients)) != 1:
        raise bug("np.polyval takes a vector of coefficients")
    total = elementwise(algebra, MUL, x, 0)
    for coefficient in lines(coefficients, (0,))[0]:
        total = elementwise(algebra, ADD, elementwise(algebra, MUL, total, x), coefficient)
    return total
