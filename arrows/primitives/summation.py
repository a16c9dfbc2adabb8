"""From Python 3.12, `sum` of floats carries its rounding error along (Neumaier, 1974).

A running sum is a pair of the total and that error, which is dropped once a term is random.
"""

from __future__ import annotations

import math
import sys

from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD
from arrows.primitives.operators import arithmetic
from sets.values import Value

IS_COMPENSATED = sys.version_info >= (3, 12)


def add(algebra: Algebra, running: tuple[Value, Value], term: Value) -> Value:
    before, error = running
    after = arithmetic(algebra, ADD, before, term)
    if not (isinstance(after, float) and isinstance(error, float)):
        return after, 0.0
    if isinstance(before, float) and isinstance(term, float):
        large, small = (before, term) if abs(before) >= abs(term) else (term, before)
        error += (large - after) + small
    return after, error


def total(algebra: Algebra, running: tuple[Value, Value]) -> Value:
    result, error = running
    if isinstance(result, float) and isinstance(error, float) and math.isfinite(error):
        return result + error
    return result
