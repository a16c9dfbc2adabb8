"""`preimage`: the rectangles of Definition 13, as a user sees them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from arrows.abstract_preimage_star import ABSTRACT_PREIMAGE_STAR, AbstractStar
from arrows.settings import own_settings
from drbayes.extras import needs_extra
from drbayes.options import check_count, deadline_after
from drbayes.programs import lower
from drbayes.reference.conditions import refuse_factors
from drbayes.reference.parts import rounded_up
from drbayes.screening import check_for_bugs
from semantics.errors import ProgramError
from semantics.given import restrict
from semantics.refinement import Refinement
from sets.rectangles import UNIT_INTERVAL, Reals, Rect, rectangle
from sets.rectangles.stores import sources_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LISTED = 8


@dataclass(frozen=True)
class Box:
    """One rectangle of a cover."""

    draws: tuple[Rect, ...]
    """The ranges of the first, second, ... uniform number that a run uses. Later ones are free."""
    branches: tuple[bool, ...]
    """The ways that its first `if`s go."""
    rectangle: Rect
    """The set of ⟨⟨r, t⟩, ⟨⟩⟩ itself, by the paper's indexes."""

    @property
    def measure(self) -> Fraction:
        return Fraction(self.rectangle.measure())

    def ends(self, draw: int) -> tuple[float, float]:
        axis = self.draws[draw] if draw < len(self.draws) else UNIT_INTERVAL
        assert isinstance(axis, Reals)
        return float(axis.low), float(axis.high)

    def __str__(self) -> str:
        return " × ".join(map(str, self.draws)) or "every random source"


@dataclass(frozen=True, repr=False)
class Cover:
    """Boxes that hold every random source on which the model returns one of the given outputs."""

    boxes: tuple[Box, ...]
    """From the largest to the smallest. No boxes is a proof that there is no such source."""

    @property
    def measure(self) -> float:
        """A guaranteed upper bound on the probability of the given outputs."""
        return rounded_up(min(Fraction(1), sum((box.measure for box in self.boxes), Fraction(0))))

    def __len__(self) -> int:
        return len(self.boxes)

    def __iter__(self) -> Iterator[Box]:
        return iter(self.boxes)

    def __contains__(self, numbers: Sequence[float]) -> bool:
        """Whether a box holds the runs that begin by using these uniform numbers."""
        return any(
            all(u in axis for u, axis in zip(numbers, box.draws, strict=False)) for box in self
        )

    def __repr__(self) -> str:
        title = f"{len(self)} box{'es' * (len(self) != 1)}, of measure {self.measure:.6g}"
        more = ["..."] * (len(self) > _LISTED)
        return "\n  ".join([title, *map(str, self.boxes[:_LISTED]), *more])

    def plot(self, x: int = 0, y: int = 1) -> Figure:
        """The boxes' shadows on two of the uniform numbers, counted from 0 in the order of use."""
        x, y = check_count("x", x, least=0), check_count("y", y, least=0)
        if x == y:
            raise ValueError(f"x and y must be different draws, but both are {x}")
        with needs_extra("plot"):
            from drbayes.results.plots import plot_boxes

        corners = [(box.ends(x), box.ends(y)) for box in self]
        title = f"{len(self)} boxes, of measure {self.measure:.4g}"
        return plot_boxes(corners, f"draw {x}", f"draw {y}", title)


def preimage(
    model: Any,
    /,
    *args: Any,
    given: object = ...,
    splits: int = 200,
    timeout: float | None = 10.0,
    arrow: AbstractStar[Any] = ABSTRACT_PREIMAGE_STAR,
    **kwargs: Any,
) -> Cover:
    """Cover the random sources on which `model(*args, **kwargs)` returns an output in `given`.

    A large box is split and its halves are refined, `splits` times or for `timeout` seconds.
    Stopping early only makes the cover looser. A run that is rejected, has a bug or never ends
    returns nothing, so it is in no preimage.
    """
    splits = check_count("splits", splits, least=0)
    deadline = deadline_after(timeout)
    restricted = restrict(lower(model, args, kwargs), rectangle(given))
    refuse_factors(restricted)
    try:
        check_for_bugs(restricted, np.random.default_rng(0), deadline)
    except ProgramError as bug:
        warnings.warn(f"some runs have a bug, and so are in no preimage: {bug}", stacklevel=2)
    refinement = Refinement(restricted, arrow)
    with own_settings():
        parts = refinement.cover(splits, deadline)
    boxes = []
    for part in parts:
        draws, branches, _ = refinement.path(part)
        for piece in arrow.domain.pieces(part):
            ranges = tuple(sources_of(piece)[j] for j in draws)
            boxes.append(Box(ranges, tuple(branches.values()), piece))
    return Cover(tuple(sorted(boxes, key=lambda box: -box.measure)))
