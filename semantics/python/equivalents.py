"""What to write in a program for the names that other libraries use."""

from __future__ import annotations

DRAWS = {
    "beta": "beta(a, b)",
    "binomial": "binomial(n, p)",
    "categorical": "categorical(p)",
    "cauchy": "cauchy(loc, scale)",
    "choice": "choice(items, weights)",
    "dirichlet": "dirichlet(alpha)",
    "exponential": "exponential(scale)",
    "flip": "flip(p)",
    "gamma": "gamma(shape, scale)",
    "geometric": "geometric(p)",
    "gumbel": "gumbel(loc, scale)",
    "laplace": "laplace(loc, scale)",
    "logistic": "logistic(loc, scale)",
    "lognormal": "lognormal(mean, sigma)",
    "multivariate_normal": "multivariate_normal(mean, cov)",
    "negative_binomial": "negative_binomial(n, p)",
    "normal": "normal(mean, sd)",
    "pareto": "pareto(shape, scale)",
    "permutation": "permutation(xs)",
    "poisson": "poisson(lam)",
    "random": "random()",
    "student_t": "student_t(df, loc, scale)",
    "triangular": "triangular(left, mode, right)",
    "uniform": "uniform(low, high)",
    "uniform_int": "uniform_int(low, high)",
    "weibull": "weibull(a, scale)",
}
_OTHER_NAMES = {
    "flip": "bernoulli",
    "normal": "gauss normalvariate randn standard_normal norm",
    "random": "rand random_sample",
    "uniform_int": "randint randrange integers discreteuniform",
    "choice": "choices",
    "exponential": "expovariate expon",
    "student_t": "standard_t studentt",
    "negative_binomial": "nbinom negativebinomial",
    "pareto": "paretovariate",
    "triangular": "triang",
    "weibull": "weibull_min weibullvariate",
}
_DRAW_FOR = {name: name for name in DRAWS} | {
    other: name for name, others in _OTHER_NAMES.items() for other in others.split()
}
_RECIPES = {
    "halfnormal": "abs(normal(0, sd))",
    "halfcauchy": "abs(cauchy(0, scale))",
    "truncnorm": "x = normal(mean, sd) and require(low < x < high), if its parameters are constant",
    "chisquare": "gamma(df / 2, 2)",
    "shuffle": "xs = permutation(xs)",
}
"""Draws that are made of ours."""
INSTEAD = {
    "accumulate": "np.cumsum(xs)",
    "count": "a `while` loop with a counter",
    "Counter": "xs.count(x) for each value",
    "iterrows": "`for row in frame.itertuples()`",
}
"""Functions of other libraries that the language has another way to write."""
OBSERVE = "to condition on a reading, write observe(normal(mean, sd), reading)"


def draw_like(name: str) -> str | None:
    name = name.lower()
    return DRAWS[_DRAW_FOR[name]] if name in _DRAW_FOR else _RECIPES.get(name)


def ours_for(name: str) -> str:
    """What Dr. Bayes has in place of another library's name, if anything."""
    if draw := draw_like(name):
        return f": write {draw}, with draws from drbayes"
    if name in ("observe", "condition", "assume", "factor"):
        return f": write require(condition); {OBSERVE}"
    return ""
