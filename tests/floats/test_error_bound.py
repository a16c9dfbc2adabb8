"""`error_bound` against the errors that mpmath observes, and against figures worked by hand."""

import math
import random
import re
import warnings
from fractions import Fraction

import mpmath
import pytest

import drbayes
from drbayes import ProgramError, program
from drbayes.floats import boxes, error_bound, search
from examples import floating_point as section_7
from tests.floats.observing import EXACT_MATH, error_at, on_the_reals, points, worst_error

pytestmark = pytest.mark.filterwarnings("error")


def norm(x, y):
    return math.sqrt(x * x + y * y)


def root_gap(x):
    return 1 / (math.sqrt(x + 1) + math.sqrt(x))


def naive_root_gap(x):
    return math.sqrt(x + 1) - math.sqrt(x)


def doppler(u, v, temperature):
    speed = 331.4 + 0.6 * temperature
    return -speed * v / ((speed + u) * (speed + u))


def horner(x, coefficients=(1 / 6, 0.5, 1.0, 1.0)):
    total = 0.0
    for c in coefficients:
        total = total * x + c
    return total


def calls_helpers(x):
    return abs(-horner(x)) / norm(x, 2.0) ** 3


def piecewise(x):
    if x < 0.5:
        return math.log1p(x)
    return math.log(1 + x)


def continuous_at_a_flip(x):
    t = x * 0.1
    return t if t < 0.3 else 0.3 + (t - 0.3) / 2


def larger(x, y):
    a, b = x * 0.1, y / 3
    return a if a > b else b


def odd(x):
    return -odd(-x) if x < 0 else math.log1p(x)


def reduced(x):
    while x > 1:
        x /= 2
    return x + 1


def passes_through_zero(x):
    return 5 + (x * 0.1 - 1)


def underflows_harmlessly(x, y):
    return 1 + norm(x, y)


@pytest.mark.parametrize(
    ("function", "ranges", "most"),
    [
        (norm, [(0.1, 1000)] * 2, 1.01),
        (root_gap, [(1, 1000)], 1.76),
        (section_7.sqrt1pm1, [(1e-10, 1)], 1.76),
        (naive_root_gap, [(1, 1e4)], 2.6e4),
        (doppler, [(-100, 100), (20, 20_000), (-30, 50)], 5),
        (horner, [(-1, 1)], 6),
        (calls_helpers, [(0.5, 2)], 10),
        (piecewise, [(1e-20, 10)], 5.5),
        (continuous_at_a_flip, [(1, 5)], 2),
        (lambda x: math.exp(x) if x < 700 else 0.0, [(0, 800)], 4.01),
        (larger, [(1, 10), (1, 3)], 0.51),
        (odd, [(-5, 5)], 4.01),
        (reduced, [(0.5, 100)], 0.51),
        (passes_through_zero, [(0, 20)], 1),
        (underflows_harmlessly, [(-1, 1)] * 2, 1.2),
    ],
)
def test_bounds_hold_and_are_close(function, ranges, most):
    assert 0.1 < worst_error(function, ranges) <= error_bound(function, ranges, timeout=60) <= most


