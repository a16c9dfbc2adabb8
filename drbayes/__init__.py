"""Run probabilistic programs backwards."""

from importlib import import_module
from typing import TYPE_CHECKING

from drbayes import shadowing  # noqa: F401  (first, so that it checks before the others import)
from drbayes.comparing import compare
from drbayes.covers import preimage
from drbayes.draws import (
    beta,
    binomial,
    cauchy,
    choice,
    exponential,
    fail,
    flip,
    gamma,
    geometric,
    gumbel,
    laplace,
    logistic,
    lognormal,
    normal,
    poisson,
    random,
    require,
    student_t,
    uniform,
    uniform_int,
    weibull,
)
from drbayes.guarantees import bounds, verify
from drbayes.program import lower, program
from drbayes.reference import reference_sample
from drbayes.sampling import sample
from semantics.errors import DrBayesError, ProgramError, Rejected, Unsatisfiable
from sets.rectangles import interval

__all__ = [
    "DrBayesError",
    "ProgramError",
    "Rejected",
    "Unsatisfiable",
    "beta",
    "binomial",
    "bounds",
    "cauchy",
    "choice",
    "compare",
    "exponential",
    "fail",
    "flip",
    "gamma",
    "geometric",
    "gumbel",
    "interval",
    "laplace",
    "logistic",
    "lognormal",
    "lower",
    "normal",
    "poisson",
    "preimage",
    "program",
    "random",
    "reference_sample",
    "require",
    "sample",
    "student_t",
    "uniform",
    "uniform_int",
    "verify",
    "weibull",
]

if TYPE_CHECKING:
    from drbayes import floats as floats
else:

    def __getattr__(name):
        """`drbayes.floats` is loaded when it is first used."""
        if name != "floats":
            raise AttributeError(f"module 'drbayes' has no attribute {name!r}")
        return import_module("drbayes.floats")
