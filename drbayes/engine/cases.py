"""Dividing a tape's runs by a condition that is rare, and that might make success far easier.

Under `require(x > 6 or y > 6)`, narrowing puts every y above 6, and no lane ever shows that x
could have done the work. The runs with `x > 6` need a stratum of their own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from arrows.failure import Bottom
from arrows.primitives.arithmetic import MAX, MIN
from arrows.primitives.logic import EQ, LE, LT, NE, NOT
from drbayes.engine.nodes import Computed, Fixed, Node
from drbayes.engine.selects import pinned_selects
from drbayes.engine.spans import End
from drbayes.engine.tape import Tape, Test

_OTHER_CASE = Bottom("off trace")


class Question(NamedTuple):
    """Whether a node of the whole tape is true or, given a limit, on that side of it."""

    node: int
    at_least: float | None = None
    at_most: float | None = None

    def condition(self, tape: Tape) -> Node:
        node = tape.nodes[self.node]
        if self.at_least is not None:
            return Computed(LE, (Fixed(np.float64(self.at_least), "real"), node), "bool")
        if self.at_most is not None:
            return Computed(LE, (node, Fixed(np.float64(self.at_most), "real")), "bool")
        return node

    def answers(self, value: End) -> End:
        if self.at_least is not None:
            return value >= self.at_least
        return value if self.at_most is None else value <= self.at_most


class Case(NamedTuple):
    question: Question
    answer: bool


def with_cases(tape: Tape, cases: Sequence[Case]) -> Tape:
    if not cases:
        return tape
    tests = []
    for question, answer in cases:
        condition = question.condition(tape)
        tests.append(
            Test(condition if answer else Computed(NOT, (condition,), "bool"), _OTHER_CASE)
        )
    return Tape([*tape.steps, *tests], tape.outputs, continues=tape.continues)


def open_questions(whole: Tape, tape: Tape) -> Iterator[Question]:
    """Those that the constraints of `tape` leave open, and that bear on other draws."""
    spans, level = tape.domains.spans, tape.level
    tests = {select.args[0] for select in pinned_selects(tape)}
    for index, node in enumerate(whole.nodes):
        if node in tests:
            yield Question(index)
            continue
        if node not in spans or not 0 <= level[node] < tape.reach[node]:
            continue
        lo, hi = spans[node]
        if lo < hi and isinstance(node, Computed) and node.op in (LT, LE, EQ, NE):
            yield Question(index)
        for user in tape.users[node] if node.kind != "bool" else ():
            if isinstance(user, Computed) and user in tape.binding and level[user] > level[node]:
                low, high = spans[user]
                if user.op is MAX and lo < low <= hi:
                    yield Question(index, at_least=float(low))
                elif user.op is MIN and lo <= high < hi:
                    yield Question(index, at_most=float(high))
