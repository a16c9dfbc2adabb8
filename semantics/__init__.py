"""The let-calculus, its meaning under any arrow (Fig. 2), and the Python front end.

The terms are in `semantics.terms`, and their Hypothesis strategies in `semantics.strategies`.
"""

from semantics.interpret import interpret
from semantics.refinement import Refinement
from semantics.terms import Program

__all__ = ["Program", "Refinement", "interpret"]
