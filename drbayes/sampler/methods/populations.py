"""Running independent populations as jobs, large enough for the precision that is wanted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import NamedTuple, TypeVar

import numpy as np

from arrows.numeric import Array
from drbayes.budget import SECOND, Budget, Exhausted
from drbayes.columns import Group
from drbayes.progress import progress
from drbayes.results import Samples
from drbayes.sampler.execution.results import at_rows, end_to_end
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.methods.protocol import Answer, Task

Plan = TypeVar("Plan")

POPULATIONS = 32
"""Their spread gives an error that is itself good to an eighth."""
_USUAL_JOBS, _OVERHEADS = 8, 8
"""There are so many jobs to share out, if each then does so many times the work of its overhead."""
_JOB_WORK = 3 * SECOND
"""A longer job would lose too much when the clock or a worker stops it."""
_JOB_NUMBERS = 1 << 23
"""That a job's particles may hold, which bounds its memory."""
_SMALLEST, _FIRST_SIZE = 12, 128
"""A smaller population dies out too often. An easy problem needs no larger one."""
_FIRST_SHARE = 0.1
"""Of the work that is left, for a first round. It may do, and else it shows how much more will."""
_WORTH = 0.5
"""The share of `n` that the samples should be worth, if there is time."""
_MARGIN = 1.5
"""A further round is larger than it seems to need by this factor, and may fall short by as much."""


class Job(NamedTuple):
    seed: np.random.SeedSequence
    count: int  # type: ignore[assignment]
    """Of populations."""
    size: int
    """Of each, in the method's own unit."""
    samples: int
    """How many equally weighted samples each gives."""


class Populations(NamedTuple):
    groups: list[Group]
    """The samples of each population that has any evidence, one population after another."""
    log_evidences: Array
    least_order: float = math.inf


def by_populations(
    task: Task,
    function: Callable[[Staged, Plan, Job, Budget], Populations],
    plan: Plan,
    cost: float,
    numbers: float,
    method: str,
    overhead: float = 0.0,
) -> Answer:
    """`cost` and `numbers` are a population's work and memory, for each unit of its size.

    `overhead` is the work of a job, however small.
    """

    def job_count(size: float) -> int:
        work, memory = POPULATIONS * size * cost, POPULATIONS * size * numbers
        wanted = max(work / _JOB_WORK, min(work / (_OVERHEADS * overhead + 1), _USUAL_JOBS))
        return int(
            2 ** math.ceil(math.log2(np.clip(max(wanted, memory / _JOB_NUMBERS), 1, POPULATIONS)))
        )

    def affordable(share: float) -> int:
        work = share * task.budget.left
        work -= overhead * job_count(work / (POPULATIONS * cost))
        return int(min(work / (POPULATIONS * cost), _JOB_NUMBERS / (numbers + 1)))

    def run(size: int) -> Answer:
        seeds = np.random.SeedSequence(int(task.rng.integers(1 << 62))).spawn(job_count(size))
        jobs = [
            Job(x, POPULATIONS // len(seeds), size, math.ceil(task.n / POPULATIONS)) for x in seeds
        ]
        done: list[Populations] = []
        results = task.workers.map(function, task.staged, plan, jobs, task.budget)
        with closing(results), suppress(Exhausted), progress(len(jobs), method) as bar:
            for result in results:
                done.append(result)
                bar.update(1)
        return _pooled(task, done, jobs[0].samples, method)._replace(is_late=len(done) < len(jobs))

    size, before = min(affordable(_FIRST_SHARE), _FIRST_SIZE), task.budget.spent
    if size < _SMALLEST:
        return run(int(np.clip(affordable(1), _SMALLEST, max(task.n, _FIRST_SIZE))))
    answer, tolerated = run(size), 1.0
    while not answer.is_late and (shortfall := _shortfall(answer.samples, task.n)) > tolerated:
        spent = task.budget.spent - before - overhead * job_count(size)
        cost = max(spent / (POPULATIONS * size), cost / POPULATIONS)
        larger = int(min(size * _MARGIN * shortfall, affordable(1)))
        if larger < _MARGIN * size:
            break
        size, before, tolerated = larger, task.budget.spent, _MARGIN
        following = run(size)
        is_better = len(following.samples) >= task.n / 2 or not len(answer.samples)
        answer = following if is_better else answer._replace(is_late=following.is_late)
    return answer


def _shortfall(samples: Samples, n: int) -> float:
    """By what factor the variance is too large. The evidence may be thrice as rough as a mean."""
    if not len(samples):
        return math.inf
    if n < 2 * POPULATIONS:
        return 1  # so few samples cannot show how good the populations are
    wanted = _WORTH * n
    return max(wanted / samples.ess, wanted * (samples.log_evidence_error / 1.5) ** 2)


def _pooled(task: Task, done: Sequence[Populations], each: int, method: str) -> Answer:
    """Exactly `n` samples if every population has finished, shared among those with evidence."""
    log_evidences = np.concatenate([np.zeros(0), *(part.log_evidences for part in done)])
    (alive,) = (log_evidences > -np.inf).nonzero()
    groups = end_to_end([(x.groups, each * int(np.sum(x.log_evidences > -np.inf))) for x in done])
    n = task.n * log_evidences.size // POPULATIONS if alive.size else 0
    if n < alive.size:
        # There are too few samples for one each, so a random few populations stand for all.
        alive, tries = np.sort(task.rng.choice(alive, n, replace=False)), max(n, 1)
        offsets = np.searchsorted((log_evidences > -np.inf).nonzero()[0], alive)
        log_scale = math.log(np.mean(log_evidences > -np.inf))
    else:
        offsets, tries, log_scale = np.arange(alive.size), log_evidences.size, 0.0
    counts = (n + np.arange(alive.size)) // max(alive.size, 1)
    chosen = [
        start * each + task.rng.permutation(max(count, each))[:count] % each
        for start, count in zip(offsets, counts.tolist(), strict=True)
    ]
    groups = at_rows(groups, np.concatenate([np.zeros(0, np.intp), *chosen]))
    log_weights = np.repeat(log_evidences[alive] - np.log(counts) + log_scale, counts)
    labels = np.repeat(np.arange(alive.size), counts)
    samples = Samples(groups, log_weights, tries, method=method, populations=labels)
    return Answer(samples, groups, least_order=min((x.least_order for x in done), default=math.inf))
