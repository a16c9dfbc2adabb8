"""Models of tables of data, with exact readings and draws on arrays. The data are seeded."""

import math

import numpy as np
from scipy import special, stats

from benchmarks.problems.known import Problem, by_summing
from drbayes import cauchy, exponential, flip, normal, observe


def regression(xs, ys):
    a, b, noise = normal(0, 1000), normal(0, 1000), abs(cauchy(0, 2.5))
    observe(normal(a + b * xs, noise), ys)
    return b


def logistic_regression(design, outcomes):
    weights = normal(0, 2.5, size=3)
    observe(flip(special.expit(design @ weights)), outcomes)
    return weights[1]


def varying_intercepts(group, xs, ys):
    mean, spread = normal(0, 10), abs(normal(0, 1))
    slope, noise = normal(0, 10), abs(normal(0, 1))
    level = normal(mean, spread, size=group.max() + 1)
    observe(normal(level[group] + slope * xs, noise), ys)
    return spread


def many_rows(design, ys):
    weights = normal(0, 1, size=design.shape[1])
    observe(normal(design @ weights, 1), ys)
    return weights[0]


def few_groups(group, ys):
    """With so few groups the spread has a long tail, where the source is a narrow funnel."""
    mean, spread, noise = normal(10, 5), exponential(2), exponential(2)
    observe(normal(normal(mean, spread, size=group.max() + 1)[group], noise), ys)
    return spread


def far_from_the_prior(ys):
    """The prior has a mode of its own, which holds next to nothing."""
    centre = cauchy(0, 1)
    observe(cauchy(centre, 1, size=len(ys)), ys)
    return centre - ys[0]


def _gaussian(loadings, ys, noise):
    """The log density of `loadings` times standard normals, plus noise; and the normals' means."""
    a, y = loadings / noise, ys / noise
    precision = np.eye(a.shape[1]) + a.T @ a
    mean = np.linalg.solve(precision, a.T @ y)
    misfit = np.sum((y - a @ mean) ** 2) + mean @ mean + np.linalg.slogdet(precision)[1]
    return -misfit / 2 - len(y) * math.log(math.tau * noise**2) / 2, mean


def _over_two_scales(loadings, ys, log_prior, spreads, noises):
    """The evidence and the mean spread, on a grid that is even in each logarithm."""
    cell = math.log(spreads[1] / spreads[0]) * math.log(noises[1] / noises[0])
    grid = [(spread, noise) for spread in spreads for noise in noises]
    logs = [
        _gaussian(loadings(s), ys, n)[0] + log_prior(s, n) + math.log(cell * s * n) for s, n in grid
    ]
    return by_summing(logs, [spread for spread, _ in grid])


def line(rows=434):
    rng = np.random.default_rng(1)
    xs = rng.normal(100, 15, rows)
    ys = 26 + 0.6 * xs + rng.normal(0, 18, rows)
    noises = np.linspace(12, 26, 141)
    found = [_gaussian(1000 * np.column_stack([np.ones(rows), xs]), ys, x) for x in noises]
    logs = [log for log, _ in found] + stats.halfcauchy.logpdf(noises, 0, 2.5) + math.log(0.1)
    return Problem(regression, (xs, ys), *by_summing(logs, [1000 * m[1] for _, m in found]))


def logistic(rows=300):
    rng = np.random.default_rng(2)
    design = np.column_stack([np.ones(rows), rng.normal(size=(rows, 2))])
    truth = np.array([0.2, -0.9, 0.5])
    outcomes = rng.random(rows) < special.expit(design @ truth)
    offsets = np.meshgrid(*[np.arange(-1.2, 1.25, 0.1)] * 3)
    grid = truth + np.reshape(offsets, (3, -1)).T
    logs = special.log_expit(grid @ design.T * np.where(outcomes, 1, -1)).sum(axis=1)
    logs += stats.norm.logpdf(grid, 0, 2.5).sum(axis=1) + math.log(0.1**3)
    return Problem(logistic_regression, (design, outcomes), *by_summing(logs, grid[:, 1]), 1e-5)


def hierarchy(rows=919, groups=85):
    rng = np.random.default_rng(3)
    sizes = rng.lognormal(0, 1, groups)
    group = np.append(np.arange(groups), rng.choice(groups, rows - groups, p=sizes / sizes.sum()))
    xs = 1.0 * (rng.random(rows) < 0.17)
    ys = rng.normal(1.5, 0.32, groups)[group] - 0.7 * xs + rng.normal(0, 0.73, rows)

    def loadings(spread):
        return np.column_stack([np.full(rows, 10), 10 * xs, spread * np.eye(groups)[group]])

    def log_prior(spread, noise):
        return math.log(2 / math.pi) - (spread**2 + noise**2) / 2

    scales = np.geomspace(0.1, 0.8, 22), np.geomspace(0.62, 0.86, 17)
    answers = _over_two_scales(loadings, ys, log_prior, *scales)
    return Problem(varying_intercepts, (group, xs, ys), *answers, 1e-4)


def funnel():
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(8), [2, 3, 4, 5, 6, 8, 10, 12])
    ys = rng.normal(rng.normal(10, 2, 8)[group], 1).round(2)

    def loadings(spread):
        return np.column_stack([np.full(len(ys), 5), spread * np.eye(8)[group]])

    scales = np.geomspace(0.2, 20, 40), np.geomspace(0.4, 2.5, 30)
    answers = _over_two_scales(loadings, ys - 10, lambda s, n: -(s + n) / 2 - math.log(4), *scales)
    return Problem(few_groups, (group, ys), *answers, 1e-5)


def linear(rows, columns=10):
    rng = np.random.default_rng(4)
    design = rng.normal(size=(rows, columns))
    ys = design @ rng.normal(size=columns) + rng.normal(size=rows)
    log_evidence, mean = _gaussian(design, ys, 1)
    return Problem(many_rows, (design, ys), log_evidence, mean[0])


def conflict():
    ys, offsets = 1e5 + np.array([0, 1, -3.0]), np.arange(-2000, 2000, 0.05)
    logs = stats.cauchy.logpdf(ys[:, None] - ys[0] - offsets).sum(axis=0)
    logs += stats.cauchy.logpdf(ys[0] + offsets) + math.log(0.05)
    return Problem(far_from_the_prior, (ys,), *by_summing(logs, offsets), 1e-4)


# Each is made on demand, since its answer takes a moment.
MAKERS = {
    "regression": line,
    "logistic_regression": logistic,
    "varying_intercepts": hierarchy,
    "few_groups": funnel,
    "far_from_the_prior": conflict,
    "rows_10000": lambda: linear(10_000),
    "rows_100000": lambda: linear(100_000),
}
