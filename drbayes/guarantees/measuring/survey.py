"""The probabilities of a program's endings, summed over its paths and refined where it counts."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from arrows.primitives.structures import describe
from arrows.staging import Check, Draw, Factor, Fork, Observation, Path, Returned, Unfinished
from drbayes.budget import Budget
from drbayes.guarantees.measuring.events import Event, Events
from drbayes.guarantees.measuring.mass import ANYTHING, NOTHING, UP, Mass
from drbayes.guarantees.measuring.table import Table
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import TRUE, Node
from drbayes.guarantees.tree import Liveness, branches, is_bug
from semantics.errors import ProgramError
from sets.values import Unknown, Value

Ending: TypeAlias = Literal["yes", "no", "unknown"]

_MOST_AT_ONCE = 256
_PATIENCE = 30
"""How often the mass that reaches a fork is refined before it is taken anyway."""


class Totals(NamedTuple):
    """Each of `yes` and `no` allows for all the runs whose ending is unknown."""

    yes: Mass = ANYTHING
    no: Mass = ANYTHING
    either: Mass = ANYTHING
    ratio: Mass = ANYTHING
    """yes / (yes + no)"""
    unknown: Mass = ANYTHING

    def meet(self, other: Totals) -> Totals:
        return Totals(*map(Mass.meet, self, other))


@dataclass(eq=False)
class _Part:
    ending: Ending
    event: Event
    fork: tuple[Path, Table] | None = None
    cap: Mass = ANYTHING
    steps: int = 0
    returns: str | None = None
    """What these runs return, if it is not a boolean."""

    @property
    def mass(self) -> Mass:
        return self.event.mass.meet(self.cap)

    @property
    def doubt(self) -> Decimal:
        return self.mass.hi if self.fork or self.returns else self.mass.gap


class Survey:
    """With the question "return", yes and no are returning True and False.

    With "bug", yes is having one, and with "end" it is returning anything.
    `truncate` is that of `Table.after`.
    """

    def __init__(
        self,
        root: Callable[[], Path],
        question: Literal["return", "bug", "end"],
        budget: Budget,
        truncate: bool = True,
    ) -> None:
        self.root, self.question, self.budget = root, question, budget
        self.formulas = Formulas(budget)
        self.totals = Totals()
        self.is_finished = False
        self.has_continuous_draws = False
        self.has_alternative = False
        """Whether forking at more `if`s, or not truncating, would make any difference."""
        self._events, self._liveness = Events(self.formulas, truncate), Liveness(self.formulas)
        self._parts: list[_Part] | None = None
        self._settled: dict[Ending, Mass] = {"yes": NOTHING, "no": NOTHING, "unknown": NOTHING}
        self._loses_runs = question != "return"
        self._urgent: list[_Part] = []

    rests_on_z3 = False

    @property
    def has_proof(self) -> bool:
        """That no run is a yes. Without continuous draws, every run has some probability."""
        return not self.totals.yes.hi and not self.has_continuous_draws

    def step(self) -> None:
        if self._parts is None:
            self._parts = list(self._parts_of(self.root(), Table(), ANYTHING))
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
                    ways = branches(path, self.budget)
                    new += [x for way in ways for x in self._parts_of(way, table, mass.at_most)]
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
        draws = [event for event in path.events if isinstance(event, Draw)]
        self.has_continuous_draws |= any(not draw.op.distribution.discrete for draw in draws)
        variables = list(map(formulas.of, draws))
        endless = any(x.kind == "int" and x.range.hi - x.range.lo > 100 for x in variables)
        self.has_alternative |= endless or path.weighty_merges > 0
        table = replace(table, undrawn=table.undrawn.union(variables))
        passed: list[Node] = []
        for check in path.events:
            if self.question == "return" and isinstance(check, Observation | Factor):
                raise ProgramError("bounds cannot enclose this weight: use `sample`", check.site)
            if (holds := formulas.passes(check)) is not TRUE:
                is_fork = isinstance(check, Check) and check.failure.cause == "off trace"
                self._loses_runs |= not is_fork
                if self.question == "bug" and is_bug(check):
                    fails = self._events.of(table, [*passed, formulas.negation(holds)])
                    yield _Part("yes", fails, cap=cap)
                passed.append(holds)
        if isinstance(outcome, Fork):
            keep = self._liveness.needed_after(outcome)
            table = table.after(passed, keep, formulas, self._events.truncate)
            self.budget.hold(table.nbytes)
            yield _Part("unknown", self._events.of(table, ()), (path, table), cap)
        elif isinstance(outcome, Unfinished):
            yield _Part("unknown", self._events.of(table, passed), cap=cap)
        elif isinstance(outcome, Returned) and self.question == "end":
            yield _Part("yes", self._events.of(table, passed), cap=cap)
        elif isinstance(outcome, Returned) and self.question == "return":
            yield from self._answers(outcome.value, table, passed, cap)

    def _answers(
        self, value: Value, table: Table, passed: list[Node], cap: Mass
    ) -> Iterator[_Part]:
        if not isinstance(value, bool) and not (
            isinstance(value, Unknown) and value.kind == "bool"
        ):
            yield _Part("unknown", self._events.of(table, passed), cap=cap, returns=describe(value))
            return
        result = self.formulas.of(value)
        if not self.has_continuous_draws:  # enumerate once for both answers
            table, passed = table.after(passed, [result], self.formulas, self._events.truncate), []
        yield _Part("yes", self._events.of(table, [*passed, result]), cap=cap)
        yield _Part(
            "no", self._events.of(table, [*passed, self.formulas.negation(result)]), cap=cap
        )

    def _take_stock(self, parts: list[_Part]) -> None:
        self._parts, active = [], dict.fromkeys(self._settled, NOTHING)
        for part in parts:
            mass = part.mass
            if part.returns and mass.lo:
                raise ProgramError(
                    "bounds needs a model that returns True or False, and this one can return "
                    f"{part.returns}: return a comparison, such as `x > 0`"
                )
            if not mass.hi or (part.event.is_final and not part.fork):
                self._settled[part.ending] += mass
                self.budget.hold(-part.fork[1].nbytes if part.fork else 0)
            else:
                active[part.ending] += mass
                self._parts.append(part)
        yes, no, unknown = (self._settled[ending] + active[ending] for ending in active)
        self.totals = self.totals._replace(unknown=ANYTHING).meet(self._summed(yes, no, unknown))
        if not self._parts:
            self.is_finished = True
            return
        # The answer's relative width is about the gap of yes over yes, plus that of no over both.
        sizes = {"yes": self.totals.yes.hi, "no": self.totals.either.hi}
        sizes["unknown"] = sizes["yes"] or sizes["no"]
        if not self._loses_runs:  # then either one gives the other
            sizes["yes" if yes.gap > no.gap else "no"] = UP.multiply(sizes["yes"], 64)
            sizes["no" if yes.gap > no.gap else "yes"] = sizes["unknown"]

        def urgency(doubt: Decimal, ending: Ending) -> float:
            return float(UP.divide(doubt, sizes[ending])) if sizes[ending] else 0.0

        urgencies = {part: urgency(part.doubt, part.ending) for part in self._parts}
        top = heapq.nlargest(_MOST_AT_ONCE, urgencies, key=urgencies.__getitem__)
        self._urgent = [part for part in top if urgencies[part] >= urgencies[top[0]] / 4]
        lasting = [urgency(x.hi if e == "unknown" else x.gap, e) for e, x in self._settled.items()]
        self.is_finished = sum(urgencies.values()) <= min(sum(lasting), 1) / 1000

    def _summed(self, yes: Mass, no: Mass, unknown: Mass) -> Totals:
        unknown = unknown.at_most.meet((yes + no).complement.at_most)
        either = (yes + no + unknown).meet(ANYTHING)
        yes, no = yes + unknown, no + unknown
        if not self._loses_runs:
            # Each allows for the unknown runs, so a run that is not in one is in the other.
            yes, no = yes.meet(no.complement), no.meet(yes.complement)
            either = either.meet(unknown.complement)
        yes, no = yes.meet(no.complement.at_most), no.meet(yes.complement.at_most)
        ratio = yes.share_beside(no)
        return Totals(yes, no, either, ratio, unknown)
