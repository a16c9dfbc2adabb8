"""Effective samples a second, with the set-up counted."""

import time

from drbayes import sample

MOST_SAMPLES = 4_000_000


def timed(function, *args, **options):
    start = time.perf_counter()
    return function(*args, **options), time.perf_counter() - start


def sample_for_a_second(problem):
    """Raises n until one call takes about a second, and gives its result and time."""
    n = 2000
    while True:
        samples, seconds = timed(sample, problem.model, *problem.args, n=n, seed=0)
        if seconds > 0.7 or n == MOST_SAMPLES:
            return samples, seconds
        n = min(MOST_SAMPLES, int(n * min(16, 1.4 / seconds)))
