"""The standard set: the paper's programs, and others that stress one part of the sampler each.

The answers come from closed forms, quadrature and dynamic programming. That of `photon` comes from
3e7 paths of a next-event estimator.
"""

import math
from typing import NamedTuple

from benchmarks.problems.known import Problem
from drbayes import cauchy, exponential, flip, normal, program, random, require, uniform_int


@program
def two_coins():
    x = flip(0.5)
    y = flip(0.5 if x else 0.3)
    require(y)
    return x


@program
def normal_normals(readings, half_width):
    x = normal(0, 1)
    for reading in readings:
        require(reading - half_width <= normal(x, 1) <= reading + half_width)
    return x


@program
def thermometer():
    temperature = normal(90, 10)
    require(max(0, min(100, normal(temperature, 1))) == 100)
    return temperature


@program
def ring():
    x = normal(0, 1)
    y = normal(x, 1)
    require(0.9999 <= math.sqrt(x**2 + y**2) <= 1.0001)
    return x * y


@program
def repeated_variable():
    x, y = random(), random()
    require(0.4999 <= x / (x + y) <= 0.5001)
    return x


@program
def far_tail():
    x = normal(0, 1)
    require(x > 50)
    return x


@program
def tail_of_sum():
    xs = [normal(0, 1) for _ in range(10)]
    require(sum(xs) > 20)
    return xs[0]


# Running times from Toronto's dissertation, to the millisecond.
TIMES = (0.063, 0.262, 0.493, 0.814, 1.222, 1.708, 2.238, 2.883,
         3.680, 4.393, 5.382, 6.377, 7.517, 8.547, 9.592, 11.044)  # fmt: skip


@program
def quadratic_fit(times):
    a0, a1, a2 = cauchy(0, 0.1), cauchy(0, 0.1), cauchy(0, 0.1)
    for n, time in enumerate(times):
        require(abs(normal(a0 + n * (a1 + n * a2), 1) - time) <= 0.001)
    return a2


@program
def model_selection(times):
    if flip(0.5):
        quadratic_fit(times)
        return True
    b0, b1 = cauchy(0, 0.1), exponential(scale=0.5)
    for n, time in enumerate(times):
        require(abs(normal(b0 + b1 * 2**n, 1) - time) <= 0.001)
    return False


@program
def geometric(p):
    return 0 if random() < p else 1 + geometric(p)


@program
def noisy_count():
    k = geometric(0.5)
    require(11.9 <= normal(k, 1) <= 12.1)
    return k


@program
def gamblers_ruin():
    money, rounds = 1, 0
    while 0 < money < 15:
        money += 1 if flip(0.3) else -1
        rounds += 1
    require(money == 15)
    return rounds


@program
def grow_tree():
    if flip(0.4):
        left_leaves, left_height = grow_tree()
        right_leaves, right_height = grow_tree()
        return left_leaves + right_leaves, 1 + max(left_height, right_height)
    return 1, 0


@program
def tree_height():
    leaves, height = grow_tree()
    require(leaves == 12)
    return height


class Vec(NamedTuple):
    x: float
    y: float
    z: float


@program
def time_to_wall(position, velocity):
    return (1 - position) / velocity if velocity > 0 else -position / velocity


@program
def find_hit(p, d):
    """Where a ray leaves the unit cube, and that wall's inward normal."""
    tx, ty, tz = time_to_wall(p.x, d.x), time_to_wall(p.y, d.y), time_to_wall(p.z, d.z)
    if tx <= ty and tx <= tz:
        wall = 1 if d.x > 0 else 0
        return Vec(wall, p.y + tx * d.y, p.z + tx * d.z), Vec(1 - 2 * wall, 0, 0)
    if ty <= tz:
        wall = 1 if d.y > 0 else 0
        return Vec(p.x + ty * d.x, wall, p.z + ty * d.z), Vec(0, 1 - 2 * wall, 0)
    wall = 1 if d.z > 0 else 0
    return Vec(p.x + tz * d.x, p.y + tz * d.y, wall), Vec(0, 0, 1 - 2 * wall)


