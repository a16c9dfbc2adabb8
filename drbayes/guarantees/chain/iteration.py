"""Interval value iteration on one grid. Every iterate is a bound, so it can stop at any time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from arrows.numeric import Array
from drbayes.guarantees.chain.axes import Axis
from drbayes.guarantees.chain.lanes import TINY, Lanes, Layout, product
from drbayes.guarantees.chain.moves import Moves, Table, rounded_down, rounded_up
from drbayes.guarantees.chain.stages import Stage
from drbayes.guarantees.chain.tilting import Tilt
from drbayes.guarantees.symbolic.nodes import Node
from sets.intervals import Intervals

_WORK, _WORK_OF_A_STAGE = 1e8, 100_000
"""The moves that one loop of sweeps may read, and how many a call into a stage is worth."""
_FEWEST_SWEEPS = 24
_FINEST, _EXTRA_SHARE = 1e-8, 50
"""What is added to make room for induction is a small share of the precision, above rounding."""
_DIVERGING = 1.9
"""Iterates that grow by this much when their number doubles are taken to have no limit."""
_SETTLED, _ENOUGH = 0.02, 1e-3
"""Sweeps stop once doubling their number narrows the gaps by less than the first share, or once
they are the second share of the precision."""


class Grid:
    """`lower` and `upper` hold each mass, for a run of weight 1 from anywhere in a cell."""

    def __init__(
        self, layouts: Sequence[Layout], axes: Mapping[tuple[Stage, Node], Axis], columns: int
    ) -> None:
        self.layouts, self.axes, self.columns = layouts, axes, columns
        self.start = layouts[0].stage
        self.lanes: dict[Stage, Lanes] = {}
        self.moves: dict[Stage, Moves] = {}
        self.lower: Table = {}
        self.upper: Table = {}
        self.sweeps = 1
        """The most that a grid has needed so far, which tells how long the runs that matter are."""
        self.tilted: Table | None = None
        """Upper bounds over a growing function, which is 1 at the start."""

    def build(self, coarser: Grid | None) -> Iterator[None]:
        """What held on a coarser grid's cells holds on their parts."""
        self.sweeps = coarser.sweeps if coarser else 1
        for layout in reversed(self.layouts):
            stage = layout.stage
            lanes = self.lanes[stage] = Lanes(layout, self.axes)
            if not stage.arms:
                self.lower[stage], self.upper[stage] = self._rewards(lanes, Tilt({}))
                continue
            yield
            self.moves[stage] = Moves(lanes, self.axes)
            self.lower[stage] = np.zeros((lanes.cells, self.columns))
            self.upper[stage] = np.full((lanes.cells, self.columns), np.inf)
            if coarser is not None:
                parents = np.zeros((), np.intp)
                for x in stage.inputs:
                    old = coarser.axes[stage, x]
                    parents = parents[..., None] * len(old) + old.span(self.axes[stage, x].cells)[0]
                self.lower[stage] = coarser.lower[stage][parents.ravel()]
                self.upper[stage] = coarser.upper[stage][parents.ravel()]
            yield

    def rewards(self, lanes: Lanes, tilt: Tilt) -> Iterator[tuple[int, Intervals]]:
        for column, conditions in lanes.layout.stage.rewards:
            lanes.layout.circuit.budget.check()
            yield column, product([lanes.weight, tilt.reward(lanes, conditions)])

    def _rewards(self, lanes: Lanes, tilt: Tilt) -> tuple[Array, Array]:
        lower, upper = np.zeros((2, lanes.cells, self.columns))
        for column, reward in self.rewards(lanes, tilt):
            mass = product([lanes.chance, reward])
            lower[:, column] = rounded_down(lanes.table(mass.lo).sum(1), lanes.outcomes)
            upper[:, column] = rounded_up(lanes.table(mass.hi).sum(1), lanes.outcomes)
        return lower, upper

    @property
    def most_sweeps(self) -> int:
        work = sum(moves.ids.size + _WORK_OF_A_STAGE for moves in self.moves.values())
        return max(int(_WORK / work), _FEWEST_SWEEPS)

    def solve(self, precision: float) -> Iterator[None]:
        """Later stages go first, so without a loop one sweep is enough.

        `precision` is about the relative width that the grid is expected to give.
        """
        order = {stage: i for i, stage in enumerate(self.lanes)}
        loops = any(order[arm.target] >= order[x] for x in self.moves for arm in x.arms)
        if loops:
            yield from self._bound_by_best_lanes()
        gaps = self._gaps()
        for sweep in range(1, self.most_sweeps + 1 if loops else 2):
            for stage, moves in self.moves.items():
                self.lower[stage] = np.maximum(self.lower[stage], moves.lower(self.lower))
                self.upper[stage] = np.minimum(self.upper[stage], moves.upper(self.upper))
                yield
            self.sweeps = max(self.sweeps, sweep)
            if sweep >= 4 and not sweep & (sweep - 1):
                before, gaps = gaps, self._gaps()
                is_enough = gaps < min(precision, 1.0) * _ENOUGH
                if np.all(is_enough | (gaps >= before * (1 - _SETTLED))):
                    break
        for sees_drift in (False, True):
            if np.any(self.at_start()[1] == np.inf):
                tilt = Tilt(self.axes, list(self.lanes)[::-1], sees_drift)
                yield from self._bound_by_tilting(tilt, precision) if tilt.is_useful else ()

    def at_start(self) -> tuple[Array, Array]:
        most = np.minimum(self.upper[self.start], (self.tilted or self.upper)[self.start])
        return self.lower[self.start][0], most[0]

    def _gaps(self) -> Array:
        """At the start, and in all. Where there is no upper bound, the lower one's rise counts."""
        shares = {
            x: np.where(up < np.inf, 1 - self.lower[x] / (up + TINY), 1 / (1 + self.lower[x]))
            for x, up in self.upper.items()
        }
        rest = np.concatenate([shares[x].ravel() for x in self.moves] or [np.zeros(1)])
        return np.append(shares[self.start], [rest.mean(), 1 / (TINY + np.mean(1 - rest))])

    def _bound_by_best_lanes(self) -> Iterator[None]:
        """No run earns more than the best reward that it can reach, even if it may go on for ever.

        Iterating from above cannot show that, since a cell that can lead to itself keeps its bound.
        """
        best = self.upper | {stage: np.zeros_like(self.upper[stage]) for stage in self.moves}
        sweeps = self.most_sweeps
        for _ in range(sweeps if sweeps > 4 * _FEWEST_SWEEPS else 0):
            before = dict(best)
            for stage, moves in self.moves.items():
                best[stage] = np.maximum(
                    best[stage], np.minimum(moves.best(best), self.upper[stage])
                )
                yield
            if all(np.array_equal(best[stage], before[stage]) for stage in self.moves):
                self.upper = best
                return

    def _bound_by_tilting(self, tilt: Tilt, precision: float) -> Iterator[None]:
        """Iterate from below with a little added, and then check that one more step adds less.

        Any table that a step does not raise is an upper bound (Park's induction).
        """
        is_open = self.at_start()[1] == np.inf
        table, matrices = {stage: rows[:, is_open] for stage, rows in self.lower.items()}, {}
        for stage, lanes in self.lanes.items():
            if stage in self.moves:
                masses = product([lanes.chance, lanes.weight, Intervals(0.0, tilt.rise(lanes))])
                matrices[stage] = self.moves[stage].matrix(masses.hi)
            else:
                table[stage] = self._rewards(lanes, tilt)[1][:, is_open]
            yield
        extra = 1 + min(max(precision, _FINEST), 1.0) / (_EXTRA_SHARE * self.sweeps)
        size = np.zeros(())
        for sweep in range(1, 4 * self.most_sweeps):
            is_stable = True
            for stage, matrix in matrices.items():
                step = self.moves[stage].upper(table, matrix)
                is_stable &= bool(np.all(step <= table[stage]))
                table[stage] = step * extra
                yield
            if is_stable:
                break
            if not sweep & (sweep - 1):
                before, size = size, table[self.start]
                if sweep > _FEWEST_SWEEPS + 2 * self.sweeps and np.all(size > _DIVERGING * before):
                    return
        for _ in range(_FEWEST_SWEEPS):
            is_stable = True
            for stage, matrix in matrices.items():
                raised = ~(self.moves[stage].upper(table, matrix) <= table[stage])
                is_stable &= not raised.any()
                table[stage] = np.where(raised, np.inf, table[stage])
                yield
            if is_stable:
                self.tilted = self.tilted or {x: rows.copy() for x, rows in self.upper.items()}
                for stage, rows in table.items():
                    self.tilted[stage][:, is_open] = rows
                return
