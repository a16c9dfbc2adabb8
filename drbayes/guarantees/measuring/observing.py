"""A path's events as conditions and weights.

An observation is solved for one of the path's continuous draws. The solution takes that draw's
place, and the run is weighed by the draw's density there over the slope.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

from arrows.primitives.arithmetic import ABS, ADD, MUL, SUB
from arrows.primitives.elementary import LOG
from arrows.primitives.logic import AND, EQ, LE, NOT, OR, SELECT
from arrows.staging import Draw, Factor, Fork, Observation, Path, Returned, Slot, in_order, slots_in
from drbayes.guarantees.measuring.inverting import Solution, Solver, depending
from drbayes.guarantees.measuring.weights import FACTOR, NO_MORE_THAN, log_moment_of
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.nodes import NOUGHT, TRUE, Node, Variable, below
from semantics.errors import ProgramError
from sets.values import Scalar

_UNSOLVED = (
    "this observation cannot be enclosed: it was not solved for a continuous draw that it uses "
    "once, made after any loop before it, nor shown to be an atom. Use `sample`, or write an "
    "interval, require(abs(value - reading) < h), or for an atom, require(value == reading)"
)


class Stretch(NamedTuple):
    conditions: list[Node]
    draws: list[Node]
    observations: int | None
    """How many with a density a run makes, or None if that varies."""
    doubt: ProgramError | None = None
    """An observation was taken as an atom. That is right if the evidence is positive."""


def stretch_of(path: Path, formulas: Formulas) -> Stretch:
    """From then on, `formulas` has the solutions in place of the draws. So call it just once."""
    draws = [formulas.of(event) for event in path.events if isinstance(event, Draw)]
    conditions = [formulas.passes(x) for x in path.events if not isinstance(x, Observation)]
    for event in path.events:
        if isinstance(event, Factor):
            guard, log_weight = formulas.of(event.guard), formulas.of(event.log_weight)
            conditions.append(_factor(guard, log_weight, formulas))
    observations = []
    for event in (event for event in path.events if isinstance(event, Observation)):
        if formulas.of(event.value).is_continuous or formulas.of(event.reading).is_continuous:
            observations.append(event)
        else:
            conditions.append(formulas.passes(event))
    stretch = Stretch([x for x in conditions if x is not TRUE], draws, 0)
    return _Observer(path, stretch, formulas).run(observations) if observations else stretch


def _factor(guard: Node, log_weight: Node, formulas: Formulas) -> Node:
    guarded = formulas.apply(SELECT, guard, log_weight, NOUGHT)
    return formulas.apply(FACTOR, guarded, formulas.label())


def _count(guards: Sequence[Node], formulas: Formulas) -> int | None:
    """Two guards that differ in the sign of their last test are together the rest of either."""
    counts = Counter(frozenset(conjuncts([guard], formulas, _is_test)) for guard in guards)
    while any(counts):
        tests = max(counts, key=len)
        number = counts.pop(tests)
        for test in tests:
            opposite = tests - {test} | frozenset([formulas.negation(test)])
            if counts.get(opposite) == number:
                del counts[opposite]
                counts[tests - {test}] += number
                break
        else:
            return None
    return counts[frozenset()]


def _is_test(node: Node) -> bool:
    return node.op is not AND and node.op is not NOT


class _Observer:
    def __init__(self, path: Path, stretch: Stretch, formulas: Formulas) -> None:
        self.path, self.formulas = path, formulas
        self.conditions, self.draws = stretch.conditions, stretch.draws
        self.solver = Solver([x for x in self.draws if x.is_continuous], formulas)
        self.scaled: dict[Node, list[Solution]] = {}
        """Solutions that are not yet weighed, by the scale that they share."""

    def run(self, observations: Sequence[Observation]) -> Stretch:
        formulas, slots = self.formulas, self._live_slots()
        atoms: list[Observation] = []
        solved: set[Hashable] = set()
        live = list(map(formulas.of, slots))
        parts = [formulas.of(x) for o in observations for x in (o.value, o.reading, o.guard)]
        # Equal operations are one slot, so a later path may come upon these again.
        passed = in_order(self._event_slots()) if isinstance(self.path.outcome, Fork) else []
        stale = list(map(formulas.of, passed))
        uses, guards = _uses([*self.conditions, *live, *parts]), []
        for i, event in enumerate(observations):
            value, reading, guard = parts[3 * i : 3 * i + 3]
            found = self.solver.solutions(value, reading, guard)
            if found is None:
                atoms.append(event)
                equal = formulas.apply(EQ, value, reading)
                self.conditions.append(formulas.apply(OR, formulas.negation(guard), equal))
                continue
            guards.append(formulas.of(event.guard))
            for solution in found:
                self._add(solution)
                solved.add(solution.draw.origin)
            # Most often nothing else sees the draws, and none needs to be replaced.
            if any(uses[x] != 1 for x in depending(value, {x.draw for x in found})):
                self._weigh_scaled()
                new = formulas.substitution(
                    [*self.conditions, *live, *parts, *self.draws, *stale],
                    {x.draw: formulas.apply(SELECT, x.guard, x.value, x.draw) for x in found},
                )
                self.conditions, live, parts, self.draws = (
                    [new[x] for x in nodes] for nodes in (self.conditions, live, parts, self.draws)
                )
                stale = [new[x] for x in stale]
                self.solver.free = {new[x] for x in self.solver.free}
                uses = _uses([*self.conditions, *live, *parts])
        self._weigh_scaled()
        doubt = self._doubt(atoms, solved)
        formulas.rebind(dict(zip([*passed, *slots], [*stale, *live], strict=True)))
        draws = [x for x in below([*self.draws, *self.solver.dice]) if isinstance(x, Variable)]
        conditions = [x for x in self.conditions if x is not TRUE]
        return Stretch(conditions, [*draws], _count(guards, formulas), doubt)

    def _doubt(self, atoms: list[Observation], solved: set[Hashable]) -> ProgramError | None:
        """An equation may stand for an observation only if no run could do with fewer densities."""
        is_whole = self.path.parent is None and not isinstance(self.path.outcome, Fork)
        for event in atoms:
            if not is_whole or not solved.isdisjoint(in_order([event.value, event.reading])):
                raise ProgramError(_UNSOLVED, event.site)
        return ProgramError(_UNSOLVED, atoms[0].site) if atoms else None

    def _add(self, solution: Solution) -> None:
        formulas, draw, x, valid = self.formulas, solution.draw, solution.value, solution.valid
        apply, log_slope = formulas.compute, solution.log_slope
        for end, sign in ((float(draw.range.lo), 1), (float(draw.range.hi), -1)):
            if math.isfinite(end):  # at an edge of the support, only one side of the reading counts
                valid = apply(AND, valid, apply(LE, *(end, x)[::sign]))
                log_slope = apply(
                    ADD, log_slope, apply(SELECT, apply(EQ, x, end), apply(LOG, 2), 0)
                )
        self.conditions.append(apply(OR, formulas.negation(solution.guard), valid))
        if solution.scale and solution.guard is TRUE and log_slope is solution.log_slope:
            self.scaled.setdefault(solution.scale, []).append(solution)
        else:
            log_weight = apply(SUB, solution.log_density(formulas), log_slope)
            self.conditions.append(_factor(solution.guard, log_weight, formulas))

    def _weigh_scaled(self) -> None:
        for solutions in self.scaled.values():
            self.conditions.append(
                _factor(TRUE, _joint_weight(solutions, self.formulas), self.formulas)
            )
        self.scaled = {}

    def _event_slots(self) -> Iterator[Scalar]:
        for event in self.path.events:
            if isinstance(event, Observation):
                yield from (event.value, event.reading, event.guard)
            elif isinstance(event, Factor):
                yield from (event.log_weight, event.guard)
            else:
                yield event if isinstance(event, Draw) else event.condition

    def _live_slots(self) -> list[Slot]:
        """Those that the rest of the run can read, and their parts."""
        end = self.path.outcome
        roots = list(slots_in(end.value)) if isinstance(end, Returned) else []
        if isinstance(end, Fork):
            roots, stack = [end.condition, *slots_in(end.then.value)], end.then.stack
            while stack is not None:
                roots, stack = [*roots, *slots_in(stack[1])], stack[2]
        return in_order(roots)


def _uses(roots: list[Node]) -> Counter[Node]:
    return Counter([*roots, *(arg for node in below(roots) for arg in node.args)])


def _joint_weight(solutions: list[Solution], formulas: Formulas) -> Node:
    """The log weight of n readings whose noise has one scale s, which may be near 0.

    There each density tends to 0 and 1 / s to infinity, so intervals say nothing. But s is a
    reading's residual over its draw z, and the density at z times z**n has a bound of its own.
    """
    apply, count = formulas.compute, len(solutions)
    parts = [apply(SUB, x.log_density(formulas), x.outer_log_slope) for x in solutions]
    total = partial(reduce, partial(apply, ADD))
    scale = solutions[0].scale
    found = apply(SUB, total(parts), apply(MUL, count, apply(LOG, apply(ABS, scale))))
    # The residuals of two different readings are seldom both near 0.
    for i in {0, count // 2, count - 1}:
        x = solutions[i]
        own = apply(log_moment_of(x.draw.quantile), x.value, count, *x.draw.args)
        size = apply(MUL, count, apply(LOG, apply(ABS, x.residual)))
        others = total([*parts[:i], apply(SUB, own, x.outer_log_slope), *parts[i + 1 :]])
        found = apply(NO_MORE_THAN, found, apply(SUB, others, size))
    return found
