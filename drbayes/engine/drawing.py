"""One draw on every lane: narrow it, draw inside what is left, and weigh that by its mass."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from arrows.numeric import Array
from drbayes.engine.cone import Cone
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Drawn, Fixed, Node
from drbayes.engine.outcomes import Cells, at_rows, normalised, options_of, pick
from drbayes.engine.spans import INF, ZERO, End, Span, choose
from drbayes.engine.tape import Tape
from drbayes.engine.truncated import draw_among, draw_within, from_scores, log_mass


class Effort(NamedTuple):
    """How hard to narrow a draw."""

    ahead: bool = False
    sweeps: int = 1
    depth: int = 0
    """How many times to bisect, in search of gaps."""
    window: int = 0
    """How many later draws to make for each outcome of this one, before choosing among them."""


class Guide(Protocol):
    """A proposal at work on one batch. It answers None for a draw that it leaves to the prior."""

    def scores(self, drawer: Drawer) -> Array | None:
        """Where in the narrowed distribution each lane should fall, as a normal score."""

    def rows(self, drawer: Drawer, shares: Array, active: End) -> Array | None:
        """Which option each lane should take. `shares` are the narrowed probabilities."""


class Lanes(NamedTuple):
    size: int
    values: dict[Node, End]
    rng: np.random.Generator
    meter: Meter


class Drawer:
    def __init__(self, tape: Tape, draw: Drawn, effort: Effort) -> None:
        self.node, self.effort, self.level = draw, effort, tape.level[draw]
        self.options = options_of(tape, draw)
        self.place: Hashable = draw.site, draw.quantile.name, self.options and self.options.count
        """The same for the draws that one expression makes, in a loop or a recursion."""
        self.bears_on_later = tape.reach[draw] > self.level
        self.escapes = draw in tape.output_set and isinstance(self.options, Cells)
        lo, hi = tape.domains.spans[draw]
        self._span: Span = (lo, lo) if lo == hi else (lo, hi)
        self.is_settled = bool(lo == hi)
        cone = Cone(tape, draw, effort.ahead) if tape.reach[draw] >= 0 and lo < hi else None
        self.cone = cone if cone and cone.nodes else None
        self._free = self.cone is None and draw not in tape.binding
        self.reads: list[Node] = [*draw.args, *(self.cone.points if self.cone else ())]
        if self.options:
            self.reads += self.options.reads
        self._same_on_all_lanes = all(isinstance(node, Fixed) for node in self.reads)
        self.reads += [draw.guard] * bool(self.options)
        self._fixed_shares: tuple[Array, Array, End] | None = None

    def draw(self, lanes: Lanes, parameters: Sequence[End], guide: Guide | None) -> tuple[End, End]:
        """The values, as floats, and their log weights."""
        quantile, (size, values, rng, meter) = self.node.quantile, lanes
        if self.options:
            return self._choose(lanes, parameters, guide)
        scores = guide.scores(self) if guide else None
        if self._free:
            meter.spend(8, size)
            if scores is None:
                return quantile.generate(rng, size, *parameters), ZERO
            return from_scores(quantile, scores, parameters), ZERO
        meter.spend(25, size)
        if self.cone and self.effort.depth:
            pieces = self.cone.pieces(values, size, self.effort.sweeps, self.effort.depth, meter)
            return draw_among(quantile, pieces, parameters, rng, size, scores)
        return draw_within(quantile, self._narrowed(lanes), parameters, rng, size, scores)

    def unnarrowed(self, lanes: Lanes, parameters: Sequence[End], guide: Guide | None) -> End:
        """Values for lanes that cannot succeed, so that they can still show how near they came."""
        scores = guide.scores(self) if guide and not self.options else None
        quantile = self.node.quantile
        return draw_within(quantile, self._span, parameters, lanes.rng, lanes.size, scores)[0]

    def log_masses(self, lanes: Lanes, parameters: Sequence[End]) -> Array:
        """How much of the distribution narrowing leaves to each lane."""
        quantile, (size, values, _, meter) = self.node.quantile, lanes
        if self.options:
            found = self.outcomes(lanes, parameters)[2]
        elif self.cone and self.effort.depth:
            pieces = self.cone.pieces(values, size, self.effort.sweeps, self.effort.depth, meter)
            found = np.logaddexp.reduce(pieces.log_masses(quantile, parameters, size), axis=0)
        else:
            found = log_mass(quantile, self._narrowed(lanes), parameters)
        return np.broadcast_to(found, size)

    def _narrowed(self, lanes: Lanes) -> Span:
        if not self.cone:
            return self._span
        lanes.meter.spend(self.cone.cost(self.effort.sweeps), lanes.size)
        (lo, hi), empty = self.cone.contract(lanes.values, self._span, self.effort.sweeps)
        return (choose(empty, INF, lo), hi) if empty.any() else (lo, hi)

    def outcomes(self, lanes: Lanes, parameters: Sequence[End]) -> tuple[Array, Array, End]:
        """The options, their shares of the mass that narrowing leaves, and that mass."""
        assert self.options
        if self._fixed_shares:
            return self._fixed_shares
        points, log_masses = self.options.table(lanes.values, parameters)
        if self.cone:
            sweeps = self.effort.sweeps
            lanes.meter.spend(self.cone.cost(sweeps) / 2, lanes.size * len(points))
            _, empty = self.cone.contract(lanes.values, (points, points), sweeps, whole=True)
            log_masses = np.where(empty, -INF, log_masses)
        lanes.meter.spend(8, log_masses.size)
        shares, mass = normalised(log_masses)
        found = points, shares, ZERO if self._free else mass
        if self._same_on_all_lanes:
            self._fixed_shares = found
        return found

    def _choose(
        self, lanes: Lanes, parameters: Sequence[End], guide: Guide | None
    ) -> tuple[End, End]:
        points, shares, mass = self.outcomes(lanes, parameters)
        lanes.meter.spend(8, lanes.size)
        rows = self.pick(lanes, shares, lanes.values[self.node.guard], guide)
        if self.escapes and isinstance(self.options, Cells):
            lo, hi = (at_rows(edges, rows) for edges in self.options.edges(lanes.values))
            x, _ = draw_within(self.node.quantile, (lo, hi), parameters, lanes.rng, lanes.size)
            return x, mass
        return at_rows(points, rows), mass

    def pick(self, lanes: Lanes, shares: Array, active: End, guide: Guide | None) -> Array:
        rows = guide.rows(self, shares, active) if guide else None
        return pick(shares, lanes.rng.random(lanes.size)) if rows is None else rows
