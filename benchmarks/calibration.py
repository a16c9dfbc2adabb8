"""Are the error bars honest? `python -m benchmarks.calibration [SEEDS] [PROBLEM ...]`"""

import sys
import warnings

import numpy as np

from benchmarks.problems import PROBLEMS, STANDARD
from benchmarks.problems.known import misses
from drbayes import sample

SAMPLES = 2000


def describe(off, errors):
    """The share of runs within two errors of the truth, and the typical error over the spread."""
    covered, spread = np.mean(abs(off) <= 2 * errors), np.std(off, ddof=1)
    ratio = f"{np.sqrt(np.mean(errors**2)) / spread:.2f}" if spread > 1e-9 else "exact"
    return f"{covered:.0%} | {ratio}"


def main(seeds="200", *names):
    print(
        "| Problem | Mean: covered | error / spread | Evidence: covered | error / spread | Warned |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    warnings.simplefilter("ignore")
    for name in names or STANDARD:
        problem = PROBLEMS[name]
        runs = [sample(problem.model, *problem.args, n=SAMPLES, seed=s) for s in range(int(seeds))]
        mean, evidence = np.array([misses(run, problem) for run in runs]).transpose(1, 2, 0)
        warned = sum(bool(run.warnings) for run in runs)
        print(f"| {name} | {describe(*mean)} | {describe(*evidence)} | {warned} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
