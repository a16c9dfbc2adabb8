"""Discrete and continuous draws together, and unknown numbers of them."""

import math

import numpy as np
from scipy import special, stats

from benchmarks.problems.known import Problem, by_quadrature, by_summing
from drbayes import (
    beta,
    binomial,
    choice,
    exponential,
    flip,
    gamma,
    geometric,
    normal,
    poisson,
    program,
    random,
    require,
    uniform,
    uniform_int,
)

HALF_WIDTH = 1e-4
LOG_WIDTH = math.log(2 * HALF_WIDTH)
PHI = stats.norm.pdf


@program
def observe(value, reading):
    require(abs(value - reading) <= HALF_WIDTH)


@program
def unknown_number_of_flips():
    count = poisson(10)
    require(sum(flip(0.5) for _ in range(count)) == 14)
    return count


@program
def many_heads():
    flips = [flip(0.3) for _ in range(100)]
    require(sum(flips) >= 70)
    return flips[0]


@program
def insurance():
    claims, total = 0, 0.0
    while flip(0.6):
        claims, total = claims + 1, total + exponential(1)
    require(total > 30)
    return claims


@program
def compound_poisson():
    claims = poisson(2)
    require(sum(normal(1, 1) for _ in range(claims)) > 25)
    return claims


@program
def rare_fault():
    broken = flip(1e-7)
    observe(normal(0, 20) if broken else normal(0, 1), 5.5)
    return broken


@program
def tanks():
    made = uniform_int(1, 1000)
    for serial in (10, 256, 202, 97):
        require(uniform_int(1, made) == serial)
    return made


COUNTS = (4, 5, 3, 6, 2, 4, 5, 7, 3, 4, 1, 0, 2, 1, 3, 0, 1, 1, 0, 2)


@program
def change_point():
    day, before, after = uniform_int(1, len(COUNTS) - 1), gamma(2, 2), gamma(2, 2)
    for i, count in enumerate(COUNTS):
        require(poisson(before if i < day else after) == count)
    return day


@program
def conversion_rate():
    rate = beta(2, 50)
    require(binomial(100_000, rate) == 1234)
    return rate


SEEN = tuple(math.sin(i * i) + 0.6 * math.sin(i / 3) > 0 for i in range(60))


@program
def hidden_markov():
    wet = flip(0.5)
    for umbrella in SEEN:
        wet = flip(0.8 if wet else 0.1)
        require(flip(0.9 if wet else 0.2) == umbrella)
    return wet


POINTS = (-2.1, -1.7, -2.6, -1.9, -2.2, 3.1, 2.4, 2.9, 3.6, 2.7, 0.4, 3.3)


@program
def two_clusters():
    a, b = normal(0, 5), normal(0, 5)
    for point in POINTS:
        observe(normal(a if flip(0.5) else b, 1), point)
    return a


@program
def three_urns():
    urn = choice([0, 1, 2], [0.9, 0.0999, 0.0001])
    for _ in range(15):
        require(choice(["red", "blue"], [[1, 3], [1, 1], [9, 1]][urn]) == "red")
    return urn


@program
def walk_to_a_barrier():
    position, steps = 0, 0
    while abs(position) < 10:
        position += 1 if random() < 0.5 else -1
        steps += 1
    require(steps <= 14)
    return steps


@program
def rate_then_waiting():
    rate, tries = uniform(0, 1), 0
    while not flip(rate):
        tries += 1
    require(tries == 40)
    return rate


@program
def long_wait():
    failures = geometric(0.5)
    observe(normal(failures, 2), 300)
    return failures


READINGS = (1.1, 0.7, 1.4, 0.9, 25.0, 1.2, 0.5, -14.0, 1.0, 1.3)


@program
def outliers():
    mean = normal(0, 10)
    for reading in READINGS:
        observe(normal(0, 20) if flip(0.05) else normal(mean, 0.3), reading)
    return mean


@program
def outliers_drawn_first():
    mean = normal(0, 10)
    for reading in READINGS:
        wild, tame = normal(0, 20), normal(mean, 0.3)
        observe(wild if flip(0.05) else tame, reading)
    return mean


@program
def chosen_afterwards():
    x = normal(0, 1)
    first = flip(0.5 if x > 0 else 0.1)
    observe(x if first else normal(3, 1), 1)
    return first


@program
def defaults():
    """Loans that fail together, through one common factor."""
    economy = normal(0, 1)
    require(sum(0.5 * economy + normal(0, 1) > 2.5 for _ in range(50)) >= 30)
    return economy


@program
def either_extreme():
    heads = sum(flip(0.5) for _ in range(40))
    require(abs(heads - 20) >= 15)
    return heads > 20


def _outliers():
    def density(mean):
        each = 0.05 * PHI(READINGS, 0, 20) + 0.95 * PHI(READINGS, mean, 0.3)
        return PHI(mean, 0, 10) * np.prod(2 * HALF_WIDTH * each)

    return by_quadrature(density, -1, 3)


