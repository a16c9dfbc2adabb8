"""Running a value backwards to one draw, with the particle's other draws known."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from arrows.primitives.arithmetic import ABS, ADD, DIV, MAX, MIN, MUL, SUB
from arrows.primitives.elementary import LOG
from arrows.primitives.logic import AND, EQ, LE, LT, SELECT
from arrows.staging import Draw, Operation, Slot
from drbayes.sampler.narrowing.constraints import (
    ROUNDING,
    Constraint,
    Reading,
    branches,
    is_affine,
    widened,
)
from drbayes.sampler.narrowing.kernels import TO_BOOLEAN, family, preimage_end
from drbayes.sampler.narrowing.parts import Part, either, together
from drbayes.sampler.narrowing.rewriting import (
    Builder,
    as_float,
    is_constant,
    is_continuous,
    is_zero,
)
from drbayes.sampler.narrowing.source import Source
from semantics.errors import ProgramError
from sets.values import Scalar, kind_of


class Unobservable(ProgramError):
    """A continuous value cannot be run backwards from an exact reading."""


def unobservable(reading: Reading, cause: str) -> Unobservable:
    advice = "Ask for an interval instead, as in `require(abs(value - reading) <= 0.001)`"
    return Unobservable(f"this cannot be observed exactly: {cause}. {advice}", reading.site)


class Route(NamedTuple):
    """A value is `offset + slope * draw`, put through `steps`, which are listed from the last."""

    draw: Draw
    steps: Sequence[tuple[Operation, int]]
    """Each operation, and the one argument of it that depends on the draw."""
    offset: Scalar
    slope: Scalar


def dependents(draw: Draw, cone: Sequence[Slot]) -> dict[Slot, None]:
    """The slots of `cone` that depend on the draw, in order, from itself on."""
    found: dict[Slot, None] = {draw: None}
    for slot in cone:
        if any(isinstance(arg, Slot) and arg in found for arg in slot.args):
            found[slot] = None
    return found


def route(builder: Builder, value: Slot, draw: Draw, between: dict[Slot, None]) -> Route | None:
    """None if the draw reaches the value in two ways that are not both affine."""
    lines: dict[Scalar, tuple[Scalar, Scalar]] = {draw: (0, 1)}
    for slot in between:
        moving = [i for i, arg in enumerate(slot.args) if isinstance(arg, Slot) and arg in between]
        of_lines = all(slot.args[i] in lines for i in moving)
        if of_lines and isinstance(slot, Operation) and is_affine(slot.op, frozenset(moving)):
            lines[slot] = _line(builder, slot, {i: lines[slot.args[i]] for i in moving})
    steps = []
    while value not in lines:
        below = [(i, x) for i, x in enumerate(value.args) if isinstance(x, Slot) and x in between]
        if not isinstance(value, Operation) or len(below) != 1:
            return None
        steps.append((value, below[0][0]))
        value = below[0][1]
    return None if is_zero(lines[value][1]) else Route(draw, steps, *lines[value])


def _line(
    builder: Builder, slot: Operation, lines: dict[int, tuple[Scalar, Scalar]]
) -> tuple[Scalar, Scalar]:
    """The offset and slope of an affine operation, from those of its moving arguments."""
    assert slot.op.derivative
    at_zero = [lines[i][0] if i in lines else arg for i, arg in enumerate(slot.args)]
    offset = builder.apply(slot.op, *at_zero)
    partials = slot.op.derivative(builder.apply, offset, *at_zero)
    terms = (builder.apply(MUL, partials[i], slope) for i, (_, slope) in lines.items())
    return offset, builder.combined(ADD, terms)


class Solver:
    def __init__(self, builder: Builder, source: Source, old: set[Slot]) -> None:
        self._builder, self._apply, self._source, self._old = builder, builder.apply, source, old

    def constraint(self, constraint: Constraint, way: Route) -> Part:
        """Draw inside the preimage of the constraint's interval."""
        draw, apply, lo, hi = way.draw, self._apply, constraint.lo, constraint.hi
        discrete = draw.op.distribution.discrete
        is_whole = kind_of(way.offset) != "real" or (lo == 0 and is_constant(way.offset))
        if discrete and lo == hi and not way.steps and way.slope in (1, -1) and is_whole:
            point = apply(MUL, apply(SUB, int(lo) if lo % 1 == 0 else lo, way.offset), way.slope)
            rest = Part(True if constraint.exact else constraint.condition)
            return together(self._builder, [self._point(draw, point), rest])
        if discrete or not is_continuous(constraint.value):
            lo, hi = widened(lo, hi)
        pieces = [self._ends(*ends, way.offset, way.slope) for ends in self._pieces(lo, hi, way)]
        if constraint.exact and not way.steps and not discrete:
            part = self._truncated(draw, *pieces[0])
            if math.isfinite(hi - lo):
                window = family(draw.op, draw.kind).window
                part = part._replace(
                    log_weight=apply(window, lo, hi, way.offset, way.slope, *draw.args)
                )
            return self._inside_support(part, draw, *pieces[0])
        found = self._either([self._truncated(draw, *ends) for ends in pieces], draw)
        # With no way to succeed the draw is left free, so that the check can say how far off it is.
        possible = apply(LT, -math.inf, found.log_weight)
        return self._only_where(possible, found, draw)._replace(condition=constraint.condition)

    def _pieces(self, lo: Scalar, hi: Scalar, way: Route) -> list[tuple[Scalar, Scalar]]:
        """Disjoint intervals that cover the preimage, below the route's steps."""
        pieces = [(lo, hi)]
        for slot, position in way.steps:
            if is_affine(slot.op, frozenset([position])):
                line = _line(self._builder, slot, {position: (0, 1)})
                pieces = [self._ends(*piece, *line) for piece in pieces]
                continue
            by_sign = branches(slot.op, position) > 1 and not way.draw.op.distribution.discrete
            ranges = (
                [(0.0, math.inf), (-math.inf, -math.ulp(0))] if by_sign else [(-math.inf, math.inf)]
            )
            lower, upper = (preimage_end(slot.op, position, side) for side in (0, 1))
            others = [arg for i, arg in enumerate(slot.args) if i != position]
            asked = [(*piece, *within, *others) for piece in pieces for within in ranges]
            pieces = [(self._apply(lower, *args), self._apply(upper, *args)) for args in asked]
        return pieces

    def _ends(self, lo: Scalar, hi: Scalar, offset: Scalar, slope: Scalar) -> tuple[Scalar, Scalar]:
        """Of the x with offset + slope * x in [lo, hi]."""
        apply = self._apply
        a, b = (end if _is_infinite(end) else apply(SUB, end, offset) for end in (lo, hi))
        a, b = apply(DIV, a, slope), apply(DIV, b, slope)
        if isinstance(slope, Slot):
            return apply(MIN, a, b), apply(MAX, a, b)
        return (a, b) if as_float(slope) > 0 else (b, a)

    def _truncated(self, draw: Draw, lo: Scalar, hi: Scalar) -> Part:
        kernels, z = family(draw.op, draw.kind), self._source.normal(draw)
        value = self._apply(kernels.truncated, z, lo, hi, *draw.args)
        log_mass = self._apply(kernels.log_mass, lo, hi, *draw.args)
        return Part(True, {self._builder.origin(draw): value}, log_mass)

    def _point(self, draw: Draw, x: Scalar) -> Part:
        log_mass = self._apply(family(draw.op, draw.kind).log_density, x, *draw.args)
        value = self._apply(TO_BOOLEAN, x) if draw.kind == "bool" else x
        part = Part(True, {self._builder.origin(draw): value}, log_mass)
        support_moves = any(isinstance(arg, Slot) and arg.kind == "int" for arg in draw.args)
        return (
            self._inside_support(part, draw, x, x) if support_moves or not is_constant(x) else part
        )

    def _inside_support(self, part: Part, draw: Draw, lo: Scalar, hi: Scalar) -> Part:
        """A miss of the support becomes a failed condition, since that has a distance."""
        apply, ends = self._apply, family(draw.op, draw.kind).ends
        typical = (draw.op.inside or (1,) * draw.op.arity)[:-1]
        meets: Scalar = True
        for side, end in enumerate(ends):
            if math.isfinite(as_float(apply(end, *typical))):
                edge = apply(MUL, apply(end, *draw.args), 1 + ROUNDING**1.5 * side)
                meets = apply(AND, meets, apply(LE, lo, edge) if side else apply(LE, edge, hi))
        return part._replace(condition=meets, log_weight=apply(SELECT, meets, part.log_weight, 0))

    def _only_where(self, possible: Scalar, part: Part, draw: Draw) -> Part:
        ((origin, value),) = part.values.items()
        value = self._apply(SELECT, possible, value, self._source.from_prior(draw))
        return Part(True, {origin: value}, self._apply(SELECT, possible, part.log_weight, 0))

    def _either(self, cases: Sequence[Part], draw: Draw) -> Part:
        return either(self._builder, self._source, cases, draw.shape, self._old)

    def reading(self, reading: Reading, way: Route) -> Part | None:
        """Solve for the draw, and weigh by its density over the slope. None with no inverse."""
        for slot, position in way.steps:
            if slot.op.derivative is None or not branches(slot.op, position):
                return None
        cases = list(self._roots(reading, reading.reading, way, 0, Part()))
        return self._either(cases, way.draw)

    def _roots(
        self, reading: Reading, target: Scalar, way: Route, depth: int, above: Part
    ) -> Iterator[Part]:
        apply = self._apply
        if depth == len(way.steps):
            yield together(self._builder, [above, self._density(target, way)])
            return
        slot, position = way.steps[depth]
        assert slot.op.inverse and slot.op.derivative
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
            step = Part(valid, log_weight=apply(SELECT, valid, apply(SUB, 0, log_slope), 0))
            yield from self._roots(
                reading, root, way, depth + 1, together(self._builder, [above, step])
            )

    def _density(self, target: Scalar, way: Route) -> Part:
        apply, draw = self._apply, way.draw
        gap, is_flat = apply(SUB, target, way.offset), apply(EQ, way.slope, 0)
        log_weight = apply(family(draw.op, draw.kind).observed, gap, way.slope, *draw.args)
        x, order = apply(DIV, gap, way.slope), apply(SELECT, is_flat, 0, 1)
        x = (
            apply(SELECT, is_flat, self._source.from_prior(draw), x)
            if _may_vanish(way.slope)
            else x
        )
        least = order if is_constant(order) else 1
        part = Part(True, {self._builder.origin(draw): x}, log_weight, order, least)
        return self._inside_support(part, draw, x, x)


def _may_vanish(slope: Scalar) -> bool:
    """Whether it may be zero with a positive probability. A continuous one is taken not to be."""
    return isinstance(slope, Slot) and not is_continuous(slope)


def _is_infinite(end: Scalar) -> bool:
    return isinstance(end, float) and math.isinf(end)