def expression(rng, depth):
    if not depth:
        return rng.choice(["x", "y", "x", "y", "3", "0.1", "2.0"])
    a, b, c = (expression(rng, rng.choice([depth - 1, depth // 2])) for _ in range(3))
    forms = [
        *(f"({a} {op} {b})" for op in "+-*+-*"),
        f"({a} / (0.5 + abs({b})))",
        f"math.{rng.choice(['sin', 'cos', 'atan', 'tanh', 'asinh', 'cbrt'])}(x * {a})",
        f"math.{rng.choice(['sqrt', 'log1p', 'log'])}(y + abs({a}))",
        f"math.{rng.choice(['exp', 'expm1', 'cosh'])}(-y / (1 + {a} ** 2))",
        f"{rng.choice(['min', 'max', 'math.hypot'])}(x, {a})",
        f"({a} if x {rng.choice('<>')} {c} else -{b})",
        f"(y ** math.sin(x + {a}))",
    ]
    return rng.choice(forms)


def generated(seed):
    """A function, the same on mpmath's numbers with its constants unrounded, and ranges."""
    rng = random.Random(seed)
    body = expression(rng, 3)
    exact = re.sub(r"(?<![\w.])(3|0\.1|2\.0|0\.5|1)(?![\w.])", r"mpf(\1)", body)
    lows = rng.choice([-3, -1, 1e-9, 0.7, 20]), rng.choice([1e-9, 0.3, 5])
    return (
        program(f"def f(x, y): return {body}").__wrapped__,
        eval(f"lambda x, y: {exact}", {"math": EXACT_MATH, "mpf": mpmath.mpf}),
        [(low, low + rng.choice([1e-6, 0.01, 0.5])) for low in lows],
    )


def test_no_observed_error_passes_the_bound_of_a_generated_function(monkeypatch):
    monkeypatch.setattr(search, "MOST_WAITING", 50)  # ends a long search, and not by the clock
    shares = []
    for seed in range(50):
        function, exact, ranges = generated(seed)
        with warnings.catch_warnings(action="ignore"):
            bound = error_bound(function, ranges, rtol=1, libm=2.5, timeout=60)
        observed = max(error_at(function, exact, point) for point in points(ranges, 60, seed))
        assert observed <= bound, seed
        shares.append(observed / bound if bound else 1)
    assert sum(share > 0.05 for share in shares) > len(shares) / 2


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: -abs(x) * 4 / 2, 0),
        (lambda x: x * 0.1, 0.5),
        (lambda x: x * (1 / 10), 1),
        (lambda x: x * Fraction(1, 10), 0.5 + 2**-5 / 0.1),
        (lambda x: x * 10**30, 0.5 + 2**98 / 1e30),
        (lambda x: x * math.sqrt(2), 1),
        (lambda x: x * math.sqrt(9), 0.5),
        (lambda x: math.exp(x), 3),
        (lambda x: x**2, 3),
        (lambda x: (x, x * x * x), 1),
        (lambda x: 7, 0),
    ],
)
def test_each_rounding_is_counted_once(function, expected):
    assert error_bound(function, [(1, 2)], libm=3) == pytest.approx(expected, rel=0.005)


def test_rounding_among_constants_is_counted():
    with pytest.warns(RuntimeWarning, match="every digit may be wrong.*cancellation"):
        assert error_bound(lambda x: (1e16 + 1) - 1e16 + x, [(1, 1)]) >= 0.5 * 2**52


def test_a_flipped_test_costs_the_jump_between_its_arms():
    def jump(x):
        return 1.0 if x * 0.1 < 0.30000000000000004 else 5.0

    with pytest.warns(RuntimeWarning, match="rounding could flip a comparison"):
        assert error_bound(jump, [(1, 5)]) == error_at(jump, on_the_reals(jump), [3.0]) == 2**54
    assert error_bound(jump, [(1, 2.9)]) == 0


def counts_thirds(x):
    while x > 1:
        x /= 3
    return x


def overflows_unused(x):
    growth = math.exp(x)
    return growth if x < 700 else 0.0


def never_ends(x):
    while x > 0:
        x = abs(x)
    return x


@pytest.mark.parametrize(
    ("function", "ends", "reason"),
    [
        (lambda x: x * x, (1, 1e200), "at x = 1e\\+200, mul could overflow"),
        (lambda x: math.exp(x), (0, 800), "exp could overflow"),
        (lambda x: 1 / (1 + math.exp(x)), (0, 800), "exp could overflow"),
        (overflows_unused, (0, 800), "(?s)OverflowError.*growth = math.exp"),
        (lambda x: x * x, (0, 1), "mul could underflow"),
        (lambda x: x / 2, (0, 1), "div could underflow"),
        (lambda x: math.exp(x), (-800, 0), "exp could underflow"),
        (lambda x: x * x - 2, (1, 2), "x = 1.41421356237309.*cancellation"),
        (lambda x: 1 / math.log(1 - x), (1e-20, 0.5), "could follow: division by zero"),
        (counts_thirds, (2, 4), "flip a comparison, which steers a loop"),
        (never_ends, (1, 1), "not seen to end"),
    ],
)
def test_no_bound_comes_with_its_reason(function, ends, reason, monkeypatch):
    monkeypatch.setattr(boxes, "MOST_FORKS", 20)
    with pytest.warns(RuntimeWarning, match=reason):
        assert error_bound(function, [ends], timeout=60) == math.inf


def asserting(x):
    assert x < 1.5
    return x


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: math.sqrt(x - 1.5), "at x = 1.0: the square root of a negative"),
        (lambda x: 1 / (x - 1.25), "at x = 1.25: division by zero"),
        (asserting, "assert x < 1.5"),
        (lambda x: math.gamma(x), "no model of the rounding error of gamma"),
        (lambda x: x + drbayes.random(), "without draws"),
        (lambda x, y: x, "y"),
    ],
)
def test_a_function_that_fails_or_has_no_model_is_refused(function, message):
    with pytest.raises(ProgramError, match=message):
        error_bound(function, [(1, 2)], timeout=60)


