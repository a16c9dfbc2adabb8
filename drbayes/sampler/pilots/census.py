"""Finding a stratum's kinds of shock, by counting its tests' outcomes in runs from the prior."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from arrows.numeric import Array
from arrows.staging import Slot
from drbayes.budget import Budget
from drbayes.sampler.execution.shocks import RARE, Kind, Shocks
from drbayes.sampler.execution.stratum import Limits, Stratum
from drbayes.sampler.execution.stretch import Read, Stretch
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.narrowing.narrowed import Narrowed
from drbayes.sampler.narrowing.rewriting import Substitution
from drbayes.sampler.narrowing.source import Normal

_WIDER = 4.0
"""An outcome that normals so much wider do not bring about either is taken to be impossible."""
_STEPS = 100
"""A loop's first turns show most of its tests."""
_MOST_GROUPS, _MOST_COUNTED = 4, 3
"""Each stratum takes a pilot. So further kinds share them, and a lone kind is counted to three."""


def partition(
    stratum: Stratum, source: Array, rng: np.random.Generator, budget: Budget
) -> list[Shocks]:
    """By the first group of kinds that a run has, or by how many of one. It is empty if none."""
    if not any(stretch.tests for stretch in stratum.stretches):
        return []
    census = _Census(rng, budget)
    stratum.run(source, Limits(steps=_STEPS), rng, budget, census.note)
    if not (places := census.places(stratum.stretch)):
        return []
    kinds = tuple(places)
    if len(kinds) == 1:
        # The moves find a second shock unaided, unless next to no run has even one.
        is_unseen = census.hits(kinds[0]) <= RARE * source.shape[1]
        most = int(min(places[kinds[0]], _MOST_COUNTED)) if is_unseen else 1
        found = [Shocks(kinds, (), count, exactly=count < most) for count in range(1, most + 1)]
    else:
        groups = [kinds[start::_MOST_GROUPS] for start in range(min(len(kinds), _MOST_GROUPS))]
        found = [Shocks(group, sum(groups[:i], ())) for i, group in enumerate(groups)]
    return [Shocks(lacks=kinds), *found]


class _Census:
    def __init__(self, rng: np.random.Generator, budget: Budget) -> None:
        self._rng, self._budget = rng, budget
        self._tapes: dict[Stretch, tuple[Tape, Tape]] = {}
        self._counts: dict[str, Array] = defaultdict(lambda: np.zeros((3, 2)))
        """Of false and true: as narrowed, with wider normals, and with no narrowing."""

    def _made(self, stretch: Stretch) -> tuple[Tape, Tape]:
        plain = Narrowed((), [*stretch.tests], self._budget)
        return Tape([*map(stretch.narrowed.resolved, stretch.tests)]), Tape(plain.outputs)

    def note(self, stretch: Stretch, read: Read, particles: Array) -> None:
        if not stretch.tests:
            return
        if stretch not in self._tapes:
            self._tapes[stretch] = self._made(stretch)
        (narrowed, plain), size = self._tapes[stretch], particles.size
        for row, (tape, scale) in enumerate([(narrowed, 1.0), (narrowed, _WIDER), (plain, 1.0)]):
            inputs = [
                scale * self._rng.standard_normal((*x.shape, size))
                if isinstance(x, Normal)
                else read(x)
                for x in tape.inputs
            ]
            found = tape.run(inputs, size, self._budget)
            for name, truths in zip(stretch.tests.values(), found, strict=True):
                self._counts[name][row] += truths.size - (true := np.sum(truths)), true

    def hits(self, kind: Kind) -> float:
        return float(self._counts[kind[0]][0, int(kind[1])])

    def places(self, first: Stretch) -> dict[Kind, float]:
        """How often a run could have each kind."""
        # Two tests that ask the same thing in other words have the same counts.
        rare = dict({self._counts[x[0]][1].tobytes(): x for x in self._rare()}.values())
        found: dict[Kind, float] = defaultdict(float)
        for stretch in self._tapes:
            for kind, count in Counter(_first_causes(stretch, [*rare.items()])).items():
                found[kind] += count if stretch is first else math.inf
        return found

    def _rare(self) -> Iterator[Kind]:
        """What narrowing has made rare, or has made sure of, needs no search."""
        for name, counts in self._counts.items():
            narrowed, wide, plain = counts / counts.sum(axis=1, keepdims=True)
            for outcome in (0, 1):
                if max(narrowed[outcome], plain[outcome]) <= RARE and wide[outcome]:
                    yield name, bool(outcome)


def _first_causes(stretch: Stretch, kinds: Sequence[Kind]) -> Iterator[Kind]:
    """That of each test, but for those that follow from others, as a flag does from its cause."""
    builder, outcomes = stretch.narrowed.builder, stretch.of_kinds(kinds)
    calm = Substitution(builder, {test: not outcome for test, outcome in outcomes.items()}.get)
    for test, name in stretch.tests.items():
        own = stretch.narrowed.resolved(test)
        assert isinstance(own, Slot)
        if own in outcomes and isinstance(builder.rebuilt(own, [*map(calm, own.args)]), Slot):
            yield name, outcomes[own]
