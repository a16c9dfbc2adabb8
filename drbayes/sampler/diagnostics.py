"""Reasons not to trust a run of the sampler, in words that say what to try."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import pdtrc

from arrows.numeric import Array
from drbayes.columns import Group, columns_in
from drbayes.results import Samples
from drbayes.sampler.execution.screening import Tally
from drbayes.sampler.methods.weights import pareto_k
from sets.rounding import EXACT_INTEGERS

LOW_ESS = 100
"""Below this, a standard error is itself too uncertain to rely on."""
LOG_NEGLIGIBLE = math.log(1e-3)
"""A share of the evidence that is not worth a warning."""
HEAVY_TAIL = 0.7
"""The Pareto k above which an importance sample is unreliable (Vehtari and others 2024)."""
_FEW_POPULATIONS = 0.55
"""If the populations are worth less than this share of their number, a rarer and heavier one may
well have been missed."""
_IMPOSSIBLE_LUCK = 1e-7
"""A chance so small that a fault is the likelier cause."""
_ADVICE = (
    "Try a larger n or timeout, wider intervals in `require`, tighter priors, "
    "or a model with fewer draws that the constraints depend on"
)
MAY_BE_MISSING = (
    "the pilot runs did not find where all the probability lies, so a part of it may be "
    f"missing from these samples, whatever their errors say. {_ADVICE}"
)
PILOTS_CUT_SHORT = (
    "the timeout came during the pilot runs, so these samples are from a proposal that was not "
    "tested, and a part of the probability may be missing. Try a longer timeout"
)
CUT_SHORT = (
    "the timeout came before the planned work was done, so these samples are from a smaller first "
    "round, and the seed may not repeat them. Try a longer timeout, or workers="
)
MAY_BE_OUTWEIGHED = (
    "runs that meet an exact reading with a positive probability, or that make fewer readings, "
    "could not be ruled out, and any such run would outweigh all of these. "
    "Write the readings as intervals in `require`, or make the same readings in every run"
)


def uneven_weights(samples: Samples) -> Iterator[str]:
    if samples.ess < min(LOW_ESS, len(samples) / 3):
        yield (
            f"the effective sample size (ESS) is only {samples.ess:.1f} of {len(samples):,}, so "
            f"the answers and their errors are unreliable. {_ADVICE}"
        )
    if samples.populations is not None:
        worth = 1 / np.square(np.bincount(samples.populations, samples.weights)).sum()
        if worth < _FEW_POPULATIONS * samples.tries:
            yield (
                f"the {samples.tries} independent populations disagree, so that about {worth:.0f} "
                f"of them carry all the weight, and the errors may be too small. {_ADVICE}"
            )
    elif (k := _weighty_tail(samples.weights)) > HEAVY_TAIL:
        yield (
            f"the weights have a heavy tail (Pareto k = {k:.2f}), so the errors may be too small. "
            f"{_ADVICE}"
        )


def has_heavy_tail(log_weights: Array) -> bool:
    finite = log_weights[log_weights > -np.inf]
    return _weighty_tail(np.exp(finite - finite.max())) > HEAVY_TAIL


def _weighty_tail(weights: Array) -> float:
    """Pareto k. A steep tail does no harm unless one weight is a tenth of the variance."""
    is_weighty = len(weights) > 25 and weights.max() ** 2 > 0.1 * (weights @ weights)
    return pareto_k(weights) if is_weighty else 0.0


def is_contradicted(samples: Samples, plain: Tally) -> bool:
    """Whether plain forward runs met the constraints far more often than the evidence allows."""
    most = math.exp(min(samples.log_evidence + 4 * samples.log_evidence_error, 0))
    return bool(plain.accepted and pdtrc(plain.accepted - 1, plain.tried * most) < _IMPOSSIBLE_LUCK)


def too_few(count: int, n: int) -> str:
    return f"the timeout came after {count:,} of {n:,} samples. Try a longer timeout, or workers="


def cut_off(log_mass: float, log_evidence: float) -> Iterator[str]:
    if log_mass > log_evidence + LOG_NEGLIGIBLE:
        yield (
            f"a share of about {probability(log_mass)} of all runs had not ended when they were "
            "cut off, and may never end. The answers leave them out. If they should end, bound "
            "the loop or the recursion"
        )


def inexact_results(groups: Iterable[Group]) -> Iterator[str]:
    """Particles hold every number as a double."""
    columns = [column for group in groups for column in columns_in(group.value)]
    if not all(np.isfinite(column.data).all() for column in columns):
        yield "some results overflowed or are NaN. Return a logarithm, or rescale the model"
    elif any(c.kind == "int" and abs(c.data).max(initial=0) > EXACT_INTEGERS for c in columns):
        yield "some results are integers above 2**53, which the sampler rounds as it does floats"


def probability(log: float) -> str:
    if log > -700:
        return f"{math.exp(min(log, 0.0)):.2g}"
    return f"1e{math.ceil(log / math.log(10))}" if log > -math.inf else "0"
