"""The check, made when a program runs, that no other name could see a change in place."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.mappings import has_key
from arrows.primitives.sequences import stored_count
from arrows.primitives.structures import (
    Deferred,
    Deque,
    Foreign,
    Indexer,
    Instance,
    Keys,
    Members,
    Series,
    View,
    class_of,
    deferral_of,
    describe,
    has_tag,
    is_array,
    tagged,
)
from arrows.primitives.tensors import shape
from sets.values import Tagged, Value

ANY_KEY = Tagged("any key", ())
"""The key of a change that may add keys to a dict, or take them away."""
TWICE_OVER = "it may be in more than one place of its container"


class Suspect(NamedTuple):
    """A variable that may hold, `depth` levels down, the container that is about to change."""

    variable: str
    name: str
    depth: int
    or_deeper: bool
    only_as_view: bool


class Risk(NamedTuple):
    reasons: Mapping[str, str]
    """Why a "list", "array", "vector" or "dict" cannot be changed here, or a dict's "keys"."""
    suspects: tuple[Suspect, ...]
    twice: tuple[str, ...] = ()
    """The sorts of container that the changed variable may hold in another place too."""


def _sort(x: Value) -> str | None:
    if has_tag(x, Keys | View):
        return "dict"
    if tagged(x, list) or has_tag(x, Deque | Members | Instance):
        return "list"
    return "array" if is_array(x) or has_tag(x, Foreign) else None


def _is_sealed(x: Value) -> bool:
    """Whether it may be a container of Python's whose items only a library can see."""
    kind = _class_of(x) if has_tag(x, Foreign) else None
    return kind is object or (
        isinstance(kind, type) and issubclass(kind, list | dict | tuple | deque)
    )


def _held(value: Value, suspect: Suspect) -> Iterator[Value]:
    level, depth = [value], 0
    while level and (depth <= suspect.depth or suspect.or_deeper):
        if depth >= suspect.depth:
            yield from level
        # The rows of an array are its own memory, so nothing else is inside one.
        inside = (x.fields if isinstance(x, Tagged) else x for x in level if _sort(x) != "array")
        sealed = [x for x in level if _is_sealed(x)]
        level, depth = [y for x in inside if isinstance(x, tuple) for y in x], depth + 1
        level += sealed * (depth <= suspect.depth)


def _class_of(x: Value) -> object:
    tag = x.tag if isinstance(x, Tagged) else None
    if isinstance(tag, Foreign):
        return tag.kind if isinstance(tag, Deferred) else type(tag.object)
    return sys.modules["pandas"].Series if isinstance(tag, Series) else tag


def _copies_on_write(x: Value) -> bool:
    """From pandas 3, a change to one frame or Series never shows in another."""
    pandas = sys.modules.get("pandas") if has_tag(x, Foreign | Series) else None
    if pandas is None or int(pandas.__version__.partition(".")[0]) < 3:
        return False
    return _class_of(x) in (pandas.DataFrame, pandas.Series)


def _watches(y: Value) -> bool:
    """Whether it goes on reading the frame that it came from, as an array or a `groupby` may."""
    kind = _class_of(y)
    is_helper = has_tag(y, Foreign) and getattr(kind, "__module__", "").startswith("pandas")
    return (
        kind in (np.ndarray, object)
        or has_tag(y, Indexer)
        or (is_helper and not _copies_on_write(y))
    )


def _is_twice(x: Value, whole: Value) -> bool:
    """Whether `whole` holds another container that `x` could be."""
    everywhere = Suspect("", "", 1, or_deeper=True, only_as_view=False)
    found = list(_held(whole, everywhere))
    return any(map(_is_sealed, found)) or sum(_could_show(x, y, True) for y in found) > 1


def _could_show(x: Value, y: Value, changes_keys: bool) -> bool:
    """Values have no identity, so whatever has the same type and length is taken for an alias."""
    if isinstance(y, Tagged) and isinstance(y.tag, View) and y.tag.method == "keys":
        return changes_keys and stored_count(x) == stored_count(y)
    if _copies_on_write(x):
        return _class_of(y) is _class_of(x) or _watches(y)
    if has_tag(y, Indexer):
        return _sort(x) == "array"
    if deferral_of(x) or _is_sealed(x) or _is_sealed(y) or deferral_of(y):
        return _sort(y) is not None
    if has_tag(x, Instance) or has_tag(y, Instance):
        return class_of(x) is class_of(y)
    return _sort(x) == _sort(y) and (_sort(x) == "array" or stored_count(x) == stored_count(y))


def unshared(algebra: Algebra, name: str, risks: Sequence[Risk], *values: Value) -> None:
    """Check the way to a change. A container for each risk comes first, then their keys, and then
    the values of the suspects.
    """
    others = iter(values[2 * len(risks) :])
    for x, key, risk in zip(values, values[len(risks) :], risks, strict=False):
        sort = _sort(x)
        changes_keys = sort == "dict" and not algebra.decide(has_key(algebra, x, key))
        is_apart = _copies_on_write(x)
        reason = risk.reasons.get("list" if is_apart else sort or "") or (
            changes_keys and risk.reasons.get("keys")
        )
        if sort == "array" and "vector" in risk.reasons and len(shape(x)) == 1:
            reason = risk.reasons["vector"]
        for suspect, value in zip(risk.suspects, others, strict=False):
            if sort is None or (suspect.only_as_view and (sort != "array" or _is_sealed(x))):
                continue
            for y in _held(value, suspect):
                if is_apart and _class_of(y) is np.ndarray and suspect.name[0] == "<":
                    continue  # it copies what it stores
                if is_apart and suspect.only_as_view and not _watches(y):
                    continue
                if _could_show(x, y, changes_keys):
                    holder = "the value stored" if suspect.name[0] == "<" else f"`{suspect.name}`"
                    what = "a view" if has_tag(y, View) else "an alias"
                    reason = f"{holder} may hold {what} of it"
        if sort in risk.twice and _is_twice(x, values[0]):
            reason = TWICE_OVER
        if reason:
            raise NeedsConstant(
                f"this changes {describe(x)} in `{name}`, but {reason}: "
                "make a copy with .copy() or list(...) where it comes to be shared"
            )
        if sort == "array" and not _is_sealed(x):
            return
