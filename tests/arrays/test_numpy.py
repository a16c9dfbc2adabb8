"""NumPy on random values means what NumPy means, item by item and as shaped slots."""

import re

import numpy as np
import pytest

from drbayes import ProgramError
from tests.arrays.numpy_oracle import assert_agrees, in_numpy, model_of

INPUTS = {
    "v": "normal(size=n)",
    "w": "random(size=n)",
    "m": "normal(size=(n, 3))",
    "s": "normal(size=(6, 6))",
    "b": "flip(size=n)",
    "k": "uniform_int(-n, n - 1, size=n)",
    "j": "uniform_int(0, 2)",
    "x": "normal()",
}

EXPRESSIONS = """
v + w, v * data, 2 - v, v / w, -v, abs(v), v**2, w**v, v // w, v % w, k * 2, k // 2, +v
m + v[:, None], m * [1, 2, x], table / m, v[:, None] - v[None, :4], x * table
v < w, v >= x, k == 1, k != groups, b & (v > 0), b | mask, ~b, b ^ mask, b + mask, b * mask, b * 2
np.exp(v), np.log(w), np.sqrt(w), np.tanh(v), np.arctan2(v, w), np.floor(v), np.rint(v)
np.add(v, 1), np.divide(1, w), np.mod(k, 3), np.greater(v, w), np.logical_xor(b, k), np.sign(k)
np.where(b, v, 0), np.where(mask, 1, k)
np.where(x > 0, v, data), np.where(b[:, None], m, [1, 2, 3])
np.maximum(v, 0), np.minimum(k, w), np.clip(v, -1, w), v.clip(min=0), np.round(v, 1), k.round()
np.isclose(v, w, atol=0.5), np.allclose(v, v + 1e-9)
np.isfinite(v), np.array_equal(k, k), np.sign(v)
special.expit(v), special.logit(w), special.log_expit(v), special.xlogy(b, w), special.betaln(w, 2)
np.logaddexp(v, w), special.ndtr(v), special.gammaln(w), np.reciprocal(w), np.polyval([x, 2, 3], v)
v.astype(int), k.astype(float), k.astype(bool), np.array(b, dtype=int), np.array([v, k]), np.copy(v)
np.full(n, x), np.full((2, n), v), np.zeros_like(k)
np.ones_like(m), np.full_like(v, x), np.linspace(0, x, n)
v.sum(), m.sum(0), m.sum(axis=-1), m.sum((0, 1))
m.sum(1, keepdims=True), b.sum(), w.prod(), m.prod(1)
v.max(), m.min(0), k.max(), b.max(), b.any()
(m > -1).all(1), np.count_nonzero(k), np.ptp(m, axis=0)
sum(v), max(v), min(k), any(b), all(w > 0), sum(m), len(m), np.shape(m), np.size(m), m.ndim
v.mean(), m.mean(0), b.mean(), v.var(), m.std(1, ddof=1)
m.var(0, keepdims=True), np.average(m, 0, w)
np.linalg.norm(v), np.linalg.norm(m, axis=1), np.linalg.norm(v, 1), np.linalg.norm(m, np.inf, 1)
v.cumsum(), np.cumsum(m, 0), m.cumsum(1), m.cumsum()
b.cumsum(), w.cumprod(), np.diff(v), np.diff(m, 2, 0)
special.logsumexp(v), special.logsumexp(m, 1), special.softmax(m, axis=1), special.log_softmax(v)
np.sort(v), np.sort(m), np.median(v), np.median(m, 1)
v.argmax(), m.argmin(0), m.argmax(), np.argsort(m)
np.quantile(v, 0.3), np.percentile(m, [10, 95], axis=1), np.interp(v, [-1, 0, 2], [x, 1, 5])
np.searchsorted([-1, 0, 1], v), np.searchsorted([0, 1], k, "right"), np.isin(k, [1, 2])
v[0], v[-1], v[1:], v[::-2], v[:0], m[1], m[1, 2]
m[:, 1], m[1:3, ::2], m[None, :, 0], m.T, m[:, :0]
v[groups], m[groups], m[groups, groups % 3], m[:, [2, 0]]
v[mask], m[mask, 1:], m[table > 0], v[[0, 0]]
v[k], data[k], m[k], table[k, j], m[:, j], table[j], v[j], m[k, groups % 3], m[k[:2, None], [0, 2]]
np.array([x, 1, 2])[k % 3], table[:, k[:2] % 3], data.tolist()[k[0]], np.take(m, [2, j], axis=1)
m.reshape(3, -1), m.reshape((-1,)), np.ravel(m, "F")
m.flatten(), m.transpose(), np.swapaxes(m, 0, 1)
np.concatenate([v, data]), np.concatenate([m, m], axis=1), np.stack([v, k], -1), np.append(v, x)
np.hstack([x, v]), np.vstack([v, w]), np.column_stack([v, m])
np.tile(v, 2), np.repeat(m, 2, axis=0)
np.roll(v, 1), np.flip(m, 0), np.delete(v, 1)
np.expand_dims(v, 0).squeeze(), np.broadcast_to(v, (2, n))
np.diag(v), np.diag(s, 1), np.tril(s), np.triu(m, 1), np.trace(s), s.diagonal(), np.atleast_1d(x)
v @ w, table @ m[0], v @ m, m.T @ m, m @ table.T
np.dot(data, v), m.dot([1, x, 0]), np.dot(v, x), k @ k
b @ mask, (m > 0) @ (table > 0).T, b @ k, np.outer(v, m[0]), np.inner(m, m[0]), np.cross(m, table)
np.linalg.solve(s, s[0] ** 2), np.linalg.inv(s), np.linalg.det(s), tuple(np.linalg.slogdet(s))
np.linalg.cholesky(s @ s.T), np.linalg.cholesky(np.outer(v, v) + np.eye(n))
np.linalg.det(s[[0, 0]][:, :2])
v if x > 0 else data, data if x < 0 else -data, [t * 2 for t in v][-1]
np.bincount(groups, v), np.bincount(k % 3, minlength=3), np.linalg.solve(s[:3, :3], table[:3, :2])
np.maximum.accumulate(v), np.minimum.accumulate(m, 1), np.subtract.outer(v, data[:2])
np.convolve(v, [1, x]), np.convolve(w[:4], k, "same"), np.convolve(v, w[:3], "valid")
np.convolve(v, w[:2], "same"), np.trapezoid(v, data), np.trapezoid(m, dx=x), np.diff(m, prepend=x)
np.cov(v), np.cov(v, k, ddof=0), np.cov(m, rowvar=False), np.corrcoef(v, data), np.corrcoef(m.T)
np.split(m, 3, axis=1)[2], np.array_split(v, 4)[1], np.split(v, [2, 99])[2], np.delete(v[:3], b[:3])
np.insert(v, 0, 0), np.insert(k, [1, 3], x), np.pad(m, (1, 0)), np.pad(v, 1, constant_values=x)
np.digitize(v, [0, 1]), np.digitize(k, [0, 1], True), np.select([b, v > 0], [v, 1], -1)
np.einsum("ij,j", m, m[0]), np.einsum("ii", s), np.einsum("ij, ik -> kj", m, table)
np.einsum("...j,j->...", m, m[0]), np.einsum("ba", m), np.einsum("i,i...->...", b, m > 0)
np.array([m, table]) @ m[0], m.T @ np.array([m, table]), v @ np.array([m, table])
np.linalg.matrix_power(s, 5), np.linalg.matrix_power(s, -1), np.linalg.slogdet(s[:2, :2]).sign
normal(v, w), normal(x, [1, 2], size=(n, 2)), flip(w), uniform_int(groups, n), random(size=(0, 2))
"""

