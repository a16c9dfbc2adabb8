"""A pandas DataFrame beside a random value. It may be given random columns, and multiplied."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives import arrays
from arrows.primitives.arrays.creation import full
from arrows.primitives.labels import common_tag
from arrows.primitives.reductions import is_known
from arrows.primitives.structures import SCALARS, Columns, Foreign, Series, has_tag, keys_of
from arrows.primitives.tensors import retagged, shape
from semantics.python.constants import Member
from semantics.python.data import held
from sets.values import Tagged, Value

_ADVICE = "take a column, or .to_numpy() of the constant ones, first"


def is_frame(x: Value) -> bool:
    return has_tag(x, Foreign) and type(getattr(x.tag, "object", None)).__name__ == "DataFrame"


def operation(
    algebra: Algebra,
    real: Any,
    args: Sequence[Value],
    named: Mapping[str, Value],
    example: Callable[[], Any],
) -> Value:
    """`real(*args, **named)`. `example` is what pandas gives with stand-ins for what is random."""
    name, (frame, *others) = real.__name__, args
    if name == "DataFrame" and (keys := keys_of(frame)) and not named and not others:
        assert isinstance(frame, Tagged)
        return _with_columns(algebra, example(), dict(zip(keys, frame.fields, strict=True)))
    if is_frame(frame):
        assert isinstance(frame, Tagged) and isinstance(frame.tag, Foreign)
        table = frame.tag.object
        random = dict(zip(getattr(frame.tag, "names", ()), frame.fields, strict=True))
        column = name if isinstance(real, Member) else others[0] if name == "getitem" else None
        is_method = isinstance(real, Member) and hasattr(type(table), name)
        if isinstance(column, str) and column in table and not is_method:
            return random[column] if column in random else held(table[column], column)
        if name in ("len", "shape", "index", "columns"):
            return held(example(), name)
        if name == "copy":
            return frame
        if name == "assign" or (name == "setitem" and isinstance(others[0], str)):
            new = {others[0]: others[1]} if others else dict[Value, Value](named.items())
            return _with_columns(algebra, example(), random | new)
        if name in ("matmul", "dot") and not random and not has_tag(others[0], Series | Foreign):
            product = arrays.matmul(algebra, held(table.to_numpy(), "the DataFrame"), others[0])
            if len(shape(product)) == 1:
                return retagged(product, Series(table.index))
    raise NeedsConstant(f"a program cannot use `{name}` of a DataFrame on random values: {_ADVICE}")


def _with_columns(algebra: Algebra, table: Any, columns: Mapping[Value, Value]) -> Value:
    labels = Series(table.index)
    random = {name: column for name, column in columns.items() if not is_known(column)}
    fields = []
    for name, column in random.items():
        if has_tag(column, Series):
            common_tag([column, Tagged(labels, ())], (len(table),))
        elif not isinstance(column, SCALARS) and table[name].dtype.kind not in "bif":
            raise NeedsConstant("a random column holds numbers alone, or booleans alone")
        fields.append(retagged(full(algebra, len(table), column), Series(table.index, name)))
    problem = f"this DataFrame has random columns: {_ADVICE}"
    return Tagged(Columns(table, problem, tuple(random)), tuple(fields))
