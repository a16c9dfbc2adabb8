"""Claims that need more than intervals. Those in FALSE_CLAIMS have a bug."""

import math

from drbayes import exponential, flip, normal, random, uniform, uniform_int


def means_inequality():
    x, y = random(), random()
    assert math.sqrt(x * y) <= (x + y) / 2


def bubble_sort_sorts():
    xs = [random() for _ in range(4)]
    for i in range(3):
        for j in range(3 - i):
            if xs[j] > xs[j + 1]:
                xs[j], xs[j + 1] = xs[j + 1], xs[j]
    assert xs[0] <= xs[1] <= xs[2] <= xs[3]


def insertion_sort_sorts():
    xs = [normal(0, 1) for _ in range(4)]
    for i in range(1, 4):
        j = i
        while j > 0 and xs[j - 1] > xs[j]:
            xs[j - 1], xs[j] = xs[j], xs[j - 1]
            j -= 1
    assert xs[0] <= xs[1] <= xs[2] <= xs[3]


def cauchy_schwarz():
    a, b, c, d = normal(0, 1), normal(0, 1), normal(0, 1), normal(0, 1)
    assert (a * c + b * d) ** 2 <= (a * a + b * b) * (c * c + d * d)


def variance_has_a_root():
    xs = [normal(0, 1) for _ in range(3)]
    return math.sqrt(sum(x * x for x in xs) / 3 - (sum(xs) / 3) ** 2)


def blend_is_between():
    a, b, t = normal(0, 1), normal(0, 1), random()
    assert min(a, b) <= t * a + (1 - t) * b <= max(a, b)


def exp_is_monotone():
    x, y = normal(0, 1), normal(0, 1)
    assert x > y or math.exp(x) <= math.exp(y)


def softmax_is_a_probability():
    a, b = math.exp(normal(0, 1)), math.exp(normal(0, 1))
    return flip(a / (a + b))


def quotient_and_remainder():
    n, d = uniform_int(0, 10**9), 7
    assert n == d * (n // d) + n % d


def heads_at_most_tosses():
    heads, tosses = 0, 0
    while flip(0.9):
        heads, tosses = heads + int(flip()), tosses + 1
    assert heads <= tosses


def steps_of_two_stay_even():
    x = 0
    while flip(0.9):
        x += 2 if flip() else -2
    assert x % 2 == 0


def place_and_time_share_parity():
    x, n = 0, 0
    while flip(0.9):
        x, n = x + (1 if flip() else -1), n + 1
    assert abs(x) <= n
    assert (x + n) % 2 == 0


def money_is_conserved():
    a, b = 50, 50
    while a > 0 and b > 0:
        stake = uniform_int(1, min(a, b))
        a, b = (a + stake, b - stake) if flip() else (a - stake, b + stake)
    assert a + b == 100


def walked_at_least_the_way_home():
    start = uniform(0, 3)
    place, walked = start, 0.0
    while place > 0:
        step = random()
        place, walked = place + (step if flip() else -step), walked + step
    assert walked >= start


def record_is_at_least_the_last():
    last = best = exponential()
    while flip(0.9):
        last = exponential()
        best = max(best, last)
    assert best >= last


def bisection_keeps_its_order():
    low, high = 0.0, 1.0
    while flip(0.9):
        cut = uniform(low, high)
        low, high = (cut, high) if flip() else (low, cut)
    assert 0 <= low <= high <= 1


def _tree():
    if flip(0.4):
        (a, m), (b, n) = _tree(), _tree()
        return a + b, m + n + 1
    return 1, 0


def leaves_outnumber_forks_by_one():
    leaves, forks = _tree()
    assert leaves == forks + 1


def triangular_numbers():
    n, total = 0, 0
    while flip(0.9):
        n += 1
        total += n
    assert 2 * total == n * (n + 1)


def long_streak():
    streak = 0
    while flip(0.999):
        streak = streak + 1 if flip() else 0
        assert streak < 40


def one_pass_does_not_sort():
    xs = [random() for _ in range(5)]
    for i in range(3):
        for j in range(4 - i):
            if xs[j] > xs[j + 1]:
                xs[j], xs[j + 1] = xs[j + 1], xs[j]
    assert xs[0] <= xs[1]


def factors():
    assert uniform_int(2, 10**4) * uniform_int(2, 10**4) != 1009 * 2003


def combination_lock():
    progress = 0
    while flip(0.99):
        progress = progress + 1 if uniform_int(0, 99) == (37 * progress + 11) % 100 else 0
        assert progress < 12


TRUE_CLAIMS = [
    means_inequality,
    bubble_sort_sorts,
    insertion_sort_sorts,
    cauchy_schwarz,
    variance_has_a_root,
    blend_is_between,
    exp_is_monotone,
    softmax_is_a_probability,
    quotient_and_remainder,
    heads_at_most_tosses,
    steps_of_two_stay_even,
    place_and_time_share_parity,
    money_is_conserved,
    walked_at_least_the_way_home,
    record_is_at_least_the_last,
    bisection_keeps_its_order,
    leaves_outnumber_forks_by_one,
    triangular_numbers,
]
FALSE_CLAIMS = [long_streak, one_pass_does_not_sort, factors, combination_lock]
