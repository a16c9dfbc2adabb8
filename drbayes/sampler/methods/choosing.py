"""Choosing a method from the program and pilot runs, and moving on when one fails its check."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drbayes.budget import SECOND, Exhausted
from drbayes.sampler import diagnostics, failures
from drbayes.sampler.methods.annealing import annealing
from drbayes.sampler.methods.enumeration import TooManyStates, enumeration
from drbayes.sampler.methods.filtering import filtering
from drbayes.sampler.methods.importance import importance
from drbayes.sampler.methods.learning import is_left_to_luck, is_located, is_served, learn
from drbayes.sampler.methods.protocol import Answer, CannotServe, Task
from drbayes.sampler.methods.survey import Finding, survey
from drbayes.sampler.methods.weights import log_total

METHODS = ("auto", "enumeration", "importance", "filtering", "annealing")

_QUICK_ENUMERATION = 0.15 * SECOND
"""It is tried first with this much work, and again with more if the prior will not do."""
_ENUMERATION_SHARE = 0.6
"""Of the work that is left, for that second try. An endless walk would use up any amount."""
_SECOND_CHANCE = 0.3
"""The share of the work that must be left, for annealing to take over from importance sampling."""
_LOG_NEGLIGIBLE = math.log(1e-3)
_LOG_SURPRISE = 2.0
"""By which a pilot's rough evidence may exceed the samples', before they are doubted."""


def choose(task: Task, method: str) -> Answer:
    """Its samples have the warnings that the method and the pilots give rise to."""
    if method == "enumeration":
        return enumeration(task)
    is_discrete = False
    if method == "auto":
        try:
            return enumeration(task, _QUICK_ENUMERATION)
        except CannotServe as refusal:
            is_discrete = isinstance(refusal, TooManyStates)
    findings = survey(task)
    if method == "filtering":
        return _filtered(task, findings, if_promising=False)
    if method == "auto" and not all(is_served(task, x, findings) for x in findings):
        with suppress(CannotServe):
            if is_discrete:
                return enumeration(task, _ENUMERATION_SHARE * task.budget.left)
        # The filter knows nothing of strata, so it could miss a rare one.
        with suppress(CannotServe):
            if len(findings) == 1:
                answer = _filtered(task, findings, if_promising=True)
                is_last = task.budget.left < _SECOND_CHANCE * task.budget.work
                if is_last or len(answer.samples) < task.n or not answer.samples.warnings:
                    return answer
    kept, is_sure_of_order = _learn_at_least_order(task, findings, method == "annealing")
    if not any(finding.log_mass > -math.inf for finding in kept):
        failures.explain_if_hopeless(task, findings)
    needs_annealing = any(finding.needs_annealing for finding in kept)
    anneals = method == "annealing" or (method == "auto" and needs_annealing)
    answer = (
        annealing(task, kept) if anneals and any(map(is_located, kept)) else importance(task, kept)
    )
    if not len(answer.samples):
        raise failures.nothing_found(task, findings, answer.samples.tries)
    doubts = list(_doubts(task, answer, kept))
    if (
        doubts
        and method == "auto"
        and not anneals
        and task.budget.left > _SECOND_CHANCE * task.budget.work
    ):
        answer, doubts = _second_chance(task, kept, answer) or (answer, doubts)
    log_cut_off = max(answer.log_cut_off, log_total([x.prior.log_cut_off for x in kept]))
    if log_cut_off > answer.samples.log_evidence + _LOG_NEGLIGIBLE:
        doubts.append(diagnostics.cut_off(log_cut_off))
    if not is_sure_of_order or answer.least_order < kept[0].limits.order < math.inf:
        doubts.append(diagnostics.MAY_BE_OUTWEIGHED)
    answer.samples.warnings = tuple(doubts)
    return answer


def _filtered(task: Task, findings: Sequence[Finding], if_promising: bool) -> Answer:
    answer = filtering(task, if_promising)
    doubts = list(_doubts(task, answer, findings))
    if answer.least_order > min(finding.least_order for finding in findings):
        doubts.append(diagnostics.MAY_BE_OUTWEIGHED)
    answer.samples.warnings = tuple(doubts)
    return answer


def _second_chance(
    task: Task, findings: list[Finding], first: Answer
) -> tuple[Answer, list[str]] | None:
    if len(first.samples) < task.n:
        return None
    with suppress(Exhausted):
        learn(task, findings, anneal=True)
        if any(finding.needs_annealing for finding in findings):
            answer = annealing(task, findings)
            if len(answer.samples) == task.n:
                return answer, list(_doubts(task, answer, findings))
    return None


def _learn_at_least_order(
    task: Task, findings: Sequence[Finding], anneal: bool
) -> tuple[list[Finding], bool]:
    """Only the runs with the fewest densities in their weights count. So try each order in turn.

    Gives the strata that have runs of that order, and whether the lower orders are ruled out.
    """
    possible = [finding for finding in findings if not finding.stratum.is_impossible]
    orders = {x for finding in possible for x in (finding.least_order, finding.prior.least_order)}
    is_sure = True
    kept: list[Finding] = []
    for order in sorted(orders - {math.inf}) or [math.inf]:
        is_sure = is_sure and all(x.pilot and x.pilot.is_blocked for x in kept)
        kept = [_at_order(x, order) for x in possible if x.least_order <= order or x.stratum.forks]
        learn(task, kept, anneal)
        if any(finding.log_mass > -math.inf for finding in kept):
            break
    return kept, is_sure


def _at_order(finding: Finding, order: float) -> Finding:
    prior = finding.prior
    prior = replace(prior, log_weights=np.where(prior.orders <= order, prior.log_weights, -np.inf))
    return replace(finding, prior=prior, limits=finding.limits._replace(order=order))


def _doubts(task: Task, answer: Answer, findings: Sequence[Finding]) -> Iterator[str]:
    samples = answer.samples
    yield from diagnostics.uneven_weights(samples)
    evidence, error = samples.log_evidence, samples.log_evidence_error
    piloted = log_total([x.log_mass for x in findings if is_located(x)])
    lost = [
        x.pilot.log_mass
        for x in findings
        if x.pilot
        and not (x.pilot.has_arrived or x.pilot.is_blocked or x.trial.ess > diagnostics.LOW_ESS)
        if not is_left_to_luck(x, evidence)
    ]
    is_unfit = samples.method == "importance" and any(x.needs_annealing for x in findings)
    if (
        is_unfit
        or log_total(lost) > evidence + _LOG_NEGLIGIBLE
        or piloted > evidence + _LOG_SURPRISE + 4 * error
    ):
        yield diagnostics.MAY_BE_MISSING
