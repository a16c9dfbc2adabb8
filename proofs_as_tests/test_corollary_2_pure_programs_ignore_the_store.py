"""Corollary 2: ⟦e⟧a* ≡ η ⟦e⟧a for every e that does not draw."""

import pytest

from arrows import ABSTRACT_PREIMAGE, BOTTOM_ARROW, Starred
from arrows.laws import BOOLEAN, NUMBER, POINTWISE, Language, at_every_index, same_preimages
from semantics.strategies import probed_programs


@pytest.mark.parametrize(
    ("a", "equivalence"),
    [(BOTTOM_ARROW, POINTWISE), (ABSTRACT_PREIMAGE, same_preimages())],
    ids=["bottom", "abstract preimage"],
)
def test_pure_programs(a, equivalence, holds):
    star = Starred(a)

    def claim(case):
        meaning, probe = case
        at_every_index(equivalence).expect(meaning(star), probe, star.eta(meaning(a)), probe)

    programs = probed_programs(Language(recursion=True), scope=(NUMBER, BOOLEAN))
    holds("⟦e⟧a* ≡ η ⟦e⟧a", programs, claim)
