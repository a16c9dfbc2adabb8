"""`sample` and its kin take a model, its arguments and a timeout in the same way."""

import ast
import functools
import inspect
import math
import re
from pathlib import Path

import numpy as np
import pytest

import drbayes
from drbayes import ProgramError, normal, random


def below(x, *, scale=1):
    assert scale > 1
    return scale * random() < x


def sampled(sample):
    return lambda *args, **kwargs: math.exp(
        sample(*args, n=20, seed=0, given=True, **kwargs).log_evidence
    )


# Each gives the probability of True.
CALLS = {
    "sample": sampled(drbayes.sample),
    "reference_sample": sampled(drbayes.reference_sample),
    "bounds": lambda *args, **kwargs: drbayes.bounds(*args, **kwargs).upper,
    "preimage": lambda *args, **kwargs: drbayes.preimage(*args, given=True, **kwargs).measure,
    "compare": lambda *args, **kwargs: float(
        drbayes.compare(*args, True, splits=0, **kwargs).exact.measure
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_keywords_go_to_the_model(name):
    assert CALLS[name](below, 1, scale=4, timeout=None) == pytest.approx(0.25)
    assert CALLS[name](below, x=1, scale=4) == pytest.approx(0.25)
    assert CALLS[name](functools.partial(below, 1), scale=4) == pytest.approx(0.25)


def test_keywords_go_to_the_model_under_verify():
    assert drbayes.verify(below, 1, scale=4, timeout=None).status == "proved"
    assert drbayes.verify(below, 1, scale=0).status == "refuted"


@pytest.mark.parametrize("name", [*CALLS, "verify"])
def test_a_misspelt_option_is_named(name):
    with pytest.raises(ProgramError, match=r"'time_out'; it is neither a parameter"):
        getattr(drbayes, name)(below, 1, time_out=5)


def test_a_parameter_named_like_an_option_is_explained():
    def heads(n):
        return drbayes.binomial(n, 1)

    with pytest.raises(ProgramError, match="pass it by position"):
        drbayes.sample(heads, n=5)
    assert drbayes.sample(heads, 7, n=5).values.tolist() == [7] * 5


def test_numpy_works_out_what_is_not_random():
    def both_positive(covariance):
        x, y = np.linalg.cholesky(covariance) @ np.array([normal(), normal()])
        return x > 0 and y > 0

    orthant = 1 / 4 + math.asin(0.5) / (2 * math.pi)
    found = drbayes.bounds(both_positive, [[1, 0.5], [0.5, 1]], rtol=0.05, timeout=None)
    assert orthant in found


def test_numpy_is_not_given_a_set_of_values():
    def inverse():
        return np.linalg.pinv([[1 + random()]])[0, 0] > 0.75

    with pytest.raises(ProgramError, match="cannot call `pinv` on a random value"):
        drbayes.bounds(inverse)
    # 1 / (1 + u) > 3 / 4 where u < 1 / 3.
    with pytest.warns(UserWarning, match="on a random value"):
        assert drbayes.preimage(inverse, given=True, splits=4).measure >= 1 / 3


@pytest.mark.parametrize("name", [*CALLS, "verify", "lower"])
def test_the_api_page_has_the_real_signature(name):
    page = (Path(__file__).parent.parent / "docs/api.md").read_text("utf-8")
    written = re.search(rf"^\| `{name}\((.*?)\)` \|", page, re.MULTILINE)[1].split(", ")
    real = inspect.signature(getattr(drbayes, name)).parameters
    parts = [parameter.lstrip("*").partition("=") for parameter in written]
    assert [part[0] for part in parts] == [p.name for p in real.values() if p.kind != p.VAR_KEYWORD]
    for parameter, _, default in parts:
        assert not default or ast.literal_eval(default) == real[parameter].default
