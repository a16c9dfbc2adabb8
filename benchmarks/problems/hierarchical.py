"""Models with many latent draws. Given their scales they are Gaussian, which gives the answers."""

import math

import numpy as np
from scipy import stats

from benchmarks.problems.known import Problem, by_summing
from benchmarks.problems.mixed import LOG_WIDTH, observe
from drbayes import exponential, normal, program

_DATA = np.random.default_rng(0)
EFFECTS, ERRORS = (28, 8, -3, 7, -1, 1, 18, 12), (15, 10, 16, 11, 9, 11, 10, 18)
TRACK = np.cumsum(_DATA.normal(size=60)) + _DATA.normal(0, 0.5, 60)
FEATURES = _DATA.normal(size=(60, 15))
TARGETS = FEATURES @ _DATA.normal(0, 3, 15) + _DATA.normal(0, 0.3, 60)
XS = np.linspace(100, 110, 30)
YS = 3 * XS - 250 + _DATA.normal(0, 0.2, 30)


@program
def eight_schools():
    """The data are Rubin's (1981)."""
    mean, spread = normal(0, 5), exponential(5)
    for effect, error in zip(EFFECTS, ERRORS, strict=True):
        observe(normal(normal(mean, spread), error), effect)
    return spread


@program
def tracking():
    position = 0.0
    for reading in TRACK:
        position = normal(position, 1)
        observe(normal(position, 0.5), reading)
    return position


@program
def many_coefficients():
    slopes = [normal(0, 10) for _ in range(15)]
    for row, target in zip(FEATURES, TARGETS, strict=True):
        observe(normal(sum(a * x for a, x in zip(slopes, row, strict=True)), 0.3), target)
    return slopes[0]


@program
def unknown_noise():
    slope, intercept, noise = normal(0, 100), normal(0, 1000), exponential(10)
    for x, y in zip(XS, YS, strict=True):
        observe(normal(intercept + slope * x, noise), y)
    return noise


def _log_evidence(readings, loadings, noise):
    """Of readings that are `loadings` times standard normals, plus noise of these deviations."""
    y, a = readings / noise, loadings / np.reshape(noise, (-1, 1))
    precision = np.eye(a.shape[1]) + a.T @ a
    mean = np.linalg.solve(precision, a.T @ y)
    misfit = np.sum((y - a @ mean) ** 2) + mean @ mean + np.linalg.slogdet(precision)[1]
    constant = len(y) * (LOG_WIDTH - math.log(math.tau) / 2) - np.log(noise + 0 * y).sum()
    return constant - misfit / 2, mean


def _over_a_scale(log_evidence, prior_mean):
    scales = np.exp(np.arange(-18, 6, 0.05))
    logs = stats.expon.logpdf(scales, 0, prior_mean) + np.log(0.05 * scales)
    return by_summing(logs + [log_evidence(scale) for scale in scales], scales)


def _schools(spread):
    return _log_evidence(np.array(EFFECTS), np.full((8, 1), 5.0), np.hypot(ERRORS, spread))[0]


def _line(noise):
    return _log_evidence(YS, np.column_stack([100 * XS, np.full(30, 1000)]), noise)[0]


_TRACKING = _log_evidence(TRACK, np.tri(60), 0.5)
_REGRESSION = _log_evidence(TARGETS, 10 * FEATURES, 0.3)

PROBLEMS = {
    "eight_schools": Problem(eight_schools, (), *_over_a_scale(_schools, 5)),
    "tracking": Problem(tracking, (), _TRACKING[0], _TRACKING[1].sum()),
    "many_coefficients": Problem(many_coefficients, (), _REGRESSION[0], 10 * _REGRESSION[1][0]),
    "unknown_noise": Problem(unknown_noise, (), *_over_a_scale(_line, 10)),
}
