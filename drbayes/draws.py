"""The draws, and the ways to condition on them. Each draw is an inverse CDF of one `random()`.

Inside a program these calls are lowered by the rule above each. Called from plain Python, they run
that same rule forward once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NoReturn, Protocol, TypeAlias, TypeVar, overload

from numpy.typing import ArrayLike

from drbayes import conditioning
from drbayes import distributions as d
from drbayes.distributions import choices, forms, permutations, vectors
from drbayes.running import run_once
from semantics.array_draws import with_array_draws
from semantics.errors import Rejected
from semantics.python import to_value
from semantics.python.blocks import close
from semantics.python.marks import constraint, intrinsic, intrinsic_of
from semantics.terms import Const, Program

__all__ = [
    "beta",
    "binomial",
    "categorical",
    "cauchy",
    "choice",
    "dirichlet",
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
    "multivariate_normal",
    "negative_binomial",
    "normal",
    "observe",
    "pareto",
    "permutation",
    "poisson",
    "random",
    "require",
    "student_t",
    "triangular",
    "uniform",
    "uniform_int",
    "weibull",
]

Real: TypeAlias = float | Fraction
Reals: TypeAlias = Fraction | ArrayLike
Size: TypeAlias = int | Sequence[int] | None
T = TypeVar("T")
N_co = TypeVar("N_co", covariant=True)


class Draw(Protocol[N_co]):
    """A number, or an array if there is a `size` or a parameter is one. These broadcast."""

    __name__: str

    @overload
    def __call__(self, *parameters: Real, size: None = None, **named: Real) -> N_co: ...
    @overload
    def __call__(self, *parameters: Reals, size: Size = None, **named: Reals) -> Any: ...


def _draw(number: type[T], form: forms.Form) -> Callable[[Callable[..., Any]], Draw[T]]:
    """`intrinsic`, which also tells a type checker what one draw is."""
    return intrinsic(form)


def _now(draw: Callable[..., Any], *parameters: object) -> Any:
    rule = intrinsic_of(draw)
    assert rule is not None
    values = [Const(to_value(x, f"a parameter of {draw.__name__}")) for x in parameters]
    return run_once(with_array_draws(Program(close(rule.lower(values, None), 0))))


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


@_draw(float, forms.plain(d.UNIT))
def random(*, size: Size = None) -> Any:
    """Uniform between 0 and 1."""
    return _now(random, size)


@_draw(bool, forms.plain(d.BERNOULLI))
def flip(p: Reals = 0.5, *, size: Size = None) -> Any:
    """True with probability `p`."""
    return _now(flip, p, size)


@_draw(float, forms.formula(forms.uniform, d.UNIT))
def uniform(low: Reals = 0.0, high: Reals = 1.0, *, size: Size = None) -> Any:
    """Uniform between `low` and `high`."""
    return _now(uniform, low, high, size)


@_draw(int, forms.plain(d.UNIFORM_INT))
def uniform_int(low: Reals, high: Reals, *, size: Size = None) -> Any:
    """An integer from `low` to `high`, both included."""
    return _now(uniform_int, low, high, size)


@_draw(float, forms.formula(forms.shifted, d.NORMAL, "normal", "sd"))
def normal(mean: Reals = 0.0, sd: Reals = 1.0, *, size: Size = None) -> Any:
    """Gaussian, by its standard deviation."""
    return _now(normal, mean, sd, size)


@_draw(float, forms.formula(forms.lognormal, d.NORMAL))
def lognormal(mean: Reals = 0.0, sigma: Reals = 1.0, *, size: Size = None) -> Any:
    """exp(normal(mean, sigma))."""
    return _now(lognormal, mean, sigma, size)


@_draw(float, forms.formula(forms.shifted, d.CAUCHY, "cauchy", "scale"))
def cauchy(loc: Reals = 0.0, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """Its quartiles are loc ± scale."""
    return _now(cauchy, loc, scale, size)


@_draw(float, forms.formula(forms.shifted, d.LAPLACE, "laplace", "scale"))
def laplace(loc: Reals = 0.0, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """Its density falls as exp(-|x - loc| / scale)."""
    return _now(laplace, loc, scale, size)


@_draw(float, forms.formula(forms.shifted, d.LOGISTIC, "logistic", "scale"))
def logistic(loc: Reals = 0.0, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """Its CDF is 1 / (1 + exp(-(x - loc) / scale))."""
    return _now(logistic, loc, scale, size)


@_draw(float, forms.formula(forms.shifted, d.GUMBEL, "gumbel", "scale"))
def gumbel(loc: Reals = 0.0, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """The law of maxima. Its CDF is exp(-exp(-(x - loc) / scale))."""
    return _now(gumbel, loc, scale, size)


@_draw(float, forms.formula(forms.scaled, d.EXPONENTIAL, "exponential"))
def exponential(scale: Reals = 1.0, *, size: Size = None) -> Any:
    """Its mean is `scale`, which is 1 / rate."""
    return _now(exponential, scale, size)


@_draw(float, forms.formula(forms.scaled, d.GAMMA, "gamma"))
def gamma(shape: Reals, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """Its mean is shape * scale."""
    return _now(gamma, shape, scale, size)


@_draw(float, forms.formula(forms.weibull, d.EXPONENTIAL))
def weibull(a: Reals, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """P(X > x) is exp(-(x / scale) ** a)."""
    return _now(weibull, a, scale, size)


@_draw(float, forms.formula(forms.pareto, d.EXPONENTIAL))
def pareto(shape: Reals, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """It starts at `scale`, and P(X > x) is (scale / x) ** shape."""
    return _now(pareto, shape, scale, size)


@_draw(float, forms.triangular)
def triangular(left: Reals, mode: Reals, right: Reals, *, size: Size = None) -> Any:
    """Its density rises in a straight line from `left` to `mode`, and falls to `right`."""
    return _now(triangular, left, mode, right, size)


@_draw(float, forms.plain(d.BETA))
def beta(a: Reals, b: Reals, *, size: Size = None) -> Any:
    """Between 0 and 1, with mean a / (a + b)."""
    return _now(beta, a, b, size)


@_draw(float, forms.formula(forms.shifted, d.STUDENT_T, "student_t", "scale"))
def student_t(df: Reals, loc: Reals = 0.0, scale: Reals = 1.0, *, size: Size = None) -> Any:
    """`loc` plus `scale` times Student's t with `df` degrees of freedom."""
    return _now(student_t, df, loc, scale, size)


