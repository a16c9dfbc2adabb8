"""Programs whose verdicts are known. A false claim comes with words from its error."""

import math

from drbayes import (
    beta,
    binomial,
    choice,
    exponential,
    fail,
    flip,
    gamma,
    normal,
    poisson,
    random,
    require,
    uniform,
    uniform_int,
)

TRUE_CLAIMS, FALSE_CLAIMS = {}, {}


def true(model):
    TRUE_CLAIMS[model.__name__] = model
    return model


def false(words):
    def register(model):
        FALSE_CLAIMS[model.__name__] = model, words
        return model

    return register


@true
def share_is_a_fraction():
    x, y = uniform(1, 2), uniform(1, 2)
    assert 0.3 < x / (x + y) < 0.7


@true
def share_is_below_one():
    x, y = exponential(1), exponential(1)
    assert 0 < x / (x + y) < 1


@true
def guarded_root():
    x = normal(10, 1)
    require(x >= 0)
    return math.sqrt(x)


@true
def draws_avoid_their_ends():
    u = random()
    return math.log(u) + math.log(1 - u) + 1 / exponential(2) + math.log(beta(0.5, 0.5) * gamma(1))


@true
def box_muller():
    return math.sqrt(-2 * math.log(random())) * math.cos(2 * math.pi * random())


@true
def root_in_one_arm():
    x = normal(0, 1)
    return math.sqrt(x) if x > 0 else math.log(1 - x)


@true
def polar_method():
    x, y = uniform(-1, 1), uniform(-1, 1)
    s = x * x + y * y
    require(0 < s < 1)
    return x * math.sqrt(-2 * math.log(s) / s)


@true
def rest_of_the_stick():
    x, y = random(), random()
    require(x + y < 1)
    return math.log(1 - x - y)


@true
def sorting_three():
    a, b, c = normal(0, 1), normal(0, 1), normal(0, 1)
    if a > b:
        a, b = b, a
    if b > c:
        b, c = c, b
    if a > b:
        a, b = b, a
    assert a <= b <= c


@true
def triangle_inequality():
    x, y = normal(0, 1), normal(0, 1)
    assert abs(x + y) <= abs(x) + abs(y)
    assert max(x, y) >= min(x, y)


@true
def draw_between_draws():
    low = normal(0, 1)
    high = low + exponential(1)
    assert low < uniform(low, high) < high


@true
def logistic_map():
    x = random()
    for _ in range(3):
        x = 3.9 * x * (1 - x)
        assert 0 <= x <= 1


@true
def parabola_touches():
    x = random()
    assert x * (1 - x) <= 0.25


@true
def tangent_lines():
    x = normal(0, 1)
    assert math.exp(x) >= 1 + x
    y = uniform(0, 3)
    assert math.sin(y) <= y


@true
def expanded_square():
    x, y = uniform(-2, 2), uniform(-2, 2)
    assert x * x - 2 * x * y + y * y > -0.01


@true
def sigmoid_is_a_probability():
    return flip(1 / (1 + math.exp(-normal(0, 3))))


@true
def index_in_range():
    return [1, 2, 3][int(3 * random())] + [4, 5][uniform_int(0, 1)]


@true
def weight_of_zero():
    assert choice([1, 2, 3], [1, 0, 1]) != 2


@true
def parity_of_a_walk():
    position = 0
    for _ in range(40):
        position += 1 if flip(0.5) else -1
    assert position % 2 == 0


@true
def successes_are_at_most_trials():
    n = uniform_int(1, 20)
    assert binomial(n, random()) <= n


@true
def successes_of_endless_trials():
    n = poisson(4)
    assert 0 <= binomial(n, 0.5) <= n


@true
def loop_that_must_end():
    x, steps = 0.0, 0
    while x < 1:
        x += uniform(0.3, 0.5)
        steps += 1
    assert 3 <= steps <= 4


