"""Is the running time quadratic or exponential? Choosing the model is just one more draw."""

from collections.abc import Sequence

from drbayes import cauchy, exponential, flip, normal, program, require, sample

# Running times in seconds, from Toronto's dissertation (BYU, 2014), for inputs of size 0, 1, ...
TIMES = (0.063, 0.262, 0.493, 0.814, 1.222, 1.708, 2.238, 2.883)


@program
def growth(times: Sequence[float]) -> str:
    sizes = range(len(times))
    if flip(0.5):
        a0, a1, a2 = cauchy(0, 0.1), cauchy(0, 0.1), cauchy(0, 0.1)
        name, curve = "quadratic", [a0 + n * (a1 + n * a2) for n in sizes]
    else:
        b0, b1 = cauchy(0, 0.1), exponential(0.5)
        name, curve = "exponential", [b0 + b1 * 2**n for n in sizes]
    for expected, time in zip(curve, times, strict=True):
        require(abs(normal(expected, 1) - time) <= 0.001)
    return name


def is_quadratic(name: str) -> bool:
    return name == "quadratic"


if __name__ == "__main__":
    posterior = sample(growth, TIMES, n=100_000, seed=0)
    chance, error = posterior.mean(is_quadratic), posterior.mean_error(is_quadratic)
    print(f"P(quadratic) = {chance:.3f} ± {error:.3f}")
