"""The chain's stages. Each takes a few live numbers, makes a few draws, and returns or goes on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from arrows.primitives.structures import SCALARS
from arrows.staging import Fork, Returned
from drbayes.guarantees.chain.loops import Loops
from drbayes.guarantees.measuring.observing import stretch_of
from drbayes.guarantees.measuring.questions import Question
from drbayes.guarantees.states import Shape, Step
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.nodes import FALSE, TRUE, Constant, Node, below


class Unsuitable(Exception):
    """The program is not one that a chain can measure."""


class Arm(NamedTuple):
    target: Stage
    args: list[Node]


@dataclass(eq=False)
class Stage:
    """A run that meets the `conditions` takes the first arm if `test` holds, or else the last."""

    formulas: Formulas
    inputs: list[Node] = field(default_factory=list)
    conditions: list[Node] = field(default_factory=list)
    test: Node = TRUE
    arms: list[Arm] = field(default_factory=list)
    rewards: list[tuple[int, list[Node]]] = field(default_factory=list)
    """Without arms, the masses that the run adds to, each with its conditions and weights."""

    @property
    def exits(self) -> list[Node]:
        """What the stage passes on."""
        rewards = (node for _, nodes in self.rewards for node in nodes)
        return [self.test, *rewards, *(node for arm in self.arms for node in arm.args)]

    def take(self, inputs: Iterable[Node]) -> None:
        """Make these nodes its inputs, by putting leaves with the same ranges in their places."""
        leaves = {node: _leaf(node, self.formulas) for node in inputs}
        new = self.formulas.substitution([*self.conditions, *self.exits], leaves)
        self.inputs, self.test = list(leaves.values()), new[self.test]
        self.conditions = list(conjuncts([new[x] for x in self.conditions], self.formulas))
        self.arms = [Arm(target, [new[x] for x in args]) for target, args in self.arms]
        self.rewards = [(i, [new[x] for x in nodes]) for i, nodes in self.rewards]


def _leaf(node: Node, formulas: Formulas) -> Node:
    if node.range.is_point and node.kind == "int":
        return formulas.constant(int(node.range.lo))
    leaf = Node(node.kind, node.range if node.kind == "real" else node.range.integers())
    leaf.is_continuous = node.is_continuous
    return leaf


def stages_of(loops: Loops, question: Question, can_observe: bool) -> list[Stage]:
    """The first is the start. Inputs that nothing depends on are left out."""
    stages: dict[Shape, Stage] = {}
    order = [loops.main]

    def stage_of(shape: Shape) -> Stage:
        if shape not in stages:
            stages[shape] = Stage(loops.formulas(Step(shape)))
            order.extend([shape] * (shape is not loops.main))
        return stages[shape]

    for shape in order:
        stage, path = stage_of(shape), loops.paths[Step(shape)]
        formulas, end, moves = stage.formulas, path.outcome, loops.moves[Step(shape)]
        stretch = stretch_of(path, formulas)
        if stretch.observations is None or (stretch.observations and not can_observe):
            raise Unsuitable
        if path.met_a_bug and loops.has_totals:
            raise Unsuitable
        stage.conditions = stretch.conditions if moves else [FALSE]
        if moves and isinstance(end, Returned):
            if question.complaint(end.value) or not isinstance(end.value, SCALARS):
                raise Unsuitable
            stage.rewards = list(question.conditions(formulas.of(end.value), formulas))
        elif isinstance(end, Fork):
            stage.test = formulas.of(end.condition) if len(moves) == 2 else TRUE
            for target, scalars in (move.target for move in moves):
                stage.arms.append(Arm(stage_of(target), list(map(formulas.of, scalars))))
        stage.take(map(formulas.of, shape.inputs))
    found = list(stages.values())
    _keep_inputs(found, inputs_behind(found, _uses))
    return found


def _uses(stage: Stage) -> list[Node]:
    return [stage.test, *stage.conditions, *(x for _, nodes in stage.rewards for x in nodes)]


def inputs_behind(stages: list[Stage], roots: Callable[[Stage], list[Node]]) -> set[Node]:
    """The inputs that the roots depend on, in their own stage or through later ones."""
    found: set[Node] = set()
    size = -1
    while len(found) > size:
        size = len(found)
        for stage in reversed(stages):
            stage.formulas.budget.check()
            passed = (
                arg
                for target, args in stage.arms
                for arg, leaf in zip(args, target.inputs, strict=True)
                if leaf in found
            )
            needed = set(below([*roots(stage), *passed]))
            found.update(x for x in stage.inputs if x in needed and not isinstance(x, Constant))
    return found


def _keep_inputs(stages: list[Stage], kept: set[Node]) -> None:
    for stage in stages:
        stage.arms = [
            Arm(target, [x for x, leaf in zip(args, target.inputs, strict=True) if leaf in kept])
            for target, args in stage.arms
        ]
    for stage in stages:
        stage.inputs = [x for x in stage.inputs if x in kept]


def without_constants(stages: list[Stage]) -> None:
    _keep_inputs(
        stages, {x for stage in stages for x in stage.inputs if not isinstance(x, Constant)}
    )
