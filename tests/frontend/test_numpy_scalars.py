"""NumPy's booleans are not Python's, and a program does not take one for the other."""

import numpy as np
import pytest

from drbayes import ProgramError, verify
from tests.frontend.plain_python import Stopped, assert_agrees, in_python, model_of

START = """
X = np.array([1.0, 2.0])
def same(x): return x
def model():
    a = X * uniform(1, 2)
"""


def source(body):
    return START + "".join(f"    {line}\n" for line in body.split("\n"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "body",
    [
        "assert (a[0] > 0) + (a[1] > 0) == 2",
        "assert (a.sum() > 0) + True == 2",
        "assert (np.exp(random()) > 0) + (random() < 2) == 2",
        "assert a.any() * a.all() + a.any() == 2",
        "assert same(X[0] > 0) + same(X[1] > 0) == 2",
        "flags = [X[0] > 0, X[1] > 0]\nassert flags[0] + flags[1] == 2",
        "p, q = a > 0\np += q\nassert p == 2",
        "count = False\nfor x in X: count += x > 0\nassert count == 2",
        "d = {'k': a[0] > 0}\nassert d['k'] + d['k'] == 2",
        "assert max(a > 0) + min(a > 0) == 2",
        "assert choice(a > 0) + True == 2",
        "assert (a.cumsum()[0] > 0) + True == 2",
        "assert (a[0] > 0) - (a[1] > 0) == 0",
        "assert -(a[0] > 0) == -1",
        "assert (a[0] > 0) is True",
        "assert [0, 1][a[0] > 0]",
        "assert (0, 1)[X[0] > 0]",
        "assert [X[0] > 0][0] is True",
    ],
)
def test_what_numpy_breaks_is_not_proved(body):
    assert in_python(source(body), [0.5] * 3) == Stopped("bug")
    model = model_of(source(body))
    for call in (model, lambda: verify(model)):
        with pytest.raises(ProgramError, match="NumPy's"):
            call()


@pytest.mark.parametrize(
    "body",
    [
        "return flip(X[0] / 2) + flip(a[1] / 4), (normal(a[0], 1) > 1) + (random() < 0.5)",
        "flips = [flip(x / 4) for x in a]\nreturn flips[0] + flips[1]",
        "return int(a[0] > 1.5) + (a[1] > 3), bool(a[0] > 1.5) + (float(a[1]) > 3), sum(a > 1.5)",
        "p, q = (a > 1.5).tolist()\nreturn p + q, (a[0] > 1.5) * (a[1] > 3), (len(a) > 1) + True",
        "count = 0\nfor x in a: count += x > 1.5\nreturn count, sum(x > 1.5 for x in a)",
        "x, y = random(), a[0]\nfor _ in range(2): x, y = x + 1, y + 1\nreturn (x > 2.5) + True, y",
    ],
)
def test_pythons_own_booleans_still_count(body):
    assert Stopped("bug") not in assert_agrees(source(body))


@pytest.mark.parametrize("draw", ["normal(size=2)", "normal(X, 1)", "dirichlet([1, 1])"])
def test_a_draw_of_an_array_holds_numpys_numbers(draw):
    with pytest.raises(ProgramError, match="NumPy's"):
        model_of(source(f"v = {draw}\nreturn (v[0] > -99) + (v[1] > -99)"))()


def test_a_program_with_no_array_is_never_in_doubt():
    assert_agrees("x = max(normal(sorted([random(), 1])[0], 1), 0)\nreturn (x > 0) + flip()")


def test_numpys_booleans_in_data():
    with pytest.raises(ProgramError, match="NumPy's"):
        model_of("def model(xs): return xs[0] + xs[flip()]")([np.True_, np.True_])
