"""A new abstract arrow: Fig. 7 over finite unions of rectangles.

The preimage of a set under `abs` has two pieces, and one rectangle around both is nearly useless.
Here they stay apart, and the reference sampler then wastes no tries on the gap between them.
"""

from collections.abc import Iterable
from math import inf
from typing import Any

from arrows import ABSTRACT_PREIMAGE_STAR, AbstractPreimageStar, Primitive
from arrows.laws import STRUCTURAL_LAWS, check_abstract, check_arrow, same_covers
from drbayes import normal, program, reference_sample, require
from sets import Rect, interval, join_all, product

SIGNS = interval(-inf, 0), interval(0, inf)


class Pieces:
    """A union of rectangles, none of which is inside another."""

    def __init__(self, rectangles: Iterable[Rect]) -> None:
        found = list(dict.fromkeys(a for a in rectangles if not a.is_empty))
        self.all = [a for a in found if not any(a is not b and a <= b for b in found)]

    @property
    def is_empty(self) -> bool:
        return not self.all

    def meet(self, other: "Pieces") -> "Pieces":
        return Pieces(a.meet(b) for a in self.all for b in other.all)

    def join(self, other: "Pieces") -> "Pieces":
        return Pieces(self.all + other.all)

    def __le__(self, other: "Pieces") -> bool:
        return all(any(a <= b for b in other.all) for a in self.all)

    def __contains__(self, value: object) -> bool:
        return any(value in a for a in self.all)

    def __repr__(self) -> str:
        return f"Pieces({self.all})"


class Unions:
    """The domain. A product takes one rectangle around each side, or pieces would multiply."""

    def cover(self, rectangle: Rect) -> Pieces:
        return Pieces([rectangle])

    def pieces(self, a: Pieces) -> list[Rect]:
        return a.all

    def product(self, a1: Pieces, a2: Pieces) -> Pieces:
        return self.cover(product(join_all(a1.all), join_all(a2.all)))

    def image(self, f: Primitive[Any, Any], a: Pieces) -> Pieces:
        return Pieces(map(f.image, a.all))

    def preimage(self, f: Primitive[Any, Any], a: Pieces, b: Pieces) -> Pieces:
        return Pieces(f.preimage(x, y) for whole in a.all for x in split(f, whole) for y in b.all)


def split(f: Primitive[Any, Any], a: Rect) -> list[Rect]:
    """Parts of `a`, on each of which `f` is one to one."""
    if f.name == "abs" and a <= join_all(SIGNS):
        return [a.meet(sign) for sign in SIGNS]
    return [a]


UNIONS = AbstractPreimageStar(Unions())


@program
def both_tails() -> float:
    x = normal(0, 1)
    require(abs(x) > 2)
    return x


if __name__ == "__main__":
    print(check_abstract(UNIONS, cases=20))
    print(check_arrow(UNIONS, same_covers(UNIONS.domain), laws=STRUCTURAL_LAWS, cases=10))

    for name, arrow in ("rectangles", ABSTRACT_PREIMAGE_STAR), ("unions", UNIONS):
        found = reference_sample(both_tails, n=50, seed=0, arrow=arrow)
        print(f"{name}: 50 runs in {found.tries} tries, mean of |x| = {found.mean(abs):.2f}")
