"""What `observe` and `factor` lower to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from arrows.failure import Bottom, Site
from arrows.primitive import Algebra, Weighing
from arrows.primitives.control import equal
from arrows.primitives.structures import SCALARS, Builtin, bug, describe, keys_of, stored_items
from semantics.errors import ProgramError
from semantics.python.blocks import Open, pack, unfolded
from sets.values import Tagged, Value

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
    for a, b in list(_paired(value, reading, "")):
        if isinstance(algebra, Weighing):
            algebra.observe(a, b, _NOT_THE_READING)
        else:
            algebra.check(equal(algebra, a, b), _NOT_THE_READING)


def _paired(value: Value, reading: Value, at: str) -> Iterator[tuple[Value, Value]]:
    """Each item of `value`, with its reading. `at` is the subscript of both."""
    keys, others = keys_of(value), keys_of(reading)
    if keys is not None and others is not None and set(keys) == set(others):
        assert isinstance(value, Tagged) and isinstance(reading, Tagged)
        readings = dict(zip(others, reading.fields, strict=True))
        for key, item in zip(keys, value.fields, strict=True):
            yield from _paired(item, readings[key], f"{at}[{key!r}]")
        return
    if _outline(value) != _outline(reading):
        raise bug(
            f"observe takes a value and a reading of one shape, but value{at} is "
            f"{_outline(value)} and reading{at} is {_outline(reading)}"
        )
    xs, ys = stored_items(value), stored_items(reading)
    if xs is None or ys is None:
        yield value, reading
        return
    for i, (x, y) in enumerate(zip(xs, ys, strict=True)):
        yield from _paired(x, y, f"{at}[{i}]")


def _outline(x: Value) -> str:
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
