"""Reasons not to trust a run of the sampler, in words that say what to try."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from arrows.numeric import Array
from drbayes.engine.estimates import log_total
from drbayes.engine.plan import Plan
from drbayes.engine.planning import Planner
from drbayes.results import Samples
from semantics.errors import DrBayesError, ProgramError

LOW_ESS = 100
HEAVY_TAIL = 0.7
_ADVICE = (
    "Try a larger n or timeout, wider intervals in `require`, tighter priors, "
    "or a model with fewer draws that the constraints depend on"
)


def pareto_k(weights: Array) -> float:
    """The shape of the weights' upper tail, by Zhang and Stephens' estimator (2009)."""
    count = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    tail = np.sort(np.partition(weights, -count - 1)[-count - 1 :])
    excess = tail[1:] - tail[0]
    excess = excess[excess > 1e-9 * tail[-1]]
    if len(excess) < 5:
        return 0.0
    grid = 30 + math.isqrt(len(excess))
    steps = 1 - np.sqrt(grid / (np.arange(grid) + 0.5))
    thetas = 1 / excess[-1] + steps / (3 * excess[len(excess) // 4])
    shapes = np.log1p(-thetas[:, None] * excess).mean(axis=1)
    likelihood = len(excess) * (np.log(-thetas / shapes) - shapes - 1)
    posterior = np.exp(likelihood - likelihood.max())
    return float(np.log1p(-(posterior @ thetas / posterior.sum()) * excess).mean())


def doubts(samples: Samples, planner: Planner, log_cut_off: float) -> Iterator[str]:
    """`log_cut_off` is the estimated probability of the runs that did not end."""
    ess, weights = samples.ess, samples.weights
    if ess < min(LOW_ESS, len(samples) / 3):
        yield (
            f"the effective sample size (ESS) is only {ess:.1f} of {len(samples):,}, so the "
            f"answers and their errors are unreliable. {_ADVICE}"
        )
    # A steep tail among weights that are all nearly equal does no harm.
    elif (
        weights.max() ** 2 * ess > 0.1
        and len(samples) > 25
        and (k := pareto_k(weights)) > HEAVY_TAIL
    ):
        yield (
            f"the weights have a heavy tail (Pareto k = {k:.2f}), so the errors may be too small. "
            f"{_ADVICE}"
        )
    evidence = samples.log_evidence
    lost = [p for p in planner.pilots if p.is_in_doubt(evidence)]
    expected = log_total([pilot.estimate.log_mass for pilot in planner.pilots if pilot.located])
    if lost or expected > evidence + 1 + 4 * samples.log_evidence_error:
        yield (
            "the pilot runs did not find where all the probability lies, so a part of it may be "
            f"missing from these samples, whatever their errors say. {_ADVICE}"
        )
    unexplored = [bound for _, bound in planner.unexplored]
    if not planner.settled and (not unexplored or log_total(unexplored) > evidence - 7):
        yield (
            "the program has more paths than could be explored, and the others may hold much of "
            "the probability. Try a longer timeout, or a bound on the recursion"
        )
    log_cut_off = max(log_cut_off, log_total([p.lengths.log_endless for p in planner.pilots]))
    if log_cut_off > evidence - 7:
        yield (
            f"about {probability(log_cut_off)} of all runs had not ended when they were cut off, "
            "and may never end. The answers leave them out. If they should end, bound the loop or "
            "the recursion"
        )


def probability(log: float) -> str:
    if log > -700:
        return f"{math.exp(min(log, 0.0)):.2g}"
    return f"1e{math.ceil(log / math.log(10))}" if log > -math.inf else "0"


def zero_probability(planner: Planner) -> ProgramError:
    return ProgramError(
        "no run was found, and this constraint has probability zero: a continuous value is never "
        "exactly equal to a given number. Ask for an interval instead, as in "
        "`require(abs(x - 0.3) <= 0.001)`",
        planner.equalities[0],
    )


def nothing_found(planner: Planner, plan: Plan | None, tries: int, cut_off: bool) -> DrBayesError:
    """Says what is known."""
    bounds = [pilot.log_bound for pilot in planner.pilots] + [b for _, b in planner.unexplored]
    log_bound = min(log_total(bounds), 0.0)
    known = f"The probability of meeting them is at most {probability(log_bound)}"
    if log_bound == -math.inf:
        known = "The probability of meeting them is zero, or too small for floats to tell from zero"
    elif plan and tries and all(entry.proposal.is_prior for entry in plan.entries):
        by_count = math.log(3 / (tries * plan.shares.min()))
        if by_count < log_bound:
            known = f"With 95% confidence, the probability of meeting them is at most {probability(by_count)}"
    message = f"no run that meets the constraints was found before the timeout, in {tries:,} tries"
    message = f"{message if bounds else 'no run meets the constraints'}. {known}."
    if cut_off:
        message += " Some runs had not ended when they were cut off, and may never end."
    if not +planner.rejections:
        return DrBayesError(f"{message} Try a longer timeout.")
    site, _ = planner.rejections.most_common(1)[0]
    which = "This constraint" if site else "The `given` set"
    return DrBayesError(f"{message} {which} rejected the most runs.", site)
