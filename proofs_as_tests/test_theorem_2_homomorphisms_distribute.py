"""Theorem 2: if lift is a homomorphism from a to b, then ⟦e⟧b ≡ lift ⟦e⟧a for every e.

Corollaries 1 to 3 are its other instances.
"""

from arrows import BOTTOM_ARROW, BOTTOM_STAR, FUNCTION, Failure, Starred, lift_star
from arrows.laws import NUMBER, POINTWISE, Language, at_every_index, check_lift
from semantics.strategies import probed_programs


def catching(f):
    """The lift from the function arrow, whose primitives raise, to the bottom arrow."""

    def lifted(a):
        try:
            return f(a)
        except Failure as failure:
            return failure.bottom

    return lifted


def test_premise_the_lift_is_a_homomorphism(cases, record):
    record(check_lift(catching, FUNCTION, BOTTOM_ARROW, POINTWISE, cases=cases))


def test_it_distributes_over_programs(holds):
    def claim(case):
        meaning, probe = case
        POINTWISE.expect(meaning(BOTTOM_ARROW), probe, catching(meaning(FUNCTION)), probe)

    programs = probed_programs(Language(recursion=True), scope=(NUMBER, NUMBER))
    holds("⟦e⟧⊥ ≡ lift ⟦e⟧function", programs, claim)


def test_it_distributes_over_programs_that_draw(holds):
    def claim(case):
        meaning, probe = case
        lifted = lift_star(catching)(meaning(Starred(FUNCTION)))
        at_every_index(POINTWISE).expect(meaning(BOTTOM_STAR), probe, lifted, probe)

    programs = probed_programs(Language(draws=True, recursion=True))
    holds("⟦e⟧⊥* ≡ lift* ⟦e⟧function*", programs, claim)
