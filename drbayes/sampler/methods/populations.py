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
_FEWEST_JOBS = 4
_JOB_WORK = 3 * SECOND
_JOB_NUMBERS = 1 << 23
"""That a job's particles may hold, which bounds its memory."""
_SMALLEST, _FIRST_SIZE = 8, 128
_FIRST_SHARE = 0.15
"""Of the work that is left, for a first round. It may do, and else it shows how much more will."""
_WORTH = 0.5
"""The share of `n` that the samples should be worth, if there is time."""
_MARGIN = 1.5
"""A second round is larger than it seems to need by this factor, since there is no third."""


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
) -> Answer:
    """`cost` and `numbers` are the work and the memory of a population, for each unit of its size."""

    def run(size: int) -> tuple[Answer, int]:
        room = min(_JOB_WORK / (cost * size), _JOB_NUMBERS / (numbers * size + 1))
        count = 2 ** int(math.log2(np.clip(room, 1, POPULATIONS // _FEWEST_JOBS)))
        seeds = np.random.SeedSequence(int(task.rng.integers(1 << 62))).spawn(POPULATIONS // count)
        jobs = [Job(seed, count, size, math.ceil(task.n / POPULATIONS)) for seed in seeds]
        done: list[Populations] = []
        results = task.workers.map(function, task.staged, plan, jobs, task.budget)
        with closing(results), suppress(Exhausted), progress(POPULATIONS, method) as bar:
            for result in results:
                done.append(result)
                bar.update(count)
        return _pooled(task, done, jobs[0].samples, method), len(done) * count

    def affordable(share: float, cost: float) -> float:
        return min(share * task.budget.left / (POPULATIONS * cost), _JOB_NUMBERS / (numbers + 1))

    size, before = (
        int(np.clip(affordable(_FIRST_SHARE, cost), _SMALLEST, _FIRST_SIZE)),
        task.budget.spent,
    )
    answer, finished = run(size)
    cost = (task.budget.spent - before) / (POPULATIONS * size)
    larger = int(min(size * _MARGIN * _shortfall(answer.samples, task.n), affordable(1, cost)))
    if finished < POPULATIONS or _shortfall(answer.samples, task.n) <= 1 or larger < _MARGIN * size:
        return answer
    second, finished = run(larger)
    return (
        second if finished * larger > POPULATIONS * size and finished >= POPULATIONS / 4 else answer
    )


def _shortfall(samples: Samples, n: int) -> float:
    """By what factor the variance is too large. The evidence may be thrice as rough as a mean."""
    if not len(samples):
        return math.inf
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
        for start, count in zip(offsets, counts, strict=True)
    ]
    groups = at_rows(groups, np.concatenate([np.zeros(0, np.intp), *chosen]))
    log_weights = np.repeat(log_evidences[alive] - np.log(counts) + log_scale, counts)
    labels = np.repeat(np.arange(alive.size), counts)
    samples = Samples(groups, log_weights, tries, method=method, populations=labels)
    return Answer(samples, groups, least_order=min((x.least_order for x in done), default=math.inf))
