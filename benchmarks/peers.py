"""NumPyro and OpenTURNS, on the problems that they can express."""

import statistics

import numpy as np

from benchmarks.problems import STANDARD, standard
from benchmarks.timing import sample_for_a_second, timed

DRAWS = 20_000


def nuts_rates(name):
    """Effective samples a second on the density version: with compiling, and without."""
    import jax
    import numpyro
    from numpyro import distributions as dist
    from numpyro.diagnostics import effective_sample_size

    numpyro.enable_x64()

    def fifty_readings():
        x = numpyro.sample("answer", dist.Normal(0, 1))
        numpyro.sample("readings", dist.Normal(x, 1), obs=np.array(standard.FIFTY))

    def quadratic_fit():
        a0, a1, a2 = (numpyro.sample(a, dist.Cauchy(0, 0.1)) for a in ("a0", "a1", "answer"))
        n = np.arange(len(standard.TIMES))
        numpyro.sample(
            "times", dist.Normal(a0 + n * (a1 + n * a2), 1), obs=np.array(standard.TIMES)
        )

    model = {"fifty_readings": fifty_readings, "quadratic_fit": quadratic_fit}[name]

    def chain(key):
        kernel = numpyro.infer.NUTS(model)
        mcmc = numpyro.infer.MCMC(kernel, num_warmup=500, num_samples=DRAWS, progress_bar=False)
        mcmc.run(key)
        return mcmc.get_samples()["answer"]

    compiled, rates = jax.jit(chain), []
    for seed in range(2):
        draws, seconds = timed(lambda key: np.asarray(compiled(key)), jax.random.PRNGKey(seed))
        assert abs(draws.mean() - STANDARD[name].mean) < 0.1 * draws.std()
        rates.append(effective_sample_size(draws[None]) / seconds)
    return rates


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
    print("| Problem | Measure | Dr. Bayes | Peer | Theirs | Ratio |\n|---|---|--:|---|--:|--:|")

    def row(name, measure, ours, peer, theirs):
        print(
            f"| {name} | {measure} | {ours:,.0f} | {peer} | {theirs:,.0f} | {ours / theirs:,.1f} |"
        )

    ours = {
        name: sample_for_a_second(STANDARD[name]) for name in ("fifty_readings", "quadratic_fit")
    }
    samples, seconds = sample_for_a_second(STANDARD["tail_of_sum"])
    merit = 1 / (samples.log_evidence_error**2 * seconds)
    row("tail_of_sum", "1 / (variance × s)", merit, "OpenTURNS", cross_entropy_merit())
    for name, (samples, seconds) in ours.items():
        # By the error of the mean, as NUTS is measured. Kish's ESS would flatter us.
        rate = (samples.std() / samples.mean_error()) ** 2 / seconds
        for peer, theirs in zip(("NUTS", "NUTS, compiled"), nuts_rates(name), strict=True):
            row(name, "ESS / s", rate, peer, theirs)


if __name__ == "__main__":
    main()
