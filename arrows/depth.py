"""Room on Python's stack for deep programs.

The recursion limit belongs to the whole process, and on Python 3.11 it is all that keeps a runaway
`__getattr__` from crashing the interpreter. So the library leaves it alone wherever it can.
"""

from __future__ import annotations

import contextvars
import functools
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_FRAMES_PER_STACK = 300 if sys.version_info[:2] == (3, 12) else 700
"""Python 3.12 has a second limit, which can be as low as 500, on calls that pass through C."""
_MOST_STACKS = 3_000_000 // _FRAMES_PER_STACK
"""So that endless recursion ends before memory does."""
_PACKAGES = ("sets", "arrows", "semantics", "drbayes")

_stacks = contextvars.ContextVar("stacks", default=1)
_lock = threading.Lock()
_limits: list[int] = []
"""The limit that was there first, and then every one that is still wanted, by any thread."""


@contextmanager
def deep_recursion(frames: int = 4_000_000) -> Iterator[None]:
    """Raise the recursion limit to `frames`, for running a long program under an arrow.

    >>> with deep_recursion(50_000):
    ...     sys.getrecursionlimit() >= 50_000
    True
    """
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


def recursive(function: Callable[P, T]) -> Callable[P, T]:
    """Let a function recurse past the limit, by going on in a new thread when the stack is deep."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            sys._getframe(min(_FRAMES_PER_STACK, sys.getrecursionlimit() * 7 // 10))
        except ValueError:
            pass
        else:
            return _on_new_stack(functools.partial(function, *args, **kwargs))
        return function(*args, **kwargs)

    return call


def _on_new_stack(job: Callable[[], T]) -> T:
    outcome: Future[T] = Future()

    def work() -> None:
        _stacks.set(_stacks.get() + 1)
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    if _stacks.get() >= _MOST_STACKS:
        raise RecursionError("the recursion is millions of frames deep")
    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    try:
        thread.start()
    except RuntimeError:
        raise RecursionError("the recursion is deeper than this system has room for") from None
    return outcome.result()


def with_room(job: Callable[[], T]) -> T:
    """Run a job that can be repeated, and whose recursion `recursive` cannot reach.

    Only if the library's own frames fill the stack is it run again, under `deep_recursion`.
    """
    try:
        return job()
    except RecursionError as error:
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        modules = [frame.f_globals.get("__name__", "") for frame in frames]
        if 2 * sum(name.partition(".")[0] in _PACKAGES for name in modules) < len(modules):
            raise
    with deep_recursion():
        return job()
