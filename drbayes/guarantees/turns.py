"""Sharing time among searches that each work in steps."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Generic, TypeVar

from drbayes.budget import Budget
from drbayes.progress import progress

W = TypeVar("W")

LEADING_SHARE, _TRAILING_SHARE, _FAR = 5.0, 0.4, 2.0
_FIRST_SECONDS = 0.05
"""What a worker is taken to have had at the start, so that its first steps decide little."""
HEAD_START = 0.1
"""The delay of a search that is seldom needed."""


class Turns(Generic[W]):
    """Gives each worker time in proportion to its share."""

    def __init__(self) -> None:
        self._shares: dict[W, float] = {}
        self._seconds: dict[W, float] = {}
        self._used: dict[W, float] = {}

    def add(self, worker: W, share: float, delay: float = 0.0) -> None:
        """It waits until those with a share of 1 have each had `delay` seconds."""
        self._shares[worker], self._used[worker] = share, delay
        self._seconds[worker] = _FIRST_SECONDS

    def __bool__(self) -> bool:
        return bool(self._used)

    def __contains__(self, worker: W) -> bool:
        return worker in self._used

    def drop(self, worker: W) -> None:
        self._used.pop(worker, None)

    def favour(self, widths: Mapping[W, float]) -> None:
        """The worker whose answer would be narrowest after equal times leads.

        A width is taken to fall as the root of the time. A worker far behind gets little of it.
        """
        outlooks = {x: width * math.sqrt(self._seconds[x]) for x, width in widths.items()}
        leader = min(outlooks, key=outlooks.__getitem__)
        for worker, outlook in outlooks.items():
            self._shares[worker] = _TRAILING_SHARE if outlook > _FAR * outlooks[leader] else 1.0
        self._shares[leader] = LEADING_SHARE

    @contextmanager
    def next(self) -> Iterator[W]:
        worker, start = min(self._used, key=self._used.__getitem__), time.monotonic()
        yield worker
        seconds = time.monotonic() - start
        self._seconds[worker] += seconds
        if worker in self._used:
            self._used[worker] += seconds / self._shares[worker]


@contextmanager
def watched(budget: Budget, description: str) -> Iterator[Callable[[], None]]:
    """A progress bar of the seconds spent, and a function that moves it on."""
    last = time.monotonic()
    with progress(
        None if math.isinf(budget.deadline) else budget.deadline - last, description
    ) as bar:

        def tick() -> None:
            nonlocal last
            now = min(time.monotonic(), budget.deadline)
            bar.update(now - last)
            last = now

        yield tick
