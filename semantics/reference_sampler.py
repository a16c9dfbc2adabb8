"""Section 7's sampler, on any abstract preimage* arrow: sample a part, then a point in it.

It is small and slow, and relies on nothing but the arrow's soundness.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Generic, NamedTuple

from arrows.abstract_preimage_star import AbstractStar
from arrows.bottom_star import TERMINATING_BOTTOM_STAR, run
from arrows.domain import S
from arrows.failure import Bottom
from semantics.errors import DrBayesError, Unsatisfiable
from semantics.interpret import interpret
from semantics.refinement import Path, Refinement
from semantics.terms import Program
from sets.indexes import Index
from sets.rectangles import Reals, rectangle
from sets.rectangles.stores import sources_of
from sets.trees import Tree
from sets.values import Value

MOST_BRANCHES = 200
PATIENCE = 4
"""How often a try may find less below a node than it expected, before it risks being dropped."""
LEAST_DOUBLES = 1024
"""With fewer doubles than this to choose from, a draw would be far from uniform."""

REJECTED = Bottom("rejected", "refinement leaves nothing to draw from")
TOO_DEEP = Bottom("off trace", f"take more than {MOST_BRANCHES} branches")
TOO_NARROW = Bottom("off trace", "need a draw from a range too narrow for doubles in [0, 1]")


class Try(NamedTuple):
    """One run and its importance weight. If the sampler gave up, the weight is an upper bound."""

    result: Value | Bottom
    weight: Fraction


@dataclass(eq=False)
class _Node(Generic[S]):
    """A refined part. The tree of them remembers refinements, and forgets dead ends."""

    part: S
    path: Path
    measure: Fraction
    parent: _Node[S] | None
    children: list[_Node[S]] | None = None


class ReferenceSampler(Generic[S]):
    def __init__(
        self, program: Program, arrow: AbstractStar[S], rng: Random, advice: str = ""
    ) -> None:
        """`advice` is for the error that says that the constraints have probability zero."""
        self.refinement, self.rng, self._advice = Refinement(program, arrow), rng, advice
        self._forward = interpret(program, TERMINATING_BOTTOM_STAR)
        self._root = self._node(self.refinement.whole, None)
        self._has_null_parts = False

    def _node(self, part: S, parent: _Node[S] | None) -> _Node[S]:
        return _Node(part, self.refinement.path(part), self.refinement.measure(part), parent)

    def try_once(self, deadline: float = math.inf) -> Try | None:
        """Choose a branch trace, one `if` at a time, in proportion to the parts' measures.

        None if the deadline, a reading of `time.monotonic`, comes first.
        """
        node, weight, disappointments = self._root, Fraction(1), 0
        while time.monotonic() < deadline:
            expected = node.measure
            children = self._children(node)
            if not children:
                return Try(REJECTED, weight)
            if node.path.open_branch is None:
                return self._try_in(children[0], weight, deadline)
            disappointments += node.measure < expected
            if disappointments > PATIENCE:
                # Russian roulette, or a recursion whose every exit is ruled out would draw us in.
                survival = node.measure / expected
                if self.rng.random() >= survival:
                    return Try(REJECTED, weight)
                weight /= survival
            total = sum(child.measure for child in children)
            (node,) = self.rng.choices(children, [float(c.measure / total) for c in children])
            weight *= total / node.measure
            if len(node.path.branches) > MOST_BRANCHES:
                return Try(TOO_DEEP, weight * node.measure)
        return None

    def _children(self, node: _Node[S]) -> list[_Node[S]]:
        if node.children is None:
            refine = self.refinement
            is_leaf = node.path.open_branch is None
            parts = [refine.refine(node.part)] if is_leaf else refine.refine_star([node.part])
            children = [self._node(part, node) for part in parts if not part.is_empty]
            self._has_null_parts |= not all(child.measure for child in children)
            node.children = children
            self._pass_up(node)
        return node.children

    def _pass_up(self, node: _Node[S] | None) -> None:
        """Lower the measures from here to the root to what their children still have."""
        while node is not None:
            node.children = [child for child in node.children or () if child.measure]
            remaining = sum((child.measure for child in node.children), Fraction(0))
            node.measure, node = min(node.measure, remaining), node.parent
        if self._root.measure:
            return
        if self._has_null_parts:
            raise DrBayesError(
                "the constraints have probability zero. For `x == 0.3` on a continuous x, "
                "write an interval, as in `abs(x - 0.3) < 0.001`." + self._advice
            )
        raise Unsatisfiable("every run is rejected, has a bug, or never ends")

    def _try_in(self, leaf: _Node[S], weight: Fraction, deadline: float) -> Try | None:
        """Fix one draw at a time, refining in between, and check the point by running forward."""
        a, source = leaf.part, dict[Index, float]()
        for j in leaf.path.draws:
            if time.monotonic() > deadline:
                return None
            if source:
                a = self.refinement.refine(a)
            spans = self._spans(a, j)
            if not spans:
                return Try(REJECTED, weight)
            lengths = [high - low for low, high in spans]
            weight *= sum(lengths)
            ((low, high),) = self.rng.choices(spans, [float(x / max(lengths)) for x in lengths])
            if high - low < LEAST_DOUBLES * math.ulp(high):
                return Try(TOO_NARROW, weight)
            source[j] = self.rng.uniform(float(low), float(high))
            a = self.refinement.with_draw(a, j, rectangle(source[j]))
        trace = Tree[bool | None](leaf.path.branches, None)
        return Try(run(self._forward, Tree(source, 0.5), trace), weight)

    def _spans(self, a: S, j: Index) -> list[tuple[Fraction, Fraction]]:
        """The numbers that `a` allows at j, as disjoint intervals of positive length."""
        axes = [sources_of(piece)[j] for piece in self.refinement.domain.pieces(a)]
        ends = [(Fraction(x.low), Fraction(x.high)) for x in axes if isinstance(x, Reals)]
        spans: list[tuple[Fraction, Fraction]] = []
        for low, high in sorted(ends):
            low = max(low, spans[-1][1]) if spans else low
            if low < high:
                spans.append((low, high))
        return spans
