"""The operations that narrowing adds to a graph: draws from normals, and their weights.

They run only on batches, so their derivatives compute with NumPy and not with `apply`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from itertools import combinations

import numpy as np
from scipy.special import erfinv, log_ndtr, ndtr, ndtri, ndtri_exp

from arrows.lazy import Lazy
from arrows.numeric import Apply, Array, Numeric, Operand
from arrows.quantile import Quantile
from drbayes.distributions.truncation import LOG_ROOT_TAU
from sets.intervals import REALS, Intervals
from sets.rounding import arithmetic
from sets.values import Kind

_DIFFERENCE_STEP = 1e-6
"""Relative. About the cube root of a double's precision, which is best for central differences."""
_AT_EDGE = 1e-14
"""A solution this near an end of the support is at it, since solving rounds."""
_NARROW = 0.05
"""A window's width over the draw's scale. A gradient that is a little off costs only speed."""

Partials = Callable[..., Sequence[Operand]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Kernel(Numeric):
    """It takes any number of arguments, and its interval rules know nothing."""

    cost: Callable[[bool], int]
    """Its work, where an addition's is 1, given whether the parameters differ from item to item."""
    parameters: int = 0
    """How many of its arguments, at the end, are those of a distribution."""
    threshold: Numeric | None = None
    """For a discrete draw from a normal: the normal above which it exceeds a given value."""


def kernel(
    name: str,
    batch: Callable[..., Array],
    kind: Kind = "real",
    partials: Partials | None = None,
    cost: int | Callable[[bool], int] = 20,
    parameters: int = 0,
    threshold: Numeric | None = None,
) -> Numeric:
    """`partials(result, *args)` are by default central differences."""

    def derivative(apply: Apply, result: Array, *given: Operand) -> Sequence[Operand]:
        args = [np.asarray(arg, float) for arg in given]
        if partials is not None:
            return partials(result, *args)
        return Lazy(*(partial(_difference, batch, args, i) for i in range(len(args))))

    convert = {"real": float, "int": float, "bool": bool}[kind]
    return Kernel(
        name=name,
        arity=0,
        scalar=lambda *args: convert(batch(*map(np.float64, args))),
        batch=batch,
        forward=lambda *args: REALS,
        backward=lambda result, *args: args,
        kind=lambda *kinds: kind,
        derivative=derivative,
        cost=cost if callable(cost) else lambda varies: cost,
        parameters=parameters,
        threshold=threshold,
    )


def _difference(batch: Callable[..., Array], args: Sequence[Array], position: int) -> Array:
    x, before, after = args[position], args[:position], args[position + 1 :]
    step = _DIFFERENCE_STEP * np.maximum(np.abs(x), _DIFFERENCE_STEP**0.5)
    rise = batch(*before, x + step, *after) - batch(*before, x - step, *after)
    return np.asarray(np.where(np.isfinite(rise), rise, 0.0) / (2 * step))


class Family:
    """The kernels of one distribution. Its parameters are the last arguments of each."""

    def __init__(self, quantile: Quantile, kind: Kind) -> None:
        law = self.law = quantile.distribution

        def of_kind(x: Array) -> Array:
            return x > 0 if kind == "bool" else x

        inverting = partial(kernel, cost=law.inversion_cost, parameters=quantile.arity - 1)
        self.from_normal = inverting(
            "from_normal",
            lambda z, *p: of_kind(law.from_normal(z, *p)),
            kind,
            self._from_normal_partials,
            threshold=kernel("threshold", law.to_normal) if law.discrete else None,
        )
        self.truncated = inverting("truncated", lambda *a: of_kind(law.truncated(*a)[0]), kind)
        self.log_mass = kernel("log_mass", law.log_mass, partials=self._log_mass_partials)
        self.log_density = kernel(
            "log_density", law.log_density, partials=lambda result, *args: law.score(*args), cost=10
        )
        self.observed = kernel("observed", self._observed, partials=self._observed_partials, cost=6)
        self.window = kernel("window", self._window, partials=self._window_partials)
        self.typical = tuple(map(float, (quantile.inside or (1,) * quantile.arity)[:-1]))
        """Some parameters in its domain."""
        self.finite_ends = {
            side: kernel("support", partial(self._end, side), cost=1)
            for side in (0, 1)
            if np.isfinite(self._end(side, *np.array(self.typical)))
        }
        probe = np.zeros(1)
        self.is_standard_normal = quantile.arity == 1 and law.from_normal(probe) is probe

    def _end(self, side: int, *parameters: Array) -> Array:
        return np.asarray(self.law.support(*parameters)[side], float)

    def _from_normal_partials(self, x: Array, z: Array, *parameters: Array) -> Sequence[Operand]:
        def by_z() -> Array:
            log_density = self.law.log_density(x, *parameters)
            return np.asarray(np.exp(-z * z / 2 - LOG_ROOT_TAU - log_density))

        def by_parameter(position: int) -> Array:
            """By implicit differentiation, since a distribution is cheaper than its inverse."""
            shift = _difference(self.law.to_normal, (x, *parameters), position + 1)
            return np.asarray(-found[0] * shift)

        found: Lazy[Array] = Lazy(by_z, *(partial(by_parameter, i) for i in range(len(parameters))))
        return found

    def _log_mass_partials(self, log_mass: Array, *args: Array) -> Sequence[Operand]:
        def hazard(end: Array) -> Array:
            return np.asarray(np.exp(self.law.log_density(end, *args[2:]) - log_mass))

        by_parameters = (
            partial(_difference, self.law.log_mass, args, i) for i in range(2, len(args))
        )
        if self.law.discrete:
            return Lazy(lambda: 0, lambda: 0, *by_parameters)
        return Lazy(lambda: -hazard(args[0]), lambda: hazard(args[1]), *by_parameters)

    def _window(self, lo: Array, hi: Array, offset: Array, slope: Array, *p: Array) -> Array:
        """The log probability that offset + slope · X lies in [lo, hi]."""
        a, b = (lo - offset) / slope, (hi - offset) / slope
        return self.law.log_mass(
            *((a, b) if np.all(slope > 0) else (np.minimum(a, b), np.maximum(a, b))), *p
        )

    def _window_partials(self, log_mass: Array, *args: Array) -> Sequence[Operand]:
        """A narrow window has nearly those of a density, which are far cheaper."""
        lo, hi, offset, slope, *p = args
        if np.max(hi - lo) < _NARROW * np.median(np.abs(slope)):
            near = self._observed_partials(log_mass, (lo + hi) / 2 - offset, slope, *p)
            return Lazy(
                lambda: 0,
                lambda: 0,
                lambda: -near[0],
                *(partial(near.__getitem__, i) for i in range(1, len(near))),
            )
        return Lazy(*(partial(_difference, self._window, args, i) for i in range(len(args))))

    def _observed(self, gap: Array, slope: Array, *parameters: Array) -> Array:
        """The log density of slope · X at `gap`. With no slope, that is an atom at zero."""
        x = gap / slope
        found = self.law.log_density(x, *parameters)
        for end in (self._end(side, *parameters) for side in (0, 1)):
            if np.isfinite(end).any() and (at_edge := abs(x - end) <= _AT_EDGE * abs(end)).any():
                # Only one side of the reading counts.
                found = np.where(
                    at_edge, self.law.log_density(end, *parameters) - math.log(2), found
                )
        found = found - np.log(np.abs(slope))
        if not np.all(slope):
            return np.where(slope == 0, np.where(gap == 0, 0.0, -np.inf), found)
        return np.asarray(found)

    def _observed_partials(
        self, _: Array, gap: Array, slope: Array, *p: Array
    ) -> Sequence[Operand]:
        x = gap / slope
        by_x, *by_parameters = self.law.score(x, *p)
        return Lazy(
            lambda: by_x / slope,
            lambda: (by_x * x + 1) / -slope,
            *(partial(by_parameters.__getitem__, i) for i in range(len(p))),
        )


family = cache(Family)


@cache
def preimage_end(op: Numeric, position: int, side: int) -> Numeric:
    """An end of the preimage of [lo, hi] in one argument of `op`, from its `backward` rule.

    It takes lo, hi, the two ends of that argument's range, and the other arguments.
    """

    def batch(lo: Array, hi: Array, least: Array, most: Array, *others: Array) -> Array:
        args = [Intervals(x, x) for x in others]
        args.insert(position, _between(least, most))
        with arithmetic(outward=False):
            found = op.backward(_between(lo, hi), *args)[position]
            is_empty = found.is_empty | ~np.less_equal(lo, hi)
            return np.where(is_empty, np.nan, found.hi if side else found.lo)

    return kernel("preimage", batch)


@cache
def disjoint_end(piece: int, side: int) -> Numeric:
    """An end of one of some intervals, given the two ends of each. An empty one's are NaN.

    Where any two overlap, the first becomes the hull of them all, and the others empty.
    """

    def batch(*ends: Array) -> Array:
        pairs = combinations(zip(ends[::2], ends[1::2], strict=True), 2)
        overlaps = (np.maximum(a[0], b[0]) < np.minimum(a[1], b[1]) for a, b in pairs)
        hull = np.nan if piece else reduce(np.fmax if side else np.fmin, ends[side::2])
        return np.where(reduce(np.logical_or, overlaps), hull, ends[2 * piece + side])

    return kernel("disjoint", batch, cost=6)


def _between(lo: Array, hi: Array) -> Intervals:
    return Intervals(lo, hi, lo == -np.inf, hi == np.inf)


def _log_sum(*logs: Array) -> Array:
    top = np.fmax(reduce(np.fmax, logs), -np.finfo(float).max)
    return np.asarray(top + np.log(sum(np.exp(log - top) for log in logs)))


def _pick(z: Array, log_total: Array, *logs: Array) -> Array:
    """The index of one of `logs`, by its share of the total."""
    above, index = ndtr(z), np.zeros(())
    last_possible = index
    for i, log in enumerate(logs):
        share = np.exp(log - log_total)
        above = above - share
        index = index + (above >= 0)
        last_possible = np.where(share > 0, float(i), last_possible)
    return np.minimum(index, last_possible)


def _pick_threshold(index: Array, log_total: Array, *logs: Array) -> Array:
    beyond = sum(np.exp(log - log_total) * (i > index) for i, log in enumerate(logs))
    return np.asarray(np.where(index < 0, -np.inf, -ndtri(np.minimum(beyond, 1))))


def _half_normal(z: Array) -> Array:
    """The positive normal at the same quantile as `z`, by an accurate formula for each tail."""
    small, large = math.sqrt(2) * erfinv(ndtr(z)), -ndtri_exp(log_ndtr(-z) - math.log(2))
    return np.asarray(np.where(z < 0, small, large))


HALF_NORMAL = kernel(
    "half_normal", _half_normal, partials=lambda x, z: [np.exp((x * x - z * z) / 2) / 2]
)
LOG_SUM = kernel(
    "log_sum",
    _log_sum,
    partials=lambda total, *logs: [np.exp(log - total) for log in logs],
    cost=10,
)
PICK = kernel("pick", _pick, "int", threshold=kernel("threshold", _pick_threshold))
TO_BOOLEAN = kernel("to_boolean", lambda x: np.not_equal(x, 0), "bool", cost=1)
