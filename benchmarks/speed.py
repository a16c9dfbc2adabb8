"""The sampler on each problem, beside the original Dr. Bayes and plain rejection."""

import math
import statistics
import sys

from benchmarks import rejection
from benchmarks.problems import PROBLEMS, STANDARD
from benchmarks.problems.known import misses
from benchmarks.problems.standard import ORIGINAL
from benchmarks.timing import sample_for_a_second


def times(log_ratio):
    if log_ratio > 14:
        return f"1e{log_ratio / math.log(10):.0f}"
    ratio = math.exp(log_ratio)
    return f"{ratio:.1f}" if ratio < 10 else f"{ratio:,.0f}"


def main(*names):
    print(
        "| Problem | log₁₀ evidence | ESS / s | × original | × rejection |\n|---|--:|--:|--:|--:|"
    )
    plain, gains = rejection.plain_problems(), []
    for name in PROBLEMS if names == ("all",) else names or STANDARD:
        problem = PROBLEMS[name]
        samples, seconds = sample_for_a_second(problem)
        wrong = any(abs(off) > 4.5 * error for off, error in misses(samples, problem))
        rate, original, baseline = samples.ess / seconds, "", ""
        if name in ORIGINAL:
            gains.append(rate / ORIGINAL[name])
            original = f"{gains[-1]:,.0f}"
        if name in plain:
            baseline = times(math.log(rate) - rejection.log_rate(plain[name]))
        evidence = f"{problem.log_evidence / math.log(10):.1f}"
        cells = name + " (WRONG)" * wrong, evidence, f"{rate:,.0f}", original, baseline
        print("|", " | ".join(cells), "|", flush=True)
    if gains:
        print(f"\nGeometric mean against the original: {statistics.geometric_mean(gains):,.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
