"""Narrowing through a merged `if`: an arm's draw must look ahead to the select."""

from __future__ import annotations

import math
from collections.abc import Iterator

from arrows.primitives.logic import SELECT
from drbayes.engine.cone import LOOK_AHEAD
from drbayes.engine.drawing import Effort
from drbayes.engine.nodes import Computed, Fixed, Node
from drbayes.engine.tape import Tape


def pinned_selects(tape: Tape) -> Iterator[Computed]:
    """Those that the constraints confine to an interval, without saying which arm they take."""
    spans = tape.domains.spans
    for node in tape.constrained:
        if isinstance(node, Computed) and node.op is SELECT and node.kind == "real":
            (lo, hi), (false, true) = spans[node], spans[node.args[0]]
            if false < true and node in tape.binding and math.isfinite(hi - lo):
                yield node


def diffuse_arms(select: Node) -> Iterator[Node]:
    for arm in select.args[1:]:
        if isinstance(arm, Computed) and arm.op is SELECT:
            yield from diffuse_arms(arm)
        elif arm.diffuse:
            yield arm


def first_efforts(tape: Tape) -> dict[int, Effort]:
    """A rare arm loses too few lanes for tuning to notice, though it may hold all the mass."""
    levels = {tape.level[arm] for select in pinned_selects(tape) for arm in diffuse_arms(select)}
    for level, draw in enumerate(tape.draws):
        if draw.diffuse and not isinstance(draw.guard, Fixed):
            levels.add(level)
    near = [i for i in sorted(levels) if i >= 0 and 0 < tape.reach[tape.draws[i]] - i <= LOOK_AHEAD]
    return dict.fromkeys(near, Effort(ahead=True))
