"""The time and the memory that a search may use."""

from __future__ import annotations

import sys
import time

_MOST_OBJECTS = 6_000_000
_MOST_BYTES = 500_000_000
_SECONDS_BETWEEN_COUNTS = 0.5


class Exhausted(Exception):
    """Abandons a step. A step records nothing until it is complete, so what is known stays true."""


class Budget:
    """Python counts the small objects. Whoever keeps an array or a long list calls `hold`."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self._bytes = 0
        self._objects_at_start = sys.getallocatedblocks()
        self._next_count = time.monotonic() + _SECONDS_BETWEEN_COUNTS

    def check(self) -> None:
        now = time.monotonic()
        if now > self.deadline:
            raise Exhausted("the time ran out")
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
