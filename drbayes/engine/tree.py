"""A recursive program's whole paths, each with a pilot, and the frontier beyond them."""

from __future__ import annotations

import math
from collections import Counter

from drbayes.engine.branches import Frontier
from drbayes.engine.estimates import log_total
from drbayes.engine.survey import TURN, Campaign, Survey

FEW_PATHS = 16
BUSHY = 100


class Tree:
    def __init__(self, campaign: Campaign, frontier: Frontier) -> None:
        self._campaign, self.frontier, self.survey = campaign, frontier, Survey(campaign, [])
        self._masses: list[float] = []
        """Of the paths that have any, in the order in which they were reached."""
        self._work, self._looked_ahead = 0.0, False

    @property
    def is_thriving(self) -> bool:
        return bool(self._masses) and self.frontier.forks < FEW_PATHS

    @property
    def is_closing(self) -> bool:
        """Whether it is a chain whose bound is falling, and may soon show that nothing is left."""
        is_chain = self.frontier.forks < FEW_PATHS
        return self._work < 3 * TURN and is_chain and self.frontier.log_bound() < -3

    def _has_dried_up(self) -> bool:
        """Whether it is a chain that has gone far past its last mass, with none in sight ahead."""
        depths = [len(p.stratum.address.branches) for p in self.survey.pilots if p.estimate.alive]
        if self._looked_ahead or not (depths and self.frontier.forks == len(self.frontier) == 1):
            return False
        if self.frontier.depth < 2 * max(depths) + 30 or self.frontier.log_bound() < -3:
            return False
        self._looked_ahead = True
        ahead = self._campaign.pilot(self.frontier.branches()[0].address)
        ahead.begin(self._campaign.efforts, Counter())
        ahead.locate(self._campaign.after(TURN))
        return not ahead.estimate.alive

    def grow(self, until: float) -> bool:
        """Says if the rest is negligible: surely, or if that is slow to show, by the trend."""
        meter, frontier, masses = self._campaign.meter, self.frontier, self._masses
        while frontier and meter.work < until:
            start = meter.work
            if leaf := frontier.advance():
                pilots, first = self.survey.pilots, len(self.survey.pilots)
                pilots.append(self._campaign.pilot(leaf.address))
                self.survey.locate(pilots[-1])
                if len(masses) < 3 or self.survey.surprised:
                    self.survey.audit(math.log(0.01))
                mass = log_total([pilot.estimate.log_mass for pilot in pilots[first:]])
                masses += [mass] * (mass > -math.inf)
            self._work += meter.work - start
            if leaf or len(frontier) < BUSHY:
                limit = log_total(masses) + self._campaign.log_faint
                fading = log_total(masses[-max(3, len(masses) // 4) :]) < limit + 1.5
                if (fading and self._work > 3 * TURN) or frontier.log_bound() < limit - 5:
                    return True
                if self._has_dried_up():
                    return True
        return not frontier
