"""Theorem 5: η, from an arrow a to a*, is a homomorphism."""

from arrows import ABSTRACT_PREIMAGE, BOTTOM_ARROW, FUNCTION, Starred
from arrows.laws import POINTWISE, Language, at_every_index, check_lift, same_preimages


def check_eta(a, equivalence, **options):
    star = Starred(a)
    return check_lift(star.eta, a, star, at_every_index(equivalence), **options)


def test_for_the_function_arrow(cases, record):
    record(check_eta(FUNCTION, POINTWISE, language=Language(errors=False), cases=cases))


def test_for_the_bottom_arrow(cases, record):
    record(check_eta(BOTTOM_ARROW, POINTWISE, cases=cases))


def test_for_the_abstract_preimage_arrow(cases, record):
    record(check_eta(ABSTRACT_PREIMAGE, same_preimages(), cases=cases))
