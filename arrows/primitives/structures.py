"""How Python's containers are values, and how a function on values becomes a primitive.

| Python           | Tag                | Fields                 |
|------------------|--------------------|------------------------|
| list             | `list`             | its items              |
| NamedTuple       | its class          | its fields             |
| the user's own   | an `Instance`      | its attributes         |
| NumPy array      | `numpy.ndarray`    | its numbers, or rows   |
| pandas Series    | a `Series`         | its values             |
| dict             | a `Keys`           | its values             |
| a view of a dict | a `View`           | what it shows          |
| deque            | a `Deque`          | its items              |
| set, frozenset   | a `Members`        | its members            |
| range            | `range`            | start, stop, step      |
| Enum member      | its class          | its position in it     |
| DataFrame, NaN   | a `Foreign`        | none                   |
| what has no rule | a `Deferred`       | the numbers it reads   |
"""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from enum import EnumMeta
from fractions import Fraction
from functools import cached_property
from types import UnionType
from typing import Any, TypeGuard, TypeVar

import numpy as np

from arrows.failure import Bottom, Failure
from arrows.primitive import Algebra, Primitive
from arrows.primitives.names import name_of
from sets.values import OneOf, Scalar, Tagged, Unknown, Value, kind_of

T = TypeVar("T")

SCALARS = (Unknown, float, int, Fraction)
SYMBOLS = (str, type(None), OneOf)
MOST_ITEMS = 1_000_000
"""The length of the longest sequence that a program may read or build."""
_LONGEST_BACK = 128


@dataclass(frozen=True, slots=True)
class Keys:
    """The tag of a dict. Keys are constants, so they belong to its shape."""

    keys: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class SpecialKeys(Keys):
    """The tag of a Counter, an OrderedDict, or a defaultdict, which has a `factory`."""

    kind: type
    factory: type | None


@dataclass(frozen=True, slots=True)
class Instance:
    """The tag of an object of a user's class. `==` reads the `compared` fields, if any."""

    kind: type
    names: tuple[str, ...]
    compared: tuple[str, ...] | None
    is_ordered: bool
    """Whether `<` reads them too."""


@dataclass(frozen=True, slots=True)
class View:
    """The tag of a dict's "keys", "values" or "items"."""

    method: str
    is_ordered: bool


@dataclass(frozen=True, slots=True)
class Deque:
    maxlen: int | None


@dataclass(frozen=True, slots=True)
class Members:
    """The tag of a set. Unless they are in Python's own order, its members may repeat."""

    kind: type
    ordered: bool


@dataclass(frozen=True, eq=False)
class Series:
    """The tag of a pandas Series. It has a `dtype` if that is not a NumPy type of numbers."""

    index: Any
    name: Hashable = None
    dtype: Any = None

    @cached_property
    def positions(self) -> Any:
        """The Series of 0, 1, 2, ... with these labels."""
        return sys.modules["pandas"].Series(np.arange(len(self.index)), self.index)

    @cached_property
    def is_counted(self) -> bool:
        """Whether the labels are 0, 1, 2, ..."""
        return self.index.dtype.kind == "i" and np.array_equal(self.index, self.positions)

    def has_labels_of(self, other: Series) -> bool:
        return self.index is other.index or bool(self.index.equals(other.index))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.dtype is other.dtype and self.has_labels_of(other)

    def __hash__(self) -> int:
        return len(self.index)


@dataclass(frozen=True, slots=True)
class Indexer:
    """The tag of `series.iloc` and its kin, whose one field is the Series."""

    name: str


@dataclass(frozen=True, eq=False)
class Foreign:
    """The tag of a constant that only its own library can read. `problem` says so to a user."""

    object: Any
    problem: str
    is_missing: bool = field(default=False, kw_only=True)
    """Whether it is here only because it is, or holds, a NaN."""

    @property
    def items(self) -> tuple[Value, ...] | None:
        """What a loop over it sees, if it can be looped over."""
        return None

    def merged(self, test: Scalar, then: Value, otherwise: Value) -> Value | None:
        """One of two values, of which one has this tag, as a `Deferred`. None for a fork."""
        return None


@dataclass(frozen=True, eq=False)
class Columns(Foreign):
    """The tag of a DataFrame whose columns of these `names` are stand-ins for its fields."""

    names: tuple[Hashable, ...]


