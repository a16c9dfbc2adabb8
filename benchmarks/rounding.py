"""Absolute bounds on formulas restated from FPBench: `python -m benchmarks.rounding`.

Beside each bound, with `libm=1`, stands the worst error that mpmath sees at 2,000 random inputs.
"""

import math
import time
import types
from collections.abc import Callable

import mpmath
import numpy as np

from drbayes.floats import error_bound

POINTS = 2_000


def rigid_body_2(a: float, b: float, c: float) -> float:
    return 2 * a * b * c + 3 * c * c - b * a * b * c + 3 * c * c - b


def turbine_1(v: float, w: float, r: float) -> float:
    return 3 + 2 / (r * r) - 0.125 * (3 - 2 * v) * (w * w * r * r) / (1 - v) - 4.5


def verhulst(x: float) -> float:
    return 4.0 * x / (1 + x / 1.11)


def predator_prey(x: float) -> float:
    return 4.0 * x * x / (1 + (x / 1.11) * (x / 1.11))


def carbon_gas(v: float) -> float:
    return (3.5e7 + 0.401 * (1000 / v) * (1000 / v)) * (v - 1000 * 42.7e-6) - 1.38e-23 * 1000 * 300


def sqroot(x: float) -> float:
    return 1 + 0.5 * x - 0.125 * x * x + 0.0625 * x * x * x - 0.0390625 * x * x * x * x


def sine_order_3(x: float) -> float:
    return 0.954929658551372 * x - 0.12900613773279798 * (x * x * x)


def himmelblau(x: float, y: float) -> float:
    a, b = x * x + y - 11, x + y * y - 7
    return a * a + b * b


def kepler_1(a: float, b: float, c: float, d: float) -> float:
    sides = a * d * (-a + b + c - d) + b * (a - b + c + d) + c * (a + b - c + d)
    return sides - b * c * d - a * c - a * b - d


def kepler_2(a: float, b: float, c: float, d: float, e: float, f: float) -> float:
    first = a * d * (-a + b + c - d + e + f) + b * e * (a - b + c + d - e + f)
    sides = first + c * f * (a + b - c + d + e - f)
    return sides - b * c * d - a * c * e - a * b * f - d * e * f


def triangle(a: float, b: float, c: float) -> float:
    s = (a + b + c) / 2
    return math.sqrt(s * (s - a) * (s - b) * (s - c))


def ratio_of_product(x: float, y: float) -> float:
    t = x * y
    return (t - 1) / (t * t - 1)


def log_exp(x: float) -> float:
    return math.log(1 + math.exp(x))


def sphere(x: float, r: float, latitude: float, longitude: float) -> float:
    return x + r * math.sin(latitude) * math.cos(longitude)


def polar_x(radius: float, degrees: float) -> float:
    return radius * math.cos(degrees * (3.14159265359 / 180.0))


def cav10(x: float) -> float:
    return x / 10 if x * x - x >= 0 else x * x + 2


def square_root_3(x: float) -> float:
    return 1 + 0.5 * x if x < 1e-5 else math.sqrt(1 + x)


FORMULAS: dict[Callable[..., float], list[tuple[float, float]]] = {
    rigid_body_2: [(-15, 15)] * 3,
    turbine_1: [(-4.5, -0.3), (0.4, 0.9), (3.8, 7.8)],
    verhulst: [(0.1, 0.3)],
    predator_prey: [(0.1, 0.3)],
    carbon_gas: [(0.1, 0.5)],
    sqroot: [(0, 1)],
    sine_order_3: [(-2, 2)],
    himmelblau: [(-5, 5)] * 2,
    kepler_1: [(4, 6.36)] * 4,
    kepler_2: [(4, 6.36)] * 6,
    triangle: [(9, 9), (4.71, 4.89), (4.71, 4.89)],
    ratio_of_product: [(1.001, 2)] * 2,
    log_exp: [(-8, 8)],
    sphere: [(-10, 10), (0, 10), (-1.570796, 1.570796), (-3.14159265, 3.14159265)],
    polar_x: [(1, 10), (0, 360)],
    cav10: [(0, 10)],
    square_root_3: [(0, 10)],
}


def worst_seen(function: Callable[..., float], ranges: list[tuple[float, float]]) -> float:
    exact = types.FunctionType(function.__code__, {"math": mpmath})
    points = np.random.default_rng(0).uniform(*np.transpose(ranges), (POINTS, len(ranges)))
    with mpmath.workprec(200):
        return max(float(abs(function(*x) - exact(*map(mpmath.mpf, x)))) for x in points.tolist())


def main() -> None:
    print(f"{'':18}{'bound':>10}{'seen':>10}{'CPU s':>7}")
    for function, ranges in FORMULAS.items():
        start = time.process_time()
        bound = error_bound(function, ranges, absolute=True, libm=1)
        seconds = time.process_time() - start
        seen = worst_seen(function, ranges)
        print(f"{function.__name__:18}{bound:10.3g}{seen:10.3g}{seconds:7.1f}", flush=True)


if __name__ == "__main__":
    main()
