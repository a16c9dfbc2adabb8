"""A program's states with the whole stack in each, so that nothing but the state is remembered."""

from __future__ import annotations

from arrows.primitives.arithmetic import ADD
from arrows.staging import STAGING, Input, Operation, Returned, in_order
from arrows.staging.arrow import Apply, Both, Compose, Ifte
from arrows.staging.evaluator import Stack, State
from arrows.staging.paths import resume
from drbayes.guarantees.states import States, repeats
from sets.values import Scalar, Value

_MOST_FRAMES = 12
_ADDITION = Compose(STAGING.random(), Apply(ADD, None))
"""As a frame it adds a pair. Its first half has already run, so it does not matter."""


class Loops(States):
    """Every fork leads to a state. It gives up on a recursion whose stack grows."""

    has_totals = False
    """Whether it has taken some result for a number. If that is wrong, a path fails as a bug."""

    def _goes_straight_on(self, arm: State, depth: int) -> bool:
        self._gave_up |= bool(arm.script)
        return False

    def _divided(self, stack: Stack) -> tuple[Stack, Stack]:
        stack = self._accumulated(stack)
        self._gave_up |= repeats(stack)
        return stack, None

    def _accumulated(self, stack: Stack) -> Stack:
        """Frames that only add to the result become one, so `1 + f()` is a loop with a total."""
        frames: list[tuple[Compose | Both | Ifte | None, Value]] = []
        rest = stack
        while rest is not None and len(frames) < _MOST_FRAMES and not isinstance(rest[0], Ifte):
            frames.append(rest[:2])
            rest = rest[2]
            top: Stack = None
            for frame, saved in reversed(frames):
                top = frame, saved, top
            result = Input("real")
            if _adds_to(self._after(top, result), result):
                total = self._after(top, 0)
                # Python would add floats in another order, and so round them differently.
                if not isinstance(total, float) or total.is_integer():
                    stack, self.has_totals = (None, total, (_ADDITION, None, rest)), True
        return stack

    def _after(self, frames: Stack, result: Scalar) -> Value:
        """What the frames make of a result, or None if they do more than compute."""
        state = State(None, result, frames)
        path = resume(state, self.budget.deadline, real_slots=True, weighted=True)
        is_plain = not path.events and not path.tests
        return path.outcome.value if is_plain and isinstance(path.outcome, Returned) else None


def _adds_to(total: Value, result: Input) -> bool:
    if not isinstance(total, Operation) or total.op is not ADD:
        return False
    inner = [arg for arg in total.args if result in in_order([arg])]
    return len(inner) == 1 and (inner[0] is result or _adds_to(inner[0], result))
