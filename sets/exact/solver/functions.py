"""The real functions that the solver knows, each as monotone branches with their inverses."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy
from sympy import pi

from sets.exact.solver.constants import floor, rational_bounds, sign
from sets.exact.solver.limits import MAX_BITS
from sets.exact.solver.spans import NEGATIVE, NON_NEGATIVE, POSITIVE, REALS, Span
from sets.exact.solver.terms import (
    HALF,
    INFINITY,
    ONE,
    ZERO,
    Expr,
    Power,
    bits,
    exact,
    small,
    subterms,
    variables,
)
from sets.protocol import Undecided

MAX_BRANCHES = 256
_MAX_ARGUMENT = {"exp": 10**6, "sinh": 10**6, "cosh": 10**6, "gamma": 200, "loggamma": 200}


class Branch(NamedTuple):
    """A continuous, strictly monotone map from `arguments` onto `values`."""

    arguments: Span
    values: Span
    increasing: bool
    inverse: Callable[[Expr], Expr]


def power(base: Expr, exponent: Expr) -> Expr:
    """`base ** exponent` for a constant exponent, where it is defined."""
    if base in (0, 1) or not exponent.is_Rational:
        return base**exponent
    size = max((bits(term) for term in subterms(base) if term.is_Rational), default=1)
    if exponent.is_Integer:
        if size * abs(exponent.p) > MAX_BITS:
            raise Undecided(f"a power has more than {MAX_BITS} bits")
        return base**exponent
    return base**exponent if bits(exponent) <= 6 and size <= 1024 else Power(base, exponent)


def exp(argument: Expr) -> Expr:
    # Left to itself, sympy turns exp(c * log(b)) into b ** c however awkward c is.
    factors, rest = [], []
    for term in sympy.Add.make_args(argument):
        coefficient, factor = term.as_coeff_Mul()
        if isinstance(factor, sympy.log):
            factors.append(power(factor.args[0], coefficient))
        else:
            rest.append(term)
    return sympy.Mul(*factors, sympy.exp(sympy.Add(*rest)))


def call(function: Any, *args: Expr) -> Expr:
    """Build a term from arguments in the function's domain, without runaway evaluation."""
    name, first = function.__name__, args[0]
    if not variables(first):
        if function is sympy.floor:
            return exact(floor(first))
        limit = _MAX_ARGUMENT.get(name)
        if limit is not None and abs(rational_bounds(first)[0]) > limit:
            raise Undecided(f"{name}({first}) is too large")
    if function is sympy.floor:
        return sympy.floor(first, evaluate=False)
    if function in (sympy.Pow, Power):
        return small(power(*args))
    return small(exp(first) if function is sympy.exp else function(*args))


def is_power(term: Expr) -> bool:
    return bool(term.is_Pow or isinstance(term, Power))


def branches(term: Expr, within: Span) -> list[Branch] | None:
    """Of the outermost function of `term`, in its first argument. None if it is not known.

    They are disjoint, and they cover the part of its domain that is in `within`.
    """
    if is_power(term):
        found = _power_branches(term.args[1])
    elif term.func in _PERIODIC:
        branch, start = _PERIODIC[term.func]
        found = [branch(k) for k in _half_turns(within, start)]
    elif term.func in _BRANCHES:
        found = _BRANCHES[term.func]
    else:
        return None
    return [branch for branch in found if branch.arguments.meet(within)]


def is_total(term: Expr) -> bool:
    """Whether its outermost function is known to be defined on all the reals."""
    if is_power(term):
        return bool(term.args[1].is_Integer and term.args[1].p >= 0)
    return term.func in (sympy.Add, sympy.Mul, sympy.sin, sympy.cos, sympy.exp, sympy.floor)


