"""Yes/no programs whose probabilities are known from closed forms, sums or quadrature.

Each entry is (program, P(True), the relative width that `bounds` must reach).
"""

import math
from fractions import Fraction

from scipy import integrate, special, stats

from drbayes import (
    beta,
    binomial,
    cauchy,
    choice,
    exponential,
    flip,
    gamma,
    geometric,
    gumbel,
    laplace,
    logistic,
    lognormal,
    normal,
    poisson,
    random,
    require,
    student_t,
    uniform,
    uniform_int,
    weibull,
)

EVENTS = {}
Phi, phi = special.ndtr, stats.norm.pdf


def event(truth, rtol):
    def register(model):
        EVENTS[model.__name__] = model, float(truth), rtol
        return model

    return register


def quad(f, a=-12, b=12):
    return integrate.quad(f, a, b, epsabs=0, epsrel=1e-12, limit=500)[0]


def above(density, cut, a=-12, b=12):
    return quad(density, cut, b) / (quad(density, a, cut) + quad(density, cut, b))


# Discrete


@event(0.5 / 0.8, 1e-12)
def two_coins():
    x = flip(0.5)
    require(flip(0.5 if x else 0.3))
    return x


@event(Fraction(1, 3), 1e-14)
def two_dice():
    a, b = uniform_int(1, 6), uniform_int(1, 6)
    require(a + b == 4)
    return a == 1


@event(Fraction(sum(math.comb(60, k) for k in range(50, 61)), 2**60), 1e-12)
def sixty_coins():
    return sum([flip(0.5) for _ in range(60)]) >= 50


@event(Fraction(math.comb(16, 12), 6**12), 1e-12)
def twelve_dice():
    total = 0
    for _ in range(12):
        total += uniform_int(1, 6)
    return total <= 16


@event(1 - math.perm(8, 5) / 8**5, 1e-12)
def birthdays():
    days = [uniform_int(1, 8) for _ in range(5)]
    return any(days[i] == days[j] for i in range(5) for j in range(i))


@event(Fraction(2, 3), 1e-3)
def monty_hall():
    car, pick = choice("abc"), choice("abc")
    opened = choice("abc")
    while opened in (car, pick):
        opened = choice("abc")
    return car != pick


@event(Fraction(7, 10) * 1 / (Fraction(7, 10) + 2 * Fraction(2, 10) + 4 * Fraction(1, 10)), 1e-12)
def weighted_urn():
    k = choice([1, 2, 4], [7, 2, 1])
    require(flip(k / 8))
    return k == 1


SEEN = [True, True, False, True, False, False, False, True, True, True] * 3


def filtered():
    p = 0.5
    for seen in SEEN:
        p = 0.7 * p + 0.3 * (1 - p)
        yes, no = (0.9, 0.2) if seen else (1 - 0.9, 1 - 0.2)
        p = p * yes / (p * yes + (1 - p) * no)
    return p


@event(filtered(), 1e-10)
def hidden_markov():
    rain = flip(0.5)
    for seen in SEEN:
        rain = flip(0.7) if rain else flip(0.3)
        require(flip(0.9 if rain else 0.2) == seen)
    return rain


@event(stats.poisson.sf(60, 3), 1e-9)
def poisson_tail():
    return poisson(3) > 60


@event(stats.binom.pmf(4, 12, 0.25), 1e-9)
def poisson_split():
    a = poisson(2)
    require(a + poisson(3) + poisson(3) == 12)
    return a == 4


@event(math.exp(3_000_000 * math.log1p(-1e-6)), 1e-9)
def slow_geometric():
    return geometric(1e-6) >= 3_000_000


@event(Fraction(1, 10**12), 1e-12)
def huge_die():
    return uniform_int(1, 10**12) == 77


@event(Fraction(sum(Fraction(1, n) for n in range(1, 7)), 6), 1e-12)
def die_of_a_die():
    return uniform_int(1, uniform_int(1, 6)) == 1


