"""NumPy's ways to leave out the items where a mask is false, with no path for each case of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from arrows.failure import Bottom
from arrows.numeric import Numeric
from arrows.primitive import Algebra, Primitive
from arrows.primitives.arithmetic import ADD, DIV, MAX, MIN, MUL, POW
from arrows.primitives.arrays.axes import reduce
from arrows.primitives.arrays.creation import array
from arrows.primitives.arrays.ufuncs import logical, where, without_gaps
from arrows.primitives.labels import common_tag
from arrows.primitives.logic import AND, NOT, OR
from arrows.primitives.operators import elementwise
from arrows.primitives.reductions import is_known
from arrows.primitives.structures import SCALARS, is_array, nest, number
from arrows.primitives.tensors import is_numeric, item_kind, shape
from arrows.primitives.vectorized import itemwise
from sets.values import Unknown, Value


class Step(NamedTuple):
    """A primitive that applies `op` item by item or, with no `op`, is `np.where`."""

    primitive: Primitive[Any, Any]
    op: Numeric | None
    arguments: tuple[Formula, ...]


Formula: TypeAlias = Step | None
"""None stands for the next of the values that the formula is given."""


def guarded(algebra: Algebra, formula: Formula, *values: Value) -> Value:
    """An `np.where` whose arms need be inside their domains only at the items that it takes.

    At the others NumPy computes a NaN, and then drops it.
    """
    return _evaluated(algebra, formula, iter(values), True)


def _evaluated(algebra: Algebra, formula: Formula, values: Iterator[Value], taken: Value) -> Value:
    if formula is None:
        return without_gaps(algebra, next(values), taken)
    op = formula.op
    if op is None:
        test, then, otherwise = formula.arguments
        holds = _evaluated(algebra, test, values, taken)
        args = [holds]
        for arm, chosen in ((then, holds), (otherwise, logical(algebra, NOT, holds))):
            args.append(_evaluated(algebra, arm, values, logical(algebra, AND, taken, chosen)))
    else:
        args = [_evaluated(algebra, part, values, taken) for part in formula.arguments]
        at = 0 if op is POW else -1  # the base, the divisor, or the only one
        if op.domain and (isinstance(args[at], SCALARS) or is_array(args[at])):
            args[at] = _inside(algebra, op, at, args[at], taken)
    result: Value = formula.primitive.evaluate(algebra, nest(args))
    return result


def _inside(algebra: Algebra, op: Numeric, at: int, x: Value, taken: Value) -> Value:
    """`x` where it is taken, and elsewhere a number in the domain of `op`."""
    is_plain_divisor = op.arity == 2 and at < 0 and not isinstance(x, Unknown) and not is_array(x)
    if not is_numeric(x) or (is_plain_divisor and x != 0):
        return x
    safe = op.inside[at] if op.inside else 1
    safe = float(safe) if item_kind(x) == "real" else safe
    return itemwise(algebra, lambda algebra, keep, y: algebra.select(keep, y, safe), taken, x)


def count(algebra: Algebra, x: Value, mask: Value) -> Value:
    return reduce(algebra, ADD, mask)


def total(algebra: Algebra, op: Numeric, x: Value, mask: Value) -> Value:
    """`op` of the items that are kept. In the place of the others it gets one that does nothing."""
    if op is MIN or op is MAX:
        some = number(reduce(algebra, OR, mask), op.name)
        algebra.check(some, Bottom("bug", f"{op.name} of an empty sequence"))
        neutral = reduce(algebra, MAX if op is MIN else MIN, x)
    else:
        neutral = op is MUL or op is AND
    return reduce(algebra, op, where(algebra, mask, x, neutral))


def mean(algebra: Algebra, x: Value, mask: Value) -> Value:
    return elementwise(algebra, DIV, total(algebra, ADD, x, mask), count(algebra, x, mask))


def of_selection(
    algebra: Algebra,
    formula: Callable[..., Value],
    fixed: tuple[Numeric, ...],
    outer: Primitive[Any, Any],
    indexing: Primitive[Any, Any],
    x: Value,
    key: Value,
) -> Value:
    """`outer(x[key])`, which is `formula` if the key is a random mask."""
    arrays = is_array(x) and is_array(key) and is_numeric(x) and is_numeric(key)
    if arrays and not is_known(key) and shape(key) == shape(x) and item_kind(key) == "bool":
        common_tag([x, key], shape(x))  # two Series must have the same labels
        return formula(algebra, *fixed, array(algebra, x), array(algebra, key))
    result: Value = outer.evaluate(algebra, indexing.evaluate(algebra, (x, key)))
    return result
