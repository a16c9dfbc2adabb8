"""Dividing a program into strata, and weighing each with runs from its narrowed prior."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.staging import Fork
from drbayes.budget import SECOND, Budget
from drbayes.sampler.diagnostics import LOG_NEGLIGIBLE, has_heavy_tail
from drbayes.sampler.execution.alternatives import Trace, ways
from drbayes.sampler.execution.compiling import LastWay
from drbayes.sampler.execution.shocks import is_decided
from drbayes.sampler.execution.source import NORMAL_COST
from drbayes.sampler.execution.splitting import Levels
from drbayes.sampler.execution.stratum import WHOLE, Address, Limits, Runs, Stratum, stratum_at
from drbayes.sampler.execution.stretch import Read, Stretch, verdict
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.methods.annealing.schedule import Pilot
from drbayes.sampler.methods.annealing.tempering import Target
from drbayes.sampler.methods.proposals import FEW_ROWS, PRIOR, Mixture, overdispersed
from drbayes.sampler.methods.protocol import Task
from drbayes.sampler.methods.weights import effective_size, log_mean, log_total
from drbayes.sampler.narrowing.goals import is_branch
from drbayes.sampler.narrowing.solving import Unobservable
from drbayes.sampler.pilots.census import partition

TRUSTED_ESS = 100
"""A trial with less says little about its own efficiency."""
ROUGH_ESS = 20
"""Enough for a stratum that matters little, or whose weights are all alike."""
_TRIAL_SIZE, _SMALLEST_TRIAL = 4000, 64
"""Enough to measure an efficiency of a few percent, and the fewest that show anything."""
_SMALLEST_WITH_A_LIBRARY = 400
"""Learning is dear where calls are made run by run, so the prior gets a fair trial."""
_MACHINE_TRIAL_SIZE = 16_000
"""The machine's time goes on its slowest runs, so more of them cost little more."""
_LOG_SELDOM = math.log(1e-5)
"""The share of the prior that open paths may hold, where weights have no bound."""
_LOG_DROPPED = math.log(0.01)
"""Open paths that hold less than this share of the tolerance are left out altogether."""
_TRIAL_WORK = 0.02 * SECOND
"""A trial of a large program has fewer runs, to stay within this."""
_STEP_COST = 50
"""Narrowing a stratum and making its tapes takes about so many times one run's calls."""
_MOST_PATHS = 160
"""Each path is narrowed from its start, so the work grows as the square of this."""
_MOST_OPEN_PATHS = 3
"""With more, the tree of paths is bushy, and the machine serves it better."""
_MOST_HARD_PATHS = 6
"""Paths that each need annealing. With more, it is cheaper to anneal them all at once."""
_FEWEST_STEPS = 256
"""Cutting runs off sooner would save next to nothing."""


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

    def at_order(self, order: float) -> Trial:
        """Without the runs that those of this order outweigh."""
        return replace(self, log_weights=np.where(self.orders <= order, self.log_weights, -np.inf))

    @property
    def ess(self) -> float:
        return effective_size(self.log_weights)

    @property
    def is_reliable(self) -> bool:
        """Whether its account of its efficiency can be believed. Equal weights need fewer runs."""
        found = self.log_weights[self.log_weights > -np.inf]
        enough = ROUGH_ESS if found.size and not np.ptp(found) else TRUSTED_ESS
        return self.ess >= enough and not has_heavy_tail(found)

    @property
    def efficiency(self) -> float:
        return self.ess / self.log_weights.size

    @property
    def log_mass(self) -> float:
        return log_mean(self.log_weights)


class Reach(NamedTuple):
    """A bound on the mass of the runs that take some branches, and how well they are drawn."""

    log_mass: float = 0.0
    efficiency: float = 1.0

    def log_unseen(self, tries: int) -> float:
        """By the rule of three, a bound on the mass of the kinds of run that so many tries miss."""
        return self.log_mass + math.log(3 / max(tries * self.efficiency, 3))


_ALL_RUNS = Reach()


class Splitting(NamedTuple):
    levels: Levels
    trial: Trial
    """Its runs are whole trees."""
    numbers: float
    """The memory of one."""
    overhead: float


