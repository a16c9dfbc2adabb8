"""The baseline: run the function as plain Python, and throw away the runs that fail."""

import importlib.util
import math
import random
import sys
import time
from types import SimpleNamespace
from unittest import mock


class Rejected(Exception):
    pass


def require(condition):
    if not condition:
        raise Rejected


PLAIN = SimpleNamespace(
    program=lambda function: function,
    require=require,
    random=random.random,
    normal=random.gauss,
    uniform_int=random.randint,
    flip=lambda p: random.random() < p,
    cauchy=lambda loc, scale: loc + scale * math.tan(math.pi * (random.random() - 0.5)),
    exponential=lambda scale: scale * random.expovariate(1),
)


def plain_problems():
    """A second copy of the standard problems, with Python's own draws in place of ours."""
    spec = importlib.util.find_spec("benchmarks.problems.standard")
    module = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, drbayes=PLAIN):
        spec.loader.exec_module(module)
    return module.PROBLEMS


def log_rate(problem, seconds=0.2):
    """Of the accepted runs a second that it can expect: its runs a second, times the evidence."""
    runs, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        for _ in range(200):
            try:  # noqa: SIM105  (`suppress` would slow the baseline down)
                problem.model(*problem.args)
            except Rejected:
                pass
        runs += 200
    return math.log(runs / elapsed) + problem.log_evidence
