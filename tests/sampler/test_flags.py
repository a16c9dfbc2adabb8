"""A flag or a tally that is only tested is no part of the state, however long its history."""

import itertools
import math
import operator

import numpy as np
import pytest

from drbayes import flip, poisson, program, require, sample

SLOTS, CAPACITY = 60, 9


def buffer():
    held, lost, first = 0, 0, 0
    for slot in range(1, SLOTS + 1):
        held = max(held + (1 if flip(0.25) else -1), 0)
        lost += max(0, held - CAPACITY)
        if held > CAPACITY and first == 0:
            first = slot
        held = min(held, CAPACITY)
    require(lost > 0 and first > 0)
    return poisson(1)


def test_a_long_history_is_enumerated():
    stays = 0.25 * np.eye(CAPACITY + 1, k=1) + 0.75 * np.eye(CAPACITY + 1, k=-1)
    stays[0, 0] = 0.75
    overflows = 1 - np.linalg.matrix_power(stays, SLOTS)[0].sum()
    samples = sample(buffer, n=10, seed=0, method="enumeration")
    assert samples.log_evidence == pytest.approx(math.log(overflows))


OPERATORS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne}


@pytest.mark.parametrize("step", [1, 0.5, -1])
@pytest.mark.parametrize("bound", [0, 0.5, 1, 2])
@pytest.mark.parametrize("sign", OPERATORS)
def test_a_tally_compares_as_its_number_does(step, bound, sign):
    source = (
        "def model():\n"
        f"    tally = flip(0.5) + ({step} if flip(0.5) else 0) + max(0, flip(0.5) - flip(0.5))\n"
        f"    require((tally {sign} {bound}) or flip(0.5))\n"
        f"    require(({bound} {sign} tally) or flip(0.25))\n"
    )
    compare, mass = OPERATORS[sign], 0
    for a, b, c, d in itertools.product([0, 1], repeat=4):
        tally = a + step * b + max(0, c - d)
        mass += (1 if compare(tally, bound) else 0.5) * (1 if compare(bound, tally) else 0.25) / 16
    samples = sample(program(source), n=10, seed=0, method="enumeration")
    assert samples.log_evidence == pytest.approx(math.log(mass))
