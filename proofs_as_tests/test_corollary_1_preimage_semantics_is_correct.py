"""Corollary 1: ⟦e⟧pre ≡ lift ⟦e⟧⊥, wherever the left side terminates."""

import pytest

from arrows import BOTTOM_ARROW
from arrows.laws import BOOLEAN, NUMBER, Language
from arrows.laws.exact import same_exact_preimages, same_mappings
from arrows.mapping import MAPPING, lift_map
from arrows.preimage import PREIMAGE, lift_pre
from arrows.primitives.logic import LT
from semantics.interpret import interpret
from semantics.strategies import probed_programs
from semantics.terms import Call, Const, Env, If, Pair, Prim, Program
from sets.exact import Undecided, budget, exact, finite, interval

PROGRAMS = probed_programs(Language(recursion=True), scope=(NUMBER, BOOLEAN, NUMBER))


def test_on_programs(inputs, holds):
    def claim(case):
        meaning, probe = case
        f = meaning(BOTTOM_ARROW)
        same_mappings(inputs).expect(meaning(MAPPING), probe, lift_map(f), probe)
        same_exact_preimages(inputs).expect(meaning(PREIMAGE), probe, lift_pre(f), probe)

    holds("⟦e⟧map ≡ lift ⟦e⟧⊥ and ⟦e⟧pre ≡ lift ⟦e⟧⊥", PROGRAMS, claim)


def test_the_preimage_arrow_need_not_end_where_the_bottom_arrow_does():
    """g ⟨a, b⟩ := if a < b then g ⟨a, b⟩ else 0, on ⟨x, x⟩, ends at once for every x.

    But a pair's range in Fig. 4 is a product, so g is given pairs with a < b too.
    """
    program = Program(
        Call("g", Pair(Env(0), Env(0))), {"g": If(Prim(LT, Env(0)), Call("g", Env(0)), Const(0))}
    )
    stacks = exact((interval(0, 1), ()))
    assert lift_pre(interpret(program, BOTTOM_ARROW))(stacks).ap(finite(0)) == stacks
    assert interpret(program, MAPPING)(stacks).preimage(finite(0)) == stacks
    with pytest.raises(Undecided), budget(20_000):
        interpret(program, PREIMAGE)(stacks)
