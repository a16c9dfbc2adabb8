"""The masses of a question, summed over a program's paths and refined where it counts."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from arrows.primitives.structures import SCALARS
from arrows.staging import Check, Draw, Fork, Observation, Path, Returned, Unfinished
from drbayes.budget import Budget
from drbayes.guarantees.measuring.events import Event, Events
from drbayes.guarantees.measuring.mass import ANYTHING, NOTHING, UNBOUNDED, UP, Mass
from drbayes.guarantees.measuring.observing import stretch_of
from drbayes.guarantees.measuring.outlook import VARYING, Outlook
from drbayes.guarantees.measuring.questions import Chance, Ending, Mean, Question
from drbayes.guarantees.measuring.table import Table
from drbayes.guarantees.measuring.terms import independent_terms
from drbayes.guarantees.measuring.totals import summed
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import TRUE, Node
from drbayes.guarantees.tree import Liveness, branches, is_bug
from semantics.errors import ProgramError
from sets.values import Value

_UNKNOWN = -1
"""The index, after those of a question's masses, of the runs whose ending is not known."""
_MOST_AT_ONCE = 256
_PATIENCE = 30
"""How often the mass that reaches a fork is refined before it is taken anyway."""


@dataclass(eq=False)
class _Part:
    index: int
    event: Event
    cap: Mass
    fork: tuple[Path, Table] | None = None
    steps: int = 0
    complaint: str | None = None
    """Why the question cannot be asked of what these runs return."""

    @property
    def mass(self) -> Mass:
        return self.event.mass.meet(self.cap)

    @property
    def doubt(self) -> Decimal:
        return self.mass.hi if self.fork or self.complaint else self.mass.gap


