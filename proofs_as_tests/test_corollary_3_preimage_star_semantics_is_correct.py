"""Corollary 3: ⟦e⟧pre* ≡ lift ⟦e⟧⊥*, with either `ifte`."""

from arrows import BOTTOM_STAR, TERMINATING_BOTTOM_STAR
from arrows.laws import NUMBER, Language, at_every_index
from arrows.laws.exact import same_exact_preimages
from arrows.preimage_star import PREIMAGE_STAR, TERMINATING_PREIMAGE_STAR, lift_pre_star
from semantics.strategies import probed_programs
from sets.exact import exact, stores


def test_without_recursion(holds):
    def claim(case):
        meaning, probe = case
        lifted = lift_pre_star(meaning(BOTTOM_STAR))
        at_every_index(same_exact_preimages()).expect(meaning(PREIMAGE_STAR), probe, lifted, probe)

    programs = probed_programs(Language(draws=True), scope=(NUMBER,))
    holds("⟦e⟧pre* ≡ lift ⟦e⟧⊥*", programs, claim)


def test_with_recursion_on_all_traces_of_bounded_depth(holds, exact_cases):
    def claim(case):
        meaning, probe = case
        bounded = stores(exact(probe.inputs), depth=3)
        same = at_every_index(same_exact_preimages(lambda _: bounded))
        lifted = lift_pre_star(meaning(TERMINATING_BOTTOM_STAR))
        same.expect(meaning(TERMINATING_PREIMAGE_STAR), probe, lifted, probe)

    programs = probed_programs(Language(draws=True, recursion=True), scope=(NUMBER,))
    holds("⟦e⟧⇓pre* ≡ lift ⟦e⟧⇓⊥*", programs, claim, cases=exact_cases)
