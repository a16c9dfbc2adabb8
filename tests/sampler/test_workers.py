"""A seed gives one result, wherever its jobs are computed and whatever happens to the workers."""

import itertools
import logging
import math
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psutil
import pytest

from benchmarks.problems import PROBLEMS
from drbayes import ProgramError, normal, program, sample
from drbayes.budget import Budget, OutOfTime
from drbayes.programs import lower
from drbayes.sampler import workers
from drbayes.sampler.execution.staged import Staged

SCRIPT = """
from typing import NamedTuple
from loky import get_reusable_executor
from drbayes import normal, program, require, sample

class Point(NamedTuple):
    x: float
    y: float

@program
def model():
    x = normal(0, 1)
    require(normal(x, 1) > 3)
    return Point(x, sum(normal(0, 1) for _ in range(50)))

print("started", flush=True)
one, two = (sample(model, n=N, seed=0, timeout=600, **where) for where in (WHERE, {}))
print(type(one.resample(1)[0]) is Point, one.mean() == two.mean())
"""


def run(name, n, **options):
    problem = PROBLEMS[name]
    return sample(
        problem.model, *problem.args, n=n, seed=3, timeout=600, method="importance", **options
    )


def assert_same(a, b):
    assert np.array_equal(a.values, b.values) and np.array_equal(a.log_weights, b.log_weights)
    assert a.log_evidence == b.log_evidence


@pytest.mark.parametrize("name", ["model_selection", "noisy_count", "either_tail"])
def test_threads_change_nothing(name):
    with ThreadPoolExecutor(3) as executor:
        assert_same(run(name, 150_000, executor=executor), run(name, 150_000))


@pytest.mark.parametrize("pool", ["dict(workers=2)", "dict(executor=get_reusable_executor(1))"])
def test_a_script_needs_no_main_guard_and_gets_its_own_classes_back(tmp_path, pool):
    (script := tmp_path / "script.py").write_text(
        SCRIPT.replace("n=N", "n=200_000").replace("WHERE", pool)
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\nTrue True\n", "")


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_an_interrupt_leaves_no_process_behind(tmp_path):
    (script := tmp_path / "script.py").write_text(
        SCRIPT.replace("n=N", "n=50_000_000").replace("WHERE", "dict(workers=2)")
    )
    with psutil.Popen(
        [sys.executable, script],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        while sum(child.cpu_times().user > 0.5 for child in parent.children()) < 2:
            assert parent.poll() is None
            time.sleep(0.05)
        children = parent.children(recursive=True)
        parent.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in parent.communicate(timeout=60)[1]
    _, alive = psutil.wait_procs(children, timeout=1)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)


@program
def rarely_wrong():
    x = normal(0, 1)
    assert x < 4.6
    return x


def test_a_bug_that_a_worker_finds_keeps_its_line():
    with ThreadPoolExecutor(2) as executor, pytest.raises(ProgramError, match=r"assert x < 4\.6"):
        sample(rarely_wrong, n=10**7, seed=0, method="importance", executor=executor)


def test_dask_with_a_worker_killed_in_mid_run():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            while not (busy := [name for name, tasks in client.processing().items() if tasks]):
                time.sleep(0.005)
            psutil.Process(pids[busy[0]]).kill()
            killed.append(busy[0])

        (killer := threading.Thread(target=kill_a_busy_worker, daemon=True)).start()
        remote = run("six_readings", 600_000, executor=client.get_executor())
        killer.join(10)
    assert killed
    assert_same(remote, run("six_readings", 600_000))


def scaled(staged, plan, job, budget):
    budget.spend(job)
    return plan * job


def first_five(executor, budget):
    staged = Staged(lower(rarely_wrong, (), {}), math.inf)
    with (
        workers.workers_for(None, executor) as pool,
        closing(pool.map(scaled, staged, 10, itertools.count(1), budget)) as results,
    ):
        return list(itertools.islice(results, 5))


class Forgetful(Executor):
    def submit(self, function, *args):
        return Future()


@pytest.mark.parametrize("make", [lambda: None, lambda: ThreadPoolExecutor(3), Forgetful])
def test_only_the_jobs_that_are_used_are_charged(make, monkeypatch):
    monkeypatch.setattr(workers, "_OVERDUE", 0.05)
    assert first_five(make(), budget := Budget()) == [10, 20, 30, 40, 50]
    assert budget.spent == 15
    with pytest.raises(OutOfTime):
        first_five(make(), Budget(deadline=time.monotonic() - 1))


def test_jobs_that_are_left_on_dask_log_no_traceback(monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "dashboard_address": None}
    errors = []
    monkeypatch.setattr(logging.getLogger("tornado.application"), "handle", errors.append)
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor = client.get_executor()
        for _ in range(5):
            assert first_five(executor, Budget()) == [10, 20, 30, 40, 50]
        executor.shutdown()
    assert not errors
