"""SMT-LIB terms, with the part of sympy's interface that Z3's arithmetic can express.

A primitive's `symbolic` rule is run with `Theory` in place of sympy. If it asks for anything
else, such as `exp`, it raises an error, and the primitive is then known by its range alone.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from types import SimpleNamespace
from typing import TypeAlias

from sets.values import Kind, Number, kind_of

SORTS: dict[Kind, str] = {"bool": "Bool", "int": "Int", "real": "Real"}
_HIGHEST_POWER = 16

Operand: TypeAlias = "Term | Number"


class Term:
    def __init__(self, theory: Theory, text: str, kind: Kind) -> None:
        self.theory, self.text, self.kind = theory, text, kind
        self.number: Fraction | None = None
        """Its value, if it is a constant."""
        self.floor: Term | None = None
        """Its floor by integer division, if it is an integer over a positive constant."""

    def as_kind(self, kind: Kind) -> str:
        if kind == self.kind:
            return self.text
        if kind == "bool":
            return self.theory.Ne(self, 0).text
        if self.kind == "bool":
            return f"(ite {self.text} {'1 0' if kind == 'int' else '1.0 0.0'})"
        if self.number is not None and kind == "real":
            return self.theory.term(self.number).text
        return f"(to_{kind} {self.text})"

    def __bool__(self) -> bool:
        raise TypeError("a term has no truth value")

    def __add__(self, other: Operand) -> Term:
        return self.theory.arithmetic("+", self, other)

    def __sub__(self, other: Operand) -> Term:
        return self.theory.arithmetic("-", self, other)

    def __rsub__(self, other: Operand) -> Term:
        return self.theory.arithmetic("-", other, self)

    def __mul__(self, other: Operand) -> Term:
        return self.theory.arithmetic("*", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Term:
        return self.theory.arithmetic("-", self)

    def __abs__(self) -> Term:
        return self.theory.Abs(self)

    def __truediv__(self, other: Operand) -> Term:
        theory = self.theory
        divisor = theory.term(other).number
        if not divisor:
            quotient = theory.fresh("real")
            theory.assume(theory.Or(theory.Eq(other, 0), theory.Eq(quotient * other, self)))
            return quotient
        quotient = self * (1 / divisor)
        if self.kind != "real" and divisor.denominator == 1 and divisor > 0:
            quotient.floor = Term(theory, f"(div {self.as_kind('int')} {divisor})", "int")
        return quotient

    def __rtruediv__(self, other: Operand) -> Term:
        return self.theory.term(other) / self

    def __pow__(self, other: Operand) -> Term:
        theory = self.theory
        power = theory.term(other).number
        if power is None or max(abs(power.numerator), power.denominator) > _HIGHEST_POWER:
            raise TypeError("the power is not a small fraction")
        base = self
        if power.denominator > 1:
            base = theory.fresh("real")
            is_root = theory.And(base >= 0, theory.Eq(base**power.denominator, self))
            theory.assume(theory.Or(self < 0, is_root))
        product = theory.arithmetic("*", 1, *[base] * abs(power.numerator))
        return product if power >= 0 else 1 / product

    def __lt__(self, other: Operand) -> Term:
        return self.theory.Lt(self, other)

    def __le__(self, other: Operand) -> Term:
        return self.theory.Le(self, other)

    def __gt__(self, other: Operand) -> Term:
        return self.theory.Lt(other, self)

    def __ge__(self, other: Operand) -> Term:
        return self.theory.Le(other, self)


def _comparison(sign: str) -> Callable[[Theory, Operand, Operand], Term]:
    def compare(theory: Theory, a: Operand, b: Operand) -> Term:
        return Term(theory, theory.arithmetic(sign, a, b).text, "bool")

    return compare


def _connective(word: str) -> Callable[..., Term]:
    def connect(theory: Theory, *parts: Operand) -> Term:
        texts = " ".join(theory.term(part).as_kind("bool") for part in parts)
        return Term(theory, f"({word} {texts})", "bool")

    return connect


def _extreme(beats: Callable[[Term, Term], Term]) -> Callable[..., Term]:
    def best(theory: Theory, *parts: Operand) -> Term:
        def better(a: Term, b: Term) -> Term:
            return theory.Piecewise((b, beats(b, a)), (a, True))

        return reduce(better, map(theory.term, parts))

    return best


class Theory:
    """Some variables, and facts about them. The capitalised names are sympy's."""

    S = SimpleNamespace(Half=Fraction(1, 2), One=1, Zero=0)
    Rational = Fraction
    Lt, Le, Gt, Ge, Eq, Ne = map(_comparison, ("<", "<=", ">", ">=", "=", "distinct"))
    And, Or, Not = map(_connective, ("and", "or", "not"))
    Min, Max = _extreme(operator.lt), _extreme(operator.gt)

    def __init__(self) -> None:
        self.variables: list[Term] = []
        self.facts: list[str] = []

    def fresh(self, kind: Kind) -> Term:
        self.variables.append(Term(self, f"v{len(self.variables)}", kind))
        return self.variables[-1]

    def assume(self, fact: Term) -> None:
        self.facts.append(fact.as_kind("bool"))

    def named(self, term: Term, kind: Kind) -> Term:
        """A variable that equals it, so that its text is written once."""
        name = self.fresh(kind)
        self.facts.append(f"(= {name.text} {term.as_kind(kind)})")
        return name

    def term(self, x: Operand) -> Term:
        if isinstance(x, Term):
            return x
        number, kind = Fraction(x), kind_of(x)
        top, bottom = abs(number.numerator), number.denominator
        text = f"(/ {top}.0 {bottom}.0)" if kind == "real" else str(top)
        if kind == "bool":
            text = "true" if x else "false"
        constant = Term(self, f"(- {text})" if number < 0 else text, kind)
        constant.number = number
        return constant

    def arithmetic(self, sign: str, *parts: Operand) -> Term:
        terms = list(map(self.term, parts))
        kind: Kind = "real" if any(term.kind == "real" for term in terms) else "int"
        return Term(self, f"({sign} {' '.join(term.as_kind(kind) for term in terms)})", kind)

    def Piecewise(self, *cases: tuple[Operand, Operand]) -> Term:
        if cases[-1][1] is not True:
            raise TypeError("the cases may leave some values out")
        values = [self.term(value) for value, _ in cases]
        kinds = {value.kind for value in values}
        kind: Kind = "real" if "real" in kinds else "int" if "int" in kinds else "bool"
        text = values[-1].as_kind(kind)
        for value, (_, test) in reversed(list(zip(values, cases, strict=True))[:-1]):
            text = f"(ite {self.term(test).as_kind('bool')} {value.as_kind(kind)} {text})"
        return Term(self, text, kind)

    def Abs(self, x: Term) -> Term:
        return self.Max(x, -x)

    def Mod(self, a: Term, b: Operand) -> Term:
        return a - self.floor(a / b) * b

    def sign(self, x: Term) -> Term:
        return self.Piecewise((1, x > 0), (-1, x < 0), (0, True))

    def floor(self, x: Term) -> Term:
        return Term(self, x.as_kind("int"), "int") if x.floor is None else x.floor

    def ceiling(self, x: Term) -> Term:
        return -self.floor(-x)

    def sqrt(self, x: Operand) -> Term:
        return self.term(x) ** Fraction(1, 2)

    def cbrt(self, x: Operand) -> Term:
        return self.term(x) ** Fraction(1, 3)
