"""The rounding error that a function really makes, as mpmath sees it."""

import math
import types

import mpmath
import numpy as np

EXACT_MATH = types.SimpleNamespace(
    **{name: getattr(mpmath, name) for name in dir(math) if hasattr(mpmath, name)}
    | {
        "pi": math.pi,
        "cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
        "exp2": lambda x: mpmath.power(2, x),
        "log2": lambda x: mpmath.log(x, 2),
        "pow": mpmath.power,
    }
)


def on_the_reals(function):
    """`function`, and the helpers that it calls, with mpmath in place of `math`."""
    names = dict(function.__globals__, math=EXACT_MATH)
    for name, value in names.items():
        if getattr(value, "__globals__", None) is function.__globals__:
            names[name] = types.FunctionType(value.__code__, names, name, value.__defaults__)
    return types.FunctionType(function.__code__, names, None, function.__defaults__)


def error_at(function, exact, point):
    """In units of ε."""
    try:
        computed = function(*point)
    except (ArithmeticError, ValueError):
        return math.inf
    with mpmath.workprec(300):
        true = exact(*map(mpmath.mpf, point))
        if not math.isfinite(computed) or (true == 0 and computed != 0):
            return math.inf
        return float(abs((computed - mpmath.mpf(true)) / true) * 2**52) if true else 0.0


def points(ranges, count, seed):
    """Corners, uniform points, and points at every distance from an end or from zero."""
    rng = np.random.default_rng(seed)
    columns = []
    for low, high in ranges:
        anchors = rng.choice([low, high, min(max(0, low), high)], count)
        targets = rng.uniform(low, high, count)
        shares = np.where(rng.random(count) < 0.5, 1, 10 ** rng.uniform(-20, 0, count))
        columns.append(np.clip(anchors + (targets - anchors) * shares, low, high).tolist())
    return list(zip(*columns, strict=True))


def worst_error(function, ranges, count=400, seed=0):
    exact = on_the_reals(function)
    return max(error_at(function, exact, point) for point in points(ranges, count, seed))
