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
_CLEAR_OF_UNDERFLOW = 2.0**-900
"""Above this, even the last of a product's 106 bits is a normal double."""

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
    if not value.ndim:
        return value if error <= 0 else np.nextafter(value, np.inf)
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


def _dekker(a: Array, b: Array, near: Array) -> Array:
    """A number with the sign of a·b - `near`, unless a step overflows or underflows."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    difference: Array = a_high * b_high - near + a_high * b_low + a_low * b_high + a_low * b_low
    return difference


def _scaled_dekker(a: Array, b: Array, near: Array) -> Array:
    (a, a_exponent), (b, b_exponent) = np.frexp(a), np.frexp(b)
    product = a * b
    gap: Array = product - np.ldexp(near, -(a_exponent + b_exponent))
    return gap + _dekker(a, b, product)


def _product_minus(a: Array, b: Array, near: Array) -> Array:
    """A number with the sign of a·b - `near`, which is within rounding of that product."""
    difference = _dekker(a, b, near)
    is_safe = (abs(near) > _CLEAR_OF_UNDERFLOW) & (abs(difference) < np.inf)
    if not difference.ndim:
        return difference if is_safe else _scaled_dekker(a, b, near)
    if not is_safe.all():
        unsafe = np.nonzero(~is_safe)
        difference[unsafe] = _scaled_dekker(*(x[unsafe] for x in np.broadcast_arrays(a, b, near)))
    return difference


def _zero_where(mask: Array, x: Array) -> Array:
    return np.where(mask, 0.0, x)[()] if np.count_nonzero(mask) else x


def add_up(a: Array, b: Array) -> Array:
    total = a + b
    from_b = total - a
    return _corrected(total, (a - (total - from_b)) + (b - from_b))  # Knuth's two-sum


def multiply_up(a: Array, b: Array) -> Array:
    """Zero times infinity is zero: an infinite end is a limit, not a member."""
    product = a * b
    return _zero_where((a == 0) | (b == 0), _corrected(product, _product_minus(a, b, product)))


def divide_up(a: Array, b: Array) -> Array:
    """For b ≥ 0. Zero over zero is zero."""
    quotient = a / np.abs(b)
    error = -_product_minus(quotient, b, a)
    if np.count_nonzero(quotient == 0):
        error = np.where(quotient == 0, a * (b < np.inf), error)
    return _zero_where(a == 0, _corrected(quotient, error))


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
