"""Narrowing one draw, lane by lane, backward from the constraints that it can affect."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Hashable, Mapping

import numpy as np

from arrows.primitives.logic import SELECT
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node
from drbayes.engine.spans import ONE, End, Span, at_lanes, is_array, meet, middle
from drbayes.engine.tape import Tape
from drbayes.engine.truncated import Pieces

LOOK_AHEAD = 3
"""How many later draws a cone may see past. Beyond them it relies on the static domains."""
_MOST_NODES_AHEAD = 400
_MOST_PIECES = 48


class Cone:
    """The operations between a draw and the constraints on it.

    Without `ahead`, it has only those whose value the draw settles, so that the cones of a tape
    are disjoint and their total cost is linear.
    """

    def __init__(self, tape: Tape, draw: Drawn, ahead: bool) -> None:
        self.draw, self._domains = draw, tape.domains.spans
        self._args: dict[Computed, tuple[Node, ...]] = {}
        affected = self._affected(tape, ahead)
        wanted: set[Node] = set()
        for node in reversed(affected):
            if node in wanted or node in tape.binding:
                wanted.add(node)
                wanted.update(self._args[node])
        self.nodes = [node for node in affected if node in wanted]
        self._size = sum(node.rule.cost for node in self.nodes)
        self.levels = {tape.level[node] for node in self.nodes}
        self._binding = {node for node in self.nodes if node in tape.binding}
        inside = {draw, *self.nodes}
        leaves = dict.fromkeys(a for n in self.nodes for a in self._args[n] if a not in inside)
        varying = [leaf for leaf in leaves if not isinstance(leaf, Fixed)]
        self.points = [leaf for leaf in varying if tape.level[leaf] < tape.level[draw]]
        """The nodes whose values it reads."""
        self._start = {node: self._domains[node] for node in (*self.nodes, *leaves)}
        unsettled = inside.union(varying).difference(self.points)
        self._open = {
            node: [i for i, arg in enumerate(self._args[node]) if arg in unsettled]
            for node in self.nodes
        }
        # Along a chain, the way back needs no way forward.
        consulted: set[Node] = set()
        for node in reversed(self.nodes):
            if node in consulted or len(self._open[node]) > 1:
                consulted.update(self._args[node])
        self._consulted = [node for node in self.nodes if node in consulted]

    def _affected(self, tape: Tape, ahead: bool) -> list[Computed]:
        order = itertools.count()
        queue: list[tuple[int, int, int, Node]] = [(tape.level[self.draw], 0, 0, self.draw)]
        queued: set[Node] = {self.draw}
        found: list[Computed] = []
        levels = {tape.level[self.draw]}
        while queue:
            level, _, _, node = heapq.heappop(queue)
            levels.add(level)
            if len(levels) > 1 + LOOK_AHEAD or (len(levels) > 1 and len(found) > _MOST_NODES_AHEAD):
                break
            if isinstance(node, Computed):
                found.append(node)
            for user in tape.users[node]:
                if user in queued or user not in self._domains or not isinstance(user, Computed):
                    continue
                args = self._live_args(user)
                if node in args and (ahead or tape.level[user] == level):
                    queued.add(user)
                    self._args[user] = args
                    heapq.heappush(queue, (tape.level[user], user.height, next(order), user))
        return found

    def _live_args(self, node: Computed) -> tuple[Node, ...]:
        """Its arguments; of a select whose test the constraints decide, just the arm."""
        if node.op is SELECT:
            lo, hi = self._domains[node.args[0]]
            if lo == hi:
                return (node.args[1 if lo else 2],)
        return node.args

    def cost(self, sweeps: float) -> float:
        """About how many array operations `contract` takes."""
        return self._size * (14 * sweeps - 8)

    def signature(self) -> Hashable:
        """Equal for cones that do the same work, as the turns of a loop do."""
        return self.draw.quantile, tuple((n.op, n in self._binding) for n in self.nodes)

    def contract(
        self, values: Mapping[Node, End], span: Span, sweeps: int = 1, whole: bool = False
    ) -> tuple[Span, End]:
        """Narrow `span`, and say where it is empty. `whole`: it is less than the draw's domain."""
        spans = dict(self._start)
        for node in self.points:
            spans[node] = (values[node],) * 2
        spans[self.draw] = span
        empty: End = np.False_
        for sweep in range(sweeps):
            for node in self.nodes if whole or sweep else self._consulted:
                args = [spans[arg] for arg in self._args[node]]
                if len(args) < len(node.args):
                    image = args[0]
                elif all(lo is hi for lo, hi in args):
                    image = (_on_points(node, args),) * 2
                else:
                    image = node.forward(*args)
                if image[0] is image[1]:
                    if sweep or node in self._binding:
                        empty = empty | (image[0] < spans[node][0]) | (image[0] > spans[node][1])
                    spans[node] = image
                else:
                    spans[node] = (
                        meet(image, spans[node]) if sweep or node in self._binding else image
                    )
            for node in reversed(self.nodes):
                result, arguments = spans[node], self._args[node]
                if result[0] is result[1] and all(spans[a][0] is spans[a][1] for a in arguments):
                    continue
                if is_array(result[0]) or is_array(result[1]):
                    empty = empty | (result[0] > result[1])
                elif result[0] > result[1]:
                    empty = empty | np.True_
                for i in self._open[node]:
                    old = spans[arguments[i]]
                    if len(arguments) < len(node.args):
                        new = result
                    else:
                        new = node.backward(result, [spans[arg] for arg in arguments], i)
                    if old[0] is old[1]:
                        empty = empty | (old[0] < new[0]) | (old[0] > new[1])
                    else:
                        spans[arguments[i]] = meet(new, old)
        lo, hi = spans[self.draw]
        return (lo, hi), empty | (lo > hi)

    def pieces(
        self, values: Mapping[Node, End], size: int, sweeps: int, depth: int, meter: Meter
    ) -> Pieces:
        """Bisect up to `depth` times, to find the gaps that one interval would cover."""
        meter.spend(self.cost(sweeps), size)
        (lo, hi), empty = self.contract(values, self._domains[self.draw], sweeps)
        lane = np.flatnonzero(~np.broadcast_to(empty, size))
        lo, hi = np.broadcast_to(lo, size)[lane], np.broadcast_to(hi, size)[lane]
        patience = min(depth, 2 + depth // 8)
        tries = np.full(lane.size, patience)
        discrete = self.draw.distribution.discrete
        for _ in range(depth):
            split = (tries > 0) & (lo < hi) & (np.bincount(lane)[lane] < _MOST_PIECES)
            if not split.any():
                break
            low, high = lo[split], hi[split]
            cut = np.floor(middle(low, high)) if discrete else middle(low, high)
            halves = np.array([low, cut + discrete]), np.array([cut, high])
            parents = lane[split]
            meter.spend(self.cost(sweeps + 0.5) + 40, 2 * parents.size)
            points = {node: at_lanes(values[node], parents) for node in self.points}
            (left, right), gone = self.contract(points, halves, sweeps, whole=True)
            gone = np.broadcast_to(gone, halves[0].shape)
            kept = np.where(gone, 0, right - left + discrete).sum(axis=0)
            gap = left[1] - right[0] > discrete
            fruitful = gone.any(axis=0) | gap | ~(kept > 0.9 * (high - low + discrete))
            tries[split] = np.where(fruitful, patience, tries[split] - 1)
            repeats = 1 + split
            first = (np.cumsum(repeats) - 2)[split]
            lane, lo, hi, tries = (np.repeat(x, repeats) for x in (lane, lo, hi, tries))
            keep = np.ones(lane.size, bool)
            for half in (0, 1):
                lo[first + half], hi[first + half] = left[half], right[half]
                keep[first + half] = ~gone[half]
            lane, lo, hi, tries = lane[keep], lo[keep], hi[keep], tries[keep]
        return Pieces(lane, lo, hi)


def _on_points(node: Computed, args: list[Span]) -> End:
    ends = [lo for lo, _ in args]
    return node.op.batch(
        *(x > 0 if arg.kind == "bool" else x * ONE for arg, x in zip(node.args, ends, strict=True))
    )[()]
