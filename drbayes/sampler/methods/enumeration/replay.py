"""Samples: random paths through the chain, with the draws that no constraint depends on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from arrows.numeric import Array
from arrows.staging import Check, Draw, Operation, Slot, in_order
from drbayes.budget import CALL, Budget
from drbayes.columns import Group
from drbayes.sampler.execution.blocks import Block, Jump, Result
from drbayes.sampler.execution.results import with_columns
from drbayes.sampler.methods.enumeration.chain import (
    START,
    Chain,
    Solution,
    Stacks,
    follow,
    specialised,
)
from drbayes.sampler.methods.enumeration.dependence import Code
from drbayes.sampler.methods.enumeration.tables import Names, Values, evaluate, matrix_of, read
from semantics.errors import ProgramError
from sets.values import Scalar

VISIT = 100 * CALL
"""The work of taking some samples through a block."""
_LARGEST_BATCH, _MOST_NUMBERS = 1 << 16, 10_000_000
"""A batch of samples should stay in the cache, and its slots in 80 MB."""
_DRAW, _OPERATION = 30, 2
"""The work for each sample."""

Batch = tuple[Array, Array, Array]
"""The samples' rows among all samples, their states in the chain, and their stacks and inputs."""


class Replay:
    def __init__(
        self, chain: Chain, solution: Solution, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._chain, self._rng, self._budget = chain, rng, budget
        self._choices, self._edges = solution.choices()
        self._steps = {code: self._steps_of(code) for code in chain.trellises}
        longest = max(len(steps) for steps in self._steps.values())
        self.batch_size = min(_LARGEST_BATCH, _MOST_NUMBERS // (longest + 1) + 1)

    def _steps_of(self, code: Code) -> dict[Slot | Check, None]:
        seen: set[Slot] = set(code.inputs)
        steps: list[Slot | Check] = []
        for check in self._chain.dependence.unchecked[code]:
            steps += [*in_order([check.condition], seen), check]
        return dict.fromkeys([*steps, *in_order(code.ending.scalars, seen)])

    def groups(self, rows: Array) -> list[Group]:
        stacks: Stacks = Names(None)
        first = rows, np.full(rows.size, START), np.zeros((1, rows.size))
        waiting: dict[Code, list[Batch]] = defaultdict(list, {self._chain.start: [first]})
        ended: dict[Result, list[Batch]] = defaultdict(list)
        while waiting:
            code = next(iter(waiting))
            rows, states, fields = _joined(waiting.pop(code))
            for special, some in specialised(code, fields):
                for place, batch in self._run(
                    special, rows[some], states[some], fields[:, some], stacks
                ):
                    (waiting[place] if isinstance(place, Block) else ended[place]).append(batch)
        groups = []
        for result, batches in ended.items():
            rows, _, fields = _joined(batches)
            data: dict[Scalar, Array] = dict(zip(result.inputs, fields[1:], strict=True))
            groups.append(Group(with_columns(result.value, data), rows))
        return groups

    def _run(
        self, code: Code, rows: Array, states: Array, fields: Array, stacks: Stacks
    ) -> Iterator[tuple[Block | Result, Batch]]:
        steps, trellis, size = self._steps[code], self._chain.trellises[code], rows.size
        per_sample = _DRAW * (len(trellis.draws) + 2) + _OPERATION * len(steps)
        self._budget.spend(VISIT + per_sample * (size + CALL))
        edges = self._choices.pick(states, self._rng)
        ranges = trellis.sample(self._edges.ends[edges], steps, self._rng)
        values: Values = dict(zip(code.inputs, fields[1:], strict=True))
        for step in steps:
            if isinstance(step, Operation):
                values[step] = evaluate(values, step)
            elif isinstance(step, Draw):
                values[step] = self._draw(step, values, size, ranges.pop(step, None))
            elif isinstance(step, Check) and not read(values, step.condition).all():
                raise ProgramError(step.failure.message, step.failure.site)
        outputs = matrix_of([read(values, x) for x in code.ending.scalars], size)
        if isinstance(code.ending, Jump):
            # At the edge of a cell, rounding could send a sample the other way.
            outputs[0] = self._edges.conditions[edges]
        for place, some, following in follow(
            self._chain.blocks, code.ending, fields[0], outputs, stacks
        ):
            yield place, (rows[some], self._edges.targets[edges[some]], following)

    def _draw(self, draw: Draw, values: Values, size: int, ends: Array | None) -> Array:
        if ends is not None and np.array_equal(ends[0], ends[-1]):
            return np.asarray(ends[0])
        parameters = [np.asarray(read(values, x), float)[()] for x in draw.args]
        if ends is None:
            return np.broadcast_to(draw.op.generate(self._rng, size, *parameters), size)
        z = self._rng.standard_normal(size)
        return draw.op.distribution.truncated(z, ends[0], ends[1], *parameters)[0]


def _joined(batches: list[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    rows, states, fields = (np.hstack(parts) for parts in zip(*batches, strict=True))
    return rows, states, fields
