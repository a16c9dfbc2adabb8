"""The bottom* arrow (29): the standard semantics of recursive, probabilistic programs."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from arrows.astore import Indexed
from arrows.bottom import BOTTOM_ARROW, Partial
from arrows.failure import Bottom
from arrows.starred import Starred, Terminating
from sets.indexes import J0
from sets.trees import NO_BRANCHES, AnyTree, LazyTree, Trace
from sets.values import Number, Value

BOTTOM_STAR = Starred(BOTTOM_ARROW)
TERMINATING_BOTTOM_STAR = Terminating(BOTTOM_ARROW)


def run(
    k: Indexed[Partial],
    source: AnyTree[Any] | Callable[[], Number] | Iterable[Number],
    trace: Trace = NO_BRANCHES,
    argument: Value = (),
) -> Value | Bottom:
    """k j₀ ⟨⟨r, t⟩, argument⟩. Only `TERMINATING_BOTTOM_STAR` reads the trace.

    The random source is a tree, a function that makes each number when it is first needed (such as
    `rng.random`), or the numbers themselves in the order of their use.
    """
    if callable(source):
        source = LazyTree(source)
    elif isinstance(source, Iterable):
        source = _in_order_of_use(source)
    return k(J0)(((source, trace), argument))


def _in_order_of_use(numbers: Iterable[Number]) -> LazyTree[Number]:
    remaining = iter(numbers)

    def take() -> Number:
        number = next(remaining, None)
        if number is None:
            raise ValueError("the run needs more random numbers than it was given")
        return number

    return LazyTree(take)
