"""The draws whose parameters are vectors: categorical, Dirichlet and multivariate normal.

The last axis of a parameter is the vector's. Any axes before it broadcast with `size`.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from arrows.array_ops import Shape
from arrows.failure import Bottom, Site
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ABS, ADD, MUL, SUB
from arrows.primitives.arrays.creation import full
from arrows.primitives.arrays.linalg import cholesky, square_matrix
from arrows.primitives.arrays.products import dot, transposed
from arrows.primitives.logic import LE, LT
from arrows.primitives.operators import elementwise
from arrows.primitives.packed import LONGEST_UNPACKED
from arrows.primitives.reducing import lines
from arrows.primitives.structures import bug
from arrows.primitives.tensors import allowed_size, leaves, shape
from arrows.primitives.vectorized import itemwise, rearranged
from arrows.quantile import Variadic
from drbayes.distributions import finite
from drbayes.distributions.array_forms import (
    Request,
    drawn_shape,
    each,
    one_or_many,
    only,
    parameter_array,
)
from drbayes.distributions.shaped import BETA
from drbayes.distributions.standard import NORMAL
from semantics.python import blocks
from semantics.python.blocks import Open, builtin, prim
from sets.values import Scalar, Value

CATEGORICAL = Variadic("categorical", finite.categorical)
_ASYMMETRY = 1e-8
"""What rounding may leave between the two triangles of a covariance, relative to its diagonal."""


def _vectors(algebra: Algebra, draw: str, x: Value) -> Value:
    x = parameter_array(algebra, draw, x)
    if shape(x)[-1:] in ((), (0,)):
        raise bug(f"{draw} takes a sequence with at least one number")
    return x


def _components(algebra: Algebra, x: Value) -> list[Value]:
    """`x[..., 0]`, `x[..., 1]` and so on."""
    if len(shape(x)) == 1:
        return leaves(x)
    return [rearranged(algebra, lambda y, i=i: y[..., i], x) for i in range(shape(x)[-1])]


def _joined(algebra: Algebra, components: Sequence[Value]) -> Value:
    return rearranged(algebra, lambda *parts: np.stack(parts, -1), *components)


def _batch(algebra: Algebra, draw: str, size: Value, vectors: Value) -> Shape:
    sizes = drawn_shape(algebra, draw, size, [shape(vectors)[:-1]])
    allowed_size([*sizes, shape(vectors)[-1]])
    return sizes


def weights(algebra: Algebra, p: Value) -> Value:
    p = _vectors(algebra, "categorical", p)
    if len(shape(p)) > 1:
        raise bug("categorical takes a vector here")
    return tuple(_components(algebra, p))


def categories(algebra: Algebra, size: Value, p: Value) -> Request:
    p = _vectors(algebra, "categorical", p)
    sizes = drawn_shape(algebra, "categorical", size, [shape(p)[:-1]])
    return sizes, (tuple(_components(algebra, p)),)


def categorical(parameters: Sequence[Open], site: Site | None) -> Open:
    p, size = parameters
    one = prim(CATEGORICAL, [builtin(weights, (), [p], site), blocks.uniform], site)
    many = builtin(only, (), [each(CATEGORICAL, categories, (), [size, p], site)], site)
    return one_or_many(one, many, size, [p], rank=1)


def _positive(algebra: Algebra, x: Scalar) -> Scalar:
    algebra.check(algebra.apply(LT, 0, x), Bottom("bug", "dirichlet's alpha must be positive"))
    return x


def breaks(algebra: Algebra, size: Value, alpha: Value) -> Request:
    """For each share but the last, its own alpha and the sum of those after it."""
    alpha = itemwise(algebra, _positive, _vectors(algebra, "dirichlet", alpha))
    own = _components(algebra, alpha)
    later = [*accumulate(own[:0:-1], lambda a, b: elementwise(algebra, ADD, a, b))][::-1]
    return _batch(algebra, "dirichlet", size, alpha), tuple(zip(own, later, strict=False))


def shares(algebra: Algebra, size: Value, alpha: Value, fractions: Any) -> Value:
    """Break each fraction in turn off what is left of a stick of length 1."""
    if not fractions:
        sizes = _batch(algebra, "dirichlet", size, _vectors(algebra, "dirichlet", alpha))
        return full(algebra, (*sizes, 1), 1.0)
    left: Value = 1.0
    found = []
    for fraction in fractions:
        found.append(elementwise(algebra, MUL, left, fraction))
        left = elementwise(algebra, MUL, left, elementwise(algebra, SUB, 1, fraction))
    return _joined(algebra, [*found, left])


def dirichlet(parameters: Sequence[Open], site: Site | None) -> Open:
    """By stick-breaking, so that k shares take k - 1 draws."""
    alpha, size = parameters
    return builtin(shares, (), [size, alpha, each(BETA, breaks, (), [size, alpha], site)], site)


def standard_normals(algebra: Algebra, size: Value, mean: Value) -> Request:
    """Of a short vector each component is drawn apart, so that a reading can be solved for it."""
    mean = _vectors(algebra, "multivariate_normal", mean)
    sizes, n = _batch(algebra, "multivariate_normal", size, mean), shape(mean)[-1]
    return (sizes, ((),) * n) if n <= LONGEST_UNPACKED else ((n, *sizes), ((),))


def _symmetric(algebra: Algebra, a: Scalar, b: Scalar, row: Scalar, column: Scalar) -> Scalar:
    if a is not b:
        apply = algebra.apply
        room = apply(MUL, _ASYMMETRY, apply(ADD, apply(ABS, row), apply(ABS, column)))
        close = apply(LE, apply(ABS, apply(SUB, a, b)), room)
        algebra.check(close, Bottom("bug", "the covariance matrix is not symmetric"))
    return a


def _lower_factor(algebra: Algebra, cov: Value, n: int) -> Value:
    cov = parameter_array(algebra, "multivariate_normal", cov)
    if shape(cov) != (n, n):
        raise bug(f"a mean of length {n} needs a covariance of shape {(n, n)}, not {shape(cov)}")
    cov, _ = square_matrix(algebra, cov, "multivariate_normal")
    diagonal = rearranged(algebra, np.diagonal, cov)
    column = rearranged(algebra, lambda y: y[:, None], diagonal)
    itemwise(algebra, _symmetric, cov, transposed(algebra, cov), column, diagonal)
    return cholesky(algebra, cov)


def correlated(algebra: Algebra, mean: Value, cov: Value, normals: Any) -> Value:
    """mean + L z, where L is the lower Cholesky factor of `cov`."""
    mean = _vectors(algebra, "multivariate_normal", mean)
    n = shape(mean)[-1]
    lower = _lower_factor(algebra, cov, n)
    if n > LONGEST_UNPACKED:
        [z] = normals
        sizes = shape(z)
        columns = z if len(sizes) < 3 else rearranged(algebra, lambda y: y.reshape(n, -1), z)
        spread = dot(algebra, lower, columns)
        spread = rearranged(algebra, lambda y: np.moveaxis(y.reshape(sizes), 0, -1), spread)
        return elementwise(algebra, ADD, mean, spread)
    found = []
    for total, row in zip(_components(algebra, mean), lines(lower, (1,)), strict=True):
        for entry, z in zip(row, normals, strict=True):
            if not (isinstance(entry, int | float) and entry == 0):
                total = elementwise(algebra, ADD, total, elementwise(algebra, MUL, entry, z))
        found.append(total)
    return _joined(algebra, found)


def multivariate_normal(parameters: Sequence[Open], site: Site | None) -> Open:
    mean, cov, size = parameters
    normals = each(NORMAL, standard_normals, (), [size, mean], site)
    return builtin(correlated, (), [mean, cov, normals], site)
