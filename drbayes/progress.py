"""A progress bar for long work, shown on a terminal or in a notebook and never in a pipe."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

DELAY = 1.0
"""Seconds of work before a bar appears."""
_LOCK = threading.RLock()


class Progress(Protocol):
    def update(self, amount: float, /) -> object:
        """Record that `amount` more of the total is done."""


class Silent:
    def update(self, amount: float, /) -> None:
        pass


@contextmanager
def progress(total: float | None, description: str) -> Iterator[Progress]:
    """A bar on standard error, which is wiped when the work ends."""
    if not is_watched():
        yield Silent()
        return
    from tqdm import tqdm

    # No monitor thread: it would outlive the bar, and worker processes may be forked.
    # And tqdm's own lock is multiprocessing's, to make which fixes the start method.
    bar_type = type("Bar", (tqdm,), {"monitor_interval": 0, "_lock": _LOCK})
    with bar_type(
        total=total,
        desc=description,
        delay=DELAY,
        leave=False,
        miniters=0,
        unit="",
        unit_scale=True,
    ) as bar:
        yield bar


def is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
