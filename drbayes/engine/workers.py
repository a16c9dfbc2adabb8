"""Computing chunks in other processes or on other machines, and handing them back in order."""

from __future__ import annotations

import hashlib
import itertools
import logging
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from typing import NamedTuple

import cloudpickle
import numpy as np

from arrows.depth import deep_recursion
from drbayes.engine.chunks import Chunk, ChunkRunner
from drbayes.engine.plan import Plan
from drbayes.engine.strata import Staged
from semantics.errors import DrBayesError
from semantics.terms import Program

Job = tuple[np.random.SeedSequence, int]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_AHEAD = 32
_OVERDUE = 10.0
"""Seconds. A chunk is a fraction of one, but an executor may lose a job and never say so."""
_LOG = logging.getLogger("drbayes")
_latest = threading.local()


class Workers(NamedTuple):
    executor: Executor
    ahead: int
    """How many jobs to keep in flight."""
    starting: Future[None] | None = None
    """Until this is done, chunks are computed here."""


@contextmanager
def workers_for(count: int | None, executor: Executor | None) -> Iterator[Workers | None]:
    if executor or count in (None, 1):
        yield Workers(executor, 2 * count if count else _AHEAD) if executor else None
        return
    # Unlike the standard library's, loky's processes neither fork nor re-run the user's script.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, env=_ONE_THREAD)
    try:
        warming = [pool.submit(_warm_up) for _ in range(count or 1)]
        yield Workers(pool, 2 * len(warming), warming[0])
    finally:
        pool.shutdown(kill_workers=True)


def _warm_up() -> None:
    """Unpickling it makes a worker import the engine, while the pilots run."""


def chunks_in_order(
    workers: Workers | None,
    program: Program,
    plan: Plan,
    local: ChunkRunner,
    jobs: Iterator[Job],
    deadline: float,
) -> Generator[Chunk, None, None]:
    """A job that is lost with its worker is done again, here."""
    while workers is None or (workers.starting and not workers.starting.done()):
        yield local.run(*next(jobs), deadline)
    with deep_recursion():
        payload = cloudpickle.dumps((program, plan))
    flying: deque[tuple[Job, Future[bytes] | None]] = deque()
    lost = 0
    try:
        while True:
            for job in itertools.islice(jobs, workers.ahead - len(flying)):
                flying.append((job, _submit(workers.executor, payload, job, deadline)))
            job, future = flying.popleft()
            chunk = _collect(future, deadline)
            lost += chunk is None
            yield chunk or local.run(*job, deadline)
    finally:
        for _, future in flying:
            if future:
                future.cancel()
        if lost and time.monotonic() < deadline:
            _LOG.warning("%d jobs failed or were overdue on workers, and were redone here", lost)


def _submit(executor: Executor, payload: bytes, job: Job, deadline: float) -> Future[bytes] | None:
    try:
        return executor.submit(_run_job, payload, job, deadline - time.monotonic())
    except BrokenExecutor:
        return None


def _collect(future: Future[bytes] | None, deadline: float) -> Chunk | None:
    """None if the job has failed or is overdue."""
    if future is None:
        return None
    try:
        patience = min(max(deadline - time.monotonic(), 0), _OVERDUE)
        chunk: Chunk = pickle.loads(future.result(patience))
    except DrBayesError:
        raise
    except Exception:
        future.cancel()
        return None
    return chunk


def _run_job(payload: bytes, job: Job, seconds: float) -> bytes:
    deadline, key = time.monotonic() + seconds, hashlib.sha256(payload).digest()
    if getattr(_latest, "key", None) != key:
        program, plan = pickle.loads(payload)
        _latest.runner, _latest.key = ChunkRunner(Staged(program, math.inf), plan), key
    # Results may hold the user's NamedTuple classes, which only cloudpickle can send back.
    return bytes(cloudpickle.dumps(_latest.runner.run(*job, deadline)))
