"""The check, made when a program runs, that no other name could see a change in place."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from arrows.failure import NeedsConstant
from arrows.primitive import Algebra
from arrows.primitives.mappings import has_key
from arrows.primitives.sequences import stored_count
from arrows.primitives.structures import (
    Deque,
    Foreign,
    Keys,
    Members,
    View,
    describe,
    has_tag,
    is_array,
    tagged,
)
from sets.values import Tagged, Value

ANY_KEY = Tagged("any key", ())
"""The key of a change that may add keys to a dict, or take them away."""


class Suspect(NamedTuple):
    """A variable that may hold, `depth` levels down, the container that is about to change."""

    variable: str
    name: str
    depth: int
    or_deeper: bool
    only_as_view: bool


class Risk(NamedTuple):
    reasons: Mapping[str, str]
    """Why a "list", an "array" or a "dict" cannot be changed here at all, or a dict's "keys"."""
    suspects: tuple[Suspect, ...]


def _sort(x: Value) -> str | None:
    if has_tag(x, Keys | View):
        return "dict"
    if tagged(x, list) or has_tag(x, Deque | Members):
        return "list"
    return "array" if is_array(x) or has_tag(x, Foreign) else None


def _held(value: Value, suspect: Suspect) -> Iterator[Value]:
    level, depth = [value], 0
    while level and (depth <= suspect.depth or suspect.or_deeper):
        if depth >= suspect.depth:
            yield from level
        # The rows of an array are its own memory, so nothing else is inside one.
        inside = (x.fields if isinstance(x, Tagged) else x for x in level if _sort(x) != "array")
        level, depth = [y for x in inside if isinstance(x, tuple) for y in x], depth + 1


def _could_show(x: Value, y: Value, changes_keys: bool) -> bool:
    """Values have no identity, so whatever has the same type and length is taken for an alias."""
    if isinstance(y, Tagged) and isinstance(y.tag, View) and y.tag.method == "keys":
        return changes_keys and stored_count(x) == stored_count(y)
    return _sort(x) == _sort(y) and (_sort(x) == "array" or stored_count(x) == stored_count(y))


def unshared(algebra: Algebra, name: str, risks: Sequence[Risk], *values: Value) -> None:
    """Check the way to a change. A container for each risk comes first, then their keys, and then
    the values of the suspects.
    """
    others = iter(values[2 * len(risks) :])
    for x, key, risk in zip(values, values[len(risks) :], risks, strict=False):
        sort = _sort(x)
        changes_keys = sort == "dict" and not algebra.decide(has_key(algebra, x, key))
        reason = risk.reasons.get(sort or "") or (changes_keys and risk.reasons.get("keys"))
        for suspect, value in zip(risk.suspects, others, strict=False):
            if sort is None or (suspect.only_as_view and sort != "array"):
                continue
            for y in _held(value, suspect):
                if _could_show(x, y, changes_keys):
                    holder = "the value stored" if suspect.name[0] == "<" else f"`{suspect.name}`"
                    what = "a view" if has_tag(y, View) else "an alias"
                    reason = f"{holder} may hold {what} of it"
        if reason:
            raise NeedsConstant(
                f"this changes {describe(x)} in `{name}`, but {reason}: "
                "make a copy with .copy() or list(...) where it comes to be shared"
            )
        if sort == "array":
            return
