"""Programs that return a number, with their means."""

import math

from benchmarks.guarantees.case import Cases
from drbayes import (
    beta,
    exponential,
    flip,
    gamma,
    geometric,
    lognormal,
    normal,
    observe,
    poisson,
    random,
    require,
    student_t,
    uniform,
    uniform_int,
)

MEANS = Cases()


@MEANS.add(1.5, 1e-6)
def throws_of_even_faces():
    """Diabolo's die paradox."""
    throws, face = 0, 0
    while face != 6:
        face = uniform_int(1, 6)
        require(face % 2 == 0)
        throws += 1
    return throws


@MEANS.add(105.13612754, 1e-4)
def hot_day():
    temperature = normal(90, 10)
    require(min(100, normal(temperature, 1)) == 100)
    return temperature


@MEANS.add(5 / 12, 1e-4)
def bias_after_five():
    bias = beta(2, 5)
    for seen in (True, True, False, True, False):
        require(flip(bias) == seen)
    return bias


@MEANS.add(math.e, 2e-2)
def uniforms_to_pass_one():
    total, count = 0.0, 0
    while total < 1:
        total, count = total + random(), count + 1
    return count


@MEANS.add(4 * (1 + 1 / 2 + 1 / 3 + 1 / 4), 1e-3)
def coupon_draws():
    """Diabolo."""
    have, n = [False] * 4, 0
    while not all(have):
        have[uniform_int(0, 3)] = True
        n += 1
    return n


@MEANS.add(2, 1e-3)
def asymmetric_walk():
    """Diabolo: both the place and the count are unbounded."""
    x, n = 1, 0
    while x > 0:
        x, n = x + (1 if flip(0.25) else -1), n + 1
    return n


@MEANS.add(4 / 3, 1e-4)
def herman():
    """Diabolo: the rounds until one token is left in a ring of three."""
    a, b, c, rounds = True, True, True, 0
    while a == b == c:
        a, b, c, rounds = flip(), flip(), flip(), rounds + 1
    return rounds


@MEANS.add(21, 1e-3)
def ruin_duration():
    money, n = 3, 0
    while 0 < money < 10:
        money, n = money + (1 if flip() else -1), n + 1
    return n


def _failures(p):
    return 0 if flip(p) else 1 + _failures(p)


@MEANS.add(3, 1e-4)
def recursive_geometric():
    return _failures(0.25)


@MEANS.add(3, 1e-4)
def squared_count():
    return _failures(0.5) ** 2


@MEANS.add(0.5, 0.02)
def stopped_sum():
    """GuBPI's add-uniform."""
    total = 0.0
    while flip():
        total += random()
    return total


@MEANS.add(12, 0.05)
def compound_poisson():
    return sum(exponential(2) for _ in range(poisson(6)))


@MEANS.add(math.exp(0.5), 1e-4)
def lognormal_mean():
    return lognormal(0, 1)


@MEANS.add(7 + 3, 1e-6)
def counts():
    return poisson(7) + geometric(0.25)


@MEANS.add(5 / 3, 1e-2)
def heavy_variance():
    return student_t(5) ** 2


@MEANS.add(25, 1e-4)
def fifty_uniforms():
    return sum(random() for _ in range(50))


@MEANS.add(1 / math.sqrt(math.pi), 1e-2)
def larger_of_two():
    """GuBPI's max."""
    return max(normal(0, 1), normal(0, 1))


@MEANS.add((2 + 12) / 4, 1e-3)
def rate_after_counts():
    rate = gamma(2, 1)
    for count in (3, 5, 4):
        observe(poisson(rate), count)
    return rate


@MEANS.add((1.2 + 0.4 + 2.0) / 4, 1e-4)
def mean_after_readings():
    mu = normal(0, 1)
    for reading in (1.2, 0.4, 2.0):
        observe(normal(mu, 1), reading)
    return mu


@MEANS.add(0.75, 1e-4)
def part_of_a_sum():
    x, y = uniform(0, 1), uniform(0, 1)
    observe(x + y, 1.5)
    return x
