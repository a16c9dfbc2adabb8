"""Bayesian regression with no density: each reading is an interval that a draw must fall in."""

from collections.abc import Sequence
from typing import NamedTuple

from drbayes import cauchy, normal, program, require, sample

# Running times in seconds, from Toronto's dissertation (BYU, 2014), for inputs of size 0, 1, ...
TIMES = (0.063, 0.262, 0.493, 0.814, 1.222, 1.708, 2.238, 2.883,
         3.680, 4.393, 5.382, 6.377, 7.517, 8.547, 9.592, 11.044)  # fmt: skip


class Quadratic(NamedTuple):
    constant: float
    linear: float
    quadratic: float


@program
def quadratic_fit(times: Sequence[float]) -> Quadratic:
    a0, a1, a2 = cauchy(0, 0.1), cauchy(0, 0.1), cauchy(0, 0.1)
    for size, time in enumerate(times):
        require(abs(normal(a0 + size * (a1 + size * a2), 1) - time) <= 0.001)
    return Quadratic(a0, a1, a2)


if __name__ == "__main__":
    print(sample(quadratic_fit, TIMES, n=100_000, seed=0))
