"""Dividing a program into strata, and weighing each with runs from its narrowed prior."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from arrows.numeric import Array
from arrows.staging import Check, Fork, Unfinished
from drbayes.budget import SECOND, Budget
from drbayes.sampler.diagnostics import has_heavy_tail
from drbayes.sampler.execution.alternatives import Trace, ways
from drbayes.sampler.execution.stratum import (
    NORMAL_COST,
    Address,
    Limits,
    Runs,
    Stratum,
    stratum_at,
)
from drbayes.sampler.execution.stretch import Stretch, verdict
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.methods.proposals import PRIOR, Mixture
from drbayes.sampler.methods.protocol import Task
from drbayes.sampler.methods.schedule import Pilot
from drbayes.sampler.methods.tempering import Target
from drbayes.sampler.methods.weights import effective_size, log_mean, log_total
from drbayes.sampler.narrowing.solving import Unobservable

TRUSTED_ESS = 100
"""A trial with less says little about its own efficiency."""
_TRIAL_SIZE, _SMALLEST_TRIAL = 4000, 64
_TRIAL_WORK = 0.02 * SECOND
"""A trial of a large program has fewer runs, to stay within this."""
_MOST_PATHS = 160
_MOST_OPEN_PATHS = 3
"""With more, the tree of paths is bushy, and the machine serves it better."""
_MOST_HARD_PATHS = 6
"""Paths that each need annealing. With more, it is cheaper to anneal them all at once."""
_FEWEST_STEPS = 256


@dataclass
class Trial:
    """Some runs of a stratum from one proposal."""

    proposal: Mixture
    source: Array
    log_weights: Array
    cost: float
    """The work of one run."""
    log_cut_off: float = -math.inf
    """The mass of the runs that did not end."""
    orders: Array | float = 0.0

    @property
    def least_order(self) -> float:
        orders = np.broadcast_to(self.orders, self.log_weights.shape)
        return float(orders[self.log_weights > -np.inf].min(initial=math.inf))

    @property
    def ess(self) -> float:
        return effective_size(self.log_weights)

    @property
    def is_reliable(self) -> bool:
        """Whether its own account of its efficiency can be believed. Even weights need fewer runs."""
        found = self.log_weights[self.log_weights > -np.inf]
        enough = TRUSTED_ESS / 5 if found.size and not np.ptp(found) else TRUSTED_ESS
        return self.ess >= enough and not has_heavy_tail(found)

    @property
    def efficiency(self) -> float:
        return self.ess / self.log_weights.size

    @property
    def log_mass(self) -> float:
        return log_mean(self.log_weights)


@dataclass
class Finding:
    """What the pilot runs have learned of one stratum."""

    stratum: Stratum
    limits: Limits
    prior: Trial
    least_order: float
    log_reach: float = 0.0
    """The mass of the runs that get as far as the stratum's fork, if it has one."""
    gave_up: Unfinished | None = None
    trial: Trial = field(init=False)
    """Of the best proposal so far."""
    pilot: Pilot | None = None
    needs_annealing: bool = False

    def __post_init__(self) -> None:
        self.trial = self.prior

    @property
    def log_mass(self) -> float:
        if self.needs_annealing and self.pilot:
            return self.pilot.log_mass
        return self.trial.log_mass

    @property
    def log_unseen(self) -> float:
        """By the rule of three, a bound on the mass of the kinds of run that the prior never gave."""
        return self.log_reach + math.log(3 / self.prior.log_weights.size)

    def target(self, task: Task, reference: Mixture = PRIOR) -> Target:
        return Target(self.stratum, self.limits, reference, task.rng, task.budget)


def run_trial(target: Target, proposal: Mixture, size: int) -> tuple[Trial, Runs]:
    stratum, budget, before = target.stratum, target.budget, target.budget.spent
    source = proposal.draw(stratum.dimension, size, target.rng, budget)
    runs = stratum.run(source, target.limits, target.rng, budget)
    log_weights = runs.log_weight - proposal.log_ratio(source, budget)
    cost = (budget.spent - before) / size
    return Trial(
        proposal, source, log_weights, cost, runs.log_cut_off - math.log(size), runs.order
    ), runs


def trial_size(stratum: Stratum, work: float = _TRIAL_WORK, fewest: int = _SMALLEST_TRIAL) -> int:
    cost = stratum.stretch.weighing.particle_cost + NORMAL_COST * stratum.dimension
    # The machine's time goes on its slowest runs, so more of them cost little more.
    return int(np.clip(work / max(cost, 1), fewest, _TRIAL_SIZE * (4 if stratum.forks else 1)))


