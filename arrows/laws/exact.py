"""Equivalences for the arrows on exact sets. Import it by module, since it loads sympy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from arrows.astore import Indexed
from arrows.laws.equivalence import Equivalence, at_every_index
from arrows.laws.probe import Probe
from arrows.mapping import Extensional
from arrows.preimage import Backward
from sets.exact import ExactSet, budget, exact, finite

__all__ = [
    "SAME_MAPPINGS_UP_TO_RENAMING",
    "SAME_PREIMAGES_UP_TO_RENAMING",
    "continuous_inputs",
    "finite_inputs",
    "same_exact_preimages",
    "same_mappings",
]

STEPS = 60_000
"""For each side of a case. One that needs more counts as undecided, which keeps a check quick."""

Inputs: TypeAlias = Callable[[Probe], ExactSet]


def continuous_inputs(probe: Probe) -> ExactSet:
    return exact(probe.inputs)


def finite_inputs(probe: Probe) -> ExactSet:
    return finite(probe.value, *probe.others)


def _same_sets(observe: Callable[[Any, Probe], ExactSet]) -> Equivalence[Any]:
    return Equivalence(budget(STEPS)(observe), budget(STEPS)(ExactSet.__eq__))


def same_mappings(inputs: Inputs = continuous_inputs) -> Equivalence[Extensional]:
    """The same pairs ⟨a, f a⟩."""
    return _same_sets(lambda g, probe: g(inputs(probe)).pairs)


def same_exact_preimages(inputs: Inputs = continuous_inputs) -> Equivalence[Backward]:
    """Def. 5."""
    return _same_sets(lambda h, probe: h(inputs(probe)).ap(exact(probe.outputs)))


def _renamed(probe: Probe, a: Any) -> Any:
    """⟨⟨r, t⟩, x⟩ as x with the numbers at the indexes that the probe's run reads, in order."""
    (source, _), x = a
    return tuple(source[j] for j in probe.run.source.labels), x


SAME_MAPPINGS_UP_TO_RENAMING: Equivalence[Indexed[Extensional]] = at_every_index(
    _same_sets(
        lambda g, probe: g(exact(probe.inputs)).pairs.image(lambda p: (_renamed(probe, p[0]), p[1]))
    )
)
SAME_PREIMAGES_UP_TO_RENAMING: Equivalence[Indexed[Backward]] = at_every_index(
    _same_sets(
        lambda h, probe: (
            h(exact(probe.inputs)).ap(exact(probe.outputs)).image(lambda a: _renamed(probe, a))
        )
    )
)
