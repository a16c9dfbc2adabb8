"""Python objects as the values of programs, and back, by `arrows.primitives.structures`."""

from __future__ import annotations

import math
import sys
from collections import deque
from collections.abc import Hashable, ItemsView, Iterator, KeysView, ValuesView
from enum import Enum, EnumMeta, Flag
from fractions import Fraction
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arrows.depth import recursive
from arrows.primitives.packed import MOST_PACKED, Known, Packed, from_numpy
from arrows.primitives.structures import MOST_ITEMS, Keys, Series, is_record
from semantics.errors import ProgramError
from sets.values import Tagged, Unknown, Value

DEEPEST_DATA = 100
_NAN = "is NaN: drop or fill in missing values first"
_OF_TUPLES = (
    "bool",
    "contains",
    "eq",
    "ge",
    "getitem",
    "gt",
    "iter",
    "le",
    "len",
    "lt",
    "ne",
    "reversed",
)


class NotData(ProgramError):
    """The object is a module, a function or the like, or it holds one."""


def to_value(x: Any, name: str = "the value") -> Value:
    """A snapshot of `x`. Errors call it `name`."""
    try:
        return _converted(x, DEEPEST_DATA)
    except _Refusal as refusal:
        kind, problem, *path = refusal.args
        raise kind(f"`{name}{''.join(path[::-1][:5])}` {problem}") from None


class _Refusal(Exception):
    """Holds an error class and a problem, and gathers subscripts on its way out."""


def _converted(x: Any, room: int) -> Value:
    if isinstance(x, int | str | Fraction | Unknown | None) and not isinstance(x, Enum | np.str_):
        return x
    if isinstance(x, float | np.floating):
        if math.isnan(x):
            raise _Refusal(ProgramError, _NAN)
        return float(x)
    if isinstance(x, np.bool_ | np.integer | np.str_) and not isinstance(x, np.timedelta64):
        return x.item()
    if isinstance(x, Enum) and not isinstance(x, Flag):
        plain = isinstance(x, int | str)
        return x.value if plain else Tagged(type(x), (list(type(x)).index(x),))
    if isinstance(x, range):
        return Tagged(range, (x.start, x.stop, x.step))
    if room == 0:
        raise _Refusal(ProgramError, f"is nested past the limit of {DEEPEST_DATA} levels")
    if isinstance(x, tuple | KeysView | ValuesView | ItemsView):
        if hasattr(x, "_fields") and (method := unusable_method(type(x))):
            raise _Refusal(NotData, f"has its own `{method}`, which a program cannot use")
        fields = _each(x, room)
        return Tagged(type(x), fields) if hasattr(x, "_fields") else fields
    if isinstance(x, list | deque):
        return Tagged(list, _each(x, room))
    if isinstance(x, dict | MappingProxyType) and not hasattr(x, "__missing__"):
        return Tagged(Keys(_each(x, room)), _each(x.values(), room, list(x)))
    if isinstance(x, set | frozenset):
        return Tagged(frozenset, _each(sorted(x, key=repr), room))
    return _array(x, room)


def _array(x: Any, room: int) -> Value:
    pandas = sys.modules.get("pandas")
    if x is np.ma.masked or (pandas and (x is pandas.NA or x is pandas.NaT)):
        raise _Refusal(ProgramError, "is missing (NaN): drop or fill in missing values first")
    if isinstance(x, np.ndarray) and not isinstance(x, np.matrix) and x.dtype.kind in "biufUO":
        if x.ndim == 0:
            return _converted(x[()], room - 1)
        return _block(x, np.ndarray, room)
    if pandas and isinstance(x, pandas.Series):
        positional = x.index.equals(pandas.RangeIndex(len(x)))
        return _block(x.to_numpy(), Series(positional), room)
    if pandas and isinstance(x, pandas.Index):
        return _block(x.to_numpy(), np.ndarray, room)
    raise _Refusal(NotData, not_data(x))


