"""A sequence whose items are computed when they are first read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, overload

T = TypeVar("T")


class Lazy(Sequence[T]):
    """What a rule returns, so that a caller who wants one argument's answer pays for one."""

    __slots__ = ("_found", "_items")

    def __init__(self, *items: Callable[[], T]) -> None:
        self._items = items
        self._found: dict[int, T] = {}

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[T]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Lazy[T]: ...
    def __getitem__(self, index: int | slice) -> T | Lazy[T]:
        if isinstance(index, slice):
            return Lazy(*self._items[index])
        if index not in self._found:
            self._found[index] = self._items[index]()
        return self._found[index]
