"""The draws, and the ways to condition on them. Each draw is an inverse CDF of one `random()`.

Inside a program these calls are lowered by the rule above each. Called from plain Python, they run
that same rule forward once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NoReturn, TypeAlias, TypeVar

from drbayes import conditioning
from drbayes import distributions as d
from drbayes.distributions import forms
from drbayes.running import run_once
from semantics.errors import Rejected
from semantics.python import to_value
from semantics.python.blocks import close
from semantics.python.marks import constraint, intrinsic, intrinsic_of
from semantics.terms import Const

__all__ = [
    "beta",
    "binomial",
    "cauchy",
    "choice",
    "exponential",
    "factor",
    "fail",
    "flip",
    "gamma",
    "geometric",
    "gumbel",
    "laplace",
    "logistic",
    "lognormal",
    "normal",
    "observe",
    "poisson",
    "random",
    "require",
    "student_t",
    "uniform",
    "uniform_int",
    "weibull",
]

T = TypeVar("T")
Real: TypeAlias = float | Fraction


def _now(draw: Callable[..., T], *parameters: object) -> T:
    rule = intrinsic_of(draw)
    assert rule is not None
    values = [Const(to_value(x, f"a parameter of {draw.__name__}")) for x in parameters]
    result: T = run_once(close(rule.lower(values, None), 0))
    return result


@intrinsic(constraint)
def require(condition: object) -> None:
    """Keep only the runs in which `condition` is true."""
    _now(require, condition)


@intrinsic(lambda _, site: constraint([Const(False)], site))
def fail() -> NoReturn:
    """Discard this run."""
    raise Rejected("this constraint does not hold")


@intrinsic(conditioning.observe_form)
def observe(value: object, reading: object) -> None:
    """Condition on an exact reading: numbers, booleans, symbols, or sequences of one shape.

    It is the limit of `require(abs(value - reading) <= h)` as h goes to 0. A forward call skips it.
    """
    _now(observe, value, reading)


@intrinsic(conditioning.factor_form)
def factor(log_weight: Real) -> None:
    """Multiply the run's weight by exp(`log_weight`). A forward call skips it."""
    _now(factor, log_weight)


@intrinsic(forms.plain(d.UNIT))
def random() -> float:
    """Uniform between 0 and 1."""
    return _now(random)


@intrinsic(forms.plain(d.BERNOULLI))
def flip(p: Real = 0.5) -> bool:
    """True with probability `p`."""
    return _now(flip, p)


@intrinsic(forms.formula(forms.uniform, d.UNIT))
def uniform(low: Real = 0.0, high: Real = 1.0) -> float:
    """Uniform between `low` and `high`."""
    return _now(uniform, low, high)


@intrinsic(forms.plain(d.UNIFORM_INT))
def uniform_int(low: int, high: int) -> int:
    """An integer from `low` to `high`, both included."""
    return _now(uniform_int, low, high)


@intrinsic(forms.formula(forms.shifted, d.NORMAL, "normal", "sd"))
def normal(mean: Real = 0.0, sd: Real = 1.0) -> float:
    """Gaussian, by its standard deviation."""
    return _now(normal, mean, sd)


@intrinsic(forms.formula(forms.lognormal, d.NORMAL))
def lognormal(mean: Real = 0.0, sigma: Real = 1.0) -> float:
    """exp(normal(mean, sigma))."""
    return _now(lognormal, mean, sigma)


@intrinsic(forms.formula(forms.shifted, d.CAUCHY, "cauchy", "scale"))
def cauchy(loc: Real = 0.0, scale: Real = 1.0) -> float:
    """Its quartiles are loc ± scale."""
    return _now(cauchy, loc, scale)


@intrinsic(forms.formula(forms.shifted, d.LAPLACE, "laplace", "scale"))
def laplace(loc: Real = 0.0, scale: Real = 1.0) -> float:
    """Its density falls as exp(-|x - loc| / scale)."""
    return _now(laplace, loc, scale)


@intrinsic(forms.formula(forms.shifted, d.LOGISTIC, "logistic", "scale"))
def logistic(loc: Real = 0.0, scale: Real = 1.0) -> float:
    """Its CDF is 1 / (1 + exp(-(x - loc) / scale))."""
    return _now(logistic, loc, scale)


@intrinsic(forms.formula(forms.shifted, d.GUMBEL, "gumbel", "scale"))
def gumbel(loc: Real = 0.0, scale: Real = 1.0) -> float:
    """The law of maxima. Its CDF is exp(-exp(-(x - loc) / scale))."""
    return _now(gumbel, loc, scale)


@intrinsic(forms.formula(forms.scaled, d.EXPONENTIAL, "exponential"))
def exponential(scale: Real = 1.0) -> float:
    """Its mean is `scale`, which is 1 / rate."""
    return _now(exponential, scale)


@intrinsic(forms.formula(forms.scaled, d.GAMMA, "gamma"))
def gamma(shape: Real, scale: Real = 1.0) -> float:
    """Its mean is shape * scale."""
    return _now(gamma, shape, scale)


@intrinsic(forms.formula(forms.weibull, d.EXPONENTIAL))
def weibull(a: Real) -> float:
    """Of shape `a` and scale 1. Multiply it for another scale."""
    return _now(weibull, a)


@intrinsic(forms.plain(d.BETA))
def beta(a: Real, b: Real) -> float:
    """Between 0 and 1, with mean a / (a + b)."""
    return _now(beta, a, b)


@intrinsic(forms.plain(d.STUDENT_T))
def student_t(df: Real) -> float:
    """Student's t with `df` degrees of freedom, centred on 0."""
    return _now(student_t, df)


@intrinsic(forms.plain(d.POISSON))
def poisson(lam: Real = 1.0) -> int:
    """A count with mean `lam`."""
    return _now(poisson, lam)


@intrinsic(forms.plain(d.BINOMIAL))
def binomial(n: int, p: Real) -> int:
    """The number of successes in `n` trials."""
    return _now(binomial, n, p)


@intrinsic(forms.plain(d.GEOMETRIC))
def geometric(p: Real) -> int:
    """The number of failures before the first success: 0, 1, 2, ..."""
    return _now(geometric, p)


@intrinsic(forms.choice)
def choice(items: Sequence[T], weights: Iterable[Real] | None = None) -> T:
    """One of `items`, in proportion to `weights` or else evenly."""
    chosen: T = _now(choice, items, weights)
    return chosen
