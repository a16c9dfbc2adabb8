"""Definition 12: rectangles are a bounded lattice of sets, with ∩ for its meet."""

from fractions import Fraction

import pytest
from hypothesis import strategies as st

from arrows.laws import BOOLEAN, NUMBER, SYMBOL, rectangles, values
from sets import EMPTY, UNIVERSE, Tagged, Tree, index, join_all, product, tree_set
from sets.rectangles import INTEGERS, UNIT_INTERVAL, project

INDEXES = st.sampled_from([index(""), index("L"), index("LR")])
NUMBERS = rectangles(NUMBER) | rectangles(NUMBER).map(INTEGERS.meet)
SCALARS = values(NUMBER) | values(BOOLEAN) | values(SYMBOL)
PAIRS = st.builds(product, NUMBERS, rectangles(BOOLEAN) | st.just(UNIVERSE))
STRUCTS = st.builds(product, NUMBERS, tag=st.sampled_from(["a", "b"]))
ANY_PART = NUMBERS | rectangles(BOOLEAN) | rectangles(SYMBOL) | PAIRS | STRUCTS
LABELS = st.sampled_from([Fraction(k, 4) for k in range(5)])

FAMILIES = {
    "intervals": (NUMBERS, values(NUMBER)),
    "products": (PAIRS, values((NUMBER, BOOLEAN))),
    "trees": (
        st.builds(tree_set, st.just(UNIT_INTERVAL), st.dictionaries(INDEXES, rectangles(NUMBER))),
        st.builds(Tree, st.dictionaries(INDEXES, LABELS), LABELS),
    ),
    "unions": (
        st.lists(ANY_PART, max_size=3).map(join_all) | st.just(UNIVERSE),
        SCALARS | st.builds(Tagged, st.just("a"), values((NUMBER,))) | values((NUMBER, BOOLEAN)),
    ),
}

LAWS = {
    "meet and join commute": lambda a, b, c, x: (a.meet(b), a.join(b)) == (b.meet(a), b.join(a)),
    "meet and join associate": lambda a, b, c, x: (
        a.meet(b).meet(c) == a.meet(b.meet(c)) and a.join(b).join(c) == a.join(b.join(c))
    ),
    "meet and join absorb": lambda a, b, c, x: a.meet(a.join(b)) == a == a.join(a.meet(b)),
    "∅ and the universe are the bounds": lambda a, b, c, x: EMPTY <= a <= UNIVERSE,
    "A ⊆ B exactly when A ⊔ B = B": lambda a, b, c, x: (a <= b) == (a.join(b) == b),
    "meet is intersection": lambda a, b, c, x: (x in a.meet(b)) == (x in a and x in b),
    "join covers the union": lambda a, b, c, x: x in a.join(b) or not (x in a or x in b),
    "measure is monotone": lambda a, b, c, x: (
        a.meet(b).measure() <= a.measure() <= a.join(b).measure()
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_lattice_laws(family, holds):
    sets, members = FAMILIES[family]
    for name, law in LAWS.items():
        holds(name, st.tuples(sets, sets, sets, members), lambda case, law=law: law(*case))


def test_joins_of_products(holds):
    def claim(case):
        a1, a2, b1, b2 = case
        joined = product(a1, a2).join(product(b1, b2))
        return (project(0, joined), project(1, joined)) == (a1.join(b1), a2.join(b2))

    holds("(38) products join axis by axis", st.tuples(*[rectangles(NUMBER)] * 4), claim)