def survey(task: Task) -> list[Finding]:
    """The strata are a few alternatives, or the paths of a loop and the machine for the rest."""
    root = task.staged.root
    if not isinstance(root.outcome, Fork):
        parts = ways(Trace(root.events, ()))
        return [_finding(task, Address((), way)) for way in parts]
    try:
        whole = _finding(task, Address())
    except Unobservable:
        # The machine forgets which draw a number came from, and a path does not.
        if (paths := _by_paths(task, machine_serves=False)) is None:
            raise
        return paths
    if whole.log_unseen < whole.log_mass + _log_tolerance(task) and whole.least_order == 0:
        return [whole]
    return _by_paths(task, machine_serves=True) or [whole]


def _log_tolerance(task: Task) -> float:
    """The share of the evidence that may be left to luck: no more than the error of the answers."""
    return math.log(min(0.01, task.n**-0.5))


def _by_paths(task: Task, machine_serves: bool) -> list[Finding] | None:
    """Breadth first, until the paths that are still open hold next to nothing."""
    ended: list[Finding] = []
    open_paths: list[tuple[bool, ...]] = [()]
    depth = next_look = 0
    while (
        len(ended) < _MOST_PATHS and depth < _MOST_PATHS and task.budget.left > task.budget.work / 2
    ):
        longer = [(*path, taken) for path in open_paths for taken in (False, True)]
        open_paths = [x for x in longer if isinstance(task.staged.path(x).outcome, Fork)]
        if len(open_paths) > _MOST_OPEN_PATHS:
            return None
        ended += [_finding(task, Address(x)) for x in longer if x not in open_paths]
        hard = [x for x in ended if x.prior.ess < TRUSTED_ESS / 5 and not x.stratum.is_impossible]
        if len(hard) > _MOST_HARD_PATHS and machine_serves:
            return None
        depth += 1
        if depth >= next_look or not open_paths:
            next_look = depth + 1 + depth // 6
            log_limit = log_total([x.log_mass for x in ended]) + _log_tolerance(task)
            log_open = log_total([_log_reach(task, Address(x)) for x in open_paths])
            if not machine_serves and log_open < log_limit - math.log(100):
                return ended
            if machine_serves and log_open + math.log(3 / 4 / _TRIAL_SIZE) <= log_limit:
                return ended + [_finding(task, Address(x)) for x in open_paths]
    return None


def _log_reach(task: Task, address: Address) -> float:
    """The mass of the runs that take this path's branches. With none seen, the rule of three."""
    events = task.staged.path(address.branches).all_events()
    last_fork = max(
        i for i, x in enumerate(events) if isinstance(x, Check) and x.failure.cause == "off trace"
    )
    stretch = Stretch(events[: last_fork + 1], (), task.budget)
    size = _TRIAL_SIZE if stretch.weighing.inputs else 1
    found = verdict(
        stretch.weighing, lambda x: task.rng.standard_normal((*x.shape, size)), size, task.budget
    )
    log_mass = log_mean(
        np.where(found.holds & (found.log_weight > -np.inf), found.log_weight, -np.inf)
    )
    return log_mass if log_mass > -math.inf or size == 1 else math.log(3 / size)


def _finding(task: Task, address: Address) -> Finding:
    stratum = stratum_at(task.staged, address, task.budget)
    target, size = Target(stratum, Limits(), PRIOR, task.rng, task.budget), trial_size(stratum)
    size = size // 4 if address.branches and not stratum.forks else size
    trial, runs = run_trial(target, PRIOR, _SMALLEST_TRIAL if stratum.is_impossible else size)
    if not stratum.forks and not address.branches:
        size = trial.log_weights.size
        stratum.stretch.raise_bugs(stratum.reader(trial.source, task.rng), size, task.budget)
    limits, machine = Limits(), runs.machine
    if machine and trial.log_cut_off > -math.inf:
        limits = Limits(steps=max(_FEWEST_STEPS, 4 * machine.last_end))
    least = trial.least_order
    if not stratum.forks and not stratum.is_impossible:
        least = min(least, _static_order(stratum, task.budget))
    gave_up = (
        machine.gave_up
        if machine
        else stratum.outcome
        if isinstance(stratum.outcome, Unfinished)
        else None
    )
    log_reach = _log_reach(task, address) if address.branches and trial.ess < TRUSTED_ESS else 0.0
    return Finding(stratum, limits, trial, least, log_reach, gave_up)


def _static_order(stratum: Stratum, budget: Budget) -> float:
    (order,) = Tape([stratum.stretch.narrowed.least_order]).run([], 1, budget)
    return float(order[0])
