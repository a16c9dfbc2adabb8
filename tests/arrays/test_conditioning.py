"""`observe` and `factor`, up to the staged graph."""

import math

import numpy as np
import pytest

from arrows.staging import STAGING, Check, Factor, Observation, replay, stage
from drbayes import ProgramError, lower, program
from drbayes.draws import choice, factor, flip, normal, observe, random, uniform_int
from semantics.interpret import interpret


def staged(model, *args, **switches):
    return stage(interpret(lower(model, args), STAGING), **switches)


def of_type(kind, path):
    return [event for event in path.events if isinstance(event, kind)]


def mixed(readings):
    observe((normal(), uniform_int(1, 6), [choice("ab"), flip()]), readings)


def test_only_a_real_value_is_an_observation():
    path = staged(mixed, (0.5, 3, ("a", True)), weighted=True)
    assert [event.reading for event in of_type(Observation, path)] == [0.5]
    assert [event.failure.cause for event in of_type(Check, path)] == ["rejected"] * 3


def test_without_weights_an_observation_is_an_equality():
    def model():
        x = random()
        observe(2 * x, 1)
        return x

    assert replay(staged(model), [0.5]) == 0.5
    assert replay(staged(model), [0.4]).cause == "rejected"


def test_events_in_an_arm_are_guarded():
    def model():
        x = normal()
        if x > 0:
            observe(1.0, x)
            factor(x)

    path = staged(model, weighted=True)
    [observation], [weight] = of_type(Observation, path), of_type(Factor, path)
    assert observation.reading == 1.0
    assert observation.guard is weight.guard
    assert observation.guard.kind == "bool"


def test_a_forward_call_skips_both():
    def model():
        observe((normal(), flip(1), "a"), (1.0, False, "b"))
        factor(-math.inf)
        return 1

    assert program(model)() == 1


def test_factor_is_refused_where_runs_have_no_weights():
    def model():
        factor(1.0)

    with pytest.raises(ProgramError, match=r"(?s)no meaning here.*factor\(1.0\)"):
        staged(model)


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ((0.5, 3), "value is a sequence of length 3 and reading is a sequence of length 2"),
        ((0.5, 3, 1), r"value\[2\] is a sequence of length 2 and reading\[2\] is one number"),
        (([1, 2], 3, ("a", True)), r"reading\[0\] is a sequence .* size=len"),
        ((0.5, "3", ("a", True)), r"value\[1\] is one number and reading\[1\] is a string"),
        (np.array([0.5, math.nan, 1]), r"readings\[1\]` is NaN"),
    ],
)
def test_a_bad_reading_is_named(readings, message):
    with pytest.raises(ProgramError, match=message):
        program(mixed)(readings)