@event(Fraction(3, 36), 1e-14)
def exact_fractions():
    total = uniform_int(1, 6) * Fraction(1, 10) + uniform_int(1, 6) * Fraction(1, 10)
    return total == Fraction(2, 5)


# Recursion and loops


def failures(p):
    return 0 if random() < p else 1 + failures(p)


@event(2.0**-30, 1e-9)
def long_run():
    return failures(0.5) >= 30


@event((1 - 7 / 3) / (1 - (7 / 3) ** 15), 1e-2)
def gamblers_ruin():
    money = 1
    while 0 < money < 15:
        money += 1 if flip(0.3) else -1
    return money == 15


@event(0.3, 0.05)
def fair_ruin():
    money = 3
    while 0 < money < 10:
        if random() < 0.5:
            money += 1
        else:
            money -= 1
    return money == 10


COUNT_WEIGHTS = [0.5**k * (Phi(0.1 - abs(k - 12)) - Phi(-0.1 - abs(k - 12))) for k in range(60)]


@event(sum(COUNT_WEIGHTS[12:]) / sum(COUNT_WEIGHTS), 1e-6)
def noisy_count():
    k = failures(0.5)
    require(11.9 <= normal(k, 1) <= 12.1)
    return k >= 12


@event(1 / 6, 0.05)
def uniforms_to_pass_one():
    total, count = 0.0, 0
    while total < 1:
        total += random()
        count += 1
    return count > 3


@event(0.25, 1e-2)
def rejection_loop():
    x, y = 1.0, 1.0
    while x * x + y * y >= 1:
        x, y = uniform(-1, 1), uniform(-1, 1)
    return x * x + y * y < 0.25


def leaves():
    return leaves() + leaves() if flip(0.2) else 1


@event(0.8 + 0.2 * 0.8**2, 0.03)
def small_tree():
    return leaves() <= 2


# Continuous


@event(0.5, 1e-12)
def atom():
    return max(0.5, random()) == 0.5


@event(math.pi / 4, 1e-6)
def quarter_disc():
    return random() ** 2 + random() ** 2 < 1


@event(math.pi / 6, 1e-2)
def ball():
    return math.sqrt(sum(uniform(-1, 1) ** 2 for _ in range(3))) < 1


@event(1 / 24, 3e-2)
def simplex():
    return random() + random() + random() + random() < 1


@event(quad(lambda v: phi(v) * Phi(-2.5 - 0.2 * v * v)), 1e-4)
def curved_tail():
    x, y = normal(0, 1), normal(0, 1)
    return (x + y) / math.sqrt(2) > 2.5 + 0.1 * (x - y) ** 2


@event(Phi(-20 / math.sqrt(10)), 1e-10)
def tail_of_sum():
    return sum(normal(0, 1) for _ in range(10)) > 20


@event(math.exp(special.log_ndtr(-50.02) - special.log_ndtr(-50)), 1e-9)
def far_tail():
    x = normal(0, 1)
    require(x > 50)
    return x > 50.02


@event(0.25, 1e-3)
def ratio_of_normals():
    return normal(0, 1) / normal(0, 1) > 1


@event(0.25 * (1 + math.log(4)), 1e-5)
def product_of_uniforms():
    return random() * random() < 0.25


@event(Fraction(3, 14), 1e-5)
def repeated_variable():
    x, y = random(), random()
    return x / (x + y) < 0.3


@event(math.sqrt(0.2), 1e-8)
def parabola():
    x = random()
    return x * (1 - x) > 0.2


@event(1 / 3, 1e-8)
def waves():
    return math.sin(uniform(0, 6 * math.pi)) > 0.5


@event(2 / math.pi, 1e-4)
def buffon():
    return uniform(0, 0.5) < 0.5 * math.sin(uniform(0, math.pi))


