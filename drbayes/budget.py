"""The time, work and memory that a call may use.

Choices are made by the count of work, so that a seed repeats. The clock is only the backstop.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from arrows.exhaustion import Exhausted as Exhausted
from arrows.exhaustion import OutOfTime as OutOfTime

SECOND = 1e9
"""The work of about a second. A unit is one simple operation on one particle."""
CALL = 1000
"""The work of a call into NumPy, before it touches a particle."""

_MOST_OBJECTS, _MOST_BYTES = 6_000_000, 500_000_000
"""Each is about half a gigabyte, so that a call stays within one."""
_SECONDS_BETWEEN_COUNTS = 0.5
"""Counting Python's objects takes time in their number."""


class Budget:
    """`deadline` is a reading of `time.monotonic`, and `work` is how much there is to share out.

    Python counts the small objects. Whoever keeps an array or a long list calls `hold`.
    """

    def __init__(self, deadline: float = math.inf, work: float = math.inf) -> None:
        self.deadline, self.work = deadline, work
        self.spent = 0.0
        self._bytes = 0
        self._objects_at_start = sys.getallocatedblocks()
        self._next_count = time.monotonic() + _SECONDS_BETWEEN_COUNTS

    @property
    def left(self) -> float:
        """The work that is still to be shared out. To overspend it is no error."""
        return max(self.work - self.spent, 0.0)

    def spend(self, work: float) -> None:
        self.spent += work
        self.check()

    @contextmanager
    def until(self, share: float) -> Iterator[None]:
        """Bring the deadline forward, to this share of the time that is left."""
        deadline, now = self.deadline, time.monotonic()
        self.deadline = now + share * (deadline - now)
        try:
            yield
        finally:
            self.deadline = deadline

    def check(self) -> None:
        now = time.monotonic()
        if now > self.deadline:
            raise OutOfTime
        if now > self._next_count:
            self._next_count = now + _SECONDS_BETWEEN_COUNTS
            if sys.getallocatedblocks() - self._objects_at_start > _MOST_OBJECTS:
                raise Exhausted("it reached its memory limit")

    def hold(self, size: int) -> None:
        """Count `size` more bytes, or fewer if it is negative."""
        self._bytes += size
        if size > 0 and self._bytes > _MOST_BYTES:
            raise Exhausted("it reached its memory limit")

    @property
    def is_tight(self) -> bool:
        """Whether to save memory, even at a cost in progress."""
        return self._bytes > _MOST_BYTES / 2