def _block(x: NDArray[Any], tag: Hashable, room: int) -> Value:
    """An array. One of plain numbers is taken whole, with no Python object for each item."""
    if np.ma.is_masked(x) or x.dtype.kind not in "biuf" or _is_past_int64(x):
        _check_size(x.size)
        return Tagged(tag, _each(x, room))
    _check_size(x.size, MOST_PACKED)
    if x.dtype.kind == "f" and np.isnan(x).any():
        first = np.unravel_index(np.isnan(x).argmax(), x.shape)
        raise _Refusal(ProgramError, _NAN, *[f"[{i}]" for i in reversed(first)])
    return from_numpy(np.array(x, float if x.dtype.kind == "f" else None), tag)


def _is_past_int64(x: NDArray[Any]) -> bool:
    return x.dtype == np.uint64 and x.max(initial=0) > np.iinfo(np.int64).max


@lru_cache(maxsize=256)
def unusable_method(record: type) -> str | None:
    """A method by which this NamedTuple differs from a tuple where programs would not notice."""
    for base in record.__mro__[: record.__mro__.index(tuple)]:
        own = _OF_TUPLES if "_fields" in vars(base) else (*_OF_TUPLES, "new", "init")
        for name in own:
            if f"__{name}__" in vars(base):
                return f"__{name}__"
    return None


def not_data(x: object) -> str:
    """The rest of a sentence that begins with the name of `x`."""
    kind = f"an array of {x.dtype}" if type(x) is np.ndarray else f"a {type(x).__name__}"
    if isinstance(x, type):
        return "is a class, which is not a value that a program can hold"
    if type(x).__name__.endswith("Indexer"):
        return 'is not for programs: take the column first, as in frame["x"].iloc[i]'
    if callable(x):
        return "is a function, which a program can call or pass on but not store: add (...)"
    if hasattr(x, "__next__"):
        return "is an iterator, which can be read only once: pass list(...) of it"
    if type(x).__name__ == "DataFrame":
        return 'is a DataFrame: take one column, as in frame["x"], or filter it outside'
    if isinstance(x, dict):
        return f"is {kind}: pass dict(...) of it"
    return (
        f"is {kind}, which a program cannot hold: use numbers, strings, tuples, lists, "
        "NamedTuples, dicts or arrays"
    )


def _check_size(size: int, most: int = MOST_ITEMS) -> None:
    if size > most:
        raise _Refusal(ProgramError, f"has {size:,} items, past the limit of {most:,}")


def _each(items: Any, room: int, keys: list[Any] | None = None) -> tuple[Value, ...]:
    _check_size(len(items))
    found: list[Value] = []
    try:
        for item in items:
            found.append(_converted(item, room - 1))
    except _Refusal as refusal:
        key = len(found) if keys is None else keys[len(found)]
        raise _Refusal(*refusal.args, f"[{key!r}]") from None
    return tuple(found)


def records_in(value: Value) -> Iterator[type]:
    """The class of each NamedTuple in `value`."""
    if isinstance(value, Tagged) and isinstance(value.tag, type) and is_record(value):
        yield value.tag
    if isinstance(value, tuple | Tagged) and not isinstance(value, Packed):
        for part in value.fields if isinstance(value, Tagged) else value:
            if isinstance(part, tuple | Tagged):
                yield from records_in(part)


def from_value(value: Value) -> Any:
    """The Python object that a value with no unknown part stands for. A Series is an array."""
    return _container(value) if isinstance(value, tuple | Tagged) else value


@recursive
def _container(value: tuple[Value, ...] | Tagged) -> Any:
    if isinstance(value, tuple):
        return tuple([from_value(field) for field in value])
    if isinstance(value, Known):
        return value.array.copy()
    tag: Any = value.tag
    fields = [from_value(field) for field in value.fields]
    if isinstance(tag, Keys):
        return dict(zip(map(from_value, tag.keys), fields, strict=True))
    if tag is np.ndarray or isinstance(tag, Series):
        return np.array(fields)
    if isinstance(tag, EnumMeta):
        return list(tag)[fields[0]]
    if tag is list or tag is frozenset:
        return tag(fields)
    if tag is range:
        return range(*fields)
    return tag._make(fields) if is_record(value) else value
