"""Dicts, their views, and sets."""

from __future__ import annotations

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives import indexing
from arrows.primitives.control import connect, equal
from arrows.primitives.logic import OR
from arrows.primitives.reductions import is_known
from arrows.primitives.sequences import items
from arrows.primitives.structures import (
    Foreign,
    Instance,
    Keys,
    Members,
    SpecialKeys,
    View,
    bug,
    describe,
    has_tag,
    is_array,
    is_record,
    keys_of,
    tagged,
)
from sets.values import Scalar, Tagged, Value

EMPTY: dict[object, Value] = {
    int: 0,
    float: 0.0,
    bool: False,
    list: Tagged(list, ()),
    dict: Tagged(Keys(()), ()),
    set: Tagged(Members(set, ordered=True), ()),
}
"""The factories that a `defaultdict` may have, and what each makes."""


def dict_(algebra: Algebra, pairs: Value = (), /, **named: Value) -> Tagged:
    if keys_of(pairs) is not None:
        pairs = view(algebra, "items", pairs)
    listed = [tuple(items(algebra, pair)) for pair in items(algebra, pairs)]
    if any(len(pair) != 2 for pair in listed):
        raise bug("expected a sequence of pairs")
    if not all(is_known(key) for key, _ in listed):
        raise NeedsConstant("the keys of a dict must be constants: for a random key, use a list")
    entries = {_hashable(key): value for key, value in listed}
    if len({_plain(key) for key in entries}) < len(entries):
        raise NeedsConstant("a NamedTuple and a tuple are the same key here: use one or the other")
    entries.update(named.items())
    return Tagged(Keys(tuple(entries)), tuple(entries.values()))


def _hashable(key: Value) -> Value:
    if isinstance(key, tuple) or is_record(key):
        for part in key if isinstance(key, tuple) else key.fields:
            _hashable(part)
    elif tagged(key, list) or is_array(key) or keys_of(key) is not None:
        raise bug(f"type error: {describe(key)} cannot be a key: write tuple(...) around it")
    elif has_tag(key, Members | Foreign | Instance):
        raise NeedsConstant(f"a program cannot use {describe(key)} as a key here")
    return key


def _plain(key: Value) -> Value:
    parts = key.fields if is_record(key) else key
    return tuple(map(_plain, parts)) if isinstance(parts, tuple) else key


def _entries(table: Value, method: str) -> tuple[Sequence[Value], Sequence[Value]]:
    keys = keys_of(table)
    if keys is None or not isinstance(table, Tagged):
        raise bug(f"type error: {describe(table)} has no method `{method}`")
    return keys, table.fields


def view(algebra: Algebra, method: str, table: Value, /) -> Value:
    """`table.keys()`, `table.values()` or `table.items()`."""
    keys, values = _entries(table, method)
    shown = {"keys": keys, "values": values, "items": zip(keys, values, strict=True)}[method]
    return Tagged(View(method, kind_of_dict(table) is OrderedDict), tuple(shown))


def get(algebra: Algebra, table: Value, key: Value, default: Value = None, /) -> Value:
    keys, values = _entries(table, "get")
    tests = [equal(algebra, _hashable(key), k) for k in keys]
    return indexing.first_where(algebra, tests, values, default)


def kind_of_dict(table: Value) -> type:
    tag = table.tag if isinstance(table, Tagged) else None
    return tag.kind if isinstance(tag, SpecialKeys) else dict


def lookup(algebra: Algebra, table: Tagged, key: Value, to_change: bool = False) -> Value:
    """`table[key]`. Reading a `defaultdict` adds the key, so that must be part of a change."""
    if kind_of_dict(table) is Counter:
        return get(algebra, table, key, 0)
    if kind_of_dict(table) is defaultdict and isinstance(table.tag, SpecialKeys):
        if to_change:
            return get(algebra, table, key, EMPTY[table.tag.factory])
        if not algebra.decide(has_key(algebra, table, key)):
            raise NeedsConstant("reading a missing key changes a defaultdict: write .get(key, ...)")
    if not table.fields:
        raise bug("the dict is empty")
    return indexing.index(algebra, table, key)


def has_key(algebra: Algebra, table: Value, key: Value) -> Scalar:
    return connect(algebra, OR, (equal(algebra, key, k) for k in keys_of(table) or ()))


def with_entries(table: Tagged, entries: Tagged) -> Tagged:
    """A dict of the same class as `table`."""
    assert isinstance(table.tag, Keys) and isinstance(entries.tag, Keys)
    return Tagged(replace(table.tag, keys=entries.tag.keys), entries.fields)


def of_record(algebra: Algebra, record: Value, /) -> Value:
    """`record._asdict()`."""
    if not is_record(record):
        raise bug(f"type error: {describe(record)} has no method `_asdict`")
    return Tagged(Keys(getattr(record.tag, "_fields", ())), record.fields)


def merged(algebra: Algebra, *tables: Value) -> Value:
    """`{**a, **b}`."""
    return dict_(
        algebra, tuple(x for t in tables for x in items(algebra, view(algebra, "items", t)))
    )


def check_keywords(algebra: Algebra, names: Sequence[str], table: Value) -> None:
    """That `f(**table)` gives nothing but the parameters that are left."""
    for key in _entries(table, "keys")[0]:
        if key not in names:
            raise bug(f"type error: the keyword {key!r} is unexpected, or is given twice")


def set_(algebra: Algebra, iterable: Value = (), /) -> Value:
    """A set, whose members may be random and so may repeat."""
    found = iterable.fields if has_tag(iterable, Members) else items(algebra, iterable)
    return Tagged(Members(set, ordered=False), tuple(map(_hashable, found)))
