"""Solving a constraint for one variable, by cases on that variable and on the others."""

from __future__ import annotations

from collections.abc import Callable

import sympy

from sets.exact.solver import constants
from sets.exact.solver.functions import branches, call
from sets.exact.solver.limits import MAX_DEGREE, spend
from sets.exact.solver.questions import Questions
from sets.exact.solver.spans import (
    NEGATIVE,
    NON_NEGATIVE,
    NON_POSITIVE,
    ORIGIN,
    POSITIVE,
    Span,
    between,
    point,
)
from sets.exact.solver.terms import (
    HALF,
    INFINITY,
    ZERO,
    Expr,
    Variable,
    bits,
    exact,
    expand,
    is_infinite,
    is_polynomial,
    nodes,
    remembered,
    small,
    split,
    variables,
)
from sets.protocol import Undecided

_SIDES = {-1: NEGATIVE, 0: ORIGIN, 1: POSITIVE}
_MAX_COEFFICIENT_BITS = 512


class Isolation:
    """Turns constraints into calls of `found(value, side)`, each of which says `x - value ∈ side`.

    A *side* is a span whose finite ends are zero: one of <, ≤, =, ≥ and >. No value mentions `x`.
    What a case needs of the other variables becomes a fact of the path.
    """

    def __init__(self, path: Questions, x: Variable, found: Callable[[Expr, Span], None]) -> None:
        self.path, self.x, self.found = path, x, found
        self.unknown = frozenset([x])

    def within(self, term: Expr, span: Span) -> None:
        if span.is_point:
            self.relate(term, ORIGIN, span.lo)
            return
        possible = self.path.facts.enclose(term)
        if not span._replace(hi=INFINITY, hi_open=True).covers(possible):
            self.relate(term, POSITIVE if span.lo_open else NON_NEGATIVE, span.lo)
        if not span._replace(lo=-INFINITY, lo_open=True).covers(possible):
            self.relate(term, NEGATIVE if span.hi_open else NON_POSITIVE, span.hi)

    def relate(self, left: Expr, side: Span, right: Expr) -> None:
        """Require `left - right ∈ side`, where `right` is free of `x`."""
        spend(20 + nodes(left))
        if self.x not in variables(left):
            self.path.require(left - right, side)
            return
        offset, left = split(left, self.unknown, sympy.Add)
        scale, left = split(left, self.unknown, sympy.Mul)
        right = small(right - offset)
        if scale != 1:
            direction = self.path.sign(scale)
            if direction == 0:
                self.path.require(-right, side)
            else:
                self.relate(left, _turned(side, direction), right / scale)
        elif left == self.x:
            self.found(right, side)
        elif left.is_Mul and right == 0:
            self.product(left.args, side)
        elif left.is_Add or left.is_Mul:
            self.several_occurrences(left - right, side)
        elif left.func is sympy.floor:
            self.step(left.args[0], side, right)
        else:
            self.invert(left, side, right)

    def sign(self, term: Expr) -> int:
        if self.x not in variables(term):
            return self.path.sign(term)
        possible = self.path.facts.enclose(term)
        direction = self.path.pick(s for s, side in _SIDES.items() if side.meet(possible))
        self.within(term, _SIDES[direction])
        return direction

    def conclude(self, direction: int, side: Span) -> None:
        """Keep this case only if a difference of that sign is on `side`."""
        if not side.covers(_SIDES[direction]):
            self.path.abandon()

    def product(self, factors: tuple[Expr, ...], side: Span) -> None:
        for factor in factors[:-1]:
            direction = self.sign(factor)
            if direction == 0:
                self.conclude(0, side)
                return
            side = _turned(side, direction)
        self.relate(factors[-1], side, ZERO)

    def invert(self, left: Expr, side: Span, right: Expr) -> None:
        argument = left.args[0]
        options = branches(left, self.path.facts.enclose(argument))
        if options is None:
            raise self.unsolved(left)
        branch = self.path.pick(options)
        self.within(argument, branch.arguments)
        regions = [branch.values, *branch.values.outside()]
        region = regions[self.path.which(right, regions)]
        if region is branch.values:
            inverse = self.path.defined(branch.inverse(right))
            self.relate(argument, _turned(side, 1 if branch.increasing else -1), inverse)
        else:
            self.conclude(-1 if region.hi is INFINITY else 1, side)

    def step(self, argument: Expr, side: Span, right: Expr) -> None:
        """`floor(argument) - right ∈ side`."""
        if variables(right):
            raise self.unsolved(argument)
        down, up = exact(constants.floor(right)), exact(-constants.floor(-right))
        least = side.lo if is_infinite(side.lo) else down + 1 if side.lo_open else up
        beyond = side.hi if is_infinite(side.hi) else up if side.hi_open else down + 1
        self.within(argument, between(least, beyond, False, True) or self.path.abandon())

    def several_occurrences(self, term: Expr, side: Span) -> None:
        """`term ∈ side`, for a sum or product with `x` in more than one operand."""
        if self.logarithms(term, side):
            return
        spend(20 * nodes(term))
        numerator, denominator = term.as_numer_denom()
        direction = self.sign(denominator)
        if direction == 0:
            self.path.abandon()
        side, numerator = _turned(side, direction), expand(numerator)
        kernels = sorted(_kernels(numerator, self.x), key=lambda k: (nodes(k), k.sort_key()))
        roots = [kernel for kernel in kernels if kernel.is_Pow and kernel.exp == HALF]
        if not kernels:
            self.path.require(numerator, side)
        elif roots:
            self.square_root(numerator, roots[-1], side)
        elif len(kernels) == 1:
            self.polynomial(_coefficients(numerator, kernels[0]), kernels[0], side)
        else:
            raise self.unsolved(term)

    def logarithms(self, term: Expr, side: Span) -> bool:
        """Solve a sum of small multiples of logarithms as a product, if that is what `term` is."""
        offset, rest = split(term, self.unknown, sympy.Add)
        pairs = [split(part, self.unknown, sympy.Mul) for part in sympy.Add.make_args(rest)]
        scale = pairs[0][0]
        powers = [(part, weight / scale) for weight, part in pairs]
        if variables(scale) or not all(
            part.func is sympy.log and n.is_Integer and abs(n) <= MAX_DEGREE for part, n in powers
        ):
            return False
        for part, _ in powers:
            self.within(part.args[0], POSITIVE)
        product = sympy.Mul(*(part.args[0] ** n for part, n in powers))
        self.relate(product, _turned(side, constants.sign(scale)), call(sympy.exp, -offset / scale))
        return True

    def square_root(self, term: Expr, root: Expr, side: Span) -> None:
        """Write `term` as a + b·root, and square it only where a and b differ in sign."""
        coefficients = _coefficients(term, root)
        a, b = (
            sympy.Add(*(c * root.base**k for k, c in enumerate(coefficients[parity::2])))
            for parity in (0, 1)
        )
        self.within(root.base, NON_NEGATIVE)
        sign_of_b = self.sign(b)
        if sign_of_b == 0:
            self.relate(a, side, ZERO)
        elif (sign_of_a := self.sign(a)) == sign_of_b:
            self.conclude(sign_of_a, side)
        else:
            self.relate(expand(b**2 * root.base - a**2), _turned(side, sign_of_b), ZERO)

    def polynomial(self, coefficients: list[Expr], kernel: Expr, side: Span) -> None:
        """`Σ coefficients[k] · kernel ** k ∈ side`."""
        while len(coefficients) > 1 and (direction := self.path.sign(coefficients[-1])) == 0:
            coefficients = coefficients[:-1]
        match coefficients:
            case [c]:
                self.path.require(c, side)
            case [c, b]:
                self.relate(kernel, _turned(side, direction), -c / b)
            case _ if len(factors := _factors(tuple(coefficients), kernel)) > 1:
                self.product(factors, side)
            case [c, b, a]:
                square = expand((b**2 - 4 * a * c) / (4 * a**2))
                self.invert((kernel + b / (2 * a)) ** 2, _turned(side, direction), square)
            case _ if all(c.is_Rational and bits(c) < _MAX_COEFFICIENT_BITS for c in coefficients):
                roots = _real_roots(tuple(coefficients))
                self.product((exact(direction), *(kernel - root for root in roots)), side)
            case _:
                raise self.unsolved(sympy.Add(*(c * kernel**k for k, c in enumerate(coefficients))))

    def unsolved(self, term: Expr) -> Undecided:
        return Undecided(f"cannot solve a constraint on {term} for {self.x}")


