"""Theorem 6: if a lift from a to b is a homomorphism, then so is its lift (34) from a* to b*.

The lifts keep every index, so this is Def. 10 to the letter, draws and all.
"""

import pytest

from arrows import BOTTOM_STAR, TERMINATING_BOTTOM_STAR
from arrows.laws import at_every_index, check_lift
from arrows.laws.exact import same_exact_preimages, same_mappings
from arrows.mapping_star import MAPPING_STAR, lift_map_star
from arrows.preimage_star import (
    PREIMAGE_STAR,
    TERMINATING_PREIMAGE_STAR,
    lift_mapping_star,
    lift_pre_star,
)

LIFTS = {
    "bottom* to preimage*": (lift_pre_star, BOTTOM_STAR, PREIMAGE_STAR, same_exact_preimages()),
    "bottom* to preimage*, with ifte⇓": (
        lift_pre_star,
        TERMINATING_BOTTOM_STAR,
        TERMINATING_PREIMAGE_STAR,
        same_exact_preimages(),
    ),
    "bottom* to mapping*": (lift_map_star, BOTTOM_STAR, MAPPING_STAR, same_mappings()),
    "mapping* to preimage*": (
        lift_mapping_star,
        MAPPING_STAR,
        PREIMAGE_STAR,
        same_exact_preimages(),
    ),
}


@pytest.mark.parametrize("name", LIFTS)
def test_starred_lift(name, exact_cases, record):
    lift, a, b, same = LIFTS[name]
    record(check_lift(lift, a, b, at_every_index(same), cases=exact_cases))
