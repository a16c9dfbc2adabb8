"""Definite integrals, from a short table of antiderivatives.

sympy's own `integrate` may not end, and its answers may jump at a branch cut. Each rule here gives
a function that is continuous wherever its integrand is, and anything else is undecided.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy

from sets.exact.solver.functions import call, is_power, power
from sets.exact.solver.limits import MAX_DEGREE, OutOfSteps, spend
from sets.exact.solver.paths import Path
from sets.exact.solver.terms import (
    HALF,
    ONE,
    ZERO,
    Expr,
    Variable,
    expand,
    nodes,
    parts,
    small,
    split,
    subterms,
    variables,
)
from sets.protocol import Undecided

MAX_RULES = 8
"""Applied one inside another."""

_TABLE: dict[Expr, Callable[[Expr], Expr]] = {
    sympy.exp: sympy.exp,
    sympy.sin: lambda u: -sympy.cos(u),
    sympy.cos: sympy.sin,
    sympy.sinh: sympy.cosh,
    sympy.cosh: sympy.sinh,
}
_SIMPLER_DERIVATIVE = (
    *(sympy.log, sympy.asin, sympy.acos, sympy.atan),
    *(sympy.asinh, sympy.acosh, sympy.atanh),
)


def integral(path: Path, integrand: Expr, x: Variable, low: Expr, high: Expr) -> Expr:
    """Of an integrand that is continuous between `low` and `high`, where low < high."""
    if x not in variables(integrand):
        return small(integrand * (high - low))
    found = expand(_Antiderivative(path, x, (low + high) / 2).of(integrand, MAX_RULES))
    return small(_at(path, found, x, high) - _at(path, found, x, low))


def _at(path: Path, term: Expr, x: Variable, end: Expr) -> Expr:
    """The limit at an end. A vanishing power of x's distance from it outweighs any logarithm."""
    logarithms = {
        part: sympy.Dummy()
        for part in subterms(term)
        if part.func is sympy.log
        and x in variables(part)
        and part.args[0].is_rational_function(x)
        and _value(path, part.args[0], x, end) == 0
    }
    found = expand(_value(path, term.xreplace(logarithms), x, end))
    smooth = all(
        not part.has(*logarithms.values())
        or part.is_Add
        or part.is_Mul
        or part.is_Symbol
        or (part.is_Pow and part.exp.is_Integer and part.exp > 0)
        for part in subterms(term.xreplace(logarithms))
    )
    if logarithms and (found.has(*logarithms.values()) or not smooth):
        raise Undecided(f"cannot find the limit of {term} at {end}")
    return found


def _value(path: Path, term: Expr, x: Variable, end: Expr) -> Expr:
    if x not in variables(term):
        return term
    if term == x:
        return end
    args = [_value(path, part, x, end) for part in parts(term)]
    if term.is_Add or term.is_Mul:
        return small(term.func(*args))
    args[0] = _reduced(args[0])
    if variables(args[0]):
        found = term.func(*args)
    else:
        holder = sympy.Dummy()
        found = path.evaluate(term.func(holder, *args[1:]), {holder: args[0]})
    if found is None or found.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        raise Undecided(f"cannot find the limit of {term} at {end}")
    return found


def _reduced(term: Expr) -> Expr:
    """Multiplied out, so that a square and a root cancel."""
    expanded = expand(term)
    return expanded if nodes(expanded) <= nodes(term) else term