@dataclass
class Finding:
    """What the pilot runs have learned of one stratum."""

    stratum: Stratum
    limits: Limits
    prior: Trial
    least_order: float
    reach: Reach
    scout: Trial | None = None
    """From a distribution that is wider than the prior. In many rows, its weights are no use."""
    trial: Trial = field(init=False)
    """Of the best proposal so far."""
    pilot: Pilot | None = None
    needs_annealing: bool = False
    has_rival: bool = False
    """Whether another pilot found a part of the mass that this one has lost."""
    splitting: Splitting | None = None

    def __post_init__(self) -> None:
        self.trial = self.prior

    @property
    def log_mass(self) -> float:
        if self.needs_annealing and self.pilot:
            return self.pilot.log_mass
        return self.trial.log_mass

    @property
    def weighs_at_most_one(self) -> bool:
        """As a probability does. A density or a `factor` has no such bound."""
        return self.least_order in (0, math.inf) and self.prior.log_weights.max() <= 0

    @property
    def is_located(self) -> bool:
        """Whether its mass is known roughly."""
        return self.trial.ess >= ROUGH_ESS or self.needs_annealing

    @property
    def log_lost(self) -> float:
        """A bound on its mass, if its pilot gave up with no sign that there was nothing to find."""
        pilot = self.pilot
        if pilot is None or pilot.has_arrived or pilot.is_blocked or self.trial.is_reliable:
            return -math.inf
        if self.stratum.address.shocks.has and is_decided(pilot.cloud.distance):
            return -math.inf
        if not self.weighs_at_most_one:
            return math.inf
        nearer = max(int(np.sum(pilot.cloud.distance == 0)), 3) / pilot.cloud.distance.size
        return pilot.log_mass + math.log(nearer)

    @property
    def widest(self) -> Trial:
        """From which a search starts."""
        return self.scout if self.scout and self.stratum.dimension <= FEW_ROWS else self.prior

    @property
    def log_unseen(self) -> float:
        return self.reach.log_unseen(self.prior.log_weights.size)

    def target(self, task: Task, reference: Mixture = PRIOR) -> Target:
        return Target(self.stratum, self.limits, reference, task.rng, task.budget)


def run_trial(target: Target, proposal: Mixture, size: int) -> tuple[Trial, Runs]:
    stratum, budget, before = target.stratum, target.budget, target.budget.spent
    source = proposal.draw(stratum.dimension, size, target.rng, budget)
    runs = stratum.run(source, target.limits, target.rng, budget)
    log_weights = runs.log_weight - proposal.log_ratio(source, budget)
    cost = max((budget.spent - before) / size, stratum.stretch.library_cost)
    return Trial(
        proposal, source, log_weights, cost, runs.log_cut_off - math.log(size), runs.order
    ), runs


def trial_size(stratum: Stratum, work: float = _TRIAL_WORK, fewest: int = _SMALLEST_TRIAL) -> int:
    cost = stratum.stretch.weighing.particle_cost + NORMAL_COST * stratum.dimension
    if library_cost := stratum.stretch.library_cost:
        cost, fewest = cost + library_cost, max(fewest, _SMALLEST_WITH_A_LIBRARY)
    return int(
        np.clip(work / max(cost, 1), fewest, _MACHINE_TRIAL_SIZE if stratum.forks else _TRIAL_SIZE)
    )


def as_a_whole(task: Task) -> Finding | None:
    """None if the machine cannot observe it: it forgets which draw a number came from."""
    try:
        return _finding(task, Address())
    except Unobservable:
        return None


def survey(task: Task, whole: Finding | None = None) -> list[Finding]:
    """The strata are a few alternatives, or the paths of a loop and the machine for the rest."""
    root = task.staged.root
    if not isinstance(root.outcome, Fork):
        return [_finding(task, Address((), way)) for way in ways(Trace(root.events, ()))]
    if (whole := whole or as_a_whole(task)) is None:
        return _by_paths(task, machine_serves=False) or [_finding(task, Address())]
    if whole.log_unseen < whole.log_mass + _log_tolerance(task) and whole.weighs_at_most_one:
        return [whole]
    return _by_paths(task, machine_serves=True) or [whole]


def subdivided(task: Task, findings: Sequence[Finding]) -> list[Finding]:
    """By the alternatives around a loop, and by shocks, unless the prior shows enough."""
    log_limit = log_total([x.log_mass for x in findings]) + _log_tolerance(task)
    divisions = [_by_first_ways, _by_last_ways]
    # One census of a loop is far cheaper than one of each of its paths.
    if not findings[0].stratum.address.branches or _may_have_shocks(task):
        divisions.append(_by_shocks)
    for parts in divisions:
        found = []
        for finding in findings:
            is_seen = finding.log_unseen < log_limit and finding.weighs_at_most_one
            addresses = [] if is_seen or finding.stratum.is_impossible else parts(task, finding)
            found += [_finding(task, address, finding.reach) for address in addresses] or [finding]
        findings = found
    return found


def _may_have_shocks(task: Task) -> bool:
    whole = as_a_whole(task)
    return whole is None or bool(_by_shocks(task, whole))


def _by_first_ways(task: Task, finding: Finding) -> list[Address]:
    stratum = finding.stratum
    if stratum.address != WHOLE or not (stratum.forks and finding.weighs_at_most_one):
        return []
    return [Address(way=way) for way in ways(Trace(stratum.events, ())) if way.outcomes]


def _by_last_ways(task: Task, finding: Finding) -> list[Address]:
    stratum = finding.stratum
    count = stratum.compiler.most_last_ways if stratum.forks and finding.weighs_at_most_one else 1
    return [stratum.address._replace(last_way=LastWay(i, count)) for i in range(count) if count > 1]


def _by_shocks(task: Task, finding: Finding) -> list[Address]:
    stratum, source = finding.stratum, finding.prior.source[:, :_TRIAL_SIZE]
    parts = partition(stratum, source, task.rng, task.budget)
    return [stratum.address._replace(shocks=shocks) for shocks in parts]


