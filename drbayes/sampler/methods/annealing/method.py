"""A sequential Monte Carlo sampler (Del Moral, Doucet and Jasra 2006), on a frozen schedule.

It runs as independent populations. Each gives an unbiased estimate of the evidence, and their
spread gives the errors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.budget import Budget
from drbayes.sampler.execution.results import at_rows, end_to_end
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, stratum_at
from drbayes.sampler.methods.annealing.schedule import Stage, run_stage
from drbayes.sampler.methods.annealing.tempering import KEPT, POSTERIOR, Bridge, Cloud, Target
from drbayes.sampler.methods.populations import Job, Populations, by_populations
from drbayes.sampler.methods.proposals import Mixture
from drbayes.sampler.methods.protocol import Answer, Task
from drbayes.sampler.methods.weights import log_total, resampled
from drbayes.sampler.pilots.survey import Finding

_EVEN_SHARE = 0.2
"""Of the chains, spread over the strata alike, since a pilot's mass is only a rough guide."""
_FEWEST_CHAINS = 4
"""Fewer would lose modes and fit badly. More would add little to a fit."""


class Entry(NamedTuple):
    address: Address
    limits: Limits
    reference: Mixture
    stages: Sequence[Stage]
    """With none, a population is an importance sample from the reference."""
    share: float


def annealing(task: Task, findings: Sequence[Finding]) -> Answer:
    log_masses = np.array([finding.log_mass for finding in findings])
    shares = (1 - _EVEN_SHARE) * np.exp(log_masses - log_total(log_masses)) + _EVEN_SHARE / len(
        findings
    )
    plan, cost, numbers, overhead = [], 0.0, 0.0, 0.0
    for finding, share in zip(findings, shares.tolist(), strict=True):
        address, pilot, trial = finding.stratum.address, finding.pilot, finding.trial
        if finding.needs_annealing and pilot:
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
    for address, limits, reference, stages, share in plan:
        target = Target(stratum_at(staged, address, budget), limits, reference, rng, budget)
        chains = max(round(share * job.size), _FEWEST_CHAINS)
        pools.append((target, *run_schedule(target, stages, job.count, chains)))
    log_weights = np.concatenate([weights for *_, weights in pools], axis=1)
    places, log_means = resampled(log_weights, job.samples, rng)
    log_evidences = log_means + math.log(log_weights.shape[1])
    population, column = np.divmod(places[log_evidences > -np.inf].ravel(), log_weights.shape[1])
    parts, rows, start, least_order = [], [], 0, math.inf
    for target, cloud, weights in pools:
        (own,) = ((column >= start) & (column < start + weights.shape[1])).nonzero()
        if own.size:
            source = cloud.source[:, population[own] * weights.shape[1] + column[own] - start]
            runs = target.stratum.run(source, target.limits, rng, budget)
            parts.append((runs.results(np.arange(own.size)), own.size))
            rows.append(own)
            least_order = min(least_order, float(runs.order.min()))
        start += weights.shape[1]
    groups = at_rows(end_to_end(parts), np.argsort(np.concatenate(rows))) if rows else []
    return Populations(groups, log_evidences, least_order)
