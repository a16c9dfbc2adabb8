"""Definition 7: the binary indexing scheme.

>>> right(left(J0))
index('LR')
"""

from __future__ import annotations

from collections.abc import Callable


class Index:
    """A node of the infinite binary tree.

    It links to its parent and caches its hash, so that making and hashing one take constant time
    however deep a recursion goes.
    """

    __slots__ = ("_hash", "is_left", "parent")

    def __init__(self, is_left: bool, parent: Index | None) -> None:
        self.is_left, self.parent = is_left, parent
        self._hash: int = 0 if parent is None else hash((is_left, parent._hash))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Index):
            return NotImplemented
        a: Index | None = self
        b: Index | None = other
        while a is not b:
            if a is None or b is None or a._hash != b._hash or a.is_left != b.is_left:
                return False
            a, b = a.parent, b.parent
        return True

    @property
    def path(self) -> str:
        """The turns from the root to here, as L and R."""
        turns, node = [], self
        while node.parent is not None:
            turns.append("L" if node.is_left else "R")
            node = node.parent
        return "".join(reversed(turns))

    def __repr__(self) -> str:
        return f"index({self.path!r})"

    def __reduce__(self) -> tuple[Callable[[str], Index], tuple[str]]:
        return index, (self.path,)


J0 = Index(False, None)


def left(j: Index) -> Index:
    return Index(True, j)


def right(j: Index) -> Index:
    return Index(False, j)


def index(path: str) -> Index:
    """The index that these turns, L and R, lead to from the root."""
    if set(path) - {"L", "R"}:
        raise ValueError(f"a path is made of L and R, not {path!r}")
    j = J0
    for turn in path:
        j = Index(turn == "L", j)
    return j
