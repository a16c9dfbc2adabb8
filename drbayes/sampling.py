"""`sample`: its options, and the way from a model to its samples."""

from __future__ import annotations

import math
import time
import warnings
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from arrows.run_by_run import NeedsRuns
from arrows.settings import own_settings
from arrows.staging import Unfinished
from drbayes.budget import SECOND, Budget, Exhausted
from drbayes.options import check_count, deadline_after, take_option
from drbayes.programs import lower
from drbayes.results import Samples
from drbayes.sampler import diagnostics, failures
from drbayes.sampler.execution.screening import run_forward
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.methods.choosing import METHODS, choose
from drbayes.sampler.methods.protocol import Answer, CannotServe, Task
from drbayes.sampler.narrowing.solving import Unobservable
from drbayes.sampler.workers import Workers, workers_for
from semantics.errors import DrBayesError, Unsatisfiable
from semantics.given import restrict
from semantics.terms import Program
from sets.rectangles import rectangle

MOST_SAMPLES = 100_000_000
"""They take about 6 GB."""
MOST_WORKERS = 256
"""A larger number is more likely a slip than a machine, and each is a process."""
_WORK_SHARE = 0.5
"""Of the timeout, as planned work. The rest is the margin for a slower or busier machine."""
_SECONDS_WITH_NO_TIMEOUT = 120
"""The work is planned as for this timeout, so that a hard problem still ends."""
_TUPLE_HINT = ". `given` matches a tuple field by field: for a range, write interval(low, high)"


def sample(
    model: Any,
    /,
    *args: Any,
    n: int = 10_000,
    seed: int | None = None,
    timeout: float | None = 60.0,
    given: object = ...,
    workers: int | None = None,
    executor: Executor | None = None,
    **kwargs: Any,
) -> Samples:
    """`n` weighted runs of `model(*args, **kwargs)` that meet its constraints.

    `given` also constrains the result: to a value, an `interval`, or a tuple of those and `...`.
    `method=` is "auto", "enumeration", "importance", "filtering" or "annealing".
    After `timeout` seconds it returns the runs that it has, with a warning. The work is shared
    among `workers` local processes, or given to `executor`; a seed gives the same result anyhow.
    """
    n = check_count("n", n, least=1, most=MOST_SAMPLES)
    deadline = deadline_after(timeout)
    seconds = _SECONDS_WITH_NO_TIMEOUT if deadline == math.inf else float(timeout or 0)
    method = take_option("method", "auto", model, kwargs)
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, METHODS))}, not {method!r}")
    if workers is not None:
        workers = check_count("workers", workers, least=1, most=MOST_WORKERS)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "from a dask client, pass `client.get_executor()`"
        )
    arrow = take_option("arrow", None, model, kwargs)
    if arrow is not None and (method != "auto" or workers or executor):
        raise ValueError("arrow= runs the paper's own sampler, with no method, workers or executor")
    seed = None if seed is None else check_count("seed", seed, least=0)
    program = restrict(lower(model, args, kwargs), rectangle(given))
    budget = Budget(deadline, _WORK_SHARE * seconds * SECOND)
    try:
        with own_settings(), workers_for(workers, executor) as pool:
            if arrow is None:
                samples = _sample(program, method, n, np.random.default_rng(seed), budget, pool)
            else:
                from drbayes.reference.sampling import sample_on_arrow

                samples = sample_on_arrow(program, arrow, n, seed, deadline)
    except CannotServe as refusal:
        raise DrBayesError(f"method={method!r} cannot serve this model: {refusal}") from None
    except Unsatisfiable as error:
        if isinstance(given, tuple | list):
            raise Unsatisfiable(error.message + _TUPLE_HINT, error.site) from None
        raise
    for message in samples.warnings:
        warnings.warn(message, stacklevel=2)
    return samples


def _sample(
    program: Program,
    method: str,
    n: int,
    rng: np.random.Generator,
    budget: Budget,
    workers: Workers,
) -> Samples:
    # Once glibc has freed a block this large, it stops handing each batch's memory back to the
    # system, only to fault it in again. That can triple the time of a long tape.
    np.empty(30 << 20, np.uint8)
    staged = Staged(program, budget.deadline)
    if isinstance(outcome := staged.root.outcome, Unfinished) and outcome.cause == "clock":
        raise failures.unstaged(outcome)
    plain = run_forward(staged, rng, (4 * time.monotonic() + budget.deadline) / 5)
    try:
        answer = _answer(Task(staged, n, rng, budget, workers), method)
    except Exhausted as cause:
        raise failures.out_of_time(staged, cause) from None
    samples = answer.samples
    doubts = (
        *[diagnostics.too_few(len(samples), n)] * (len(samples) < n),
        *[diagnostics.CUT_SHORT] * (answer.is_late and len(samples) == n),
        *samples.warnings,
        *[diagnostics.MAY_BE_MISSING] * diagnostics.is_contradicted(samples, plain),
        *diagnostics.cut_off(answer.log_cut_off, samples.log_evidence),
        *diagnostics.inexact_results(answer.groups),
    )
    samples.warnings = tuple(dict.fromkeys(doubts))
    return samples


def _answer(task: Task, method: str) -> Answer:
    try:
        return choose(task, method)
    except Unobservable:
        # A long array is solved for all at once, but its items may be solved in turn.
        with suppress(NeedsRuns):
            scalars = Staged(task.staged.program, task.budget.deadline, shaped=False)
            return choose(replace(task, staged=scalars), method)
        raise
