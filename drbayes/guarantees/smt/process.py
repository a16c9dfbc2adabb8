"""Running Z3 in a child process, which can be stopped even when Z3 overlooks its own timeout."""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib.util import find_spec

from drbayes.budget import Budget
from drbayes.guarantees.smt import server

_GRACE = 2.0
"""Seconds beyond a question's own, for the process to start and for Z3 to notice the time."""

_idle: dict[int, list[subprocess.Popen[str]]] = {}
"""Children that wait for a question, by their parent, since a fork must not share its parent's."""


def is_installed() -> bool:
    return find_spec("z3") is not None


def output_of(script: str, seconds: float, budget: Budget) -> str:
    """What Z3 prints for an SMT-LIB script. It is empty if Z3 is missing, is stopped or crashes."""
    budget.check()
    if not is_installed():
        return ""
    idle = _idle.setdefault(os.getpid(), [])
    try:
        child = idle.pop()
    except IndexError:
        child = _started()
    assert child.stdin is not None and child.stdout is not None
    patience = min(seconds + _GRACE, budget.deadline - time.monotonic())
    watchdog = threading.Timer(patience, child.kill)
    watchdog.start()
    line = ""
    try:
        with suppress(OSError):
            timed = f"(set-option :timeout {max(1, round(1000 * seconds))})\n{script}"
            print(json.dumps(timed), file=child.stdin, flush=True)
            line = child.stdout.readline()
    finally:
        watchdog.cancel()
        watchdog.join()
        if line.endswith("\n") and child.poll() is None:
            idle.append(child)
        else:
            _stop(child)
    return str(json.loads(line)) if line.endswith("\n") else ""


def _started() -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-P", server.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )


def _stop(child: subprocess.Popen[str]) -> None:
    with suppress(OSError), child:
        child.kill()


@atexit.register
def _stop_all() -> None:
    for child in _idle.pop(os.getpid(), []):
        _stop(child)
