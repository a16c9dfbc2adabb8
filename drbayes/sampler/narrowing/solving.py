"""Running a value backwards to one draw, with the particle's other draws known."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import starmap
from typing import TypeAlias

from arrows.primitives.arithmetic import ABS, DIV, MAX, MIN, MUL, SUB
from arrows.primitives.elementary import LOG
from arrows.primitives.logic import AND, EQ, LE, LT, SELECT
from arrows.staging import Draw, Operation, Slot
from drbayes.sampler.narrowing.atoms import Atoms
from drbayes.sampler.narrowing.boundaries import Boundaries
from drbayes.sampler.narrowing.constraints import (
    Constraint,
    Reading,
    branches,
    is_affine,
    widened,
)
from drbayes.sampler.narrowing.kernels import TO_BOOLEAN, disjoint_end, family, preimage_end
from drbayes.sampler.narrowing.rewriting import (
    Builder,
    as_float,
    is_constant,
    is_continuous,
    is_zero,
)
from drbayes.sampler.narrowing.routes import Route, line
from drbayes.sampler.narrowing.solutions import Solution, either, together
from drbayes.sampler.narrowing.source import Source
from semantics.errors import ProgramError
from sets.values import Scalar, kind_of

_PAST_THE_TOP = 3e-14
"""Relative. A solution at the top of the support may round to just above it."""
_MOST_PIECES = 8
"""Each `abs` or square on a route doubles them."""
_ASIDE = 1e-10
"""Relative. Far enough from a boundary that solving does not round back onto it."""

_Point: TypeAlias = tuple[Scalar, Scalar]
"""A value, and what it equals."""


class Unobservable(ProgramError):
    """A continuous value cannot be run backwards from an exact reading."""


def unobservable(reading: Reading, cause: str) -> Unobservable:
    advice = "Ask for an interval instead, as in `require(abs(value - reading) <= 0.001)`"
    return Unobservable(f"this cannot be observed exactly: {cause}. {advice}", reading.site)


class Solver:
    """`old` holds the slots that earlier constraints read."""

    def __init__(
        self, builder: Builder, source: Source, boundaries: Boundaries, old: set[Slot]
    ) -> None:
        self.builder, self._apply, self.source, self._old = builder, builder.apply, source, old
        self.boundaries, self.atoms = boundaries, Atoms()

    def constraint(self, constraint: Constraint, route: Route) -> Solution:
        """Draw inside the preimage of the constraint's interval."""
        draw, apply, lo, hi = route.draw, self._apply, constraint.lo, constraint.hi
        discrete = draw.op.distribution.discrete
        is_whole = kind_of(route.offset) != "real" or (lo == 0 and is_constant(route.offset))
        if discrete and lo == hi and not route.steps and route.slope in (1, -1) and is_whole:
            point = apply(
                MUL, apply(SUB, int(lo) if lo % 1 == 0 else lo, route.offset), route.slope
            )
            rest = Solution(True if constraint.exact else constraint.condition)
            return together(self.builder, [self._point(draw, point), rest])
        # A value with atoms may sit on an end, and then only the condition itself can decide.
        has_atoms = discrete or not is_continuous(constraint.value) or self._is_flat(route)
        if has_atoms:
            lo, hi = widened(lo, hi)
        pieces = self._pieces(lo, hi, route)
        if constraint.exact and not route.steps and not has_atoms:
            solution = self._truncated(draw, *pieces[0])
            if math.isfinite(hi - lo):
                window = family(draw.op, draw.kind).window
                solution = solution._replace(
                    log_weight=apply(window, lo, hi, route.offset, route.slope, *draw.args)
                )
            return self._inside_support(solution, draw, *pieces[0])
        cases = [self._truncated(draw, *ends) for ends in pieces]
        found = either(self.builder, self.source, cases, draw.shape, self._old)
        # With no way to succeed the draw is left free, so that the check can say how far off it is.
        possible = apply(LT, -math.inf, found.log_weight)
        return self._only_where(possible, found, draw)._replace(condition=constraint.condition)

    def is_diffuse(self, route: Route) -> bool:
        """Whether it is certain that the value has no atom."""
        return route.draw.kind == "real" and route.is_invertible and not self._is_flat(route)

    def _is_flat(self, route: Route) -> bool:
        """Whether the value may not move with the draw."""
        slopes = (self._step_line(*step)[1] for step in route.steps)
        return any(map(self.atoms.may_be_zero, (route.slope, *slopes)))

    def _step_line(self, slot: Operation, position: int) -> tuple[Scalar, Scalar]:
        """The offset and slope of a step. Those of the identity, if it is not affine."""
        is_line = is_affine(slot.op, frozenset([position]))
        return line(self.builder, slot, {position: (0, 1)}) if is_line else (0, 1)

    def _pieces(self, lo: Scalar, hi: Scalar, route: Route) -> list[tuple[Scalar, Scalar]]:
        """Disjoint intervals of the draw, which cover the preimage."""
        pieces = [(lo, hi)]
        for slot, position in route.steps:
            if is_affine(slot.op, frozenset([position])):
                offset, slope = self._step_line(slot, position)
                pieces = [self._ends(*piece, offset, slope) for piece in pieces]
                continue
            by_sign = branches(slot.op, position) > 1 and not route.draw.op.distribution.discrete
            by_sign = by_sign and len(pieces) < _MOST_PIECES
            ranges = (
                [(0.0, math.inf), (-math.inf, -math.ulp(0))] if by_sign else [(-math.inf, math.inf)]
            )
            lower, upper = (preimage_end(slot.op, position, side) for side in (0, 1))
            others = [arg for i, arg in enumerate(slot.args) if i != position]
            asked = [(*piece, *within, *others) for piece in pieces for within in ranges]
            pieces = [(self._apply(lower, *args), self._apply(upper, *args)) for args in asked]
        pieces = [self._ends(*piece, route.offset, route.slope) for piece in pieces]
        if len(pieces) == 1:
            return pieces
        # A backward rule gives a hull, so the preimages of disjoint intervals can overlap.
        ends = [end for piece in pieces for end in piece]
        apart = [self._apply(disjoint_end(*divmod(i, 2)), *ends) for i in range(len(ends))]
        return list(zip(apart[::2], apart[1::2], strict=True))

    def _ends(self, lo: Scalar, hi: Scalar, offset: Scalar, slope: Scalar) -> tuple[Scalar, Scalar]:
        """Of the x with offset + slope * x in [lo, hi]."""
        apply = self._apply
        a, b = (end if _is_infinite(end) else apply(SUB, end, offset) for end in (lo, hi))
        a, b = apply(DIV, a, slope), apply(DIV, b, slope)
        if not isinstance(slope, Slot):
            return (a, b) if as_float(slope) > 0 else (b, a)
        is_flat = self.atoms.may_be_zero(slope) and apply(EQ, slope, 0)
        least, most = apply(MIN, a, b), apply(MAX, a, b)
        return apply(SELECT, is_flat, -math.inf, least), apply(SELECT, is_flat, math.inf, most)

    def _truncated(self, draw: Draw, lo: Scalar, hi: Scalar) -> Solution:
        kernels, z = family(draw.op, draw.kind), self.source.normal(draw)
        value = self._apply(kernels.truncated, z, lo, hi, *draw.args)
        log_mass = self._apply(kernels.log_mass, lo, hi, *draw.args)
        return Solution(True, {self.builder.origin(draw): value}, log_mass)

    def _point(self, draw: Draw, x: Scalar) -> Solution:
        log_mass = self._apply(family(draw.op, draw.kind).log_density, x, *draw.args)
        value = self._apply(TO_BOOLEAN, x) if draw.kind == "bool" else x
        solution = Solution(True, {self.builder.origin(draw): value}, log_mass)
        support_moves = any(isinstance(arg, Slot) and arg.kind == "int" for arg in draw.args)
        return (
            self._inside_support(solution, draw, x, x)
            if support_moves or not is_constant(x)
            else solution
        )

    def _inside_support(self, solution: Solution, draw: Draw, lo: Scalar, hi: Scalar) -> Solution:
        """A miss of the support becomes a failed condition, since that has a distance."""
        apply = self._apply
        meets: Scalar = True
        for side, end in family(draw.op, draw.kind).finite_ends.items():
            edge = apply(MUL, apply(end, *draw.args), 1 + _PAST_THE_TOP * side)
            meets = apply(AND, meets, apply(LE, lo, edge) if side else apply(LE, edge, hi))
        return solution._replace(
            condition=meets, log_weight=apply(SELECT, meets, solution.log_weight, 0)
        )

    def _only_where(self, possible: Scalar, solution: Solution, draw: Draw) -> Solution:
        ((origin, value),) = solution.values.items()
        value = self._apply(SELECT, possible, value, self.source.from_prior(draw))
        return Solution(
            True, {origin: value}, self._apply(SELECT, possible, solution.log_weight, 0)
        )

    def reading(self, reading: Reading, route: Route) -> list[Solution]:
        """Each root for the draw, weighed by its density over the slope."""
        roots = list(self._roots(reading, reading.reading, route, 0))
        points = (point for _, own in roots for point in own)
        if isinstance(reading.reading, Slot) or not any(starmap(self.boundaries.include, points)):
            return [solution for solution, _ in roots]
        # What the program does next differs on the two sides, and each holds half of the window.
        half, centre = Solution(log_weight=-math.log(2)), as_float(reading.reading)
        sides = (centre + sign * _ASIDE * (abs(centre) or 1) for sign in (-1, 1))
        near = [solution for x in sides for solution, _ in self._roots(reading, x, route, 0)]
        atoms = [
            x._replace(condition=self._apply(AND, x.condition, self._apply(EQ, x.order, 0)))
            for x, _ in roots
        ]
        densities = [together(self.builder, [half, solution]) for solution in near]
        return [x for x in (*densities, *atoms) if x.condition is not False]

    def _roots(
        self, reading: Reading, target: Scalar, route: Route, depth: int
    ) -> Iterator[tuple[Solution, list[_Point]]]:
        """Below so many steps. With each root comes what each step on its way must equal."""
        apply, steps = self._apply, route.steps
        if depth == len(steps):
            solution = self._density(target, route)
            below = steps[-1][0].args[steps[-1][1]] if steps else reading.value
            (root,) = solution.values.values()
            yield solution, [(below, target), (route.draw, root)]
            return
        slot, position = steps[depth]
        assert slot.op.inverse and slot.op.derivative
        offset, scale = self._step_line(slot, position)
        if self.atoms.may_be_zero(scale):
            yield Solution(apply(AND, apply(EQ, scale, 0), apply(EQ, offset, target))), []
        for root, valid in slot.op.inverse(apply, position, target, *slot.args) or ():
            if valid is False:
                continue
            args = (*slot.args[:position], root, *slot.args[position + 1 :])
            slope = slot.op.derivative(apply, target, *args)[position]
            if is_zero(slope):
                raise unobservable(reading, f"`{slot.op.name}` has no slope at this reading")
            log_slope = apply(LOG, apply(ABS, slope))
            if log_slope == math.inf:
                raise unobservable(reading, f"`{slot.op.name}` is infinitely steep at this reading")
            step = Solution(valid, log_weight=apply(SELECT, valid, apply(SUB, 0, log_slope), 0))
            for solution, points in self._roots(reading, root, route, depth + 1):
                yield together(self.builder, [step, solution]), [(slot, target), *points]

    def _density(self, target: Scalar, route: Route) -> Solution:
        apply, draw = self._apply, route.draw
        gap, is_flat = apply(SUB, target, route.offset), apply(EQ, route.slope, 0)
        log_weight = apply(family(draw.op, draw.kind).observed, gap, route.slope, *draw.args)
        x, order = apply(DIV, gap, route.slope), apply(SELECT, is_flat, 0, 1)
        if self.atoms.may_be_zero(route.slope):
            x = apply(SELECT, is_flat, self.source.from_prior(draw), x)
        least = order if is_constant(order) else 1
        solution = Solution(True, {self.builder.origin(draw): x}, log_weight, order, least)
        return self._inside_support(solution, draw, x, x)


def _is_infinite(end: Scalar) -> bool:
    return isinstance(end, float) and math.isinf(end)
