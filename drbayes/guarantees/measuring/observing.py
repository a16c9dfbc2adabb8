"""A path's events as conditions and weights.

An observation is solved for one of the path's continuous draws. The solution takes that draw's
place, and the run is weighed by the draw's density there over the slope.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from arrows.numeric import Numeric, Operand
from arrows.primitives.arithmetic import ABS, ADD, SUB
from arrows.primitives.elementary import LOG
from arrows.primitives.logic import AND, EQ, LE, NOT, OR, SELECT
from arrows.staging import Draw, Factor, Fork, Observation, Path, Returned, Slot, in_order, slots_in
from drbayes.distributions import UNIFORM_INT
from drbayes.guarantees.measuring.solving import is_null
from drbayes.guarantees.measuring.weights import FACTOR, log_density_of
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.nodes import FALSE, NOUGHT, TRUE, Node, Variable, below
from semantics.errors import ProgramError

_UNSOLVED = (
    "this observation cannot be enclosed. It must have a density, through one continuous draw that "
    "it uses once and that is made after any loop before it. Use `sample`, or write an interval, "
    "require(abs(value - reading) < h), or for an atom, require(value == reading)"
)


class Stretch(NamedTuple):
    conditions: list[Node]
    draws: list[Node]
    observations: int | None
    """How many of them a run makes, or None if that varies."""


class _Solution(NamedTuple):
    """Where `valid` holds, `draw` is `value`, and the observation has this log density."""

    draw: Variable
    value: Node
    valid: Node
    log_slope: Node


def stretch_of(path: Path, formulas: Formulas) -> Stretch:
    """From then on, `formulas` has the solutions in place of the draws. So call it just once."""
    draws = [formulas.of(event) for event in path.events if isinstance(event, Draw)]
    conditions = [formulas.passes(x) for x in path.events if not isinstance(x, Observation)]
    for event in path.events:
        if isinstance(event, Factor):
            guard, log_weight = formulas.of(event.guard), formulas.of(event.log_weight)
            conditions.append(_factor(guard, log_weight, formulas))
    observations = [event for event in path.events if isinstance(event, Observation)]
    count = _count([formulas.of(event.guard) for event in observations], formulas)
    if observations:
        conditions, draws = _Observer(path, draws, formulas).run(observations, conditions)
    return Stretch([x for x in conditions if x is not TRUE], draws, count)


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
    def __init__(self, path: Path, draws: list[Node], formulas: Formulas) -> None:
        self.path, self.formulas = path, formulas
        self.draws, self.free = draws, {x for x in draws if x.is_continuous}

    def run(
        self, observations: Sequence[Observation], conditions: list[Node]
    ) -> tuple[list[Node], list[Node]]:
        formulas = self.formulas
        slots = self._live_slots()
        live = list(map(formulas.of, slots))
        parts = [formulas.of(x) for o in observations for x in (o.value, o.reading, o.guard)]
        uses = Counter([*conditions, *live, *parts])
        uses.update(arg for node in below(uses) for arg in node.args)
        for i, event in enumerate(observations):
            value, reading, guard = parts[3 * i : 3 * i + 3]
            found = self._solved(value, reading, guard, set(below([reading, guard])))
            if found is None:
                raise ProgramError(_UNSOLVED, event.site)
            is_private = self._is_private(value, {x.draw for _, (x, *_) in found}, uses)
            replacements: dict[Node, Node] = {}
            for where, branches in found:
                draw = branches[0].draw
                self.free.discard(draw)
                solution = self._chosen(branches)
                conditions += self._weighed(where, solution)
                replacements[draw] = formulas.apply(SELECT, where, solution.value, draw)
            if not is_private:
                new = formulas.substitution([*conditions, *live, *parts, *self.draws], replacements)
                conditions, live, parts, self.draws = (
                    [new[x] for x in nodes] for nodes in (conditions, live, parts, self.draws)
                )
                self.free = {new[x] for x in self.free}
                uses = Counter([*conditions, *live, *parts])
                uses.update(arg for node in below(uses) for arg in node.args)
            else:
                uses.update(below(x.value for _, branches in found for x in branches))
        formulas.rebind(dict(zip(slots, live, strict=True)))
        return conditions, [x for x in below(self.draws) if isinstance(x, Variable)]

    def _live_slots(self) -> list[Slot]:
        """Those that the rest of the run can read, and their parts."""
        end = self.path.outcome
        roots = list(slots_in(end.value)) if isinstance(end, Returned) else []
        if isinstance(end, Fork):
            roots, stack = [end.condition, *slots_in(end.then.value)], end.then.stack
            while stack is not None:
                roots, stack = [*roots, *slots_in(stack[1])], stack[2]
        return in_order(roots)

    @staticmethod
    def _is_private(value: Node, draws: set[Variable], uses: Counter[Node]) -> bool:
        """Whether nothing but this observation sees the draws, so that none need be replaced."""
        return all(uses[node] == 1 for node in _depending(value, set(draws)))

    def _solved(
        self, value: Node, reading: Node, guard: Node, fixed: set[Node]
    ) -> list[tuple[Node, list[_Solution]]] | None:
        """For each arm of the value, where it is taken, and the solutions for one draw."""
        for draw in reversed(below([value])):
            if draw in self.free and draw not in fixed:
                assert isinstance(draw, Variable)
                if (branches := self._branches(value, reading, draw)) is not None:
                    return [(guard, branches)]
        if value.op is not SELECT:
            return None
        test, found = value.args[0], []
        for arm, other, taken in (
            (value.args[1], value.args[2], test),
            (value.args[2], value.args[1], self.formulas.negation(test)),
        ):
            where = self.formulas.all(guard, taken)
            solved = self._solved(arm, reading, where, fixed | set(below([test, other])))
            if solved is None:
                return None
            found += solved
        return found

    def _branches(self, value: Node, reading: Node, draw: Variable) -> list[_Solution] | None:
        """Undo the operations from the value down to the draw. None if one could make an atom."""
        moving, branches = _depending(value, {draw}), [_Solution(draw, reading, TRUE, NOUGHT)]
        while value is not draw:
            positions = [i for i, arg in enumerate(value.args) if arg in moving]
            if len(positions) != 1:
                return None
            undone = [list(self._undone(value, positions[0], x)) for x in branches]
            if not all(undone):
                return None
            branches, value = [x for found in undone for x in found], value.args[positions[0]]
        return branches

    def _undone(self, node: Node, position: int, so_far: _Solution) -> Iterator[_Solution]:
        """Nothing, unless every solution is isolated, with a slope that is not zero."""
        op, apply, result = node.op, self._apply, so_far.value
        if op is None or op.inverse is None or op.derivative is None or op is SELECT:
            return
        if node.kind != "real":
            return
        overall = apply(ABS, op.derivative(apply, node, *node.args)[position])
        may_be_flat = overall.range.contains(0.0) and not is_null(
            apply(EQ, overall, 0), self.formulas
        )
        found = []
        for solution, valid in op.inverse(apply, position, result, *node.args) or ():
            solution, valid = self._node(solution), self._node(valid)
            args = (*node.args[:position], solution, *node.args[position + 1 :])
            slope = apply(ABS, op.derivative(apply, result, *args)[position])
            if may_be_flat and (valid is not TRUE or slope.range.contains(0.0)):
                return
            log_slope = so_far.log_slope
            if not (slope.range.is_point and slope.range.lo == 1):
                log_slope = apply(ADD, log_slope, apply(LOG, slope))
            found.append(
                _Solution(so_far.draw, solution, apply(AND, so_far.valid, valid), log_slope)
            )
        yield from found

    def _chosen(self, branches: list[_Solution]) -> _Solution:
        """A die picks one of several solutions, and their number makes up for its chance."""
        if len(branches) == 1:
            return branches[0]
        formulas, apply, (draw, *fields) = self.formulas, self._apply, branches[0]
        sides = map(formulas.constant, (0, len(branches) - 1))
        die = formulas.variable(UNIFORM_INT, sides, (draw, "branch"))
        self.draws = [*self.draws, die]
        for k, (_, *others) in enumerate(branches[1:], 1):
            pairs = zip(others, fields, strict=True)
            fields = [apply(SELECT, apply(EQ, die, k), other, field) for other, field in pairs]
        value, valid, log_slope = fields
        return _Solution(draw, value, valid, apply(SUB, log_slope, apply(LOG, len(branches))))

    def _weighed(self, guard: Node, solution: _Solution) -> list[Node]:
        draw, x, valid, log_slope = solution
        apply = self._apply
        on_edge: Node = FALSE
        for end, sign in ((float(draw.range.lo), 1), (float(draw.range.hi), -1)):
            if math.isfinite(end):
                valid = apply(AND, valid, apply(LE, *(end, x)[::sign]))
                on_edge = apply(OR, on_edge, apply(EQ, x, end))
        log_weight = apply(SUB, apply(log_density_of(draw.quantile), x, *draw.args), log_slope)
        if on_edge is not FALSE:  # only one side of the reading counts there
            log_weight = apply(SUB, log_weight, apply(SELECT, on_edge, apply(LOG, 2), 0))
        allowed = apply(OR, self.formulas.negation(guard), valid)
        return [allowed, _factor(guard, log_weight, self.formulas)]

    def _node(self, x: Operand) -> Node:
        return x if isinstance(x, Node) else self.formulas.constant(x)

    def _apply(self, op: Numeric, *args: Operand) -> Node:
        return self.formulas.apply(op, *map(self._node, args))


def _depending(root: Node, draws: set[Node]) -> set[Node]:
    """The draws, and the nodes between them and the root."""
    for node in below([root]):
        if not draws.isdisjoint(node.args):
            draws.add(node)
    return draws
