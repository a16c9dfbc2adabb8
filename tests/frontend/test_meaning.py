"""A program means what Python means by it. Python itself gives every expected value."""

# ruff: noqa: E501 (one program a line)

import numpy as np
import pytest

from tests.frontend.plain_python import Stopped, assert_agrees

PRELUDE = "x, k, b = uniform(-2, 2), uniform_int(-3, 3), flip()\nreturn "
EXPRESSIONS = """
(k // 2, k % 3, k // -2, k % -3, x // 0.3, x % -0.3, divmod(k, 4), -k, +b)
(b + b, b * 2.5, -b, b == 1, [10, 20][b], b / 2, sum([b, True]))
(x ** 2, k ** 2, k ** 3, 2 ** k, (x + 3) ** 0.5, pow(x, 2), -x ** 2, (-1) ** k)
(k and x, k or x, b and "yes", b or None, not k, () or k, [] and k, "" or "empty")
(0 < x < 0.5 < random(), k == k != 2, 1 > 2 > 1 / 0, -5 <= k < uniform_int(0, 3) <= 2)
(random() if b else -random(), random(), (b or random() < 0.5), random())
([1, 2, 3, 4][k], (1, 2, 3, 4, 5, 6, 7)[-1 - k], "abcdefg"[k], range(2, 30, 3)[k])
([0, 1, 2, 3, 4][k:], (0, 1, 2, 3)[::-1], [0, 1, 2, 3][1:k], "abc"[1:])
(k in (1, 2), k not in [0, -1], k in range(3), k in {1, 3}, "a" in "cat", (k, 1) in [(0, 1)])
((k, x) < (1, 0.5), [k] == [1], (k,) == [k], "a" < "b", (1, 2) != (1, k), None == k)
(min(x, 0.5), max(k, x, 0), min([x, k]), max([], default=k), abs(k), max((k, 1), (0, 2)))
(int(x * 5), float(k), bool(k), round(x * 5), round(x, 2), round(2.5), math.floor(x), math.ceil(x))
[i * j for i in range(4) if i != k for j in range(i) if j or b]
(sum(random() for _ in range(3)), sum(i for i in range(5) if flip()), sum([x, k], 10))
(any(flip(0.3) for _ in range(5)), random(), all(flip(0.7) for _ in range(5)), random())
(any([flip(0.3) for _ in range(5)]), random(), all([]), any((0, k)), all([x, k]))
(len([1 for _ in range(6) if flip()]), math.prod(i + x for i in range(3)), len(range(k)))
(list(zip("ab", [x, k, 1])), list(enumerate([x, k], 1)), list(reversed(range(k))), tuple([k]))
(sorted([x, k, 0.2, -x]), sorted([x, k], reverse=True), sorted([(k, "a"), (0, "b")]))
(max(x, k, key=abs), min([x, k, -1], key=abs), max(range(3), key=lambda i: (i - x) ** 2), sorted([x, k], key=abs))
([*range(2), x], (*[k], *(x, b)), max(*[x, k]), math.hypot(*(x, k)), list(zip(*[(1, x), (2, k)])))
([k] * 2 + [x], (k,) + (1,), [0] * k, list(map(abs, [x, k])), [x, k, k].count(k), [9, k].index(k))
({"a": x, "b": k}["a" if b else "b"], {1: x}.get(k, -1), {i: i * x for i in range(2)})
(dict(a=x), list({"a": 1, "b": k}.items()), sum({"a": x}.values()), "a" in {"a": 1})
(Vec(x, k).y, Vec(y=random(), x=random()), Vec(x), Vec(*(k, x))[1], Vec(x) == (x, 0.5))
(Vec(x, k).dot(Vec(1, 2)), Vec(x, k).size, Vec(x)._replace(y=k), [v for v in Vec(x)])
(math.exp(x), math.log(x + 3), math.log(x + 3, 2), math.atan2(x, 2), math.erf(x), math.pi, math.tanh(x))
(math.factorial(abs(k)), math.comb(5, abs(k)), math.copysign(2, x), math.fmod(x, 0.3), math.isclose(x, k))
(math.fabs(k), math.degrees(x), math.dist((0, x), (k, 1)), math.fsum([x, k]), math.lgamma(x + 3))
(Fraction(3, 10) + k, x < Fraction(1, 3), x < math.inf, float("-inf") < x, 0.1 + 0.2)
(np.exp(x), np.sqrt(x + 3), np.pi, np.abs(k), np.maximum(x, 0), np.clip(x, 0, 1), np.arctan(x))
(np.array([1, 2]) * x + np.array([k, 1]), np.array([x, k]) ** 2, np.array([1, 2]) + np.array([3, 4]))
(np.mean([x, k]), np.std([x, k, 1]), np.sum(np.array([x, k]) > 0), np.dot([x, k], [2, 3]))
(np.array([[1, x], [k, 2]]) @ np.array([x, 1]), np.array([[1, x], [k, 2]])[:, 1], np.zeros(2))
(np.where(np.array([x, k]) > 0, 1, -1), np.cumsum([x, k]), np.argmax([x, k, 0.1]), np.linalg.norm([x, k]))
(np.array([x, k]).max(), np.linspace(0, 1, 3) * x, np.arange(3)[np.arange(3) > k], np.median([x, k, 0]))
(choice("abc"), choice([x, k], [1, 3]), choice([(1,), (2, 3)], weights=[x + 3, 1]), choice(range(9)))
(normal(sd=random(), mean=random()), uniform(x, x + 1), uniform(0.1, 0.3), uniform_int(k, 5))
((None if b else x) is None, ("u" if b else "v") == "u", b is True, b & (x > 0), b ^ True)
((Colour.RED if b else Colour.BLUE) is Colour.RED, choice(list(Colour)).value, Colour.BLUE)
(len(set([k, 1, b])), len(set("aba")), list(itertools.combinations([x, k, 1], 2)), [p for p in itertools.product((x, k), repeat=2)])
(np.round(x, 2), np.zeros_like([x, 1]), np.logaddexp(x, k), Vec(x) < Vec(k))
(Arrow(x, 1) + 2 * Arrow(k, 0), -Arrow(x, k), x + k)
(require(0 < random() < 0.9 > x), require(b or k), require(k and flip(0.9) and x), require(all(flip(0.9) for _ in "ab")))
(1 / k, math.sqrt(x), [1, 2][k])
(x if b else fail(), require(k))
""".strip().split("\n")

