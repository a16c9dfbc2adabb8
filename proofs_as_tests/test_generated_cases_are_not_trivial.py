"""A law holds emptily where both sides are ⊥ or ∅, so most generated cases must be neither."""

from collections import Counter

import pytest

from arrows import ABSTRACT_PREIMAGE_STAR, Bottom
from arrows.laws import NUMBER, Language, for_all, probed_computations
from semantics.strategies import probed_programs

LANGUAGE = Language(draws=True, recursion=True)
SEEDS, CASES = range(10), 20

# The least and the greatest share of the cases.
EXPECTED = {
    "return a value": (0.5, 0.99),
    "have a preimage that is not empty": (0.5, 0.99),
    "have a preimage that is neither empty nor the whole domain": (0.1, 1),
    "draw": (0.1, 1),
    "take a branch": (0.15, 1),
    "take several branches": (0.05, 1),
}


@pytest.mark.parametrize(
    "examples",
    [probed_computations(LANGUAGE), probed_programs(LANGUAGE, scope=(NUMBER,))],
    ids=["computations", "programs"],
)
def test_shares(examples, record):
    seen = Counter()

    def count(case):
        computation, probe = case
        run, domain = probe.run, probe.stores()
        found = computation(ABSTRACT_PREIMAGE_STAR)(probe.j)(domain).ap(probe.outputs)
        traits = (
            not isinstance(run.result, Bottom),
            not found.is_empty,
            not found.is_empty and found != domain,
            len(run.source.labels) > 0,
            len(run.trace.labels) > 0,
            len(run.trace.labels) > 1,
        )
        seen.update(name for name, has in zip(EXPECTED, traits, strict=True) if has)

    # The cases of one seed resemble each other, so several seeds measure more steadily.
    total = sum(for_all("counted", examples, count, cases=CASES, seed=s)[0].held for s in SEEDS)
    shares = {name: seen[name] / total for name in EXPECTED}
    record(f"{share:.0%} of {total} cases {name}" for name, share in shares.items())
    assert all(least <= shares[name] <= most for name, (least, most) in EXPECTED.items()), shares
