"""The public face of the reference sampler."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np

from arrows.abstract_preimage_star import ABSTRACT_PREIMAGE_STAR, AbstractStar
from arrows.failure import Bottom
from arrows.settings import own_settings
from drbayes.columns import Group
from drbayes.options import check_count, deadline_after
from drbayes.programs import lower
from drbayes.reference.conditions import about_observations, refuse_factors
from drbayes.results import Samples
from drbayes.sampler.diagnostics import LOW_ESS
from drbayes.screening import check_for_bugs
from semantics.errors import DrBayesError, ProgramError
from semantics.given import restrict
from semantics.reference_sampler import TOO_DEEP, TOO_NARROW, ReferenceSampler, Try
from semantics.terms import Program
from sets.rectangles import rectangle

NEGLIGIBLE = Fraction(1, 1000)
"""The share of the weight that may be abandoned without a warning."""


def reference_sample(
    model: Any,
    /,
    *args: Any,
    n: int = 100,
    seed: int | None = None,
    timeout: float | None = 60.0,
    given: object = ...,
    arrow: AbstractStar[Any] = ABSTRACT_PREIMAGE_STAR,
    **kwargs: Any,
) -> Samples:
    """Like `sample`, but by Fig. 7 read literally, under an abstract arrow of your choice."""
    n = check_count("n", n, least=1)
    deadline = deadline_after(timeout)
    seed = None if seed is None else check_count("seed", seed, least=0)
    restricted = restrict(lower(model, args, kwargs), rectangle(given))
    samples = sample_on_arrow(restricted, arrow, n, seed, deadline)
    for note in samples.warnings:
        warnings.warn(note, stacklevel=2)
    return samples


@own_settings()
def sample_on_arrow(
    program: Program, arrow: AbstractStar[Any], n: int, seed: int | None, deadline: float
) -> Samples:
    """Section 7's sampler. It leaves the result's `warnings` for the caller to issue."""
    refuse_factors(program)
    sampler = ReferenceSampler(program, arrow, Random(seed), about_observations(program))
    check_for_bugs(program, np.random.default_rng(seed), deadline)
    accepted: list[Try] = []
    abandoned: dict[str, Fraction] = defaultdict(Fraction)
    tries = 0
    while len(accepted) < n and (attempt := sampler.try_once(deadline)) is not None:
        tries += 1
        result, weight = attempt
        if not isinstance(result, Bottom):
            accepted.append(attempt)
        elif result.cause == "bug":
            raise ProgramError(result.message, result.site)
        elif result is TOO_DEEP or result is TOO_NARROW:
            abandoned[result.message] += weight

    total = sum(weight for _, weight in accepted)
    notes = [
        f"the reference sampler leaves out the runs that {why}, and they may matter; "
        "use `sample` with no `arrow`"
        for why, weight in abandoned.items()
        if weight > total * NEGLIGIBLE
    ]
    if len(accepted) < n:
        notes.append(f"only {len(accepted)} of {n} runs were found in time ({tries} tries)")
    if not accepted:
        raise DrBayesError("; ".join(notes) + "." + about_observations(program))
    ess = float(total**2 / sum(weight**2 for _, weight in accepted))
    if ess < min(LOW_ESS, len(accepted) / 3):
        notes.append(
            f"the effective sample size (ESS) is only {ess:.1f} of {len(accepted):,}, so the "
            "answers and their errors are unreliable. Try a larger n, or `sample` with no `arrow`"
        )
    values = [result for result, _ in accepted if not isinstance(result, Bottom)]
    groups = [Group(value, np.array([row])) for row, value in enumerate(values)]
    log_weights = [math.log(w.numerator) - math.log(w.denominator) for _, w in accepted]
    return Samples(groups, np.array(log_weights), tries, notes)
