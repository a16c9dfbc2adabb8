"""`sample` beside NumPyro's NUTS, on tables of data. `taskset -c 0 python -m benchmarks.nuts`"""

import sys

import jax
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.diagnostics import effective_sample_size

from benchmarks.problems import tables
from benchmarks.problems.known import misses
from benchmarks.timing import timed
from drbayes import sample

DRAWS = 4000


def regression(xs, ys):
    a, b = (numpyro.sample(name, dist.Normal(0, 1000)) for name in ("a", "answer"))
    numpyro.sample(
        "ys", dist.Normal(a + b * xs, numpyro.sample("noise", dist.HalfCauchy(2.5))), obs=ys
    )


def logistic_regression(design, outcomes):
    weights = numpyro.sample("weights", dist.Normal(0, 2.5).expand([3]))
    numpyro.deterministic("answer", weights[1])
    numpyro.sample("outcomes", dist.Bernoulli(logits=design @ weights), obs=outcomes)


def varying_intercepts(group, xs, ys):
    """Non-centred, which suits NUTS better here."""
    mean, slope = (numpyro.sample(name, dist.Normal(0, 10)) for name in ("mean", "slope"))
    spread, noise = (numpyro.sample(name, dist.HalfNormal(1)) for name in ("answer", "noise"))
    level = mean + spread * numpyro.sample("z", dist.Normal(0, 1).expand([group.max() + 1]))
    numpyro.sample("ys", dist.Normal(level[group] + slope * xs, noise), obs=ys)


def rows_100000(design, ys):
    weights = numpyro.sample("weights", dist.Normal(0, 1).expand([design.shape[1]]))
    numpyro.deterministic("answer", weights[0])
    numpyro.sample("ys", dist.Normal(design @ weights, 1), obs=ys)


MODELS = {f.__name__: f for f in (regression, logistic_regression, varying_intercepts, rows_100000)}


def nuts_rates(model, problem):
    """Effective samples a second from one chain: with compiling, and without."""

    def chain(key):
        kernel = numpyro.infer.NUTS(model)
        mcmc = numpyro.infer.MCMC(kernel, num_warmup=500, num_samples=DRAWS, progress_bar=False)
        mcmc.run(key, *problem.args)
        return mcmc.get_samples()["answer"]

    compiled, rates = jax.jit(chain), []
    for seed in range(2):
        draws, seconds = timed(lambda key: np.asarray(compiled(key)), jax.random.PRNGKey(seed))
        assert abs(draws.mean() - problem.mean) < 0.3 * draws.std()
        rates.append(effective_sample_size(draws[None]) / seconds)
    return rates


def main(*names):
    numpyro.enable_x64()
    print(
        "| Problem | Dr. Bayes | NUTS | Ratio | NUTS, compiled | Ratio |\n|---|--:|--:|--:|--:|--:|"
    )
    for name in names or MODELS:
        problem = tables.MAKERS[name]()
        samples, seconds = timed(sample, problem.model, *problem.args, n=DRAWS, seed=0)
        assert all(abs(off) < 5 * error for off, error in misses(samples, problem))
        # By the error of the mean, as NUTS is measured.
        ours = (samples.std() / samples.mean_error()) ** 2 / seconds
        cells = (f"{rate:,.0f} | {ours / rate:.1f}" for rate in nuts_rates(MODELS[name], problem))
        print(f"| {name} | {ours:,.0f} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