@remembered
def _turned(side: Span, direction: int) -> Span:
    return side.times(point(exact(direction)))


def _as_power(term: Expr) -> tuple[Expr, int]:
    """`term` as a positive whole power of something, which may be a square root."""
    if term.is_Pow and term.exp.is_Rational and term.exp.p > 0 and term.exp.q <= 2:
        return sympy.Pow(term.base, term.exp / term.exp.p), int(term.exp.p)
    return term, 1


def _kernels(expanded: Expr, x: Variable) -> set[Expr]:
    """The terms with `x` in them that `expanded` is a polynomial in."""
    return {
        _as_power(factor)[0]
        for monomial in sympy.Add.make_args(expanded)
        for factor in sympy.Mul.make_args(monomial)
        if x in variables(factor)
    }


def _coefficients(expanded: Expr, kernel: Expr) -> list[Expr]:
    """From the constant term up."""
    found: dict[int, Expr] = {}
    for monomial in sympy.Add.make_args(expanded):
        powers = {factor: _as_power(factor) for factor in sympy.Mul.make_args(monomial)}
        degree = sum(n for base, n in powers.values() if base == kernel)
        rest = sympy.Mul(*(factor for factor, (base, _) in powers.items() if base != kernel))
        found[degree] = found.get(degree, ZERO) + rest
    if max(found) > MAX_DEGREE:
        raise Undecided(f"a polynomial has degree above {MAX_DEGREE}")
    return [found.get(degree, ZERO) for degree in range(max(found) + 1)]


def _factors(coefficients: tuple[Expr, ...], kernel: Expr) -> tuple[Expr, ...]:
    """Of lower degree each, where a small polynomial with rational coefficients has such."""
    whole = sympy.Add(*(c * _T**k for k, c in enumerate(coefficients)))
    if not is_polynomial(whole) or nodes(whole) > 100 or len(variables(whole)) > 4:
        return ()
    spend(500)
    content, factors = _factor_list(whole)
    if sum(n for factor, n in factors if _T in variables(factor)) < 2:
        return ()
    return (content, *(factor.xreplace({_T: kernel}) ** n for factor, n in factors))


_T = sympy.Dummy("t")
_factor_list = remembered(sympy.factor_list)


@remembered
def _real_roots(coefficients: tuple[Expr, ...]) -> list[Expr]:
    spend(2000)
    return list(sympy.Poly(coefficients[::-1], _T).real_roots())
