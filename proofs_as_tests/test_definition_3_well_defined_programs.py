"""Definition 3: recursion must be guarded by an `if`, so that interpreting a program ends."""

import pytest

from arrows import BOTTOM_STAR
from arrows.laws import NUMBER, Language
from semantics import Program, interpret
from semantics.errors import ProgramError
from semantics.strategies import programs
from semantics.terms import Call, Const, Env, If
from semantics.well_defined import check_well_defined

AGAIN = Call("g", Env(0))


def test_generated_programs_are_well_defined(holds):
    def claim(program):
        check_well_defined(program)
        return callable(interpret(program, BOTTOM_STAR))

    examples = programs(NUMBER, Language(draws=True, recursion=True))
    holds("a program with guarded recursion is accepted, and has a meaning", examples, claim)


@pytest.mark.parametrize("body", [AGAIN, If(AGAIN, Const(0), Const(1))], ids=["bare", "in a test"])
def test_a_circular_definition_is_refused(body):
    circular = Program(Call("g", Const(0)), {"g": body})
    with pytest.raises(ProgramError, match="calls itself"):
        check_well_defined(circular)
    with pytest.raises(ProgramError, match="calls itself"):
        interpret(circular, BOTTOM_STAR)
