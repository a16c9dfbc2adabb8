"""What all distributions share: guaranteed tails, and the primitive that is made from them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from arrows.numeric import Array, Condition, always_int, always_real
from arrows.primitives.logic import AND, LE, LT
from arrows.quantile import Quantile
from drbayes.distributions.batches import Reals, patch
from drbayes.distributions.truncation import NEAR_ONE
from sets.intervals import ONE, REALS, ZERO, Intervals
from sets.rounding import quietly
from sets.values import Number

Corner: TypeAlias = Sequence[Array]
"""One end of each parameter's interval."""

HALF, TWO = Intervals.of(0.5), Intervals.of(2)
LOG_HALF = math.log(0.5)
UNDERFLOW = 1e-320
"""Covers the absolute error of a probability that is subnormal or rounds to zero."""
MOST_GENERATED = 1e9
"""NumPy's generators cancel terms as large as their parameters, so their error grows with those."""


class Family(ABC):
    """An `arrows.quantile.Distribution`, whose guarantees all derive from `margin`.

    Each subclass names its own parameters, which `*parameters: Any, **_: Any` lets mypy accept.
    """

    discrete: bool

    @abstractmethod
    def support(self, *parameters: Any, **_: Any) -> tuple[Reals, Reals]: ...

    @abstractmethod
    def log_density(self, x: Reals, /, *parameters: Any, **_: Any) -> Array: ...

    @abstractmethod
    def log_cdf(self, x: Reals, /, *parameters: Any, **_: Any) -> Array: ...

    @abstractmethod
    def log_sf(self, x: Reals, /, *parameters: Any, **_: Any) -> Array: ...

    @abstractmethod
    def from_log_cdf(self, log_p: Array, /, *parameters: Any, **_: Any) -> Array: ...

    @abstractmethod
    def from_log_sf(self, log_p: Array, /, *parameters: Any, **_: Any) -> Array: ...

    @abstractmethod
    def score(self, x: Reals, /, *parameters: Any, **_: Any) -> tuple[Reals, ...]: ...

    @abstractmethod
    def log_mass(self, lo: Reals, hi: Reals, /, *parameters: Any, **_: Any) -> Array: ...

    @abstractmethod
    def truncated(
        self, z: Reals, lo: Reals, hi: Reals, /, *parameters: Any, **_: Any
    ) -> tuple[Array, Array]: ...

    @abstractmethod
    def generate(
        self, rng: np.random.Generator, size: int, /, *parameters: Any, **_: Any
    ) -> Array: ...

    @abstractmethod
    def image(self, u: Intervals, *parameters: Intervals) -> Intervals:
        """Guaranteed to hold the quantile at every point of `u`."""

    @abstractmethod
    def preimage(self, x: Intervals, *parameters: Intervals) -> Intervals:
        """Guaranteed to hold every u whose quantile is in `x`."""

    @quietly
    def quantile(self, u: Reals, /, *parameters: Any, **_: Any) -> Array:
        return self.from_log_cdf(np.asarray(np.log(u)), *parameters)

    @quietly
    def from_normal(self, z: Reals, /, *parameters: Any, **_: Any) -> Array:
        log_tail, upper = special.log_ndtr(-np.abs(z)), np.greater(z, 0)
        x = np.zeros(np.broadcast(z, *parameters).shape)
        x = patch(x, ~upper, self.from_log_cdf, log_tail, *parameters)
        return patch(x, upper, self.from_log_sf, log_tail, *parameters)

    @quietly
    def to_normal(self, x: Reals, /, *parameters: Any, **_: Any) -> Array:
        def from_above(x: Array, *parameters: Array) -> Array:
            return np.asarray(-special.ndtri_exp(self.log_sf(x, *parameters)))

        log_p = self.log_cdf(x, *parameters)
        near_one = np.greater(log_p, math.log(NEAR_ONE))
        return patch(special.ndtri_exp(log_p), near_one, from_above, x, *parameters)

    def inversion_cost(self, varies: bool, /) -> int:
        return 20

    def by_numpy(
        self,
        generator: Callable[..., Any],
        usable: Array | bool,
        rng: np.random.Generator,
        size: int,
        *parameters: Reals,
    ) -> Array:
        """Draws by NumPy's `generator` where it is `usable` and accurate, and else by inversion.

        NumPy raises at one bad parameter, though that run of the batch has already failed.
        """

        def by_inversion(*parameters: Array) -> Array:
            return self.from_normal(rng.standard_normal(len(parameters[0])), *parameters)

        for parameter in parameters:
            usable = usable & (parameter <= MOST_GENERATED)
        draws = generator(*(np.where(usable, p, 1.0) for p in parameters), size)
        return patch(np.asarray(draws, float), np.logical_not(usable), by_inversion, *parameters)

    def on_numbers(self, u: Number, /, *parameters: Any, **_: Any) -> Number:
        x = float(self.quantile(float(u), *map(float, parameters)))
        if not math.isfinite(x):
            raise OverflowError("the draw is not a finite float")
        return int(x) if self.discrete else x

    def margin(self, x: Array, /, *parameters: Any, **_: Any) -> Reals:
        """The m for which `log_cdf` and `log_sf` are within m (1 + |log p|) of the truth.

        It is at least eight times the worst error measured against mpmath, and it is infinite
        for parameters outside the measured range.
        """
        return 2.0**-47

    def corners(self, x: Array, /, *parameters: Intervals) -> tuple[Corner, Corner]:
        """The parameters that make P(X ≤ x) least, and greatest. Only x's sign may matter.

        By default all parameters are at least 0, and a larger one makes X larger.
        """
        return [p.hi for p in parameters], [np.maximum(p.lo, 0.0) for p in parameters]

    def hull(self, *parameters: Intervals) -> Intervals:
        """The supports for all the parameters together."""
        least, greatest = self.corners(np.zeros(()), *parameters)
        return Intervals.closed(self.support(*greatest)[0], self.support(*least)[1])

    def cdf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        least, greatest = self.corners(x, *parameters)
        return self._enclose(x, least, greatest, upper=False)

    def sf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        least, greatest = self.corners(x, *parameters)
        return self._enclose(x, greatest, least, upper=True)

    def log_density_bounds(self, x: Intervals, /, *parameters: Any, **_: Any) -> Intervals:
        """Guaranteed on the part of `x` inside a continuous support. These four are optional."""
        return REALS

    def slope_bounds(self, x: Intervals, /, *parameters: Any, **_: Any) -> Intervals:
        """Of the log density in x, or if it is discrete, its step from x to x + 1."""
        return REALS

    def score_bounds(self, x: Intervals, /, *parameters: Any, **_: Any) -> Intervals:
        """Of the derivative of log P(X = x) in the last parameter."""
        return REALS

    def tail_index(self, x: Intervals, /, *parameters: Any, **_: Any) -> Intervals:
        """Of a heavy tail: -x times the slope of the log density, less 1."""
        return ZERO

    def sharp_cdf_bounds(self, x: Array, *parameters: Intervals) -> Intervals:
        """Slower than `cdf_bounds`, and tighter near 1."""
        from_above = ONE - self.sf_bounds(x, *parameters)
        return self.cdf_bounds(x, *parameters).meet(from_above)

    def _enclose(self, x: Array, least: Corner, greatest: Corner, upper: bool) -> Intervals:
        lo, hi = self._tail(x, least, upper)
        if not all(map(np.array_equal, least, greatest)):
            _, hi = self._tail(x, greatest, upper)
        return Intervals.closed(lo, hi)

    @quietly
    def _tail(self, x: Array, corner: Corner, upper: bool) -> tuple[Array, Array]:
        log_p = np.maximum((self.log_sf if upper else self.log_cdf)(x, *corner), -1e4)
        error = self.margin(x, *corner) * (1 + np.abs(log_p))
        # fmax and fmin turn the NaN of an unusable corner into the trivial bound.
        lo = np.fmax(np.exp(log_p - error) - UNDERFLOW, 0.0)
        hi = np.fmin(np.exp(log_p + error) + UNDERFLOW, 1.0)
        first, last = self.support(*corner)
        after = x >= last
        outside = after | (x < first if self.discrete else x <= first)
        return np.where(outside, after != upper, lo), np.where(outside, after != upper, hi)


