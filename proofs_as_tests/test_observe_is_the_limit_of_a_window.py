"""`observe(a, b)` is the limit of `require(abs(a - b) <= h)` as h goes to 0 (Jacobs 2021).

With k densities among its readings, a program's integrals under the window, over (2h)^k, tend to
those under `observe`. A wrong k would put them out by a factor of 1 / h.
"""

import numpy as np
import pytest

from arrows.staging import Fork
from drbayes import ProgramError
from drbayes.sampler.narrowing.boundaries import Boundaries
from tests.sampler.generated import with_readings
from tests.sampler.integrals import Integrals, by_narrowing, by_rejection, staged

RUNS = 2500
SLACK = 0.01
"""For the terms in h, and for what is too rare to show in the errors."""


def with_see(source, half_width=None):
    body = f"require(abs(a - b) <= {half_width})" if half_width else "observe(a, b)"
    return staged(source.replace("def model", f"def see(a, b):\n    {body}\ndef model"))


def scaled(window, half_width, order):
    scale = (2 * half_width) ** -order if order < np.inf else 1
    return Integrals(window.means * scale, window.variances * scale**2)


def check(source):
    """Says whether the program can be observed, and both sides measured well enough to compare."""
    program, rng = with_see(source), np.random.default_rng(0)
    if isinstance(program.root.outcome, Fork):
        return False
    try:
        exact = by_narrowing(program, RUNS, rng)
    except ProgramError:
        return False
    if exact.means[0] and not exact.is_precise:
        return False
    for half_width in (1e-5, 1e-8):
        window = by_narrowing(with_see(source, half_width), RUNS, rng)
        if not window.is_precise:
            return False
        assert exact.agrees_with(scaled(window, half_width, exact.order), SLACK), source
    return True


def test_on_generated_programs():
    assert sum(check(with_readings(seed)) for seed in range(100)) > 35


KINK = "def model():\n    x = normal(0, 1)\n    see(x + max(x, 0), 0)\n    return x > 0\n"


def test_the_limit_is_that_of_plain_rejection():
    rng, half_width = np.random.default_rng(0), 0.02
    window = by_rejection(with_see(KINK, half_width), 500_000, rng)
    assert by_narrowing(with_see(KINK), RUNS, rng).agrees_with(scaled(window, half_width, 1))


def test_counting_one_side_of_a_kink_is_caught(monkeypatch):
    assert check(KINK)
    monkeypatch.setattr(Boundaries, "include", lambda *_: False)
    with pytest.raises(AssertionError):
        check(KINK)
