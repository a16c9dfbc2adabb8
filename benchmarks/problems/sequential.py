"""Constraints that arrive one by one. The answers come from a forward recursion on a grid."""

import math

import numpy as np
from scipy import stats

from benchmarks.problems.known import Problem
from drbayes import choice, factor, flip, normal, observe, poisson, program, require, student_t

PHI = stats.norm.pdf


@program
def local_level(readings):
    level = normal(0, 1)
    for reading in readings:
        level = normal(0.9 * level, 0.5)
        observe(normal(level, 1), reading)
    return level


@program
def volatility(returns):
    log_variance = normal(0, 1)
    for reading in returns:
        log_variance = normal(0.9 * log_variance, 0.5)
        require(abs(normal(0, math.exp(log_variance / 2)) - reading) < 1e-4)
    return log_variance


@program
def drifting_rate(counts):
    log_rate = normal(0, 1)
    for count in counts:
        log_rate = normal(0.9 * log_rate, 0.5)
        require(poisson(3 * math.exp(log_rate)) == count)
    return log_rate


@program
def robust_tracking(readings):
    level = normal(0, 1)
    for reading in readings:
        level = normal(0.9 * level, 0.5)
        factor(-abs(level - reading))
        observe(level + student_t(3), reading)
    return level


@program
def shocks(readings):
    """Each step forks, since the level takes a geometric number of shocks."""
    level = normal(0, 1)
    for reading in readings:
        level = normal(0.9 * level, 0.5)
        while flip(0.2):
            level += normal(0, 1)
        observe(normal(level, 1), reading)
    return level


@program
def positive_walk(steps):
    position = 0.0
    for _ in range(steps):
        position += normal(-0.2, 1)
        require(position > 0)
    return position


MEANS, SPREADS = (-1.0, 0.0, 2.0), (0.5, 1.0, 1.5)
SWITCHES = ((0.8, 0.1, 0.1), (0.2, 0.7, 0.1), (0.1, 0.3, 0.6))


@program
def regimes(readings):
    regime = 0
    for reading in readings:
        regime = choice([0, 1, 2], SWITCHES[regime])
        observe(normal(MEANS[regime], SPREADS[regime]), reading)
    return regime


def forward(points, first, transitions, likelihoods):
    """The log evidence, and the mean of the last state."""
    mass, log_evidence = np.asarray(first), 0.0
    for likelihood in likelihoods:
        mass = mass @ transitions * likelihood
        log_evidence += math.log(mass.sum())
        mass /= mass.sum()
    return log_evidence, float(mass @ points)


_STEP = 0.02
_GRID = np.arange(-12, 12, _STEP)
_READINGS = tuple(round(1.5 * math.sin(t / 7) + math.sin(t * t), 2) for t in range(200))
_COUNTS = tuple(round(3 * math.exp(x / 2)) for x in _READINGS)


def _autoregression(likelihoods, variances=((1, 0.25),)):
    steps = sum(p * PHI(_GRID, 0.9 * _GRID[:, None], math.sqrt(v)) for p, v in variances)
    return forward(_GRID, PHI(_GRID) * _STEP, steps * _STEP, likelihoods)


def _positive_walk(steps):
    nodes, weights = np.polynomial.legendre.leggauss(200)
    points, weights = np.append(0, 30 * (nodes + 1)), np.append(0, 30 * weights)
    return forward(points, points == 0, PHI(points, points[:, None] - 0.2) * weights, [1] * steps)


PROBLEMS = {
    "local_level": Problem(
        local_level, (_READINGS,), *_autoregression(PHI(y, _GRID) for y in _READINGS)
    ),
    "volatility": Problem(
        volatility,
        (_READINGS,),
        *_autoregression(2e-4 * PHI(y, 0, np.exp(_GRID / 2)) for y in _READINGS),
        error=1e-5,
    ),
    "drifting_rate": Problem(
        drifting_rate,
        (_COUNTS,),
        *_autoregression(stats.poisson.pmf(k, 3 * np.exp(_GRID)) for k in _COUNTS),
    ),
    "robust_tracking": Problem(
        robust_tracking,
        (_READINGS[:50],),
        *_autoregression(
            np.exp(-abs(_GRID - y)) * stats.t.pdf(y - _GRID, 3) for y in _READINGS[:50]
        ),
        error=3e-3,
    ),
    "shocks": Problem(
        shocks,
        (_READINGS[:40],),
        *_autoregression(
            (PHI(y, _GRID) for y in _READINGS[:40]), [(0.8 * 0.2**k, 0.25 + k) for k in range(10)]
        ),
        error=1e-5,
    ),
    "positive_walk": Problem(positive_walk, (200,), *_positive_walk(200)),
    "regimes": Problem(
        regimes,
        (_READINGS,),
        *forward([0, 1, 2], [1, 0, 0], SWITCHES, (PHI(y, MEANS, SPREADS) for y in _READINGS)),
    ),
}
