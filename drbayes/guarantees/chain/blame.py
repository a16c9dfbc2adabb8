"""Which cells to cut: those that much of the flow passes, and across which the value changes most.

These are guesses, and no bound rests on them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from arrows.numeric import Array
from drbayes.guarantees.chain.axes import Axis
from drbayes.guarantees.chain.iteration import Grid
from drbayes.guarantees.chain.moves import Table
from drbayes.guarantees.chain.stages import Stage
from drbayes.guarantees.chain.tilting import Tilt

_ROWS_SAMPLED = 64
_EXPLORATION = 0.1
"""This much of a cell's gap is put down to each axis, for where the bounds are too wide to vary."""
_FLOW_IGNORED = 1e-4


def flow_through(grid: Grid, flow: Table, rarest: float) -> Iterator[None]:
    """Fills `flow` with about how much weight passes each cell, until little is still running."""
    flow |= {stage: np.zeros(lanes.cells) for stage, lanes in grid.lanes.items()}
    running = flow | {grid.start: np.ones(1)}
    for _ in range(2 * grid.sweeps):
        for stage in reversed(grid.lanes):
            arrived, running[stage] = running[stage], np.zeros_like(running[stage])
            flow[stage] = flow[stage] + arrived
            if stage in grid.moves and arrived.any():
                for target, more in grid.moves[stage].onward(arrived):
                    running[target] = running[target] + np.nan_to_num(more, posinf=0.0)
                yield
        if sum(x.sum() for x in running.values()) <= _FLOW_IGNORED * rarest:
            return


def blame(grid: Grid, stage: Stage, flow: Array, worth: Array) -> list[Array]:
    """For each axis of the stage, the part of the answer's width that is due to each cell."""
    lanes, count = grid.lanes[stage], len(stage.inputs)
    upper = grid.upper
    if grid.tilted is not None:
        upper = {x: np.where(rows < np.inf, rows, grid.tilted[x]) for x, rows in upper.items()}
    shape = (1, *lanes.shape[:count])
    low, high = (table[stage].reshape(*shape, -1) * worth for table in (grid.lower, upper))
    found = _by_axis(lanes.axes[:count], flow.reshape(shape), low, high)
    if count == len(lanes.axes):
        return found
    # The draws are judged on a sample of the cells, each standing for an equal part of the gap.
    gaps = _gap(low, high).ravel() + 1e-300
    shares = np.cumsum(flow * gaps)
    picks = np.searchsorted(shares, (np.arange(_ROWS_SAMPLED) + 0.5) / _ROWS_SAMPLED * shares[-1])
    cells, repeats = np.unique(np.minimum(picks, len(flow) - 1), return_counts=True)
    weights = repeats * shares[-1] / _ROWS_SAMPLED / gaps[cells]
    low, high = _outcomes(grid, stage, cells, upper)
    chances = lanes.rows(lanes.chance.hi, cells)
    flows = chances * weights.reshape(-1, *[1] * (chances.ndim - 1))
    return found + _by_axis(lanes.axes[count:], flows, low * worth, high * worth)


def _outcomes(grid: Grid, stage: Stage, cells: Array, upper: Table) -> list[Array]:
    """The least and the most that each lane of these cells is worth, but for its chance."""
    lanes = grid.lanes[stage]
    shape = (len(cells), *lanes.shape[len(stage.inputs) :])
    if stage not in grid.moves:
        found = np.zeros((2, *shape, grid.columns))
        for column, reward in grid.rewards(lanes, Tilt({})):
            found[..., column] = lanes.rows(reward.lo, cells), lanes.rows(reward.hi, cells)
        return list(found)
    moves = grid.moves[stage]
    ids = moves.ids[cells].reshape(shape)
    sides = (lanes.weight.lo, grid.lower, np.minimum), (lanes.weight.hi, upper, np.maximum)
    return [lanes.rows(w, cells)[..., None] * moves.destinations(t, f)[ids] for w, t, f in sides]


def _finite_high(low: Array, high: Array) -> Array:
    return np.where(high < np.inf, high, 2 * low)


def _gap(low: Array, high: Array) -> Array:
    return np.asarray(np.abs(_finite_high(low, high) - low).sum(-1))


def _by_axis(axes: list[Axis], flow: Array, low: Array, high: Array) -> list[Array]:
    """The arrays have one more axis in front, and the bounds another behind, for the masses."""
    gap, ends, found = _gap(low, high), (low, _finite_high(low, high)), []
    for i, axis in enumerate(axes, 1):
        if np.isnan(axis.middles).all():
            found.append(np.zeros(len(axis)))
            continue
        steps = np.add(*(np.abs(np.diff(x, axis=i)).sum(-1) for x in ends))
        steps, own = np.moveaxis(steps, i, -1), np.moveaxis(gap, i, -1)
        # A jump on one side only is at the cell's edge, where cutting gains nothing.
        change = np.minimum(
            np.concatenate([own[..., :1], steps], -1), np.concatenate([steps, own[..., -1:]], -1)
        )
        change = np.where(axis.is_unbounded, own, np.minimum(change, own))
        parts = np.moveaxis(flow, i, -1) * (change + _EXPLORATION * own / len(axis))
        found.append(np.nan_to_num(parts).reshape(-1, len(axis)).sum(0) * ~np.isnan(axis.middles))
    return found
