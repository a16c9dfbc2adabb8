"""Choosing how to cover a program's runs: by a few tapes, by a tree of them, or by the machine."""

from __future__ import annotations

import math

from arrows.failure import Site
from drbayes.engine.branches import Branch, Frontier
from drbayes.engine.estimates import log_total
from drbayes.engine.pilot import UNMISSABLE, Pilot
from drbayes.engine.strata import Address
from drbayes.engine.survey import TURN, Campaign, Survey
from drbayes.engine.tree import BUSHY, FEW_PATHS, Tree

_SHALLOW = 5


class Planner:
    """At any moment `pilots` and `unexplored` cover every run once, so it can be interrupted."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign, self._survey = campaign, Survey(campaign, [])
        self.rejections = campaign.rejections
        self.unexplored: list[tuple[Address, float]] = [(Address(), 0.0)]
        """With the log of a bound on each one's probability."""
        self.settled = True
        """Whether there is reason to think that no path that matters has been passed over."""
        self.equalities: list[Site | None] = []

    @property
    def pilots(self) -> list[Pilot]:
        return self._survey.pilots

    @property
    def work(self) -> float:
        return self._campaign.meter.work

    @property
    def log_endless(self) -> float:
        """Of the runs that the pilots cut off."""
        return log_total([pilot.lengths.log_endless for pilot in self.pilots])

    @property
    def gave_up(self) -> bool:
        """Whether the time ran out before any batch came to an end."""
        return bool(self.pilots or self.unexplored) and not any(p.tried for p in self.pilots)

    def plan(self) -> None:
        frontier, leaves = self._few_paths(0, _SHALLOW)
        self.equalities = frontier.equalities
        if frontier:
            frontier.put_back(leaves)
            self._plan_recursion(Tree(self._campaign, frontier))
        else:
            self._plan_paths(frontier, leaves)
        survey = self._survey
        survey.persist(TURN if self.equalities else math.inf)
        survey.audit(self._campaign.log_faint)
        survey.persist(TURN if self.equalities else math.inf)
        survey.polish()

    def _few_paths(self, splits: int, depth: int) -> tuple[Frontier, list[Branch]]:
        """The frontier is empty if the paths are few and short, and then the list has them all."""
        frontier = Frontier(self._campaign.staged, splits, self._campaign.meter)
        leaves: list[Branch] = []
        while frontier and len(leaves) + len(frontier) <= FEW_PATHS and frontier.depth <= depth:
            if leaf := frontier.advance():
                leaves.append(leaf)
        return frontier, leaves

    def _plan_paths(self, frontier: Frontier, leaves: list[Branch]) -> None:
        self.rejections.update(frontier.dead_ends)
        # An `if` with a draw or a `require` in it narrows less well when it is merged.
        if 0 < frontier.weighty_merges < FEW_PATHS:
            rest, finer = self._few_paths(FEW_PATHS, FEW_PATHS)
            leaves = leaves if rest else finer
        pilots = [self._campaign.pilot(leaf.address) for leaf in leaves]
        self.rejections.update(p.stratum.tape.culprit() for p in pilots if p.log_bound == -math.inf)
        pilots = [pilot for pilot in pilots if pilot.log_bound > -math.inf]
        self._survey, self.unexplored = Survey(self._campaign, list(pilots)), []
        for pilot in pilots:
            self._survey.locate(pilot)

    def _plan_recursion(self, tree: Tree) -> None:
        whole = self._campaign.pilot(Address())
        self._survey, self.unexplored, self.settled = Survey(self._campaign, [whole]), [], False
        try:
            self._campaign.begin(whole)
            self.settled = self._race(whole, tree)
        finally:
            if not self.settled and whole.estimate.log_mass < tree.survey.log_mass + 0.1:
                self._adopt(tree)

    def _race(self, whole: Pilot, tree: Tree) -> bool:
        """The machine serves any number of paths; tapes narrow better, but one path at a time.

        They take turns, each twice as long as the last, until one of them has the answer.
        """
        campaign, turn, spent = self._campaign, TURN, 0.0
        while not campaign.is_spent:
            hopeful = whole.estimate.alive and not whole.aims
            if hopeful or not tree.is_thriving:
                whole.locate(campaign.after(turn if spent else turn / 5))
            trusted = _is_trusted(whole, tree)
            remaining = campaign.samples * whole.estimate.price if trusted else math.inf
            cheap = whole.estimate.efficiency > 0.25 or remaining < 3 * spent + TURN / 3
            # When success is rare its lanes may all miss a path, so the tree has at least one turn.
            checked = whole.estimate.log_mass > UNMISSABLE or (spent and not tree.is_closing)
            bushy = hopeful and tree.frontier.forks > BUSHY
            if trusted and (bushy or (cheap and checked)):
                return True
            allowance = min(2 * turn, max(remaining / 3, TURN / 2))
            if not bushy and tree.grow(campaign.after(allowance)):
                if not (trusted and whole.estimate.log_mass > tree.survey.log_mass + 0.5):
                    self._adopt(tree)
                return True
            spent, turn = spent + allowance, 2 * turn
        return _is_trusted(whole, tree)

    def _adopt(self, tree: Tree) -> None:
        self._survey = tree.survey
        self.unexplored = [(each.address, each.log_bound) for each in tree.frontier.branches()]


def _is_trusted(whole: Pilot, tree: Tree) -> bool:
    """Draws that are aimed at one path's target hide the others, and the tree may know better."""
    estimate, survey = whole.estimate, tree.survey
    beaten = survey.log_mass > estimate.log_mass + 0.05 + 4 / math.sqrt(estimate.ess + 1e-9)
    doubtful = survey.surprised and estimate.log_mass < UNMISSABLE
    return whole.located and not (whole.aims or beaten or doubtful)
