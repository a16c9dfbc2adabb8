"""Learning how to sample each stratum: from its prior, from a fitted proposal, or by annealing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from arrows.numeric import Array
from drbayes.budget import SECOND, Budget
from drbayes.sampler.execution.source import extended
from drbayes.sampler.methods.annealing.method import run_schedule
from drbayes.sampler.methods.annealing.schedule import Pilot, adapt
from drbayes.sampler.methods.annealing.tempering import KEPT, Cloud, Target
from drbayes.sampler.methods.annealing.tuning import fitted_rows
from drbayes.sampler.methods.fitting import fit_by_scores, fit_mixture, worth
from drbayes.sampler.methods.proposals import FEW_ROWS, PRIOR, Mixture, overdispersed
from drbayes.sampler.methods.protocol import Task
from drbayes.sampler.methods.weights import log_total, resampled
from drbayes.sampler.pilots.cloning import by_splitting
from drbayes.sampler.pilots.laplace import laplace, warmed_up
from drbayes.sampler.pilots.survey import (
    ROUGH_ESS,
    TRUSTED_ESS,
    Finding,
    Trial,
    run_trial,
    trial_size,
)

_PILOT_SHARE = 0.35
"""Of the work that is left, for the annealing pilots of all the strata."""
_EFFICIENT = 0.2
"""A proposal that is worth this share of its runs is not worth improving."""
_NEARLY_NORMAL = 0.5
"""The efficiency at which Laplace's approximation in many rows needs no further test."""
_RUNS_FROM_THE_PRIOR = 4e6
"""About what it takes to anneal a smooth model from its prior."""
_AFFORDABLE = 15 * SECOND
"""More than this is too long to wait, whatever the timeout."""
_USABLE = 0.02
"""A fitted proposal that is worth less than this is too unlike the posterior to be trusted."""
_MINOR = 0.05
"""A stratum with less than this share of the evidence needs only a rough proposal."""
_CHEAP = 0.1 * SECOND
"""Learning takes about this work, so a prior that needs no more to give the samples is kept."""
_NEGLIGIBLE = math.log(1e-4)
"""A pilot stops once its stratum holds less than this share of what the others do."""
_FEWEST_CHAINS, _MOST_CHAINS = 128, 1000
"""Fewer would lose modes and fit badly. More would add little to a fit."""
_MOST_CHAINS_IN_LOOPS = 256
"""The runs that succeed are often far longer than the prior's, whose cost is all that is known."""
_PILOT_WORK = 1 * SECOND
"""It has more chains only while it should take less than this."""
_USUAL_MOVES = 400
"""That a pilot makes in all, by which its number of chains is chosen."""
_HUGE = 50
"""A weight is huge if it is so many times what the proposal's own runs would lead one to expect."""
_LEAST_TOLERANCE = 5e-4
"""A population can show no smaller share."""
_NARROW_FAILURE, _STRESS = 0.03, 10
"""A proposal that misses less than this share is refitted, with so many copies of that."""
_MOST_TEMPERED_ROWS = 64
"""In more, a pilot from a wide normal loses its way."""
_LOG_PILOTS_NOISE, _ANOTHER_WAY = 1.0, 0.02
"""How far two pilots' masses differ by chance, and the share that shows that they really differ."""
_FITTING_WORK = 0.05 * SECOND
"""For a trial of a fitted proposal, which needs more runs than one of the prior."""


def learn(task: Task, findings: list[Finding], anneal: bool = False) -> None:
    """With `anneal`, every stratum that matters gets a schedule, even if a proposal would do."""
    waiting = [x for x in findings if not x.stratum.is_impossible and not x.needs_annealing]
    waiting = [x for x in waiting if anneal or not is_served(task, x, findings)]
    waiting.sort(key=lambda finding: -finding.log_mass)
    work = _PILOT_SHARE * task.budget.left / max(len(waiting), 1)
    are_bounded = all(finding.weighs_at_most_one for finding in findings)
    for finding in waiting:
        log_found = log_total([x.log_mass for x in findings if x is not finding and x.is_located])
        if are_bounded and is_left_to_luck(finding, log_found):
            continue
        if not anneal and ROUGH_ESS / 5 < finding.trial.ess < TRUSTED_ESS:
            _try_longer(task, finding)
            if is_served(task, finding, findings):
                continue
        if finding.pilot is None:
            reference = _by_laplace(task, finding, work)
            if reference is None and not anneal:
                continue
            reference = reference or finding.widest.proposal
            target = finding.target(task, reference)
            log_floor = log_found + _NEGLIGIBLE if are_bounded else -math.inf
            finding.pilot = adapt(target, _chains(finding, work), work, log_floor)
        if finding.pilot.has_arrived:
            if finding.least_order == math.inf:
                _settle_order(task, finding, finding.pilot.cloud)
            finding.needs_annealing = anneal or not _by_fitting(task, finding, finding.pilot)
            if far := _from_afar(task, finding, finding.pilot, work):
                finding.pilot = far
                finding.needs_annealing = anneal or not _by_fitting(
                    task, finding, far, _for_both(task, finding, far)
                )
            if finding.needs_annealing:
                finding.splitting = by_splitting(task, finding, finding.pilot)


