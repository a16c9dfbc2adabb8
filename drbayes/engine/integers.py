"""Lanes hold integers as doubles. A remainder of a rounded one is nonsense, so it is refused."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from arrows.failure import Bottom
from arrows.primitives.arithmetic import ABS, ADD, MOD, MUL, POW, SUB
from arrows.primitives.logic import LT
from drbayes.engine.nodes import Computed, Drawn, Fixed, Node, needed_by
from drbayes.engine.tape import Test
from sets.rounding import EXACT_INTEGERS

_LIMIT = Fixed(np.float64(EXACT_INTEGERS), "int")
_MESSAGE = (
    "`%` is applied to a random integer above 2**53, which the sampler cannot hold exactly. "
    "Take the remainder at each step, so that the numbers stay small"
)


def _is_whole(node: Node, depth: int = 6) -> bool:
    """A power with a random exponent is of kind real, since the exponent might be negative."""
    if node.kind != "real" or not isinstance(node, Computed):
        return node.kind != "real"
    exact = depth > 0 and node.op in (ADD, SUB, MUL, MOD, POW)
    return exact and all(_is_whole(arg, depth - 1) for arg in node.args)


def with_integer_checks(
    steps: Sequence[Drawn | Test], outputs: Sequence[Node]
) -> list[Drawn | Test]:
    checked: list[Drawn | Test] = []
    seen: set[Node] = set()
    site = None
    for step in (*steps, None):
        if step:
            site = step.site if isinstance(step, Drawn) else step.failure.site
        roots = [step if isinstance(step, Drawn) else step.condition] if step else outputs
        for node in needed_by(roots, seen):
            if isinstance(node, Computed) and node.op is MOD and _is_whole(node):
                small = Computed(LT, (Computed(ABS, node.args[:1], "int"), _LIMIT), "bool")
                checked.append(Test(small, Bottom("bug", _MESSAGE, site)))
        checked += [step] if step else []
    return checked