def primitive(
    name: str,
    family: Family,
    *,
    domain: Sequence[Condition] = (),
    inside: Sequence[float] = (),
    symbolic: Callable[..., Any] | None = None,
) -> Quantile:
    """The quantile of `family`. `domain` and `inside` speak of the parameters alone."""

    def forward(*args: Intervals) -> Intervals:
        return family.image(args[-1].meet(Intervals.closed(0.0, 1.0)), *args[:-1])

    def backward(result: Intervals, *args: Intervals) -> tuple[Intervals, ...]:
        *parameters, u = args
        return (*parameters, u.meet(family.preimage(result, *parameters)))

    def of_parameters(condition: Condition) -> Condition:
        return Condition(lambda apply, *args: condition.holds(apply, *args[:-1]), condition.message)

    # An infinite end of the support is no number, so u may not reach it.
    above, below = (LT if np.isinf(end) else LE for end in family.support(*inside))
    in_range = Condition(
        lambda apply, *args: apply(AND, apply(above, 0, args[-1]), apply(below, args[-1], 1)),
        f"the {name.removesuffix('_quantile')} distribution has no quantile there",
    )
    return Quantile(
        name=name,
        arity=len(inside) + 1,
        scalar=lambda *args: family.on_numbers(args[-1], *args[:-1]),
        batch=lambda *args: family.quantile(args[-1], *args[:-1]),
        forward=forward,
        backward=backward,
        symbolic=symbolic,
        kind=always_int if family.discrete else always_real,
        domain=(*map(of_parameters, domain), in_range),
        parameter_domain=len(domain),
        inside=(*inside, 0.5),
        distribution=family,
        generate=family.generate,
    )


def positive(position: int, name: str) -> Condition:
    return Condition(lambda apply, *args: apply(LT, 0, args[position]), f"{name} must be positive")
