"""Room on Python's stack for deep programs."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_limits: list[int] = []
"""The limit that was there first, and then every one that is still wanted, by any thread."""


@contextmanager
def deep_recursion(frames: int = 4_000_000) -> Iterator[None]:
    """Raise the recursion limit to `frames`. Plain calls from Python to Python use no C stack."""
    with _lock:
        if not _limits:
            _limits.append(sys.getrecursionlimit())
        _limits.append(frames)
        sys.setrecursionlimit(max(_limits))
    try:
        yield
    finally:
        with _lock:
            del _limits[_limits.index(frames, 1)]
            sys.setrecursionlimit(max(_limits))
            if len(_limits) == 1:
                _limits.clear()
