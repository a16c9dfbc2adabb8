"""Reasons not to trust a run of the sampler, in words that say what to try."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import pdtrc

from arrows.numeric import Array
from drbayes.columns import Group, columns_in
from drbayes.engine.estimates import log_total
from drbayes.engine.forward import Tally
from drbayes.engine.plan import Plan
from drbayes.engine.planning import Planner
from drbayes.results import Samples
from semantics.errors import DrBayesError, ProgramError
from sets.rounding import EXACT_INTEGERS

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


def doubts(
    samples: Samples, planner: Planner, plan: Plan, plain: Tally, log_cut_off: float
) -> Iterator[str]:
    """`log_cut_off` is the estimated probability of the runs that did not end."""
    yield from uneven_weights(samples)
    evidence, error = samples.log_evidence, samples.log_evidence_error
    piloted = log_total([pilot.estimate.log_mass for pilot in planner.pilots if pilot.located])
    expected = plain.tried * math.exp(min(evidence + 4 * error, 0))
    contradicted = pdtrc(plain.accepted - 1, expected) < 1e-7 if plain.accepted else False
    unseen = any(pilot.log_unseen > evidence - 4 for pilot in planner.pilots)
    # Then a few lanes came upon runs of a kind that no pilot saw, and there may be more kinds.
    surprised = samples.ess < plan.efficiency * len(samples) / 3
    if contradicted or piloted > evidence + 1 + 4 * error or unseen or surprised:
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
    log_cut_off = max(log_cut_off, planner.log_endless)
    if log_cut_off > evidence - 7:
        yield (
            f"a share of about {probability(log_cut_off)} of all runs had not ended when they were "
            "cut off, and may never end. The answers leave them out. If they should end, bound the "
            "loop or the recursion"
        )


def uneven_weights(samples: Samples) -> Iterator[str]:
    ess, weights = samples.ess, samples.weights
    if ess < min(LOW_ESS, len(samples) / 3):
        yield (
            f"the effective sample size (ESS) is only {ess:.1f} of {len(samples):,}, so the "
            f"answers and their errors are unreliable. {_ADVICE}"
        )
    # A steep tail does no harm unless the heaviest weight is a fair part of the variance.
    weighty = len(samples) > 25 and weights.max() ** 2 * ess > 0.1
    if weighty and (k := pareto_k(weights)) > HEAVY_TAIL:
        yield (
            f"the weights have a heavy tail (Pareto k = {k:.2f}), so the errors may be too small. "
            f"{_ADVICE}"
        )


def inexact_results(groups: Iterable[Group]) -> Iterator[str]:
    """The lanes hold every number as a double."""
    columns = [column for group in groups for column in columns_in(group.value)]
    if not all(np.isfinite(column.data).all() for column in columns):
        yield "some results overflowed or are NaN. Return a logarithm, or rescale the model"
    elif any(c.kind == "int" and abs(c.data).max(initial=0) > EXACT_INTEGERS for c in columns):
        yield "some results are integers above 2**53, which the sampler rounds as it does floats"


def probability(log: float) -> str:
    if log > -700:
        return f"{math.exp(min(log, 0.0)):.2g}"
    return f"1e{math.ceil(log / math.log(10))}" if log > -math.inf else "0"


def zero_probability(planner: Planner) -> ProgramError:
    return ProgramError(
        "no run was found, and this constraint has probability zero: a continuous value is never "
        "exactly equal to a given number. Ask for an interval instead, as in "
        "`require(abs(x - 0.3) <= 0.001)` or `given=interval(0.299, 0.301)`",
        *planner.equalities[:1],
    )


def nothing_found(planner: Planner, plan: Plan | None, tries: int, cut_off: bool) -> DrBayesError:
    """Says what is known."""
    bounds = [pilot.log_bound for pilot in planner.pilots] + [b for _, b in planner.unexplored]
    log_bound, confidence = log_total(bounds), ""
    if plan and tries and plan.log_floor == -math.inf:
        # The rule of three, on the lanes that followed the prior.
        shares = plan.shares * [entry.proposal.prior_share for entry in plan.entries]
        by_count = math.log(3 / (tries * shares.min()))
        if by_count < log_bound:
            log_bound, confidence = by_count, ", with 95% confidence"
    if log_bound == -math.inf:
        message = (
            "no run meets the constraints with a probability that floats can tell from zero. "
            "Widen them, or work with logarithms."
        )
    else:
        message = (
            f"no run that meets the constraints was found in {tries:,} tries, before the timeout. "
            f"The probability of meeting them is at most {probability(log_bound)}{confidence}."
        )
    if cut_off or planner.log_endless > -math.inf or planner.gave_up:
        message += " Some runs had not ended when they were cut off, and may never end."
    if not +planner.rejections:
        return DrBayesError(message)
    site, _ = planner.rejections.most_common(1)[0]
    which = "This constraint" if site else "The `given` set"
    return DrBayesError(f"{message} {which} rejected the most runs.", site)