STATEMENTS = [
    "v[1:] = w[:-1]\nreturn v",
    "v[b] = 0\nreturn v",
    "m[:, 1] = x\nm[0] = [1, 2, 3]\nm[2, 2] = 7\nm[mask] *= 2\nreturn m",
    "y = np.zeros(n)\ny[groups[:2]] = v[:2]\ny[j] = x\ny += w\nreturn y",
    "if x > 0:\n    v = v + normal(size=n)\nelse:\n    v = v[::-1] * normal(w)\nreturn v",
    "while flip(0.7):\n    v = np.tanh(v) + w\nreturn v.sum()",
    "return random(size=j + 1), v[:4][b[:4]]",
]


def constants(n):
    rng = np.random.default_rng(n)
    data, table = rng.normal(size=n), rng.normal(size=(n, 3))
    return {
        "n": n,
        "data": data,
        "table": table,
        "groups": rng.integers(n, size=n),
        "mask": data > 0,
    }


def with_inputs(body):
    used = [name for name in INPUTS if re.search(rf"\b{name}\b", body)]
    return "".join(f"{name} = {INPUTS[name]}\n" for name in used) + body


@pytest.mark.parametrize("n", [5, 34])
@pytest.mark.parametrize(
    "body", [f"return {e}" for e in EXPRESSIONS.strip().splitlines()] + STATEMENTS
)
def test_agrees_with_numpy(body, n):
    assert_agrees(with_inputs(body), by_the_paper=n == 5, **constants(n))


