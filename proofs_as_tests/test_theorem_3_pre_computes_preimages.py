"""Theorem 3: ap (pre f A) B is {a ∈ A | f a ∈ B}.

The right side is worked out by running f on plain values, with no exact set involved.
"""

from hypothesis import strategies as st

from arrows import BOTTOM_ARROW, Bottom
from arrows.laws import Language, probed_computations, probes, typed_computations, values
from arrows.preimage import lift_pre
from sets.exact import exact, finite


def test_on_finite_sets(holds):
    def claim(case):
        recipe, probe = case
        f, members = recipe(BOTTOM_ARROW), [probe.value, *probe.others]
        succeeding = [a for a in members if not isinstance(f(a), Bottom)]
        h = lift_pre(f)(finite(*members))
        assert h.range == finite(*map(f, succeeding))
        assert h.ap(exact(probe.outputs)) == finite(
            *[a for a in succeeding if f(a) in probe.outputs]
        )

    holds("pre f A is ⟨image⊥ f A, preimage⊥ f A⟩", probed_computations(Language()), claim)


@st.composite
def with_points(draw):
    recipe, takes, gives = draw(typed_computations(Language()))
    return recipe, draw(probes(recipe, takes, gives)), [draw(values(takes)) for _ in range(6)]


def test_on_continuous_sets(holds):
    def claim(case):
        recipe, probe, points = case
        f = recipe(BOTTOM_ARROW)
        h = lift_pre(f)(exact(probe.inputs))
        found = h.ap(exact(probe.outputs))
        for a in [probe.value, *points]:
            succeeds = a in probe.inputs and not isinstance(f(a), Bottom)
            assert (a in found) == (succeeds and f(a) in probe.outputs), f"at {a}"
            assert not succeeds or f(a) in h.range, f"at {a}"

    holds("a ∈ ap (pre f A) B exactly when a ∈ A and f a ∈ B", with_points(), claim)
