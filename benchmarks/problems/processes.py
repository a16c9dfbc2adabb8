"""Rare ends of loops with a continuous state, and rare events that a single shock may bring on."""

import math

import numpy as np
from scipy import integrate, linalg, stats

from benchmarks.problems.known import Problem, by_summing
from drbayes import exponential, flip, normal, poisson, random, require


def insurer(capital, goal):
    while 0 <= capital < goal:
        capital += exponential(1.5) - exponential(1)
    require(capital < 0)
    return -capital


def insurer_problem(capital, goal):
    """exp(-capital / 3) is a martingale, and each overshoot is exponential."""
    below, above = 1.5, math.exp(-goal / 3) / 1.5
    ruin = (math.exp(-capital / 3) - above) / (below - above)
    return Problem(insurer, (capital, goal), math.log(ruin), 1.0)


def queue_by_a_deadline(level, deadline):
    clock, queue = 0.0, 0
    while clock < deadline and queue < level:
        clock += exponential(1 / 1.5)
        queue = queue + 1 if flip(1 / 3) else max(queue - 1, 0)
    require(clock < deadline)
    return clock


def queue_problem(level, deadline):
    rates = 0.5 * np.eye(level + 1, k=1) + np.eye(level + 1, k=-1)
    rates[level] = 0
    generator = rates - np.diag(rates.sum(axis=1))

    def full_by(time):
        return linalg.expm(generator * time)[0, level]

    mass, area = full_by(deadline), integrate.quad(full_by, 0, deadline, epsabs=0)[0]
    return Problem(queue_by_a_deadline, (level, deadline), math.log(mass), deadline - area / mass)


def hidden_fault(top):
    is_faulty = normal(0, 1) > 5
    level, clock = 1, 0.0
    while 0 < level < top:
        clock += exponential(1)
        level += 1 if flip(0.9 if is_faulty else 1 / 3) else -1
    require(level == top and clock > 0.1)
    return is_faulty


def fault_problem(top):
    """Two gamblers' ruins. So many steps all but surely take over 0.1."""
    fault = stats.norm.sf(5)
    masses = (1 - fault) / (2**top - 1), fault * (1 - 1 / 9) / (1 - 9.0**-top)
    return Problem(hidden_fault, (top,), *by_summing(np.log(masses), np.arange(2)))


def wear_or_quake(years, limit):
    damage, quakes = 0.0, 0
    for _ in range(years):
        damage += normal(0, 1)
        if random() < 1e-10:
            damage, quakes = damage + 40, quakes + 1
    require(damage > limit)
    return quakes


def quake_problem(years, limit):
    quakes = np.arange(4)
    logs = stats.binom.logpmf(quakes, years, 1e-10)
    logs += stats.norm.logsf(limit, 40 * quakes, math.sqrt(years))
    return Problem(wear_or_quake, (years, limit), *by_summing(logs, quakes))


def crash(days, floor):
    log_price, jumps = 0.0, 0
    for _ in range(days):
        has_jump = poisson(1e-4) > 0
        log_price += normal(0, 0.1) + (normal(-1.5, 0.5) if has_jump else 0.0)
        jumps += has_jump
    require(log_price < floor)
    return jumps


def crash_problem(days, floor):
    jumps = np.arange(20)
    logs = stats.binom.logpmf(jumps, days, -math.expm1(-1e-4))
    logs += stats.norm.logcdf(floor, -1.5 * jumps, np.sqrt(0.01 * days + 0.25 * jumps))
    return Problem(crash, (days, floor), *by_summing(logs, jumps))


PROBLEMS = {
    "insurer": insurer_problem(40.0, 80.0),
    "queue_by_a_deadline": queue_problem(22, 60.0),
    "hidden_fault": fault_problem(22),
    "wear_or_quake": quake_problem(30, 33.0),
    "crash": crash_problem(50, -4.5),
}
