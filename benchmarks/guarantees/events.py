"""Yes/no programs, most of them restated from the benchmarks of GuBPI, Diabolo and SPPL."""

import math

from scipy import integrate, special, stats

from benchmarks.guarantees.case import Cases
from drbayes import (
    beta,
    exponential,
    factor,
    flip,
    normal,
    observe,
    poisson,
    random,
    require,
    uniform,
    uniform_int,
)

EVENTS = Cases()


@EVENTS.add(0.9001204801065694, 0.2, 4e-4)
def pedestrian():
    """GuBPI: a lost walker reaches home, and a pedometer reads about 1.1."""
    start = uniform(0, 3)
    place, walked = start, 0.0
    while place > 0:
        step = random()
        place += step if flip() else -step
        walked += step
    require(random() < math.exp(-((walked - 1.1) ** 2) / 0.02))
    return start < 1


@EVENTS.add(0.9001204801065694, 0.2, 4e-4)
def pedestrian_observed():
    """The same, as GuBPI writes it: by recursion, and with an exact reading."""

    def walk(place):
        if place <= 0:
            return 0.0
        step = random()
        return step + walk(place + step if flip() else place - step)

    start = uniform(0, 3)
    observe(normal(walk(start), 0.1), 1.1)
    return start < 1


@EVENTS.add(0.7508858312357972, 0.01)
def climb():
    """GuBPI's fig6."""
    x, c = uniform(-1, 3), 0
    while x <= 4:
        x += uniform(-1, 3)
        s = random()
        c += 0 if s <= 0.33 else 1 if s <= 0.66 else 2
    return c <= 5


@EVENTS.add(0.049282368887027944, 0.01, 4e-5)
def growing_walk():
    """GuBPI."""
    total, size = 0.0, 1
    while flip():
        total += size * random()
        size += 1
    require(random() < math.exp(-((total - 3) ** 2) / 2))
    return total < 0.1


@EVENTS.add(0.41375390625, 1e-3)
def page_finder():
    """GuBPI's example-book."""
    target, page, n = uniform(0, 500), uniform(0, 500), 0
    while True:
        page = min(500, max(1, page + (target - page) + uniform(-20, 20)))
        n += 1
        if n >= 10 or abs(page - target) <= 5:
            return n >= 4


@EVENTS.add(sum((-1) ** (k + 1) * math.comb(5, k) * (1 - k / 5) ** 30 for k in range(1, 6)), 1e-3)
def coupons():
    """Diabolo."""
    have, n = [False] * 5, 0
    while not all(have):
        have[uniform_int(0, 4)] = True
        n += 1
    return n > 30


@EVENTS.add(stats.gamma.sf(60, 10), 0.1)
def exponential_sum_tail():
    return sum(exponential() for _ in range(10)) > 60


@EVENTS.add(0.5 - 2 / 3 / math.sqrt(math.tau * 1e9), 0.01)
def huge_poisson():
    return poisson(1e9) > 1e9


@EVENTS.add(1 / 3, 1e-6)
def cantor():
    """GuBPI's kind: a number's digits are drawn until a coin says stop."""
    x, scale = 0.0, 1.0
    while flip():
        scale /= 2
        x += scale
    return x == 0.5 or (x > 0.5 and flip(1 / 3))


@EVENTS.add(stats.poisson.sf(7, 5), 0.02)
def arrivals():
    """A Poisson process, from its waits."""
    time, n = exponential(), 0
    while time < 5:
        time, n = time + exponential(), n + 1
    return n > 7


@EVENTS.add(math.comb(40, 20) / 4**20, 0.05)
def empty_queue():
    """Lindley's recursion. By Sparre Andersen's theorem the steps' law does not matter."""
    wait = 0.0
    for _ in range(20):
        wait = max(0.0, wait + uniform(-1, 1))
    return wait == 0


@EVENTS.add(special.ndtr(-1 / math.sqrt((1 - 0.25**12) / 0.75)), 0.05)
def clipped_autoregression():
    """The clip is too far out to matter, but it hides that the sum is normal."""
    x = 0.0
    for _ in range(12):
        x = min(0.5 * x + normal(0, 1), 50)
    return x > 1


@EVENTS.add(0.5, 0.05)
def continuous_ruin():
    x = 0.0
    while -2 < x < 2:
        x += uniform(-1, 1)
    return x > 0


@EVENTS.add((1 - 1.5**5) / (1 - 1.5**30), 1e-6)
def long_ruin():
    """Diabolo's kind: the runs that matter are long."""
    money = 5
    while 0 < money < 30:
        money += 1 if flip(0.4) else -1
    return money == 30


@EVENTS.add(0.5 * 0.1 / (0.5 * 0.1 + 0.5 * 0.85 * 0.6 + 0.5 * 0.15), 1e-9)
def indian_gpa():
    """SPPL: atoms beside densities, given a grade of at least 4."""
    indian = flip()
    top = 10 if indian else 4
    gpa = top if flip(0.1 if indian else 0.15) else uniform(0, top)
    require(gpa == top or (not indian and gpa > 1.6))
    return indian


def _hired(mean):
    def density(rank):
        return stats.norm.pdf(rank, mean, 10) * stats.norm.sf(rank - 5, 10, 5)

    return stats.norm.cdf(5, mean, 10) + integrate.quad(density, 5, 100)[0]


@EVENTS.add(0.33 * _hired(30) / (0.33 * _hired(30) + 0.67 * _hired(25)), 1e-4)
def fair_hiring():
    """SPPL's kind: a decision tree on a population model."""
    minority = flip(0.33)
    rank, years = normal(25, 10) + (5 if minority else 0), normal(10, 5)
    require(rank <= 5 or years - rank > -5)
    return minority


@EVENTS.add(stats.beta.sf(0.5, 5, 7), 1e-4)
def coin_bias_scored():
    """GuBPI's coinBias, with the likelihood as a score."""
    bias = beta(2, 5)
    for seen in (True, True, False, True, False):
        factor(math.log(bias if seen else 1 - bias))
    return bias > 0.5


@EVENTS.add(special.ndtr(0.3 / math.sqrt(2 / 3)), 1e-3)
def skill():
    """A difference of two normals, seen through noise."""
    a, b = normal(0, 1), normal(0, 1)
    observe(normal(a - b, 1), 0.45)
    return a > b
