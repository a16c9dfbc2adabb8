"""A narrowed stretch, cut after each constraint so that particles can be resampled between."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from arrows.failure import Bottom
from arrows.numeric import Array
from arrows.primitives.arithmetic import ADD
from arrows.primitives.logic import AND
from arrows.staging import Input, Slot, in_order
from drbayes.budget import CALL, Budget
from drbayes.sampler.execution.source import NORMAL_COST
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.narrowing.narrowed import Narrowed, Term
from drbayes.sampler.narrowing.rewriting import Substitution
from drbayes.sampler.narrowing.source import Normal
from sets.values import Scalar

_WIDE_EVERY, _WIDER = 50, 4.0
"""One particle in so many makes a draw this much wider, which costs 5% of the effective sample
size. Then an event of 1e-9, six deviations out, comes to one in 750."""
_DRAWING = 15 * CALL
"""The work of a draw with its wide particles, however few there are."""


class Step(NamedTuple):
    log_weight: Array
    log_ratio: Array
    """Of the prior to the wider distribution that the draws came from."""
    order: Array
    bugs: list[tuple[Array, Bottom]]
    """Each that some particle has, and which of them do."""
    live: list[Array]


@dataclass(frozen=True)
class Segment:
    """From the live values before it to those after. The last gives the stretch's outputs."""

    tape: Tape
    """Gives the log weight, the condition, the order, each of `bugs`, and the new live values."""
    places: dict[Slot, int]
    """Where each input of the tape is among the live values. The others are `Normal`s."""
    kept: Sequence[int]
    """The live values that stay so. The new ones follow them."""
    bugs: Sequence[Bottom]
    weighs: bool

    def run(self, live: Sequence[Array], size: int, rng: Generator, budget: Budget) -> Step:
        inputs, log_ratio = [], np.zeros(size)
        normals = sum(isinstance(slot, Normal) for slot in self.tape.inputs)
        for slot in self.tape.inputs:
            if isinstance(slot, Normal):
                inputs.append(_drawn(slot, _WIDE_EVERY * normals, log_ratio, rng))
                budget.spent += NORMAL_COST * (inputs[-1].size + size) + _DRAWING
            else:
                inputs.append(live[self.places[slot]])
        log_weight, holds, order, *rest = self.tape.run(inputs, size, budget)
        following = [live[place] for place in self.kept] + rest[len(self.bugs) :]
        bugs = [pair for pair in zip(rest, self.bugs, strict=False) if pair[0].any()]
        return Step(np.where(holds, log_weight, -np.inf), log_ratio, order, bugs, following)


def _drawn(normal: Normal, every: int, log_ratio: Array, rng: Generator) -> Array:
    """One particle in `every` has one item from a wider normal.

    `log_ratio` is to the mixture of the two, so that those few stand for the tails of them all.
    """
    z = rng.standard_normal((*normal.shape, log_ratio.size))
    items = z.reshape(-1, log_ratio.size)
    item = items[rng.integers(len(items))]
    item[rng.integers(every) :: every] *= _WIDER
    wider = np.exp((1 - _WIDER**-2) / 2 * np.square(item)) / _WIDER
    log_ratio -= np.log1p((wider - 1) / every)
    return z


def segments(
    narrowed: Narrowed, inputs: Sequence[Slot], outputs: Sequence[Scalar], budget: Budget
) -> list[Segment]:
    groups, combined = _groups(narrowed.terms), narrowed.builder.combined
    roots = [
        [
            combined(ADD, (term.log_weight for term in terms)),
            combined(AND, (term.condition for term in terms)),
            combined(ADD, (term.order for term in terms)),
        ]
        for terms in groups
    ]
    born = _births(inputs, roots, [*(failed for failed, _ in narrowed.bugs), *outputs])
    bugs: list[list[Bottom]] = [[] for _ in groups]
    for failed, bug in narrowed.bugs:
        roots[stage := max(born.get(failed, 0), 0)].append(failed)
        bugs[stage].append(bug)
    roots[-1] += outputs
    made: dict[int, list[Scalar]] = defaultdict(list)
    last_read: dict[Scalar, int] = defaultdict(int)
    for slot, stage in born.items():
        made[stage].append(slot)
    for stage, own in enumerate(roots):
        args = (arg for slot in made[stage] if isinstance(slot, Slot) for arg in slot.args)
        last_read.update(dict.fromkeys([*own, *args], stage))
    found, live = [], made[-1]
    for stage, own in enumerate(roots):
        budget.check()
        read = {x: Input(x.kind, x.shape) for x in live if isinstance(x, Slot)}
        kept = [place for place, x in enumerate(live) if last_read[x] > stage]
        new = [x for x in made[stage] if last_read[x] > stage]
        tape = Tape(list(map(Substitution(narrowed.builder, read.get), own + new)))
        places: dict[Slot, int] = {x: i for i, x in enumerate(read.values()) if x in tape.inputs}
        found.append(Segment(tape, places, kept, bugs[stage], bool(groups[stage])))
        live = [live[place] for place in kept] + new
    return found


def _groups(terms: Sequence[Term]) -> list[list[Term]]:
    """Resampling helps only before a new draw, so a term that has none joins the one before."""
    groups: list[list[Term]] = [[]]
    seen: set[Slot] = set()
    for term in terms:
        new = in_order([term.condition, term.log_weight], seen)
        if groups[-1] and any(isinstance(slot, Normal) for slot in new):
            groups.append([])
        groups[-1].append(term)
    return groups


def _births(
    inputs: Sequence[Slot], roots: Sequence[Sequence[Scalar]], rest: Sequence[Scalar]
) -> dict[Scalar, int]:
    """The segment that computes each slot that is not constant, or -1 for an input.

    What a constraint reads waits for it. The rest, such as a running total that is returned, is
    computed as soon as it can be, so that its arguments need not stay live.
    """
    born: dict[Scalar, int] = dict.fromkeys(inputs, -1)
    seen = set(inputs)
    for stage, own in enumerate(roots):
        for slot in in_order(own, seen):
            if isinstance(slot, Normal) or any(arg in born for arg in slot.args):
                born[slot] = stage
    for slot in in_order(rest, seen):
        if isinstance(slot, Normal):
            born[slot] = len(roots) - 1
        elif stages := [born[arg] for arg in slot.args if arg in born]:
            born[slot] = max(0, *stages)
    return born
