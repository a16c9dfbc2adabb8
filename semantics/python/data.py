"""Python objects as the values of programs, by `arrows.primitives.structures`."""

from __future__ import annotations

import math
import sys
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Hashable, ItemsView, Iterator, KeysView, Sequence, ValuesView
from dataclasses import dataclass, replace
from enum import Enum, Flag
from fractions import Fraction
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from arrows.primitives.mappings import EMPTY
from arrows.primitives.packed import MOST_PACKED, Packed, from_numpy
from arrows.primitives.structures import (
    MOST_ITEMS,
    Deque,
    Foreign,
    Indexer,
    Instance,
    Keys,
    Members,
    Series,
    SpecialKeys,
    View,
    is_record,
)
from semantics.errors import ProgramError
from semantics.python import instances
from semantics.python.blocks import is_folding
from semantics.python.purity import is_inert
from sets.values import Tagged, Unknown, Value

DEEPEST_DATA = 100
_NAN = "is NaN: drop or fill in missing values first"
_OF_TUPLES = "bool contains eq ge getitem gt iter le len lt ne reversed".split()  # noqa: SIM905
_CONTAINERS = (Counter, OrderedDict, defaultdict, dict, deque, list, tuple, set, frozenset)
_HARMLESS = ("__init__", "__new__", "__repr__", "__str__", "__hash__", "__reduce__")
"""What a subclass of a container may define for itself, and still be read as that container."""


class NotData(ProgramError):
    """The object is a module, a function or the like, or it holds one."""


class Missing(ProgramError):
    """The object is a NaN or another missing value, or it holds one."""


def to_value(x: Any, name: str = "the value") -> Value:
    """A snapshot of `x`. Errors call it `name`."""
    try:
        return _converted(x, DEEPEST_DATA)
    except _Refusal as refusal:
        kind, problem, *path = refusal.args
        raise kind(f"`{name}{''.join(path[::-1][:5])}` {problem}") from None


def held(x: Any, name: str) -> Value:
    """As `to_value`, but data with a missing value are kept as they are, for a library to read."""
    try:
        return to_value(x, name)
    except Missing as error:
        return Tagged(Kept(x, error.message, name, is_missing=True), ())


@dataclass(frozen=True, eq=False)
class Kept(Foreign):
    name: str = "item"

    @cached_property
    def items(self) -> tuple[Value, ...] | None:
        try:
            found = list(self.object)
            return tuple(held(x, f"{self.name}[{i}]") for i, x in enumerate(found))
        except (TypeError, ProgramError):
            return None

    def __repr__(self) -> str:
        return f"<{type(self.object).__name__}>"


def missing_in(value: Value) -> str | None:
    """Where a missing value is, if this is data that has one."""
    tag = value.tag if isinstance(value, Tagged) else None
    return tag.problem if isinstance(tag, Kept) and tag.is_missing else None


def blamed(result: Value, operands: Sequence[Value]) -> Value:
    """A NaN that comes of one in the data names that one."""
    cause = next(filter(None, map(missing_in, operands)), None)
    if cause and missing_in(result) and isinstance(result, Tagged) and isinstance(result.tag, Kept):
        return Tagged(replace(result.tag, problem=cause), ())
    return result


def kept(x: object) -> Value:
    """An object that only a library can read, such as a DataFrame or a dtype."""
    advice = "take a column, or .to_numpy(), first" if hasattr(x, "columns") else "use numbers"
    return Tagged(Kept(x, f"a {type(x).__name__} cannot meet a random value: {advice}"), ())


def is_series(x: object) -> TypeGuard[Any]:
    return "pandas" in sys.modules and isinstance(x, sys.modules["pandas"].Series)


class _Refusal(Exception):
    """Holds an error class and a problem, and gathers subscripts on its way out."""


def _converted(x: Any, room: int) -> Value:
    if isinstance(x, int | str | Fraction | Unknown | None) and not isinstance(x, Enum | np.str_):
        return x
    if isinstance(x, np.generic | np.ndarray):
        _check_precision(x.dtype)
    if isinstance(x, float | np.floating):
        if math.isnan(x):
            raise _Refusal(Missing, _NAN)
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
    if isinstance(x, (*_CONTAINERS, MappingProxyType)):
        if method := unusable_method(type(x)):
            if is_inert(x):  # such as the result of one of SciPy's tests
                return kept(x)
            raise _Refusal(NotData, f"has its own `{method}`, which a program cannot use")
        return _container(x, room)
    for view, method in ((KeysView, "keys"), (ValuesView, "values"), (ItemsView, "items")):
        if isinstance(x, view):
            return Tagged(View(method, type(x).__name__.startswith("odict")), _each(x, room))
    if instances.is_class(type(x)) and not instances.unusable_member(type(x)):
        found = instances.attributes_of(x)
        tag = instances.tag_for(type(x), tuple(found))
        return Tagged(tag, _each(found.values(), room, list(found)))
    return _of_library(x, room)


