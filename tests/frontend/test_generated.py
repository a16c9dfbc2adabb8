"""On generated programs, plain Python, the bottom* arrow and the tape agree, run for run."""

import random
from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.frontend.generated import verdict
from tests.frontend.plain_python import Stopped, assert_agrees

# In each template, I, R, B and L stand for an integer, a real, a boolean and a list of integers.
# A real is compared only with a fresh draw, so that rounding decides nothing.
LEAVES = {
    "I": ["i", "j", "0", "1", "-2", "3", "uniform_int(-2, 2)", "choice([0, 1, 4], [1, 2, 1])"],
    "R": ["x", "y", "0.25", "random()", "normal(0, 1)"],
    "B": ["p", "flip(0.5)", "flip(0.8)", "True"],
    "L": ["xs[:]", "[1, 2, 3]"],
}
FORMS = {
    "I": "(I + I); (I - I); (I * I % 7); (I // I); (I % I); (-I); abs(I); min(I, I); (I or I); "
    "(I and I); (B + B); (I if B else I); L[I]; len(L); sum(L); count(I); (I % 5) ** 2; "
    "sum(k for k in L if B); pick(b=I, a=I)[B]; math.floor(uniform(0, 3))",
    "R": "(R + R); (R - I); (R * math.tanh(R)); (R / I); max(R, R); math.sqrt(random() - 0.1); "
    "(R if B else R); normal(R, 1); math.sin(R); Vec(R, R).y; (R, R)[B]; uniform(0, I)",
    "B": "(I < I); (I == I); (I <= I != I); (normal(0, 2) < R); (not I); (B and B); (B or B); "
    "(I in L); any(B for k in L); all(k < I for k in L); (L == L); (('u' if B else None) is None)",
    "L": "[I, I]; [I + k for k in range(2)]; [k for k in L[:3] if B]; (L + L)[:4]; L[1:]; "
    "sorted(L); (L if B else L); list(range(I % 3))",
}
SIMPLE = (
    "i = I; j += I; x = R; y -= R; p = B; i, j = I, I; xs = L; xs.append(I); xs[I] = I; late = I; "
    "require(B or B); require(-3 < I < 9 and (B or B)); i, x = pick(I, R); R"
)
ENDINGS = "return I; return R, L; return; assert B; fail(); j = late"
HELPERS = """
def count(n):
    return 0 if n <= 0 or flip(0.4) else 1 + count(n - 1)

def pick(a, b=1):
    return a, b

def model():
    i, j, x, y, p, xs = uniform_int(1, 3), 2, random(), 0.5, flip(), [1, 0, 2]
"""


def filled(rng, template, depth):
    def part(kind):
        if depth == 0 or rng.random() < 0.3:
            return rng.choice(LEAVES[kind])
        return filled(rng, rng.choice(FORMS[kind].split("; ")), depth - 1)

    return "".join(part(letter) if letter in LEAVES else letter for letter in template)


def block(rng, depth, in_loop):
    def suite(header, looping=in_loop):
        return [filled(rng, header, 1), *("    " + line for line in block(rng, depth - 1, looping))]

    lines = []
    for _ in range(rng.randint(1, 3)):
        form = rng.choice(["simple", "simple", "ending", "if", "for", "while"][: 6 if depth else 3])
        if form == "simple":
            lines.append(filled(rng, rng.choice(SIMPLE.split("; ")), 2))
        elif form == "ending":
            endings = ENDINGS.split("; ") + ["break", "continue"] * 3 * in_loop
            lines += [
                filled(rng, "if B and flip():", 1),
                "    " + filled(rng, rng.choice(endings), 1),
            ]
        elif form == "if":
            lines += suite("if B:") + (suite("elif I:") if rng.random() < 0.3 else [])
        elif form == "for":
            lines += suite(rng.choice(["for i in L[:3]:", "for late in range(I % 3):"]), True)
        else:
            lines += suite("while flip(0.6) and B:", True)
        if form in ("if", "for", "while") and rng.random() < 0.4:
            lines += suite("else:")
    return lines


def source_from(rng):
    body = [*block(rng, 2, False), *block(rng, 2, False), "return i, j, x, y, p, xs", "late = 0"]
    return HELPERS + "".join(f"    {line}\n" for line in body)


def test_python_bottom_star_and_the_tape_agree():
    endings = Counter()

    @settings(max_examples=100, derandomize=True, deadline=None, database=None)
    @given(st.randoms(use_true_random=True))
    def check(rng):
        for result in assert_agrees(source_from(rng), range(4)):
            endings[result.cause if isinstance(result, Stopped) else "value"] += 1

    check()
    assert endings["value"] > endings.total() / 2
    assert endings["bug"] > 10 and endings["rejected"] > 10


def test_aliases_closures_and_containers_agree_with_python_or_are_refused():
    verdicts = Counter(verdict(random.Random(seed), seed % 10 == 0) for seed in range(60))
    assert verdicts["agrees"] > 36 and verdicts["is refused"] > 3
