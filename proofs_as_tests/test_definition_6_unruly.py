"""Definition 6: unruly (24) has the preimage arrow's type, but is the lift of no function.

Bool ⇝⊥ Bool has nine members and Bool has four subsets, so everything here is exhaustive.
"""

from itertools import product

from arrows import BOTTOM
from arrows.preimage import PREIMAGE, Preimage, lift_pre
from sets.exact import finite

BOOL, TRUE, FALSE = finite(True, False), finite(True), finite(False)
SUBSETS = [finite(), TRUE, FALSE, BOOL]
LIFTS = [
    lift_pre(lambda x, yes=yes, no=no: yes if x else no)
    for yes, no in product([True, False, BOTTOM], repeat=2)
]


def unruly(a):
    return Preimage(BOOL - a, lambda b: b)


def table(h):
    """All that Def. 5 can see of h."""
    return tuple(frozenset(h(a).ap(b)) for a, b in product(SUBSETS, repeat=2))


def test_unruly_gives_a_preimage_outside_its_domain():
    assert unruly(TRUE).ap(FALSE) == FALSE


def test_unruly_is_the_lift_of_no_function(record):
    lawful = {table(h) for h in LIFTS}
    assert len(lawful) == 9
    assert table(unruly) not in lawful
    record(["unruly differs from the lift of each f : Bool ⇝⊥ Bool: 9 cases"])


def test_unruly_breaks_an_arrow_law():
    """So the arrow laws need Def. 6: `lazy` answers ∅ on the empty domain, and unruly does not."""
    assert table(PREIMAGE.lazy(lambda: unruly)) != table(unruly)


def test_composition_preserves_the_law(record):
    lawful = {table(h) for h in LIFTS}
    assert all(table(PREIMAGE.compose(h1, h2)) in lawful for h1, h2 in product(LIFTS, repeat=2))
    record([">>> of two lifts is a lift: 81 cases"])
