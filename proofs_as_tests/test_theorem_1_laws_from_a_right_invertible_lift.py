"""Theorem 1: a right-invertible homomorphism carries the arrow laws over.

Section 4.1's own use of it: from the Kleisli arrow of the Maybe monad to the bottom arrow.
"""

from arrows import BOTTOM, BOTTOM_ARROW, Bottom
from arrows.laws import POINTWISE, Language, check_arrow, check_lift, probed_computations


class MaybeArrow:
    """Maybe is a list of no results or of one."""

    def arr(self, f):
        return to_maybe(f)

    def compose(self, f, g):
        return lambda a: [c for b in f(a) for c in g(b)]

    def pair(self, f, g):
        return lambda a: [(b, c) for b in f(a) for c in g(a)]

    def ifte(self, test, then, otherwise):
        return lambda a: [c for b in test(a) for c in (then if b else otherwise)(a)]

    def lazy(self, thunk):
        return lambda a: thunk()(a)


def from_maybe(f):
    return lambda a: next(iter(f(a)), BOTTOM)


def to_maybe(f):
    return lambda a: [] if isinstance(f(a), Bottom) else [f(a)]


def test_premise_the_laws_hold_for_maybe(cases, record):
    record(check_arrow(MaybeArrow(), POINTWISE, cases=cases))


def test_premise_the_lift_is_a_homomorphism(cases, record):
    record(check_lift(from_maybe, MaybeArrow(), BOTTOM_ARROW, POINTWISE, cases=cases))


def test_premise_the_lift_has_a_right_inverse(holds):
    def claim(case):
        recipe, probe = case
        f = recipe(BOTTOM_ARROW)
        return from_maybe(to_maybe(f))(probe.value) == f(probe.value)

    holds("lift (inverse f) ≡ f", probed_computations(Language()), claim)


def test_conclusion_the_laws_hold_for_bottom(cases, record):
    record(check_arrow(BOTTOM_ARROW, POINTWISE, cases=cases, seed=1))
