"""Constraints that can be met in two or more unlike ways. A sampler easily finds just one."""

import math

import numpy as np
from scipy import stats

from benchmarks.problems.known import Problem, by_summing
from drbayes import exponential, fail, flip, normal, poisson, program, random, require

SF = stats.norm.sf


@program
def fault_tree():
    parts, common_cause = [flip(0.1) for _ in range(8)], flip(1e-8)
    require(all(parts) or common_cause)
    return common_cause


@program
def cut_sets():
    cuts = [all([flip(0.001), flip(0.001), flip(0.001)]) for _ in range(8)]
    require(any(cuts))
    return cuts[0]


@program
def control_chart():
    total = sum(exponential(1) for _ in range(10))
    require(total > 35 or total < 1.4)
    return total < 2


@program
def far_either_way():
    total = sum(normal(0, 1) for _ in range(50))
    require(abs(total) > 5 * math.sqrt(50))
    return total > 0


@program
def triggered_by_a_count():
    triggered = sum(flip(0.15) for _ in range(12)) >= 10
    require(normal(100 if triggered else 0, 1) > 5)
    return triggered


@program
def triggered_or_greatest():
    triggered = sum(flip(0.15) for _ in range(12)) >= 10
    require(max(normal(0, 1), normal(0, 1), normal(0, 1)) + (100 if triggered else 0) > 5.2)
    return triggered


@program
def triggered_or_summed():
    triggered = sum(flip(0.15) for _ in range(12)) >= 10
    require(sum(normal(0, 1) for _ in range(25)) + (200 if triggered else 0) > 25)
    return triggered


@program
def rare_exit():
    for _ in range(30):
        if flip(1e-8):
            return True
    require(normal(0, 1) > 5)
    return False


@program
def first_failure():
    for day in range(100):
        if flip(1e-7):
            return day
    fail()


@program
def short_or_long():
    count = 0
    while flip(0.5):
        count += 1
    require(abs(normal((count - 2) * (count - 60) / 58, 0.5)) < 0.05 and normal(count, 2) > 20)
    return count


@program
def one_big_claim():
    claims = poisson(2)
    require(sum(1 / random() for _ in range(claims)) > 1e9)
    return claims


def _two_ways(first, second):
    """Both are so rare that they hardly overlap."""
    return math.log(first + second), first / (first + second)


def _short_or_long():
    k = np.arange(120)
    centre = abs((k - 2) * (k - 60) / 58)
    window = SF((centre - 0.05) / 0.5) - SF((centre + 0.05) / 0.5)
    with np.errstate(divide="ignore"):
        return by_summing(np.log(window) + stats.norm.logsf(20, k, 2) - (k + 1) * math.log(2), k)


_CHART = stats.gamma.cdf(1.4, 10), stats.gamma.sf(35, 10)
_TRIGGERED = stats.binom.sf(9, 12, 0.15)

PROBLEMS = {
    "fault_tree": Problem(fault_tree, (), *_two_ways(1e-8, 1e-8)),
    "cut_sets": Problem(cut_sets, (), math.log(8e-9), 1 / 8),
    "control_chart": Problem(control_chart, (), *_two_ways(*_CHART)),
    "far_either_way": Problem(far_either_way, (), *_two_ways(SF(5), SF(5))),
    "triggered_by_a_count": Problem(triggered_by_a_count, (), *_two_ways(_TRIGGERED, SF(5)), 1e-6),
    "triggered_or_greatest": Problem(
        triggered_or_greatest, (), *_two_ways(_TRIGGERED, 3 * SF(5.2)), 1e-6
    ),
    "triggered_or_summed": Problem(triggered_or_summed, (), *_two_ways(_TRIGGERED, SF(5)), 1e-6),
    "rare_exit": Problem(rare_exit, (), *_two_ways(30e-8, SF(5)), error=1e-6),
    "first_failure": Problem(first_failure, (), math.log(1e-5), 49.5, error=1e-5),
    "short_or_long": Problem(short_or_long, (), *_short_or_long()),
    # One claim makes the whole sum, so the count is biased by its size.
    "one_big_claim": Problem(one_big_claim, (), math.log(2e-9), 3, error=1e-6),
}
