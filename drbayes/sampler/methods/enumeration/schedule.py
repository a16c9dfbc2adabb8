"""An order for a block's work that keeps the live state small.

A draw multiplies the states, so it waits until a goal needs it. An operation never does, so it is
done as soon as it can be, and its arguments may die. Of the goals, the next is the one that adds
the fewest draws that other goals share, as in greedy variable elimination. Within a goal the
argument with the most draws goes first, as in Sethi-Ullman register allocation.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from arrows.primitives.logic import COMPARISONS, SELECT
from arrows.staging import Draw, Input, Operation, Slot
from drbayes.budget import CALL
from drbayes.sampler.methods.enumeration.dependence import Goal, reads
from drbayes.sampler.methods.enumeration.tables import Allowance
from drbayes.sampler.methods.protocol import CannotServe
from drbayes.sampler.narrowing.goals import is_assertion
from sets.values import Scalar

Step = Slot | Goal

_WINDOW = 64
"""How many of the goals are weighed as the next, so that a long chain takes linear time."""
_LONGEST_FORMULA = 32
"""The most operations between a continuous draw and its comparisons. Each may double the cells."""
_PER_STEP = 10 * CALL
"""The work of finding one step its place in the order."""


class Stage(NamedTuple):
    """A draw, unless it is the first stage, and all the steps that it makes possible."""

    draw: Draw | None
    comparisons: Sequence[Operation]
    """If the draw is only compared with known values, the operations that do it, in order."""
    steps: list[Step]
    live: list[Slot]
    """What the later stages read."""
    dead: list[list[Slot]]
    """For each step, what it is the last to read."""


class Scheduler:
    def __init__(
        self,
        goals: Sequence[Goal],
        outputs: Sequence[Scalar],
        continuous: Collection[Slot],
        allowance: Allowance,
    ) -> None:
        self._goals, self._continuous = goals, continuous
        self._outputs = [x for x in outputs if isinstance(x, Slot)]
        self._before: dict[Step, list[Step]] = {}
        self._after: dict[Step, list[Step]] = defaultdict(list)
        self._draws: dict[Step, int] = {}
        """For each step, the set of the draws that it depends on, as bits."""
        count = 0
        for step in self._arguments_first([*goals, *self._outputs], self._draws):
            allowance.spend(_PER_STEP)
            allowance.hold(count // 8)
            self._before[step] = _arguments(step)
            self._draws[step] = 1 << count if isinstance(step, Draw) else 0
            count += isinstance(step, Draw)
            for argument in self._before[step]:
                self._draws[step] |= self._draws[argument]
        self._keep_bugs_in_place()
        for step, before in self._before.items():
            for earlier in before:
                self._after[earlier].append(step)
        self._missing = {step: len(before) for step, before in self._before.items()}
        self._done: set[Step] = set()

    def stages(self) -> list[Stage]:
        first = [step for step, before in self._before.items() if not before]
        stages = [Stage(None, (), self._do([s for s in first if not isinstance(s, Draw)]), [], [])]
        for target in self._targets():
            ordered = self._arguments_first([target], self._done, self._draws)
            waiting = deque(step for step in ordered if isinstance(step, Draw))
            while waiting:
                if (draw := next(filter(self._is_ready, waiting), None)) is None:
                    raise CannotServe("a continuous draw is compared with one that comes later")
                waiting.remove(draw)
                comparisons = self._comparisons(draw) or ()
                stages.append(Stage(draw, comparisons, self._do([draw]), [], []))
        live = dict.fromkeys(self._outputs)
        for stage in reversed(stages):
            stage.live.extend(live)
            for step in reversed([stage.draw, *stage.steps] if stage.draw else stage.steps):
                if isinstance(step, Slot):
                    live.pop(step, None)
                last = dict.fromkeys(
                    x for x in reads(step) if isinstance(x, Slot) and x not in live
                )
                live.update(last)
                stage.dead.append(list(last))
            stage.dead[:] = stage.dead[: len(stage.steps)][::-1]
        return stages

    def _keep_bugs_in_place(self) -> None:
        """The first check to fail decides, so a check for a bug commutes with no other goal."""
        barrier: list[Step] = []
        since: list[Step] = []
        for goal in self._goals:
            self._before[goal] += barrier
            if is_assertion(goal):
                self._before[goal] += since
                barrier, since = [goal], []
            else:
                since.append(goal)

    def _targets(self) -> Iterator[Step]:
        once = shared = 0
        for step in (*self._goals, *self._outputs):
            once, shared = once | self._draws[step], shared | (once & self._draws[step])
        goals = deque(self._goals)
        while goals:
            free = takewhile(lambda goal: not is_assertion(goal), islice(goals, _WINDOW))
            costs = {goal: (self._draws[goal] & shared).bit_count() for goal in free}
            best = min(costs, key=costs.__getitem__, default=goals[0])
            goals.remove(best)
            shared &= ~self._draws[best]
            yield best
        yield from self._outputs

    def _do(self, steps: list[Step]) -> list[Step]:
        """Mark these as done, and all but the draws that can follow. Returns what to compute."""
        for step in steps:
            self._done.add(step)
            for later in self._after[step]:
                self._missing[later] -= 1
                if not self._missing[later] and not isinstance(later, Draw):
                    steps.append(later)
        return [step for step in steps if not isinstance(step, Draw | Input)]

    def _is_ready(self, draw: Draw) -> bool:
        return not self._missing[draw] and (
            draw not in self._continuous or self._comparisons(draw) is not None
        )

    def _comparisons(self, draw: Draw) -> list[Operation] | None:
        """None unless all that becomes of the draw is to be compared with values at hand."""
        found: dict[Operation, None] = {}
        pending: list[Slot] = [draw]
        while pending:
            slot = pending.pop()
            for user in self._after[slot]:
                if not isinstance(user, Operation) or len(found) > _LONGEST_FORMULA:
                    return None
                if user in self._continuous and slot in self._continuous:
                    pending.append(user)
                elif user.op not in COMPARISONS:
                    return None
                others = [x for x in _arguments(user) if x is not slot and user.op is not SELECT]
                if not self._done.issuperset(others):
                    return None
                found.pop(user, None)
                found[user] = None
        return None if draw in self._outputs else list(found)

    @staticmethod
    def _arguments_first(
        roots: Sequence[Step], done: Collection[Step], draws: dict[Step, int] | None = None
    ) -> list[Step]:
        ordered: dict[Step, None] = {}
        pending = list(reversed(roots))
        while pending:
            step = pending[-1]
            if step in done or step in ordered:
                pending.pop()
            elif missing := [x for x in _arguments(step) if x not in done and x not in ordered]:
                missing.sort(key=lambda x: -draws[x].bit_count() if draws else 0)
                pending += reversed(missing)
            else:
                ordered[pending.pop()] = None
        return list(ordered)


def _arguments(step: Step) -> list[Step]:
    return list(dict.fromkeys(x for x in reads(step) if isinstance(x, Slot)))
