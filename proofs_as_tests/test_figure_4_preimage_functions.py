"""Figs. 4 and 5, and mappings, on functions that are small enough to try on every set.

A range is what `lazy` stops on and what `ap` cuts down to, so it is checked as well as a preimage.
"""

from itertools import combinations

import pytest

from arrows.mapping import MAPPING, Mapping
from arrows.preimage import PREIMAGE, Preimage
from arrows.primitives import ID, NEG, Constant
from sets.exact import EMPTY, UNIVERSE, finite

F, G = {1: "a", 2: "b", 3: "a"}, {1: "c", 2: "c", 3: "d"}


def pre(table):
    """As loose as (21) allows: its `p` is of use only on subsets of its range."""
    results = finite(*table.values())

    def p(b):
        assert b <= results, f"{b} is not inside the range"
        return finite(*[x for x, y in table.items() if y in b])

    return Preimage(results, p)


def assert_is(h, table, results):
    assert h.range == finite(*results) and h.ap(UNIVERSE) == finite(*table)
    for size in 0, 1, 2:
        for b in combinations([*results, "other"], size):
            assert h.ap(finite(*b)) == finite(*[x for x, y in table.items() if y in b])


def test_the_pair_of_two_preimage_functions():
    pairs = [(y, z) for y in "ab" for z in "cd"]
    assert_is(pre(F).pair(pre(G)), {x: (F[x], G[x]) for x in F}, pairs)


def test_the_composition_of_two_preimage_functions():
    second = {"a": 10, "b": 20, "c": 20}
    assert_is(pre(second).after(pre(F)), {x: second[y] for x, y in F.items()}, [10, 20])


def test_the_union_of_two_preimage_functions():
    other = {4: "b", 5: "e"}
    assert_is(pre(F).union(pre(other)), F | other, "abe")


def test_a_mapping_is_its_pairs():
    mapping = Mapping(finite(*F.items()))
    assert (mapping.domain, mapping.range) == (finite(*F), finite("a", "b"))


@pytest.mark.parametrize("taken", [True, False])
def test_the_preimage_arrow_asks_a_test_only_for_what_it_can_give(taken):
    def test(a):
        return pre({1: taken})

    h = PREIMAGE.ifte(test, PREIMAGE.arr(ID), PREIMAGE.arr(NEG))(finite(1))
    assert_is(h, {1: 1 if taken else -1}, [1 if taken else -1])


@pytest.mark.parametrize("arrow", [PREIMAGE, MAPPING], ids=["preimage", "mapping"])
def test_lazy_calls_its_thunk_just_on_a_set_that_is_not_empty(arrow):
    calls = []
    k = arrow.lazy(lambda: calls.append(None) or arrow.arr(Constant(7)))
    assert k(EMPTY).range.is_empty and not calls
    assert k(finite(1)).range == finite(7)
