"""The propagator is the abstract preimage* arrow (Fig. 7), staged.

It loses no point, and on one path it is no looser than that arrow. The arrow narrows again at each
`if`, so the propagator gets a sweep for each.
"""

from fractions import Fraction
from functools import partial

import pytest

from arrows import ABSTRACT_PREIMAGE_STAR, Bottom
from arrows.laws import LawViolated, for_all
from arrows.propagation import propagator
from arrows.propagation.propagator import propagate
from arrows.staging import STAGING, Draw, Fork, Slot, in_order, stage
from proofs_as_tests.test_staging_arrow import runs
from sets.intervals import EMPTY, ONE
from sets.rectangles import project
from sets.rectangles.rounding import to_intervals
from sets.rectangles.stores import sources_of
from sets.values import OneOf

FORKING = {"splits": 10**6, "split_pure": True}
ROUNDING = 1e-9


class Run:
    """The path that a probe's run takes, with the exact value of each slot on it."""

    def __init__(self, meaning, probe, **mode):
        self.values, self.draws, self.ranges, self.targets = {}, [], {}, {}
        numbers = zip(probe.draws, probe.ranges, strict=True)
        path = stage(meaning(STAGING), **mode)
        while True:
            for event in path.events:
                if not isinstance(event, Draw):
                    self.want(event.condition, ONE)
                elif self.read(event.guard):
                    self.values[event], around = next(numbers)
                    self.ranges[event] = to_intervals(around)
                    self.draws.append(event)
                else:
                    self.values[event] = Fraction(0)
            if not isinstance(path.outcome, Fork):
                break
            path = path.branch(self.read(path.outcome.condition))
        self.is_possible = self.want_result(path.outcome.value, probe.outputs)

    def read(self, scalar):
        for slot in in_order([scalar], set(self.values)):
            self.values[slot] = slot.op.on_numbers(*map(self.read, slot.args))
        return self.values[scalar] if isinstance(scalar, Slot) else scalar

    def want(self, slot, target):
        self.targets[slot] = self.targets.get(slot, target).meet(target)

    def want_result(self, value, outputs):
        """Whether its constant parts are among `outputs`."""
        if isinstance(value, tuple) and value:
            return all(self.want_result(x, project(i, outputs)) for i, x in enumerate(value))
        if isinstance(value, Slot):
            self.want(value, EMPTY if outputs.is_empty else to_intervals(outputs))
        return isinstance(value, Slot | OneOf) or value in outputs

    def narrow(self, sweeps):
        ordered = in_order(self.targets)
        found = [propagate(ordered, self.ranges, self.targets) for _ in range(sweeps)]
        self.is_possible &= not any(found)


def returning_runs():
    return runs().filter(lambda case: not isinstance(case[1].run.result, Bottom))


def loses_no_point(case, **mode):
    meaning, probe = case
    run = Run(meaning, probe, **mode)
    run.narrow(sweeps=2)
    if probe.run.result in probe.outputs:
        assert run.is_possible
        for slot, x in run.ranges.items():
            value, lo, hi = run.read(slot), float(x.lo), float(x.hi)
            assert lo < value or (lo == value and not x.lo_open)
            assert value < hi or (value == hi and not x.hi_open)


def is_no_looser(case):
    meaning, probe = case
    run = Run(meaning, probe, **FORKING)
    run.narrow(sweeps=len(probe.run.trace.labels) + 1)
    found = meaning(ABSTRACT_PREIMAGE_STAR)(probe.j)(probe.stores()).ap(probe.outputs)
    if run.is_possible:
        assert not found.is_empty
        for draw, j in zip(run.draws, probe.run.source.labels, strict=True):
            ours, theirs = run.ranges[draw], to_intervals(sources_of(found)[j])
            assert theirs.lo - ROUNDING <= ours.lo and ours.hi <= theirs.hi + ROUNDING


@pytest.mark.parametrize("mode", [{}, FORKING], ids=["merging", "forking"])
def test_it_loses_no_point(mode, holds, cases):
    claim = partial(loses_no_point, **mode)
    holds("the propagator loses no run of bottom*", returning_runs(), claim, cases=3 * cases)


def test_it_is_no_looser_than_the_arrow(holds, cases):
    statement = "on one path, the propagator is no looser than abstract preimage*"
    holds(statement, returning_runs(), is_no_looser, cases=3 * cases)


@pytest.mark.parametrize(
    ("claim", "name", "broken"),
    [
        (loses_no_point, "_of_kind", lambda slot, x: x.integers()),
        (is_no_looser, "backward", lambda *args, **options: False),
    ],
    ids=["every slot taken for an integer", "no backward sweep"],
)
def test_a_broken_propagator_is_caught(claim, name, broken, monkeypatch):
    monkeypatch.setattr(propagator, name, broken)
    monkeypatch.setattr("arrows.laws.checking.MOST_SHRINKS", 0)
    with pytest.raises(LawViolated):
        for_all("broken", returning_runs(), claim, cases=1000)
