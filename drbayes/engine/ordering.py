"""Independent draws can be made in any order, and some orders narrow far better than others."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict

from arrows.primitives.logic import SELECT
from arrows.primitives.uniform import BERNOULLI, UNIT
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node, needed_by
from drbayes.engine.selects import diffuse_arms, pinned_selects
from drbayes.engine.tape import Tape, Test


def well_ordered(tape: Tape) -> Tape:
    """The same runs, with the draws in a better order."""
    return tape if tape.domains.empty else _shared_first(_tests_first(tape))


def _shared_first(tape: Tape) -> Tape:
    """A draw that several windows depend on goes first, so that each keeps its own to aim."""
    spans, windows = tape.domains.spans, defaultdict[object, int](int)
    for bit, node in enumerate(reversed(tape.constrained)):
        lo, hi = spans[node]
        if node.kind == "real" and node in tape.binding and 0 < hi - lo < math.inf:
            windows[node] |= 1 << bit
        for arg in _bearers(tape, node) if windows[node] else ():
            windows[arg] |= windows[node]
    steps: list[Drawn | Test] = []
    for free, group in itertools.groupby(tape.steps, _is_free):
        counted = [(-free * windows[s].bit_count(), s) for s in group]
        aimed = iter(sorted((pair for pair in counted if pair[0]), key=lambda pair: pair[0]))
        steps += [next(aimed)[1] if count else step for count, step in counted]
    return tape.reordered(steps)


def _bearers(tape: Tape, node: Node) -> tuple[Node, ...]:
    """The arguments whose size, and not just whose sign, decides its value."""
    if not (isinstance(node, Computed) and node.op is SELECT):
        return node.args
    false, true = tape.domains.spans[node.args[0]]
    return node.args[1:] if false < true else (node.args[1 if true else 2],)


def _is_free(step: Drawn | Test) -> bool:
    known = isinstance(step, Drawn) and all(isinstance(x, Fixed) for x in (*step.args, step.guard))
    return known and isinstance(step, Drawn) and step.diffuse


def _tests_first(tape: Tape) -> Tape:
    """The draws that decide a pinned select go before those of its arms."""
    level, places = tape.level, dict[Node, float]()
    for select in pinned_selects(tape):
        first = min((level[arm] for arm in diffuse_arms(select)), default=math.inf)
        if not 0 <= first < level[select.args[0]]:
            continue
        needed = needed_by(select.args[:1], set())
        late = [node for node in needed if isinstance(node, Drawn) and level[node] >= first]
        if all(level[draw] > first and _can_come_before(tape, draw, first) for draw in late):
            places.update((draw, min(first, places.get(draw, first))) for draw in late)
    if not places:
        return tape
    position: dict[object, float] = {step: i for i, step in enumerate(tape.steps)}
    position |= {draw: position[tape.draws[int(first)]] - 0.5 for draw, first in places.items()}
    steps = sorted(tape.steps, key=position.__getitem__)
    return tape.reordered(steps)


def _can_come_before(tape: Tape, draw: Drawn, level: float) -> bool:
    """The checks on its parameters stay behind, so it must not mind bad ones."""
    known = all(tape.level.get(node, math.inf) < level for node in draw.args)
    tolerant = draw.quantile in (BERNOULLI, UNIT) or all(isinstance(a, Fixed) for a in draw.args)
    return known and tolerant and isinstance(draw.guard, Fixed)
