"""A block's distinct states after each of its draws: summing forward, and sampling backward."""

from __future__ import annotations

import sys
from collections.abc import Collection, Sequence
from functools import cached_property, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from arrows.failure import Site
from arrows.numeric import Array
from arrows.staging import Check, Draw, Factor, Input, Operation
from drbayes.budget import CALL
from drbayes.sampler.methods.enumeration.outcomes import outcomes
from drbayes.sampler.methods.enumeration.schedule import Stage, Step
from drbayes.sampler.methods.enumeration.tables import (
    Allowance,
    Choices,
    Values,
    distinct,
    evaluate,
    log_sums,
    matrix_of,
    read,
    run_lengths,
)
from drbayes.sampler.methods.protocol import CannotServe
from drbayes.sampler.narrowing.goals import is_assertion
from semantics.errors import ProgramError
from sets.rounding import EXACT_INTEGERS
from sets.values import Scalar

_STAGE, _ROW, _NUMBER = 100 * CALL, 120, 6
"""The work of a stage, of each outcome in it, and of each live number or step of an outcome."""
_FORECAST, _DEAREST_ROW = 0.25, 10 * _ROW
"""The later stages are taken to have this share of this one's states, at most so dear."""


class Transitions(NamedTuple):
    """From the state `origins[i]` that was put in, to `outputs[:, i]`."""

    origins: Array
    outputs: Array
    log_weights: Array
    first: int
    """The number of the first of them, by which `Trellis.sample` knows it."""
    tails: list[tuple[Array, Array]]
    """Origins, and the log weights that were cut from them."""


class Layer:
    """For each state after a draw, the outcomes that lead to it, from every batch so far.

    A batch has their shares, how many each state has, their earlier states, and their values.
    """

    def __init__(self) -> None:
        self.size = 0
        self.batches: list[tuple[Array, ...]] = []

    @cached_property
    def joined(self) -> tuple[Choices, Array, Array]:
        shares, lengths, parents, ends = map(np.concatenate, zip(*self.batches, strict=True))
        self.batches.clear()
        return Choices(shares, lengths), parents, ends


class Trellis:
    def __init__(
        self, inputs: Sequence[Input], stages: Sequence[Stage], outputs: Sequence[Scalar]
    ) -> None:
        self._inputs, self._stages, self._outputs = inputs, stages, outputs
        self._layers = {stage.draw: Layer() for stage in stages if stage.draw}
        self.rejected_at: Site | None = None

    @property
    def draws(self) -> Collection[Draw]:
        return self._layers.keys()

    def run(self, inputs: Array, log_tail: float, allowance: Allowance) -> Transitions:
        """Where each of some distinct states leads, and with what weight."""
        values: Values = dict(zip(self._inputs, inputs, strict=True))
        origins, logs = np.arange(inputs.shape[1]), np.zeros(inputs.shape[1])
        first, tails = 0, []
        for done, stage in enumerate(self._stages, 1):
            charge = partial(_charge, allowance, len(values), stage, len(self._stages) - done)
            if draw := stage.draw:
                new = outcomes(draw, stage.comparisons, values, logs.size, log_tail, charge)
                if new.log_tails is not None:
                    tails.append((origins, logs + new.log_tails))
                values = {slot: column[new.parents] for slot, column in values.items()}
                values[draw] = new.values
                origins, logs = origins[new.parents], logs[new.parents] + new.log_masses
            else:
                charge(logs.size)
            for step, dead in zip(stage.steps, stage.dead, strict=True):
                logs = self._step(step, values, logs)
                for slot in dead:
                    del values[slot]
            if not np.all(logs < np.inf):
                raise CannotServe("the weight of a run is not a number")
            kept = np.flatnonzero(logs > -np.inf)
            state = matrix_of([origins, *(values[slot] for slot in stage.live)], logs.size)
            state, logs = state.take(kept, axis=1), logs[kept]
            if not kept.size:
                return Transitions(kept, np.empty((len(self._outputs), 0)), logs, 0, tails)
            if draw:
                order, starts = distinct(state)
                logs, shares = log_sums(logs[order], starts)
                state, kept, layer = (
                    state.take(order[starts], axis=1),
                    kept[order],
                    self._layers[draw],
                )
                lengths, parents = run_lengths(starts, kept.size), first + new.parents[kept]
                ends = np.stack([new.lo[kept], new.hi[kept]][: 1 + bool(stage.comparisons)], axis=1)
                layer.batches.append((shares, lengths, parents.astype(np.int32), ends))
                allowance.hold(sum(map(sys.getsizeof, layer.batches[-1])))
                first, layer.size = layer.size, layer.size + logs.size
            origins, values = (
                state[0].astype(np.intp),
                dict(zip(stage.live, state[1:], strict=True)),
            )
        outputs = matrix_of([read(values, x) for x in self._outputs], logs.size)
        return Transitions(origins, outputs, logs, first, tails)

    def _step(self, step: Step, values: Values, logs: Array) -> Array:
        """An operation may run before the check of its domain, whose failures then go unread."""
        if isinstance(step, Operation):
            result = values[step] = evaluate(values, step)
            if step.kind == "int" and np.any((abs(result) > EXACT_INTEGERS) & np.isfinite(result)):
                raise CannotServe("an integer is too large to be held exactly")
            return logs
        if isinstance(step, Factor):
            applies = (read(values, step.guard) > 0) & (logs > -np.inf)
            return np.where(applies, logs + read(values, step.log_weight), logs)
        assert isinstance(step, Check)
        fails = (read(values, step.condition) == 0) & (logs > -np.inf)
        if not fails.any():
            return logs
        if is_assertion(step):
            raise ProgramError(step.failure.message, step.failure.site)
        self.rejected_at = step.failure.site
        return np.where(fails, -np.inf, logs)

    def sample(
        self, ends: Array, wanted: Collection[Step], rng: np.random.Generator
    ) -> dict[Draw, Array]:
        """Each `wanted` draw, or the two ends of its cell, on a random way to each of `ends`."""
        found: dict[Draw, Array] = {}
        count = sum(draw in wanted for draw in self._layers)
        for draw, layer in reversed(self._layers.items()):
            if len(found) == count:
                break
            choices, parents, outcome = layer.joined
            picked = choices.pick(ends, rng)
            ends = parents[picked]
            if draw in wanted:
                found[draw] = outcome.take(picked, axis=0).T
        return found


def _charge(allowance: Allowance, width: int, stage: Stage, later: int, rows: float) -> None:
    numbers = width + len(stage.steps) + 3 * len(stage.live)
    per_row = _ROW + _NUMBER * numbers
    work = _STAGE + numbers * 3 * CALL + rows * per_row
    allowance.spend(work, ahead=_FORECAST * later * rows * min(per_row, _DEAREST_ROW))
    held = max(accumulate((1 - len(dead) for dead in stage.dead), initial=1))
    allowance.reserve(int(8 * rows * (width + held + 3 * len(stage.live) + 10)))
