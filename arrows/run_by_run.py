"""An operation that has no formula, so that a function is called once for each particle."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from arrows.array_ops import Cotangents, Stack
from arrows.exhaustion import Exhausted, OutOfTime
from arrows.numeric import Array
from arrows.settings import no_warnings

_MOST_REMEMBERED = 2_000_000
"""Numbers, of arguments and results. A sampler weighs a run again, and discrete ones recur."""
_SHORTEST_ENTRY = 32
"""What Python spends on an entry of a dict, in numbers."""


Policy: TypeAlias = Literal["call", "refuse", "abandon"]
_policy: ContextVar[Policy] = ContextVar("policy", default="call")


@contextmanager
def with_no_rule(wanted: Policy) -> Iterator[None]:
    """What staging does at a call that has no rule. By default, it is made if the graph has shapes.

    A refusal looks like a bug, so a proof that no run returns must be abandoned there.
    """
    token = _policy.set(wanted)
    try:
        yield
    finally:
        _policy.reset(token)


def policy() -> Policy:
    return _policy.get()


class NeedsRuns(Exhausted):
    """Abandons a staging that has no place for this operation."""

    def __init__(self) -> None:
        super().__init__("a call has no formula")


class RunByRun:
    """`function` takes all the items of all the arguments, and gives `count` numbers.

    It must be pure, and must not raise: a particle that has failed a check may hold anything.
    """

    name: ClassVar[str] = "run_by_run"

    def __init__(
        self,
        function: Callable[[Array], Sequence[float]],
        count: int,
        work: int,
        rows: Array,
        deadline: float,
    ) -> None:
        self.function, self.count, self._deadline = function, count, deadline
        self.work = work
        """Roughly the nanoseconds that one particle takes, to plan by."""
        self._width = rows.shape[1]
        self._room = _MOST_REMEMBERED // max(self._width + count, _SHORTEST_ENTRY)
        self._results: dict[bytes, Sequence[float]] = {}
        self.examples = self._on_rows(rows, math.inf)
        """Its results on `rows`, which are typical arguments."""

    def batch(self, *args: Any) -> Array:
        return self._on_rows(Stack((self._width,)).batch(*args).T, self._deadline)

    def pullback(self, cotangent: Array, result: Array, *args: Any) -> Cotangents:
        """No slope is known. Slopes only shape proposals, so none costs speed and not truth."""
        return [None] * len(args)

    def _on_rows(self, rows: Array, deadline: float) -> Array:
        found = np.empty((self.count, len(rows)))
        # Many of these runs are rejected, or take another branch, so a warning would mislead.
        with no_warnings():
            for particle, row in enumerate(np.ascontiguousarray(rows, float)):
                if (key := row.tobytes()) not in self._results:
                    if time.monotonic() > deadline:
                        raise OutOfTime
                    if len(self._results) > self._room:
                        self._results.clear()
                    self._results[key] = self.function(row)
                found[:, particle] = self._results[key]
        return found