@event(0.25, 1e-3)
def broken_stick():
    x, y = random(), random()
    a, b = min(x, y), max(x, y)
    return a < 0.5 and b - a < 0.5 and b > 0.5


@event(7 / 16, 1e-5)
def meeting():
    return abs(uniform(0, 60) - uniform(0, 60)) < 15


@event(1 - Phi(3) ** 20, 1e-6)
def largest_of_twenty():
    return max([normal(0, 1) for _ in range(20)]) > 3


@event(stats.gamma.sf(12, 3), 1e-2)
def three_waits():
    return exponential(1) + exponential(1) + exponential(1) > 12


@event(stats.gamma.sf(16, 8), 0.05)
def eight_waits():
    return sum(exponential(1) for _ in range(8)) > 16


@event(
    sum((-1) ** k * math.comb(12, k) * (4 - k) ** 12 for k in range(4)) / math.factorial(12), 0.05
)
def twelve_uniforms():
    return sum(random() for _ in range(12)) > 8


@event(math.comb(12, 6) / 4**6, 0.05)
def positive_walk():
    x = 0.0
    for _ in range(6):
        x += normal(0, 1)
        if x < 0:
            return False
    return True


@event(2.22279507e-3, 1e-2)
def four_branch():
    x, y = normal(0, 1), normal(0, 1)
    return 3 + 0.1 * (x - y) ** 2 < abs(x + y) / math.sqrt(2) or abs(x - y) > 7 / math.sqrt(2)


@event(quad(lambda x: (math.sqrt(4 - 3 * x * x) - x) / 2, 0, 1), 1e-5)
def tilted_ellipse():
    x, y = random(), random()
    return x * x + x * y + y * y < 1


@event(Phi(-1.5 / math.hypot(0.3, 0.4)), 1e-4)
def load_and_strength():
    return lognormal(1.5, 0.3) < lognormal(0, 0.4)


@event(quad(lambda x: stats.gumbel_r.pdf(x, 1, 0.5) * stats.weibull_min.cdf(x / 5, 3), 0, 40), 1e-4)
def wind_and_wire():
    return 5 * weibull(3) < gumbel(1, 0.5)


@event(
    quad(lambda x: stats.laplace.pdf(x) * stats.t.sf(3 - x, 4), -60, 0)
    + quad(lambda x: stats.laplace.pdf(x) * stats.t.sf(3 - x, 4), 0, 60),
    1e-4,
)
def heavy_tails():
    return laplace(0, 1) + student_t(4) > 3


@event(quad(lambda x: stats.logistic.pdf(x) * stats.cauchy.cdf(x - 1), -60, 60), 1e-4)
def heavier_tails():
    return cauchy(1, 1) < logistic(0, 1)


@event(0.25, 1e-5)
def rounded_sum():
    return math.floor(4 * random()) == math.floor(4 * random())


@event(1 / 3, 1e-4)
def first_is_largest():
    xs = [random() for _ in range(3)]
    return xs[0] == max(xs)


@event(0.75, 1e-12)
def none_with_no_probability():
    x = random()
    if x < 0.75:
        return True
    if x > 0.75:
        return False


# Random parameters and observations


@event(above(lambda x: phi(x) * (Phi(1.1 - x) - Phi(0.9 - x)), 0.5), 1e-4)
def cause_given_effect():
    x = normal(0, 1)
    require(0.9 < normal(x, 1) < 1.1)
    return x > 0.5


READINGS = tuple(round(1 + 1.4 * math.sin(i), 2) for i in range(1, 11))


def window(x, half):
    return Phi(half - abs(x)) - Phi(-half - abs(x))


@event(
    above(lambda x: phi(x) * math.prod(window(r - x, 0.005) * 100 for r in READINGS), 1, -3, 5),
    1e-2,
)
def ten_readings():
    x = normal(0, 1)
    for reading in READINGS:
        require(abs(normal(x, 1) - reading) <= 0.005)
    return x > 1


