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
from drbayes.engine.tuning import Efforts

_FEW_PATHS = 16
_MOST_STRATA = 150
_SHALLOW = 5
_BUSHY = 100
_QUICK = 0.1 * SECOND
_UNMISSABLE = math.log(1e-3)
_NEGLIGIBLE = math.log(1e-8)


class Planner:
    """At any moment `pilots` and `unexplored` cover every run once, so it can be interrupted."""

    def __init__(
        self, staged: Staged, samples: int, budget: float, rng: np.random.Generator, meter: Meter
    ) -> None:
        self._staged, self._samples, self._budget = staged, samples, budget
        self._rng, self._meter = rng, meter
        self._efforts: Efforts = {}
        self.log_faint = math.log(min(1e-3, 0.03 / math.sqrt(samples)))
        """A share of the mass that is small beside the error of this many samples."""
        self._surprised = False
        self._audited: set[Pilot] = set()
        self.pilots: list[Pilot] = []
        self.unexplored: list[tuple[Address, float]] = [(Address(), 0.0)]
        """With the log of a bound on each one's probability."""
        self.settled = True
        """Whether there is reason to think that no path that matters has been passed over."""
        self.equalities: list[Site | None] = []
        self.rejections: Counter[Site | None] = Counter()

    @property
    def log_endless(self) -> float:
        """Of the runs that the pilots cut off."""
        return log_total([pilot.lengths.log_endless for pilot in self.pilots])

    @property
    def gave_up(self) -> bool:
        """Whether the time ran out before any batch came to an end."""
        return not any(pilot.tried for pilot in self.pilots) and bool(
            self.pilots or self.unexplored
        )

    def is_in_doubt(self, log_evidence: float) -> bool:
        return any(pilot.is_in_doubt(log_evidence) for pilot in self.pilots)

    def plan(self) -> None:
        frontier, leaves = self._few_paths(0, _SHALLOW)
        self.equalities = frontier.equalities
        if frontier:
            self._plan_recursion(_Tree(self, frontier, leaves))
        else:
            self.rejections.update(frontier.dead_ends)
            # An `if` with a draw or a `require` in it narrows less well when it is merged.
            if 0 < frontier.weighty_merges < _FEW_PATHS:
                rest, finer = self._few_paths(_FEW_PATHS, _FEW_PATHS)
                leaves = leaves if rest else finer
            self.pilots, self.unexplored = [self._pilot(leaf.address) for leaf in leaves], []
            for pilot in list(self.pilots):
                self._locate(pilot, self.pilots)
        self._persist()
        total = _log_mass(self.pilots)
        for pilot in sorted(self.pilots, key=lambda pilot: -pilot.estimate.log_mass):
            share = math.exp(pilot.estimate.log_mass - total) if total > -math.inf else 0.0
            if share > 0.02 or share > pilot.estimate.efficiency / 5:
                pilot.polish(self._samples * share, self._budget)

    def _pilot(self, address: Address) -> Pilot:
        return Pilot(Stratum(self._staged, address), self._rng, self._meter)

    def _after(self, work: float) -> float:
        return min(self._meter.work + work, self._budget)

    def _few_paths(self, splits: int, depth: int) -> tuple[Frontier, list[Branch]]:
        """The frontier is empty if the paths are few and short, and then the list has them all."""
        frontier, leaves = Frontier(self._staged, splits, self._meter), list[Branch]()
        while frontier and len(leaves) + len(frontier) <= _FEW_PATHS and frontier.depth <= depth:
            if leaf := frontier.advance():
                leaves.append(leaf)
        return frontier, leaves

    def _locate(self, pilot: Pilot, pilots: list[Pilot]) -> None:
        """Make a first search for its mass. It may give its place in `pilots` to several cases."""
        cases, address = pilot.begin(self._efforts), pilot.stratum.address
        self.rejections += pilot.rejections
        total, estimate = _log_mass(pilots), pilot.estimate
        # Along a chain of like paths, what the scouts did not find before they will not now.
        routine = len(address.branches) > 4 and not self._surprised
        if routine and estimate.ess > 20 and estimate.log_mass < total - 3:
            pilot.located = True
            return
        crowded = len(pilots) + len(cases) > _MOST_STRATA or self._meter.work > self._budget / 2
        if not cases or crowded:
            if pilot.log_bound > total + _NEGLIGIBLE:
                pilot.locate(self._after(_QUICK))
                self._surprised |= pilot.surprised
                self._audit(pilot, pilots)
            return
        usual = [Case(question, not answer) for question, answer in cases]
        ways = [usual, *([*usual[:i], case] for i, case in enumerate(cases))]
        parts = [self._pilot(address.within(*way)) for way in ways]
        parts = [part for part in parts if not part.stratum.tape.domains.empty]
        pilots[pilots.index(pilot) : pilots.index(pilot) + 1] = parts
        for part in parts:
            self._locate(part, pilots)

    def _audit(self, pilot: Pilot, pilots: list[Pilot]) -> None:
        """Search where its lanes did not go, and give what is found there a stratum of its own."""
        if not pilot.located or pilot in self._audited:
            return
        self._audited.add(pilot)
        pilot.follow_leads(self._after(_QUICK))
        faint = _log_mass(pilots) + self.log_faint
        if pilot.estimate.log_mass < faint and pilot.stratum.address.cases:
            return
        for question in pilot.unanswered():
            other = self._pilot(pilot.stratum.address.within(Case(question, True)))
            if other.log_bound < faint:
                continue
            if len(pilots) >= _MOST_STRATA or self._meter.work > self._budget:
                pilot.many_peaks = True
                return
            # It joins a copy, so that an interruption leaves no run in two strata.
            trial = [*pilots, other]
            self._locate(other, trial)
            parts = trial[len(pilots) :]
            if _log_mass(parts) > faint or any(p.estimate.ess and not p.located for p in parts):
                pilot.exclude(question)
                pilots += parts
                self._surprised = True

    def _persist(self) -> None:
        """Go on searching, in turns that grow longer, in the strata whose mass is still unknown."""
        turn = _QUICK
        while self._meter.work < self._budget and not (self.equalities and turn > _QUICK):
            total, before = _log_mass(self.pilots), self._meter.work
            for pilot in list(self.pilots):
                if pilot.log_bound_of_unseen > total - 7 or total == -math.inf:
                    barren = total > -math.inf and not pilot.estimate.ess and turn > 4 * _QUICK
                    if not barren and self._meter.work < self._budget:
                        pilot.locate(self._after(turn))
                        self._audit(pilot, self.pilots)
            if self._meter.work == before:
                return
            turn *= 2

    def _plan_recursion(self, tree: _Tree) -> None:
        """The machine serves any number of paths; tapes narrow better, but one path at a time.

        They take turns, each twice as long as the last, until one of them has the answer.
        """
        whole = self._pilot(Address())
        self.pilots, self.unexplored, self.settled = [whole], [], False
        try:
            whole.begin(self._efforts)
            self.rejections += whole.rejections
            self.settled = self._race(whole, tree)
        finally:
            if not self.settled and whole.estimate.log_mass < _log_mass(tree.pilots) + 0.1:
                self._adopt(tree)

    def _race(self, whole: Pilot, tree: _Tree) -> bool:
        turn, spent = _QUICK, 0.0
        while self._meter.work < self._budget:
            hopeful = whole.estimate.ess and not whole.aims
            if hopeful or not tree.is_thriving:
                whole.locate(self._after(turn if spent else turn / 3))
            trusted = _is_trusted(whole, tree)
            remaining = self._samples * whole.estimate.price if trusted else math.inf
            cheap = whole.estimate.efficiency > 0.25 or remaining < 3 * spent + _QUICK / 3
            # When success is rare its lanes may all miss a path, so the tree has at least one turn.
            checked = (
                spent and not tree.is_closing(spent)
            ) or whole.estimate.log_mass > _UNMISSABLE
            if trusted and cheap and checked:
                return True
            allowance = min(2 * turn, max(remaining / 3, _QUICK / 2))
            if hopeful and tree.frontier.forks > _BUSHY:
                if trusted:
                    return True
            elif tree.grow(self._after(allowance)):
                if not (trusted and whole.estimate.log_mass > _log_mass(tree.pilots) + 0.5):
                    self._adopt(tree)
                return True
            spent, turn = spent + allowance, 2 * turn
        return _is_trusted(whole, tree)

    def _adopt(self, tree: _Tree) -> None:
        self.pilots = tree.pilots
        self.unexplored = [
            (branch.address, branch.log_bound) for branch in tree.frontier.branches()
        ]