def _defaults():
    return by_quadrature(
        lambda z: PHI(z) * stats.binom.sf(29, 50, stats.norm.sf(2.5 - z / 2)), 0, 12
    )


def _compound_poisson():
    k = np.arange(1, 80)
    return by_summing(stats.poisson.logpmf(k, 2) + stats.norm.logsf(25, k, np.sqrt(k)), k)


def _insurance():
    k = np.arange(1, 200)
    return by_summing(math.log(0.4) + k * math.log(0.6) + stats.gamma.logsf(30, k), k)


def _change_point():
    def evidence(counts):
        total = sum(counts)
        terms = special.gammaln(2 + total) - (2 + total) * math.log(len(counts) + 0.5)
        return terms - math.log(4) - special.gammaln(np.add(counts, 1)).sum()

    days = np.arange(1, len(COUNTS))
    logs = [evidence(COUNTS[:day]) + evidence(COUNTS[day:]) - math.log(len(days)) for day in days]
    return by_summing(logs, days)


def _hidden_markov():
    mass = np.array([0.5, 0.5])
    for umbrella in SEEN:
        mass = mass @ [[0.9, 0.1], [0.2, 0.8]] * ([0.2, 0.9] if umbrella else [0.8, 0.1])
    return by_summing(np.log(mass), [0, 1])


def _two_clusters():
    a, b = np.meshgrid(*[np.arange(-25, 25, 0.1)] * 2)
    logs = stats.norm.logpdf(a, 0, 5) + stats.norm.logpdf(b, 0, 5) + math.log(0.01)
    for point in POINTS:
        logs += np.logaddexp(-((point - a) ** 2) / 2, -((point - b) ** 2) / 2)
    return by_summing(logs + len(POINTS) * (LOG_WIDTH - math.log(8 * math.pi) / 2), a)


def _barrier():
    """By the hitting time theorem. The other barrier is out of reach in so few steps."""
    steps = np.array([10, 12, 14])
    return by_summing(np.log(20 / steps) + stats.binom.logpmf(steps / 2 + 5, steps, 0.5), steps)


_MADE, _WAITS = np.arange(256, 1001), np.arange(400)
_FAULT = np.log([1 - 1e-7, 1e-7]) + stats.norm.logpdf(5.5, 0, [1, 20]) + LOG_WIDTH
_URNS = np.log([0.9, 0.0999, 0.0001]) + 15 * np.log([0.25, 0.5, 0.9])
_HEADS = stats.binom.logsf(69, 100, 0.3)

PROBLEMS = {
    # Heads and tails are independent Poisson counts.
    "unknown_number_of_flips": Problem(
        unknown_number_of_flips, (), stats.poisson.logpmf(14, 5), 19
    ),
    "many_heads": Problem(
        many_heads, (), _HEADS, 0.3 * math.exp(stats.binom.logsf(68, 99, 0.3) - _HEADS)
    ),
    "outliers": Problem(outliers, (), *_outliers(), error=1e-5),
    "outliers_drawn_first": Problem(outliers_drawn_first, (), *_outliers(), error=1e-5),
    "chosen_afterwards": Problem(
        chosen_afterwards, (), *by_summing(np.log([0.7 * PHI(2), 0.5 * PHI(1)]) + LOG_WIDTH, [0, 1])
    ),
    "defaults": Problem(defaults, (), *_defaults()),
    "either_extreme": Problem(either_extreme, (), math.log(2 * stats.binom.cdf(5, 40, 0.5)), 0.5),
    "insurance": Problem(insurance, (), *_insurance()),
    "compound_poisson": Problem(compound_poisson, (), *_compound_poisson()),
    "rare_fault": Problem(rare_fault, (), *by_summing(_FAULT, [0, 1])),
    "tanks": Problem(tanks, (), *by_summing(-4 * np.log(_MADE) - math.log(1000), _MADE)),
    "change_point": Problem(change_point, (), *_change_point()),
    "conversion_rate": Problem(
        conversion_rate, (), stats.betabinom.logpmf(1234, 100_000, 2, 50), 1236 / 100_052
    ),
    "hidden_markov": Problem(hidden_markov, (), *_hidden_markov()),
    "two_clusters": Problem(two_clusters, (), *_two_clusters()),
    "three_urns": Problem(three_urns, (), *by_summing(_URNS, [0, 1, 2])),
    "walk_to_a_barrier": Problem(walk_to_a_barrier, (), *_barrier()),
    "rate_then_waiting": Problem(
        rate_then_waiting, (), *by_quadrature(lambda p: p * (1 - p) ** 40, 0, 1)
    ),
    "long_wait": Problem(
        long_wait,
        (),
        *by_summing(
            stats.norm.logpdf(300, _WAITS, 2) - (_WAITS + 1) * math.log(2) + LOG_WIDTH, _WAITS
        ),
    ),
}
