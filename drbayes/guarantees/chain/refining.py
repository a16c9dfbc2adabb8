"""Solving the chain on ever finer grids."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from arrows.numeric import Array
from drbayes.budget import Budget
from drbayes.guarantees.chain.axes import Axis, first_axes
from drbayes.guarantees.chain.blame import blame, flow_through
from drbayes.guarantees.chain.iteration import Grid
from drbayes.guarantees.chain.lanes import Layout
from drbayes.guarantees.chain.loops import Loops
from drbayes.guarantees.chain.moves import Table
from drbayes.guarantees.chain.splitting import split
from drbayes.guarantees.chain.stages import Stage, Unsuitable, stages_of, without_constants
from drbayes.guarantees.measuring.mass import NOTHING, UNBOUNDED, Mass
from drbayes.guarantees.measuring.outlook import Outlook
from drbayes.guarantees.measuring.questions import Question
from drbayes.guarantees.measuring.totals import summed
from drbayes.guarantees.symbolic.nodes import Node
from semantics.errors import ProgramError
from semantics.terms import Program

_Key: TypeAlias = tuple[Stage, Node]

_MOST_COST = 12_000_000
"""A move takes some 50 bytes while its matrix is made."""
_COST_OF_A_BOX = 10
_STEP_SECONDS = 0.01
_MOST_AXES = 24
_MOST_ROUNDS = 200
_GROWTH, _SMALL_COST = 2.0, 50_000
"""A round may add this share to the cost, or this much, whichever is more."""
_WHOLE_CUTS = 8
"""While it is cheap, a cell of whole numbers is halved this often, since points are exact."""
_OUTER_CUTS = 3
_BLAME_ANSWERED = 0.9
_PROGRESS = 0.9
"""A grid that cannot be cut is solved again while that narrows the answer to this share."""


class Chain:
    """Works in short steps, so that it can share the time with other methods."""

    def __init__(
        self, program: Program, question: Question, budget: Budget, outlook: Outlook
    ) -> None:
        self.program, self.question, self.budget, self.outlook = program, question, budget, outlook
        self.totals = question.nothing_known(UNBOUNDED)
        self.is_finished = False
        self._layouts: list[Layout] = []
        self._ends: list[float] = []
        self._steps = self._run()

    def step(self) -> None:
        stop, self.is_finished = time.monotonic() + _STEP_SECONDS, True
        # On states with their numbers taken out, staging may refuse what no run does.
        with suppress(Unsuitable, ProgramError):
            for _ in self._steps:
                self.budget.check()
                if time.monotonic() >= stop:
                    self.is_finished = False
                    return

    def _run(self) -> Iterator[None]:
        loops = Loops(self.program, self.budget)
        while not loops.is_finished:
            loops.step()
            yield
        if not loops.is_complete:
            return
        can_observe = self.outlook.is_complete or len(loops.paths) == 1
        stages = [x for stage in stages_of(loops, self.question, can_observe) for x in split(stage)]
        without_constants(stages)
        stages = _in_order(stages[0])
        is_bounded = self.question.size == self.question.classes and not self.outlook.is_weighted
        if len(stages) == 1 or (is_bounded and not any(stage.inputs for stage in stages)):
            return  # with nothing live, a survey loses nothing by following the paths
        self._layouts = list(map(Layout, stages))
        axes, width = first_axes(stages), math.inf
        grid: Grid | None = None
        if self._cost(axes) > _MOST_COST or max(len(x.nodes) for x in self._layouts) > _MOST_AXES:
            return
        for _ in range(_MOST_ROUNDS):
            coarser, grid = grid, Grid(self._layouts, axes, self.question.size)
            if coarser is not None:
                coarser.lanes, coarser.moves = {}, {}  # to free their memory
            yield from grid.build(coarser)
            for _ in grid.solve(width):
                self._record(grid)
                yield
            self._record(grid)
            before, width = width, self.question.width(self.totals)
            if (finer := self._enumerated(axes)) is not None:
                axes = finer
                continue
            flow: Table = {}
            worth = np.array([1 / max(float(x), 1e-290) for x in self.question.scales(self.totals)])
            yield from flow_through(grid, flow, min(1.0, 1 / worth.max()) * min(width, 1.0))
            scores: dict[_Key, Array] = {}
            for layout in self._layouts:
                found = blame(grid, layout.stage, flow[layout.stage], worth)
                scores |= {(layout.stage, x): y for x, y in zip(layout.nodes, found, strict=True)}
                yield
            finer = self._refined(grid, scores)
            if finer is None and not width < before * _PROGRESS:
                return
            axes = finer or axes

    def _record(self, grid: Grid) -> None:
        least, most = grid.at_start()
        if (ends := [*least.tolist(), *most.tolist()]) != self._ends:
            self._ends = ends
            masses = [Mass(Decimal(lo), Decimal(hi)) for lo, hi in zip(least, most, strict=True)]
            self.totals = self.totals.meet(
                summed(self.question, masses, NOTHING, self.outlook, True)
            )

    def _cost(self, axes: Mapping[_Key, Axis]) -> int:
        """A stage's table has a column for each mass, and so has that of its boxes."""
        total = 0
        for layout in self._layouts:
            sizes = [len(axes[layout.stage, x]) for x in layout.nodes]
            cells = math.prod(sizes[: len(layout.stage.inputs)])
            total += layout.cost(sizes) + cells * self.question.size
        return total

    def _enumerated(self, axes: Mapping[_Key, Axis]) -> dict[_Key, Axis] | None:
        """A chain on whole numbers is exact on points, so while it is cheap, every cell is cut."""
        if any(x.node.kind == "real" and not x.is_fixed for x in axes.values()):
            return None
        finer = {key: x.cut(range(len(x)), _WHOLE_CUTS) for key, x in axes.items()}
        if self._cost(axes) < self._cost(finer) <= _SMALL_COST:
            return finer
        return None

    def _refined(self, grid: Grid, scores: Mapping[_Key, Array]) -> dict[_Key, Axis] | None:
        """Cut the cells with the most blame for their cost. None if none can be."""
        axes, keys, prices = grid.axes, list(scores), []
        boxes: Counter[Stage] = Counter()
        for arm in (arm for moves in grid.moves.values() for arm in moves.arms):
            boxes[arm.target] += _COST_OF_A_BOX * len(arm)
        for layout in self._layouts:
            sizes = [len(axes[layout.stage, x]) for x in layout.nodes]
            for i, size in enumerate(sizes):
                landing = boxes[layout.stage] * (i < len(layout.stage.inputs))
                prices.append((layout.cost(sizes) + landing) / size)
        counts = [len(scores[key]) for key in keys]
        owner, cell = (
            np.repeat(np.arange(len(keys)), counts),
            np.concatenate(list(map(np.arange, counts))),
        )
        gain, price = np.concatenate(list(scores.values())), np.repeat(prices, counts)
        order = np.argsort(-gain / price)[: np.count_nonzero(gain > 0)]
        cost = self._cost(axes)
        affordable = price[order].cumsum() - price[order] < max(
            _GROWTH * (cost + boxes.total()), _SMALL_COST
        )
        needed = gain[order].cumsum() - gain[order] < _BLAME_ANSWERED * gain.sum()
        chosen = order[affordable & needed]
        is_open = not all(mass.hi.is_finite() for mass in self.totals.masses)
        while len(chosen):
            new = dict(axes)
            for i, key in enumerate(keys):
                axis = axes[key]
                cells = cell[chosen[owner[chosen] == i]].tolist()
                cells = [k for k in cells if not (is_open and axis.is_unbounded[k])]
                is_cheap = cost < _SMALL_COST and key[1].kind == "int"
                new[key] = axis = (
                    axis.cut(cells, _WHOLE_CUTS // 2 if is_cheap else 1) if cells else axis
                )
                if is_open:  # then there is no gap to go by, and a bound may lie further out
                    new[key] = axis.cut(np.flatnonzero(axis.is_unbounded).tolist(), _OUTER_CUTS)
            if self._cost(new) <= _MOST_COST:
                return new
            chosen = chosen[: len(chosen) // 2 if cost < _MOST_COST / 1.3 else 0]
        return None


def _in_order(start: Stage) -> list[Stage]:
    """Each stage before those that it leads to, except round a loop."""
    finished, seen, pending = [], {start}, [start]
    while pending:
        fresh = next((arm.target for arm in pending[-1].arms if arm.target not in seen), None)
        if fresh is None:
            finished.append(pending.pop())
        else:
            seen.add(fresh)
            pending.append(fresh)
    return finished[::-1]