def _container(x: Any, room: int) -> Value:
    if isinstance(x, tuple):
        return Tagged(type(x), _each(x, room)) if hasattr(x, "_fields") else _each(x, room)
    if isinstance(x, list | deque):
        return Tagged(list if isinstance(x, list) else Deque(x.maxlen), _each(x, room))
    if isinstance(x, set | frozenset):
        return Tagged(Members(set if isinstance(x, set) else frozenset, True), _each(x, room))
    keys, factory = _each(x, room), getattr(x, "default_factory", None)
    if factory is not None and factory not in EMPTY:
        raise _Refusal(NotData, "is a defaultdict that calls a function: pass dict(...) of it")
    kind = next((kind for kind in (Counter, OrderedDict) if isinstance(x, kind)), None)
    tag = SpecialKeys(keys, kind or defaultdict, factory) if kind or factory else Keys(keys)
    return Tagged(tag, _each(x.values(), room, list(x)))


def _of_library(x: Any, room: int) -> Value:
    pandas = sys.modules.get("pandas")
    if x is np.ma.masked or (pandas and (x is pandas.NA or x is pandas.NaT)):
        raise _Refusal(Missing, "is missing (NaN): drop or fill in missing values first")
    if isinstance(x, np.ndarray) and not isinstance(x, np.matrix) and x.dtype.kind in "biufUO":
        return _converted(x[()], room - 1) if x.ndim == 0 else _block(x, np.ndarray, room)
    if pandas and isinstance(
        x, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        _check_precision(x.dtype)
        _check_size(len(x), MOST_PACKED)
        is_plain = isinstance(x.dtype, np.dtype) and x.dtype.kind in "biuf"
        items = np.asarray(x) if is_plain else np.asarray(x.astype(object))
        dtype = None if is_plain and len(x) else x.dtype  # with no items, nothing else tells it
        tag = Series(x.index, x.name, dtype) if is_series(x) else np.ndarray
        return _block(items, tag, room)
    if type(x).__name__.endswith("Indexer") and is_series(getattr(x, "obj", None)):
        return Tagged(Indexer(x.name), (_converted(x.obj, room - 1),))
    if x is ...:
        return Tagged(Ellipsis, ())
    if is_inert(x) and not isinstance(x, np.complexfloating):
        return kept(x)
    raise _Refusal(NotData, not_data(x))


def _block(x: NDArray[Any], tag: Hashable, room: int) -> Value:
    """An array. One of plain numbers is taken whole, with no Python object for each item."""
    if np.ma.is_masked(x) or x.dtype.kind not in "biuf" or _is_past_int64(x):
        _check_size(x.size)
        return Tagged(tag, _each(x, room))
    _check_size(x.size, MOST_PACKED)
    if x.dtype.kind == "f" and np.isnan(x).any():
        first = np.unravel_index(np.isnan(x).argmax(), x.shape)
        raise _Refusal(Missing, _NAN, *[f"[{i}]" for i in reversed(first)])
    return from_numpy(np.array(x, float if x.dtype.kind == "f" else None), tag)


def _is_past_int64(x: NDArray[Any]) -> bool:
    return x.dtype == np.uint64 and x.max(initial=0) > np.iinfo(np.int64).max


def _check_precision(dtype: Any) -> None:
    """NumPy rounds more in a narrow float, and wraps round sooner in a narrow integer."""
    if not is_folding() and dtype.kind in "fiu" and f"{dtype}".lower() not in ("float64", "int64"):
        advice = "convert it with astype(float) outside the function"
        raise _Refusal(ProgramError, f"is {dtype}, and a rounding bound needs doubles: {advice}")


@lru_cache(maxsize=256)
def unusable_method(kind: type) -> str | None:
    """A method by which a subclass differs from its container, unseen by programs."""
    container = next((base for base in kind.__mro__ if base in _CONTAINERS), kind)
    for base in kind.__mro__[: kind.__mro__.index(container)]:
        if hasattr(kind, "_fields"):
            own = _OF_TUPLES if "_fields" in vars(base) else (*_OF_TUPLES, "new", "init")
            names = [f"__{name}__" for name in own]
        else:
            names = [n for n in (*dir(container), "__missing__") if n not in _HARMLESS]
        for name in names:
            if base.__module__ != "typing" and callable(vars(base).get(name)):
                return name
    return None


def not_data(x: object) -> str:
    """The rest of a sentence that begins with the name of `x`."""
    kind = f"an array of {x.dtype}" if type(x) is np.ndarray else f"a {type(x).__name__}"
    if isinstance(x, type):
        return "is a class, which is not a value that a program can hold"
    if callable(x):
        return "is a function, which a program can call or pass on but not store: add (...)"
    if hasattr(x, "__next__"):
        return "is an iterator, which can be read only once: pass list(...) of it"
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
    """The class of each NamedTuple, and each object of the user's, in `value`."""
    pending = [value]
    while pending:
        part = pending.pop()
        if isinstance(part, Tagged) and isinstance(part.tag, type) and is_record(part):
            yield part.tag
        if isinstance(part, Tagged) and isinstance(part.tag, Instance):
            yield part.tag.kind
        if isinstance(part, tuple | Tagged) and not isinstance(part, Packed):
            pending += part.fields if isinstance(part, Tagged) else part