@true
def many_checks():
    x = normal(0, 1)
    for _ in range(100):
        x = normal(x / 2, math.sqrt(1 + x * x))


@true
def rejected_first():
    if flip(0.5):
        fail()
        return 1 / 0
    return 1


@true
def endless_but_harmless():
    count = 0
    while flip(0.5):
        count += 1
    return count


@true
def ruin_ends_at_a_barrier():
    money = 1
    while 0 < money < 15:
        money += 1 if flip(0.3) else -1
    assert money in (0, 15)


@true
def shrinking_stays_positive():
    x = 1.0
    while flip(0.9):
        x *= random()
    return math.log(x)


def tree():
    if flip(0.4):
        return tree() + tree()
    return 1


@true
def a_tree_has_a_leaf():
    return 1 / tree()


@false("assert")
def needle():
    """Within 1e-9 of one point."""
    x, y = random(), random()
    assert (x - 0.3) ** 2 + (y - 0.7) ** 2 > 1e-18


@false("assert")
def needle_in_six_dimensions():
    assert sum((random() - 0.1 * i) ** 2 for i in range(1, 7)) > 1e-20


@false("assert")
def needle_with_repeats():
    """Near (0.4, 0.6) and (0.6, 0.4)."""
    x, y = random(), random()
    assert abs(x * y - 0.24) + abs(x + y - 1) > 1e-10


@false("square root")
def root_of_a_negative():
    return math.sqrt(normal(10, 1))


@false("square root")
def guarded_too_late():
    x = normal(10, 1)
    y = math.sqrt(x)
    require(x >= 0)
    return y


@false("assert")
def upper_tail_beyond_doubles():
    """No double in (0, 1) has so large a quantile."""
    assert normal(0, 1) < 1000


@false("assert")
def thirty_large_uniforms():
    assert sum(random() for _ in range(30)) < 29.9


@false("assert")
def sum_of_normals():
    assert sum(normal(0, 1) for _ in range(100)) < 200


@false("assert")
def all_heads():
    assert sum(flip(0.5) for _ in range(100)) < 100


@false("assert")
def one_pattern():
    code = 0
    for _ in range(20):
        code = 2 * code + flip(0.5)
    assert code != 987654


@false("division by zero")
def pole():
    return 1 / (random() - 0.5)


@false("division by zero")
def pole_between_doubles():
    return 1 / normal(1, 3)


@false("division by zero")
def no_arrivals():
    return 1 / poisson(500)


@false("index")
def off_by_one():
    return [1, 2, 3][round(2.500000001 * random())]


@false("sd")
def negative_spread():
    return normal(0, normal(8, 1))


@false("probability")
def bad_coin():
    return flip(uniform(0, 1.000000001))


def failures():
    return 0 if flip(0.5) else 1 + failures()


@false("assert")
def long_recursion():
    assert failures() < 100


@false("assert")
def walk_gets_far():
    position = 0
    while flip(0.9):
        position += 1 if flip(0.1) else -1
        assert position < 25


@false("assert")
def deep_in_a_wide_tree():
    assert tree() < 40


@false("type error")
def rare_type_error():
    x = None if random() < 1e-30 else 1
    return x + 1


@false("assert")
def on_an_atom():
    assert min(100, normal(0, 1)) != 100


@false("assert")
def without_draws():
    assert 1 > 2


@false("assert")
def nothing_found():
    best = math.inf
    if flip(0.999):
        best = random()
    assert best < math.inf


@false("assert")
def nothing_found_by_a_loop():
    best, tries = -math.inf, 0
    while flip(0.5):
        tries += 1
        if tries != 30 and flip(0.5):
            best = random()
    assert tries < 30 or best > -math.inf


@false("division")
def reciprocal_of_infinity():
    t = math.inf if flip(0.001) else uniform(1, 2)
    return 1 / (1 / t)


@false("not a number")
def zero_times_infinity():
    return uniform_int(0, 10**9) * math.inf
