"""A call changes nothing that its caller can feel, and ignores the caller's numerical settings."""

import decimal
import functools
import math
import sys
import warnings

import mpmath
import numpy as np
import pytest
import scipy.special

from arrows import BOTTOM_ARROW
from arrows.depth import recursive, with_room
from arrows.settings import own_settings
from drbayes import ProgramError, bounds, lower, lower_function, sample, verify
from drbayes.options import take_option
from semantics import interpret
from tests.frontend.plain_python import model_of

PROGRAMS = {
    "a short one": "return normal() + gamma(2) > 3",
    "a long one": "x = flip()\n" + "x = x + 1\n" * 400 + "return x > 400",
    "nested returns": "x = flip()\n" + "if x > 1: return False\n" * 150 + "return x",
    "deep recursion": "def model(n=1000): return flip() if n == 0 else not model(n - 1)",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_recursion_limit_is_left_alone(name, monkeypatch):
    changes = []
    monkeypatch.setattr(sys, "setrecursionlimit", changes.append)
    model = model_of(PROGRAMS[name])
    assert model() in (True, False)
    found = bounds(model, rtol=0.1, timeout=None)
    assert (
        found.lower - 0.05
        < sample(model, n=2000, seed=0, timeout=None).probability()
        < found.upper + 0.05
    )
    assert verify(model, timeout=None).status == "proved"
    assert not changes


def test_a_runaway_getattr_is_a_recursion_error():
    class Settings:
        def __getattr__(self, name):
            return self.values[name]

    with pytest.raises(RecursionError):
        lower(model_of("return normal(settings.mu, 1)", settings=Settings()))


def test_recursion_past_the_limit_gives_results_and_errors():
    @recursive
    def countdown(n, last):
        return last() if n == 0 else countdown(n - 1, last) + 1

    assert countdown(5000, lambda: 7) == 5007
    with pytest.raises(ZeroDivisionError):
        countdown(5000, lambda: 1 / 0)


def test_the_users_own_endless_recursion_gets_no_more_room():
    limits = set()

    def endless():
        limits.add(sys.getrecursionlimit())
        endless()

    with pytest.raises(RecursionError):
        with_room(endless)
    assert limits == {sys.getrecursionlimit()}


SETTINGS = {
    "NumPy": lambda: np.errstate(all="raise"),
    "SciPy": lambda: scipy.special.errstate(all="raise"),
    "decimal": lambda: decimal.localcontext(
        prec=2, traps=[decimal.FloatOperation, decimal.Inexact]
    ),
    "mpmath": lambda: mpmath.workprec(5),
    "warnings": lambda: warnings.catch_warnings(action="error"),
}


@pytest.mark.parametrize("name", SETTINGS)
def test_the_callers_settings_change_no_answer(name):
    model = model_of("x = normal(90, 10)\nrequire(min(100, normal(x, 1)) == 100)\nreturn x > 100")
    event = model_of("return normal() + gamma(2) > 3")

    def answers():
        return str(sample(model, n=500, seed=0)), str(bounds(event, rtol=0.1))

    with SETTINGS[name]():
        found = answers()
    assert found == answers()


def test_the_callers_settings_are_put_back():
    with np.errstate(all="raise"), mpmath.workprec(5), warnings.catch_warnings(action="error"):
        filters = list(warnings.filters)
        with own_settings():
            assert np.log(0.0) == -math.inf and mpmath.mp.prec == 53
            with pytest.raises(UserWarning):
                warnings.warn("for the user", stacklevel=1)
        assert (np.geterr()["divide"], mpmath.mp.prec, warnings.filters) == ("raise", 5, filters)


def test_an_option_goes_to_a_model_with_a_parameter_of_its_name():
    model = model_of("def model(n, method='a'): return n")
    for wrapped in (model, model.__wrapped__, functools.partial(model, 1)):
        given = {"method": "b", "arrow": 1}
        assert take_option("method", "auto", wrapped, given) == "auto"
        assert take_option("arrow", None, wrapped, given) == 1
        assert given == {"method": "b"}


def test_free_parameters_are_the_input_stack():
    function = model_of("def model(a, /, b, c=5, *, d=1): return a - 10 * b + 100 * c * d")
    assert interpret(lower_function(function), BOTTOM_ARROW)((1, (2, (3, (2, ()))))) == 581
    fixed = functools.partial(function, 1, c=0, d=0)
    assert interpret(lower_function(fixed), BOTTOM_ARROW)((2, ())) == -19
    with pytest.raises(ProgramError, match="must be named"):
        lower_function(model_of("def model(*xs): return xs"))