@pytest.mark.parametrize(
    "options",
    [
        {"ranges": (1, 2)},
        {"ranges": []},
        {"ranges": [(2, 1)]},
        {"ranges": [(0, math.nan)]},
        {"ranges": [("0", "1")]},
        {"libm": 0.4},
        {"rtol": -1},
        {"timeout": 0},
        {"absolute": 1e-9},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options)).rstrip("s")):
        error_bound(root_gap, **{"ranges": [(1, 2)]} | options)


def test_ranges_may_be_all_the_doubles():
    assert error_bound(lambda x: 1 + math.atan(abs(x)), [(-math.inf, math.inf)], libm=1) < 1.2


def test_a_search_cut_short_still_gives_a_bound(monkeypatch):
    ranges = [(1e-3, 1e3)] * 2
    with pytest.warns(RuntimeWarning, match="cut short"):
        assert error_bound(section_7.hypot, ranges, timeout=1e-9) == math.inf
    monkeypatch.setattr(search, "MOST_WAITING", 200)
    with pytest.warns(RuntimeWarning, match="holds but may be loose"):
        assert 1.625 <= error_bound(section_7.hypot, ranges, rtol=0, timeout=60) < 2.01


def test_a_search_stops_before_it_runs_out_of_memory(monkeypatch):
    monkeypatch.setattr(boxes, "MOST_CELLS", 1)
    with pytest.warns(RuntimeWarning, match="cut short"):
        assert error_bound(root_gap, [(1, 2)], timeout=60) == math.inf


@pytest.mark.parametrize(
    ("function", "ranges", "expected"),
    [
        # Half the gap between doubles at each result's greatest size, times the slope in it.
        (lambda x: x * x - 2, [(1, 1.9)], 2**-52 + 2**-53),
        (lambda x, y: 3 * (x + y), [(-3, 3), (-2, 2)], 3 * 2**-51 + 2**-50),
        (lambda x: math.sin(x), [(-9, 9)], 2**-52),
        (lambda x: math.floor(x * 0.1), [(0, 1e9)], 1),
        (lambda x: math.sqrt(x * x), [(-1e-200, 1e-200)], math.sqrt(5e-324)),
        (lambda x: (x / 4, 7), [(1, 2)], 0),
    ],
)
def test_absolute_bounds_worked_by_hand(function, ranges, expected):
    bound = error_bound(function, ranges, absolute=True, libm=1, timeout=60)
    assert bound == pytest.approx(expected, rel=0.006, abs=0)


def test_an_error_that_cancels_is_not_counted_twice():
    def recovered(x):
        t = x * 0.1
        return (t + 1) - t

    assert error_bound(recovered, [(1, 2)], absolute=True, timeout=60) < 1.01 * 2**-52


def test_a_value_that_crosses_zero_is_offered_an_absolute_bound():
    with pytest.warns(RuntimeWarning, match="cancellation.*absolute=True"):
        error_bound(lambda x: x * x - 2, [(1, 2)], timeout=60)
    with pytest.warns(RuntimeWarning, match="mul could overflow$"):
        assert error_bound(lambda x: x * x, [(1, 1e200)], absolute=True, timeout=60) == math.inf


def test_a_function_that_takes_too_long_to_unroll_stops_at_the_timeout():
    def fibonacci(n):
        return 1 if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

    with pytest.warns(RuntimeWarning, match="cut short"):
        assert error_bound(lambda x: x * fibonacci(99), [(1, 2)], timeout=0.1) == math.inf


def test_arms_that_meet_cost_only_rounding_even_on_a_wide_box():
    def leaky(x, y):
        gap = x * 0.1 - y * 0.3
        return gap if gap > 0 else gap / 4

    assert error_bound(leaky, [(-1, 1)] * 2, absolute=True, rtol=9, timeout=60) < 1e-15


@pytest.mark.parametrize(
    "function",
    [
        lambda x: [1.0, 2.0][int(x * 0.1 < 0.30000000000000004)],
        lambda x: "low" if x * 0.1 < 0.30000000000000004 else "high",
    ],
)
def test_a_flip_between_constants_is_an_error(function):
    assert error_bound(function, [(1, 5)], absolute=True, timeout=60) >= 1
