"""How closely the formula for a library routine follows the doubles that the routine computes.

On the reals any correct formula will do. A bound on rounding error needs the routine's own, so
`drbayes.floats` refuses a formula of several roundings unless it is marked `as_written`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeVar

from arrows.numeric import Numeric
from arrows.primitive import Algebra
from arrows.primitives.logic import LT
from sets.values import Scalar

F = TypeVar("F", bound=Callable[..., object])

_MARK = "rounds_as_written"


def as_written(formula: F) -> F:
    """Promise that the routine rounds no worse than `formula`, whose constants are its own."""
    setattr(formula, _MARK, True)
    return formula


def is_as_written(formula: object) -> bool:
    return getattr(formula, _MARK, False) is True


class OnDoubles(ABC):
    """An algebra that tells doubles from the reals that they stand for."""

    @abstractmethod
    def in_any_order(self, op: Numeric, terms: Sequence[Scalar], /) -> Scalar: ...

    @abstractmethod
    def sign_bit(self, x: Scalar, /) -> Scalar: ...


def in_any_order(algebra: Algebra, op: Numeric, terms: Sequence[Scalar], start: Scalar) -> Scalar:
    """A sum or a product whose order is NumPy's or BLAS's to choose."""
    if isinstance(algebra, OnDoubles):
        return algebra.in_any_order(op, (start, *terms))
    return reduce(lambda a, b: algebra.apply(op, a, b), terms, start)


def sign_bit(algebra: Algebra, x: Scalar) -> Scalar:
    """Whether `x` is negative. On doubles, a zero may be."""
    return algebra.sign_bit(x) if isinstance(algebra, OnDoubles) else algebra.apply(LT, x, 0)
