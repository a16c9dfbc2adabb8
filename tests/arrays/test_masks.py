"""`np.where` as a guard, and reductions of what a random mask keeps."""

import numpy as np
import pytest

from arrows.staging import Returned
from drbayes import ProgramError
from tests.arrays.numpy_oracle import assert_agrees, model_of, staged

GUARDED = [
    "np.where(v > 0, np.sqrt(v), 0.0)",
    "np.where(v <= 0, -1, 2 * np.log(v) / 3 + v**0.5)",
    "np.where(k != 0, 1 / k, 0), np.where(k, 7 // k, k)",
    "np.where(data > 0, np.log(data * 9**v), v)",
    "np.where(v < 0, 0, np.where(v < 1, np.arcsin(np.sqrt(v)), np.log(v - 1)))",
    "np.where(v[0] > 0, np.sqrt(v[0]), 0) + np.where(v[0] < 0, np.sqrt(-v[0]), 0)",
    "np.where((v > 0)[:, None], np.sqrt(v[:, None]) * [1, 2], v[:2] ** 2)",
    "np.where(data > 0, np.sqrt(data), v), np.where(data < 0, 0, v * np.sqrt(data))",
    "np.where(np.isnan(np.sqrt(data)), v, np.sqrt(data))",
    "1 / (1 + np.exp(-1e6 * v)), 1 / (1 + np.exp(1e6 * abs(v[0])))",
]
SELECTIONS = [
    "v[v > 0].sum(), np.sum(k[v > 0]), sum(data[k > 0]), v[k > -2].prod(), len(v[v < 0])",
    "v[k > -2].mean(), np.max(v[k > -2]), k[k > -2].min(), (v > 0)[k > 0].all(), k[v > 1].any()",
    "v[k].sum(), len(v[k[0] + 1 :][:0]), v[data > 0].mean()",
]


def program(expression):
    return f"v, k = normal(size=len(data)), uniform_int(-1, 1, size=len(data))\nreturn {expression}"


@pytest.mark.parametrize("n", [6, 40])
@pytest.mark.parametrize("expression", GUARDED + SELECTIONS)
def test_agrees_with_numpy(expression, n):
    data = np.linspace(-1, 1, n)
    assert_agrees(program(expression), by_the_paper=n == 6, data=data)
    model_of(program(expression), data=data)()


@pytest.mark.parametrize("expression", SELECTIONS[:2])
def test_a_reduction_takes_no_path_for_each_mask(expression):
    assert isinstance(staged(program(expression), {"data": np.ones(9)}).outcome, Returned)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("np.where(v > -9, np.sqrt(v - 9), 0)", "negative"),
        ("v[v > 9].max()", "empty"),
        ("np.where(data > 0, np.sqrt(-data), v)", "NaN|negative"),
    ],
)
def test_what_is_taken_must_still_be_a_number(expression, message):
    with pytest.raises(ProgramError, match=message):
        model_of(program(expression), data=np.ones(3))()
