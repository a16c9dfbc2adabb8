"""The arrow laws for the mapping and preimage arrows, and for their starred forms.

With `random` in play they hold up to a renaming of indexes. On pure computations they hold under
Def. 10 to the letter.
"""

import pytest

from arrows.laws import Language, at_every_index, check_arrow
from arrows.laws.exact import (
    SAME_MAPPINGS_UP_TO_RENAMING,
    SAME_PREIMAGES_UP_TO_RENAMING,
    same_exact_preimages,
    same_mappings,
)
from arrows.mapping import MAPPING
from arrows.mapping_star import MAPPING_STAR
from arrows.preimage import PREIMAGE
from arrows.preimage_star import PREIMAGE_STAR
from sets.exact import stores
from sets.rectangles import project


@pytest.fixture
def starred_cases(exact_cases):
    """AStore turns each combinator into several."""
    return max(1, exact_cases // 2)


def test_mapping_arrow(inputs, exact_cases, record):
    record(check_arrow(MAPPING, same_mappings(inputs), cases=exact_cases))


def test_preimage_arrow(inputs, exact_cases, record):
    record(check_arrow(PREIMAGE, same_exact_preimages(inputs), cases=exact_cases))


def test_mapping_star_arrow_up_to_renaming(starred_cases, record):
    record(check_arrow(MAPPING_STAR, SAME_MAPPINGS_UP_TO_RENAMING, cases=starred_cases))


def test_preimage_star_arrow_up_to_renaming(starred_cases, record):
    record(check_arrow(PREIMAGE_STAR, SAME_PREIMAGES_UP_TO_RENAMING, cases=starred_cases))


@pytest.mark.parametrize(
    ("arrow", "same"),
    [(MAPPING_STAR, same_mappings), (PREIMAGE_STAR, same_exact_preimages)],
    ids=["mapping*", "preimage*"],
)
def test_starred_arrows_on_pure_computations(arrow, same, starred_cases, record):
    """Both sides get every store."""
    equivalence = at_every_index(same(lambda probe: stores(project(1, probe.inputs))))
    record(check_arrow(arrow, equivalence, language=Language(), cases=starred_cases))
