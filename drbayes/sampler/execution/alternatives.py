"""Dividing a path's runs by the few tests that decide how they meet its constraints.

A search that starts from the prior follows the way that looks nearest, and can lose another that
holds as much of the probability. Each way is therefore searched apart.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from arrows.failure import Bottom
from arrows.primitives.arithmetic import ABS, MAX, MIN, MUL, NEG
from arrows.primitives.logic import EQ, LE, LT, OR, SELECT
from arrows.staging import (
    Check,
    Draw,
    Event,
    Factor,
    Observation,
    Operation,
    Slot,
    in_order,
    shape_of,
)
from drbayes.sampler.narrowing.choices import outcomes
from drbayes.sampler.narrowing.constraints import conjuncts
from drbayes.sampler.narrowing.goals import is_assertion, read_by
from drbayes.sampler.narrowing.rewriting import (
    Builder,
    StandIn,
    Substitution,
    assuming,
    question,
    replacing,
)
from sets.values import Scalar

MOST_WAYS = 8
"""Each has its own pilot runs. More alternatives than this are mostly alike."""

OTHER_WAY = Bottom("off trace")


class Trace(NamedTuple):
    events: Sequence[Event]
    outputs: Sequence[Scalar]


class Way(NamedTuple):
    """Names one part of a trace in any process: the kinds of test, and their outcomes in turn."""

    kinds: int = 0
    outcomes: tuple[int, ...] = ()


def ways(trace: Trace) -> list[Way]:
    """By as many kinds of test as leave at most `MOST_WAYS`."""
    for kinds in range(3, 0, -1):
        found: list[Way] = []
        start = _spelled_out(trace, kinds)
        if not (tests := _tests(start, kinds)):
            break
        pending = [(Way(kinds), start)] if len(tests) < MOST_WAYS else []
        while pending and len(found) + len(pending) <= MOST_WAYS:
            way, part = pending.pop()
            if any(isinstance(event, Check) and _never_holds(event) for event in part.events):
                continue
            if not (tests := _tests(part, kinds)):
                found.append(way)
            for outcome in _outcomes(tests[0]) if tests else ():
                longer = Way(kinds, (*way.outcomes, outcome))
                pending.append((longer, _given(part, tests[0], outcome)))
        if found and not pending:
            return found if found[0].outcomes else [Way()]
    return [Way()]


def along(trace: Trace, way: Way) -> Trace:
    trace = _spelled_out(trace, way.kinds)
    for outcome in way.outcomes:
        trace = _given(trace, _tests(trace, way.kinds)[0], outcome)
    return trace


def _outcomes(test: Slot) -> Sequence[int]:
    return outcomes(test) if isinstance(test, Draw) and test.kind == "int" else (False, True)


def _never_holds(check: Check) -> bool:
    return check.condition is False and check.failure.cause != "bug"


def _tests(trace: Trace, kinds: int) -> list[Slot]:
    """The first kind is a guard or a side of an `or`. The second is what a value selects by."""
    builder, tests = Builder(), list[Scalar]()
    binding = [event for event in trace.events if not is_assertion(event)]
    for event in binding:
        if isinstance(event, Observation | Factor):
            tests.append(event.guard)
        elif isinstance(event, Check):
            for part in conjuncts(builder, event.condition):
                while isinstance(part, Operation) and part.op is OR:
                    tests.append(part.args[0] if _is_no_or(part.args[0]) else part.args[1])
                    part = part.args[1] if _is_no_or(part.args[0]) else part.args[0]
    for slot in reversed(in_order(x for e in binding for x in read_by(e))) if kinds > 1 else ():
        if isinstance(slot, Operation) and slot.op in (SELECT, MUL):
            tests += slot.args[: 1 if slot.op is SELECT else 2]
    distinct: dict[Hashable, Slot] = {}
    for test in tests:
        if isinstance(test, Slot) and test.kind == "bool" and not test.shape:
            cause = _cause(test)
            distinct.setdefault(question(cause)[0], cause)
    return list(distinct.values())


def _cause(test: Slot) -> Slot:
    """The draw itself, if it has few values and meets a constant, as a model's index does."""
    (draw, *others) = [arg for arg in test.args if isinstance(arg, Slot)] or [test]
    is_index = isinstance(test, Operation) and isinstance(draw, Draw) and draw.kind == "int"
    return draw if is_index and not others and 2 < len(_outcomes(draw)) <= MOST_WAYS else test


def _is_no_or(x: Scalar) -> bool:
    return not (isinstance(x, Operation) and x.op is OR)


def _spelled_out(trace: Trace, kinds: int) -> Trace:
    """The third kind of test is an `or` in disguise, such as `max(a, b) > c` or `abs(a) > c`."""
    builder = Builder()

    def as_or(slot: Slot) -> Scalar | None:
        if not isinstance(slot, Operation) or slot.op not in (LT, LE) or slot.shape:
            return None
        low, high = slot.args
        if isinstance(high, Operation) and high.op in (MAX, ABS):
            a, b = high.args if high.op is MAX else (*high.args, builder.apply(NEG, *high.args))
            return builder.apply(OR, builder.apply(slot.op, low, a), builder.apply(slot.op, low, b))
        if isinstance(low, Operation) and low.op is MIN:
            return builder.apply(OR, *(builder.apply(slot.op, arg, high) for arg in low.args))
        return None

    slots = in_order(x for event in trace.events for x in read_by(event)) if kinds > 2 else ()
    return _rewritten(trace, builder, as_or) if any(map(as_or, slots)) else trace


def _given(trace: Trace, test: Slot, outcome: int) -> Trace:
    builder = Builder()
    if isinstance(outcome, bool):
        stand_in: StandIn = assuming(test, outcome)
        holds = builder.holds(test, outcome)
    else:
        stand_in, holds = replacing(test, outcome), builder.apply(EQ, test, outcome)
    events, outputs = _rewritten(trace, builder, stand_in)
    return Trace([Check(holds, OTHER_WAY), *events], outputs)


def _rewritten(trace: Trace, builder: Builder, stand_in: StandIn) -> Trace:
    new = Substitution(builder, stand_in)
    events: list[Event] = []
    for event in trace.events:
        if isinstance(event, Draw):
            # A flip that is itself the test stays, for the check of its outcome.
            events.append(copy if isinstance(copy := new(event), Draw) else event)
        elif isinstance(event, Check):
            events.append(replace(event, condition=new(event.condition)))
        elif (guard := new(event.guard)) is False:
            continue
        elif isinstance(event, Factor):
            events.append(Factor(new(event.log_weight), guard, event.site))
        else:
            value, reading = new(event.value), new(event.reading)
            if not isinstance(value, Slot):
                value, reading = reading, value
            if isinstance(value, Slot):
                events.append(Observation(value, reading, guard, event.site))
            elif value != reading:
                events.append(
                    Check(builder.holds(guard, False), Bottom("rejected", site=event.site))
                )
    return Trace(events, [builder.broadcast(new(x), shape_of(x)) for x in trace.outputs])