@program
def random_direction():
    return Vec(normal(0, 1), normal(0, 1), normal(0, 1))


@program
def random_half_direction(n):
    d = random_direction()
    return d if d.x * n.x + d.y * n.y + d.z * n.z > 0 else Vec(-d.x, -d.y, -d.z)


@program
def simulate_photon(p, d, bounces):
    hit, n = find_hit(p, d)
    if flip(0.5):
        return hit, bounces
    return simulate_photon(hit, random_half_direction(n), bounces + 1)


@program
def photon():
    end, bounces = simulate_photon(Vec(0.9, 0.25, 0.9), random_direction(), 0)
    require(0.499 <= end.x <= 0.501 and end.y <= 0 and 0.499 <= end.z <= 0.501)
    return bounces


@program
def two_dice():
    a, b = uniform_int(1, 6), uniform_int(1, 6)
    require(a + b == 4)
    return a


@program
def coin_bias():
    p = random()
    for heads in (True, True, False, True, False):
        require(flip(p) == heads)
    return p


@program
def four_branch():
    """A structural reliability benchmark whose failure region has four separate parts."""
    x, y = normal(0, 1), normal(0, 1)
    require(3 + 0.1 * (x - y) ** 2 < abs(x + y) / math.sqrt(2) or abs(x - y) > 7 / math.sqrt(2))
    return x + y > 0


FIFTY = tuple(round(1 + 1.4 * math.sin(i), 2) for i in range(1, 51))

PROBLEMS = {
    "two_coins": Problem(two_coins, (), math.log(0.4), 0.625),
    "one_reading": Problem(normal_normals, ((2.0,), 0.01), -6.1775268, 0.99998333),
    "six_readings": Problem(
        normal_normals, ((3.3, 2.0, 1.0, 0.2, 1.5, 2.4), 0.1), -20.38561872, 1.48500739
    ),
    "fifty_readings": Problem(normal_normals, (FIFTY, 0.005), -303.27660662, 0.9776469),
    "thermometer": Problem(thermometer, (), -1.83346255, 105.13612754),
    "ring": Problem(ring, (), -9.19054314, 0.12035854),
    "repeated_variable": Problem(repeated_variable, (), -7.82424599, 0.66660001),
    "far_tail": Problem(far_tail, (), -1254.83136114, 50.01998403),
    "tail_of_sum": Problem(tail_of_sum, (), -22.78698026, 2.04776547),
    "quadratic_fit": Problem(quadratic_fit, (TIMES,), -119.41702629, 0.04444548),
    "model_selection": Problem(model_selection, (TIMES[:8],), -60.50752021, 0.85974486),
    "noisy_count": Problem(noisy_count, (), -10.37932413, 11.30454304),
    "gamblers_ruin": Problem(gamblers_ruin, (), -12.42178281, 31.25022668),
    "tree_height": Problem(tree_height, (), -5.22744653, 7.55805804),
    "photon": Problem(photon, (), -14.7862, 1.0913, error=3e-4),
    "two_dice": Problem(two_dice, (), math.log(1 / 12), 2.0),
    "coin_bias": Problem(coin_bias, (), math.log(1 / 60), 4 / 7),
    "four_branch": Problem(four_branch, (), math.log(2.22279507e-3), 0.5),
}

ORIGINAL = {
    "two_coins": 9600,
    "one_reading": 3700,
    "six_readings": 87,
    "fifty_readings": 0.69,
    "thermometer": 6500,
    "ring": 1900,
    "repeated_variable": 4800,
    "far_tail": 31000,
    "tail_of_sum": 1.0,
    "quadratic_fit": 0.43,
    "model_selection": 7.1,
    "noisy_count": 155,
    "gamblers_ruin": 0.57,
    "tree_height": 0.94,
    "photon": 17,
}
"""Effective samples a second of the Typed Racket Dr. Bayes, as recorded on a like machine."""