def _power_branches(exponent: Expr) -> list[Branch]:
    rising = sign(exponent) > 0
    right = NON_NEGATIVE if rising else POSITIVE
    found = [Branch(right, right, rising, lambda y: power(y, 1 / exponent))]
    if exponent.is_even:
        found.append(Branch(NEGATIVE, POSITIVE, not rising, lambda y: -power(y, 1 / exponent)))
    elif exponent.is_odd:
        found.append(Branch(NEGATIVE, NEGATIVE, rising, lambda y: -power(-y, 1 / exponent)))
    return found


def _half_turns(within: Span, start: Expr) -> range:
    """The k for which [start + kπ, start + (k + 1)π] may meet `within`."""
    if within.is_bounded:
        first = math.floor(rational_bounds((within.lo - start) / pi)[0])
        last = math.floor(rational_bounds((within.hi - start) / pi)[1])
        if last - first < MAX_BRANCHES:
            return range(first, last + 1)
    raise Undecided(f"a periodic function has more than {MAX_BRANCHES} branches on {within}")


def _sine(k: int) -> Branch:
    rising = k % 2 == 0
    return Branch(
        Span((k - HALF) * pi, (k + HALF) * pi, False, True),
        Span(-ONE, ONE, not rising, rising),
        rising,
        lambda y: k * pi + (1 if rising else -1) * sympy.asin(y),
    )


def _cosine(k: int) -> Branch:
    rising = k % 2 == 1
    return Branch(
        Span(k * pi, (k + 1) * pi, False, True),
        Span(-ONE, ONE, not rising, rising),
        rising,
        lambda y: (k + 1) * pi - sympy.acos(y) if rising else k * pi + sympy.acos(y),
    )


def _tangent(k: int) -> Branch:
    arguments = _open((k - HALF) * pi, (k + HALF) * pi)
    return Branch(arguments, REALS, True, lambda y: k * pi + sympy.atan(y))


def _cotangent(k: int) -> Branch:
    arguments = _open(k * pi, (k + 1) * pi)
    return Branch(arguments, REALS, False, lambda y: (k + HALF) * pi - sympy.atan(y))


def _open(lo: Expr, hi: Expr) -> Span:
    return Span(lo, hi, True, True)


def _bijection(f: Any, inverse: Any, arguments: Span, values: Span) -> dict[Any, list[Branch]]:
    return {
        f: [Branch(arguments, values, True, lambda y: call(inverse, y))],
        inverse: [Branch(values, arguments, True, lambda y: call(f, y))],
    }


_FROM_ONE = Span(ONE, INFINITY, False, True)
_BRANCHES = {
    **_bijection(sympy.exp, sympy.log, REALS, POSITIVE),
    **_bijection(sympy.sinh, sympy.asinh, REALS, REALS),
    **_bijection(sympy.tanh, sympy.atanh, REALS, _open(-ONE, ONE)),
    **_bijection(sympy.erf, sympy.erfinv, REALS, _open(-ONE, ONE)),
    sympy.erfc: [Branch(REALS, _open(ZERO, 2 * ONE), False, lambda y: sympy.erfinv(1 - y))],
    sympy.atan: [Branch(REALS, _open(-pi / 2, pi / 2), True, sympy.tan)],
    sympy.asin: [Branch(Span(-ONE, ONE), Span(-pi / 2, pi / 2), True, sympy.sin)],
    sympy.acos: [Branch(Span(-ONE, ONE), Span(ZERO, pi), False, sympy.cos)],
    sympy.acosh: [Branch(_FROM_ONE, NON_NEGATIVE, True, lambda y: call(sympy.cosh, y))],
    sympy.cosh: [
        Branch(NON_NEGATIVE, _FROM_ONE, True, sympy.acosh),
        Branch(NEGATIVE, _open(ONE, INFINITY), False, lambda y: -sympy.acosh(y)),
    ],
}
_PERIODIC = {
    sympy.sin: (_sine, -pi / 2),
    sympy.cos: (_cosine, ZERO),
    sympy.tan: (_tangent, -pi / 2),
    sympy.cot: (_cotangent, ZERO),
}
