"""The errors of a call that has no samples to give. Each says what is known."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from arrows.failure import Site
from arrows.staging import Check, Fork, Observation, Unfinished
from drbayes.budget import Budget, Exhausted
from drbayes.sampler.diagnostics import probability
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.methods.protocol import Task
from drbayes.sampler.methods.weights import log_total
from drbayes.sampler.pilots.survey import Finding
from semantics.errors import DrBayesError, ProgramError, Unsatisfiable

_PATIENCE, _PATIENCE_WITH_AN_EQUALITY = 3.0, 0.3
"""Seconds for a proof that there is nothing to find. An equality is a likelier cause."""


def explain_if_hopeless(task: Task, findings: Sequence[Finding]) -> None:
    """The pilots found no run. Raises an error if there is a reason to think that there is none."""
    from drbayes.guarantees.satisfiability import is_unsatisfiable

    equalities = [site for x in findings for site in x.stratum.equalities]
    patience = _PATIENCE_WITH_AN_EQUALITY if equalities else _PATIENCE
    patience = min(patience, (task.budget.deadline - time.monotonic()) / 2)
    if is_unsatisfiable(task.staged.program, time.monotonic() + patience):
        site = _strictest(task, findings)
        raise Unsatisfiable("it is proved that no run meets the constraints", *site)
    if equalities:
        raise ProgramError(
            "no run was found, and this constraint has probability zero: a continuous value is "
            "never exactly equal to a given number. Write `observe(x, 0.3)` for an exact reading, "
            "or ask for an interval, as in `require(abs(x - 0.3) <= 0.001)` or "
            "`given=interval(0.299, 0.301)`",
            equalities[0],
        )
    if all(finding.stratum.is_impossible for finding in findings):
        raise nothing_found(task, findings, 0)


def nothing_found(task: Task, findings: Sequence[Finding], tries: int) -> DrBayesError:
    if any(finding.log_mass > -math.inf for finding in findings):
        return DrBayesError(
            "the timeout came before the first sample, though the pilots found runs that meet "
            "the constraints. Try a longer timeout"
        )
    possible = [finding for finding in findings if not finding.stratum.is_impossible]
    if possible:
        log_bound = log_total([finding.log_unseen for finding in possible])
        if tries and len(findings) == 1:
            log_bound = min(log_bound, math.log(3 / tries))
        tries += sum(finding.prior.log_weights.size for finding in possible)
        message = (
            f"no run that meets the constraints was found in {tries:,} tries, before the timeout. "
            f"The probability of meeting them is at most {probability(log_bound)}, "
            "with 95% confidence."
        )
    else:
        message = (
            "no run meets the constraints with a probability that floats can tell from zero. "
            "Widen them, or work with logarithms."
        )
    if any(finding.prior.log_cut_off > -math.inf for finding in findings):
        message += " Some runs had not ended when they were cut off, and may never end."
    if not (sites := _strictest(task, findings)):
        return DrBayesError(message)
    which = "This constraint" if sites[0] else "The `given` set"
    return DrBayesError(f"{message} {which} rejected the most runs.", sites[0])


def unstaged(outcome: Unfinished) -> DrBayesError:
    return DrBayesError(
        "the timeout came while the program was still being staged, before any run was made. "
        "Staging takes time in the number of steps of a run: try a longer timeout, a shorter "
        "loop, or draws on arrays",
        outcome.site,
    )


def out_of_time(staged: Staged, cause: Exhausted) -> DrBayesError:
    """In the first trial of the prior, since later pilots are stopped while there is still time."""
    endless = ", which had not all ended and may never end" * isinstance(staged.root.outcome, Fork)
    return DrBayesError(
        f"{cause} during the first runs of the model{endless}. Try a longer timeout"
    )


def _strictest(task: Task, findings: Sequence[Finding]) -> list[Site | None]:
    """The site of the constraint that the fewest runs from the prior meet, if there is one."""
    rejections: dict[Site | None, float] = {}
    for finding in findings:
        stratum, source = finding.stratum, finding.prior.source
        narrowed, read = stratum.stretch.narrowed, stratum.reader(source, task.rng)
        checks = [
            x for x in stratum.events if isinstance(x, Check) and x.failure.cause == "rejected"
        ]
        tape = Tape([narrowed.resolved(check.condition) for check in checks])
        found = tape.run([read(slot) for slot in tape.inputs], source.shape[1], Budget())
        for check, holds in zip(checks, found, strict=True):
            site, share = (
                check.failure.site,
                1 - holds.reshape(-1, source.shape[1]).all(axis=0).mean(),
            )
            rejections[site] = max(rejections.get(site, 0), share)
        rejections |= {
            x.site: 0 for x in stratum.events if isinstance(x, Observation) and not checks
        }
        for site in stratum.later_constraints:
            rejections.setdefault(site, 1)
    return sorted(rejections, key=rejections.__getitem__, reverse=True)[:1]
