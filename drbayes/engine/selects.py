"""Narrowing through a merged `if`: an arm's draw must know the test, and look ahead to the select."""

from __future__ import annotations

import math
from collections.abc import Iterator

from arrows.primitives.logic import SELECT
from arrows.primitives.uniform import BERNOULLI, UNIT
from drbayes.engine.cone import LOOK_AHEAD
from drbayes.engine.drawing import Effort
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node, needed_by
from drbayes.engine.tape import Tape


def pinned_selects(tape: Tape) -> Iterator[Computed]:
    """Those that the constraints confine to an interval, without saying which arm they take."""
    spans = tape.domains.spans
    for node in tape.constrained:
        if isinstance(node, Computed) and node.op is SELECT and node.kind == "real":
            (lo, hi), (false, true) = spans[node], spans[node.args[0]]
            if false < true and node in tape.binding and math.isfinite(hi - lo):
                yield node


def _arms(select: Node) -> Iterator[Node]:
    for arm in select.args[1:]:
        if isinstance(arm, Computed) and arm.op is SELECT:
            yield from _arms(arm)
        elif arm.diffuse:
            yield arm


def with_tests_first(tape: Tape) -> Tape:
    """The same runs, with the draws that decide such a select made before those of its arms."""
    level, places = tape.level, dict[Node, float]()
    for select in pinned_selects(tape):
        first = min((level[arm] for arm in _arms(select)), default=math.inf)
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
    return Tape(steps, tape.outputs, tape.inputs, tape.continues)


def _can_come_before(tape: Tape, draw: Drawn, level: float) -> bool:
    """The checks on its parameters stay behind, so it must not mind bad ones."""
    known = all(tape.level.get(node, math.inf) < level for node in draw.args)
    tolerant = draw.quantile in (BERNOULLI, UNIT) or all(isinstance(a, Fixed) for a in draw.args)
    return known and tolerant and isinstance(draw.guard, Fixed)


def first_efforts(tape: Tape) -> dict[int, Effort]:
    """A rare arm loses too few lanes for tuning to notice, though it may hold all the mass."""
    levels = {tape.level[arm] for select in pinned_selects(tape) for arm in _arms(select)}
    for level, draw in enumerate(tape.draws):
        if draw.diffuse and not isinstance(draw.guard, Fixed):
            levels.add(level)
    near = [i for i in sorted(levels) if i >= 0 and 0 < tape.reach[tape.draws[i]] - i <= LOOK_AHEAD]
    return dict.fromkeys(near, Effort(ahead=True))
