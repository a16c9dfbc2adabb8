"""Growing the tree of a program's paths within a budget."""

from __future__ import annotations

from operator import attrgetter
from typing import TypeGuard

from arrows.primitives.logic import SELECT
from arrows.staging import STAGING, Check, Event, Fork, Operation, Path, Slot, slots_in, stage
from arrows.staging.evaluator import Stack
from drbayes.budget import Budget
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.symbolic.nodes import Node
from semantics.interpret import interpret
from semantics.terms import Program

_BYTES_IN_A_PATH = 12_000


def root_of(program: Program, budget: Budget, splits: int = 0) -> Path:
    code = interpret(program, STAGING)
    return stage(code, deadline=budget.deadline, splits=splits, real_slots=True, weighted=True)


def is_bug(event: Event) -> TypeGuard[Check]:
    """Whether it is an `assert`, or the check of a domain."""
    return isinstance(event, Check) and event.failure.cause == "bug"


def branches(path: Path, budget: Budget) -> list[Path]:
    budget.check()
    budget.hold(2 * _BYTES_IN_A_PATH)
    return [path.branch(True), path.branch(False)]


class Liveness:
    """Finds the values that a suspended run can still read."""

    def __init__(self, formulas: Formulas) -> None:
        self.formulas = formulas
        self._on_stack: dict[int, tuple[Stack, frozenset[Slot]]] = {}

    def needed_after(self, fork: Fork) -> list[Node]:
        slots = {fork.condition, *slots_in(fork.then.value), *self._saved(fork.then.stack)}
        needed: set[Node] = set()
        # Staging rewrites a test of a negation, or of a choice of constants, into one on its parts.
        for slot in slots:
            pending = [slot]
            while pending:
                part = pending.pop()
                node = self.formulas.of(part)
                needed.add(node)
                if node in self.formulas.ratios.known:
                    needed.add(self.formulas.ratios.known[node].top)
                if _chooses_constants(part):
                    pending += [arg for arg in part.args if isinstance(arg, Slot)]
        return sorted(needed, key=attrgetter("serial"))

    def _saved(self, stack: Stack) -> frozenset[Slot]:
        unseen = []
        while stack is not None and id(stack) not in self._on_stack:
            unseen.append(stack)
            stack = stack[2]
        slots = frozenset() if stack is None else self._on_stack[id(stack)][1]
        for frame in reversed(unseen):
            more = set(slots_in(frame[1])) - slots
            if more:
                slots = slots | more
                self.formulas.budget.hold(60 * len(slots))
            self._on_stack[id(frame)] = frame, slots
        return slots


def _chooses_constants(slot: Slot, depth: int = 8) -> bool:
    if not depth or not isinstance(slot, Operation) or slot.op is not SELECT:
        return False
    return all(_chooses_constants(x, depth - 1) for x in slot.args[1:] if isinstance(x, Slot))
