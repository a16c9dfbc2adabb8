"""Dividing a tape's runs by a question, so that each answer gets a stratum of its own.

Under `require(x > 6 or y > 6)`, narrowing puts every y above 6, and no lane ever shows that x
could have done the work. The runs with `x > 6` have to be looked for on purpose.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from arrows.failure import Bottom
from arrows.primitives.logic import AND, LE, NOT
from drbayes.engine.nodes import Computed, Fixed, Node
from drbayes.engine.spans import End
from drbayes.engine.tape import Tape, Test

_OTHER_CASE = Bottom("off trace")


class Range(NamedTuple):
    """A node of the whole tape, by its position, is in this closed interval."""

    node: int
    lo: float = -math.inf
    hi: float = math.inf

    def conditions(self, tape: Tape) -> list[Node]:
        node = tape.nodes[self.node]
        if node.kind == "bool":
            return [node if self.lo > 0 else _negation(node)]
        lo, hi = (Fixed(np.float64(end), "real") for end in self[1:])
        sides = [(lo, node)] * (self.lo > -math.inf) + [(node, hi)] * (self.hi < math.inf)
        return [Computed(LE, side, "bool") for side in sides]


Question = tuple[Range, ...]
"""Do all these hold?"""


class Case(NamedTuple):
    question: Question
    answer: bool


def _negation(condition: Node) -> Node:
    return Computed(NOT, (condition,), "bool")


def nodes_of(question: Question, tape: Tape) -> list[Node]:
    return [tape.nodes[part.node] for part in question]


def answers(question: Question, tape: Tape, values: Mapping[Node, End]) -> End:
    pairs = zip(question, nodes_of(question, tape), strict=True)
    parts = ((part.lo <= values[node]) & (values[node] <= part.hi) for part, node in pairs)
    return reduce(np.logical_and, parts)


def with_cases(tape: Tape, cases: Sequence[Case]) -> Tape:
    if not cases:
        return tape
    tests = []
    for question, answer in cases:
        conditions = [condition for part in question for condition in part.conditions(tape)]
        whole = reduce(lambda a, b: Computed(AND, (a, b), "bool"), conditions)
        tests.append(Test(whole if answer else _negation(whole), _OTHER_CASE))
    return Tape([*tape.steps, *tests], tape.outputs, continues=tape.continues)
