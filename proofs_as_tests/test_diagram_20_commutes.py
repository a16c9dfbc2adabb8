"""Diagram (20): lifting and then η is η and then lifting. So it is with the mapping arrows."""

import pytest

from arrows import BOTTOM_STAR
from arrows.laws import Language, at_every_index, check_lift, probed_computations
from arrows.laws.exact import same_exact_preimages, same_mappings
from arrows.mapping import MAPPING, lift_map
from arrows.mapping_star import MAPPING_STAR, lift_map_star
from arrows.preimage import PREIMAGE, lift_mapping, lift_pre
from arrows.preimage_star import PREIMAGE_STAR, lift_mapping_star, lift_pre_star

SQUARES = {
    "bottom to preimage": (BOTTOM_STAR, lift_pre, lift_pre_star, PREIMAGE_STAR),
    "bottom to mapping": (BOTTOM_STAR, lift_map, lift_map_star, MAPPING_STAR),
    "mapping to preimage": (MAPPING_STAR, lift_mapping, lift_mapping_star, PREIMAGE_STAR),
}
SAME = {PREIMAGE_STAR: same_exact_preimages(), MAPPING_STAR: same_mappings()}


@pytest.mark.parametrize("name", SQUARES)
def test_the_square_commutes(name, holds):
    a_star, lift, starred_lift, b_star = SQUARES[name]

    def claim(case):
        recipe, probe = case
        f = recipe(a_star.base)
        sides = b_star.eta(lift(f)), starred_lift(a_star.eta(f))
        at_every_index(SAME[b_star]).expect(sides[0], probe, sides[1], probe)

    holds("η (lift f) ≡ lift* (η f)", probed_computations(Language()), claim)


@pytest.mark.parametrize(
    ("a", "a_star"),
    [(PREIMAGE, PREIMAGE_STAR), (MAPPING, MAPPING_STAR)],
    ids=["preimage", "mapping"],
)
def test_eta_is_a_homomorphism_on_exact_sets(a, a_star, exact_cases, record):
    """Theorem 5, for the sides of the squares that need exact sets."""
    record(check_lift(a_star.eta, a, a_star, at_every_index(SAME[a_star]), cases=exact_cases))