def is_left_to_luck(finding: Finding, log_found: float) -> bool:
    """Whether a path is so seldom taken that what its trial may have missed does not matter."""
    log_bound = np.logaddexp(finding.log_unseen, finding.prior.log_mass)
    return bool(finding.stratum.address.branches and log_bound < log_found + math.log(0.01))


def is_served(task: Task, finding: Finding, findings: list[Finding]) -> bool:
    trial = finding.trial
    share = math.exp(trial.log_mass - log_total([x.log_mass for x in findings]))
    if trial is finding.prior and _missed_by_prior(finding) > _tolerance(task):
        return False
    if not trial.is_reliable:
        return share < _MINOR and trial.ess > ROUGH_ESS
    work = task.n * share / trial.efficiency * trial.cost
    return trial.efficiency > _EFFICIENT or work < _affordable(task, finding)


def _affordable(task: Task, finding: Finding) -> float:
    """The work that the prior may take. In a loop it is more, since learning is dear and poor."""
    is_dear = finding.stratum.forks or finding.stratum.stretch.library_cost
    return task.budget.left if is_dear else _CHEAP


def _missed_by_prior(finding: Finding) -> float:
    """The test of a proposal, with the scout's weighted runs in place of a population."""
    prior, scout = finding.prior, finding.scout
    if scout is None or not prior.ess or not scout.ess:
        return 0.0
    log_weights = scout.log_weights + scout.proposal.log_ratio(scout.source, Budget())
    is_huge = log_weights > prior.log_mass + math.log(_HUGE / prior.efficiency)
    if finding.stratum.smooth_rows.size == finding.stratum.dimension and is_huge.any():
        return 1.0  # the scout may have seen only the foot of a peak, which a climb will find
    return math.exp(log_total(scout.log_weights[is_huge]) - log_total(scout.log_weights))


def _settle_order(task: Task, finding: Finding, cloud: Cloud) -> None:
    """For a loop whose prior gave no run, and so no count of its readings."""
    runs = finding.stratum.run(cloud.source, finding.limits, task.rng, task.budget)
    finding.least_order = float(runs.order.min())
    finding.limits = finding.limits._replace(order=finding.least_order)


def _try_longer(task: Task, finding: Finding) -> None:
    """Where the prior nearly serves, more runs of it may show that it does, and cost little."""
    prior = finding.prior
    size = int(
        min(
            3 * TRUSTED_ESS / finding.trial.efficiency,
            _affordable(task, finding) / 4 / max(prior.cost, 1),
        )
    )
    if size > 1.5 * prior.log_weights.size:
        finding.prior = finding.trial = run_trial(finding.target(task), PRIOR, size)[0]


def _chains(finding: Finding, work: float) -> int:
    chains = min(work, _PILOT_WORK) / _USUAL_MOVES / max(finding.prior.cost, 1)
    most = _MOST_CHAINS_IN_LOOPS if finding.stratum.forks else _MOST_CHAINS
    return int(np.clip(chains, _FEWEST_CHAINS, most)) // 2 * 2


def _by_laplace(task: Task, finding: Finding, work: float) -> Mixture | None:
    """Gives the distribution to anneal from, or None if Laplace's approximation serves.

    A normal that is fitted to a hierarchy lacks the narrow neck of its funnel, and so would the
    particles that were annealed from it. So they start from the prior if that can be afforded,
    unless there are several modes, some of which they might lose.
    """
    start, target = finding.widest, finding.target(task)
    found = laplace(target, start.source[:, start.log_weights > -np.inf], work / 4)
    if found is None:
        return start.proposal
    trial = _refined(target, found)
    finding.trial = max(trial, finding.trial, key=lambda x: x.efficiency)
    if trial.is_reliable and trial.efficiency > (
        _EFFICIENT if found.rows <= FEW_ROWS else _NEARLY_NORMAL
    ):
        finding.trial = trial
        return None
    if len(found.components) > 1:
        return found.heavy_tailed()
    if _RUNS_FROM_THE_PRIOR * trial.cost < min(task.budget.left, _AFFORDABLE):
        return start.proposal
    return warmed_up(target, found)


