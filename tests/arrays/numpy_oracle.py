"""Runs one source in NumPy, under bottom*, and on both kinds of tape, on the same numbers."""

import math
import textwrap

import numpy as np
from scipy import special

import drbayes
from arrows.bottom_star import BOTTOM_STAR, run
from arrows.failure import Bottom
from arrows.staging import STAGING, replay, stage
from drbayes import draws
from semantics.interpret import interpret
from semantics.python import from_value

SHARED = {"np": np, "math": math, "special": special}


def numpy_draws(uniforms):
    """Textbook inverse CDFs, which read one number for each item, row after row."""
    source = iter(uniforms)

    def random(*parameters, size=None):
        shape = np.broadcast(0, *parameters).shape if size is None else np.empty(size).shape
        return np.array([next(source) for _ in range(math.prod(shape))]).reshape(shape)[()]

    def normal(mean=0.0, sd=1.0, size=None):
        return mean + np.multiply(sd, special.ndtri(random(mean, sd, size=size)))

    def uniform_int(low, high, size=None):
        return low + np.floor(random(low, high, size=size) * np.subtract(high + 1, low)).astype(int)

    def flip(p=0.5, size=None):
        return random(p, size=size) < p

    return {f.__name__: f for f in (random, normal, uniform_int, flip)}


def as_module(body):
    return "def model():\n" + textwrap.indent(textwrap.dedent(body).strip("\n"), "    ")


def model_of(body, **names):
    library = {name: getattr(draws, name) for name in draws.__all__}
    return drbayes.program(as_module(body), {**library, **SHARED, **names})


def staged(body, names=None, **switches):
    return stage(interpret(drbayes.lower(model_of(body, **names or {})), STAGING), **switches)


def in_numpy(body, uniforms, names):
    namespace = {**SHARED, **numpy_draws(uniforms), **names}
    exec(as_module(body), namespace)
    with np.errstate(all="ignore"):
        return namespace["model"]()


def assert_same(found, expected, who):
    assert not isinstance(found, Bottom), f"{who}: {found.message}\n{found.site}"
    if isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair, who)
        return
    found, expected = np.asarray(from_value(found)), np.asarray(expected)
    assert found.shape == expected.shape, who
    assert found.dtype.kind == expected.dtype.kind or not found.size, who
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9, err_msg=who)


def assert_agrees(body, *, by_the_paper=False, seed=0, **names):
    uniforms = np.random.default_rng(seed).random(3000).tolist()
    expected = in_numpy(body, uniforms, names)
    lowered = drbayes.lower(model_of(body, **names))
    for shaped in (False, True):
        tape = stage(interpret(lowered, STAGING), shaped=shaped)
        assert_same(replay(tape, uniforms), expected, f"shaped={shaped}\n{body}")
    if by_the_paper:
        assert_same(run(interpret(lowered, BOTTOM_STAR), uniforms), expected, f"bottom*\n{body}")
