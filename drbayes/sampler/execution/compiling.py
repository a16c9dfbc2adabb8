"""A block's tapes, for the machine.

A *party* is the particles that wait at a block: a matrix with a column for each. Its rows are the
particle's number, the place of its top frame on the heap, and then the block's inputs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.staging import Check, Operation, Slot
from drbayes.budget import Budget
from drbayes.sampler.execution.alternatives import OTHER_WAY, Trace, along, ways
from drbayes.sampler.execution.blocks import Block, Frames, Jump, Return
from drbayes.sampler.execution.shocks import ANY_SHOCKS, Shocks
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stretch import Stretch
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.narrowing.constraints import conjuncts
from drbayes.sampler.narrowing.goals import is_assertion
from drbayes.sampler.narrowing.rewriting import Builder, Substitution, question
from sets.values import Scalar

PARTICLE, TOP, INPUTS = range(3)
TEST = INPUTS
"""As a party leaves a block by a jump, the test is the first of its numbers."""


class LastWay(NamedTuple):
    """One of so many alternatives of the block with which a run ends, whichever block that is."""

    number: int = 0
    of: int = 1

    def restricted(self, trace: Trace) -> Trace:
        own = ways(Trace(trace.events, ())) if self.of > 1 else []
        if 1 < len(own) <= self.of and self.number < len(own):
            return along(trace, own[self.number])
        return trace._replace(events=[Check(False, OTHER_WAY)]) if self.number else trace


ANY_WAY = LastWay()


class Compiler:
    """Without `narrow`, it compiles plain forward runs."""

    def __init__(
        self,
        staged: Staged,
        narrow: bool = True,
        shocks: Shocks = ANY_SHOCKS,
        last_way: LastWay = ANY_WAY,
    ) -> None:
        self.blocks, self._root = staged.blocks, staged.root
        self.narrow, self.shocks, self.last_way = narrow, shocks, last_way
        self.done: dict[tuple[Block, LastWay], Compiled] = {}

    def __call__(self, block: Block, way: LastWay = ANY_WAY) -> Compiled:
        if (block, way) not in self.done:
            self.done[block, way] = Compiled(self, block, way)
        return self.done[block, way]

    def for_party(self, block: Block, party: Array) -> Iterator[tuple[Compiled, Array]]:
        """Each run has just one last block: that which returns with no frame left."""
        if self.last_way == ANY_WAY or not isinstance(block.ending, Return):
            yield self(block), party
            return
        for way, members in ((self.last_way, party[TOP] == 0), (ANY_WAY, party[TOP] != 0)):
            if members.any():
                yield self(block, way), party[:, members]

    @property
    def most_last_ways(self) -> int:
        """Among the blocks so far."""
        ending = (block for block, _ in self.done if isinstance(block.ending, Return))
        return max((len(ways(Trace(block.events, ()))) for block in ending), default=1)

    @cached_property
    def first_frames(self) -> Frames | None:
        """What follows the program's first loop."""
        ending = self.blocks.ending(self._root)
        return ending.frames if isinstance(ending, Jump) else None


class Compiled:
    """The inputs that a block only hands on, as a growing list's are, bypass its tapes."""

    def __init__(self, compiler: Compiler, block: Block, way: LastWay) -> None:
        self._compiler, self.ending, scalars = compiler, block.ending, block.ending.scalars
        self.rows: dict[Scalar, int] = {x: i for i, x in enumerate(block.inputs, INPUTS)}
        self._sources = np.array([PARTICLE, TOP, *(self.rows.get(x, TOP) for x in scalars)])
        self._computed = {i: x for i, x in enumerate(scalars, INPUTS) if x not in self.rows}
        budget = Budget(compiler.blocks.deadline)
        events, outputs = way.restricted(Trace(block.events, [*self._computed.values()]))
        self.stretch = Stretch(events, outputs, budget, compiler.narrow, compiler.shocks, outputs)

    @cached_property
    def grading(self) -> Tape:
        if not isinstance(jump := self.ending, Jump):
            return self.stretch.graded_stepping(True)
        return self.stretch.graded_stepping(_given_what_follows(jump, self._compiler))

    def leaving(self, party: Array, computed: Sequence[Array]) -> Array:
        """The party, with the scalars of the block's ending in place of its inputs."""
        party = party.take(self._sources, axis=0)
        for row, values in zip(self._computed, computed, strict=True):
            party[row] = values
        return party


def _given_what_follows(jump: Jump, compiler: Compiler) -> Scalar:
    """A loop's test, if the constraints after the loop are to hold. It only guides the search.

    With `while t < end and safe` and then `require(t < end)`, running out of time is no near miss.
    """
    builder, way_out = Builder(), jump.targets[False]
    if not (compiler.first_frames and isinstance(way_out.ending, Return)):
        return jump.condition
    after = compiler.blocks.after(compiler.first_frames, way_out.ending.result)
    way = compiler.last_way if isinstance(after.ending, Return) else ANY_WAY
    events = way.restricted(Trace(after.events, ())).events
    carried: dict[Scalar, Scalar] = dict(zip(way_out.inputs, jump.carried, strict=True))
    names = {carried.get(x): y for x, y in zip(way_out.ending.scalars, after.inputs, strict=False)}
    checks = (x for x in events if isinstance(x, Check) and not is_assertion(x))
    parts = (part for check in checks for part in conjuncts(builder, check.condition))
    required = dict(question(part) for part in parts if isinstance(part, Slot))

    def stand_in(slot: Slot) -> Scalar | None:
        if not isinstance(slot, Operation) or slot.kind != "bool":
            return None
        args = tuple(names.get(x, x) if isinstance(x, Slot) else x for x in slot.args)
        key, sense = question(Operation(slot.op, args, "bool"))
        return sense == required[key] if key in required else None

    return Substitution(builder, stand_in)(jump.condition)