class Survey:
    """With an `outlook`, observations and factors are weights. `truncate` is that of `Table.after`.

    Without one, an observation is an equation and a factor is nothing.
    """

    rests_on_z3 = False

    def __init__(
        self,
        root: Callable[[], Path],
        question: Question,
        budget: Budget,
        outlook: Outlook | None = None,
        truncate: bool = True,
    ) -> None:
        self.root, self.question, self.budget, self.outlook = root, question, budget, outlook
        self.formulas = Formulas(budget)
        self._most = UNBOUNDED if outlook and outlook.is_weighted else ANYTHING
        self.totals = question.nothing_known(self._most)
        self.is_finished = False
        self.has_continuous_draws = False
        self.doubt: ProgramError | None = None
        """To be raised unless the evidence is shown to be positive."""
        self.has_alternative = False
        """Whether forking at more `if`s, or not truncating, would make any difference."""
        self._events, self._liveness = Events(self.formulas, truncate), Liveness(self.formulas)
        self._parts: list[_Part] | None = None
        self._settled = [NOTHING] * (question.size + 1)
        self._loses_runs = outlook is None or outlook.is_weighted
        self._urgent: list[_Part] = []

    @property
    def has_proof(self) -> bool:
        """That no run is in the first mass. Without continuous draws, each has some probability."""
        return not self.totals.masses[0].hi and not self.has_continuous_draws

    def step(self) -> None:
        if self._parts is None:
            self._parts = list(self._parts_of(self.root(), Table(), self._most))
            return self._take_stock(self._parts)
        taken: set[_Part] = set()
        new: list[_Part] = []
        try:
            refined = set()
            for part in self._urgent:
                mass = part.mass
                part.steps += 1
                if part.fork and (
                    part.event.is_final or part.steps > _PATIENCE or mass.relative_gap < 0.9
                ):
                    path, table = part.fork
                    cap = mass.at_most if self._most is ANYTHING else self._most
                    ways = branches(path, self.budget)
                    new += [x for way in ways for x in self._parts_of(way, table, cap)]
                    self.budget.hold(-table.nbytes)
                    taken.add(part)
                    continue
                for integral in part.event.widest():
                    if integral not in refined:
                        refined.add(integral)
                        integral.refine()
        finally:
            self._take_stock([part for part in self._parts if part not in taken] + new)

    def _parts_of(self, path: Path, table: Table, cap: Mass) -> Iterator[_Part]:
        formulas, outcome = self.formulas, path.outcome
        passed, draws = self._conditions(path)
        self.has_continuous_draws |= any(x.is_continuous for x in draws)
        endless = any(x.kind == "int" and x.range.hi - x.range.lo > 100 for x in draws)
        self.has_alternative |= endless or path.weighty_merges > 0
        table = replace(table, undrawn=table.undrawn.union(draws))
        yield from self._failures(path, table, cap)
        if isinstance(outcome, Fork):
            keep = self._liveness.needed_after(outcome)
            table = table.after(passed, keep, formulas, self._events.truncate)
            self.budget.hold(table.nbytes)
            yield _Part(_UNKNOWN, self._events.of(table, ()), cap, (path, table))
        elif isinstance(outcome, Unfinished):
            yield _Part(_UNKNOWN, self._events.of(table, passed), cap)
        elif isinstance(outcome, Returned):
            yield from self._answers(path, outcome.value, table, passed, cap)

    def _conditions(self, path: Path) -> tuple[list[Node], list[Node]]:
        """Those that a run must meet to get through the path, and its draws."""
        formulas = self.formulas
        for event in path.events:
            if isinstance(event, Check) and event.failure.cause != "off trace":
                self._loses_runs |= formulas.passes(event) is not TRUE
        if self.outlook is None:
            draws = [formulas.of(event) for event in path.events if isinstance(event, Draw)]
            return [x for x in map(formulas.passes, path.events) if x is not TRUE], draws
        stretch = stretch_of(path, formulas)
        # The outlook may have stopped short of an observation, and then it has not counted them.
        is_counted = self.outlook.is_complete or (
            path.parent is None and not isinstance(path.outcome, Fork | Unfinished)
        )
        if stretch.observations is None or (stretch.observations and not is_counted):
            raise ProgramError(VARYING, next(x for x in path.events if type(x) is Observation).site)
        self.doubt = self.doubt or stretch.doubt
        return stretch.conditions, stretch.draws

    def _failures(self, path: Path, table: Table, cap: Mass) -> Iterator[_Part]:
        return iter(())

    def _answers(
        self, path: Path, value: Value, table: Table, passed: list[Node], cap: Mass
    ) -> Iterator[_Part]:
        formulas, question = self.formulas, self.question
        if complaint := question.complaint(value):
            yield _Part(_UNKNOWN, self._events.of(table, passed), cap, complaint=complaint)
            return
        result = formulas.of(value) if isinstance(value, SCALARS) else TRUE
        if isinstance(question, Ending):
            wanted = list(question.conditions(result, formulas))
        elif isinstance(question, Mean) and path.parent is None:
            terms = independent_terms(result, passed, formulas)
            wanted = [(0, []), *(x for term in terms for x in question.moments(term, formulas))]
        else:
            wanted = list(question.conditions(result, formulas))
            if not self.has_continuous_draws:  # enumerate once for all the masses
                table, passed = table.after(passed, [result], formulas, self._events.truncate), []
        for index, conditions in wanted:
            limit = cap if index < question.classes else UNBOUNDED
            yield _Part(index, self._events.of(table, [*passed, *conditions]), limit)

    def _take_stock(self, parts: list[_Part]) -> None:
        self._parts, active = [], [NOTHING] * len(self._settled)
        for part in parts:
            mass = part.mass
            if part.complaint and mass.lo:
                raise ProgramError(part.complaint)
            if not mass.hi or (part.event.is_final and not part.fork):
                self._settled[part.index] += mass
                self.budget.hold(-part.fork[1].nbytes if part.fork else 0)
            else:
                active[part.index] += mass
                self._parts.append(part)
        *masses, unknown = map(Mass.__add__, self._settled, active)
        found = summed(self.question, masses, unknown, self.outlook or Outlook(), self._loses_runs)
        self.totals = self.totals._replace(unknown=UNBOUNDED).meet(found)
        if not self._parts:
            self.is_finished = True
            return
        scales = self._scales(masses)

        def urgency(doubt: Decimal, index: int) -> float:
            share = float(UP.divide(doubt, scales[index])) if scales[index] else 0.0
            return share if share < math.inf else 1.0

        urgencies = {part: urgency(part.doubt, part.index) for part in self._parts}
        top = heapq.nlargest(_MOST_AT_ONCE, urgencies, key=urgencies.__getitem__)
        self._urgent = [part for part in top if urgencies[part] >= urgencies[top[0]] / 4]
        lasting = [urgency(x.gap, i) for i, x in enumerate(self._settled[:_UNKNOWN])]
        lasting.append(urgency(self._settled[_UNKNOWN].hi, _UNKNOWN))
        self.is_finished = sum(urgencies.values()) <= min(sum(lasting), 1) / 1000

    def _scales(self, masses: list[Mass]) -> list[Decimal]:
        scales = self.question.scales(self.totals)
        scales.append(min((x for x in scales[: self.question.classes] if x), default=scales[-1]))
        if isinstance(self.question, Chance) and not self._loses_runs:
            # Either mass gives the other, though not one that is smaller than its gap.
            yes, no = masses
            if no.gap < scales[0]:
                ahead = int(yes.gap > no.gap)
                scales[1 - ahead], scales[ahead] = UP.multiply(scales[0], 64), scales[0]
        return scales


class BugSurvey(Survey):
    """Its one mass is the probability of a bug, before any conditioning."""

    def __init__(self, root: Path, budget: Budget) -> None:
        super().__init__(lambda: root, Ending(), budget)

    def _failures(self, path: Path, table: Table, cap: Mass) -> Iterator[_Part]:
        passed: list[Node] = []
        for event in path.events:
            if (holds := self.formulas.passes(event)) is not TRUE:
                if is_bug(event):
                    fails = [*passed, self.formulas.negation(holds)]
                    yield _Part(0, self._events.of(table, fails), cap)
                passed.append(holds)

    def _answers(
        self, path: Path, value: Value, table: Table, passed: list[Node], cap: Mass
    ) -> Iterator[_Part]:
        return iter(())
