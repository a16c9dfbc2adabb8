"""Doing jobs here, in other processes or on other machines, with the same results in any case."""

from __future__ import annotations

import itertools
import logging
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from arrows.depth import with_room
from drbayes.budget import Budget, Exhausted
from drbayes.sampler.execution.staged import Staged
from semantics.errors import DrBayesError

Plan = TypeVar("Plan")
Job = TypeVar("Job")
Result = TypeVar("Result")
Function = Callable[[Staged, Plan, Job, Budget], Result]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_AHEAD = 32
"""Jobs in flight on an executor whose size is not known."""
_OVERDUE = 20.0
"""Seconds: twice the longest job. An executor may lose a job and never say so."""
_LOG = logging.getLogger("drbayes")
_latest = threading.local()
"""The program that a worker last staged. Staging is not thread-safe."""


@dataclass(frozen=True)
class Workers:
    """With no executor, every job is done here."""

    executor: Executor | None = None
    ahead: int = 1
    """How many jobs to keep in flight."""
    starting: Future[None] | None = None
    """Until this is done, it is quicker to do a job than to wait for it."""
    cancels: bool = False
    """Whether to cancel unwanted jobs. Dask and loky may log a traceback for each."""

    def map(
        self,
        function: Function[Plan, Job, Result],
        staged: Staged,
        plan: Plan,
        jobs: Iterable[Job],
        budget: Budget,
    ) -> Generator[Result, None, None]:
        """`function(staged, plan, job, its_budget)` for each job, lazily and in order.

        A job has a budget of its own, with the same deadline. What it spends is charged to
        `budget` as its result is yielded. Up to `ahead` jobs are read before they are needed.
        """
        for job, reply in self._replies(function, staged, plan, iter(jobs), budget.deadline):
            result, work = reply or _run(function, staged, plan, job, budget.deadline)
            budget.spent += work
            yield result

    def _replies(
        self,
        function: Function[Plan, Job, Result],
        staged: Staged,
        plan: Plan,
        jobs: Iterator[Job],
        deadline: float,
    ) -> Iterator[tuple[Job, tuple[Result, float] | None]]:
        """Each job, with what a worker made of it, or None if it is still to be done."""
        while self.executor is None or (self.starting and not self.starting.done()):
            if not (following := list(itertools.islice(jobs, 1))):
                return
            yield following[0], None
        program = with_room(lambda: cloudpickle.dumps((staged.program, staged.shaped)))
        task = with_room(lambda: cloudpickle.dumps((function, plan)))
        flying: deque[tuple[Job, Future[bytes] | None]] = deque()
        lost = 0
        try:
            while True:
                for job in itertools.islice(jobs, self.ahead - len(flying)):
                    flying.append((job, _submit(self.executor, program, task, job, deadline)))
                if not flying:
                    return
                job, future = flying.popleft()
                reply = _collect(future, deadline)
                lost += reply is None
                yield job, reply
        finally:
            for _, future in flying:
                if future and self.cancels:
                    future.cancel()
            if lost and time.monotonic() < deadline:
                _LOG.warning("%d jobs failed or were overdue on workers, and were redone", lost)


@contextmanager
def workers_for(count: int | None, executor: Executor | None) -> Iterator[Workers]:
    if executor is not None:
        is_dask = type(executor).__module__.startswith("distributed.")
        yield Workers(executor, 2 * count if count else _AHEAD, cancels=not is_dask)
    elif count is None or count == 1:
        yield Workers()
    else:
        # Unlike the standard library's, loky's processes neither fork nor re-run the user's script.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(count, env=_ONE_THREAD)
        try:
            warming = [pool.submit(_warm_up) for _ in range(count)]
            yield Workers(pool, 2 * count, warming[0])
        finally:
            pool.shutdown(kill_workers=True)


def _warm_up() -> None:
    """Unpickling it makes a worker import the sampler, while the pilots run."""


def _submit(
    executor: Executor, program: bytes, task: bytes, job: object, deadline: float
) -> Future[bytes] | None:
    try:
        return executor.submit(_run_remotely, program, task, job, deadline - time.monotonic())
    except BrokenExecutor:
        return None


def _collect(future: Future[bytes] | None, deadline: float) -> Any:
    """None if the job has failed or is overdue."""
    if future is None:
        return None
    try:
        return pickle.loads(future.result(min(max(deadline - time.monotonic(), 0), _OVERDUE)))
    except (DrBayesError, Exhausted):
        raise
    except Exception:
        return None


def _run(
    function: Function[Plan, Job, Result], staged: Staged, plan: Plan, job: Job, deadline: float
) -> tuple[Result, float]:
    budget = Budget(deadline)
    budget.check()
    with np.errstate(all="ignore"):
        return function(staged, plan, job, budget), budget.spent


def _run_remotely(program: bytes, task: bytes, job: object, seconds: float) -> bytes:
    deadline = time.monotonic() + seconds
    if getattr(_latest, "program", None) != program:
        term, shaped = pickle.loads(program)
        _latest.staged, _latest.program, _latest.task = Staged(term, math.inf, shaped), program, b""
    if _latest.task != task:
        (_latest.function, _latest.plan), _latest.task = pickle.loads(task), task
    reply = _run(_latest.function, _latest.staged, _latest.plan, job, deadline)
    # Results may hold the user's NamedTuple classes, which only cloudpickle can send back.
    return bytes(cloudpickle.dumps(reply))
