"""Random programs, as source text. Each also runs as NumPy code, on arrays of draws."""

import random
from typing import NamedTuple

import numpy as np
from scipy import stats

NUMBERS = ["0.25", "0.5", "0.75", "1", "1.5", "2", "-0.5", "-1", "0"]
LINEAR_DRAWS = {
    "random()": lambda u: u,
    "uniform(-1, 2)": lambda u: 3 * u - 1,
    "flip(0.25)": lambda u: (u < 0.25) * 1.0,
    "uniform_int(-1, 2)": lambda u: np.floor(4 * u) - 1,
    "choice([0, 1, 3], [1, 2, 1])": lambda u: (u > 0.25) + 2.0 * (u > 0.75),
}
OTHER_DRAWS = {
    "normal(0.5, 1)": stats.norm(0.5).ppf,
    "normal(0, 2)": stats.norm(0, 2).ppf,
    "exponential(1)": stats.expon.ppf,
    "cauchy(0, 1)": stats.cauchy.ppf,
    "laplace(0, 1)": stats.laplace.ppf,
    "logistic(0, 1)": stats.logistic.ppf,
    "gumbel(0, 1)": stats.gumbel_r.ppf,
    "gamma(2.5, 1)": stats.gamma(2.5).ppf,
    "beta(0.5, 2)": stats.beta(0.5, 2).ppf,
    "student_t(3)": stats.t(3).ppf,
}
# Each form is (Python, NumPy). None has a domain that its arguments can leave.
LINEAR_FORMS = [
    ("({0} + {1})", "({0} + {1})"),
    ("({0} - {1})", "({0} - {1})"),
    ("({n} * {0})", "({n} * {0})"),
    ("({0} + {n})", "({0} + {n})"),
    ("min({0}, {1})", "np.minimum({0}, {1})"),
    ("max({0}, {n})", "np.maximum({0}, {n})"),
    ("abs({0})", "abs({0})"),
    ("({0} if {c} else {1})", "np.where({c}, {0}, {1})"),
]
OTHER_FORMS = [
    *[("({0} * {1})", "({0} * {1})")] * 3,
    ("({0}) ** 2", "({0}) ** 2"),
    ("({0}) ** 3", "({0}) ** 3"),
    ("({0} / (0.5 + abs({1})))", "({0} / (0.5 + abs({1})))"),
    ("({0} % 1.5)", "({0} % 1.5)"),
    ("abs({0}) ** 1.5", "abs({0}) ** 1.5"),
    ("math.sqrt(abs({0}))", "np.sqrt(abs({0}))"),
    ("math.log(0.25 + abs({0}))", "np.log(0.25 + abs({0}))"),
    ("math.exp(min({0}, 3))", "np.exp(np.minimum({0}, 3))"),
    ("math.atan2({0}, {1})", "np.arctan2({0} + 0.0, {1} + 0.0)"),
    ("math.hypot({0}, {1})", "np.hypot({0}, {1})"),
    *((f"math.{f}({{0}})", f"np.{f}({{0}})") for f in ("sin", "cos", "floor", "ceil")),
]


class Generated(NamedTuple):
    draws: list[str]
    constraint: tuple[str, str]
    result: tuple[str, str]

    def source(self, verb="return"):
        lines = [f"x{i} = {draw}" for i, draw in enumerate(self.draws)]
        lines += [f"require({self.constraint[0]})", f"{verb} {self.result[0]}"]
        return "\n    ".join(["def model():", *lines])

    def on_points(self, uniforms):
        """Where the constraint holds, and where the result is True."""
        quantiles = LINEAR_DRAWS | OTHER_DRAWS
        names = {
            f"x{i}": quantiles[d](u)
            for i, (d, u) in enumerate(zip(self.draws, uniforms, strict=True))
        }
        found = [eval(code, {"np": np, **names}) for _, code in (self.constraint, self.result)]
        return np.broadcast_arrays(*found, *uniforms)[:2]


def generate(seed, count, linear):
    """A program with `count` draws. A `linear` one is piecewise linear in uniform draws."""
    rng = random.Random(seed)
    forms = LINEAR_FORMS if linear else LINEAR_FORMS + OTHER_FORMS

    def number(depth):
        if depth == 0 or rng.random() < 0.2:
            return (f"x{rng.randrange(count)}",) * 2
        form, n = rng.choice(forms), rng.choice(NUMBERS)
        a, b = number(depth - 1), number(depth - 1)
        c = test(0) if "{c}" in form[0] else ("", "")
        return tuple(form[i].format(a[i], b[i], n=n, c=c[i]) for i in (0, 1))

    def test(depth):
        if depth and rng.random() < 0.35:
            a, b = test(depth - 1), test(depth - 1)
            word, sign = rng.choice([("and", "&"), ("or", "|")])
            return f"({a[0]} {word} {b[0]})", f"({a[1]} {sign} {b[1]})"
        a = number(depth + 1)
        b = number(depth) if rng.random() < 0.4 else (rng.choice(NUMBERS),) * 2
        sign = rng.choice(["<", "<=", ">", ">="] * 3 + ["==", "!="])
        return tuple(f"({a[i]} {sign} {b[i]})" for i in (0, 1))

    kinds = [*LINEAR_DRAWS, "random()", *(() if linear else OTHER_DRAWS)]
    constraint = test(1) if rng.random() < 0.6 else ("True", "True")
    return Generated([rng.choice(kinds) for _ in range(count)], constraint, test(2))
