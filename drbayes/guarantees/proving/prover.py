"""Searching a program's paths for a run that ends in a certain way, or proving that none does."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from arrows.failure import Site
from arrows.staging import Check, Fork, Path, Returned, Unfinished
from drbayes.guarantees.proving.goal import Goal, Point
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.linear import SquareCollector
from drbayes.guarantees.symbolic.nodes import FALSE, Node, Variable, below, independent_groups
from drbayes.guarantees.tree import branches, is_bug

_STEPS_ALONE = 6
"""How long a check is tried with its nearest assumptions alone, and a fork before it is taken."""
_HIDDEN = "rounding, or the spacing of doubles, hides whether this can fail"
_NOT_REPLAYED = "this fails on the reals, but no run was found that fails in floating point"


class Witness(NamedTuple):
    """Draws that, on the reals, go along `path` and fail `check`, or without one, return."""

    path: Path
    check: Check | None
    point: Point


@dataclass(eq=False)
class _Question:
    """Can a run on `path` meet `assumed` and then `final`?"""

    path: Path
    check: Check | None
    assumed: Sequence[Node]
    final: Sequence[Node]
    doubts: int
    """How many forks before this were taken without knowing that a run gets there."""
    steps: int = 0
    near: Goal | None = None
    parts: list[Goal] | None = None
    tried: Point = field(default_factory=dict)


class Prover:
    """Looks for runs that end with a bug, or for runs that return.

    `room` is that of `Goal`. With `ways`, it takes only those from each fork.
    """

    def __init__(
        self,
        root: Path,
        ending: Literal["bug", "return"],
        formulas: Formulas,
        room: float = 0.0,
        ways: Mapping[Path, Sequence[Path]] | None = None,
    ) -> None:
        self.ending, self.formulas, self.room, self.ways = ending, formulas, room, ways
        self.budget = formulas.budget
        self._collector = SquareCollector(self.formulas)
        self._goals: dict[frozenset[Node], Goal] = {}
        self._draws: dict[Node, frozenset[Node]] = {}
        self._queue: deque[_Question | tuple[Path, Sequence[Node], int]] = deque([(root, (), 0)])
        self.undecided: list[tuple[str, Site | None]] = []
        """Why each question that it gave up on is open."""

    @property
    def is_finished(self) -> bool:
        return not self._queue

    @property
    def has_proof(self) -> bool:
        return self.is_finished and not self.undecided

    @property
    def rests_on_z3(self) -> bool:
        return any(goal.rests_on_z3 for goal in self._goals.values())

    def open_question(self, limit: str) -> tuple[str, Site | None]:
        """What was left to do when the search met its `limit`."""
        for task in self._queue:
            if isinstance(task, _Question) and task.check and task.steps >= _STEPS_ALONE:
                return f"{limit} before this check was settled", task.check.failure.site
        return f"{limit} with paths still unexplored", None

    def step(self) -> Witness | None:
        task, witness = self._queue[0], None
        if isinstance(task, _Question):
            witness = self._pursue(task)
        else:
            self._queue.extend(list(self._questions(*task)))
        self._queue.popleft()
        return witness

    def _questions(self, path: Path, before: Sequence[Node], doubts: int) -> Iterator[_Question]:
        assumed = list(before)
        for check in path.events:
            holds = list(conjuncts([self.formulas.passes(check)], self.formulas))
            if holds and self.ending == "bug" and is_bug(check):
                fails = self.formulas.negation(self.formulas.of(check.condition))
                final = list(conjuncts([fails], self.formulas))
                self.budget.hold(8 * len(assumed))
                yield _Question(path, check, tuple(assumed), final, doubts)
            if FALSE in holds:
                return
            assumed += holds
        outcome = path.outcome
        if (
            isinstance(outcome, Unfinished)
            or (isinstance(outcome, Fork) and (self.ways is None or self.ways[path]))
            or (isinstance(outcome, Returned) and self.ending == "return")
        ):
            self.budget.hold(8 * len(assumed))
            yield _Question(path, None, assumed, (), doubts)

    def _pursue(self, question: _Question) -> Witness | None:
        question.steps += 1
        near = self._near_goal(question)
        if near is not None and near.status == "open":
            near.step()
        if near is not None and near.status == "empty":
            return None
        if near is not None and near.status == "open" and question.steps < _STEPS_ALONE:
            self._queue.append(question)
            return None
        if question.parts is None:
            groups = independent_groups(dict.fromkeys([*question.assumed, *question.final]))
            question.parts = [self._goal(group) for group in groups if group]
        for part in question.parts:
            if part.status == "open" and part is not near:
                part.step()
        statuses: set[str] = {part.status for part in question.parts}
        return None if "empty" in statuses else self._conclude(question, statuses)

    def _conclude(self, question: _Question, statuses: set[str]) -> Witness | None:
        path, is_open = question.path, "open" in statuses
        if question.check is None and isinstance(path.outcome, Fork):
            if is_open and question.steps < _STEPS_ALONE + question.doubts:
                self._queue.append(question)
            else:
                doubts = question.doubts + (not statuses <= {"met"})
                ways = branches(path, self.budget) if self.ways is None else self.ways[path]
                self._queue.extend((way, question.assumed, doubts) for way in ways)
            return None
        ends = question.check is not None or isinstance(path.outcome, Returned)
        points = [part.point for part in question.parts or ()]
        if is_open:
            self._queue.append(question)
        elif ends:
            site = question.check.failure.site if question.check else None
            self.undecided.append((_HIDDEN if None in points else _NOT_REPLAYED, site))
        else:
            assert isinstance(path.outcome, Unfinished)
            self.undecided.append(("some runs may never end", path.outcome.site))
        if not ends or None in points:
            return None
        point = {x: value for found in points for x, value in (found or {}).items()}
        if is_open and point == question.tried:
            return None
        question.tried = point
        return Witness(path, question.check, point)

    def _near_goal(self, question: _Question) -> Goal | None:
        """The check, assuming only what is known of its own draws. Most are proved so."""
        if question.near is None and question.final:
            draws = frozenset().union(*map(self._draws_of, question.final))
            assumed = [
                condition for condition in question.assumed if self._draws_of(condition) <= draws
            ]
            question.near = self._goal(list(dict.fromkeys([*assumed, *question.final])))
        return question.near

    def _draws_of(self, condition: Node) -> frozenset[Node]:
        if condition not in self._draws:
            self.budget.check()
            draws = frozenset(node for node in below([condition]) if isinstance(node, Variable))
            self.budget.hold(60 * len(draws))
            self._draws[condition] = draws
        return self._draws[condition]

    def _goal(self, conditions: Sequence[Node]) -> Goal:
        key = frozenset(conditions)
        if key not in self._goals:
            self._goals[key] = Goal(conditions, self._collector, self.room)
        return self._goals[key]
