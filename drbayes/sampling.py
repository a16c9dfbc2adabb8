"""`sample`: pilot runs make a plan, and chunks of lanes carry it out."""

from __future__ import annotations

import math
import time
import warnings
from concurrent.futures import Executor
from contextlib import closing, suppress
from typing import Any

import numpy as np

from drbayes.columns import Group
from drbayes.engine import diagnostics
from drbayes.engine.chunks import Chunk, ChunkRunner, gather
from drbayes.engine.estimates import log_total
from drbayes.engine.forward import Tally, run_forward
from drbayes.engine.meter import SECOND, Meter, OutOfTime
from drbayes.engine.plan import Plan, freeze
from drbayes.engine.planning import Planner
from drbayes.engine.strata import Staged
from drbayes.engine.survey import Campaign
from drbayes.engine.workers import chunks_in_order, workers_for
from drbayes.options import check_count, deadline_after
from drbayes.programs import lower
from drbayes.results import Samples
from semantics.errors import Unsatisfiable
from semantics.given import restrict
from semantics.terms import Program
from sets.rectangles import rectangle

MOST_SAMPLES = 100_000_000
MOST_WORKERS = 256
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
    After `timeout` seconds it returns the runs that it has, with a warning. The work is shared
    among `workers` local processes, or given to `executor`; a seed gives the same result anyhow.
    """
    n = check_count("n", n, least=1, most=MOST_SAMPLES)
    deadline = deadline_after(timeout)
    seconds = math.inf if timeout is None else float(timeout)
    if workers is not None:
        workers = check_count("workers", workers, least=1, most=MOST_WORKERS)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "from a dask client, pass `client.get_executor()`"
        )
    seeds = np.random.SeedSequence(None if seed is None else check_count("seed", seed, least=0))
    rng = np.random.default_rng(seeds)
    program = restrict(lower(model, args, kwargs), rectangle(given))
    with workers_for(workers, executor) as pool:
        staged = Staged(program, deadline)
        plain = run_forward(staged, rng, _after_share(0.2, deadline))
        planner = _make_plans(program, staged, n, seconds, rng, given)
        plan = freeze(planner, n, seconds)
        runner = ChunkRunner(staged, plan, [pilot.stratum for pilot in planner.pilots])
        jobs = ((seeds.spawn(1)[0], size) for size in plan.chunk_sizes(n))
        with closing(chunks_in_order(pool, program, plan, runner, jobs, deadline)) as chunks:
            found = gather(chunks, n, rng)
    samples = _report(found, n, planner, plan, plain)
    for message in samples.warnings:
        warnings.warn(message, stacklevel=2)
    return samples


def _after_share(share: float, deadline: float) -> float:
    now = time.monotonic()
    return now + share * (deadline - now)


def _make_plans(
    program: Program,
    staged: Staged,
    n: int,
    seconds: float,
    rng: np.random.Generator,
    given: object,
) -> Planner:
    """Raises an error if it is already clear that there is nothing to find."""
    budget = min(seconds / 3, 120) * SECOND
    planner = Planner(Campaign(staged, n, budget, rng, Meter(_after_share(0.6, staged.deadline))))
    with suppress(OutOfTime), np.errstate(all="ignore"):
        planner.plan()
    if not any(pilot.estimate.ess and not pilot.by_rounding for pilot in planner.pilots):
        from drbayes.guarantees.satisfiability import is_unsatisfiable

        patience = time.monotonic() + (0.3 if planner.equalities else 3)
        if is_unsatisfiable(program, min(_after_share(0.5, staged.deadline), patience)):
            sites = [site for site, _ in planner.rejections.most_common(1)]
            hint = _TUPLE_HINT if isinstance(given, tuple | list) else ""
            raise Unsatisfiable(f"it is proved that no run meets the constraints{hint}", *sites)
        if planner.equalities or any(pilot.by_rounding for pilot in planner.pilots):
            raise diagnostics.zero_probability(planner)
        if not planner.unexplored and all(p.log_bound == -math.inf for p in planner.pilots):
            raise diagnostics.nothing_found(planner, None, 0, False)
    return planner


def _report(chunks: list[Chunk], n: int, planner: Planner, plan: Plan, plain: Tally) -> Samples:
    groups: list[Group] = []
    count, tries = 0, sum(chunk.tries for chunk in chunks)
    for chunk in chunks:
        for group in chunk.groups:
            np.add(group.rows, count, out=group.rows)
        groups += chunk.groups
        count += chunk.log_weights.size
    log_cut_off = log_total([chunk.log_cut_off for chunk in chunks]) - math.log(max(tries, 1))
    if not count:
        raise diagnostics.nothing_found(planner, plan, tries, log_cut_off > -math.inf)
    samples = Samples(groups, np.concatenate([chunk.log_weights for chunk in chunks]), tries)
    late = f"the timeout came after {count:,} of {n:,} samples. Try a longer timeout, or workers="
    samples.warnings = (
        *[late] * (count < n),
        *diagnostics.doubts(samples, planner, plan, plain, log_cut_off),
        *diagnostics.inexact_results(groups),
    )
    return samples
