"""Exact sets of values, on sympy: finite sets, intervals, products, regions, and their unions.

>>> square = product(interval(0, 1), interval(0, 1))
>>> square.where(lambda p: p[0] ** 2 + p[1] ** 2 < 1).measure()
pi/4

A question that the solver cannot settle raises `Undecided`, after a bounded amount of work.
"""

from sets.exact.construct import EMPTY, UNIVERSE, exact, finite, interval, product, region, stores
from sets.exact.exact_set import ExactSet
from sets.exact.solver.limits import budget
from sets.exact.unknowns import apply
from sets.protocol import Undecided

__all__ = [
    "EMPTY",
    "UNIVERSE",
    "ExactSet",
    "Undecided",
    "apply",
    "budget",
    "exact",
    "finite",
    "interval",
    "product",
    "region",
    "stores",
]
