"""Python decides exactly about a Fraction and a random integer, and so does the sampler."""

import pytest

from drbayes import sample
from tests.frontend.plain_python import SHARED, model_of

TENTH = "Fraction(1, 10)"


@pytest.mark.parametrize(
    "decision",
    [
        f"k * {TENTH} <= Fraction(3, 10)",
        f"k * {TENTH} + 2 * {TENTH} == Fraction(3, 10)",
        f"Fraction(k, 10) + Fraction(2, 10) > 3 * {TENTH}",
        f"math.floor((k + 44) * Fraction(1, 49) * 49) + math.ceil(k * {TENTH} * 10)",
        f"(k * {TENTH}) // {TENTH}",
        f"(k * {TENTH}) % Fraction(3, 10) == 0",
        f"(k * {TENTH}) ** 3 <= Fraction(27, 1000)",
        f"sum({TENTH} if i < k else 0 for i in range(9)) == Fraction(3, 10)",
        f"max(k * {TENTH}, Fraction(1, 5)) - Fraction(3, 10) > 0",
        f"k * {TENTH} ** 12 * 3 <= Fraction(9, 10**12)",
        f"k * {TENTH} + Fraction(1, 10**20) > Fraction(3, 10)",
        "math.ceil(k + Fraction(1, 10**20)) + (k - Fraction(1, 10**20)) // 1",
        f"{TENTH} / (k + 1) * (k + 1) * 3 == Fraction(3, 10)",
        f"{TENTH} ** k * 10**k == 1",
    ],
)
def test_a_decision_about_fractions(decision):
    model = model_of(f"k = uniform_int(0, 9)\nreturn k, {decision}")
    runs = {(int(k), int(answer)) for k, answer in sample(model, n=500, seed=0).values}
    assert runs == {(k, eval(decision, {**SHARED, "k": k})) for k in range(10)}
