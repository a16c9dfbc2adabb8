"""The sign of a term with no variables: by interval arithmetic, or by a proof that it is zero."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import mpmath
import sympy
from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import to_rational

from sets.exact.solver.terms import (
    Expr,
    Power,
    bits,
    exact,
    expand,
    is_infinite,
    nodes,
    remembered,
    subterms,
)
from sets.protocol import Undecided

PRECISIONS = (80, 400, 3000)
"""In bits. Each is tried in turn."""

_HAS_INTERVAL_FORM = {"exp", "log", "sin", "cos", "tan", "cot", "gamma", "loggamma"}
_MONOTONE_ON = {
    **dict.fromkeys(["atan", "sinh", "tanh", "asinh", "erf", "erfc"], (-math.inf, math.inf)),
    **dict.fromkeys(["asin", "acos", "atanh", "erfinv"], (-1, 1)),
    "acosh": (1, math.inf),
}


@remembered
def _context(precision: int) -> Any:
    context = MPIntervalContext()
    context.prec = precision
    return context


@remembered
def _interval(constant: Expr, precision: int) -> Any:
    iv = _context(precision)
    if constant.is_Rational:
        return iv.mpf(constant.p) / constant.q
    if constant is sympy.pi or constant is sympy.E:
        return +iv.pi if constant is sympy.pi else +iv.e
    if isinstance(constant, sympy.CRootOf):
        radius = sympy.Rational(1, 2 ** min(precision, PRECISIONS[1]))
        centre = constant.eval_rational(dx=radius)
        return _interval(centre, precision) + iv.mpf([-1, 1]) * _interval(radius, precision)
    args = [_interval(part, precision) for part in constant.args]
    name = type(constant).__name__
    if constant.is_Add or constant.is_Mul:
        return sum(args) if constant.is_Add else math.prod(args)
    if constant.is_Pow and constant.exp.is_Integer:
        return args[0] ** int(constant.exp)
    if constant.is_Pow or isinstance(constant, Power):
        return iv.exp(iv.log(_clamp(iv, args[0], 0, math.inf)) * args[1])
    if name == "cosh":
        return (iv.exp(args[0]) + iv.exp(-args[0])) / 2
    if name in _HAS_INTERVAL_FORM:
        return getattr(iv, name)(_clamp(iv, args[0], 0, math.inf) if name == "log" else args[0])
    if name in _MONOTONE_ON:
        argument = _clamp(iv, args[0], *_MONOTONE_ON[name])
        with mpmath.workprec(precision + 64):
            ends = sorted(getattr(mpmath, name)(mpmath.mpf(end)) for end in argument._mpi_)
        return iv.mpf(ends) * (1 + iv.mpf([-1, 1]) * iv.mpf(2) ** -precision)
    raise Undecided(f"{constant} is not a real number that can be evaluated")


def _clamp(iv: Any, interval: Any, low: float, high: float) -> Any:
    """Constants are only built inside their domains, so what lies outside is rounding."""
    return iv.mpf([max(interval.a, iv.mpf(low)), min(interval.b, iv.mpf(high))])


@remembered
def rational_bounds(constant: Expr) -> tuple[Fraction, Fraction]:
    """Two close rationals that hold a finite constant between them."""
    if constant.is_Rational:
        return (Fraction(constant.p, constant.q),) * 2
    for precision in PRECISIONS:
        interval = _interval(constant, precision)
        if abs(interval).b < 2**2000 and interval.delta.b <= 2.0**-70 * (1 + abs(interval).a):
            # Far below any double, and to_rational would write out all of a tinier one's zeros.
            widened = interval + _context(precision).mpf([-1, 1]) / 2**2000
            low, high = (Fraction(*map(int, to_rational(end))) for end in widened._mpi_)
            return low, high
    raise Undecided(f"{constant} is too large or too delicate to evaluate")


@remembered
def sign(constant: Expr) -> int:
    if constant.is_Rational:
        return int(constant.p > 0) - int(constant.p < 0)
    if is_infinite(constant):
        return 1 if constant is sympy.oo else -1
    for precision in PRECISIONS:
        interval = _interval(constant, precision)
        if interval.a > 0 or interval.b < 0:
            return 1 if interval.a > 0 else -1
        if precision == PRECISIONS[0] and _is_zero(constant):
            return 0
    raise Undecided(f"cannot tell whether {constant} is zero")


def compare(a: Expr, b: Expr) -> int:
    """The sign of `a - b`. Either may be infinite."""
    if a is b:
        return 0
    if a.is_Rational and b.is_Rational:
        difference = a.p * b.q - b.p * a.q
        return int(difference > 0) - int(difference < 0)
    if is_infinite(a) or is_infinite(b):
        return sign(a) if is_infinite(a) else -sign(b)
    return _compare_irrational(a, b)


@remembered
def _compare_irrational(a: Expr, b: Expr) -> int:
    return sign(a - b)


def floor(constant: Expr) -> int:
    low, high = map(math.floor, rational_bounds(constant))
    if high - low > 1:
        raise Undecided(f"{constant} is too large to round")
    return high if low == high or compare(constant, exact(high)) >= 0 else low


def simplified(constant: Expr) -> Expr:
    """Multiplied out, with the logarithms of rationals split over their small primes."""
    logarithms = {
        term: sympy.Add(*(n * sympy.log(p) for p, n in term.args[0].factors(limit=1000).items()))
        for term in subterms(constant)
        if isinstance(term, sympy.log) and term.args[0].is_Rational and bits(term.args[0]) < 256
    }
    return expand(constant.xreplace(logarithms))


def _is_zero(constant: Expr) -> bool:
    numerator = simplified(sympy.together(simplified(constant)).as_numer_denom()[0])
    if numerator == 0:
        return True
    if nodes(numerator) > 60 or _algebraic_degree(numerator) > 16:
        return False
    return bool(sympy.minimal_polynomial(numerator, polys=True).is_monomial)


def _algebraic_degree(constant: Expr) -> float:
    """An upper bound, which is infinite unless the constant is plainly algebraic."""
    degree = 1.0
    for term in set(subterms(constant)):
        if isinstance(term, sympy.CRootOf):
            degree *= term.poly.degree()
        elif term.is_Pow and term.exp.is_Rational:
            degree *= term.exp.q
        elif not (term.is_Add or term.is_Mul or (term.is_Rational and bits(term) < 256)):
            return math.inf
    return degree
