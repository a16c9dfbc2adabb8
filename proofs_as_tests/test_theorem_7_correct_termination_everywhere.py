"""Theorem 7: with ifte⇓ a program ends everywhere, and on its maximal domain nothing changes.

Exact preimages are taken over traces of bounded depth: see `arrows.preimage_star`.
"""

from dataclasses import replace

from hypothesis import strategies as st

from arrows import BOTTOM, BOTTOM_STAR, TERMINATING_BOTTOM_STAR, Bottom
from arrows.laws import Language, probed_computations
from arrows.laws.exact import STEPS
from arrows.mapping_star import lift_map_star
from arrows.preimage_star import PREIMAGE_STAR, TERMINATING_PREIMAGE_STAR
from semantics.interpret import interpret
from semantics.strategies import probed_programs
from semantics.terms import Call, Const, Env, If, Program
from sets import J0, Tree
from sets.exact import UNIVERSE, budget, exact, stores

LANGUAGE = Language(draws=True, recursion=True)
ENDLESS = Program(Call("g", Const(0)), {"g": If(Const(True), Call("g", Env(0)), Const(0))})


def test_on_values(holds):
    """A point is in A* if its run ends without ⊥, and its trace has each branch that is taken."""

    def claim(case):
        (recipe, probe), position, label = case
        taken = probe.run.trace.labels
        trace = {j: label if k == position else b for k, (j, b) in enumerate(taken.items())}
        a = (probe.run.source, Tree(trace, None)), probe.value
        is_in_domain = trace == taken and not isinstance(probe.run.result, Bottom)
        expected = recipe(BOTTOM_STAR)(probe.j)(a) if is_in_domain else BOTTOM
        assert recipe(TERMINATING_BOTTOM_STAR)(probe.j)(a) == expected

    changes = st.integers(0, 2), st.sampled_from([None, True, False])
    examples = st.tuples(probed_computations(LANGUAGE), *changes)
    holds("⟦e⟧⇓⊥* j a is ⟦e⟧⊥* j a on A*, and ⊥ elsewhere", examples, claim)


def test_on_preimages(holds, exact_cases):
    @budget(3 * STEPS)
    def claim(case):
        meaning, probe = case
        probe = replace(probe, j=J0).following(meaning)
        a, b = exact(probe.stores(decided=1)) & stores(depth=3), exact(probe.outputs)
        maximal = lift_map_star(meaning(TERMINATING_BOTTOM_STAR))(J0)(stores(depth=3)).domain
        terminating = meaning(TERMINATING_PREIMAGE_STAR)(J0)(a).ap(b)
        assert terminating == meaning(PREIMAGE_STAR)(J0)(a & maximal).ap(b)

    statement = "ap (⟦e⟧⇓pre* j₀ A) B = ap (⟦e⟧pre* j₀ (A ∩ A*)) B"
    holds(statement, probed_programs(LANGUAGE), claim, cases=exact_cases)


def test_the_endless_program_of_section_3_2_has_an_empty_maximal_domain():
    h = interpret(ENDLESS, TERMINATING_PREIMAGE_STAR)(J0)(stores(depth=5))
    assert h.range.is_empty and h.ap(UNIVERSE).is_empty