BODIES = {
    "swap and unpack": """
        a, (b, *c), d = 1, [random(), 3, 4], random()
        a, d = d, a
        x = y = a + 1
        [p, q] = (i * x for i in (1, 2))
        return a, b, c, d, x, y, p, q
    """,
    "break, continue and else": """
        total = 0
        for i in range(6):
            if flip(0.3):
                continue
            if flip(0.5):
                if flip(0.3):
                    break
                total += 100
            total += i
        else:
            total = -total
        return total, i
    """,
    "while with else, in a loop that it leaves": """
        log = []
        for i in range(3):
            n = 0
            while n < 2:
                n += 1
                if flip(0.3):
                    break
            else:
                if flip():
                    break
                continue
            log.append((i, n))
        return log
    """,
    "return from nested loops": """
        for i in range(3):
            j = 0
            while True:
                j += 1
                if flip(0.15):
                    return i, j
                if j > i:
                    break
    """,
    "a variable that only some runs assign": """
        b = flip()
        if b:
            x = random()
        for i in range(uniform_int(0, 2)):
            pass
        return (x if b or flip(0.3) else 0), i
    """,
    "a variable changes shape": """
        best = None
        for _ in range(3):
            x = random()
            if x > 0.5 and (best is None or x > best[0]):
                best = x, "found"
        return best
    """,
    "comprehensions have their own scope": """
        i = 5
        xs = [[i + j for i in range(j)] for j in range(i - 2)]
        return i, xs, [i for i in [i]]
    """,
    "the loop variable may be assigned": """
        n, seen = 3, []
        for i in range(n):
            n += 1
            i *= 2
            seen += [i]
        return n, i, seen
    """,
    "the first failure decides": """
        x = normal(0, 1)
        if flip():
            y = math.sqrt(x)
            require(x >= 0)
        else:
            require(x >= 0)
            y = math.sqrt(x)
        assert y < 1, f"{y} is large"
        return y
    """,
    "raise": """
        if flip():
            raise ValueError("no")
        return 1
    """,
    "closures see the latest value": """
        scale = 1
        def twice(f, x):
            return f(f(x))
        def step(x, by=scale):
            return x * scale + by + helper()
        def helper():
            return random()
        out = []
        for scale in (2, 3):
            out.append(twice(step, 1) + twice(lambda x: x + scale, 0))
        return out
    """,
    "inner recursion": """
        p = random()
        def even(n):
            return True if n == 0 else odd(n - 1)
        def odd(n):
            return False if n == 0 or flip(p / 9) else even(n - 1)
        return even(uniform_int(0, 5))
    """,
    "calls": """
        def scaled(x, /, factor=2, *rest, shift=0.5):
            "A docstring."
            y: float = x * factor
            return y + shift + sum(rest)
        def nothing():
            random()
        def model():
            draw = normal
            return scaled(1), \\
                scaled(1, 2, 3, 4), scaled(2, shift=random(), factor=random()), nothing(), draw()
    """,
    "an operator and a method are met before their first value": """
        total = None
        for i in range(2):
            if total is not None:
                return -total, side.dot(side), side.size
            total, side = Arrow(random(), i), Vec(random())
    """,
    "imports": """
        import math as m
        from math import tau
        return m.cos(tau * random())
    """,
    "lists change in place": """
        xs, ys = [3, 1], []
        xs.append(random())
        ys.extend(x + 1 for x in xs)
        xs[uniform_int(0, 2)] += 10
        xs[0], xs[-1] = xs[-1], xs[0]
        last = ys.pop()
        ys.insert(0, last)
        xs.sort()
        return xs, ys
    """,
    "grids, tables and arrays": """
        grid = [[0] * 2 for _ in range(2)]
        counts = {"a": 0, "b": 0}
        a, m = np.zeros(3), np.zeros((2, 2))
        for i in range(3):
            grid[flip()][uniform_int(0, 1)] += 1
            counts[choice("ab")] += 1
            a[i] = a[i - 1] + random()
            m[i % 2, 0] += a[i]
            m[0][1] = i
        for key in counts:
            counts[key] *= 2
        for i, x in enumerate(a):
            a[i] = x + 1
        a *= 2
        return grid, counts, a, m
    """,
    "a long list grows in both arms": """
        xs = []
        for i in range(300):
            if flip():
                xs.append(i)
            else:
                xs.append(xs[-1] if xs[:1] else 0)
        return xs, xs[uniform_int(0, 299)], xs == list(xs)
    """,
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expression(expression):
    outcomes = assert_agrees(PRELUDE + expression, range(10))
    assert not all(isinstance(result, Stopped) for result in outcomes)


@pytest.mark.parametrize("name", BODIES)
def test_statements(name):
    outcomes = assert_agrees(BODIES[name], range(2 if "long" in name else 16))
    assert not all(isinstance(result, Stopped) for result in outcomes)


@pytest.mark.parametrize(
    "expression",
    [
        "x + None",
        "x + 'a'",
        "(x,) + [x]",
        "(x, x) * 0.5",
        "x[0]",
        "+[x]",
        "len(x)",
        "[1][x]",
        "range(x)",
        "x < 'a'",
        "min([])",
        "0 ** -1",
        "x % 0",
        "math.log(x - x)",
        "{'a': x}['b']",
        "flip(x + 1)",
        "normal(x, -1)",
        "uniform_int(2, 1)",
        "[y for y in x]",
        "[a for a, b in [(1, 2, 3)]]",
        "np.array([1, 2]) + np.array([x, x, x])",
    ],
)
def test_bugs(expression):
    assert set(assert_agrees(f"x = random()\nreturn {expression}", [0])) == {Stopped("bug")}


def test_arrays_as_data_are_elementwise():
    source = (
        "def model(a, m): return a + a, 2 * a, a[1:] - random(), m.T @ a, m.shape, m.sum(axis=0)"
    )
    assert_agrees(source, [0], (np.array([1.0, 2.0]), np.arange(4).reshape(2, 2)))
