"""The one-line programs from which `vocabulary` gathers the primitives of Python's own syntax."""

PREAMBLE = """
import dataclasses
import itertools, math
from enum import Enum
from typing import NamedTuple

import numpy as np

class Point(NamedTuple):
    x: float
    y: float

    def doubled(self):
        return 2 * self.x

Side = Enum("Side", "LEFT RIGHT")

@dataclasses.dataclass
class Box:
    size: float

    def rotate(self):
        return self.size

def total(a, b):
    return a + b

def variables():
    return dict(
        x=0.75, y=-1.5, z=2.5, n=2, k=0, b=True,
        v=np.array([0.25, 0.5]), m=np.array([[2.25, 0.5], [0.5, 1.25]]),
        xs=[1.5, 0.5], d={"a": 0.5, "b": 2}, s="a", p=Point(0.5, 1.5),
        w=np.array([1.25, -2.5, 0.5]), pairs=[("a", 0.5)], flags=np.array([True, False]),
        minus=-1, nothing=None, box=Box(0.5),
    )
"""
"""The variables are every statement's parameters and, in order, the arguments to try in a call."""

_LONGEST = 6
"""Displays, unpackings and calls are written with up to so many items."""
_BINARY = "+ - * / // % **"
STATEMENTS = [
    *(f"x {op} z, y {op} n, n {op} minus, v {op} x; x {op}= z" for op in _BINARY.split()),
    *(f"x {op} y, y {op} x, x {op} x, v {op} x" for op in ("<", "<=", ">", ">=", "==", "!=")),
    *(f"b {op} b, n {op} k; b {op}= b" for op in "&|^"),
    "xs + xs, xs * n, xs < xs, m @ v, -y, +y, ~flags, n << n, n >> k; m = m + 1; m @= m",
    "not b, x or y, x in xs, s in d, s is None, b is True, b is False, Side(n) is Side.LEFT",
    "xs[k], xs[k:n], v[flags], m[k, k], d[s], {s: x}, {s: x for _ in xs}, f'{s}!'",
    "p.x, p.y, p._replace(x=y), Point(x, y), Side(n).name, Side(n).value",
    "v.shape, v.size, v.ndim, m.T, (*xs, x), [*xs], s in {s}, max(*xs), len(set(s))",
    "[u for u in xs], sum(u for u in xs), math.prod(u for u in xs), sorted(xs, key=abs)",
    "min(xs, key=abs), max(xs, key=abs), sorted(xs, key=abs, reverse=b), max(xs, default=x)",
    "require(b); observe(n, 2); observe(v, v)",
    "np.sum(v[flags]), v[flags].mean(), np.where(flags, np.log(v), x)",
    "series.map(lambda u: 2 * u), series.iloc[k], series.values",
    "pd.Series([x, y])",
    "pd.DataFrame({'a': [1, 2]}).apply(lambda row: normal(x), axis=1)",
    "series.add(x), series.sub(x), series.mul(x), series.div(2), series.pow(2), series.abs()",
    "{**d, **d}, {**d}, total(**d)",
    "assert b",
    "own = Box(x); own.size += y; own.rotate(); return own.size",
    "isinstance(x, float), isinstance(v, list), isinstance(v[k], float)",
    "own = [[x], [y]]\n    for row in own: row.append(z)\n    return own",
    "[*zip(xs, v)], [*zip(xs, v, strict=b)], [*zip(xs, v, xs)], [*reversed(xs)], range(k, n, n)",
    "[*enumerate(xs)], [*enumerate(xs, n)], [*itertools.product(xs, v)], [*itertools.pairwise(xs)]",
    "[*itertools.combinations(w, n)], [*itertools.permutations(xs)], np.clip(v, y, x)",
    "np.where(flags, x, y), p.doubled(), triangular(y, x, z), triangular(y, x, z, size=n)",
    "if b: maybe = x\n    maybe",
    *(
        f"own = [x, y]; other = [z]; {change}; return own, other"
        for change in (
            *("own.append(z)", "own.extend(xs)", "own.insert(k, z)", "own.pop()", "own.pop(k)"),
            *("own.remove(x)", "own.reverse()", "own.sort()", "own.sort(reverse=b)", "own += xs"),
            *(
                "own[k] = z",
                "own[k] += z",
            ),
        )
    ),
    *(f"[{'x, ' * count}], ({'x, ' * count})" for count in range(1, _LONGEST + 1)),
    *(f"min({'x, ' * count} y), max({'x, ' * count} y)" for count in range(1, _LONGEST)),
    *(
        f"{''.join(f'{chr(42) * (i == star)}u{i}, ' for i in range(count))} = [x] * {count}"
        for count in range(1, _LONGEST + 1)
        for star in (None, 0, count - 1)
    ),
    "choice(xs, v), choice(xs, v, size=n), choice(xs, size=n)",
]
