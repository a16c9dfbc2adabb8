"""Fig. 7d: the abstract preimage* arrow, whose computations always terminate.

`random` and `branch` are those of `Starred`. For the arrow that ignores the trace and takes both
branches, which suits programs without recursion, use `Starred(ABSTRACT_PREIMAGE)`.
"""

from __future__ import annotations

from typing import Protocol

from arrows.abstract_preimage import Abstract, AbstractPreimage, AbstractPreimageArrow
from arrows.astore import Indexed
from arrows.domain import RECTANGLES, Domain, S
from arrows.protocol import RandomArrow
from arrows.starred import Starred
from sets.indexes import Index, left, right
from sets.rectangles import FALSE, TRUE, UNIVERSE, Rect


class AbstractStar(RandomArrow[Indexed[Abstract[S]]], Protocol[S]):
    """Any abstract preimage* arrow whose `ifte` terminates."""

    @property
    def domain(self) -> Domain[S]: ...


def domain_of(arrow: AbstractStar[S]) -> Domain[S]:
    if isinstance(arrow, type) or not (isinstance(arrow, RandomArrow) and hasattr(arrow, "domain")):
        raise TypeError(
            f"this needs an abstract preimage* arrow, such as `AbstractPreimageStar(domain)`, "
            f"not a {type(arrow).__name__}"
        )
    return arrow.domain


class AbstractPreimageStar(Starred[Abstract[S]]):
    def __init__(self, domain: Domain[S]) -> None:
        super().__init__(AbstractPreimageArrow(domain))
        self.domain = domain

    def ifte(
        self, k1: Indexed[Abstract[S]], k2: Indexed[Abstract[S]], k3: Indexed[Abstract[S]], /
    ) -> Indexed[Abstract[S]]:
        true, false, anything = map(self.domain.cover, (TRUE, FALSE, UNIVERSE))

        def chosen(j: Index, a: S) -> AbstractPreimage[S]:
            test, branch = k1(left(j))(a), self.branch()(j)(a)
            c2 = test.range.meet(branch.range).meet(true)
            c3 = test.range.meet(branch.range).meet(false)
            a2 = test.p(c2).meet(branch.p(c2))
            a3 = test.p(c3).meet(branch.p(c3))
            if True in branch.range and False in branch.range:
                return AbstractPreimage(anything, lambda b: a2.join(a3))
            return k2(left(right(j)))(a2).union(k3(right(right(j)))(a3))

        return lambda j: lambda a: chosen(j, a)


ABSTRACT_PREIMAGE_STAR: AbstractPreimageStar[Rect] = AbstractPreimageStar(RECTANGLES)