def _log_tolerance(task: Task) -> float:
    """The share of the evidence that may be left to luck: no more than the error of the answers."""
    return math.log(min(0.01, task.n**-0.5))


def _by_paths(task: Task, machine_serves: bool) -> list[Finding] | None:
    """Breadth first, until the paths that are still open hold next to nothing."""
    ended: list[Finding] = []
    open_paths: list[tuple[bool, ...]] = [()]
    reach, next_look = Reach(), 0
    for depth in range(1, _MOST_PATHS):
        longer = [(*path, taken) for path in open_paths for taken in (False, True)]
        open_paths = [x for x in longer if isinstance(task.staged.path(x).outcome, Fork)]
        if len(open_paths) > _MOST_OPEN_PATHS or task.budget.left < task.budget.work * 0.7:
            return None
        bound = Reach(reach.log_mass, 0.0)
        ended += [_finding(task, Address(x), bound) for x in longer if x not in open_paths]
        hard = [x for x in ended if x.prior.ess < ROUGH_ESS and not x.stratum.is_impossible]
        if len(hard) > _MOST_HARD_PATHS and machine_serves:
            return None
        if depth < next_look and open_paths:
            continue
        next_look, reach = depth + 1 + depth // 6, _reach(task, open_paths) or bound
        log_limit = log_total([x.log_mass for x in ended]) + _log_tolerance(task)
        if not all(x.weighs_at_most_one for x in ended):
            # The open paths may weigh any amount, so only a fixed share of the prior can be left.
            log_limit = _LOG_SELDOM
        if not open_paths or reach.log_mass < log_limit + _LOG_DROPPED:
            return ended
        if machine_serves and reach.log_unseen(_MACHINE_TRIAL_SIZE) <= log_limit:
            return ended + [_finding(task, Address(x), reach) for x in open_paths]
    return None


def _reach(task: Task, paths: list[tuple[bool, ...]]) -> Reach | None:
    """Of the runs that take the branches of any of these paths. None if it is not known."""
    masses, efficiency = [], 1.0
    for path in paths:
        events = task.staged.path(path).all_events()
        last_fork = max(i for i, event in enumerate(events) if is_branch(event))
        stretch = Stretch(events[: last_fork + 1], (), task.budget)
        size = _TRIAL_SIZE if stretch.weighing.inputs else 1
        found = verdict(stretch.weighing, _fresh(task.rng, size), size, task.budget)
        log_weights = np.where(
            found.holds & (found.log_weight > -np.inf), found.log_weight, -np.inf
        )
        if size > 1:
            if (ess := effective_size(log_weights)) < TRUSTED_ESS:
                return None
            efficiency = min(efficiency, ess / size)
        masses.append(log_mean(log_weights))
    return Reach(log_total(masses), efficiency)


def _fresh(rng: np.random.Generator, size: int) -> Read:
    return lambda normal: rng.standard_normal((*normal.shape, size))


def _finding(task: Task, address: Address, reach: Reach = _ALL_RUNS) -> Finding:
    stratum = stratum_at(task.staged, address, task.budget)
    target, size = Target(stratum, Limits(), PRIOR, task.rng, task.budget), trial_size(stratum)
    size = size // 4 if address.branches and not stratum.forks else size
    trial, runs = run_trial(target, PRIOR, _SMALLEST_TRIAL if stratum.is_impossible else size)
    if not stratum.forks and not address.branches:
        size = trial.log_weights.size
        stratum.stretch.raise_bugs(stratum.reader(trial.source, task.rng), size, task.budget)
    task.budget.spend(_STEP_COST * stratum.stretch.weighing.overhead)
    limits, machine = Limits(), runs.machine
    if machine and trial.log_cut_off > -math.inf:
        # There will be a warning in any case, so waiting far longer than any success is no use.
        is_hopeless = trial.log_cut_off > trial.log_mass + LOG_NEGLIGIBLE > -math.inf
        longest = machine.last_success if is_hopeless else machine.last_end
        limits = Limits(steps=max(_FEWEST_STEPS, 4 * longest))
        if is_hopeless:
            trial, _ = run_trial(replace(target, limits=limits), PRIOR, size)
    least = trial.least_order
    if not stratum.forks and not stratum.is_impossible:
        least = min(least, _static_order(stratum, task.budget))
    scout = None
    if stratum.dimension and not (stratum.forks or stratum.is_impossible):
        if stratum.dimension <= FEW_ROWS:
            scout, _ = run_trial(target, overdispersed(stratum.dimension), size)
        elif trial.is_reliable and stratum.smooth_rows.size == stratum.dimension:
            scout, _ = run_trial(target, overdispersed(stratum.dimension), size // 4)
    return Finding(stratum, limits, trial, least, reach, scout)


def _static_order(stratum: Stratum, budget: Budget) -> float:
    (order,) = Tape([stratum.stretch.narrowed.least_order]).run([], 1, budget)
    return float(order[0])
