"""Single runs along a tape, in floating point, which suggest witnesses."""

from __future__ import annotations

import random
from contextlib import suppress
from typing import Any

from arrows.failure import Failure
from arrows.staging import Check, Draw, Fork, Observation, Operation, Path, Slot, in_order
from drbayes.guarantees.proving.prover import Witness
from drbayes.guarantees.symbolic.circuit import Circuit, surely
from drbayes.guarantees.symbolic.formulas import Formulas
from drbayes.guarantees.tree import branches, is_bug
from sets.intervals import Intervals
from sets.values import Number, Scalar

_MOST_RUNS, _MOST_PATHS, _FIRST_LENGTH = 5000, 8000, 100
_SPOT_CHECK_PATHS = 300
_LEANINGS = (0.5, 0.6, 0.4, 0.8, 0.2, 0.98, 0.02, 0.999, 0.001)
"""The chance that a run takes each `random` from the upper half. Leaning runs go far."""


class Run:
    """The values of a tape's slots, as its draws are given theirs."""

    def __init__(self) -> None:
        self._known: dict[Slot, Number] = {}
        self._seen: set[Slot] = set()

    def __getitem__(self, scalar: Scalar) -> Any:
        if not isinstance(scalar, Slot):
            return scalar
        for slot in in_order([scalar], self._seen):
            assert isinstance(slot, Operation)
            self._known[slot] = slot.op.on_numbers(*(self[arg] for arg in slot.args))
        return self._known[scalar]

    def __setitem__(self, draw: Draw, x: Number) -> None:
        self._known[draw] = {"bool": bool, "int": int, "real": float}[draw.kind](x)
        self._seen.add(draw)

    def quantile(self, draw: Draw, u: float) -> Number:
        return draw.op.on_numbers(*(self[arg] for arg in draw.args), u)


class Tester:
    """Finds bugs that are not rare but lie deep in a wide tree, which a prover reaches late."""

    has_proof = rests_on_z3 = False

    def __init__(self, root: Path, formulas: Formulas) -> None:
        self.root, self.formulas = root, formulas
        self._rng = random.Random(0)
        self._runs = 0
        self._work = dict.fromkeys(_LEANINGS, 0)
        self._forks: set[Path] = set()
        self.rounded: Witness | None = None
        """A run that has a bug in floating point, though it may have none on the reals."""

    @property
    def is_finished(self) -> bool:
        return self._runs >= _MOST_RUNS or len(self._forks) >= _MOST_PATHS

    def step(self) -> Witness | None:
        leaning = min(self._work, key=self._work.__getitem__)
        self._runs += 1
        with suppress(Failure):  # an overflow
            return self._run(leaning)
        return None

    def look_for_rounded_bugs(self) -> None:
        """A few short runs, since a proof on the reals is of little use if most runs break it."""
        stop = sum(self._work.values()) + _SPOT_CHECK_PATHS
        while sum(self._work.values()) < stop and not (self.rounded or self.is_finished):
            self.step()

    def _run(self, leaning: float) -> Witness | None:
        run, path = Run(), self.root
        for _ in range(_FIRST_LENGTH + self._work[leaning]):
            self._work[leaning] += 1
            for event in path.events:
                self.formulas.budget.check()
                if isinstance(event, Draw):
                    u = self._rng.uniform(1e-9, 0.5)
                    run[event] = run.quantile(event, 1 - u if self._rng.random() < leaning else u)
                elif isinstance(event, Check) and not run[event.condition]:
                    return self._witness(path, event, run) if is_bug(event) else None
            if not isinstance(path.outcome, Fork) or self.is_finished:
                break
            if path not in self._forks:
                branches(path, self.formulas.budget)
                self._forks.add(path)
            path = path.branch(bool(run[path.outcome.condition]))
        return None

    def _witness(self, path: Path, failed: Check, run: Run) -> Witness | None:
        """None unless intervals confirm that the same happens on the reals."""
        formulas, events = self.formulas, path.all_events()
        before = events[: events.index(failed)]
        conditions = list(map(formulas.passes, before))
        conditions.append(formulas.negation(formulas.of(failed.condition)))
        point = {formulas.of(draw): float(run[draw]) for draw in before if isinstance(draw, Draw)}
        circuit = Circuit(conditions, formulas.budget)
        values = circuit.forward({x: Intervals.of(value) for x, value in point.items()})
        possible = all(x.range.contains(point[x]) for x in circuit.variables)
        if possible and surely(conditions, values):
            return Witness(path, failed, point)
        if not any(isinstance(event, Observation) for event in before):
            self.rounded = self.rounded or Witness(path, failed, point)
        return None
