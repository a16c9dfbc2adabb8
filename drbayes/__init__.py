"""Run probabilistic programs backwards.

Each name is loaded when it is first used, so that a program pays only for the parts that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from drbayes import shadowing  # noqa: F401  (it checks as it is imported)

__all__ = [
    "DrBayesError",
    "ProgramError",
    "Rejected",
    "Unsatisfiable",
    "beta",
    "binomial",
    "bounds",
    "categorical",
    "cauchy",
    "choice",
    "compare",
    "dirichlet",
    "exponential",
    "factor",
    "fail",
    "flip",
    "gamma",
    "geometric",
    "gumbel",
    "histogram_bounds",
    "interval",
    "laplace",
    "logistic",
    "lognormal",
    "lower",
    "lower_function",
    "mean_bounds",
    "multivariate_normal",
    "negative_binomial",
    "normal",
    "observe",
    "pareto",
    "permutation",
    "poisson",
    "preimage",
    "program",
    "random",
    "reference_sample",
    "require",
    "sample",
    "student_t",
    "triangular",
    "uniform",
    "uniform_int",
    "verify",
    "weibull",
]

_ON_DEMAND = {
    "bounds": "drbayes.guarantees",
    "histogram_bounds": "drbayes.guarantees",
    "mean_bounds": "drbayes.guarantees",
    "verify": "drbayes.guarantees",
    "compare": "drbayes.reference.comparing",
    "preimage": "drbayes.reference.covers",
    "reference_sample": "drbayes.reference.sampling",
}
_CORE = (
    "semantics.errors",
    "sets.rectangles",
    "drbayes.draws",
    "drbayes.programs",
    "drbayes.sampling",
)
"""These load together, so that the first call of `sample` is as quick as any other."""

if TYPE_CHECKING:
    from drbayes import floats as floats
    from drbayes.draws import (
        beta,
        binomial,
        categorical,
        cauchy,
        choice,
        dirichlet,
        exponential,
        factor,
        fail,
        flip,
        gamma,
        geometric,
        gumbel,
        laplace,
        logistic,
        lognormal,
        multivariate_normal,
        negative_binomial,
        normal,
        observe,
        pareto,
        permutation,
        poisson,
        random,
        require,
        student_t,
        triangular,
        uniform,
        uniform_int,
        weibull,
    )
    from drbayes.guarantees import bounds, histogram_bounds, mean_bounds, verify
    from drbayes.programs import lower, lower_function, program
    from drbayes.reference.comparing import compare
    from drbayes.reference.covers import preimage
    from drbayes.reference.sampling import reference_sample
    from drbayes.sampling import sample
    from semantics.errors import DrBayesError, ProgramError, Rejected, Unsatisfiable
    from sets.rectangles import interval
else:

    def __getattr__(name):
        if name == "floats":
            return import_module("drbayes.floats")
        if name not in __all__:
            raise AttributeError(f"module 'drbayes' has no attribute {name!r}")
        homes = [*map(import_module, [_ON_DEMAND[name]] if name in _ON_DEMAND else _CORE)]
        globals()[name] = next(vars(home)[name] for home in homes if name in vars(home))
        return globals()[name]

    def __dir__():
        return [*__all__, "floats"]
