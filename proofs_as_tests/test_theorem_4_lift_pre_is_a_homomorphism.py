"""Theorem 4: pre, from the bottom arrow to the preimage arrow, is a homomorphism."""

from arrows import BOTTOM_ARROW
from arrows.laws import check_lift
from arrows.laws.exact import same_exact_preimages
from arrows.preimage import PREIMAGE, lift_pre


def test_lift_pre(inputs, cases, record):
    record(check_lift(lift_pre, BOTTOM_ARROW, PREIMAGE, same_exact_preimages(inputs), cases=cases))