@event(above(lambda t: phi(t, 90, 10) * Phi(t - 100), 105, 80, 200), 1e-4)
def thermometer():
    temperature = normal(90, 10)
    require(max(0, min(100, normal(temperature, 1))) == 100)
    return temperature > 105


@event(stats.beta.sf(0.5, 4, 3), 1e-5)
def coin_bias():
    p = random()
    for heads in (True, True, False, True, False):
        require(flip(p) == heads)
    return p > 0.5


@event(stats.beta.sf(0.7, 62, 43), 1e-3)
def beta_binomial():
    p = beta(2, 3)
    require(binomial(100, p) == 60)
    return p > 0.7


@event(stats.gamma.sf(4, 2 + 12, scale=1 / 4), 1e-3)
def gamma_poisson():
    rate = gamma(2, 1)
    for count in (3, 5, 4):
        require(poisson(rate) == count)
    return rate > 4


@event(quad(lambda a: stats.beta.pdf(a, 5, 17) * stats.beta.sf(a, 9, 13), 0, 1), 1e-2)
def two_treatments():
    a, b = random(), random()
    require(binomial(20, a) == 4 and binomial(20, b) == 8)
    return b > a


@event(above(lambda s: Phi(-1.9 / s) - Phi(-2.1 / s), 1.5, 0.5, 3), 1e-4)
def unknown_spread():
    sd = uniform(0.5, 3)
    require(1.9 < normal(0, sd) < 2.1)
    return sd > 1.5


@event(quad(lambda a: stats.gamma.sf(3, a), 1, 2), 1e-3)
def unknown_shape():
    return gamma(uniform(1, 2), 1) > 3


@event(0.3 * window(2, 0.1) / (0.3 * window(2, 0.1) + 0.7 * window(1, 0.05)), 1e-9)
def mixture():
    first = flip(0.3)
    x = normal(0, 1) if first else normal(4, 2)
    require(1.9 < x < 2.1)
    return first


@event(3 / 9, 1e-2)
def coins_of_one_bias():
    p = random()
    return sum(flip(p) for _ in range(8)) >= 6


def slope_density(b):
    def joint(a):
        return phi(a) * math.prod(
            window(y - a - b * x, 0.1) for x, y in ((0, 0.2), (1, 1.1), (2, 1.7))
        )

    return phi(b) * integrate.fixed_quad(lambda xs: [joint(a) for a in xs], -6, 6, n=60)[0]


@event(above(slope_density, 0.5, -5, 6), 0.05)
def regression():
    a, b = normal(0, 1), normal(0, 1)
    for x, y in ((0, 0.2), (1, 1.1), (2, 1.7)):
        require(abs(normal(a + b * x, 1) - y) < 0.1)
    return b > 0.5


@event(sum(stats.poisson.pmf(n, 2) * stats.gamma.sf(5, n) for n in range(1, 40)), 0.1)
def compound_claims():
    total = 0.0
    for _ in range(poisson(2)):
        total += exponential(1)
    return total > 5


# Infinity as a value


@event(0.75, 1e-12)
def something_was_found():
    best = math.inf
    for _ in range(2):
        if flip(0.5):
            best = min(best, random())
    return best < math.inf


@event(0.25, 1e-12)
def nothing_was_found():
    best = -math.inf if flip(0.25) else random()
    return math.isinf(best) and best == -math.inf and best + random() == best


@event(0.25, 1e-12)
def limits_are_reached():
    t = math.inf if flip(0.25) else uniform(1, 2)
    return random() / t == 0 and math.exp(-t) == 0


@event(0.5, 1e-12)
def two_infinities_tie():
    a = math.inf if flip(0.5) else random()
    b = math.inf if flip(0.5) else uniform(2, 3)
    return a < b


@event(0.75, 1e-12)
def infinity_takes_a_sign():
    return math.inf * uniform(-1, 3) == math.inf
