"""`make mutants`: put one slip at a time into the code, and see whether the laws notice.

No file is changed: each mutant is imported in a forked process, so this needs POSIX. Results are
kept, so a run that is stopped goes on where it was, and survivors are tried again.
"""

import argparse
import gc
import hashlib
import importlib
import itertools
import json
import math
import os
import signal
import sys
import time
import tomllib
from collections import Counter
from importlib.machinery import SourceFileLoader
from multiprocessing import get_context
from pathlib import Path

import pytest

from proofs_as_tests.mutation.mutants import mutants_of

ROOT = Path(__file__).parent.parent.parent
RESULTS = ROOT / ".pytest_cache" / "mutants.json"
FIGURES = [
    *(f"arrows/{name}.py" for name in ("abstract_preimage", "abstract_preimage_star", "astore")),
    *(f"arrows/{name}.py" for name in ("starred", "bottom", "function", "indexes", "domain")),
    *(f"arrows/primitives/{name}.py" for name in ("plumbing", "store")),
    *(f"semantics/{name}.py" for name in ("interpret", "refinement")),
    *(f"arrows/{name}.py" for name in ("mapping", "preimage", "preimage_star")),
]
SLOWER, GRACE = 10, 10
"""A test has hung once it takes `SLOWER` times as long as it should, and `GRACE` seconds more."""
NEGLIGIBLE = 0.03
"""A test that takes fewer seconds is run whatever the limit."""
AN_IMPORT = "an import"
BATCHES = 2, 8, 30
"""The likeliest tests are collected and run by themselves, since most mutants get no further."""


class Watch:
    """A pytest plugin that reports each test before and after it runs.

    It runs just the tests in `seconds`, in that order, or with `others` just those that are not.
    """

    def __init__(self, pipe, seconds, others):
        self.pipe, self.seconds, self.others = pipe, seconds, others

    def pytest_collection_modifyitems(self, items):
        order = {test: k for k, test in enumerate(self.seconds)}
        if self.others:
            for known in (x.nodeid for x in items if x.nodeid in order):
                self.pipe.send((known, self.seconds[known]))
        chosen = (x for x in items if (x.nodeid in order) != self.others)
        items[:] = sorted(chosen, key=lambda x: order.get(x.nodeid, 0))

    def pytest_runtest_logstart(self, nodeid):
        self.pipe.send((nodeid, None))
        self.started = time.process_time()
        if not self.others:
            signal.setitimer(signal.ITIMER_PROF, SLOWER * self.seconds[nodeid] + GRACE)

    def pytest_runtest_logfinish(self, nodeid):
        self.pipe.send((nodeid, time.process_time() - self.started))


def _fails(files, watch):
    status = pytest.main(["-x", "--tb=no", "-p", "no:cacheprovider", *files], [watch])
    return status not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)


def _child(mutant, seconds, pipe):
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    if mutant is None:
        sys.exit(_fails(["proofs_as_tests"], Watch(pipe, seconds, others=True)))
    path, get_code = str(ROOT / mutant.file), SourceFileLoader.get_code
    code = compile(mutant.source, path, "exec")
    SourceFileLoader.get_code = lambda x, name: code if x.path == path else get_code(x, name)
    importlib.import_module("arrows.laws.checking").MOST_SHRINKS = 0
    for start, end in itertools.pairwise((0, *BATCHES, None)):
        batch = dict(itertools.islice(seconds.items(), start, end))
        files = sorted({test.partition("::")[0] for test in batch})
        if batch and _fails(files, Watch(pipe, batch, others=False)):
            sys.exit(1)


def run_laws(mutant, seconds):
    """The test at which the laws failed or hung, if any, and the CPU time of each.

    With no mutant, it runs only the tests that have not been timed yet.
    """
    context = get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(mutant, seconds, theirs))
    child.start()
    theirs.close()
    last, taken = AN_IMPORT, {}
    try:
        while True:
            last, so_far = ours.recv()
            taken[last] = so_far
    except EOFError:
        child.join()
    return last if child.exitcode else None, taken


def likeliest_first(mutant, seconds, killed, limit):
    """By its name, and by what each test has caught nearby, for its cost. Up to `limit` seconds."""
    module = Path(mutant.file).stem
    score = Counter({test: 5 if module in test else 0.05 for test in seconds})
    for file, name, test in killed.values():
        same_function = name.partition(":")[0] == mutant.name.partition(":")[0]
        score[test] += 0.1 if file != mutant.file else 10 if same_function else 1
    chosen = {}
    for test in sorted(seconds, key=lambda test: -math.sqrt(score[test]) / (seconds[test] + 0.05)):
        if sum(chosen.values()) < limit or seconds[test] < NEGLIGIBLE:
            chosen[test] = seconds[test]
    return chosen


def _digest(mutant):
    return hashlib.sha256(mutant.source.encode()).hexdigest()


def main():
    parser = argparse.ArgumentParser(prog="mutation", description=__doc__)
    parser.add_argument("paths", nargs="*", default=FIGURES, help="files or folders to mutate")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="of laws a mutant")
    parser.add_argument("--again", action="store_true", help="forget the results so far")
    options = parser.parse_args()
    os.chdir(ROOT)
    for module in ("hypothesis.strategies", "scipy.special", "sympy"):
        importlib.import_module(module)  # once, and not in every child
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    gc.freeze()  # or each child would copy all that memory, by collecting garbage in it

    is_resumed = RESULTS.exists() and not options.again
    seconds, killed = json.loads(RESULTS.read_text()) if is_resumed else ({}, {})
    failed, seconds = run_laws(None, seconds)
    if failed:
        sys.exit(f"the laws fail with no slip in the code, at {failed}")
    equivalent = tomllib.loads(Path(__file__).with_name("equivalent.toml").read_text("utf-8"))
    killed = {key: x for key, x in killed.items() if x[2] in seconds or x[2] == AN_IMPORT}
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps([seconds, killed]))
    survivors = 0
    for file in (f for p in map(Path, options.paths) for f in sorted(p.rglob("*.py")) or [p]):
        file, tally = file.as_posix(), Counter(caught=0, equivalent=0, survived=0)
        for mutant in mutants_of(file, Path(file).read_text("utf-8")):
            if any(mutant.name in entry["mutants"] for entry in equivalent.get(file, ())):
                tally["equivalent"] += 1
                continue
            if (key := _digest(mutant)) not in killed:
                test, _ = run_laws(
                    mutant, likeliest_first(mutant, seconds, killed, options.seconds)
                )
                if test is None:
                    print(f"  {file}:{mutant.line} survives: {mutant.name}", flush=True)
                else:
                    killed[key] = file, mutant.name, test
                    RESULTS.write_text(json.dumps([seconds, killed]))
            tally["caught" if key in killed else "survived"] += 1
        print(f"{file}: {', '.join(f'{n} {what}' for what, n in tally.items())}", flush=True)
        survivors += tally["survived"]
    sys.exit(survivors > 0)


if __name__ == "__main__":
    main()
