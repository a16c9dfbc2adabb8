"""The hard problems, at 2,000 samples and 30 s. `python -m benchmarks.hard [SEED] [PROBLEM ...]`"""

import sys
import warnings
from collections import Counter

from benchmarks.problems import processes, rare, sequential, tables
from benchmarks.problems.known import misses
from benchmarks.timing import timed
from drbayes import DrBayesError, sample


def verdict(samples, problem):
    """Right means within five errors, with an ESS of 100 and the evidence to 15%."""
    if samples.warnings:
        return "warned"
    if any(abs(off) > 5 * error for off, error in misses(samples, problem)):
        return "WRONG"
    return "right" if samples.ess >= 100 and samples.log_evidence_error <= 0.15 else "rough"


def main(seed="0", *names):
    problems = rare.PROBLEMS | processes.PROBLEMS | sequential.PROBLEMS
    problems |= {name: make() for name, make in tables.MAKERS.items()}
    print("| Problem | Verdict | Method | ESS | Seconds |\n|---|---|---|--:|--:|")
    warnings.simplefilter("ignore")
    verdicts = []
    for name in names or problems:
        problem = problems[name]
        try:
            samples, seconds = timed(
                sample, problem.model, *problem.args, n=2000, seed=int(seed), timeout=30
            )
            cells = (
                verdict(samples, problem),
                samples.method,
                f"{samples.ess:,.0f}",
                f"{seconds:.1f}",
            )
        except DrBayesError:
            cells = "no answer", "", "", ""
        verdicts.append(cells[0])
        print("|", " | ".join((name, *cells)), "|", flush=True)
    print(dict(Counter(verdicts)))


if __name__ == "__main__":
    main(*sys.argv[1:])
