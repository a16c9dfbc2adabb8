"""Solving `value == reading` for a draw, by each primitive's `inverse`, where it has a density."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from arrows.primitives.arithmetic import ABS, ADD, MAX, MIN, MUL, SUB
from arrows.primitives.elementary import LOG
from arrows.primitives.logic import AND, EQ, LT, SELECT
from drbayes.distributions import UNIFORM_INT
from drbayes.guarantees.measuring.solving import is_null
from drbayes.guarantees.measuring.weights import log_density_of
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.linear import Collector
from drbayes.guarantees.symbolic.nodes import NOUGHT, TRUE, Node, Variable, below


class Solution(NamedTuple):
    """Where `guard` holds, the draw is `value`, and the run counts only if `valid` holds."""

    draw: Variable
    guard: Node
    value: Node
    valid: Node = TRUE
    log_slope: Node = NOUGHT
    scale: Node | None = None
    """If the draw is `residual` over a continuous number that may be near 0, that number."""
    residual: Node = NOUGHT
    outer_log_slope: Node = NOUGHT
    """The part of `log_slope` that is not due to `scale`."""

    def log_density(self, formulas: Formulas) -> Node:
        return formulas.apply(log_density_of(self.draw.quantile), self.value, *self.draw.args)


class Solver:
    """A die picks one of several solutions, and their number makes up for its chance."""

    def __init__(self, draws: Iterable[Node], formulas: Formulas) -> None:
        self.free, self.formulas = set(draws), formulas
        self.dice: list[Node] = []

    def solutions(self, value: Node, reading: Node, guard: Node) -> list[Solution] | None:
        """They are for different draws, and their guards divide `guard` among them."""
        found = self._solved(value, reading, guard, set(below([reading, guard])))
        if found is None:  # a sum that has been solved once may now use a draw twice
            difference = self.formulas.apply(SUB, value, reading)
            (collected,) = Collector(self.formulas).rewritten([difference])
            found = self._solved(collected, NOUGHT, guard, set(below([guard])))
        self.free -= {x.draw for x in found or ()}
        return found

    def _solved(
        self, value: Node, reading: Node, guard: Node, fixed: set[Node]
    ) -> list[Solution] | None:
        draws = (x for x in reversed(below([value])) if isinstance(x, Variable))
        for draw in (x for x in draws if x in self.free and x not in fixed):
            if branches := self._branches(value, Solution(draw, guard, reading)):
                return [self._one_of(branches)]
        if value.op not in (SELECT, MAX, MIN):
            return None
        apply, found = self.formulas.compute, []
        test = value.args[0] if value.op is SELECT else apply(EQ, self._die(2), 0)
        a, b = value.args[-2:]
        for arm, other, taken in ((a, b, test), (b, a, self.formulas.negation(test))):
            where = self.formulas.all(guard, taken)
            solved = self._solved(arm, reading, where, fixed | set(below([test, other])))
            if solved is None:
                return None
            for x in solved:
                if value.op is not SELECT:
                    wins = apply(LT, *(other, reading)[:: 1 if value.op is MAX else -1])
                    log_slope = apply(SUB, x.log_slope, apply(LOG, 2))
                    x = Solution(x.draw, x.guard, x.value, apply(AND, x.valid, wins), log_slope)
                found.append(x)
        return found

    def _branches(self, value: Node, start: Solution) -> list[Solution]:
        """Undo the operations from the value down to the draw. None if one could make an atom."""
        moving, branches = depending(value, {start.draw}), [start]
        while value is not start.draw:
            positions = [i for i, arg in enumerate(value.args) if arg in moving]
            if len(positions) != 1:
                return []
            undone = [self._undone(value, positions[0], x) for x in branches]
            if not all(undone):
                return []
            branches, value = [x for found in undone for x in found], value.args[positions[0]]
        return branches

    def _undone(self, node: Node, position: int, so_far: Solution) -> list[Solution]:
        """Nothing, unless every solution is isolated."""
        op, apply, result = node.op, self.formulas.compute, so_far.value
        if op is None or op is SELECT or not (op.inverse and op.derivative and node.kind == "real"):
            return []
        anywhere = apply(ABS, op.derivative(apply, node, *node.args)[position])
        may_be_flat = anywhere.range.contains(0.0) and not is_null(
            apply(EQ, anywhere, 0), self.formulas
        )
        found = []
        for branch in op.inverse(apply, position, result, *node.args) or ():
            solution, valid = map(self.formulas.lifted, branch)
            args = (*node.args[:position], solution, *node.args[position + 1 :])
            slope = apply(ABS, op.derivative(apply, result, *args)[position])
            if may_be_flat and (valid is not TRUE or slope.range.contains(0.0)):
                return []
            log_slope = so_far.log_slope
            if not (slope.range.is_point and slope.range.lo == 1):
                log_slope = apply(ADD, log_slope, apply(LOG, slope))
            x = Solution(*so_far[:2], solution, apply(AND, so_far.valid, valid), log_slope)
            if op is MUL and slope.is_continuous and slope.range.lo == 0:
                x = x._replace(scale=slope, residual=result, outer_log_slope=so_far.log_slope)
            found.append(x)
        return found

    def _die(self, sides: int) -> Node:
        ends = map(self.formulas.constant, (0, sides - 1))
        self.dice.append(self.formulas.variable(UNIFORM_INT, ends, self.formulas.label()))
        return self.dice[-1]

    def _one_of(self, branches: Sequence[Solution]) -> Solution:
        if len(branches) == 1:
            return branches[0]
        apply, die, fields = self.formulas.compute, self._die(len(branches)), branches[0][2:5]
        for k, branch in enumerate(branches[1:], 1):
            value, valid, log_slope = (
                apply(SELECT, apply(EQ, die, k), *pair)
                for pair in zip(branch[2:5], fields, strict=True)
            )
            fields = value, valid, log_slope
        log_slope = apply(SUB, fields[2], apply(LOG, len(branches)))
        return Solution(*branches[0][:2], *fields[:2], log_slope)


def depending(root: Node, draws: set[Node]) -> set[Node]:
    """The draws, and the nodes between them and the root."""
    for node in below([root]):
        if not draws.isdisjoint(node.args):
            draws.add(node)
    return draws
