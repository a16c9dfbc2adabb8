"""The let-calculus, its meaning under any arrow (Fig. 2), and the Python front end.

`semantics.strategies` loads Hypothesis, and `compare` and `exploration` load sympy, so import those
by module.
"""

from semantics.interpret import interpret
from semantics.printer import show
from semantics.refinement import Refinement
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random, Term

__all__ = [
    "Call",
    "Const",
    "Env",
    "If",
    "Let",
    "Pair",
    "Prim",
    "Program",
    "Random",
    "Refinement",
    "Term",
    "interpret",
    "show",
]
