"""Each operation on whole arrays, against NumPy particle by particle and finite differences."""

import numpy as np
import pytest

from arrows.array_ops import Cumsum, Reduce, Stack, Take, TakeAt
from arrows.matrix_ops import Cholesky, LogDeterminant, MatMul, Solve, SolveLower
from arrows.primitives import ADD, MAX, MIN, MUL

PARTICLES = 3
RNG = np.random.default_rng(0)


def batch(*shape, particles=PARTICLES):
    return RNG.normal(size=(*shape, particles))


def definite(n):
    factors = batch(n, n)
    return np.einsum("ikp,jkp->ijp", factors, factors) + np.eye(n)[..., None]


def take(positions):
    return Take(np.array(positions)), lambda x: x.ravel()[np.array(positions)], [batch(3, 2)]


def lower_solve(a, b):
    return np.linalg.solve(np.tril(a), b)


POSITIONS = RNG.integers(6, size=(4, PARTICLES))
CASES = {
    "stack": (
        Stack((3, 2)),
        lambda a, b, c: np.r_[a, b.ravel(), c].reshape(3, 2),
        [batch(), batch(2, 2), batch()],
    ),
    "take a slice": take([[1, 2], [3, 4]]),
    "take with repeats": take([4, 0, 4, 1]),
    "take one": take(3),
    "take at": (TakeAt(), lambda x, i: x.ravel()[i], [batch(2, 3), POSITIONS]),
    "take one at": (TakeAt(), lambda x, i: x[i], [batch(6), POSITIONS[0]]),
    "take from data at": (TakeAt(), lambda x, i: x[i], [batch(6, particles=1), POSITIONS]),
    "sum": (Reduce(ADD, (0, 2)), lambda x: x.sum((0, 2)), [batch(2, 3, 2)]),
    "product": (Reduce(MUL, (1,)), lambda x: x.prod(1), [batch(3, 3) * np.tri(3, 3, 1)[..., None]]),
    "max": (Reduce(MAX, (0,)), lambda x: x.max(0), [batch(4, 2)]),
    "min": (Reduce(MIN, (0,)), np.min, [batch(4)]),
    "cumsum": (Cumsum(1), lambda x: x.cumsum(1), [batch(2, 4)]),
    "log determinant": (LogDeterminant(), np.linalg.slogdet, [batch(3, 3)]),
    "solve": (Solve(), np.linalg.solve, [batch(3, 3), batch(3, particles=1)]),
    "solve for columns": (Solve(), np.linalg.solve, [batch(3, 3, particles=1), batch(3, 2)]),
    "solve lower": (SolveLower(), lower_solve, [definite(4), batch(4, particles=1)]),
    "solve lower for columns": (SolveLower(), lower_solve, [definite(3)[..., :1], batch(3, 2)]),
    "cholesky": (Cholesky(), np.linalg.cholesky, [definite(4)]),
    **{
        f"{a} @ {b}, of {p} and {q} particles": (
            MatMul(),
            np.matmul,
            [batch(*a, particles=p), batch(*b, particles=q)],
        )
        for a in [(4,), (2, 4)]
        for b in [(4,), (4, 5)]
        for p, q in [(1, PARTICLES), (PARTICLES, 1), (PARTICLES, PARTICLES)]
    },
}


@pytest.mark.parametrize("name", CASES)
def test_a_batch_is_numpy_on_each_particle(name):
    op, expected, args = CASES[name]
    result = op.batch(*args)
    for p in range(PARTICLES):
        np.testing.assert_allclose(
            result[..., p], expected(*[x[..., p % x.shape[-1]] for x in args])
        )


@pytest.mark.parametrize("name", CASES)
def test_a_pullback_is_the_gradient(name):
    op, _, args = CASES[name]
    result, step = op.batch(*args), 1e-6
    cotangent = np.random.default_rng(1).normal(size=result.shape)
    found = op.pullback(cotangent, result, *args)
    varying = [i for i, x in enumerate(args) if x.shape[-1] > 1 and x.dtype == float]
    for i in varying:
        assert found[i].shape == args[i].shape
        for item in np.ndindex(args[i].shape[:-1]):
            nudge = np.zeros(args[i].shape)
            nudge[item] = step
            up, down = (op.batch(*args[:i], args[i] + h, *args[i + 1 :]) for h in (nudge, -nudge))
            slope = (cotangent * (up - down) / (2 * step)).reshape(-1, PARTICLES).sum(0)
            np.testing.assert_allclose(found[i][item], slope, atol=1e-6)


def test_one_matrix_without_a_factor_leaves_the_others_alone():
    matrices = definite(3)
    matrices[..., 1] *= -1
    lower = Cholesky().batch(matrices)
    assert not lower[..., 1].any()
    np.testing.assert_allclose(lower[..., 2], np.linalg.cholesky(matrices[..., 2]))
