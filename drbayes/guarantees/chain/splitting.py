"""Splitting a stage with many draws, such as an unrolled loop, where few numbers are live."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

from drbayes.guarantees.chain.stages import Arm, Stage
from drbayes.guarantees.symbolic.nodes import TRUE, Node, Variable, below

_BITS_IN_AN_AXIS = 6
"""A real number needs at least about 2**6 cells."""
_MOST_LIVE = 16
_DEPTH_RECOMPUTED = 3


def dimensions(nodes: Iterable[Node]) -> float:
    """A real number counts as one, and a whole number with few values as less."""
    sizes = (x.range.hi - x.range.lo + 1 if x.kind != "real" else math.inf for x in nodes)
    return sum(min(1.0, math.log2(max(size, 1)) / _BITS_IN_AN_AXIS) for size in sizes)


def split(stage: Stage) -> list[Stage]:
    """The stage becomes the first of these. Each cut leaves fewer dimensions than it found."""
    nodes = below([*stage.conditions, *stage.exits])
    draws = [node for node in nodes if isinstance(node, Variable)]
    # A node's level is the number of draws that must be made first. A constant has none.
    levels = dict.fromkeys(stage.inputs, 0) | {draw: i for i, draw in enumerate(draws, 1)}
    last_use: dict[Node, int] = {}
    for node in nodes:
        if known := [levels[x] for x in (node, *node.args) if x in levels]:
            levels[node] = max(known)
            last_use |= {x: max(last_use.get(x, 0), levels[node]) for x in node.args}
    last_use |= dict.fromkeys(stage.exits, len(draws) + 1)
    made: dict[int, list[Node]] = {}
    for node, level in levels.items():
        if last_use.get(node, 0) > level:
            made.setdefault(level, []).append(node)
    cuts: list[tuple[int, list[Node]]] = []
    live, held, drawn = made.get(0, []), dimensions(stage.inputs), 0.0
    for level, draw in enumerate(draws, 1):
        stage.formulas.budget.check()
        width = dimensions([draw]) if any(x.kind != "bool" for x in made.get(level, ())) else 0.0
        width = width or (dimensions([draw]) if level == len(draws) and made.get(level) else 0.0)
        if drawn and drawn + width > 1 and len(live) <= _MOST_LIVE:
            needed = [x for x in live if not _follows(x, live, levels, _DEPTH_RECOMPUTED)]
            if dimensions(needed) < held + drawn:
                cuts.append((level - 1, needed))
                held, drawn = dimensions(needed), 0.0
        drawn += width
        live = [x for x in live if last_use[x] > level] + made.get(level, [])
    return _pieces(stage, cuts, levels)


def _follows(node: Node, live: list[Node], random: Collection[Node], depth: int) -> bool:
    """Whether a few operations compute it from the other live nodes."""
    args = (x for x in node.args if x in random and x not in live)
    return bool(depth and node.op) and all(_follows(x, live, random, depth - 1) for x in args)


def _pieces(
    stage: Stage, cuts: list[tuple[int, list[Node]]], levels: dict[Node, int]
) -> list[Stage]:
    pieces: list[Stage] = []
    for level, live in reversed(cuts):
        later = [x for x in stage.conditions if levels.get(x, 0) > level]
        rest = Stage(stage.formulas, [], later, stage.test, stage.arms, stage.rewards)
        rest.take(live)
        stage.conditions = [x for x in stage.conditions if levels.get(x, 0) <= level]
        stage.test, stage.arms, stage.rewards = TRUE, [Arm(rest, live)], []
        pieces.append(rest)
    return [stage, *reversed(pieces)]
