"""Where each node must lie on a run that meets a path's constraints, whatever its draws."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from arrows.primitives.logic import LE, LT
from arrows.quantile import Quantile
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node, needed_by
from drbayes.engine.rules import as_intervals
from drbayes.engine.spans import EVERYTHING, ONE, ZERO, Span, meet
from drbayes.engine.truncated import is_one_point, log_mass
from sets.intervals import Intervals

_MOST_SWEEPS = 4


@lru_cache(maxsize=1024)
def _support(quantile: Quantile, *parameters: Span) -> Span:
    if all(lo == hi for lo, hi in parameters):
        lo, hi = quantile.distribution.support(*(lo for lo, _ in parameters))
    else:
        image = quantile.forward(*map(as_intervals, parameters), Intervals.closed(0.0, 1.0))
        lo, hi = image.lo, image.hi
    return np.float64(lo), np.float64(hi)


def _image(node: Node, args: list[Span]) -> Span:
    if isinstance(node, Computed):
        lo, hi = node.forward(*args)
        return np.float64(lo), np.float64(hi)
    if isinstance(node, Drawn):
        return _support(node.quantile, *args)
    return node.span if isinstance(node, Fixed) else _range_of(node)


class Domains:
    """Call its methods with NumPy's floating-point warnings off."""

    def __init__(self, parent: Domains | None = None) -> None:
        self.spans: dict[Node, Span] = dict(parent.spans) if parent else {}
        self._seen: set[Node] = set(parent._seen) if parent else set()
        self.narrowed: set[Node] = set(parent.narrowed) if parent else set()
        """The nodes whose domains may be less than their natural ones."""
        self.work = 0
        """How many rules it has applied, each counted at its cost."""
        self.empty = False
        """Whether no run meets the constraints, or only a set of probability zero does."""

    def include(self, roots: Sequence[Node]) -> None:
        self.include_in_order(needed_by(roots, self._seen))

    def include_in_order(self, nodes: Sequence[Node]) -> None:
        self._seen.update(nodes)
        for node in nodes:
            if node.natural is None:
                args = [arg.natural or EVERYTHING for arg in node.args]
                node.natural = meet(_image(node, args), _range_of(node))
            if self.narrowed.isdisjoint(node.args) and node.opposite not in self.narrowed:
                self.spans[node] = node.natural
            else:
                self.spans[node] = meet(self.image(node), node.natural)
                self.narrowed.add(node)

    def image(self, node: Node) -> Span:
        """What the domains of its arguments, and of its opposite, allow."""
        image = _image(node, [self.spans[arg] for arg in node.args])
        self.work += node.rule.cost if isinstance(node, Computed) else 1
        if node.opposite and node.opposite in self.narrowed:
            lo, hi = self.spans[node.opposite]
            return meet(image, (ONE - hi, ONE - lo))
        return image

    def assume(self, conditions: Sequence[Node]) -> None:
        self.include(conditions)
        self._push_back([node for node in conditions if self._narrow(node, (ONE, ONE))])

    def settle(self, nodes: Sequence[Node]) -> None:
        """Sweep forward and back over `nodes`, which are in order, while that teaches anything."""
        computed = [node for node in nodes if isinstance(node, Computed)]
        stale = set(self.narrowed)
        for _ in range(_MOST_SWEEPS):
            pressed = []
            for node in computed:
                if node in stale or node.opposite in stale or not stale.isdisjoint(node.args):
                    image = self.image(node)
                    if self._narrow(node, image):
                        stale.add(node)
                    if self.spans[node] != image:
                        pressed.append(node)
            stale = self._push_back(pressed)
            if self.empty or not stale:
                return

    def _push_back(self, pressed: list[Node] | list[Computed]) -> set[Node]:
        order = itertools.count()
        queue: list[tuple[int, int, Node]] = [(-n.height, next(order), n) for n in pressed]
        heapq.heapify(queue)
        queued: set[Node] = set(pressed)
        changed: set[Node] = set()
        while queue and not self.empty:
            node = heapq.heappop(queue)[2]
            if not isinstance(node, Computed):
                continue
            for position, arg in enumerate(node.args):
                if isinstance(arg, Fixed):
                    continue
                args = [self.spans[each] for each in node.args]
                self.work += node.rule.cost
                if self._narrow(arg, node.backward(self.spans[node], args, position)):
                    changed.add(arg)
                    if arg not in queued:
                        queued.add(arg)
                        heapq.heappush(queue, (-arg.height, next(order), arg))
        return changed

    def _narrow(self, node: Node, span: Span) -> bool:
        old = self.spans[node]
        lo, hi = meet(span, old)
        if lo == old[0] and hi == old[1]:
            return False
        if lo > hi or (isinstance(node, Drawn) and node.diffuse and is_one_point(lo, hi)):
            self.empty = True
            return False
        self.spans[node] = (np.float64(lo), np.float64(hi))
        self.narrowed.add(node)
        return True

    def binds(self, node: Node) -> bool:
        """Whether its domain says more than those of its arguments do."""
        (lo, hi), (low, high) = self.spans[node], _image(node, [self.spans[a] for a in node.args])
        if isinstance(node, Computed) and node.op in (LT, LE):
            a, b = node.args
            if (a.diffuse and isinstance(b, Fixed)) or (b.diffuse and isinstance(a, Fixed)):
                return False
        return bool(lo > low or hi < high)

    def log_bound(self, draws: Sequence[Drawn]) -> float:
        """The log probability that `draws` fall in their domains, or more."""
        total = 0.0
        for draw in draws:
            parameters = [arg.value for arg in draw.args if isinstance(arg, Fixed)]
            if len(parameters) == len(draw.args):
                total += _log_mass(draw.quantile, self.spans[draw], *parameters)
        return total


@lru_cache(maxsize=1024)
def _log_mass(quantile: Quantile, span: Span, *parameters: float) -> float:
    found = float(np.ravel(log_mass(quantile, span, parameters))[0])
    return 0.0 if math.isnan(found) else found


def _range_of(node: Node) -> Span:
    return (ZERO, ONE) if node.kind == "bool" else EVERYTHING
