"""Sums and products whose order is not known, as primitives whose rounding covers every order.

In any order, n terms take n - 1 roundings. A fused multiply-add or a wider accumulator only
leaves some out (Higham, Accuracy and Stability of Numerical Algorithms, 2002, chapters 3 and 4).
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from functools import cache, partial, reduce
from itertools import accumulate

import numpy as np

from arrows.numeric import Apply, Array, Numeric, Operand
from arrows.primitives.arithmetic import ADD, MUL
from arrows.propagation.rounding_errors import LEAST_NORMAL
from arrows.rounding_model import Inexact, Rounding, cannot_cancel, magnitude, mignitude, times
from sets.rounding import EPSILON, SMALLEST


@cache
def in_any_order(op: Numeric, count: int) -> Numeric:
    """`op`, which is `ADD` or `MUL`, of `count` terms."""
    adds = op is ADD
    return Numeric(
        name="sum" if adds else "prod",
        arity=count,
        scalar=lambda *terms: reduce(op.scalar, terms),
        batch=lambda *terms: reduce(op.batch, terms),
        forward=lambda *terms: reduce(op.forward, terms),
        backward=lambda result, *terms: terms,
        derivative=(lambda apply, result, *terms: (1,) * count) if adds else _product_derivative,
        rounding=_SUM if adds else _PRODUCT,
    )


def _compounded(count: int) -> float:
    """The relative error of `count` roundings, with room for as many in computing with it."""
    return math.expm1(count * EPSILON / 2) * (1 + 4 * count * EPSILON)


def _sum_error(*terms: Inexact) -> Array:
    worst = reduce(np.maximum, (x.error for x in terms))
    return np.where(cannot_cancel(*(x.value for x in terms)), worst, np.nan)


def _partial_sums(*terms: Inexact) -> tuple[Array, Array]:
    """No partial sum is above that of the positive terms, or below that of the negative ones."""
    share = _compounded(len(terms) - 2)
    above = sum(np.maximum(x.reach.hi, 0) for x in terms)
    below = sum(np.maximum(-x.reach.lo, 0) for x in terms)
    size = np.maximum(above, below) * (1 + _compounded(len(terms)))
    is_safe = ((above == 0) | (below == 0)) & (size < np.inf)
    return np.where(is_safe, share, np.nan), times(share, size)


def _product_derivative(apply: Apply, result: Operand, *terms: Operand) -> Sequence[Operand]:
    multiply = partial(apply, MUL)
    before = accumulate(terms[:-1], multiply, initial=1)
    after = list(accumulate(terms[:0:-1], multiply, initial=1))
    return list(map(multiply, before, reversed(after)))


def _product_error(*terms: Inexact) -> Array:
    error: Array = np.expm1(sum(x.error for x in terms) * (1 + len(terms) * EPSILON))
    return error


def _partial_products(*terms: Inexact) -> tuple[Array, Array]:
    """Some order multiplies all the large factors first, and some order all the small ones."""
    share, sizes = _compounded(len(terms) - 2), [magnitude(x.reach) for x in terms]
    most = 2 * reduce(operator.mul, (np.maximum(size, 1) for size in sizes))
    least = reduce(operator.mul, (np.minimum(mignitude(x.reach), 1) for x in terms)) / 2
    is_safe = (most < np.inf) & (least > LEAST_NORMAL)
    distance = times(share, reduce(times, sizes)) + times(len(terms) * SMALLEST, most)
    return np.where(is_safe, share, np.nan), distance


_SUM = Rounding(ulps=0.5, underflows=False, relative=_sum_error, inner=_partial_sums)
_PRODUCT = Rounding(ulps=0.5, relative=_product_error, inner=_partial_products)