def _refined(target: Target, fit: Mixture) -> Trial:
    """Refit to the proposal's own weighted runs while that helps: population Monte Carlo."""
    size = trial_size(target.stratum, _FITTING_WORK, fewest=max(200, 10 * fit.rows))
    trial, _ = run_trial(target, fit.defensive(), size)
    while trial.efficiency < 3 * _EFFICIENT and trial.ess > 10 * fit.rows:
        places, _ = resampled(trial.log_weights[None], size, target.rng)
        fit = fit_mixture(trial.source[: fit.rows, places[0]], trial.ess, target.budget)
        better, _ = run_trial(target, fit.defensive(), size)
        if better.efficiency < 1.2 * trial.efficiency:
            return max(trial, better, key=lambda x: x.efficiency)
        trial = better
    return trial


def _by_fitting(task: Task, finding: Finding, pilot: Pilot, *others: Mixture) -> bool:
    """Fit a proposal to the pilot, and test it on a fresh population. Says whether one serves.

    One that fails narrowly is fitted again, with stress on what it missed, and tested again.
    """
    target, chains = finding.target(task, pilot.reference), pilot.cloud.distance.size // KEPT
    points = fitted_rows(target, pilot.cloud.source)
    independent = worth(points, KEPT * chains)
    for _ in range(2):
        size = trial_size(finding.stratum, _FITTING_WORK, fewest=1000)
        fits = [x.defensive() for x in _fits(finding.target(task), points, independent)]
        trial = max((run_trial(target, x, size)[0] for x in (*fits, *others)), key=lambda x: x.ess)
        finding.trial = max(trial, finding.trial, key=lambda x: x.ess)
        candidates = [x for x in (trial, finding.prior) if x.efficiency > _USABLE or x.is_reliable]
        if not candidates:
            return False
        fresh, _ = run_schedule(target, pilot.stages, 1, chains)
        for candidate in sorted(candidates, key=lambda x: x.cost / x.efficiency):
            if _missed(target, candidate, fresh).mean() <= _tolerance(task):
                finding.trial = candidate
                return True
        missed = _missed(target, trial, fresh)
        if trial.efficiency < _USABLE or missed.mean() > _NARROW_FAILURE:
            return False
        more = extended(fresh.source, len(points), task.rng)[: len(points)]
        points = np.hstack([points, more, *[more[:, missed]] * _STRESS])
    return False


def _from_afar(task: Task, finding: Finding, pilot: Pilot, work: float) -> Pilot | None:
    """A distance can lead past a way to success. Under a wide normal, every way is common.

    So a second pilot tempers from one. It is given only if it finds what the first did not.
    """
    stratum, trial = finding.stratum, finding.trial
    is_sought = pilot.levels and pilot.reference is PRIOR and not stratum.address.shocks.has
    if (
        not (is_sought and trial.ess and trial.proposal.components)
        or stratum.forks
        or stratum.dimension > _MOST_TEMPERED_ROWS
    ):
        return None
    target = finding.target(task, overdispersed(stratum.dimension))
    if not (far := adapt(target, 2 * _FEWEST_CHAINS, work / 2)).has_arrived:
        return None
    known, new = (float(_missed(target, trial, x.cloud).mean()) for x in (pilot, far))
    ratio = math.exp(min(far.log_mass - pilot.log_mass, _LOG_PILOTS_NOISE))
    if (new - 2 * known) * ratio <= _ANOTHER_WAY:
        return None
    finding.has_rival = (1 - new) * ratio < math.exp(-2 * _LOG_PILOTS_NOISE)
    return far


def _for_both(task: Task, finding: Finding, far: Pilot) -> Mixture:
    """Half the proposal so far, and half a fit to what that misses of the far pilot."""
    old = finding.trial.proposal
    points = far.cloud.source[:, _missed(finding.target(task), finding.trial, far.cloud)]
    new = fit_mixture(points, worth(points, points.shape[1]), task.budget).defensive()
    shares = [share / 2 for share in (*old.shares, *new.shares)]
    return replace(new, components=[*old.components, *new.components], shares=shares)


def _fits(target: Target, points: Array, independent: float) -> Iterator[Mixture]:
    """In many rows the points alone say little of the covariance, and their gradients say more."""
    yield fit_mixture(points, independent, target.budget)
    if target.stratum.smooth_rows.size == len(points) > FEW_ROWS:
        yield Mixture([fit_by_scores(points, target.gradient(points, 1.0), target.budget)], [1.0])


def _tolerance(task: Task) -> float:
    """The share of the posterior that a proposal may miss: about half an error of a mean."""
    return max(0.2 / math.sqrt(max(task.n, 1000)), _LEAST_TOLERANCE)


def _missed(target: Target, trial: Trial, fresh: Cloud) -> Array:
    """Which of the posterior's particles the proposal would all but never draw."""
    source = extended(fresh.source, trial.proposal.rows, target.rng)
    log_weights = fresh.log_weight - trial.proposal.log_ratio(source, target.budget)
    return np.asarray(log_weights > trial.log_mass + math.log(_HUGE / trial.efficiency))
