"""The mapping arrow sits between bottom and preimage, and both lifts are homomorphisms."""

import pytest

from arrows import BOTTOM_ARROW
from arrows.laws import check_lift
from arrows.laws.exact import continuous_inputs, finite_inputs, same_exact_preimages, same_mappings
from arrows.mapping import MAPPING, lift_map
from arrows.preimage import PREIMAGE, lift_mapping

on_both_kinds_of_set = pytest.mark.parametrize(
    "inputs", [finite_inputs, continuous_inputs], ids=["finite", "continuous"]
)


@on_both_kinds_of_set
def test_from_bottom_to_mapping(inputs, exact_cases, record):
    record(check_lift(lift_map, BOTTOM_ARROW, MAPPING, same_mappings(inputs), cases=exact_cases))


@on_both_kinds_of_set
def test_from_mapping_to_preimage(inputs, exact_cases, record):
    same = same_exact_preimages(inputs)
    record(check_lift(lift_mapping, MAPPING, PREIMAGE, same, cases=exact_cases))
