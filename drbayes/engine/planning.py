"""Dividing a program's runs into strata, and sharing out the pilots' effort among them."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from arrows.failure import Site
from drbayes.engine.branches import Branch, Frontier
from drbayes.engine.cases import Case
from drbayes.engine.estimates import log_total
from drbayes.engine.meter import SECOND, Meter
from drbayes.engine.pilot import Pilot
from drbayes.engine.strata import Address, Staged, Stratum
from drbayes.engine.tuning import Tuner

_FEW_PATHS = 16
_MOST_STRATA = 150
_ALL_SPLITS = 64
_PILOTED_FRONTIER = 6
_QUICK = 0.15 * SECOND
_NEGLIGIBLE = math.log(1e-8)


class Planner:
    """At any moment `pilots` and `unexplored` cover every run once, so it can be interrupted."""

    def __init__(
        self, staged: Staged, samples: int, budget: float, rng: np.random.Generator, meter: Meter
    ) -> None:
        self._staged, self._samples, self._budget = staged, samples, budget
        self._rng, self._meter, self._tuner = rng, meter, Tuner()
        self.pilots: list[Pilot] = []
        self.unexplored: list[tuple[Address, float]] = [(Address(), 0.0)]
        """With the log of a bound on each one's probability."""
        self.settled = True
        """Whether there is reason to think that `unexplored` does not matter."""
        self.equalities: list[Site | None] = []
        self.rejections: Counter[Site | None] = Counter()

    def plan(self) -> None:
        leaves = self._few_paths(0)
        if leaves is None:
            self._plan_recursion()
        else:
            self.pilots, self.unexplored = [self._pilot(leaf.address) for leaf in leaves], []
            for pilot in list(self.pilots):
                self._locate(pilot, self.pilots)
        self._polish(self.pilots)

    def _pilot(self, address: Address) -> Pilot:
        return Pilot(Stratum(self._staged, address), self._tuner, self._rng, self._meter)

    def _few_paths(self, splits: int) -> list[Branch] | None:
        """All the paths, if they are few. An `if` that narrows badly when merged is split."""
        frontier, leaves = Frontier(self._staged, splits, self._meter), list[Branch]()
        self.equalities = frontier.equalities
        for _ in range(4 * _FEW_PATHS):
            if not frontier or len(leaves) + len(frontier) > _FEW_PATHS:
                break
            if leaf := frontier.advance():
                leaves.append(leaf)
        self.rejections.update(frontier.dead_ends)
        if frontier:
            return None
        if not splits and 0 < frontier.weighty_merges < _FEW_PATHS:
            return self._few_paths(_ALL_SPLITS) or leaves
        return leaves

    def _locate(self, pilot: Pilot, pilots: list[Pilot]) -> None:
        """Find its mass. It may give up its place in `pilots` to several cases."""
        pilot.begin()
        self.rejections += pilot.rejections
        cases, address = pilot.rare_cases, pilot.stratum.address
        if not cases or len(pilots) + len(cases) > _MOST_STRATA or self._spent(0.5):
            if pilot.log_bound > _log_mass(pilots) + _NEGLIGIBLE:
                pilot.locate(self._meter.work + max(self._budget - self._meter.work, 0) / 2)
            return
        usual = [Case(question, not answer) for question, answer in cases]
        ways = [usual, *([*usual[:i], case] for i, case in enumerate(cases))]
        parts = [self._pilot(address._replace(cases=(*address.cases, *way))) for way in ways]
        parts = [part for part in parts if not part.stratum.tape.domains.empty]
        pilots[pilots.index(pilot) : pilots.index(pilot) + 1] = parts
        for part in parts:
            self._locate(part, pilots)

    def _polish(self, pilots: list[Pilot]) -> None:
        total = _log_mass(pilots)
        for pilot in sorted(pilots, key=lambda pilot: -pilot.estimate.log_mass):
            share = math.exp(pilot.estimate.log_mass - total) if total > -math.inf else 0.0
            if share > 0.02 or share > pilot.estimate.efficiency / 5:
                pilot.polish(self._samples * share, self._budget)

    def _spent(self, share: float) -> bool:
        return self._meter.work > share * self._budget

    def _plan_recursion(self) -> None:
        """The machine serves any number of paths; tapes narrow better, but one path at a time."""
        whole = self._pilot(Address())
        self.pilots, self.unexplored = [whole], []
        whole.begin()
        whole.locate(self._meter.work + min(_QUICK, self._budget / 8))
        if whole.located:
            whole.polish(self._samples, self._budget / 2)
        machine = whole.estimate
        remaining = self._samples * machine.price if whole.located else math.inf
        if whole.located and (machine.efficiency > 0.25 or remaining < _QUICK / 3):
            return
        allowance = min(remaining / 3, (self._budget - self._meter.work) / 2)
        pilots, frontier, settled = self._grow_tree(self._meter.work + allowance)
        if not settled and not whole.located:
            whole.locate(self._budget)
        if whole.located and (not settled or machine.log_mass > _log_mass(pilots) + 0.5):
            return
        if not settled and whole.estimate.log_mass > _log_mass(pilots):
            return
        rest = frontier.branches()
        if len(rest) <= _PILOTED_FRONTIER and not settled:
            pilots += (late := [self._pilot(branch.address) for branch in rest])
            for pilot in late:
                self._locate(pilot, pilots)
            rest, settled = [], True
        self.pilots, self.settled = pilots, settled
        self.unexplored = [(branch.address, branch.log_bound) for branch in rest]

    def _grow_tree(self, until: float) -> tuple[list[Pilot], Frontier, bool]:
        """Also whether the rest is negligible: surely, or if that is slow to show, by the trend."""
        frontier, pilots = Frontier(self._staged, 0, self._meter), list[Pilot]()
        self.equalities = frontier.equalities
        start, masses = self._meter.work, list[float]()
        faint = math.log(min(1e-3, 0.03 / math.sqrt(self._samples)))
        while frontier:
            if leaf := frontier.advance():
                first = len(pilots)
                pilots.append(self._pilot(leaf.address))
                self._locate(pilots[-1], pilots)
                if (mass := _log_mass(pilots[first:])) > -math.inf:
                    masses.append(mass)
            if leaf or self._meter.work > until:
                total, latest = log_total(masses), masses[-max(3, len(masses) // 4) :]
                sure = frontier.log_bound() < total + faint - 5
                fading = log_total(latest) < total + faint
                if sure or (fading and self._meter.work > min(start + 2 * _QUICK, until)):
                    break
            if self._meter.work > until:
                return pilots, frontier, False
        self.rejections.update(frontier.dead_ends)
        return pilots, frontier, True


def _log_mass(pilots: list[Pilot]) -> float:
    return log_total([pilot.estimate.log_mass for pilot in pilots])
