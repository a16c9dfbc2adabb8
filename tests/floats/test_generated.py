"""No real error of a generated formula passes its bound, on a box or at a single input.

A search would hide a slip behind its worst case, so the boxes are evaluated directly. Set
DRBAYES_FORMULAS for a longer run.
"""

import math
import os
import random
import re
import types

import mpmath
import numpy as np
import pytest

from arrows.propagation import rounding_errors
from drbayes import program
from drbayes.budget import Budget
from drbayes.floats import EPSILON, first_order, reductions
from drbayes.floats.boxes import Boxes, Question
from drbayes.floats.tracing import trace
from tests.floats.observing import EXACT_MATH

FORMULAS = int(os.environ.get("DRBAYES_FORMULAS", "40"))
POINTS = 40
EXACT_NUMPY = types.SimpleNamespace(
    array=list, sum=mpmath.fsum, prod=mpmath.fprod, dot=mpmath.fdot, mean=lambda x: sum(x) / len(x)
)
SMOOTH = ["sin", "cos", "tan", "atan", "tanh", "asinh", "cbrt", "erf", "sinh", "cosh"]
SMOOTH += ["exp", "expm1", "exp2", "degrees"]


def expression(rng, depth, library):
    if not depth:
        return rng.choice(["x", "y", "z", "x", "y", "z", "3.0", "0.1", "2.0", "0.25"])

    def part():
        return expression(rng, rng.choice([depth - 1, depth // 2]), library)

    def array(count):
        items = (expression(rng, min(depth - 1, 1), False) for _ in range(count))
        return f"np.array([{', '.join(items)}])"

    forms = [
        *[lambda: f"({part()} {rng.choice('+-*+-*/')} {part()})"] * 8,
        lambda: f"math.sqrt(abs({part()}))",
        lambda: f"{rng.choice(['min', 'max'])}(x * 0.1, {part()})",
        lambda: f"({part()} if x * 0.1 {rng.choice(['<', '>='])} {part()} else -{part()})",
        lambda: f"({part()} if y * 0.1 < 0.30000000000000004 else y * 0.1)",
        lambda: f"(y - math.{rng.choice(['floor', 'ceil'])}(x * {part()}))",
        lambda: f"(z * {part()} % 0.25)",
        lambda: f"np.{rng.choice(['sum', 'mean', 'prod'])}({array(rng.choice([3, 9]))})",
        lambda: f"np.dot({array(5)}, {array(5)})",
    ]
    from_library = [
        *[lambda: f"math.{rng.choice(SMOOTH)}({part()})"] * 3,
        lambda: f"math.{rng.choice(['log', 'log1p', 'log2', 'acosh'])}(abs(x + {part()}))",
        lambda: f"math.{rng.choice(['asin', 'acos', 'atanh'])}(x / (1.0 + abs({part()})))",
        lambda: f"math.{rng.choice(['hypot', 'atan2'])}(x - {part()}, {part()})",
        lambda: f"({part()} ** {rng.choice(['2', '3', '-1'])})",
        lambda: f"(abs(y) ** math.sin(x + {part()}))",
    ]
    return rng.choice(forms + from_library * library)()


def real_errors(function, exact, points):
    """The relative errors in units of ε, and the absolute ones."""
    for point in points.T.tolist():
        try:
            with np.errstate(all="ignore"):
                computed = float(function(*point))
            true = mpmath.mpf(exact(*map(mpmath.mpf, point)))
            gap = abs(computed - true) if math.isfinite(computed) else math.inf
            yield gap / abs(true) / EPSILON if true else math.inf if gap else 0, gap
        except (ArithmeticError, ValueError, TypeError):
            yield math.inf, math.inf


def shares_of_the_bounds(seed):
    """Each real error over its bound: for relative, then absolute, bounds that are finite."""
    rng, generator = random.Random(seed), np.random.default_rng(seed)
    body = f"x * {expression(rng, rng.choice([1, 2, 3]), library=seed % 2)}"
    function = program(f"import numpy as np\ndef f(x, y, z): return {body}").__wrapped__
    exact = eval(
        "lambda x, y, z: " + re.sub(r"\d\.\d+", r"mpf(\g<0>)", body),
        {"math": EXACT_MATH, "np": EXACT_NUMPY, "mpf": mpmath.mpf},
    )
    scales = generator.choice([1, 1, 1, 1, 10, 1e-3, 1e-8, 1e-160], (3, POINTS))
    points = generator.uniform(-1, 2, (3, POINTS)) * scales
    points = np.where(generator.random(points.shape) < 0.2, np.round(points * 10), points) + 0.0
    points[1, :4] = 3.0  # where the test on y * 0.1 flips
    margins = generator.choice([0, 0, 1e-15, 1e-3, 0.3], POINTS) * generator.random((2, 3, POINTS))
    low, high = points - margins[0] * abs(points), points + margins[1] * abs(points)
    traced = trace(function, [(-math.inf, math.inf)] * 3, Budget())
    bounds = [
        Boxes(Question(traced, 4, absolute), low, high, Budget()).errors()
        for absolute in (False, True)
    ]
    lanes = np.flatnonzero(np.minimum(*bounds) < math.inf)
    with mpmath.workprec(4000):  # the cube of 1e-160, beside 1
        errors = list(real_errors(function, exact, points[:, lanes]))
        return [
            [
                float(seen[i] / bound) if bound else math.inf if seen[i] else 1.0
                for seen, bound in zip(errors, bounds[i][lanes].tolist(), strict=True)
                if bound < math.inf
            ]
            for i in range(2)
        ]


def test_no_real_error_passes_its_bound():
    shares = [[], []]
    for seed in range(FORMULAS):
        for kept, found in zip(shares, shares_of_the_bounds(seed), strict=True):
            assert max(found, default=0) <= 1, seed
            kept += found
    for kept in shares:
        assert len(kept) > FORMULAS * POINTS / 2
        assert np.quantile(kept, 0.9) > 0.4, "the bounds are too loose for this to show a slip"


def forgetting_the_second_argument(model, image, partials, args, carried=rounding_errors._carried):
    return carried(
        model, image, partials, [args[0], *(x._replace(distance=0 * x.distance) for x in args[1:])]
    )


@pytest.mark.parametrize(
    ("module", "name", "broken"),
    [
        (rounding_errors, "_carried", forgetting_the_second_argument),
        (rounding_errors, "_in_ulps", lambda ulps, size: ulps * np.spacing(size) / 2),
        (rounding_errors, "_grain", lambda *args: np.zeros(())),
        (reductions, "_compounded", lambda count: 0.0),
        (first_order, "adjoints", lambda ordered, *rest: dict.fromkeys(ordered, 1)),
    ],
)
def test_a_broken_rule_is_caught(module, name, broken, monkeypatch):
    monkeypatch.setattr(module, name, broken)
    shares = (
        share for seed in range(200) for found in shares_of_the_bounds(seed) for share in found
    )
    assert any(share > 1 for share in shares)
