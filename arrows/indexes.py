"""The indexes arrow (Toronto's dissertation): where a program reads its source and its trace.

It hands out indexes exactly as AStore does (Fig. 6), and computes nothing else.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from arrows.depth import recursive
from arrows.primitive import Primitive
from sets.indexes import Index, left, right


@dataclass(frozen=True, slots=True)
class RandomAt:
    j: Index


@dataclass(frozen=True, slots=True)
class IfAt:
    """An `if`, with the indexes of its branches still to be worked out."""

    j: Index
    then: Callable[[], Nodes]
    otherwise: Callable[[], Nodes]


Nodes: TypeAlias = tuple[RandomAt | IfAt, ...]
Indexes: TypeAlias = Callable[[Index], Nodes]


class IndexesArrow:
    def arr(self, f: Primitive[Any, Any], /) -> Indexes:
        return lambda j: ()

    def compose(self, k1: Indexes, k2: Indexes, /) -> Indexes:
        return recursive(lambda j: k1(left(j)) + k2(right(j)))

    def pair(self, k1: Indexes, k2: Indexes, /) -> Indexes:
        return self.compose(k1, k2)

    def ifte(self, k1: Indexes, k2: Indexes, k3: Indexes, /) -> Indexes:
        return lambda j: (
            *k1(left(j)),
            IfAt(j, lambda: k2(left(right(j))), lambda: k3(right(right(j)))),
        )

    def lazy(self, k: Callable[[], Indexes], /) -> Indexes:
        return lambda j: k()(j)

    def random(self) -> Indexes:
        return lambda j: (RandomAt(j),)


INDEXES = IndexesArrow()


def along(nodes: Nodes, taken: Callable[[Index], bool | None]) -> Iterator[RandomAt | IfAt]:
    """The nodes on a path, in the order of evaluation, as far as an `if` where `taken` is None."""
    pending = list(reversed(nodes))
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, IfAt):
            branch = taken(node.j)
            if branch is None:
                return
            pending += reversed(node.then() if branch else node.otherwise())
