"""Arithmetic on doubles, rounded up. To round down, negate: down(x) = -up(-x).

The five IEEE 754 operations give the least double that is not below the true result, so an exact
result stays exact. Each finds the sign of its rounding error with an error-free transformation.
Callers silence NumPy's floating-point warnings, with `quietly`.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

LARGEST = sys.float_info.max
SMALLEST = 5e-324
EPSILON = sys.float_info.epsilon
EXACT_INTEGERS = 2.0**53
"""Every integer up to this size is a double."""

quietly = np.errstate(all="ignore")

_OUTWARD = ContextVar("outward", default=True)
rounds_outward = _OUTWARD.get


@contextmanager
def arithmetic(*, outward: bool) -> Iterator[None]:
    """Choose how this thread rounds the ends of intervals, and silence NumPy's warnings.

    To nearest is several times faster, but may lose the points within rounding of an end.
    """
    token = _OUTWARD.set(outward)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _OUTWARD.reset(token)


def _corrected(value: Array, error: Array) -> Array:
    """`value`, or the next double where the true result is, or may be (NaN), above it."""
    value = value + 0.0  # -0.0 has no successor in the order of the bits
    bits = value.view(np.int64)
    step = ~(error <= 0) & (value < np.inf)
    # Several times faster than np.nextafter.
    stepped: Array = (bits + step * ((bits >> 63) | 1)).view(np.float64)
    return stepped


def _halves(x: Array) -> tuple[Array, Array]:
    """Veltkamp's split into two numbers of 26 bits."""
    scaled = x * 134217729.0
    high = scaled - (scaled - x)
    return high, x - high


def _product_minus(a: Array, b: Array, near: Array) -> Array:
    """A number with the sign of a·b - `near`: Dekker's product, scaled clear of underflow."""
    (a, a_exponent), (b, b_exponent) = np.frexp(a), np.frexp(b)
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    product = a * b
    error = a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
    difference: Array = product - np.ldexp(near, -(a_exponent + b_exponent)) + error
    return difference


def add_up(a: Array, b: Array) -> Array:
    total: Array = a + b
    if not rounds_outward():
        return total
    from_b = total - a
    return _corrected(total, (a - (total - from_b)) + (b - from_b))  # Knuth's two-sum


def multiply_up(a: Array, b: Array) -> Array:
    """Zero times infinity is zero: an infinite end is a limit, not a member."""
    product = a * b
    return np.where((a == 0) | (b == 0), 0.0, _corrected(product, _product_minus(a, b, product)))


def divide_up(a: Array, b: Array) -> Array:
    """For b ≥ 0. Zero over zero is zero."""
    quotient = a / np.abs(b)
    error = np.where(quotient == 0, a * (b < np.inf), -_product_minus(quotient, b, a))
    return np.where(a == 0, 0.0, _corrected(quotient, error))


def sqrt_down_and_up(low: Array, high: Array) -> tuple[Array, Array]:
    """The root of `low` rounded down and that of `high` rounded up."""
    below, above = np.sqrt(low), np.sqrt(high)
    return (
        -_corrected(-below, _product_minus(below, below, low)),
        _corrected(above, -_product_minus(above, above, high)),
    )


class Accuracy(NamedTuple):
    """What is assumed of a library function: |error| ≤ ulps · 2⁻⁵² · |result| + absolute."""

    ulps: float
    absolute: float = 8 * SMALLEST

    def above(self, result: Array) -> Array:
        """A double that is not below the true value of a function that returned `result`."""
        result = np.maximum(result, -LARGEST)
        # The extra unit pays for the rounding of this very line.
        bound = result + (np.abs(result) * ((self.ulps + 1) * EPSILON) + self.absolute)
        return np.where(np.isnan(bound), np.inf, bound)

    def below(self, result: Array) -> Array:
        return -self.above(-result)


LIBM = Accuracy(4)
"""NumPy's elementary functions. Its own tests hold them to 1 or 2 ulps."""