class _Antiderivative:
    """On an interval that holds `inside`, at which a continuous function shows its sign."""

    def __init__(self, path: Path, x: Variable, inside: Expr) -> None:
        self.path, self.x, self.inside = path, x, inside
        self.unknown = frozenset([x])

    def of(self, term: Expr, rules: int) -> Expr:
        if rules < 0:
            raise Undecided(f"cannot integrate {term}")
        found = []
        for monomial in sympy.Add.make_args(expand(term)):
            scale, rest = split(monomial, self.unknown, sympy.Mul)
            found.append(scale * self.monomial(rest, rules - 1))
        return sympy.Add(*found)

    def monomial(self, term: Expr, rules: int) -> Expr:
        spend(50 + 10 * nodes(term))
        x = self.x
        if term == 1:
            return x
        base, exponent = term.args if is_power(term) else (term, ONE)
        if base == x:
            if exponent == -1:
                return sympy.log(self.sign(x) * x)
            return power(x, exponent + 1) / (exponent + 1)
        factors = sympy.Mul.make_args(term)
        degree, rest = self.without_powers_of_x(factors)
        if rest.func in _TABLE and degree >= 0 and (slope := self.slope(rest.args[0])) is not None:
            once = _TABLE[rest.func](rest.args[0]) / slope
            return x**degree * once - self.of(degree * x ** (degree - 1) * once, rules)
        is_root = rest.is_Pow and rest.exp.is_Rational and rest.exp.q == 2 and degree >= 0
        if is_root and (found := self.root_of_quadratic(degree, *rest.args)) is not None:
            return found
        for method in (self.by_substitution, self.by_parts, self.rational):
            try:
                if (found := method(term, rules)) is not None:
                    return found
            except OutOfSteps:
                raise
            except Undecided:
                continue
        raise Undecided(f"cannot integrate {term}")

    def without_powers_of_x(self, factors: tuple[Expr, ...]) -> tuple[int, Expr]:
        powers = {f: n for f in factors for base, n in [f.as_base_exp()] if base == self.x}
        whole = {f: int(n) for f, n in powers.items() if n.is_Integer}
        return sum(whole.values()), sympy.Mul(*(f for f in factors if f not in whole))

    def sign(self, term: Expr) -> int:
        """Of a term that is nowhere zero on the interval."""
        return self.path.sign(self.path.defined(term, {self.x: self.inside}))

    def coefficients(self, term: Expr, degree: int) -> list[Expr] | None:
        """From the constant term up, if `term` is a polynomial in x of exactly this degree."""
        found = [ZERO] * (degree + 1)
        for monomial in sympy.Add.make_args(expand(term)):
            scale, rest = split(monomial, self.unknown, sympy.Mul)
            n, rest = self.without_powers_of_x(sympy.Mul.make_args(rest))
            if rest != 1 or not 0 <= n <= degree:
                return None
            found[n] += scale
        return found if self.path.sign(found[-1]) else None

    def slope(self, term: Expr) -> Expr | None:
        found = self.coefficients(term, 1)
        return None if found is None else found[1]

    def by_substitution(self, term: Expr, rules: int) -> Expr | None:
        """Put x for a linear argument, for a logarithm of x, or for x under a root."""
        x = self.x
        calls = [part for part in subterms(term) if parts(part) and x in variables(part)]
        for part in calls:
            inner = part.args[0]
            if part.is_Add or part.is_Mul or inner == x:
                continue
            if (line := self.coefficients(inner, 1)) is not None:
                t = sympy.Dummy()
                changed = term.xreplace({inner: t}).xreplace({x: (t - line[0]) / line[1]})
                return self.changed(changed.xreplace({t: x}) / line[1], inner, rules)
        if sympy.log(x) in calls:
            t = sympy.Dummy()
            changed = expand(term * x).xreplace({sympy.log(x): t})
            if x not in variables(changed):
                return self.changed(changed.xreplace({t: x}), sympy.log(x), rules)
        return None

    def changed(self, integrand: Expr, inner: Expr, rules: int) -> Expr:
        """The antiderivative of `integrand`, at `inner`."""
        inside = self.path.defined(inner, {self.x: self.inside})
        found = _Antiderivative(self.path, self.x, inside).of(integrand, rules)
        return found.xreplace({self.x: inner})

    def by_parts(self, term: Expr, rules: int) -> Expr | None:
        for factor in sympy.Mul.make_args(term):
            base, n = factor.as_base_exp()
            if base.func in _SIMPLER_DERIVATIVE and n.is_Integer and n > 0:
                derivative = factor.diff(self.x)
                if derivative.has(sympy.Derivative):
                    return None
                other = self.of(term / factor, rules)
                return other * factor - self.of(other * derivative, rules)
        return None

    def rational(self, term: Expr, rules: int) -> Expr | None:
        """Partial fractions, over the rationals, and then an arctangent for each quadratic."""
        x = self.x
        if variables(term) != self.unknown or not term.is_rational_function(x):
            return None
        above, below = (part.as_poly(x) for part in term.as_numer_denom())
        if not (above.domain.is_Numerical and below.domain.is_Numerical):
            return None
        if max(above.degree(), below.degree()) > MAX_DEGREE:
            return None
        spend(2000)
        fractions = sympy.Add.make_args(sympy.apart(term, x))
        if len(fractions) > 1:
            return sympy.Add(*(self.of(fraction, rules) for fraction in fractions))
        if below.degree() != 2 or above.degree() > 1 or below.discriminant() >= 0:
            return None
        (a, b, _), width = below.all_coeffs(), sympy.sqrt(-below.discriminant())
        p, q = above.nth(1), above.nth(0)
        angle = sympy.atan((2 * a * x + b) / width)
        return p / (2 * a) * sympy.log(below.as_expr() / a) + (2 * q - p * b / a) / width * angle

    def root_of_quadratic(self, degree: int, base: Expr, exponent: Expr) -> Expr | None:
        """Of x ** degree · base ** exponent: a polynomial times the root, and an arcsine."""
        found = self.coefficients(base, 2)
        if found is None or exponent < -HALF or degree + 2 * exponent > MAX_DEGREE:
            return None
        x, (c, b, a), root = self.x, found, sympy.sqrt(base)
        above = self.coefficients(x**degree * base ** (exponent + HALF), degree + 2 * exponent + 1)
        assert above is not None
        # (xᵏ⁻¹ · root)' = (k a xᵏ + (k - 1/2) b xᵏ⁻¹ + (k - 1) c xᵏ⁻²) / root
        polynomial = ZERO
        for k in range(len(above) - 1, 0, -1):
            weight = above[k] / (k * a)
            polynomial += weight * x ** (k - 1)
            above[k - 1] -= weight * (k - HALF) * b
            if k > 1:
                above[k - 2] -= weight * (k - 1) * c
        centred, gap = x + b / (2 * a), expand(b**2 / (4 * a**2) - c / a)
        if self.path.sign(a) < 0:
            rest = sympy.asin(centred / call(sympy.Pow, gap, HALF)) / sympy.sqrt(-a)
        elif (side := self.path.sign(gap)) == 0:
            return None
        else:
            turn = 1 if side < 0 else self.sign(centred)
            rest = turn * sympy.log(turn * centred + root / sympy.sqrt(a)) / sympy.sqrt(a)
        return polynomial * root + above[0] * rest
