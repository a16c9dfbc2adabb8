"""The tree of a program's paths. A node is staged when it is first asked for."""

from __future__ import annotations

import math

from arrows.primitives.logic import NOT
from arrows.primitives.store import OFF_TRACE
from arrows.staging.arrow import Code
from arrows.staging.evaluator import Evaluator, Fork, Setting, State
from arrows.staging.graph import Graph
from arrows.staging.results import with_result_opened
from arrows.staging.shaped import ShapedGraph
from arrows.staging.slots import Event
from sets.values import Value


class Path:
    """The straight-line work from one fork, or the start, to the next, or the end.

    `events` are this stretch's alone. After a fork, the first of them checks the fork's test.
    """

    def __init__(self, evaluator: Evaluator, state: State, parent: Path | None = None) -> None:
        with evaluator.timing_items():
            self.outcome = evaluator.finish(state)
        self.parent, self.events = parent, evaluator.events
        self.weighty_merges = evaluator.weighty_merges
        """How many merged `if`s here have a draw or a `require` in an arm."""
        self.met_a_bug = evaluator.met_a_bug
        """Whether some part of it fails as a bug whatever the values of its slots."""
        self.tests = evaluator.tests
        """How many `if`s and loop tests staging went through, as a measure of its work."""
        self._evaluator = evaluator
        self._branches: dict[bool, Path] = {}

    def branch(self, taken: bool) -> Path:
        """The way on from a `Fork`."""
        if taken not in self._branches:
            fork, before = self.outcome, self._evaluator
            assert isinstance(fork, Fork)
            evaluator = Evaluator(before.setting, dict(before.facts), before.splits)
            evaluator.site = before.site
            test = fork.condition if taken else evaluator.graph.apply(NOT, fork.condition)
            evaluator.record(test, OFF_TRACE)
            evaluator.learn(test, True)
            self._branches[taken] = Path(evaluator, fork.then if taken else fork.otherwise, self)
        return self._branches[taken]

    def all_events(self) -> list[Event]:
        """The events from the program's start to here, in Python's order."""
        stretches = []
        path: Path | None = self
        while path is not None:
            stretches.append(path.events)
            path = path.parent
        return [event for stretch in reversed(stretches) for event in stretch]


def _setting(
    deadline: float, split_pure: bool, real_slots: bool, weighted: bool, shaped: bool
) -> Setting:
    graph = ShapedGraph(real_slots) if shaped else Graph(real_slots)
    return Setting(deadline, split_pure, graph, weighted, folds_arrays=True)


def stage(
    code: Code,
    argument: Value = (),
    *,
    deadline: float = math.inf,
    splits: int = 0,
    split_pure: bool = False,
    real_slots: bool = False,
    weighted: bool = False,
    shaped: bool = False,
) -> Path:
    """The root of the tree of paths. `deadline` is a reading of `time.monotonic`.

    An `if` merges wherever it can, except that on each path the first `splits` of those with a
    draw or a `require` in an arm fork; with `split_pure`, the first `splits` of any kind. With
    `real_slots`, one that could give a slot an infinity forks too.

    With `weighted`, `observe` and `factor` are events. Without it, `observe` is a check of
    equality and `factor` is refused. With `shaped`, a long array is one slot, and a library may
    be called run by run.
    """
    setting = _setting(deadline, split_pure, real_slots, weighted, shaped)
    code = with_result_opened(code) if shaped else code
    return Path(Evaluator(setting, {}, splits), State(code, argument, None))


def resume(
    state: State,
    deadline: float = math.inf,
    *,
    real_slots: bool = False,
    weighted: bool = False,
    shaped: bool = False,
) -> Path:
    """The root of the paths from a suspended run, which knows nothing of how it got there."""
    setting = _setting(deadline, False, real_slots, weighted, shaped)
    return Path(Evaluator(setting, {}, 0), state)
