"""Dice and weighted choices. Their probabilities are ratios, so their bounds can be exact."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from arrows.numeric import Array, Condition
from arrows.primitives.logic import AND, LE, LT, OR
from arrows.quantile import Quantile
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.discrete import Discrete, whole, within_limit
from drbayes.distributions.family import Corner, primitive
from drbayes.distributions.truncation import or_impossible
from drbayes.distributions.weights import between, count_below, pick, running_totals, stack
from sets.intervals import ONE, ZERO, Intervals
from sets.rounding import quietly
from sets.values import Number


def share(part: Intervals, rest: Intervals) -> Intervals:
    """Encloses part / (part + rest), for amounts that are never negative nor both 0."""

    def at(part: Array, rest: Array, otherwise: float) -> tuple[Array, Array]:
        plain = (part > 0) & (rest > 0) & (part < np.inf) & (rest < np.inf)
        a, b = (np.where(plain, x, 1.0) for x in (part, rest))
        ratio = Intervals.closed(a, a) / (Intervals.closed(a, a) + Intervals.closed(b, b))
        limit = np.where(part == rest, otherwise, part > rest)
        return np.where(plain, ratio.lo, limit), np.where(plain, ratio.hi, limit)

    # Where one amount is surely 0, the other is positive, whatever its interval allows.
    lo, _ = at(np.maximum(part.lo, 0.0), np.maximum(rest.hi, 0.0), 1.0)
    _, hi = at(np.maximum(part.hi, 0.0), np.maximum(rest.lo, 0.0), 0.0)
    return Intervals.closed(np.minimum(lo, hi), np.minimum(np.maximum(lo, hi), 1.0))


class Finite(Discrete):
    """A family in which the probability of a set is its weight over the total."""

    split: Callable[..., tuple[Array, Array]]
    """`split(x, *parameters)`: the weight of the values up to x, and of those above."""
    split_bounds: Callable[..., tuple[Intervals, Intervals]]

    def log_cdf(self, x: Reals, /, *parameters: Reals) -> Array:
        return log_share(*self.split(x, *parameters))

    def log_sf(self, x: Reals, /, *parameters: Reals) -> Array:
        return log_share(*reversed(self.split(x, *parameters)))

    def cdf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        return share(*self.split_bounds(x, *parameters))

    def sf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        return share(*reversed(self.split_bounds(x, *parameters)))

    def generate(self, rng: Generator, size: int, /, *parameters: Reals) -> Array:
        return self.quantile(rng.random(size), *parameters)


@quietly
def log_share(part: Array, rest: Array) -> Array:
    return np.asarray(-np.log1p(rest / part))


class UniformInt(Finite):
    def support(self, low: Reals, high: Reals) -> tuple[Reals, Reals]:
        return low, high

    @quietly
    def log_density(self, x: Reals, /, low: Reals, high: Reals) -> Array:
        possible = (x >= low) & (x <= high) & (x == np.floor(x))
        return np.where(possible, -np.log(high - low + 1), -np.inf)

    def score(self, x: Reals, /, low: Reals, high: Reals) -> tuple[Reals, ...]:
        return 0.0, 0.0, 0.0

    @quietly
    def from_normal(self, z: Reals, /, low: Reals, high: Reals) -> Array:
        return self.quantile(special.ndtr(z), low, high)

    @quietly
    def log_mass(self, lo: Reals, hi: Reals, /, low: Reals, high: Reals) -> Array:
        count = np.minimum(np.floor(hi), high) - np.maximum(np.ceil(lo), low) + 1
        return or_impossible(np.log(count / (high - low + 1)))

    def truncated(
        self, z: Reals, lo: Reals, hi: Reals, /, low: Reals, high: Reals
    ) -> tuple[Array, Array]:
        x = self.from_normal(z, np.maximum(np.ceil(lo), low), np.minimum(np.floor(hi), high))
        return x, self.log_mass(lo, hi, low, high)

    def split(self, x: Reals, low: Reals, high: Reals) -> tuple[Array, Array]:
        k = np.clip(np.floor(x), low - 1, high)
        return k - low + 1, high - k

    def split_bounds(
        self, x: Array, low: Intervals, high: Intervals
    ) -> tuple[Intervals, Intervals]:
        at = Intervals.closed(np.floor(x), np.floor(x))
        return at - low + ONE, high - at

    @quietly
    def search(self, log_p: Array, upper: bool, *parameters: Reals) -> Array:
        low, high = parameters
        k = np.clip(np.floor(self.guess(log_p, upper, low, high)), low, high)
        # Only a guess that rounding could have carried across an integer needs checking.
        scaled = np.exp(log_p) * (high - low + 1)
        doubtful = np.abs(scaled - np.rint(scaled)) <= 1e-13 * (np.abs(low) + np.abs(high) + 1)
        return patch(
            k,
            doubtful,
            lambda log_p, *ends: Finite.search(self, log_p, upper, *ends),
            log_p,
            low,
            high,
        )

    def guess(self, log_p: Array, upper: bool, /, low: Reals, high: Reals) -> Array:
        count = np.exp(log_p) * (high - low + 1)
        return np.asarray(high + 1 - count if upper else low + count)

    def quantile(self, u: Reals, /, low: Reals, high: Reals) -> Array:
        return np.asarray(np.minimum(low + np.floor(u * (high - low + 1)), high))

    def on_numbers(self, u: Number, /, low: Number, high: Number) -> int:
        first, last = int(low), int(high)
        return min(first + math.floor(Fraction(u) * (last - first + 1)), last)

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        return [np.floor(p.hi) for p in parameters], [np.ceil(p.lo) for p in parameters]


class Categorical(Finite):
    """The index of a weight, chosen in proportion to it."""

    def support(self, *weights: Reals) -> tuple[Reals, Reals]:
        possible = stack(weights) > 0
        return possible.argmax(0) * 1.0, len(weights) - 1.0 - possible[::-1].argmax(0)

    def hull(self, *weights: Intervals) -> Intervals:
        return Intervals.closed(*self.support(*(w.hi for w in weights)))

    @quietly
    def log_density(self, x: Reals, /, *weights: Reals) -> Array:
        rows = stack(weights)
        possible = (x >= 0) & (x < len(rows)) & (x == np.floor(x))
        return np.where(possible, pick(np.log(rows / rows.sum(0)), x), -np.inf)

    @quietly
    def score(self, x: Reals, /, *weights: Reals) -> tuple[Reals, ...]:
        of_total = np.divide(1, sum(weights))
        return 0.0, *(
            np.where(x == k, np.divide(1, w), 0.0) - of_total for k, w in enumerate(weights)
        )

    @quietly
    def from_normal(self, z: Reals, /, *weights: Reals) -> Array:
        before, after = running_totals(weights)
        tail = (
            special.ndtr(-np.abs(z)) * after[0]
        )  # from the nearer end, to reach a tiny weight there
        from_below = count_below(before[1:], tail, "right")
        from_above = count_below(-after[1:], -tail, "left")
        return np.where(z > 0, from_above, from_below).astype(np.float64)

    @quietly
    def log_mass(self, lo: Reals, hi: Reals, /, *weights: Reals) -> Array:
        if np.all(lo == hi):
            return or_impossible(self.log_density(np.maximum(lo, hi), *weights))
        return or_impossible(np.log(sum(between(lo, hi, weights)) / sum(weights)))

    @quietly
    def truncated(self, z: Reals, lo: Reals, hi: Reals, /, *weights: Reals) -> tuple[Array, Array]:
        if np.all(lo == hi):
            return super().truncated(z, lo, hi, *weights)
        kept = between(lo, hi, weights)
        return self.from_normal(z, *kept), or_impossible(np.log(sum(kept) / sum(weights)))

    def inversion_cost(self, varies: bool, /) -> int:
        return 200 if varies else 40

    def split(self, x: Reals, *weights: Reals) -> tuple[Array, Array]:
        before, after = running_totals(weights)
        return pick(before, np.floor(x) + 1), pick(after, np.floor(x) + 1)

    def split_bounds(self, x: Array, *weights: Intervals) -> tuple[Intervals, Intervals]:
        def totals(amounts: list[Intervals]) -> list[Intervals]:
            return list(accumulate(amounts, initial=ZERO))

        def at_x(totals: list[Intervals]) -> Intervals:
            lo, hi = stack([t.lo for t in totals]), stack([t.hi for t in totals])
            return Intervals.closed(pick(lo, np.floor(x) + 1), pick(hi, np.floor(x) + 1))

        amounts = [Intervals.closed(np.maximum(w.lo, 0.0), np.maximum(w.hi, 0.0)) for w in weights]
        return at_x(totals(amounts)), at_x(totals(amounts[::-1])[::-1])

    def search(self, log_p: Array, upper: bool, *weights: Reals) -> Array:
        before, after = running_totals(weights)
        if upper:
            k = count_below(-log_share(after[1:], before[1:]), -log_p, "left")
        else:
            k = count_below(log_share(before[1:], after[1:]), log_p, "left")
        return np.asarray(np.clip(k, *self.support(*weights)))

    def guess(self, log_p: Array, upper: bool, /, *weights: Reals) -> Array:
        return self.search(log_p, upper, *weights)

    @quietly
    def quantile(self, u: Reals, /, *weights: Reals) -> Array:
        totals = stack(weights).cumsum(0)
        k = count_below(totals, u * totals[-1], "right")
        return np.asarray(np.minimum(k, self.support(*weights)[1]))

    def on_numbers(self, u: Number, /, *weights: Number) -> int:
        totals = list(accumulate(Fraction(w) for w in weights))
        point = Fraction(u) * totals[-1]
        return next(k for k, total in enumerate(totals) if point < total or total == totals[-1])


UNIFORM_INT = primitive(
    "uniform_int",
    UniformInt(),
    domain=[
        within_limit(0, "uniform_int's low"),
        within_limit(1, "uniform_int's high"),
        whole(0, "uniform_int's low"),
        whole(1, "uniform_int's high"),
        Condition(
            lambda apply, low, high: apply(LE, low, high), "uniform_int's low must not exceed high"
        ),
    ],
    inside=[1.0, 1.0],
    symbolic=lambda s, low, high, u: s.Min(low + s.floor(u * (high - low + 1)), high),
)


@cache
def categorical(count: int) -> Quantile:
    """The primitive that takes `count` weights, and then u, to the index of one of them."""

    def never_negative(apply: Callable[..., Any], *weights: Any) -> Any:
        return reduce(partial(apply, AND), (apply(LE, 0, w) for w in weights))

    def some_positive(apply: Callable[..., Any], *weights: Any) -> Any:
        return reduce(partial(apply, OR), (apply(LT, 0, w) for w in weights))

    def symbolic(sympy: Any, *args: Any) -> Any:
        *weights, u = args
        totals = list(accumulate(weights))
        pieces = [
            (k, sympy.Or(u * totals[-1] < total, sympy.Eq(total, totals[-1])))
            for k, total in enumerate(totals[:-1])
        ]
        return sympy.Piecewise(*pieces, (count - 1, True))

    return primitive(
        "categorical",
        Categorical(),
        domain=[
            Condition(never_negative, "the weights of a choice must not be negative"),
            Condition(some_positive, "the weights of a choice must not all be 0"),
        ],
        inside=[1.0] * count,
        symbolic=symbolic,
    )
