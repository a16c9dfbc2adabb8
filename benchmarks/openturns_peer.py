"""`sample` beside OpenTURNS's cross-entropy sampler, on a rare event."""

import statistics

import numpy as np

from benchmarks.problems import STANDARD
from benchmarks.timing import sample_for_a_second, timed


def cross_entropy_merit(repeats=20):
    """1 / (relative variance × seconds), from the spread of its estimates around the truth."""
    import openturns as ot

    names = [f"x{i}" for i in range(10)]
    total = ot.SymbolicFunction(names, ["+".join(names)])
    output = ot.CompositeRandomVector(total, ot.RandomVector(ot.Normal(10)))
    event = ot.ThresholdEvent(output, ot.Greater(), 20)

    def estimate(seed):
        ot.RandomGenerator.SetSeed(seed)
        algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.3)
        algorithm.setMaximumOuterSampling(5000)
        algorithm.run()
        return algorithm.getResult().getProbabilityEstimate()

    estimates, seconds = zip(*(timed(estimate, seed) for seed in range(repeats)), strict=True)
    errors = np.array(estimates) / np.exp(STANDARD["tail_of_sum"].log_evidence) - 1
    return 1 / (np.mean(errors**2) * statistics.mean(seconds))


def main():
    samples, seconds = sample_for_a_second(STANDARD["tail_of_sum"])
    ours, theirs = 1 / (samples.log_evidence_error**2 * seconds), cross_entropy_merit()
    print(f"1 / (variance × s) on tail_of_sum: {ours:,.0f}, and {theirs:,.0f} for OpenTURNS")


if __name__ == "__main__":
    main()
