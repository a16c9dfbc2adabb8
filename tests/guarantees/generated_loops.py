"""Random programs with a loop, as source text. Each also runs as NumPy code, on arrays of runs."""

import random
from typing import NamedTuple

import numpy as np

DRAWS = ["random()", "uniform(-1, 2)", "normal(0.5, 1)", "exponential(1)", "uniform_int(-1, 2)"]
WHOLE_DRAWS = ["uniform_int(-1, 2)", "uniform_int(0, 3)", "2 * flip(0.75) - 1"]
UPDATES = ["x + d", "x + abs(d)", "max(0, x + d)", "min(x + d, 2 * d + 1)", "x + min(d, 1)"]
REAL_UPDATES = ["0.5 * x + d", "x + d * d", "x / (1 + abs(d)) + 1", "max(x, d)"]
TESTS = ["x < 2", "(x > -1) & (x < 2)", "flip(0.6)", "(x < 3) & flip(0.8)", "(n < 3) & (x <= 2)"]
REQUIRED = ["True", "True", "d > -0.75", "x + d < 4"]
LOG_WEIGHTS = ["0", "0", "-abs(d) / 2", "0.125 - min(x * x, 1)"]
RESULTS = ["x", "n", "x - n", "n * n", "min(x, 1)", "x * n", "abs(x - 1)"]
CLAIMS = ["x <= {k} * n + {k}", "n <= {k}", "x >= -{k}", "(x + n) % 2 != {k} - 1", "x != n + {k}"]


class Runs(NamedTuple):
    x: np.ndarray
    n: np.ndarray
    weights: np.ndarray

    def of(self, expression):
        return eval(expression, {"x": self.x, "n": self.n, "min": np.minimum}) + 0.0

    def mean(self, values):
        """With its standard error, and a little for an outcome that no run showed."""
        shares = self.weights / self.weights.sum()
        mean = shares @ values
        return mean, np.sqrt(np.sum(shares**2 * (values - mean) ** 2)) + shares.max()


class Loop(NamedTuple):
    start: str
    test: str
    draw: str
    update: str
    required: str
    log_weight: str
    reading: float | None
    result: str
    claim: str

    def source(self, ending):
        body = [f"d = {self.draw}", f"require({self.required})", f"x, n = {self.update}, n + 1"]
        body += [f"factor({self.log_weight})"] * (self.log_weight != "0")
        lines = [f"x, n = {self.start}, 0", f"while {self.test}:", *(f"    {x}" for x in body)]
        lines += [f"observe(normal(x, 0.5), {self.reading})"] * (self.reading is not None)
        return "\n    ".join(["def model():", *lines, ending])

    def simulated(self, size=100_000):
        rng = np.random.default_rng(0)
        names = {
            "random": lambda: rng.random(len(running)),
            "uniform": lambda a, b: rng.uniform(a, b, len(running)),
            "normal": lambda a, b: rng.normal(a, b, len(running)),
            "exponential": lambda a: rng.exponential(a, len(running)),
            "uniform_int": lambda a, b: rng.integers(a, b + 1, len(running)),
            "flip": lambda p: rng.random(len(running)) < p,
            "min": np.minimum,
            "max": np.maximum,
        }
        running, (x, n, weights) = np.arange(size), np.zeros((3, size))
        x += eval(self.start, names)
        weights += 1

        def now(expression, **more):
            return eval(expression, names | more | {"x": x[running], "n": n[running]})

        for _ in range(1000):
            running = running[now(self.test) & (weights[running] > 0)]
            d = now(self.draw)
            weights[running] *= now(self.required, d=d)
            x[running], n[running] = now(self.update, d=d), n[running] + 1
            weights[running] *= np.exp(now(self.log_weight, d=d))
            if not len(running):
                break
        weights[running] = 0  # these never return
        if self.reading is not None:
            weights *= np.exp(-2 * (x - self.reading) ** 2) * np.sqrt(2 / np.pi)
        return Runs(x, n, weights)


def generate(seed, weighted=True):
    rng = random.Random(seed)
    whole = seed % 3 == 0
    update, test = rng.choice(UPDATES if whole else UPDATES + REAL_UPDATES), rng.choice(TESTS)
    if "flip" not in test and "n" not in test and update not in UPDATES[:3]:
        test = TESTS[3]  # or the loop might never end
    return Loop(
        rng.choice(["0", "1"] if whole else ["0.0", "random()", "uniform(-1, 1)"]),
        test,
        rng.choice(WHOLE_DRAWS if whole else DRAWS),
        update,
        rng.choice(REQUIRED),
        rng.choice(LOG_WEIGHTS) if weighted else "0",
        rng.choice([None, None, 1.5]) if weighted else None,
        rng.choice(RESULTS),
        rng.choice(CLAIMS).format(k=rng.choice([1, 2, 3, 6])),
    )
