"""What `observe` and `factor` lower to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from arrows.failure import Bottom, Failure, Site
from arrows.primitive import Algebra, Weighing
from arrows.primitives.control import equal
from arrows.primitives.packed import Whole
from arrows.primitives.structures import (
    SCALARS,
    Builtin,
    bug,
    describe,
    is_array,
    keys_of,
    stored_items,
)
from arrows.primitives.tensors import has_infinity, is_numeric, shape
from arrows.primitives.vectorized import as_array
from semantics.errors import ProgramError
from semantics.python.blocks import Open, pack, unfolded
from sets.values import Tagged, Value

Pair = tuple[Value, Value]

_NOT_THE_READING = Bottom("rejected", "this value is not the reading")
_NO_WEIGHTS = (
    "`factor` has no meaning here, where a run is either kept or discarded: "
    "use `sample`, or for a weight of at most 1, write require(flip(weight))"
)


def observe_form(arguments: Sequence[Open], site: Site | None) -> Open:
    return unfolded(Builtin(observe, 2), pack(arguments), site)


def factor_form(arguments: Sequence[Open], site: Site | None) -> Open:
    return unfolded(Builtin(factor, 1, site), pack(arguments), site)


def observe(algebra: Algebra, value: Value, reading: Value) -> None:
    """Where runs have no weights, this is `require(value == reading)`."""
    for a, b in list(_paired(algebra, value, reading, "")):
        if isinstance(algebra, Weighing):
            algebra.observe(a, b, _NOT_THE_READING)
        else:
            algebra.check(equal(algebra, a, b), _NOT_THE_READING)


def _paired(algebra: Algebra, value: Value, reading: Value, at: str) -> Iterator[Pair]:
    """Each item of `value`, with its reading. A `Whole` is one item. `at` is their subscript."""
    keys, others = keys_of(value), keys_of(reading)
    if keys is not None and others is not None and set(keys) == set(others):
        assert isinstance(value, Tagged) and isinstance(reading, Tagged)
        readings = dict(zip(others, reading.fields, strict=True))
        for key, item in zip(keys, value.fields, strict=True):
            yield from _paired(algebra, item, readings[key], f"{at}[{key!r}]")
        return
    if isinstance(value, Whole) and not is_array(reading) and stored_items(reading):
        with suppress(Failure):  # the walk below names the item that is amiss
            reading = as_array(algebra, reading)
    both = is_array(value) and is_array(reading)
    if _outline(value, both) != _outline(reading, both):
        too_few = isinstance(value, SCALARS) and stored_items(reading) is not None
        advice = ": for one draw for each reading, give the draw size=len(...)" if too_few else ""
        raise bug(
            f"observe takes a value and a reading of one shape, but value{at} is "
            f"{_outline(value, both)} and reading{at} is {_outline(reading, both)}{advice}"
        )
    if both and _are_whole(value, reading):
        yield (value, reading) if isinstance(value, Whole) else (reading, value)
    elif (xs := stored_items(value)) is None or (ys := stored_items(reading)) is None:
        yield value, reading
    else:
        for i, (x, y) in enumerate(zip(xs, ys, strict=True)):
            yield from _paired(algebra, x, y, f"{at}[{i}]")


def _are_whole(*arrays: Value) -> bool:
    numbers = all(is_numeric(x) and not has_infinity(x) for x in arrays)
    return numbers and any(isinstance(x, Whole) for x in arrays)


def _outline(x: Value, with_shape: bool) -> str:
    if with_shape:
        return f"an array of shape {shape(x)}"
    if (keys := keys_of(x)) is not None:
        return f"a dict with the keys {list(keys)}"
    if (items := stored_items(x)) is not None:
        return f"a sequence of length {len(items)}"
    if isinstance(x, SCALARS):
        return "one number"
    return describe(x) if isinstance(x, Tagged) else "a string or None"


def factor(algebra: Algebra, site: Site | None, log_weight: Value) -> None:
    if not isinstance(algebra, Weighing) or not algebra.weighted:
        raise ProgramError(_NO_WEIGHTS, site)
    if not isinstance(log_weight, SCALARS):
        advice = "" if stored_items(log_weight) is None else ": write np.sum(...) around it"
        raise bug(f"type error: factor takes one number, not {describe(log_weight)}{advice}")
    algebra.factor(log_weight)
