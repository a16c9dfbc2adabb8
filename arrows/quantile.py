"""A distribution, as the primitive that turns `random` into a draw from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from arrows.numeric import Array, Numeric
from arrows.primitive import Algebra, Primitive
from sets.values import Scalar

if TYPE_CHECKING:
    from sets.intervals import Intervals


class Distribution(Protocol):
    """A family in value space. Arguments are float64 arrays or floats, and they broadcast.

    Logarithms stay accurate far into both tails, well below the smallest double.
    """

    discrete: bool
    """Whether its values are integers (or booleans, as 0 and 1) and not a continuum."""

    def support(self, *parameters: Array | float) -> tuple[Array | float, Array | float]:
        """The least and the greatest value."""

    def log_density(self, x: Array | float, /, *parameters: Array | float) -> Array:
        """Of a discrete family, log P(X = x). It is -inf outside the support."""

    def log_cdf(self, x: Array | float, /, *parameters: Array | float) -> Array:
        """log P(X ≤ x), for any x, infinite ones too."""

    def log_sf(self, x: Array | float, /, *parameters: Array | float) -> Array:
        """log P(X > x), for any x, infinite ones too."""

    def from_log_cdf(self, log_p: Array, /, *parameters: Array | float) -> Array:
        """The least x with log_cdf(x) ≥ log_p."""

    def from_log_sf(self, log_p: Array, /, *parameters: Array | float) -> Array:
        """The least x with log_sf(x) ≤ log_p."""

    def from_normal(self, z: Array | float, /, *parameters: Array | float) -> Array:
        """The quantile at Φ(z). A continuous one is finite, and never at an end of the support."""

    def to_normal(self, x: Array | float, /, *parameters: Array | float) -> Array:
        """The z with Φ(z) = P(X ≤ x). For a continuous family, the inverse of `from_normal`."""

    def log_mass(
        self, lo: Array | float, hi: Array | float, /, *parameters: Array | float
    ) -> Array:
        """log P(lo ≤ X ≤ hi), for any ends. It is -inf if they are NaN or in the wrong order."""

    def truncated(
        self, z: Array | float, lo: Array | float, hi: Array | float, /, *parameters: Array | float
    ) -> tuple[Array, Array]:
        """The quantile at Φ(z) given that lo ≤ X ≤ hi, and `log_mass`.

        Where there is no mass, the quantile is arbitrary, and may be NaN.
        """

    def score(self, x: Array | float, /, *parameters: Array | float) -> tuple[Array | float, ...]:
        """The partials of `log_density` by x and by each parameter. That by an integer is 0."""

    def inversion_cost(self, varies: bool, /) -> int:
        """Roughly the nanoseconds that `from_normal` takes for an item, to plan work by.

        `varies` says whether the items have parameters of their own.
        """

    def cdf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        """Guaranteed to hold P(X ≤ x), for all parameters in the intervals."""

    def sf_bounds(self, x: Array, /, *parameters: Intervals) -> Intervals:
        """Guaranteed to hold P(X > x), for all parameters in the intervals."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quantile(Numeric):
    """An inverse CDF. It takes the parameters and, last, a number in [0, 1].

    The staging arrow fuses it with a `random` in that place into one draw in value space.
    """

    distribution: Distribution
    generate: Callable[..., Array]
    """`generate(rng, size, *parameters)`: plain float64 draws, by the fastest method at hand."""
    parameter_domain: int = 0
    """How many of the first conditions of `domain` concern the parameters alone."""


class Variadic(Primitive[Any, Scalar]):
    """Quantiles that differ in their number of parameters. It takes a tuple of those, and u."""

    arity = 2

    def __init__(self, name: str, of_count: Callable[[int], Quantile]) -> None:
        self.name, self.of_count = name, of_count

    def evaluate(self, algebra: Algebra, x: tuple[tuple[Scalar, ...], Scalar], /) -> Scalar:
        parameters, u = x
        return algebra.apply(self.of_count(len(parameters)), *parameters, u)
