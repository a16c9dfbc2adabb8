"""Narrowing may keep too much, but it must never lose a run that meets the constraints."""

import math

import numpy as np
import pytest

import drbayes
from drbayes.engine.drawing import Drawer, Effort, Lanes
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Fixed
from drbayes.engine.runner import Notes, Runner
from drbayes.engine.spans import at_lanes
from drbayes.engine.strata import Address, Staged, Stratum
from drbayes.engine.tape import Tape
from drbayes.programs import lower
from tests.sampler.generated import generate

EFFORTS = [Effort(), Effort(ahead=True, sweeps=3), Effort(ahead=True, sweeps=2, depth=5)]


def accepted_runs(tape, rng):
    """Every node's value, on those of some plain forward runs that meet the constraints."""
    run = Runner(Tape(tape.steps, tape.nodes, narrow=False)).run(300, rng, Meter(), notes=Notes())
    (lanes,) = (run.log_weights > -np.inf).nonzero()
    return lanes.size, {node: at_lanes(x, lanes) for node, x in run.values.items()}


def is_kept(drawer, lanes):
    x, cone, effort = lanes.values[drawer.node] * 1.0, drawer.cone, drawer.effort
    if drawer.options:
        return ~cone.contract(lanes.values, (x, x), effort.sweeps, whole=True)[1]
    pieces = cone.pieces(lanes.values, lanes.size, effort.sweeps, effort.depth, lanes.meter)
    inside = (pieces.lo <= x[pieces.lane]) & (x[pieces.lane] <= pieces.hi)
    return np.bincount(pieces.lane, inside, lanes.size) == 1


@np.errstate(all="ignore")
def check(source):
    """Returns how many times a cone was put to the test."""
    rng = np.random.default_rng(0)
    tape = Stratum(Staged(lower(drbayes.program(source)), math.inf), Address()).tape
    size, values = accepted_runs(tape, rng)
    if not size:
        return 0
    assert not tape.domains.empty, source
    for node, (lo, hi) in tape.domains.spans.items():
        assert isinstance(node, Fixed) or np.all((lo <= values[node]) & (values[node] <= hi)), (
            source
        )
    drawers = [Drawer(tape, draw, effort) for draw in tape.draws for effort in EFFORTS]
    drawers = [drawer for drawer in drawers if drawer.cone]
    for drawer in drawers:
        assert np.all(is_kept(drawer, Lanes(size, values, rng, Meter()))), (drawer.effort, source)
    return len(drawers)


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_no_accepted_run_is_narrowed_away(first):
    assert sum(check(generate(seed)) for seed in range(first, first + 50)) > 50