class Remade(Foreign, ABC):
    """The tag of an object that depends on the fields."""

    @abstractmethod
    def result(self, fields: Sequence[Value]) -> Any:
        """The object, where they are known."""


class Deferred(Remade):
    """The tag of what a library computes afresh on each run, from the numbers in its fields.

    In each method, `x` is the value that has this tag.
    """

    @abstractmethod
    def opened(self, algebra: Algebra, x: Tagged) -> Value:
        """The same, as a value that any primitive can read."""

    @abstractmethod
    def listed(self, algebra: Algebra, x: Tagged) -> Value:
        """The list of what a loop over it sees."""

    @abstractmethod
    def count(self, algebra: Algebra, x: Tagged) -> Scalar:
        """The length of that list."""

    @abstractmethod
    def item(self, algebra: Algebra, x: Tagged, position: Scalar) -> Value:
        """One of its items."""

    @property
    @abstractmethod
    def kind(self) -> type:
        """The class of the object, or `object` if that varies."""

    @abstractmethod
    def asked(self, algebra: Algebra, x: Tagged, function: Callable[..., Any], *more: Any) -> Value:
        """`function(x, *more)`, opened."""


def deferral_of(value: Value) -> Deferred | None:
    tag = value.tag if isinstance(value, Tagged) else None
    return tag if isinstance(tag, Foreign) and isinstance(tag, Deferred) else None


def bug(message: str) -> Failure:
    return Failure(Bottom("bug", message))


def allowed_length(count: int) -> int:
    if count > MOST_ITEMS:
        raise bug(f"a sequence of {count:,} items is past the limit of {MOST_ITEMS:,}")
    return max(count, 0)


class Extended(Tagged):
    """A list that shares its `front` with the one it grew from, so that appending is cheap."""

    __slots__ = ("back", "front")
    front: tuple[Value, ...]
    back: tuple[Value, ...]

    def __init__(self, front: tuple[Value, ...], back: tuple[Value, ...]) -> None:
        for name, value in (("tag", list), ("front", front), ("back", back)):
            object.__setattr__(self, name, value)

    @property
    def fields(self) -> tuple[Value, ...]:
        return self.front + self.back

    def item(self, position: int) -> Value:
        past = position - len(self.front)
        return self.front[position] if past < 0 else self.back[past]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tagged) and other.tag is list and self.fields == other.fields

    __hash__ = Tagged.__hash__

    def __reduce__(self) -> tuple[type[Tagged], tuple[object, ...]]:
        return Tagged, (list, self.fields)


def extended(xs: Tagged, more: tuple[Value, ...]) -> Tagged:
    """The list `xs`, and then `more`."""
    front, back = (xs.front, xs.back + more) if isinstance(xs, Extended) else (xs.fields, more)
    allowed_length(len(front) + len(back))
    if len(front) < _LONGEST_BACK or len(back) > _LONGEST_BACK:
        return Tagged(list, front + back)
    return Extended(front, back)


def tagged(value: Value, tag: Hashable) -> TypeGuard[Tagged]:
    return isinstance(value, Tagged) and value.tag is tag


def has_tag(value: Value, kind: type | UnionType) -> TypeGuard[Tagged]:
    return isinstance(value, Tagged) and isinstance(value.tag, kind)


def is_array(value: Value) -> TypeGuard[Tagged]:
    """Whether arithmetic on it is elementwise."""
    return isinstance(value, Tagged) and (value.tag is np.ndarray or type(value.tag) is Series)


def is_record(value: Value) -> TypeGuard[Tagged]:
    """Whether it is a NamedTuple."""
    return isinstance(value, Tagged) and hasattr(value.tag, "_fields")


def keys_of(value: Value) -> tuple[Value, ...] | None:
    """The keys of a dict, and None for anything else."""
    return value.tag.keys if isinstance(value, Tagged) and isinstance(value.tag, Keys) else None


def stored_items(value: Value) -> tuple[Value, ...] | None:
    """The items of a tuple, list or array, and None for anything else."""
    if isinstance(value, tuple):
        return value
    if tagged(value, list) or is_array(value) or is_record(value):
        return value.fields
    return None


