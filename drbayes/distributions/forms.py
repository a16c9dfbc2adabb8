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
from arrows.primitives.array_indexing import indexed
from arrows.primitives.arrays.creation import array
from arrows.primitives.elementary import EXP
from arrows.primitives.logic import EQ, LE, LT
from arrows.primitives.structures import (
    SCALARS,
    SYMBOLS,
    bug,
    describe,
    is_array,
    keys_of,
)
from arrows.primitives.tensors import from_items
from arrows.quantile import Quantile
from drbayes.distributions import array_forms, vectors
from drbayes.distributions.array_forms import each, one_or_many
from drbayes.distributions.finite import UNIFORM_INT
from semantics.python import blocks
from semantics.python.blocks import NONE, Block, Open, branch, builtin, prim
from semantics.terms import Const
from sets.values import Scalar, Tagged, Unknown, Value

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
        raise bug(
            "choice's weights are a sequence, choice(items, [1, 3]); to draw several, write size="
        )
    found = tuple(parameter(algebra, "choice", w) for w in sequences.items(algebra, weights))
    matching = algebra.apply(EQ, last_position(algebra, items), len(found) - 1)
    algebra.check(matching, Bottom("bug", "choice needs one weight for each item"))
    return found


def chosen(algebra: Algebra, items: Value, positions: Value) -> Value:
    """The item at each position. They make an array unless they are lists or the like."""
    if isinstance(positions, SCALARS):
        return sequences.item_at(algebra, items, positions)
    if is_array(items):
        return indexed(algebra, items, positions)
    found = tuple(sequences.items(algebra, items))
    if all(isinstance(x, SCALARS) for x in found):
        return indexed(algebra, array(algebra, found), positions)
    if all(isinstance(x, SYMBOLS) for x in found):
        return indexed(algebra, from_items(found, (len(found),)), positions)
    return Tagged(list, tuple(chosen(algebra, items, x) for x in sequences.listed(positions)))


def choice(parameters: Sequence[Open], site: Site | None) -> Open:
    items, weights, size = parameters

    def position(ways: Callable[[Open], Open], argument: Open) -> Open:
        block = Block()
        return block.giving(ways(block.bind(argument)))

    last = builtin(last_position, (), [items], site)
    checked = builtin(weights_for, (), [items, weights], site)
    if size == NONE:
        evenly = prim(UNIFORM_INT, [Const(0), last, blocks.uniform], site)
        by_weight = prim(vectors.CATEGORICAL, [checked, blocks.uniform], site)
    else:
        evenly = position(lambda x: plain(UNIFORM_INT)([Const(0), x, size], site), last)
        by_weight = position(lambda x: vectors.categorical([x, size], site), checked)
    unweighted = builtin(control.is_constant, [None], [weights], site)
    if isinstance(unweighted, Const):
        drawn = evenly if unweighted.value else by_weight
    else:
        drawn = branch(unweighted, evenly, by_weight)
    return builtin(sequences.item_at if size == NONE else chosen, (), [items, drawn], site)
