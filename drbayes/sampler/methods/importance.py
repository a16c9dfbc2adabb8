"""Importance sampling from frozen proposals, with rejection control (Liu, Chen and Wong 1998).

Runs go to the strata at random, so they are independent and identically distributed. Light ones
are thinned out without bias, so that `n` samples are worth nearly `n`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.budget import SECOND, Budget, Exhausted
from drbayes.columns import Group
from drbayes.progress import progress
from drbayes.results import Samples
from drbayes.sampler.execution.results import at_rows, end_to_end, renumbered
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, stratum_at
from drbayes.sampler.methods.proposals import Mixture
from drbayes.sampler.methods.protocol import Answer, Task
from drbayes.sampler.methods.weights import log_mean, log_total
from drbayes.sampler.pilots.survey import ROUGH_ESS, Finding, Trial

_EVEN_SHARE = 0.02
"""Of the runs, spread over all the strata alike, in case a pilot was wrong about one."""
_WORTH = 0.7
"""The share of `n` that the samples should be worth, if there is time."""
_SAMPLE_COST = 20
"""The work of weighing and keeping a run, however simple."""
_CHUNK_WORK = 0.5 * SECOND
"""Long enough to hide a job's overhead, and short enough to share out and show progress."""
_MACHINE_CHUNKS = 6
"""A chunk for the machine may take so many times as long."""
_LARGEST_CHUNK = 1 << 19
"""It bounds the memory of a job."""
_MOST_NUMBERS = 1 << 21
"""In the source of one batch."""
_LARGEST_BATCH = 1 << 14
"""Its arrays stay in the cache. The machine's are larger, since each waits for its slowest run."""


class Entry(NamedTuple):
    address: Address
    limits: Limits
    proposal: Mixture


class Plan(NamedTuple):
    entries: Sequence[Entry]
    shares: Array
    log_floor: float
    """A lighter run is kept with a probability in proportion to its weight, and then has this."""


class Chunk(NamedTuple):
    """The runs that became samples, in a random order."""

    groups: list[Group]
    log_weights: Array
    tries: int
    log_cut_off: float = -math.inf
    least_order: float = math.inf

    def first(self, count: int, rng: np.random.Generator) -> Chunk:
        """As if it had stopped just short of one more sample, which keeps the evidence unbiased."""
        found = self.log_weights.size
        tries = count + int(rng.binomial(self.tries - found, rng.beta(count + 1, found - count)))
        log_cut_off = self.log_cut_off + math.log(max(tries, 1) / self.tries)
        groups = at_rows(self.groups, np.arange(count))
        return Chunk(groups, self.log_weights[:count], tries, log_cut_off, self.least_order)


def importance(task: Task, findings: Sequence[Finding]) -> Answer:
    plan, yield_, cost = _freeze(task, findings)
    # Each of the machine's batches waits for its slowest run, which a trial counts as work of all.
    work = _CHUNK_WORK * (_MACHINE_CHUNKS if all(x.stratum.forks for x in findings) else 1)
    largest = int(np.clip(work / cost, 16, _LARGEST_CHUNK))
    expected = (task.n + 4 * math.sqrt(task.n) + 10) / yield_
    if all(x.stratum.forks for x in findings):
        # A further batch is dear, so the first allows for the trials' own error.
        expected *= 1 + 2 / math.sqrt(max(sum(x.trial.ess for x in findings), ROUGH_ESS))
    count = math.ceil(expected / largest)
    sizes = itertools.chain(
        itertools.repeat(math.ceil(expected / count), min(count, 1 << 60)),
        itertools.repeat(min(math.ceil(expected / 4), largest)),
    )
    seeds = np.random.SeedSequence(int(task.rng.integers(1 << 62)))
    jobs = ((seeds.spawn(1)[0], size) for size in sizes)
    with closing(task.workers.map(run_chunk, task.staged, plan, jobs, task.budget)) as chunks:
        found = gather(_while_hopeful(chunks, task.budget), task.n, task.rng)
    tries = sum(chunk.tries for chunk in found)
    groups = end_to_end([(chunk.groups, chunk.log_weights.size) for chunk in found])
    log_weights = np.concatenate([np.zeros(0), *(chunk.log_weights for chunk in found)])
    return Answer(
        Samples(groups, log_weights, tries, method="importance"),
        groups,
        log_total([chunk.log_cut_off for chunk in found]) - math.log(max(tries, 1)),
        min((chunk.least_order for chunk in found), default=math.inf),
    )


