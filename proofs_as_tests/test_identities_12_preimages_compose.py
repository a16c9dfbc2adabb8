"""(12): preimages under id, a composition and a pairing follow from those under the parts.

Each preimage is taken directly from a bottom arrow computation, with no preimage arrow involved.
"""

from hypothesis import strategies as st

from arrows import BOTTOM_ARROW
from arrows.laws import LINEAR, NUMBER, Arr, Both, Compose, Language, computations, rectangles
from arrows.preimage import lift_pre
from arrows.primitives.plumbing import ID
from sets.exact import exact, product
from sets.rectangles import REALS

SETS = rectangles(NUMBER)
FUNCTIONS = computations(NUMBER, NUMBER, Language(LINEAR))


def preimage(recipe, a, b):
    return lift_pre(recipe(BOTTOM_ARROW))(exact(a)).ap(exact(b))


def test_identity(holds):
    def claim(case):
        b, more = case
        return preimage(Arr(ID), b.join(more), b) == exact(b)

    holds("preimage id = id", st.tuples(SETS, SETS), claim)


def test_composition(holds):
    def claim(case):
        f1, f2, a, c = case
        return preimage(Compose(f1, f2), a, c) == preimage(f1, a, preimage(f2, REALS, c))

    statement = "preimage (f₂ ∘ f₁) = preimage f₁ ∘ preimage f₂"
    holds(statement, st.tuples(FUNCTIONS, FUNCTIONS, SETS, SETS), claim)


def test_pairing(holds):
    def claim(case):
        f1, f2, a, b1, b2 = case
        both = preimage(Both(f1, f2), a, product(b1, b2))
        return both == preimage(f1, a, b1) & preimage(f2, a, b2)

    statement = "preimage ⟨f₁, f₂⟩ (B₁ × B₂) = preimage f₁ B₁ ∩ preimage f₂ B₂"
    holds(statement, st.tuples(FUNCTIONS, FUNCTIONS, SETS, SETS, SETS), claim)


def test_pairing_needs_a_product():
    """⟨x, x⟩ is never ⟨0, 1⟩ or ⟨1, 0⟩, though either side of it may be 0 or 1."""
    a, crossed = exact(0) | exact(1), exact((0, 1)) | exact((1, 0))
    assert preimage(Both(Arr(ID), Arr(ID)), a, crossed).is_empty
    assert preimage(Arr(ID), a, crossed.image(lambda pair: pair[0])) == a