_NAMES = {
    Keys: "a dict",
    View: "a view of a dict",
    Deque: "a deque",
    Members: "a set",
    Series: "a Series",
    Indexer: "an indexer of a Series",
}


def describe(value: Value) -> str:
    """A value's type, as an error message puts it."""
    if isinstance(value, SCALARS):
        return {"bool": "a boolean", "int": "an integer", "real": "a float"}[kind_of(value)]
    if value is None:
        return "None"
    if not isinstance(value, Tagged):
        return "a tuple" if isinstance(value, tuple) else "a string"
    if isinstance(value.tag, Deferred):
        return "a library's result"
    if isinstance(value.tag, Foreign):
        why = f" ({value.tag.problem})" if value.tag.is_missing else ""
        return f"a {type(value.tag.object).__name__}{why}"
    for kind, name in _NAMES.items():
        if isinstance(value.tag, kind):
            return name
    if value.tag is np.ndarray:
        return "an array"
    own = getattr(class_of(value), "__name__", value.tag)
    return f"a member of {own}" if isinstance(value.tag, EnumMeta) else f"a {own}"


def number(value: Value, user: str) -> Scalar:
    """`value`, which `user` needs to be a number."""
    if isinstance(value, SCALARS):
        return value
    raise bug(f"type error: {user} takes a number, not {describe(value)}")


def nest(values: Sequence[Value]) -> Value:
    """Several arguments as one: pairs nested to the right, as `Numeric` takes them."""
    nested = values[-1] if values else ()
    for value in reversed(values[:-1]):
        nested = (value, nested)
    return nested


def unnest(nested: Value, count: int) -> Sequence[Value]:
    """The inverse of `nest`."""
    if count == 2 and type(nested) is tuple and len(nested) == 2:
        return nested
    found: list[Value] = []
    for _ in range(count - 1):
        if not isinstance(nested, tuple) or len(nested) != 2:
            raise bug(f"type error: expected {count} arguments")
        found.append(nested[0])
        nested = nested[1]
    return [*found, nested] if count else []


class Builtin(Primitive[Any, Any]):
    """`function(algebra, *fixed, *arguments)`, of which the last arguments go by `keywords`."""

    def __init__(
        self,
        function: Callable[..., Value],
        arity: int,
        *fixed: object,
        keywords: tuple[str, ...] = (),
    ) -> None:
        self.function, self.arity, self.fixed, self.keywords = function, arity, fixed, keywords
        self.name = name_of(function, arity, fixed, keywords)

    def evaluate(self, algebra: Algebra, x: Value, /) -> Value:
        return self.on_arguments(algebra, unnest(x, self.arity))

    def on_arguments(self, algebra: Algebra, args: Sequence[Value], **defaults: Value) -> Value:
        if not self.keywords:
            return self.function(algebra, *self.fixed, *args, **defaults)
        positional, named = self.split(args)
        return self.function(algebra, *self.fixed, *positional, **(defaults | named))

    def split(self, args: Sequence[T]) -> tuple[Sequence[T], dict[str, T]]:
        """The arguments that go by position, and those that go by keyword."""
        count = len(args) - len(self.keywords)
        return args[:count], dict(zip(self.keywords, args[count:], strict=True))


def build(algebra: Algebra, tag: Hashable, *fields: Value) -> Value:
    """A tuple, if that is the tag, or else a struct."""
    return fields if tag is tuple else Tagged(tag, fields)


def replaced(algebra: Algebra, record: Value, /, **changes: Value) -> Value:
    """`record._replace(...)`."""
    names = getattr(record.tag, "_fields", ()) if is_record(record) else ()
    if not is_record(record) or not set(changes) <= set(names):
        raise bug(f"{describe(record)} has no field `{min(set(changes) - set(names), default='')}`")
    return Tagged(record.tag, tuple(map(changes.get, names, record.fields)))


def is_instance(algebra: Algebra, record: type, x: Value) -> bool:
    return class_of(x) is record


def class_of(x: Value) -> Hashable:
    """Of a NamedTuple, or of an object of the user's."""
    tag = x.tag if isinstance(x, Tagged) else None
    return tag.kind if isinstance(tag, Instance) else tag


def refuse(algebra: Algebra, message: str, x: Value, /, *args: Value, **named: Value) -> Value:
    raise bug(message.replace("{}", describe(x)))
