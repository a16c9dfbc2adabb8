"""One path's draws and checks, and what can be known about them before any lane runs."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from arrows.failure import Bottom, Site
from arrows.primitives.logic import AND
from arrows.staging import Draw, Event
from drbayes.engine.domains import Domains
from drbayes.engine.nodes import Compiler, Computed, Drawn, Fixed, Node, needed_by


@dataclass(frozen=True, eq=False, slots=True)
class Test:
    condition: Node
    failure: Bottom


def conjuncts(condition: Node) -> Iterator[Node]:
    pending = [condition]
    while pending:
        node = pending.pop()
        if isinstance(node, Computed) and node.op is AND:
            pending.extend(reversed(node.args))
        else:
            yield node


def compile_events(compiler: Compiler, events: Iterable[Event]) -> list[Drawn | Test]:
    steps: list[Drawn | Test] = []
    for event in events:
        if isinstance(event, Draw):
            draw = compiler.node(event)
            assert isinstance(draw, Drawn)
            steps.append(draw)
        else:
            steps.append(Test(compiler.node(event.condition), event.failure))
    return steps


def constraints_in(steps: Iterable[Drawn | Test]) -> list[Node]:
    tests = [step for step in steps if isinstance(step, Test) and step.failure.cause != "bug"]
    return [part for test in tests for part in conjuncts(test.condition)]


class Tape:
    """`continues` says that `outputs` go on to meet constraints that are not on this tape.

    Without `narrow`, its runs are plain forward ones.
    """

    def __init__(
        self,
        steps: Sequence[Drawn | Test],
        outputs: Sequence[Node],
        inputs: Sequence[Node] = (),
        continues: bool = False,
        narrow: bool = True,
    ) -> None:
        self.inputs, self.outputs = inputs, outputs
        self.output_set, self.continues = set(outputs), continues
        self.constraints = constraints_in(steps) if narrow else []
        tests = [step for step in steps if isinstance(step, Test)]
        used: set[Node] = set()
        self.nodes = needed_by([*(test.condition for test in tests), *self.outputs], used)
        self.steps = [step for step in steps if isinstance(step, Test) or step in used]
        self.draws = [step for step in self.steps if isinstance(step, Drawn)]

    def reordered(self, steps: Sequence[Drawn | Test]) -> Tape:
        """With the same steps in another order, which changes no domain."""
        if list(steps) == self.steps:
            return self
        tape = copy.copy(self)
        tape.steps, tape.draws = list(steps), [step for step in steps if isinstance(step, Drawn)]
        for stale in ("level", "reach"):
            vars(tape).pop(stale, None)
        return tape

    def culprit(self) -> Site | None:
        """The `require` by which no run is left, if narrowing shows that none is."""
        domains, site = Domains(), None
        for test in self.steps:
            if isinstance(test, Test) and test.failure.cause == "rejected" and not domains.empty:
                domains.assume(list(conjuncts(test.condition)))
                site = test.failure.site
        return site

    @cached_property
    def constrained(self) -> list[Node]:
        """The draws, and the nodes that the constraints depend on, in order."""
        wanted = {*self.draws, *self.constraints}
        for node in reversed(self.nodes):
            if node in wanted:
                wanted.update(node.args)
        return [node for node in self.nodes if node in wanted]

    @cached_property
    def domains(self) -> Domains:
        domains = Domains()
        domains.include_in_order(self.constrained)
        domains.assume(self.constraints)
        if not domains.empty:
            domains.settle(self.constrained)
        return domains

    @cached_property
    def level(self) -> dict[Node, int]:
        """The position of the last draw that each node depends on, or -1."""
        level: dict[Node, int] = {draw: i for i, draw in enumerate(self.draws)}
        for node in self.nodes:
            if node not in level:
                level[node] = max([level[arg] for arg in node.args], default=-1)
        return level

    @cached_property
    def users(self) -> dict[Node, list[Node]]:
        users: dict[Node, list[Node]] = defaultdict(list)
        for node in self.nodes:
            for arg in node.args:
                if not isinstance(arg, Fixed):
                    users[arg].append(node)
        return users

    @cached_property
    def reach(self) -> dict[Node, float]:
        """The level of the last binding node that each one bears on, or -1."""
        reach: dict[Node, float] = dict.fromkeys(self.nodes, -1)
        reach.update((node, self.level[node]) for node in self.binding)
        if self.continues:
            reach.update((node, math.inf) for node in self.outputs)
        for node in reversed(self.nodes):
            for arg in node.args:
                reach[arg] = max(reach[arg], reach[node])
        return reach

    @cached_property
    def binding(self) -> set[Node]:
        return set(filter(self.domains.binds, self.domains.narrowed))
