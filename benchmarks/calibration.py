"""Are the error bars honest? `python -m benchmarks.calibration [SEEDS] [PROBLEM:METHOD ...]`"""

import sys
import warnings

import numpy as np

from benchmarks.problems import PROBLEMS, processes, sequential
from benchmarks.problems.known import misses
from drbayes import sample

SAMPLES = 1000
CASES = [
    *((name, "enumeration") for name in ("gamblers_ruin", "many_heads")),
    *((name, "importance") for name in ("ring", "quadratic_fit", "tail_of_sum", "four_branch")),
    *((name, "filtering") for name in ("hidden_markov", "tracking")),
    *((name, "annealing") for name in ("six_readings", "two_clusters", "greatest_of_many")),
    ("queue_by_a_deadline", "auto"),
]


def describe(off, errors):
    """The share of runs within two errors of the truth, and the typical error over the spread."""
    covered, spread = np.mean(abs(off) <= 2 * errors), np.std(off, ddof=1)
    ratio = f"{np.sqrt(np.mean(errors**2)) / spread:.2f}" if spread > 1e-9 else "exact"
    return f"{covered:.0%} | {ratio}"


def main(seeds="100", *cases):
    print("| Problem | Method | Mean: covered | Ratio | Evidence: covered | Ratio | Warned |")
    print("|---|---|--:|--:|--:|--:|--:|")
    warnings.simplefilter("ignore")
    for name, method in [case.split(":") for case in cases] or CASES:
        problem = (PROBLEMS | processes.PROBLEMS | sequential.PROBLEMS)[name]
        runs = [
            sample(problem.model, *problem.args, n=SAMPLES, seed=seed, method=method)
            for seed in range(int(seeds))
        ]
        mean, evidence = np.array([misses(run, problem) for run in runs]).transpose(1, 2, 0)
        warned = sum(bool(run.warnings) for run in runs)
        cells = name, method, describe(*mean), describe(*evidence), str(warned)
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