STEPS = [
    *("{a} + {b}", "{a} * {b}", "{a} - x", "np.tanh({a})", "np.where({a} > {b}, {a}, 1)"),
    *("np.maximum({a}, {b})", "{a}.T", "{a}[::-1]", "{a}[1:]", "{a}[:, None]", "{a}[0]"),
    *(
        "{a}[groups]",
        "{a}[k % len({a})]",
        "{a}[j]",
        "{a}.sum(0)",
        "{a}.max(-1, keepdims=True)",
        "{a} @ {b}",
    ),
    *("{a}.cumsum(0)", "{a}.ravel()", "np.concatenate([{a}, {b}])", "np.array([{a}, {b}])"),
    *("normal({a})", "({a} if x > 0 else -{a})", "np.array([2 * t for t in {a}])"),
]


@pytest.mark.parametrize("seed", range(30))
def test_generated_programs_agree_with_numpy(seed):
    """A step is kept if NumPy can take it, and the result is not too large to write out."""
    names, lines, given = ["v", "m", "data", "table"], "", constants(33)
    for step, a, b in np.random.default_rng(seed).integers(1000, size=(12, 3)):
        operands = {"a": names[-1 - a % len(names) // 2], "b": names[b % len(names)]}
        name = f"y{len(names)}"
        longer = f"{lines}{name} = np.array({STEPS[step % len(STEPS)].format(**operands)})\n"
        try:
            result = in_numpy(with_inputs(f"{longer}return {name}"), [0.4] * 3000, given)
        except (IndexError, TypeError, ValueError):
            continue
        if result.ndim in (1, 2) and 0 < result.size < 300:
            names, lines = [*names, name], longer
    assert_agrees(with_inputs(f"{lines}return {', '.join(names[3:])},"), seed=seed, **given)


@pytest.mark.parametrize("n", [5, 34])
@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("v + m", "do not match"),
        ("v[n]", "out of (range|bounds)"),
        ("v[groups + n]", "out of bounds"),
        ("v[k * 0 + n]", "out of (range|bounds)"),
        ("v[w]", "integer"),
        ("m[0, 0, 0]", "too many indices"),
        ("m.reshape(7, -1)", "cannot reshape"),
        ("m.sum(2)", "has no axis 2"),
        ("m @ m", "no matrix product"),
        ("b - b", "does not subtract booleans"),
        ("np.sqrt(-w)", "negative"),
        ("np.linalg.cholesky(np.outer(v, v) - 99 * np.eye(n))", "not positive definite"),
        ("np.linalg.solve(s * 0, s[0])", "(?i)singular"),
        ("np.tile(v, 10**9)", "past the limit"),
        ("normal(v, size=3)", r"does not fit size=\(3,\)"),
        ("normal(0, v - 99)", "sd must not be negative"),
        ("normal(size=-1)", "must not be negative"),
        ("normal(size=(10**5, 10**5))", "past the limit"),
    ],
)
def test_what_numpy_refuses_is_a_bug_with_its_line(expression, message, n):
    with pytest.raises(ProgramError, match=message) as caught:
        model_of(with_inputs(f"return {expression}"), **constants(n))()
    assert expression in caught.value.site.text
