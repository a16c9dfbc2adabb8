"""Formulas as facts for Z3. Every run satisfies the facts, so what they rule out cannot happen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from arrows.numeric import Numeric
from arrows.primitives.arithmetic import ABS, MAX, MIN, MUL, NEG, TO_REAL
from arrows.primitives.logic import SELECT
from arrows.propagation.derivatives import slopes
from arrows.propagation.propagator import as_intervals
from drbayes.budget import Budget
from drbayes.distributions import BERNOULLI, BINOMIAL, UNIFORM_INT
from drbayes.distributions.finite import Categorical
from drbayes.guarantees.smt.terms import Term, Theory
from drbayes.guarantees.symbolic.nodes import Constant, Formula, Node, Variable, below
from sets.intervals import Intervals
from sets.rounding import EPSILON

_NEVER_ROUND = (ABS, MAX, MIN, NEG, SELECT, TO_REAL)
_MOST_RELATED = 12
"""Each use of a function such as `exp` is related to this many earlier ones."""
_ANCHORS = (0.0, 1.0)
"""A monotone function is also compared with its values here, where it often crosses 0 or 1."""


class Encoding:
    """Each operation must be inside its domain on the runs in question.

    If it `is_linear`, a product is known only by what its factors' ranges say of it.
    """

    def __init__(self, budget: Budget, is_linear: bool = False) -> None:
        self.theory, self.budget, self.is_linear = Theory(), budget, is_linear
        self.terms: dict[Node, Term] = {}
        self.is_exact = True
        """Whether the facts also say no less than the formulas do."""
        self._opaque: dict[Numeric, list[Formula]] = {}

    def of(self, roots: Sequence[Node]) -> list[Term]:
        for node in below(roots, self.terms.__contains__):
            if node not in self.terms:
                self.budget.check()
                self.terms[node] = self._encoded(node)
        return [self.terms[root] for root in roots]

    def _encoded(self, node: Node) -> Term:
        if isinstance(node, Constant) and -math.inf < node.number < math.inf:
            return self.theory.term(node.number)
        args = [self.terms[arg] for arg in node.args]
        if self.is_linear and node.op is MUL and all(x.number is None for x in args):
            return self._product(node, args)
        term = self._translated(node, args) if isinstance(node, Formula) else None
        if term is not None:
            return term
        term = self.theory.fresh(node.kind)
        self._confine(term, node.range)
        if isinstance(node, Variable):
            self._restrict(node, term, args)
        else:
            self.is_exact = False
            if isinstance(node, Formula):
                self._relate(node, term, args)
        return term

    def _translated(self, node: Formula, args: list[Term]) -> Term | None:
        theory = self.theory
        if node.op.symbolic is None:
            return None
        try:
            term = theory.named(theory.term(node.op.symbolic(theory, *args)), node.kind)
        except (AttributeError, TypeError, ValueError, ArithmeticError):
            return None
        if node.kind != "real" or node.is_continuous or node.op in _NEVER_ROUND:
            return term
        # Rounding can decide a tie between such numbers, and a tie has a positive probability.
        rounded, self.is_exact = theory.fresh("real"), False
        theory.assume(abs(rounded - term) <= abs(term) * Fraction(EPSILON))
        self._confine(rounded, node.range)
        return rounded

    def _product(self, node: Node, args: list[Term]) -> Term:
        theory, self.is_exact = self.theory, False
        product = theory.fresh(node.kind)
        self._confine(product, node.range)
        for factor, other in zip(args, (x.range for x in reversed(node.args)), strict=True):
            if node.is_continuous and math.isfinite(other.hi - other.lo):
                ends = factor * float(other.lo), factor * float(other.hi)
                theory.assume(
                    theory.And(theory.Min(*ends) <= product, product <= theory.Max(*ends))
                )
        return product

    def _confine(self, term: Term, within: Intervals) -> None:
        for end, is_open, sign in ((within.lo, within.lo_open, 1), (within.hi, within.hi_open, -1)):
            if math.isfinite(end):
                limit = self.theory.term(int(end) if end == int(end) else float(end))
                small, large = (limit, term)[::sign]
                self.theory.assume(small < large if is_open else small <= large)

    def _restrict(self, draw: Variable, x: Term, args: list[Term]) -> None:
        """Ties a discrete draw to its parameters."""
        theory = self.theory
        if isinstance(draw.quantile.distribution, Categorical):
            for k, weight in enumerate(args):
                theory.assume(theory.Or(theory.Ne(x, k), weight > 0))
        if not draw.discrete or all(isinstance(arg, Constant) for arg in draw.args):
            return
        self.is_exact = False
        if draw.quantile is BERNOULLI:
            theory.assume(theory.Piecewise((args[0] > 0, x), (args[0] < 1, True)))
        elif draw.quantile is BINOMIAL:
            theory.assume(x <= args[0])
        elif draw.quantile is UNIFORM_INT:
            theory.assume(theory.And(args[0] <= x, x <= args[1]))

    def _relate(self, node: Formula, y: Term, args: list[Term]) -> None:
        """A function that Z3 does not know is still monotone where its slope keeps one sign."""
        if len(args) != 1:
            return
        op, within = node.op, node.args[0].range
        earlier = self._opaque.setdefault(op, [])
        known = [
            (other.args[0].range, self.terms[other.args[0]], self.terms[other])
            for other in earlier[-_MOST_RELATED:]
        ]
        earlier.append(node)
        for anchor in _ANCHORS:
            at = Intervals.of(anchor)
            if not (image := op.forward(at)).is_empty:
                known.append((at, self.theory.term(anchor), self.theory.fresh(node.kind)))
                self._confine(known[-1][2], image)
        for there, x, value in known:
            between = within.join(there)
            slope = as_intervals(slopes(op, op.forward(between), between)[0])
            if slope.lo >= 0 or slope.hi <= 0:
                rise = y - value if slope.lo >= 0 else value - y
                self.theory.assume(self.theory.Or(args[0] < x, rise >= 0))
                self.theory.assume(self.theory.Or(args[0] > x, rise <= 0))
