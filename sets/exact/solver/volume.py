"""The volume of the points that satisfy some facts, by integrating out one variable at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import sympy

from sets.exact.solver.constants import sign, simplified
from sets.exact.solver.elimination import bounds_on, in_some_order
from sets.exact.solver.facts import Facts
from sets.exact.solver.forks import Case
from sets.exact.solver.functions import call
from sets.exact.solver.integrals import integral
from sets.exact.solver.limits import OutOfSteps, check_cases
from sets.exact.solver.paths import Path
from sets.exact.solver.spans import NON_NEGATIVE, NON_POSITIVE, POSITIVE, UNIT
from sets.exact.solver.terms import (
    INFINITY,
    ONE,
    ZERO,
    Expr,
    Variable,
    expand,
    is_infinite,
    is_polynomial,
    remembered,
    variables,
)
from sets.protocol import Undecided


def volume(facts: Facts) -> Expr:
    """In the space of the facts' variables. A null set has volume 0, however far it reaches."""
    if _is_null(facts):
        return ZERO
    factors, undecided = [], None
    for part in facts.components():
        try:
            factors.append(_connected_volume(part))
        except OutOfSteps:
            raise
        except Undecided as reason:
            undecided = reason
    if any(sign(factor) == 0 for factor in factors):
        return ZERO
    if undecided is not None:
        raise undecided
    return INFINITY if INFINITY in factors else sympy.Mul(*factors)


def _is_null(facts: Facts) -> bool:
    """The zeros of a polynomial that is not constant are a null set."""
    return any(
        span.is_point and is_polynomial(term) and variables(expand(term))
        for term, span in facts.spans.items()
    )


class _AlmostEverywhere(Path):
    def admits(self, case: Case[Any]) -> bool:
        return not _is_null(case[0])


@remembered
def _connected_volume(facts: Facts) -> Expr:
    if not facts.relations:
        [span] = facts.spans.values()
        return span.hi - span.lo
    normal = _normal_probability(facts)
    if normal is not None:
        return normal
    return in_some_order(facts, facts.variables, partial(_iterated, facts))


def _iterated(facts: Facts, order: Sequence[Variable]) -> Expr:
    integrands = {facts: ONE}
    for x in order:
        found: dict[Facts, Expr] = defaultdict(lambda: ZERO)
        for case, integrand in integrands.items():
            for rest, term in _AlmostEverywhere.explore(case, partial(_along, x, integrand)):
                found[rest] += term
        check_cases(len(found))
        integrands = found
    return simplified(sympy.Add(*integrands.values()))


def _along(x: Variable, integrand: Expr, path: Path) -> Expr:
    bounds = bounds_on(path, x)
    if any(bound.side.is_point for bound in bounds):
        path.abandon()
    low, high = -INFINITY, INFINITY
    for value, side in bounds:
        if side.lo == 0:
            if is_infinite(low) or _is_below(path, low, value):
                low = value
        elif is_infinite(high) or _is_below(path, value, high):
            high = value
    if is_infinite(low) or is_infinite(high):
        raise Undecided("cannot measure an unbounded region")
    if not _is_below(path, low, high):
        path.abandon()
    return integral(path, integrand, x, low, high)


def _is_below(path: Path, a: Expr, b: Expr) -> bool:
    """Whether a < b. Where they are equal either answer will do, which spares solving for that."""
    gap = path.facts.enclose(b - a)
    if NON_POSITIVE.covers(gap):
        return False
    return NON_NEGATIVE.covers(gap) or path.holds(b - a, POSITIVE)


def _normal_probability(facts: Facts) -> Expr | None:
    """For one constraint on a weighted sum of normal draws, which is itself normal.

    erfinv(2u - 1), for a uniform u, is below z with probability (1 + erf z) / 2.
    """
    if len(facts.relations) > 1 or any(facts.bounds(u)[:2] != UNIT[:2] for u in facts.variables):
        return None
    [(term, span)] = facts.relations.items()
    draws = {sympy.erfinv(2 * u - 1): sympy.Dummy() for u in facts.variables}
    linear = expand(term.xreplace(draws))
    weights = [linear.diff(z) for z in draws.values()]
    offset = linear.xreplace(dict.fromkeys(draws.values(), ZERO))
    if any(variables(part) for part in (offset, *weights)) or all(sign(w) == 0 for w in weights):
        return None
    scale = sympy.sqrt(sympy.Add(*(weight**2 for weight in weights)))
    low, high = (
        sign(end) if is_infinite(end) else call(sympy.erf, (end - offset) / scale)
        for end in span[:2]
    )
    return (high - low) / (2 * ONE)
