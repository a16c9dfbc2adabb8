"""Rare events. Each answer comes from a closed form or from quadrature."""

import math

import numpy as np
from scipy import special, stats

from benchmarks.problems.known import Problem, by_quadrature
from drbayes import (
    cauchy,
    exponential,
    gumbel,
    lognormal,
    normal,
    program,
    random,
    require,
    uniform,
    weibull,
)

PHI, SF = stats.norm.pdf, stats.norm.sf


@program
def product_of_normals():
    x, y = normal(0, 1), normal(0, 1)
    require(x * y > 15)
    return x > 0


@program
def product_of_uniforms():
    xs = [random() for _ in range(6)]
    require(math.prod(xs) > 0.9)
    return -math.log(xs[0])


@program
def tiny_product():
    xs = [random() for _ in range(4)]
    require(math.prod(xs) < 1e-12)
    return -math.log(xs[0])


@program
def very_wide_prior():
    mean = normal(0, 1e6)
    for reading in (1000.3, 999.1, 1001.4):
        require(abs(normal(mean, 0.5) - reading) < 1e-4)
    return mean


@program
def banana():
    x, y = normal(0, 1), normal(0, 1)
    require(y > 6 - 0.4 * x * x)
    return abs(x)


@program
def either_tail():
    x, y = normal(0, 1), normal(0, 1)
    require(x > 7 or y > 7)
    return x


@program
def either_slab():
    x, y = normal(0, 1), normal(0, 1)
    require(abs(x - 1) < 1e-6 or abs(y) < 1e-6)
    return x


@program
def greatest_of_many():
    xs = [normal(0, 1) for _ in range(20)]
    require(max(xs) > 6)
    return xs[0]


@program
def two_of_six():
    xs = [normal(0, 1) for _ in range(6)]
    require(sum(x > 5 for x in xs) >= 2)
    return xs[0] > 5


@program
def two_discs():
    x, y = uniform(-10, 10), uniform(-10, 10)
    require((x - 5) ** 2 + (y - 5) ** 2 < 1e-4 or (x + 3) ** 2 + y**2 < 4e-4)
    return x


@program
def stripes():
    x = normal(0, 3)
    require(math.sin(5 * x) > 0.999)
    return x * x


@program
def outside_a_sphere():
    xs = [normal(0, 1) for _ in range(8)]
    require(sum(x * x for x in xs) > 80)
    return xs[0] ** 2


@program
def long_sum():
    xs = [normal(0, 1) for _ in range(100)]
    require(sum(xs) > 60)
    return xs[0]


@program
def sum_of_waits():
    waits = [exponential(1) for _ in range(10)]
    require(sum(waits) > 50)
    return waits[0]


@program
def heavy_sum():
    x, y, z = cauchy(0, 1), cauchy(0, 1), cauchy(0, 1)
    require(x + y + z > 1e6)
    return x > max(y, z)


@program
def load_and_strength():
    strength, load = lognormal(5, 0.1), gumbel(40, 5)
    require(load > strength)
    return load


@program
def weakest_link():
    links = [weibull(3) for _ in range(5)]
    require(min(links) < 0.002)
    return links[0] < 0.002


@program
def near_a_corner():
    x, y, z = random(), random(), random()
    require(x * y + y * z + z * x < 1e-3 and x + y + z < 0.02)
    return x


def _sum_of_exponentials(count, beyond, below=False):
    """The log probability of the event, and one term's mean given it."""
    tail = stats.gamma.logcdf if below else stats.gamma.logsf
    return tail(beyond, count), math.exp(tail(beyond, count + 1) - tail(beyond, count))


def _wide_prior():
    readings = np.array([1000.3, 999.1, 1001.4])

    def density(mean):
        return PHI(mean, 0, 1e6) * np.prod(2e-4 * PHI(readings, mean, 0.5))

    return by_quadrature(density, 995, 1005)


def _stripes():
    half = (math.pi / 2 - math.asin(0.999)) / 5
    centres = (math.pi / 2 + math.tau * np.arange(-30, 31)) / 5
    x = centres[:, None] + half * np.polynomial.legendre.leggauss(5)[0]
    mass = PHI(x, 0, 3) * half * np.polynomial.legendre.leggauss(5)[1]
    return math.log(mass.sum()), (mass * x * x).sum() / mass.sum()


def _load():
    def density(load):
        return stats.gumbel_r.pdf(load, 40, 5) * stats.norm.cdf(math.log(load), 5, 0.1)

    return by_quadrature(density, 40, 400)


_LINK = -math.expm1(-(0.002**3))
_SLABS = 2e-6 * PHI(1), 2e-6 * PHI(0)

PROBLEMS = {
    "product_of_normals": Problem(
        product_of_normals, (), by_quadrature(lambda t: special.k0(t) / math.pi, 15, 60)[0], 0.5
    ),
    "product_of_uniforms": Problem(
        product_of_uniforms, (), *_sum_of_exponentials(6, -math.log(0.9), below=True)
    ),
    "tiny_product": Problem(tiny_product, (), *_sum_of_exponentials(4, math.log(1e12))),
    "very_wide_prior": Problem(very_wide_prior, (), *_wide_prior()),
    "banana": Problem(
        banana, (), *by_quadrature(lambda x: 2 * PHI(x) * SF(6 - 0.4 * x * x), 0, 12)
    ),
    "either_tail": Problem(either_tail, (), math.log(2 * SF(7)), PHI(7) / SF(7) / 2),
    "either_slab": Problem(either_slab, (), math.log(sum(_SLABS)), _SLABS[0] / sum(_SLABS)),
    "greatest_of_many": Problem(greatest_of_many, (), math.log(20 * SF(6)), PHI(6) / SF(6) / 20),
    "two_of_six": Problem(two_of_six, (), stats.binom.logsf(1, 6, SF(5)), 1 / 3),
    "two_discs": Problem(two_discs, (), math.log(math.pi * 5e-4 / 400), (5 - 3 * 4) / 5),
    "stripes": Problem(stripes, (), *_stripes()),
    "outside_a_sphere": Problem(
        outside_a_sphere, (), stats.chi2.logsf(80, 8), stats.chi2.sf(80, 10) / stats.chi2.sf(80, 8)
    ),
    "long_sum": Problem(long_sum, (), math.log(SF(6)), PHI(6) / SF(6) / 10),
    "sum_of_waits": Problem(sum_of_waits, (), *_sum_of_exponentials(10, 50)),
    "heavy_sum": Problem(heavy_sum, (), stats.cauchy.logsf(1e6, 0, 3), 1 / 3),
    "load_and_strength": Problem(load_and_strength, (), *_load()),
    "weakest_link": Problem(weakest_link, (), math.log(5 * _LINK), 0.2),
    # The second condition implies the first.
    "near_a_corner": Problem(near_a_corner, (), math.log(0.02**3 / 6), 0.005),
}
