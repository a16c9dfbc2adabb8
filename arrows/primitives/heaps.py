"""`heapq` on random items. Every comparison that CPython might make is made, and selects by it."""

from __future__ import annotations

from arrows.primitive import Algebra
from arrows.primitives.control import connect
from arrows.primitives.logic import AND, LT, NOT, OR
from arrows.primitives.operators import precedes
from arrows.primitives.structures import bug, describe, tagged
from sets.values import Scalar, Tagged, Value


def changed(algebra: Algebra, function: str, heap: Value, *args: Value) -> tuple[Value, Value]:
    """The list after `heapq.function(heap, ...)`, and what that gives."""
    if not tagged(heap, list) or len(args) != (function not in ("heappop", "heapify")):
        raise bug(f"type error: `{function}` cannot take {describe(heap)} and these arguments")
    items, given = list(heap.fields), None
    if function == "heappush":
        items.append(args[0])
        _rise(algebra, items, {len(items) - 1: True}, 0)
    elif function == "heapify":
        for root in reversed(range(len(items) // 2)):
            _sink(algebra, items, root)
    elif function == "heappushpop":
        if not items:
            return heap, args[0]
        wins = precedes(algebra, LT, items[0], args[0])
        after, top = changed(algebra, "heapreplace", heap, *args)
        return algebra.select(wins, after, heap), algebra.select(wins, top, args[0])
    elif not items:
        raise bug("the heap is empty")
    else:
        given, last = items[0], args[0] if args else items.pop()
        items[:1] = [last] if items else []
        _sink(algebra, items, 0)
    return Tagged(list, tuple(items)), given


def _swap(algebra: Algebra, items: list[Value], test: Scalar, i: int, j: int) -> None:
    a, b = items[i], items[j]
    items[i], items[j] = algebra.select(test, b, a), algebra.select(test, a, b)


def _sink(algebra: Algebra, items: list[Value], root: int) -> None:
    """The item at `root` goes down to a leaf by the lesser children, and then back up."""
    passes: dict[int, Scalar] = {root: True}
    ends: dict[int, Scalar] = {}
    for place in range(root, len(items)):
        if (here := passes.get(place, False)) is False:
            continue
        left, right = 2 * place + 1, 2 * place + 2
        if left >= len(items):
            ends[place] = here
            continue
        goes_left = right >= len(items) or precedes(algebra, LT, items[left], items[right])
        passes[left] = connect(algebra, AND, (here, goes_left))
        passes[right] = connect(algebra, AND, (here, algebra.apply(NOT, goes_left)))
        for child in range(left, min(right + 1, len(items))):
            _swap(algebra, items, passes[child], place, child)
    _rise(algebra, items, ends, root)


def _rise(algebra: Algebra, items: list[Value], is_at: dict[int, Scalar], root: int) -> None:
    for place in range(len(items) - 1, root, -1):
        if (here := is_at.get(place, False)) is False:
            continue
        parent = (place - 1) // 2
        rises = connect(algebra, AND, (here, precedes(algebra, LT, items[place], items[parent])))
        _swap(algebra, items, rises, place, parent)
        is_at[parent] = connect(algebra, OR, (is_at.get(parent, False), rises))
