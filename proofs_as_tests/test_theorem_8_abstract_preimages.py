"""Theorem 8: abstract preimage* computations are terminating, monotone, sound and decreasing."""

from dataclasses import replace
from itertools import combinations

from arrows import ABSTRACT_PREIMAGE_STAR, Bottom
from arrows.laws import NUMBER, Language, check_abstract
from semantics.interpret import interpret
from semantics.refinement import Refinement
from semantics.strategies import probed_programs, typed_programs
from semantics.terms import Call, Const, Env, If, Program
from sets import J0, UNIVERSE
from sets.rectangles.stores import stores

LANGUAGE = Language(draws=True, recursion=True)


def test_on_computations(cases, record):
    record(check_abstract(ABSTRACT_PREIMAGE_STAR, cases=2 * cases))


def test_on_programs(cases, record):
    subjects = typed_programs(LANGUAGE, scope=(NUMBER,))
    record(check_abstract(ABSTRACT_PREIMAGE_STAR, subjects=subjects, cases=cases))


def test_it_terminates_on_the_endless_program_of_section_3_2():
    endless = Program(Call("g", Const(0)), {"g": If(Const(True), Call("g", Env(0)), Const(0))})
    found = interpret(endless, ABSTRACT_PREIMAGE_STAR)(J0)(stores()).ap(UNIVERSE)
    assert not found.is_empty and found <= stores()


def test_definition_13_covers_the_preimage(holds):
    def claim(case):
        meaning, probe = case
        probe = replace(probe, j=J0).following(meaning)
        refinement = Refinement(meaning.program, ABSTRACT_PREIMAGE_STAR, probe.outputs)
        wanted = not isinstance(probe.run.result, Bottom) and probe.run.result in probe.outputs
        parts = [refinement.whole]
        for _ in range(3):
            earlier, parts = parts, refinement.refine_star(parts)
            assert all(any(part <= old for old in earlier) for part in parts)
            assert all(a.meet(b).is_empty for a, b in combinations(parts, 2))
            assert not wanted or any(probe.point in part for part in parts)

    holds("refine* gives disjoint, shrinking covers", probed_programs(LANGUAGE), claim)
