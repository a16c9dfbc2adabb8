"""sympy terms: making them from numbers, and inspecting them cheaply."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import sympy

from sets.exact.solver.limits import MAX_BITS, MAX_MONOMIALS, MAX_NODES, spend
from sets.protocol import Undecided
from sets.values import Number

Expr: TypeAlias = Any
"""A sympy expression. sympy has no type annotations to speak of."""
Variable: TypeAlias = Any

ZERO, ONE, HALF, INFINITY = sympy.S.Zero, sympy.S.One, sympy.S.Half, sympy.oo

remembered = lru_cache(maxsize=1 << 15)


class Power(sympy.Function):  # type: ignore[misc]
    """`base ** exponent` for a base ≥ 0, where sympy's own would factor or expand without end.

    A float exponent such as 0.3 is a ratio of two 54-bit integers.
    """

    is_real = True

    def _sympystr(self, printer: Any) -> str:
        return str(printer.doprint(sympy.Pow(*self.args, evaluate=False)))

    def _eval_evalf(self, prec: int) -> Expr:
        base, exponent = (part._eval_evalf(prec + 64) for part in self.args)
        return None if base is None or exponent is None else base**exponent


def exact(number: Number | Expr) -> Expr:
    """A float stands for exactly the rational that it is."""
    if isinstance(number, sympy.Basic):
        floats = number.atoms(sympy.Float)
        return number.xreplace({x: sympy.Rational(x) for x in floats}) if floats else number
    if isinstance(number, numbers.Rational):
        return sympy.Rational(int(number.numerator), int(number.denominator))
    if not math.isfinite(number):
        if math.isnan(number):
            raise ValueError("NaN is not a real number")
        return INFINITY if number > 0 else -INFINITY
    return sympy.Rational(*number.as_integer_ratio())


def constant(number: Number | Expr) -> Expr:
    """As `exact`, for a number that a user wrote."""
    term = exact(number)
    if term.is_Rational:
        return term
    if term.free_symbols or term.is_extended_real is False or term is sympy.nan:
        raise ValueError(f"{number} is not a real number")
    return term


def fraction(rational: Expr) -> Fraction:
    return Fraction(int(rational.p), int(rational.q))


def is_infinite(term: Expr) -> bool:
    return term is INFINITY or term is sympy.S.NegativeInfinity


def bits(rational: Expr) -> int:
    return int(max(rational.p.bit_length(), rational.q.bit_length()))


def parts(term: Expr) -> tuple[Expr, ...]:
    """A root of a polynomial has none: its arguments only name it."""
    return () if isinstance(term, sympy.CRootOf) else tuple(term.args)


@remembered
def variables(term: Expr) -> frozenset[Variable]:
    if term.is_Symbol:
        return frozenset([term])
    return frozenset().union(*map(variables, parts(term)))


def rename(term: Expr, names: Mapping[Variable, Variable]) -> Expr:
    if term.is_Symbol:
        return names.get(term, term)
    changes = frozenset((x, names[x]) for x in variables(term) if names.get(x, x) != x)
    return _renamed(term, changes) if changes else term


@remembered
def _renamed(term: Expr, changes: frozenset[tuple[Variable, Variable]]) -> Expr:
    return term.xreplace(dict(changes))


@remembered
def nodes(term: Expr) -> int:
    if term.is_Rational and bits(term) > MAX_BITS:
        raise Undecided(f"a number has more than {MAX_BITS} bits")
    return 1 + sum(map(nodes, parts(term)))


def small(term: Expr) -> Expr:
    if nodes(term) > MAX_NODES:
        raise Undecided(f"a term has more than {MAX_NODES} nodes")
    return term


@remembered
def is_polynomial(term: Expr) -> bool:
    """With rational coefficients and modest powers, so that it is safe to substitute into."""
    if term.is_Pow:
        return bool(term.exp.is_Integer and 0 < term.exp.p <= 16 and is_polynomial(term.base))
    if term.is_Add or term.is_Mul:
        return all(map(is_polynomial, term.args))
    return bool(term.is_Symbol or term.is_Rational)


@remembered
def _monomials(term: Expr) -> int:
    """An upper bound on the number of terms in any sum that expanding `term` builds."""
    counts = [_monomials(part) for part in parts(term)]
    if term.is_Add:
        return sum(counts)
    if term.is_Mul:
        return math.prod(counts)
    if term.is_Pow and term.exp.is_Rational:
        power = max(1, min(abs(term.exp.p) // term.exp.q, MAX_MONOMIALS))
        return math.comb(counts[0] + power - 1, power) if counts[0] <= MAX_MONOMIALS else counts[0]
    return 1 if max(counts, default=1) <= MAX_MONOMIALS else max(counts)


def expand(term: Expr) -> Expr:
    """Multiply out, if the result is sure to be small."""
    size = _monomials(term)
    if size > MAX_MONOMIALS:
        raise Undecided(f"a term expands to more than {MAX_MONOMIALS} monomials")
    spend(20 * size + 5 * nodes(term))
    return _expanded(term)


@remembered
def _expanded(term: Expr) -> Expr:
    return term.expand(power_exp=False, power_base=False, log=False)


def split(term: Expr, unknowns: frozenset[Variable], operator: Any) -> tuple[Expr, Expr]:
    """`term` as `operator(the part without the unknowns, the part with them)`."""
    operands = operator.make_args(term)
    return (
        operator(*(part for part in operands if not variables(part) & unknowns)),
        operator(*(part for part in operands if variables(part) & unknowns)),
    )


def subterms(term: Expr) -> list[Expr]:
    """Innermost first."""
    return [inner for part in parts(term) for inner in subterms(part)] + [term]
