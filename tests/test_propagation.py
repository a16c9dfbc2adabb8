"""The propagator and reverse mode, on graphs whose answers are known."""

import math

import numpy as np
import pytest

from arrows.array_ops import Reduce
from arrows.primitives import ADD, EXP, LOG, LT, MAX, MUL, POW, SIN, SQRT, SQUARE
from arrows.primitives.logic import SELECT
from arrows.propagation.derivatives import adjoints, on_batches
from arrows.propagation.propagator import forward, on_intervals, propagate
from arrows.staging import Input, Operation, Slot, in_order
from arrows.staging.graph import Graph
from arrows.staging.slots import ArrayOperation
from sets.intervals import ONE, Intervals


def evaluated(roots, values):
    values = dict(values)
    for slot in in_order(roots):
        if isinstance(slot, Operation | ArrayOperation):
            args = (values[arg] if isinstance(arg, Slot) else arg for arg in slot.args)
            values[slot] = slot.op.batch(*args)
    return values


@pytest.mark.parametrize("outward", [True, False])
def test_a_disc_narrows_a_batch_of_boxes(outward):
    apply, x, y = Graph().apply, Input("real"), Input("real")
    inside = apply(LT, apply(ADD, apply(SQUARE, x), apply(SQUARE, y)), 25)
    ranges = {x: Intervals([3, 0, 5], [9, 0, 6])}
    empty = propagate(in_order([inside]), ranges, {inside: ONE}, outward=outward)
    assert empty.tolist() == [False, False, True]
    assert [(ranges[y].lo[i], ranges[y].hi[i]) for i in (0, 1)] == [(-4, 4), (-5, 5)]


def test_one_gradient_serves_batches_slots_and_intervals():
    apply, x, y = Graph().apply, Input("real"), Input("real")
    f = apply(ADD, apply(MUL, apply(SIN, x), apply(EXP, y)), apply(POW, x, 3))
    ordered, point = in_order([f]), {x: np.array([-0.5]), y: np.array([2.0])}
    expected = math.cos(0.5) * math.exp(2) + 0.75
    on_numbers = adjoints(ordered, evaluated([f], point), {f: 1}, on_batches)[x]
    slot = adjoints(ordered, None, {f: 1}, apply)[x]
    assert on_numbers == pytest.approx(expected)
    assert evaluated([slot], point)[slot] == pytest.approx(expected)
    ranges = {x: Intervals(-0.501, -0.499), y: Intervals.of(2)}
    forward(ordered, ranges)
    enclosure = adjoints(ordered, ranges, {f: 1}, on_intervals)[x]
    assert expected - 0.1 < enclosure.lo < expected < enclosure.hi < expected + 0.1


@np.errstate(all="ignore")
def test_an_arm_that_is_not_taken_adds_nothing_even_at_a_pole():
    apply, x = Graph().apply, Input("real")
    guarded = apply(SELECT, apply(LT, 0, x), apply(LOG, x), x)
    clipped = apply(SQRT, apply(MAX, apply(ADD, x, -3), 0))
    for f, expected in ((guarded, [1, 0.25]), (clipped, [0, 0.5])):
        values = evaluated([f], {x: np.array([0.0, 4.0])})
        assert adjoints(in_order([f]), values, {f: 1}, on_batches)[x].tolist() == expected


def test_a_cotangent_is_summed_over_the_axes_that_its_slot_was_broadcast_along():
    c, column, row = Input("real"), Input("real", (2, 1)), Input("real", (3,))
    table = Operation(ADD, (Operation(MUL, (column, row), "real", (2, 3)), c), "real", (2, 3))
    f = ArrayOperation(Reduce(ADD, (0, 1)), (table,), "real", ())
    point = {c: np.zeros(4), column: np.arange(8.0).reshape(2, 1, 4), row: np.arange(3.0)[:, None]}
    found = adjoints(in_order([f]), evaluated([f], point), {f: 1}, on_batches)
    assert np.all(found[c] == 6)
    assert found[column].tolist() == [[[3] * 4]] * 2
    assert found[row].tolist() == [[4, 6, 8, 10]] * 3


def test_partials_that_are_booleans_count_as_numbers():
    apply, x = Graph().apply, Input("real")
    f = apply(ADD, apply(MUL, x, apply(LT, 0, x)), apply(MUL, x, apply(LT, 1, x)))
    values = evaluated([f], {x: np.array([-1, 0.5, 2])})
    assert adjoints(in_order([f]), values, {f: 1}, on_batches)[x].tolist() == [0, 1, 2]
