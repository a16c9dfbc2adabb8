"""Microseconds of CPU for one interval rule on a batch: `python -m benchmarks.intervals`.

The first argument is a batch of intervals and the others are points, as in the sampler.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from arrows.numeric import Numeric
from arrows.primitives import ABS, ADD, DIV, EXP, LT, MAX, MIN, MUL, SQRT, SQUARE, SUB
from arrows.primitives.logic import SELECT
from sets.intervals import ONE, Intervals
from sets.rounding import arithmetic

SIZE = 4096
REPEATS = 100


def microseconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    for _ in range(REPEATS):
        work()
    return (time.process_time() - start) / REPEATS * 1e6


def narrow_one(op: Numeric, result: Intervals, args: list[Intervals]) -> Intervals:
    return op.backward(result, *args)[1 if op is SELECT else 0]


def main() -> None:
    x, y, z = np.random.default_rng(0).normal(size=(3, SIZE))
    wide, points = Intervals(x, x + 2), Intervals(y, y)
    print(f"{'':8}{'outward':>18}{'nearest':>18}\n{'':8}" + "  forward backward" * 2)
    for op in (ADD, SUB, MUL, DIV, ABS, MIN, MAX, LT, SELECT, SQUARE, SQRT, EXP):
        args = [wide, points][: op.arity]
        if op is SELECT:
            args.insert(0, Intervals.booleans(z < 0, z >= 0))
        result = ONE if op is LT else Intervals(z, z + 1)
        times = []
        for outward in (True, False):
            with arithmetic(outward=outward):
                times.append(microseconds(partial(op.forward, *args)))
                times.append(microseconds(partial(narrow_one, op, result, args)))
        print(f"{op.name:8}" + "".join(f"{t:9.0f}" for t in times))


if __name__ == "__main__":
    main()