@_draw(int, forms.plain(d.POISSON))
def poisson(lam: Reals = 1.0, *, size: Size = None) -> Any:
    """A count with mean `lam`."""
    return _now(poisson, lam, size)


@_draw(int, forms.plain(d.BINOMIAL))
def binomial(n: Reals, p: Reals, *, size: Size = None) -> Any:
    """The number of successes in `n` trials."""
    return _now(binomial, n, p, size)


@_draw(int, forms.plain(d.NEGATIVE_BINOMIAL))
def negative_binomial(n: Reals, p: Reals, *, size: Size = None) -> Any:
    """The number of failures before the `n`th success. `n` need not be whole."""
    return _now(negative_binomial, n, p, size)


@_draw(int, forms.plain(d.GEOMETRIC))
def geometric(p: Reals, *, size: Size = None) -> Any:
    """The number of failures before the first success: 0, 1, 2, ..."""
    return _now(geometric, p, size)


@overload
def choice(items: Sequence[T], weights: Iterable[Real] | None = None) -> T: ...
@overload
def choice(items: Iterable[Any], weights: Reals | None = None, *, size: Size = None) -> Any: ...
@intrinsic(choices.choice)
def choice(items: Iterable[Any], weights: Any = None, *, size: Size = None) -> Any:
    """One of `items`, in proportion to `weights` or else evenly. With `size`, with replacement."""
    return _now(choice, items, weights, size)


@intrinsic(permutations.permutation)
def permutation(xs: Iterable[Any]) -> Any:
    """The items in a random order: an array of an array's rows, and otherwise a list."""
    return _now(permutation, xs)


@intrinsic(vectors.categorical)
def categorical(p: Reals, *, size: Size = None) -> Any:
    """An index into the last axis of `p`, in proportion to the number there."""
    return _now(categorical, p, size)


@intrinsic(vectors.dirichlet)
def dirichlet(alpha: Reals, *, size: Size = None) -> Any:
    """An array of shares that add up to 1, with means in proportion to `alpha`."""
    return _now(dirichlet, alpha, size)


@intrinsic(vectors.multivariate_normal)
def multivariate_normal(mean: Reals, cov: Reals, *, size: Size = None) -> Any:
    """A Gaussian vector. `cov` must be symmetric and positive definite."""
    return _now(multivariate_normal, mean, cov, size)