class _Tree:
    """Whole paths, each with a pilot, and the frontier beyond them."""

    def __init__(self, planner: Planner, frontier: Frontier, leaves: list[Branch]) -> None:
        self._planner, self._meter = planner, planner._meter
        self.frontier = frontier
        frontier.put_back(leaves)
        self.pilots: list[Pilot] = []
        self._masses: list[float] = []
        self._work = 0.0

    @property
    def is_thriving(self) -> bool:
        return bool(self._masses) and self.frontier.forks < _FEW_PATHS

    @property
    def has_many_ways(self) -> bool:
        """Whether a path had ways to succeed that only an audit found. The machine gets none."""
        return any(pilot.stratum.address.excluded or pilot.surprised for pilot in self.pilots)

    def is_closing(self, spent: float) -> bool:
        """Whether it is a chain whose bound is falling, which may soon show that nothing is left."""
        narrow = self.frontier.forks < _FEW_PATHS
        return spent < 3 * _QUICK and narrow and self.frontier.log_bound() < -3

    def grow(self, until: float) -> bool:
        """Says if the rest is negligible: surely, or if that is slow to show, by the trend."""
        planner, frontier, masses = self._planner, self.frontier, self._masses
        while frontier and self._meter.work < until:
            start, leaf = self._meter.work, frontier.advance()
            if leaf:
                first = len(self.pilots)
                self.pilots.append(planner._pilot(leaf.address))
                planner._locate(self.pilots[-1], self.pilots)
                if (mass := _log_mass(self.pilots[first:])) > -math.inf:
                    masses.append(mass)
            self._work += self._meter.work - start
            if leaf or len(frontier) < _BUSHY:
                limit, latest = (
                    log_total(masses) + planner.log_faint,
                    masses[-max(3, len(masses) // 4) :],
                )
                fading = log_total(latest) < limit and self._work > 3 * _QUICK
                if fading or frontier.log_bound() < limit - 5:
                    return True
        return not frontier


def _is_trusted(whole: Pilot, tree: _Tree) -> bool:
    """Draws that are aimed at one path's target hide the others, and the tree may know better."""
    estimate = whole.estimate
    beaten = _log_mass(tree.pilots) > estimate.log_mass + 0.05 + 4 / math.sqrt(estimate.ess + 1e-9)
    return whole.located and not whole.aims and not beaten and not tree.has_many_ways


def _log_mass(pilots: list[Pilot]) -> float:
    return log_total([pilot.estimate.log_mass for pilot in pilots])
