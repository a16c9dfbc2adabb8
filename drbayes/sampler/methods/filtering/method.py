"""Independent populations of the filter. Each gives an unbiased estimate of the evidence."""

from __future__ import annotations

import math

import numpy as np

from drbayes.budget import Budget
from drbayes.sampler.execution.results import end_to_end
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.methods.filtering.particles import Filter
from drbayes.sampler.methods.populations import POPULATIONS, Job, Populations, by_populations
from drbayes.sampler.methods.protocol import Answer, CannotServe, Task
from sets.rounding import quietly

_UNIT = 16
"""The particles in each unit of a population's size."""
_PILOT_SIZE, _PILOTS = 1024, 6
"""With so many particles, NumPy's work about equals the cost of calling it."""
_FEWEST_RESAMPLINGS = 3
"""With fewer, the filter is little more than importance sampling from the narrowed prior."""
_MOST_VARIANCE = 1.0
"""Of the log evidence of a population that is as large as can be afforded."""
_MOST_STEP_VARIANCE = 0.03
"""That a pilot gains at each resampling. With more, a step rests on a few dozen particles, and the
variance need not fall in proportion to their number."""
_LONGER = 50
"""How many times the pilot's work a population may take, for its size, before it is given up."""


@quietly
def filtering(task: Task, if_promising: bool = False) -> Answer:
    """With `if_promising`, it refuses unless pilot populations resample, and nearly agree."""
    budget, particles = task.budget, Filter(task.staged, task.rng, task.budget)
    if if_promising and not particles.has_steps:
        raise CannotServe("its constraints do not arrive one by one")
    before = budget.spent
    pilot = particles.run(_PILOT_SIZE, 1, budget.left / (POPULATIONS if if_promising else 4))
    work = budget.spent - before
    if if_promising:
        if pilot.resamplings < _FEWEST_RESAMPLINGS:
            raise CannotServe("its constraints do not arrive one by one")
        others = [particles.run(_PILOT_SIZE, 1, _LONGER * work) for _ in range(_PILOTS - 1)]
        variance = np.var([x.log_evidence for x in (pilot, *others)], ddof=1)
        growth = budget.left / (POPULATIONS * work)
        if not variance < min(_MOST_VARIANCE * growth, _MOST_STEP_VARIANCE * pilot.resamplings):
            raise CannotServe("its particles die out, or lose their variety")
    cost = work * _UNIT / _PILOT_SIZE
    answer = by_populations(task, _run, work, cost, pilot.widest * _UNIT, "filtering")
    if not len(answer.samples):
        budget.check()
        raise CannotServe("every particle failed a constraint")
    return answer


def _run(staged: Staged, pilot_work: float, job: Job, budget: Budget) -> Populations:
    particles = Filter(staged, np.random.Generator(np.random.SFC64(job.seed)), budget)
    size = job.size * _UNIT
    most_work = _LONGER * pilot_work * max(size / _PILOT_SIZE, 1)
    found = [particles.run(size, job.samples, most_work) for _ in range(job.count)]
    alive = [x for x in found if x.log_evidence > -math.inf]
    return Populations(
        end_to_end([(x.groups, job.samples) for x in alive]),
        np.array([x.log_evidence for x in found]),
        min((x.order for x in alive), default=math.inf),
    )
