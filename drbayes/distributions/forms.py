"""The terms that draws lower to: a standard quantile of `random`, and a formula around it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

from arrows.failure import Bottom, Site
from arrows.primitive import Algebra
from arrows.primitives import control, sequences
from arrows.primitives.arithmetic import ADD, DIV, MUL, POW, SUB
from arrows.primitives.elementary import EXP
from arrows.primitives.logic import EQ, LE, LT
from arrows.primitives.structures import SCALARS, bug, describe, keys_of, stored_items
from arrows.quantile import Quantile, Variadic
from drbayes.distributions.finite import UNIFORM_INT, categorical
from semantics.python import blocks
from semantics.python.blocks import Open, branch, builtin, prim
from semantics.terms import Const
from sets.values import Scalar, Unknown, Value

Form: TypeAlias = Callable[[Sequence[Open], Site | None], Open]

_CATEGORICAL = Variadic("categorical", categorical)


def plain(quantile: Quantile) -> Form:
    """The quantile takes all the parameters itself."""
    name = "flip" if quantile.name == "bernoulli" else quantile.name

    def form(parameters: Sequence[Open], site: Site | None) -> Open:
        checked = [builtin(parameter, [name], [x], site) for x in parameters]
        return prim(quantile, [*checked, blocks.uniform], site)

    return form


def formula(function: Callable[..., Value], standard: Quantile, *fixed: str) -> Form:
    """`function` of the parameters that `standard` does not take, and of a draw from it."""

    def form(parameters: Sequence[Open], site: Site | None) -> Open:
        shapes = standard.arity - 1
        draw = plain(standard)(parameters[:shapes], site)
        return builtin(function, fixed, [*parameters[shapes:], draw], site)

    return form


def parameter(algebra: Algebra, draw: str, x: Value) -> Scalar:
    if isinstance(x, float) and not math.isfinite(x):
        raise bug(f"the parameters of {draw} must be finite, and this is {x}")
    if isinstance(x, SCALARS):
        return x
    advice = ""
    if isinstance(x, str):
        advice = ": a draw takes no name"
    elif stored_items(x) is not None:
        advice = f": for one draw each, write [{draw}(...) for x in xs]"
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


def weibull(algebra: Algebra, a: Value, e: Scalar) -> Scalar:
    shape = parameter(algebra, "weibull", a)
    algebra.check(algebra.apply(LT, 0, shape), Bottom("bug", "weibull's a must be positive"))
    exponent = algebra.apply(DIV, 1, shape)
    if not isinstance(shape, Unknown):
        exponent = _exactly(exponent, 1 / Fraction(shape))
    return algebra.apply(POW, e, exponent)


def _exactly(rounded: Scalar, exact: Fraction) -> Scalar:
    """Guarantees are about the distribution as it is written, so its constants must not round."""
    return rounded if rounded == exact else exact


def last_position(algebra: Algebra, items: Value) -> Scalar:
    if keys_of(items) is not None:
        raise bug("choice takes a sequence: for a dict, write choice(list(d), list(d.values()))")
    if isinstance(items, SCALARS):
        raise bug("choice takes a sequence: for a number below n, write choice(range(n))")
    size = sequences.length(algebra, items)
    algebra.check(algebra.apply(LT, 0, size), Bottom("bug", "there are no items to choose from"))
    return algebra.apply(SUB, size, 1)


def weights_for(algebra: Algebra, items: Value, weights: Value) -> tuple[Scalar, ...]:
    if isinstance(weights, SCALARS):
        raise bug("choice draws one item, and its weights are a sequence: choice(items, [1, 3])")
    found = tuple(parameter(algebra, "choice", w) for w in sequences.items(algebra, weights))
    matching = algebra.apply(EQ, last_position(algebra, items), len(found) - 1)
    algebra.check(matching, Bottom("bug", "choice needs one weight for each item"))
    return found


def choice(parameters: Sequence[Open], site: Site | None) -> Open:
    items, weights = parameters
    last = builtin(last_position, (), [items], site)
    evenly = prim(UNIFORM_INT, [Const(0), last, blocks.uniform], site)
    checked = builtin(weights_for, (), parameters, site)
    by_weight = prim(_CATEGORICAL, [checked, blocks.uniform], site)
    unweighted = builtin(control.is_constant, [None], [weights], site)
    if isinstance(unweighted, Const):
        position = evenly if unweighted.value else by_weight
    else:
        position = branch(unweighted, evenly, by_weight)
    return builtin(sequences.item_at, (), [items, position], site)
