"""Computing chunks in other processes or on other machines, and handing them back in order."""

from __future__ import annotations

import hashlib
import itertools
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager

import cloudpickle
import numpy as np

from drbayes.engine.chunks import Chunk, ChunkRunner
from drbayes.engine.plan import Plan
from drbayes.engine.strata import Staged
from semantics.errors import DrBayesError
from semantics.terms import Program

Job = tuple[np.random.SeedSequence, int]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_OVERDUE = 10.0
"""Seconds. A chunk is a fraction of one, but an executor may lose a job and never say so."""
_latest = threading.local()


@contextmanager
def local_processes(count: int) -> Iterator[Executor]:
    """Unlike the standard library's, loky's processes neither fork nor re-run the user's script."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, env=_ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def remote_chunks(
    executor: Executor,
    ahead: int,
    program: Program,
    plan: Plan,
    local: ChunkRunner,
    jobs: Iterator[Job],
    deadline: float,
) -> Generator[Chunk, None, None]:
    """Keeps `ahead` jobs in flight. One that is lost with its worker is done again, here."""
    payload = cloudpickle.dumps((program, plan))
    flying: deque[tuple[Job, Future[bytes] | None]] = deque()
    try:
        while True:
            for job in itertools.islice(jobs, ahead - len(flying)):
                flying.append((job, _submit(executor, payload, job, deadline)))
            job, future = flying.popleft()
            yield _collect(future, deadline) or local.run(*job, deadline)
    finally:
        for _, future in flying:
            if future:
                future.cancel()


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