def _freeze(task: Task, findings: Sequence[Finding]) -> tuple[Plan, float, float]:
    """The plan, the share of runs that it should keep, and the work of one run."""
    trials = [finding.trial for finding in findings]
    costs = np.array([trial.cost + _SAMPLE_COST for trial in trials])
    # Neyman's allocation: by the root of each stratum's mean square weight, over that of its cost.
    logs = np.array([log_mean(2 * trial.log_weights) for trial in trials]) / 2 - np.log(costs) / 2
    shares = np.exp(logs - logs.max()) if logs.max() > -np.inf else np.ones(len(trials))
    shares = (1 - _EVEN_SHARE) * shares / shares.sum() + _EVEN_SHARE / len(trials)
    shares = _with_minorities(shares, trials, task.n)
    entries = [Entry(x.stratum.address, x.limits, x.trial.proposal) for x in findings]
    cost = float(shares @ costs)
    log_weights = np.concatenate(
        [t.log_weights - math.log(s) for t, s in zip(trials, shares, strict=True)]
    )
    sizes = np.array([trial.log_weights.size for trial in trials])
    masses = np.repeat(shares / sizes, sizes)[log_weights > -np.inf]
    if not masses.size:
        return Plan(entries, shares, -math.inf), 1 / sizes.sum(), cost
    top = log_weights.max()
    weights = np.exp(log_weights[log_weights > -np.inf] - top)
    floor, kept, mean = 0.0, masses.sum(), masses @ weights
    for higher in (mean**2 / (masses @ weights**2)) ** -1 * mean * np.geomspace(1 / 256, 1, 9):
        worth = mean**2 / (masses @ (weights * np.maximum(weights, floor))) / kept
        fewer = masses @ np.minimum(weights / higher, 1)
        if worth > _WORTH or task.n / fewer * cost > task.budget.left:
            break
        floor, kept = higher, fewer
    return Plan(entries, shares, top + math.log(floor) if floor else -math.inf), float(kept), cost


def _with_minorities(shares: Array, trials: Sequence[Trial], n: int) -> Array:
    """A stratum that should give a sample needs runs enough to show it, or the errors will not."""
    logs = np.array([trial.log_mass for trial in trials])
    if logs.max() == -np.inf:
        return shares
    masses = np.exp(logs - log_total(logs))
    efficiencies = np.maximum([trial.efficiency for trial in trials], 1e-9)
    runs = n * np.sum(masses**2 / efficiencies / shares)
    shares = np.maximum(shares, np.minimum(n * masses, ROUGH_ESS) / efficiencies / runs)
    return np.asarray(shares / shares.sum())


def _while_hopeful(chunks: Iterable[Chunk], budget: Budget) -> Iterator[Chunk]:
    """With no timeout, a search that has found nothing still ends once the work is spent."""
    has_found = False
    for chunk in chunks:
        yield chunk
        has_found = has_found or chunk.log_weights.size > 0
        if not has_found and not budget.left:
            return


def gather(chunks: Iterable[Chunk], n: int, rng: np.random.Generator) -> list[Chunk]:
    """The first `n` samples, or those that come in time."""
    found: list[Chunk] = []
    with suppress(Exhausted), progress(n, "sampling") as bar:
        for chunk in chunks:
            if chunk.log_weights.size > n:
                found.append(chunk.first(n, rng))
                break
            found.append(chunk)
            n -= chunk.log_weights.size
            bar.update(chunk.log_weights.size)
    return found


def run_chunk(
    staged: Staged, plan: Plan, job: tuple[np.random.SeedSequence, int], budget: Budget
) -> Chunk:
    """It depends on its seed and its size, wherever it is computed."""
    rng, floor = np.random.Generator(np.random.SFC64(job[0])), plan.log_floor
    parts: list[tuple[list[Group], int]] = []
    weights, log_cut_off, least_order = [np.zeros(0)], -math.inf, math.inf
    counts = rng.multinomial(job[1], plan.shares).tolist()
    for (address, limits, proposal), share, count in zip(
        plan.entries, plan.shares, counts, strict=True
    ):
        if not count:
            continue
        stratum = stratum_at(staged, address, budget)
        largest = min(
            _MOST_NUMBERS // (stratum.dimension + 1),
            _LARGEST_CHUNK if stratum.forks else _LARGEST_BATCH,
        )
        batches = math.ceil(count / max(largest, 1))
        for i in range(batches):
            source = proposal.draw(stratum.dimension, (count + i) // batches, rng, budget)
            runs = stratum.run(source, limits, rng, budget)
            log_cut_off = float(np.logaddexp(log_cut_off, runs.log_cut_off - math.log(share)))
            logs = runs.log_weight - (proposal.log_ratio(source, budget) + math.log(share))
            bar = floor if floor == -math.inf else floor - rng.standard_exponential(logs.size)
            if (kept := np.flatnonzero(logs > bar)).size:
                parts.append((runs.results(kept), kept.size))
                weights.append(np.maximum(logs[kept], floor))
                least_order = min(least_order, float(runs.order[kept].min()))
    groups, log_weights = end_to_end(parts), np.concatenate(weights)
    if len(plan.entries) > 1:
        order = rng.permutation(log_weights.size)
        groups, log_weights[order] = renumbered(groups, order), log_weights.copy()
    return Chunk(groups, log_weights, job[1], log_cut_off, least_order)
