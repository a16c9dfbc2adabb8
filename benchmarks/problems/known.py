"""What a problem is: a program, with an answer that owes nothing to the sampler."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special


class Problem(NamedTuple):
    model: Any
    args: tuple[Any, ...]
    log_evidence: float
    mean: float
    error: float = 1e-7
    """Of the answer itself, relative to the greater of it and 1."""


def by_quadrature(density, low, high):
    """The log of a density's total, and its mean."""
    points = np.linspace(low, high, 12)[1:-1]

    def total(f):
        return integrate.quad(f, low, high, points=points, epsabs=0, epsrel=1e-9, limit=200)[0]

    return math.log(mass := total(density)), total(lambda x: x * density(x)) / mass


def by_summing(log_masses, values):
    """The log of their total, and the mean of the values."""
    return special.logsumexp(log_masses), float(np.sum(special.softmax(log_masses) * values))


def misses(samples, problem):
    """How far off the mean and the log evidence are, each with the error that it may have."""
    floor = problem.error * max(1, abs(problem.mean))
    return (
        (samples.mean() - problem.mean, math.hypot(samples.mean_error(), floor)),
        (
            samples.log_evidence - problem.log_evidence,
            math.hypot(samples.log_evidence_error, problem.error),
        ),
    )
