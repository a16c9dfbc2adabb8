"""Choosing a method from the program and pilot runs, and moving on when one fails its check."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from drbayes.budget import SECOND, Exhausted
from drbayes.sampler import diagnostics, failures
from drbayes.sampler.methods.annealing.method import annealing
from drbayes.sampler.methods.enumeration import TooManyStates, enumeration
from drbayes.sampler.methods.filtering import RareEvent, filtering
from drbayes.sampler.methods.importance import importance
from drbayes.sampler.methods.proposals import FEW_ROWS
from drbayes.sampler.methods.protocol import Answer, CannotServe, Task
from drbayes.sampler.methods.weights import log_total
from drbayes.sampler.pilots.learning import is_served, learn
from drbayes.sampler.pilots.survey import Finding, as_a_whole, subdivided, survey

METHODS = ("auto", "enumeration", "importance", "filtering", "annealing")

_QUICK_ENUMERATION = 0.15 * SECOND
"""It is tried first with this much work, and again with more if the prior will not do."""
_ENUMERATION_SHARE = 0.6
"""Of the work that is left, for that second try. An endless walk would use up any amount."""
_SECOND_CHANCE = 0.3
"""The share of the work that must be left, for one method to take over from another."""
_LEAST_WORTH = 1 / 3
"""Of `n`. Importance sampling plans for twice this, so less means that its proposal has a gap."""
_PILOTS_TIME = 0.75
"""The share of the clock at which the pilots are stopped, so that there are still samples."""
_LOG_TOLERATED = math.log(0.01)
"""The share of the evidence that a stratum in which nothing was found may hold, at the most."""
_LOG_SURPRISE = 2.0
"""By which a pilot's rough evidence may exceed the samples', before they are doubted."""


def choose(task: Task, method: str) -> Answer:
    """Its samples have the warnings that the method and the pilots give rise to."""
    if method == "enumeration":
        return enumeration(task)
    whole = None
    if method == "auto":
        with suppress(CannotServe):
            with suppress(TooManyStates):
                return enumeration(task, _QUICK_ENUMERATION)
            if not ((whole := as_a_whole(task)) and whole.prior.is_reliable):
                return enumeration(task, _ENUMERATION_SHARE * task.budget.left)
    findings = survey(task, whole)
    if method == "filtering":
        return _checked(filtering(task), findings)
    log_seen = -math.inf
    # The filter knows nothing of strata, so it could miss a rare one.
    first = findings[0]
    is_long = first.stratum.forks or first.stratum.dimension > FEW_ROWS
    if method == "auto" and len(findings) == 1 and is_long and not is_served(task, first, findings):
        try:
            if _is_final(task, answer := _checked(filtering(task, if_promising=True), findings)):
                return answer
        except CannotServe as refusal:
            log_seen = refusal.log_evidence if isinstance(refusal, RareEvent) else log_seen
    answer = _from_pilots(task, subdivided(task, findings), method)
    if log_seen > answer.samples.log_evidence + _LOG_SURPRISE:
        answer.samples.warnings = (*answer.samples.warnings, diagnostics.MAY_BE_MISSING)
    return answer


def _from_pilots(task: Task, surveyed: Sequence[Finding], method: str) -> Answer:
    findings, doubts = _learn_at_least_order(task, surveyed, anneal=method == "annealing")
    if not any(finding.log_mass > -math.inf for finding in findings):
        failures.explain_if_hopeless(task, surveyed)
    anneals = method != "importance" and any(finding.needs_annealing for finding in findings)
    answer = (annealing if anneals else importance)(task, findings)
    if not len(answer.samples):
        raise failures.nothing_found(task, surveyed, answer.samples.tries)
    answer = _checked(answer, findings, doubts)
    if method != "auto" or anneals or doubts or _is_final(task, answer, _LEAST_WORTH * task.n):
        return answer
    with suppress(Exhausted):
        learn(task, findings, anneal=True)
        if any(finding.needs_annealing for finding in findings):
            second = _checked(annealing(task, findings), findings)
            old, new = answer.samples, second.samples
            if len(new) == task.n and (old.warnings or (new.ess > old.ess and not new.warnings)):
                return second
    return answer


def _is_final(task: Task, answer: Answer, least_ess: float = 0) -> bool:
    """Whether it has passed its checks, or else there is nothing more to be done about it."""
    has_time = (
        task.budget.left > _SECOND_CHANCE * task.budget.work and len(answer.samples) == task.n
    )
    return not has_time or not (answer.samples.warnings or answer.samples.ess < least_ess)


def _learn_at_least_order(
    task: Task, surveyed: Sequence[Finding], anneal: bool
) -> tuple[list[Finding], list[str]]:
    """Only runs with the fewest densities in their weights count, so each order is tried in turn.

    Gives the strata that have runs of the first order that has any, and the doubts that remain.
    """
    possible = [finding for finding in surveyed if not finding.stratum.is_impossible]
    orders = {x for finding in possible for x in (finding.least_order, finding.prior.least_order)}
    findings: list[Finding] = []
    doubts = []
    for order in sorted(orders - {math.inf}) or [math.inf]:
        if not all(finding.pilot and finding.pilot.is_blocked for finding in findings):
            doubts = [diagnostics.MAY_BE_OUTWEIGHED]
        findings = [_at(x, order) for x in possible if x.least_order <= order or x.stratum.forks]
        try:
            with task.budget.until(_PILOTS_TIME):
                learn(task, findings, anneal)
        except Exhausted:
            return findings, [*doubts, diagnostics.PILOTS_CUT_SHORT]
        if any(finding.log_mass > -math.inf for finding in findings):
            break
    return findings, doubts


def _at(finding: Finding, order: float) -> Finding:
    return replace(
        finding,
        scout=finding.scout and finding.scout.at_order(order),
        prior=finding.prior.at_order(order),
        limits=finding.limits._replace(order=order),
        least_order=order,
    )


def _checked(answer: Answer, findings: Sequence[Finding], doubts: Sequence[str] = ()) -> Answer:
    if len(answer.samples):
        answer.samples.warnings = tuple(dict.fromkeys([*doubts, *_doubts(answer, findings)]))
    in_trials = log_total([finding.prior.log_cut_off for finding in findings])
    return answer._replace(log_cut_off=max(answer.log_cut_off, in_trials))


def _doubts(answer: Answer, findings: Sequence[Finding]) -> Iterator[str]:
    samples = answer.samples
    evidence, error = samples.log_evidence, samples.log_evidence_error
    yield from diagnostics.uneven_weights(samples)
    piloted = log_total([x.log_mass for x in findings if x.is_located])
    lost = log_total([finding.log_lost for finding in findings])
    if (
        (samples.method == "importance" and any(x.needs_annealing for x in findings))
        or any(x.has_rival and x.log_mass > evidence + _LOG_TOLERATED for x in findings)
        or lost > evidence + _LOG_TOLERATED
        or piloted > evidence + _LOG_SURPRISE + 4 * error
    ):
        yield diagnostics.MAY_BE_MISSING
    expected = min(finding.least_order for finding in findings)
    if expected < math.inf and answer.least_order != expected:
        yield diagnostics.MAY_BE_OUTWEIGHED
