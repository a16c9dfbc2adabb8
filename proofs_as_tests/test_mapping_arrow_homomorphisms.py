"""The mapping arrow sits between bottom and preimage, and both lifts are homomorphisms."""

from arrows import BOTTOM_ARROW
from arrows.laws import check_lift
from arrows.laws.exact import same_exact_preimages, same_mappings
from arrows.mapping import MAPPING, lift_map
from arrows.preimage import PREIMAGE, lift_mapping


def test_from_bottom_to_mapping(inputs, exact_cases, record):
    record(check_lift(lift_map, BOTTOM_ARROW, MAPPING, same_mappings(inputs), cases=exact_cases))


def test_from_mapping_to_preimage(inputs, exact_cases, record):
    same = same_exact_preimages(inputs)
    record(check_lift(lift_mapping, MAPPING, PREIMAGE, same, cases=exact_cases))
