"""Reading and changing an item of any container. Those of lists and arrays are in `updates`."""

from __future__ import annotations

import inspect
from collections import Counter
from functools import partial, reduce

import numpy as np

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives import heaps, indexing, mappings, updates
from arrows.primitives.arithmetic import MIN
from arrows.primitives.arrays import ordering
from arrows.primitives.control import equal
from arrows.primitives.enumeration import enumerated
from arrows.primitives.packed import from_numpy
from arrows.primitives.sequences import items, known_integer, length, range_
from arrows.primitives.structures import (
    SCALARS,
    Deque,
    Foreign,
    Indexer,
    Keys,
    Members,
    Series,
    View,
    bug,
    describe,
    has_tag,
    is_array,
    keys_of,
    tagged,
)
from arrows.primitives.tensors import shape
from sets.values import Tagged, Value

_OF_LISTS = ("append", "extend", "insert", "pop", "remove", "reverse", "sort")
_AT_THE_LEFT = {"appendleft": "append", "extendleft": "extend", "popleft": "pop"}
_BY_POSITION = (list, range, np.ndarray)
CHANGES_A_COPY = "this changes a copy of a part, and not the whole: index once, as in x.loc[i, j]"


def index(algebra: Algebra, container: Value, key: Value) -> Value:
    """`container[key]`."""
    if isinstance(container, tuple) or tagged(container, list):
        return indexing.index(algebra, container, key)
    if has_tag(container, Keys):
        return mappings.lookup(algebra, container, key)
    if has_tag(container, Foreign):
        raise NeedsConstant(f"only its own library can index {describe(container)}")
    if has_tag(container, View | Members) or (has_tag(container, Deque) and tagged(key, slice)):
        raise bug(f"type error: {describe(container)} has no such index: write list(...) around it")
    return indexing.index(algebra, container, key)


def old_item(algebra: Algebra, container: Value, key: Value) -> Value:
    """`container[key]`, which is about to be replaced."""
    if has_tag(container, Keys):
        return mappings.lookup(algebra, container, key, to_change=True)
    return index(algebra, container, key)


def set_item(algebra: Algebra, container: Value, key: Value, item: Value, /) -> Value:
    """The container after `container[key] = item`."""
    if has_tag(container, Deque) and not tagged(key, slice):
        return _as_deque(container, updates.set_item(algebra, _as_list(container), key, item))
    if not has_tag(container, Keys):
        return updates.set_item(algebra, container, key, item)
    if not algebra.decide(mappings.has_key(algebra, container, key)):
        entries = items(algebra, mappings.view(algebra, "items", container))
        added = mappings.dict_(algebra, (*entries, (enumerated(algebra, key), item)))
        return mappings.with_entries(container, added)
    tests = [equal(algebra, key, candidate) for candidate in keys_of(container) or ()]
    fields = (algebra.select(t, item, x) for t, x in zip(tests, container.fields, strict=True))
    return Tagged(container.tag, tuple(fields))


def put_back(algebra: Algebra, container: Value, key: Value, item: Value, /) -> Value:
    """The container after a change inside `container[key]`, which is now `item`."""
    parts = key if isinstance(key, tuple) else (key,)
    is_view = all(isinstance(part, SCALARS) or tagged(part, slice) for part in parts)
    is_copy = not is_view if tagged(container, np.ndarray) else tagged(key, slice)
    if is_copy or has_tag(container, Foreign | Series | Indexer):
        raise NeedsConstant(CHANGES_A_COPY)
    if isinstance(container, tuple):
        return tuple(items(algebra, set_item(algebra, Tagged(list, container), key, item)))
    return set_item(algebra, container, key, item)


def positions(algebra: Algebra, *sequences: Value) -> Value:
    """Those of the items of which one is to be changed."""
    for x in sequences:
        if not (
            isinstance(x, tuple) or has_tag(x, Deque) or any(tagged(x, t) for t in _BY_POSITION)
        ):
            raise NeedsConstant(f"this cannot change an item of {describe(x)}: use a list")
    lengths = [length(algebra, x) for x in sequences]
    return range_(algebra, reduce(partial(algebra.apply, MIN), lengths))


