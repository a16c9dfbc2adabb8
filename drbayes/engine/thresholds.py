"""Continuous draws that the program only ever compares with what it already knows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from arrows.primitives.arithmetic import ADD, DIV, MUL, NEG, SUB
from arrows.primitives.elementary import EXP
from arrows.primitives.logic import LE, LT
from drbayes.engine.nodes import Computed, Drawn, Node
from drbayes.engine.spans import ZERO, End
from drbayes.engine.tape import Tape

_LONGEST = 6


class Threshold(NamedTuple):
    """A comparison, and the way from it back to the draw: each node, and the draw's side of it."""

    way: tuple[tuple[Computed, int], ...]

    @property
    def reads(self) -> list[Node]:
        return [arg for node, at in self.way for i, arg in enumerate(node.args) if i != at]

    def at(self, values: Mapping[Node, End]) -> End:
        """The value of the draw at which the comparison changes."""
        x: End = ZERO
        for node, at in self.way:
            other = values[node.args[at - 1]] if len(node.args) == 2 else None
            if node.op is LT or node.op is LE:
                x = other
            elif node.op is ADD:
                x = x - other
            elif node.op is SUB:
                x = other - x if at else x + other
            elif node.op is MUL or node.op is DIV:
                x = x / other if node.op is MUL else x * other
            else:
                x = -x if node.op is NEG else np.log(np.fmax(x, 0))
        return x


def thresholds_of(tape: Tape, draw: Drawn) -> list[Threshold]:
    """Empty unless the draw matters only by where it falls among these."""
    found: list[Threshold] = []
    pending: list[tuple[Node, tuple[tuple[Computed, int], ...]]] = [(draw, ())]
    while pending:
        node, way = pending.pop()
        for user in tape.users[node]:
            earlier = sum(tape.level[arg] < tape.level[draw] for arg in user.args)
            if not isinstance(user, Computed) or earlier != len(user.args) - 1:
                return []
            longer = ((user, user.args.index(node)), *way)
            monotone = user.op in (ADD, SUB, MUL, NEG, EXP) or (user.op, longer[0][1]) == (DIV, 0)
            if user.op is LT or user.op is LE:
                found.append(Threshold(longer))
            elif monotone and len(longer) < _LONGEST and user not in tape.output_set:
                pending.append((user, longer))
            else:
                return []
    return found
