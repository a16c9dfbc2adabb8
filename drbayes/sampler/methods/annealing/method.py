"""A sequential Monte Carlo sampler (Del Moral, Doucet and Jasra 2006), on a frozen schedule.

It runs as independent populations. Each gives an unbiased estimate of the evidence, and their
spread gives the errors.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.budget import Budget, Exhausted
from drbayes.columns import Group
from drbayes.sampler.execution.results import at_rows, end_to_end
from drbayes.sampler.execution.splitting import Levels, split
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, stratum_at
from drbayes.sampler.methods.annealing.schedule import Stage, run_stage
from drbayes.sampler.methods.annealing.tempering import KEPT, POSTERIOR, Bridge, Cloud, Target
from drbayes.sampler.methods.populations import Job, Populations, by_populations
from drbayes.sampler.methods.proposals import PRIOR, Mixture
from drbayes.sampler.methods.protocol import Answer, Task
from drbayes.sampler.methods.weights import log_total, resampled
from drbayes.sampler.pilots.survey import Finding

_EVEN_SHARE = 0.2
"""Of the chains, spread over the strata alike, since a pilot's mass is only a rough guide."""
_LOG_NEGLIGIBLE = math.log(1e-5)
"""A stratum with less is left to its proposal. Its pilot could be a hundred times too low."""
_FEWEST_CHAINS = 4
"""For a minor stratum. With fewer, it would die out in most populations."""


class Entry(NamedTuple):
    address: Address
    limits: Limits
    reference: Mixture
    stages: Sequence[Stage]
    """With none, a population is an importance sample from the reference."""
    share: float
    levels: Levels | None = None
    """With these, a population is a forest of runs that split."""


class Pool(NamedTuple):
    """A stratum's particles. Each row's weights sum to its part of one population's evidence."""

    log_weights: Array
    results: Callable[[Array], tuple[list[Group], Array]]
    """Those of the particles at these places in the flat array, and their orders."""


def annealing(task: Task, findings: Sequence[Finding]) -> Answer:
    log_masses = np.array([finding.log_mass for finding in findings])
    log_mass = log_total(log_masses)
    shares = (1 - _EVEN_SHARE) * np.exp(log_masses - log_mass) + _EVEN_SHARE / len(findings)
    plan, cost, numbers, overhead = [], 0.0, 0.0, 0.0
    for finding, share in zip(findings, shares.tolist(), strict=True):
        address, pilot, trial = finding.stratum.address, finding.pilot, finding.trial
        matters = finding.log_mass > log_mass + _LOG_NEGLIGIBLE
        if finding.splitting and matters:
            levels, trial, each, fixed = finding.splitting
            share /= KEPT * trial.efficiency
            plan.append(Entry(address, finding.limits, PRIOR, (), share, levels))
            cost, numbers = cost + share * KEPT * trial.cost, numbers + share * KEPT * each
            overhead += fixed
        elif finding.needs_annealing and pilot and matters:
            plan.append(Entry(address, finding.limits, pilot.reference, pilot.stages, share))
            cost += share * (pilot.chain_cost + KEPT * trial.cost)
            numbers += share * KEPT * len(pilot.cloud.source)
            overhead += pilot.overhead
        else:
            # Runs from a proposal are cheap, so there are enough to be worth as much as chains.
            share /= max(trial.efficiency, 0.01)
            plan.append(Entry(address, finding.limits, trial.proposal, (), share))
            cost += share * KEPT * trial.cost
            numbers += share * KEPT * len(trial.source)
    return by_populations(task, run_populations, plan, cost, numbers, "annealing", overhead)


def run_schedule(
    target: Target, stages: Sequence[Stage], count: int, chains: int
) -> tuple[Cloud, Array]:
    """`count` populations side by side, and log weights whose sum in each row is its evidence."""
    cloud, bridge = target.fresh(count * chains * KEPT), Bridge()
    log_masses = np.zeros(count)
    for stage in stages:
        log_steps = stage.bridge.log_step(cloud, bridge).reshape(count, -1)
        places, log_means = resampled(log_steps, chains, target.rng)
        cloud, bridge = run_stage(target, cloud.at(places.ravel()), stage), stage.bridge
        log_masses += log_means
    log_steps = POSTERIOR.log_step(cloud, bridge).reshape(count, -1)
    return cloud, log_steps + (log_masses - math.log(chains * KEPT))[:, None]


def run_populations(staged: Staged, plan: Sequence[Entry], job: Job, budget: Budget) -> Populations:
    rng = np.random.Generator(np.random.SFC64(job.seed))
    pools = []
    for address, limits, reference, stages, share, levels in plan:
        target = Target(stratum_at(staged, address, budget), limits, reference, rng, budget)
        chains = max(round(share * job.size), _FEWEST_CHAINS)
        pools.append(
            _split(target, levels, job.count, KEPT * chains)
            if levels
            else _annealed(target, stages, job.count, chains)
        )
    log_weights = np.concatenate([pool.log_weights for pool in pools], axis=1)
    places, log_means = resampled(log_weights, job.samples, rng)
    log_evidences = log_means + math.log(log_weights.shape[1])
    population, column = np.divmod(places[log_evidences > -np.inf].ravel(), log_weights.shape[1])
    parts, rows, start, least_order = [], [], 0, math.inf
    for weights, results in pools:
        (own,) = ((column >= start) & (column < start + weights.shape[1])).nonzero()
        if own.size:
            groups, orders = results(population[own] * weights.shape[1] + column[own] - start)
            parts.append((groups, own.size))
            rows.append(own)
            least_order = min(least_order, float(orders.min()))
        start += weights.shape[1]
    groups = at_rows(end_to_end(parts), np.argsort(np.concatenate(rows))) if rows else []
    return Populations(groups, log_evidences, least_order)


def _annealed(target: Target, stages: Sequence[Stage], count: int, chains: int) -> Pool:
    cloud, log_weights = run_schedule(target, stages, count, chains)

    def results(places: Array) -> tuple[list[Group], Array]:
        runs = target.stratum.run(cloud.source[:, places], target.limits, target.rng, target.budget)
        return runs.results(np.arange(places.size)), runs.order

    return Pool(log_weights, results)


def _split(target: Target, levels: Levels, count: int, roots: int) -> Pool:
    forest = split(target.stratum, levels, count * roots, target.limits, target.rng, target.budget)
    if not forest.is_whole:
        raise Exhausted("some runs did not end")
    members = [np.flatnonzero(forest.roots // roots == index) for index in range(count)]
    runs = np.full((count, max(1, *map(len, members))), -1)
    for row, own in zip(runs, members, strict=True):
        row[: own.size] = own
    log_weights = np.append(forest.log_weight, -np.inf)[runs] - math.log(roots)
    return Pool(log_weights, lambda at: (at_rows(forest.groups, runs.take(at)), forest.order))
