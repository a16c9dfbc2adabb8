"""Quantifier elimination: what facts say once a variable is gone, and whether they can hold."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice, permutations
from typing import NamedTuple, TypeVar

import sympy

from sets.exact.solver import linear
from sets.exact.solver.constants import rational_bounds
from sets.exact.solver.facts import Facts
from sets.exact.solver.isolation import Isolation
from sets.exact.solver.limits import OutOfSteps, check_cases, spend
from sets.exact.solver.paths import Path
from sets.exact.solver.spans import NON_NEGATIVE, POSITIVE, Span, point
from sets.exact.solver.terms import (
    ZERO,
    Expr,
    Variable,
    exact,
    is_infinite,
    nodes,
    split,
    subterms,
    variables,
)
from sets.exact.solver.variables import by_name
from sets.protocol import Undecided

T = TypeVar("T")

MAX_ORDERS = 6
MAX_BOXES = 200


class Bound(NamedTuple):
    """`x - value ∈ side`."""

    value: Expr
    side: Span


def bounds_on(path: Path, x: Variable) -> list[Bound]:
    """Take every fact about `x` off the path, and give it back solved for `x`."""
    own = path.facts.bounds(x)
    relations = path.facts.about([x]).relations
    path.facts = path.facts.without(relations)
    found = [Bound(own.lo, POSITIVE if own.lo_open else NON_NEGATIVE)]
    found += [Bound(own.hi, *(POSITIVE if not own.hi_open else NON_NEGATIVE).outside())]
    isolation = Isolation(path, x, lambda value, side: found.append(Bound(value, side)))
    for term, span in relations.items():
        isolation.within(term, span)
    path.facts = path.facts.without([x])
    return [bound for bound in found if not is_infinite(bound.value)]


def in_some_order(
    facts: Facts, unknowns: Collection[Variable], work: Callable[[Sequence[Variable]], T]
) -> T:
    """`work` on the unknowns, easiest first, and in a few other orders if that is undecided."""

    def difficulty(x: Variable) -> tuple[int, tuple[int, str]]:
        around = (part for term in facts.relations for part in subterms(term))
        return sum(x in variables(part) for part in around), by_name(x)

    orders = permutations(sorted(unknowns, key=difficulty, reverse=True))
    reasons = []
    for order in islice(orders, MAX_ORDERS):
        try:
            return work(order[::-1])
        except OutOfSteps:
            raise
        except Undecided as reason:
            reasons.append(reason)
    raise reasons[0]


def eliminate(facts: Facts, hidden: Collection[Variable]) -> list[Facts]:
    """Cases whose union says that the facts hold for some values of `hidden`."""
    tied = frozenset().union(*map(variables, facts.relations))
    facts, hidden = facts.without(set(hidden) - tied), tied.intersection(hidden)
    if not hidden:
        return [facts]
    if (solved := _equation(facts, hidden)) is not None:
        rest = (new for case in _substituted(facts, *solved) for new in eliminate(case, hidden))
        return list(dict.fromkeys(rest))
    for part in facts.about(facts.linked_to(hidden)).components():
        if part.variables <= hidden:
            return eliminate(facts.without(part.spans), hidden) if _is_satisfiable(part) else []
    return _eliminated(facts, hidden)


def _equation(facts: Facts, hidden: Collection[Variable]) -> tuple[Variable, Expr] | None:
    """A hidden variable that an equation gives outright, with its value."""
    for term, span in facts.relations.items():
        if span.is_point:
            for x in sorted(variables(term).intersection(hidden), key=by_name, reverse=True):
                rest, with_x = split(term, frozenset([x]), sympy.Add)
                scale, factor = with_x.as_coeff_Mul()
                if factor == x:
                    return x, (span.lo - rest) / scale
    return None


def _substituted(facts: Facts, x: Variable, value: Expr) -> Iterator[Facts]:
    affected = {x: facts.bounds(x), **facts.about([x]).spans}

    def run(path: Path) -> None:
        for term, span in affected.items():
            path.require(path.defined(term, {x: value}), span)

    return (case for case, _ in Path.explore(facts.without(affected), run))


def _eliminated(facts: Facts, hidden: Collection[Variable]) -> list[Facts]:
    def work(order: Sequence[Variable]) -> list[Facts]:
        cases = [facts]
        for x in order:
            cases = list(dict.fromkeys(rest for case in cases for rest in _project(case, x)))
            check_cases(len(cases))
        return cases

    return in_some_order(facts, hidden, work)


def _project(facts: Facts, x: Variable) -> Iterator[Facts]:
    def run(path: Path) -> None:
        bounds = bounds_on(path, x)
        solved = next((bound.value for bound in bounds if bound.side.is_point), None)
        if solved is not None:
            for bound in bounds:
                path.require(solved - bound.value, bound.side)
            return
        for lower in (bound for bound in bounds if bound.side.lo == 0):
            for upper in (bound for bound in bounds if bound.side.hi == 0):
                strict = lower.side.lo_open or upper.side.hi_open
                path.require(upper.value - lower.value, POSITIVE if strict else NON_NEGATIVE)

    return (case for case, _ in Path.explore(facts, run))


def satisfiable(facts: Facts) -> bool:
    return all_or_undecided(_is_satisfiable, facts.components())


def all_or_undecided(test: Callable[[T], bool], items: Iterable[T]) -> bool:
    """As `all`, but one item that fails settles it even if another is undecided."""
    undecided = None
    for item in items:
        try:
            if not test(item):
                return False
        except OutOfSteps:
            raise
        except Undecided as reason:
            undecided = reason
    if undecided is not None:
        raise undecided
    return True


def _is_satisfiable(facts: Facts) -> bool:
    if not facts.relations:
        return True
    answer = linear.feasible(facts)
    if answer is None:
        answer = _search(facts, MAX_BOXES // 20)
    if answer is not None:
        return answer
    try:
        return bool(_eliminated(facts, facts.variables))
    except Undecided:
        answer = _search(facts, MAX_BOXES)
        if answer is None:
            raise
        return answer


def _search(facts: Facts, boxes: int) -> bool | None:
    """Bisect, until a point meets all the facts or no box is left. None if neither happens."""
    unknowns = sorted(facts.variables, key=by_name)
    waiting = deque([(Facts({x: facts.bounds(x) for x in unknowns}), 0)])
    for _ in range(boxes):
        if not waiting:
            return False
        box, depth = waiting.popleft()
        spend(10 * sum(map(nodes, facts.relations)))
        if all(span.meet(box.enclose(term)) for term, span in facts.relations.items()):
            centre = {x: _inside(box.bounds(x)) for x in unknowns}
            if holds_at(facts, centre):
                return True
            x = unknowns[depth % len(unknowns)]
            lower = NON_NEGATIVE.plus(point(centre[x]))
            halves = (box.bounds(x).meet(half) for half in (lower, *lower.outside()))
            waiting += [(box.stating(x, half), depth + 1) for half in halves if half]
    return None


def holds_at(facts: Facts, values: dict[Variable, Expr]) -> bool:
    def run(path: Path) -> None:
        for term, span in facts.spans.items():
            path.require(path.defined(term, values), span)

    return any(True for _ in Path.explore(Facts({}), run))


def _inside(span: Span) -> Expr:
    """A point in the span, rational if that is easy."""
    if is_infinite(span.lo):
        return ZERO if is_infinite(span.hi) else exact(-2 * abs(rational_bounds(span.hi)[0]) - 1)
    if is_infinite(span.hi):
        return exact(2 * abs(rational_bounds(span.lo)[1]) + 1)
    low, high = rational_bounds(span.lo)[1], rational_bounds(span.hi)[0]
    return exact((low + high) / 2) if low < high else (span.lo + span.hi) / 2
