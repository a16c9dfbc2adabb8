"""Asking what a pilot's lanes have in common, in order to look for runs that do not share it.

If every lane succeeds by one extreme draw, or on one side of zero, there may be another way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from arrows.numeric import Array
from arrows.primitives.arithmetic import ABS, DIV, MUL, SQUARE
from arrows.primitives.logic import AND, LE, LT, OR
from arrows.primitives.uniform import BERNOULLI
from drbayes.engine.cases import Question, Range, answers
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node
from drbayes.engine.outcomes import Cells
from drbayes.engine.runner import Runner
from drbayes.engine.spans import End
from drbayes.engine.strata import Stratum
from drbayes.engine.tape import Tape
from drbayes.engine.truncated import from_scores, log_mass

_BULK = np.array([-2.5, 2.5])
"""In normal scores."""
_UNSEEN = 0.01
_OFTEN = 0.1
_MOST_QUESTIONS = 6
_FEW_RANGES = 4
_MOST_NODES = 600
_PLAIN_LANES = 200


class _Expectation(NamedTuple):
    """Where a node usually is under the prior."""

    part: Range
    strict: bool
    """Whether it is so surely there that being elsewhere is an event."""


class Audit:
    def __init__(self, stratum: Stratum, rng: np.random.Generator, meter: Meter) -> None:
        self._whole, self._tape = stratum.whole_tape, stratum.tape
        self._drawers, self._spans = stratum.runner.drawers, stratum.tape.domains.spans
        self._index = {node: i for i, node in enumerate(self._whole.nodes)}
        self._bulks: dict[object, Array] = {}
        self._expected = [*self._of_draws(), *self._of_signs()]
        self._alternatives = list(self._of_alternatives())
        self._usual = dict(self._usual_ranges(rng, meter))
        parts = [*(each.part for each in self._expected), *self._alternatives]
        self.watched = [*(self._whole.nodes[part.node] for part in parts), *self._usual]

    def questions(self, values: Mapping[Node, End], log_weights: Array) -> list[Question]:
        """Those to which the lanes, with these weights, hardly ever say yes."""
        # One stray lane from another mode must not hide what all the others have in common.
        logs = np.minimum(log_weights, np.quantile(log_weights[log_weights > -np.inf], 0.97))
        weights = softmax(logs)
        few = min(max(_UNSEEN, 4 * weights.max()), _OFTEN)

        def share(*parts: Range) -> float:
            return float(np.sum(weights * answers(parts, self._whole, values)))

        too_few = few * min(1, 4 / (len(self._alternatives) + 1))
        found: list[Question] = [(part,) for part in self._alternatives if share(part) < too_few]
        shares = [(share(each.part), each) for each in self._expected]
        events = tuple(each.part for seen, each in shares if each.strict and seen < 1 - _OFTEN)
        if events and share(*events) < few:
            found.append(events)
        unseen = [each.part for seen, each in shares if seen < few and events != (each.part,)]
        # Too many to try one by one may still have a mirror image.
        many = len(unseen) > _MOST_QUESTIONS
        found += [tuple(unseen), (unseen[0],)] if many else [(part,) for part in unseen]
        extreme = {node for node, part in self._usual.items() if share(part) < few}
        users = self._tape.users
        outermost = [n for n in self._usual if n in extreme and extreme.isdisjoint(users[n])]
        found = found or [tuple(self._usual[node] for node in outermost)] * bool(outermost)
        heavy = weights > weights.max() / 20
        return [self._stretched(each, values, heavy) for each in found]

    def _stretched(self, question: Question, values: Mapping[Node, End], heavy: Array) -> Question:
        """As wide as the `heavy` lanes allow, so that little of another mode is left outside."""
        parts, wary = list(question), len(question) > _FEW_RANGES
        for i, part in enumerate(parts):
            node = self._whole.nodes[part.node]
            if node.diffuse and math.isfinite(part.hi - part.lo):
                others = (*parts[:i], part._replace(lo=-math.inf, hi=math.inf), *parts[i + 1 :])
                seen = np.broadcast_to(values[node], heavy.shape)[heavy]
                alone = np.broadcast_to(answers(others, self._whole, values), heavy.shape)[heavy]
                lo, hi = -_raised(-part.lo, -seen, alone, wary), _raised(part.hi, seen, alone, wary)
                parts[i] = part._replace(lo=lo, hi=hi)
        return tuple(parts)

    def _is_faithful(self, node: Node) -> bool:
        """A draw that is only compared has a token value, and so have the nodes on its way."""
        level = self._tape.level[node]
        token = level >= 0 and node.diffuse and isinstance(self._drawers[level].options, Cells)
        return level >= 0 and node in self._index and not token

    def _usual_ranges(self, rng: np.random.Generator, meter: Meter) -> Iterator[tuple[Node, Range]]:
        """Of computed values in plain runs. A sum can be extreme though none of its terms is."""
        nodes = [n for n in self._tape.constrained if isinstance(n, Computed) and n.kind != "bool"]
        nodes = list(filter(self._is_faithful, nodes))
        if not 0 < len(nodes) < _MOST_NODES or len(self._drawers) < 4:
            return
        plain = Runner(Tape(self._tape.steps, nodes, narrow=False))
        values = plain.run(_PLAIN_LANES, rng, meter).values
        table = np.sort([np.broadcast_to(values[node], _PLAIN_LANES) for node in nodes])
        for node, lo, hi in zip(nodes, table[:, 1].tolist(), table[:, -2].tolist(), strict=True):
            low, high = self._spans[node]
            if lo < hi and low <= hi and lo <= high:
                yield node, Range(self._index[node], lo, hi)

    def _of_alternatives(self) -> Iterator[Range]:
        """Where any one of several conditions will do."""
        for node in self._tape.constrained:
            if isinstance(node, Computed) and node.op in (AND, OR) and node in self._tape.binding:
                wanted, pending = float(node.op is OR), [*node.args]
                while pending and self._spans[node] == (wanted, wanted):
                    part = pending.pop()
                    if isinstance(part, Computed) and part.op is node.op:
                        pending += part.args
                    elif self._spans[part] == (0, 1) and part in self._index:
                        yield Range(self._index[part], wanted, wanted)

    def _of_draws(self) -> Iterator[_Expectation]:
        for drawer in self._drawers:
            draw = drawer.node
            if drawer.is_settled or self._tape.reach[draw] < 0 or not isinstance(draw.guard, Fixed):
                continue
            fixed = [arg.value for arg in draw.args if isinstance(arg, Fixed)]
            if len(fixed) < len(draw.args):
                continue
            if isinstance(drawer.options, Cells):
                chances = self._comparisons(draw)
            elif draw.quantile is BERNOULLI:
                chances = [(draw, float(fixed[0]))]
            else:
                yield from self._bulk(draw, fixed)
                continue
            for node, chance in chances:
                for value, likely in ((1.0, chance), (0.0, 1 - chance)):
                    if likely > 0.03:
                        yield _Expectation(Range(self._index[node], value, value), likely > 0.97)

    def _comparisons(self, draw: Drawn) -> list[tuple[Node, float]]:
        """Those of the draw itself with a number, each with the chance that it holds."""
        found: list[tuple[Node, float]] = []
        parameters = [arg.value for arg in draw.args if isinstance(arg, Fixed)]
        for node in self._tape.users[draw]:
            if node in self._index and isinstance(node, Computed) and node.op in (LT, LE):
                lo, hi = (arg.value if isinstance(arg, Fixed) else None for arg in node.args)
                if lo is not None or hi is not None:
                    span = (-np.inf if lo is None else lo, np.inf if hi is None else hi)
                    found.append((node, math.exp(log_mass(draw.quantile, span, parameters))))
        return found[:1]

    def _bulk(self, draw: Drawn, parameters: list[End]) -> Iterator[_Expectation]:
        key = (draw.quantile, *parameters)
        if key not in self._bulks:
            self._bulks[key] = from_scores(draw.quantile, _BULK, parameters)
        (lo, hi), (low, high) = self._bulks[key].tolist(), self._spans[draw]
        if low <= hi and lo <= high and (low < lo or hi < high):
            yield _Expectation(Range(self._index[draw], lo, hi), True)

    def _of_signs(self) -> Iterator[_Expectation]:
        """Where the constraints keep a value away from zero, and allow it either sign."""
        for node in self._tape.constrained:
            if not (isinstance(node, Computed) and node.op in (ABS, SQUARE, MUL, DIV)):
                continue
            (lo, hi), args = self._spans[node], node.args
            if lo <= 0 <= hi or not all(self._spans[a][0] < 0 < self._spans[a][1] for a in args):
                continue
            if self._is_faithful(args[0]):
                yield _Expectation(Range(self._index[args[0]], lo=0.0), False)
                yield _Expectation(Range(self._index[args[0]], hi=0.0), False)


def _raised(end: float, seen: Array, alone: Array, wary: bool) -> float:
    """A range's upper end. `alone` marks the lanes that no other range keeps out.

    Each end that moves lets in about one lane's worth of their own mode, so many must be `wary`.
    """
    kept_out = seen[alone & (seen > end)]
    is_edge = kept_out.size > max(8, seen.size / 20)
    is_idle = not kept_out.size and np.mean(seen > end) < 0.03
    if wary and not (is_edge or is_idle):
        return end
    return float(end + 3 * kept_out.min(initial=math.inf)) / 4
