"""The terms that draws lower to: a standard quantile of `random`, and a formula around it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

from arrows.failure import Bottom, Site
from arrows.primitive import Algebra
from arrows.primitives.arithmetic import ADD, DIV, MUL, POW, SUB
from arrows.primitives.elementary import EXP
from arrows.primitives.logic import AND, LE, LT
from arrows.primitives.structures import (
    SCALARS,
    bug,
    describe,
)
from arrows.primitives.vectorized import itemwise
from arrows.quantile import Quantile
from drbayes.distributions import array_forms
from drbayes.distributions.array_forms import Request, each, one_or_many
from drbayes.distributions.triangular import TRIANGULAR
from semantics.python import blocks
from semantics.python.blocks import Open, builtin, prim
from sets.values import Scalar, Unknown, Value

Form: TypeAlias = Callable[[Sequence[Open], Site | None], Open]


def plain(quantile: Quantile) -> Form:
    """The quantile takes all the parameters itself. After them comes the size."""

    def form(arguments: Sequence[Open], site: Site | None) -> Open:
        *parameters, size = arguments
        drawn = _many(quantile, _name(quantile), parameters, size, site)
        many = builtin(array_forms.only, (), [drawn], site)
        return one_or_many(_one(quantile, parameters, site), many, size, parameters)

    return form


def formula(function: Callable[..., Value], standard: Quantile, *fixed: str) -> Form:
    """`function` of the parameters that `standard` does not take, and of a draw from it."""

    def form(arguments: Sequence[Open], site: Site | None) -> Open:
        *parameters, size = arguments
        own, others = parameters[: standard.arity - 1], parameters[standard.arity - 1 :]
        one = builtin(function, fixed, [*others, _one(standard, own, site)], site)
        drawn = _many(standard, fixed[0] if fixed else function.__name__, parameters, size, site)
        many = builtin(array_forms.transformed, [function, fixed], [*others, drawn], site)
        return one_or_many(one, many, size, parameters)

    return form


def _name(quantile: Quantile) -> str:
    return "flip" if quantile.name == "bernoulli" else quantile.name.removesuffix("_quantile")


def _one(quantile: Quantile, parameters: Sequence[Open], site: Site | None) -> Open:
    checked = [builtin(parameter, [_name(quantile)], [x], site) for x in parameters]
    return prim(quantile, [*checked, blocks.uniform], site)


def _many(
    quantile: Quantile, draw: str, parameters: Sequence[Open], size: Open, site: Site | None
) -> Open:
    fixed = draw, quantile.arity - 1
    return each(quantile, array_forms.broadcast, fixed, [size, *parameters], site)


def parameter(algebra: Algebra, draw: str, x: Value) -> Scalar:
    if isinstance(x, float) and not math.isfinite(x):
        raise bug(f"the parameters of {draw} must be finite, and this is {x}")
    if isinstance(x, SCALARS):
        return x
    advice = ": a draw takes no name" if isinstance(x, str) else ""
    raise bug(f"type error: {draw} takes numbers, not {describe(x)}{advice}")


def scaled(algebra: Algebra, draw: str, scale: Value, z: Scalar, role: str = "scale") -> Scalar:
    factor = parameter(algebra, draw, scale)
    algebra.check(
        algebra.apply(LE, 0, factor), Bottom("bug", f"{draw}'s {role} must not be negative")
    )
    return algebra.apply(MUL, factor, z)


def shifted(algebra: Algebra, draw: str, role: str, loc: Value, scale: Value, z: Scalar) -> Scalar:
    centre = parameter(algebra, draw, loc)
    return algebra.apply(ADD, centre, scaled(algebra, draw, scale, z, role))


def lognormal(algebra: Algebra, mean: Value, sigma: Value, z: Scalar) -> Scalar:
    return algebra.apply(EXP, shifted(algebra, "lognormal", "sigma", mean, sigma, z))


def uniform(algebra: Algebra, low: Value, high: Value, u: Scalar) -> Scalar:
    a, b = parameter(algebra, "uniform", low), parameter(algebra, "uniform", high)
    algebra.check(algebra.apply(LE, a, b), Bottom("bug", "uniform's low must not exceed high"))
    width = algebra.apply(SUB, b, a)
    if not isinstance(a, Unknown) and not isinstance(b, Unknown):
        width = _exactly(width, Fraction(b) - Fraction(a))
    return algebra.apply(ADD, a, algebra.apply(MUL, width, u))


def weibull(algebra: Algebra, a: Value, scale: Value, e: Scalar) -> Scalar:
    standard = algebra.apply(POW, e, _reciprocal(algebra, "weibull", "a", a))
    return scaled(algebra, "weibull", scale, standard)


def pareto(algebra: Algebra, shape: Value, scale: Value, e: Scalar) -> Scalar:
    exponent = algebra.apply(MUL, _reciprocal(algebra, "pareto", "shape", shape), e)
    return scaled(algebra, "pareto", scale, algebra.apply(EXP, exponent))


def _reciprocal(algebra: Algebra, draw: str, role: str, x: Value) -> Scalar:
    positive = parameter(algebra, draw, x)
    algebra.check(
        algebra.apply(LT, 0, positive), Bottom("bug", f"{draw}'s {role} must be positive")
    )
    rounded = algebra.apply(DIV, 1, positive)
    return rounded if isinstance(positive, Unknown) else _exactly(rounded, 1 / Fraction(positive))


def standard_mode(algebra: Algebra, left: Value, mode: Value, right: Value) -> Scalar:
    """How far the mode is from left to right."""
    a, c, b = (parameter(algebra, "triangular", x) for x in (left, mode, right))
    apply = algebra.apply
    algebra.check(apply(LT, a, b), Bottom("bug", "triangular's left must be less than right"))
    between = apply(AND, apply(LE, a, c), apply(LE, c, b))
    algebra.check(between, Bottom("bug", "triangular's mode must be between left and right"))
    share = apply(DIV, apply(SUB, c, a), apply(SUB, b, a))
    if isinstance(a, Unknown) or isinstance(b, Unknown) or isinstance(c, Unknown):
        return share
    return _exactly(share, (Fraction(c) - Fraction(a)) / (Fraction(b) - Fraction(a)))


def standard_modes(algebra: Algebra, size: Value, *corners: Value) -> Request:
    sizes, [arrays] = array_forms.broadcast(algebra, "triangular", 3, size, *corners)
    return sizes, ((itemwise(algebra, standard_mode, *arrays),),)


def triangular(arguments: Sequence[Open], site: Site | None) -> Open:
    """The triangle on [0, 1], stretched as a uniform is."""
    *corners, size = arguments
    left, _, right = corners
    drawn = prim(TRIANGULAR, [builtin(standard_mode, (), corners, site), blocks.uniform], site)
    one = builtin(uniform, (), [left, right, drawn], site)
    drawn = each(TRIANGULAR, standard_modes, (), [size, *corners], site)
    many = builtin(array_forms.transformed, [uniform, ()], [left, right, drawn], site)
    return one_or_many(one, many, size, corners)


def _exactly(rounded: Scalar, exact: Fraction) -> Scalar:
    """Guarantees are about the distribution as it is written, so its constants must not round."""
    return rounded if rounded == exact else exact
