"""Exploring until the mass that is left out is negligible, and then sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arrows.staging import Event, Input
from drbayes.budget import CALL, Exhausted, OutOfTime
from drbayes.columns import Group
from drbayes.progress import progress
from drbayes.results import Samples
from drbayes.sampler.execution.blocks import Ending
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.methods.enumeration.chain import Chain, Outdated, Solution
from drbayes.sampler.methods.enumeration.dependence import Dependence, HasArrays
from drbayes.sampler.methods.enumeration.replay import VISIT, Replay
from drbayes.sampler.methods.enumeration.tables import Allowance
from drbayes.sampler.methods.protocol import Answer, CannotServe, Task
from semantics.errors import Unsatisfiable
from sets.rounding import quietly

_LOG_TOLERANCE = math.log(5e-10)
"""The share of the evidence that may be in cut tails, and again in states not expanded."""
_MARGIN = 3.0
"""In nats. Going this much further than seems needed is cheaper than another round."""
_FIRST_LOG_TAIL = -50.0
"""Enough for an evidence of 1e-12."""
_LONGEST_RUN = 1e6
"""In blocks, on average. Beyond it sampling is too slow, and solving loses over 1e-10."""
_UNPACKING = 50 * CALL
"""The work of staging one item of an array."""
_ROUNDING = 5e-14
"""Of the log evidence, relative to itself: what sums of logarithms lose."""


@dataclass(eq=False)
class _Start:
    staged: Staged
    inputs: Sequence[Input] = ()

    @property
    def events(self) -> Sequence[Event]:
        return self.staged.root.events

    @cached_property
    def ending(self) -> Ending:
        return self.staged.blocks.ending(self.staged.root)


@quietly
def enumeration(task: Task, work: float | None = None) -> Answer:
    """Independent samples, and the exact evidence. It gives up if finding that exceeds `work`."""
    budget = task.budget
    allowance = Allowance(budget.deadline, budget.left if work is None else work)
    try:
        try:
            chain, solution = _enumerate(task.staged, allowance)
        except HasArrays as arrays:
            allowance.spend(_UNPACKING * arrays.args[0])
            scalar = Staged(task.staged.program, budget.deadline, shaped=False)
            chain, solution = _enumerate(scalar, allowance)
    except OutOfTime:
        raise
    except Exhausted:
        raise CannotServe("the program has too many states to hold in memory") from None
    finally:
        budget.spent += allowance.spent
    if solution.steps > _LONGEST_RUN or solution.steps * VISIT > max(allowance.work, budget.left):
        raise CannotServe("the runs that meet the constraints are too long to sample")
    replay, count = Replay(chain, solution, task.rng, budget), 0
    groups: list[Group] = []
    with progress(task.n, "enumeration") as bar, suppress(OutOfTime):
        while count < task.n:
            size = min(replay.batch_size, task.n - count)
            groups += replay.groups(np.arange(count, count + size))
            count += size
            bar.update(size)
    if not count:
        raise OutOfTime
    log_left = np.logaddexp(solution.log_tails, solution.log_unexpanded)
    samples = Samples(
        groups,
        np.full(count, solution.log_evidence),
        count,
        method="enumeration",
        exact_log_evidence=float(solution.log_evidence),
        evidence_slack=math.exp(log_left - solution.log_evidence)
        + _ROUNDING * abs(solution.log_evidence),
    )
    return Answer(samples, groups, log_cut_off=float(solution.log_endless))


def _enumerate(staged: Staged, allowance: Allowance) -> tuple[Chain, Solution]:
    start, dependence, log_tail = _Start(staged), Dependence(allowance), _FIRST_LOG_TAIL
    while True:
        dependence.is_outdated = False
        allowance.release()
        chain = Chain(start, staged.blocks, dependence, log_tail, allowance)
        try:
            solution = _explored(chain)
        except Outdated:
            continue
        if max(solution.log_tails, solution.log_unexpanded) > -math.inf:
            if dependence.may_gain_weight:
                raise CannotServe("the runs are endless, and a factor may favour the unlikely ones")
        elif solution.log_evidence == -math.inf:
            if dependence.continuous or any(dependence.unchecked.values()):
                raise CannotServe("the constraints have probability zero")
            sites = [t.rejected_at for t in chain.trellises.values() if t.rejected_at]
            raise Unsatisfiable("it is proved that no run meets the constraints", *sites[-1:])
        if (excess := _excess(solution.log_tails, solution)) <= 0:
            return chain, solution
        log_tail = 2 * log_tail if excess == math.inf else log_tail - excess - _MARGIN


def _explored(chain: Chain) -> Solution:
    """Until the states that are not expanded are negligible, or the tails are the greater loss."""
    depth = _MARGIN - _LOG_TOLERANCE
    while True:
        chain.explore(depth)
        solution = chain.solve()
        excess = _excess(solution.log_unexpanded, solution)
        if excess <= 0 or solution.log_unexpanded < solution.log_tails:
            return solution
        depth += _MARGIN


def _excess(log_mass: float, solution: Solution) -> float:
    """In nats, over what may be left out."""
    return log_mass - solution.log_evidence - _LOG_TOLERANCE if log_mass > -math.inf else 0.0