def changed(algebra: Algebra, method: str, container: Value, *args: Value, **named: Value) -> Value:
    """The container after `container.method(...)`."""
    if method == "append" and tagged(container, list) and len(args) == 1 and not named:
        return updates.append(algebra, container, *args)  # by far the commonest, so it goes first
    if method.startswith("heap"):
        return heaps.changed(algebra, method, container, *args)[0]
    if has_tag(container, Deque) and method in _AT_THE_LEFT:
        mirrored = Tagged(container.tag, container.fields[::-1])
        after = changed(algebra, _AT_THE_LEFT[method], mirrored, *args)
        return Tagged(container.tag, tuple(items(algebra, after))[::-1])
    if has_tag(container, Deque) and method in ("append", "extend", "pop", "remove", "reverse"):
        if method == "pop" and args:
            raise bug("type error: `pop` of a deque takes no position")
        return _as_deque(container, changed(algebra, method, _as_list(container), *args))
    if has_tag(container, Members) and container.tag in _SETS and method in ("add", "update"):
        more = args if method == "add" else [x for xs in args for x in _members(algebra, xs)]
        return mappings.set_(algebra, (*container.fields, *more))
    if has_tag(container, Keys) and method == "pop" and args:
        pairs = zip(keys_of(container) or (), container.fields, strict=True)
        rest = [pair for pair in pairs if not algebra.decide(equal(algebra, pair[0], args[0]))]
        return mappings.with_entries(container, mappings.dict_(algebra, tuple(rest)))
    if has_tag(container, Keys) and method == "setdefault" and args:
        return set_item(algebra, container, args[0], mappings.get(algebra, container, *args))
    if has_tag(container, Keys) and method == "update" and len(args) < 2:
        if mappings.kind_of_dict(container) is Counter:
            raise NeedsConstant("a program counts with `counter[key] += 1`, not with `update`")
        entries = mappings.view(algebra, "items", mappings.dict_(algebra, *args, **named))
        for key, item in (items(algebra, entry) for entry in items(algebra, entries)):
            container = set_item(algebra, container, key, item)
        return container
    if tagged(container, np.ndarray) and method == "sort" and not args and not named:
        return ordering.sort(algebra, container)
    is_one_number = len(args) == 1 and isinstance(args[0], SCALARS) and not named
    if method == "fill_diagonal" and len(shape(container)) == 2 and is_one_number:
        diagonal = from_numpy(np.arange(min(shape(container))))
        return updates.set_item(algebra, container, (diagonal, diagonal), args[0])
    if tagged(container, list) and method == "clear":
        return Tagged(list, ())
    if tagged(container, list) and method in _OF_LISTS:
        change = getattr(updates, method)
        try:
            inspect.signature(change).bind(algebra, container, *args, **named)
        except TypeError as error:
            raise bug(f"type error: `{method}` cannot be called like this: {error}") from None
        result: Value = change(algebra, container, *args, **named)
        return result
    raise NeedsConstant(f"`{method}` cannot change {describe(container)} that holds random floats")


def taken(algebra: Algebra, method: str, container: Value, *args: Value) -> Value:
    """What `container.pop(...)` or `container.popleft()` gives."""
    if method.startswith("heap"):
        return heaps.changed(algebra, method, container, *args)[1]
    if has_tag(container, Keys) and args:
        if args[1:]:
            return mappings.get(algebra, container, *args)
        return indexing.index(algebra, container, args[0])
    return index(algebra, container, args[0] if args else -1 if method == "pop" else 0)


_SETS = (Members(set, ordered=True), Members(set, ordered=False))


def _members(algebra: Algebra, iterable: Value) -> tuple[Value, ...]:
    return iterable.fields if has_tag(iterable, Members) else tuple(items(algebra, iterable))


def _as_list(deque: Tagged) -> Tagged:
    return Tagged(list, deque.fields)


def _as_deque(old: Tagged, xs: Value) -> Tagged:
    """A full deque drops items at its left."""
    assert isinstance(old.tag, Deque) and isinstance(xs, Tagged)
    excess = 0 if old.tag.maxlen is None else max(0, len(xs.fields) - old.tag.maxlen)
    return Tagged(old.tag, xs.fields[excess:])


def deque(algebra: Algebra, iterable: Value = (), maxlen: Value = None) -> Value:
    limit = None if maxlen is None else known_integer(algebra, maxlen, "the length of a deque")
    if limit is not None and limit < 0:
        raise bug("the length of a deque must not be negative")
    return _as_deque(Tagged(Deque(limit), ()), Tagged(list, tuple(items(algebra, iterable))))


def copy(algebra: Algebra, x: Value, /) -> Value:
    if not (tagged(x, list) or is_array(x) or has_tag(x, Keys | Deque | Members)):
        raise bug(f"type error: {describe(x)} has no method `copy`")
    return x
