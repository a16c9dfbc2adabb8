"""The order of a tape's work: each node is computed as late as possible, and forgotten as early."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from drbayes.engine.distance import parts_of
from drbayes.engine.drawing import Drawer
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node, needed_by
from drbayes.engine.spans import End
from drbayes.engine.tape import Tape, Test


class Step(NamedTuple):
    work: list[tuple[Computed, list[Node]]]
    """Operations, each with the nodes that are not read again after it."""
    then: Drawer | Test | None
    spent: list[Node]


class Schedule:
    def __init__(self, tape: Tape, drawers: Sequence[Drawer]) -> None:
        self.constants: dict[Node, End] = {}
        self.steps: list[Step] = []
        self.parts: dict[Test, set[Node]] = {}
        """What it takes to measure how far each test is from passing."""
        seen, last_use = set[Node](), dict[Node, list[Node]]()
        for step in (*tape.steps, None):
            then = drawers[tape.level[step]] if isinstance(step, Drawn) else step
            reads = then.reads if isinstance(then, Drawer) else [then.condition] if then else []
            self.steps.append(scheduled := Step([], then, []))
            for node in needed_by(reads if then else tape.outputs, seen):
                if isinstance(node, Fixed):
                    self.constants[node] = node.value
                elif isinstance(node, Computed):
                    scheduled.work.append((node, spent := list[Node]()))
                    last_use.update(dict.fromkeys(node.args, spent))
            if isinstance(then, Test):
                self.parts[then] = set(reads := parts_of(then.condition))
            last_use.update(dict.fromkeys(reads, scheduled.spent))
        for node, spent in last_use.items():
            if node not in tape.output_set and not isinstance(node, Fixed):
                spent.append(node)
        living = most = 0
        for work, then, spent in self.steps:
            living += isinstance(then, Drawer) + sum(1 - len(dropped) for _, dropped in work)
            most, living = max(most, living), living - len(spent)
        self.width = most + 16
        """About how many arrays a run holds at once."""
        self.starts = [i for i, step in enumerate(self.steps) if isinstance(step.then, Drawer)]
        """Where each draw is among the steps, and last, where the outputs are."""
        self.starts.append(len(self.steps) - 1)
