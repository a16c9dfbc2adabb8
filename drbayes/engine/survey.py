"""Sharing out the pilots' effort among some strata, and dividing those that need it."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from arrows.failure import Site
from drbayes.engine.cases import Case, Question
from drbayes.engine.estimates import log_total
from drbayes.engine.meter import SECOND, Meter
from drbayes.engine.pilot import Pilot
from drbayes.engine.strata import Address, Staged, Stratum
from drbayes.engine.tuning import Efforts

TURN = 0.1 * SECOND
"""How long a search goes on before another has its turn."""
_MOST_STRATA = 150
_NEGLIGIBLE = math.log(1e-8)


@dataclass
class Campaign:
    """What all the pilots of one call share."""

    staged: Staged
    samples: int
    budget: float
    rng: np.random.Generator
    meter: Meter
    efforts: Efforts = field(default_factory=dict)
    rejections: Counter[Site | None] = field(default_factory=Counter)

    @property
    def log_faint(self) -> float:
        """A share of the mass that is small beside the error of this many samples."""
        return math.log(min(1e-3, 0.03 / math.sqrt(self.samples)))

    @property
    def is_spent(self) -> bool:
        return self.meter.work >= self.budget

    def after(self, work: float) -> float:
        return min(self.meter.work + work, self.budget)

    def pilot(self, address: Address) -> Pilot:
        return Pilot(Stratum(self.staged, address), self.rng, self.meter)

    def begin(self, pilot: Pilot) -> list[Case]:
        return pilot.begin(self.efforts, self.rejections)


class Survey:
    """At any moment its pilots cover each of its runs once, so it can be interrupted."""

    def __init__(self, campaign: Campaign, pilots: list[Pilot]) -> None:
        self._campaign, self.pilots = campaign, pilots
        self._audited: set[Pilot] = set()
        self.surprised = False
        """Whether some mass was found only by looking for it on purpose."""

    @property
    def log_mass(self) -> float:
        return log_total([pilot.estimate.log_mass for pilot in self.pilots])

    def locate(self, pilot: Pilot) -> None:
        """Make a first search for its mass. It may give up its place to several cases."""
        campaign, address = self._campaign, pilot.stratum.address
        cases, total, estimate = campaign.begin(pilot), self.log_mass, pilot.estimate
        # Along a chain of like paths, what the scouts did not find before they will not now.
        routine = len(address.branches) > 4 and not self.surprised
        if routine and estimate.ess > 20 and estimate.log_mass < total - 3:
            pilot.located = True
            self._audited.add(pilot)
        elif cases and len(self.pilots) + len(cases) <= _MOST_STRATA and not campaign.is_spent:
            usual = [Case(question, not answer) for question, answer in cases]
            ways = [usual, *([*usual[:i], case] for i, case in enumerate(cases))]
            parts = [campaign.pilot(address.within(*way)) for way in ways]
            parts = [part for part in parts if part.log_bound > -math.inf]
            place = self.pilots.index(pilot)
            self.pilots[place : place + 1] = parts
            for part in parts:
                self.locate(part)
        elif pilot.log_bound > total + _NEGLIGIBLE:
            pilot.locate(campaign.after(TURN))
            self.surprised |= pilot.surprised

    def persist(self, longest: float) -> None:
        """Go on searching, in turns that grow, in the strata whose mass is still unknown."""
        campaign, turn = self._campaign, TURN
        while turn <= longest:
            total, before = self.log_mass, campaign.meter.work
            for pilot in self.pilots:
                barren = not pilot.estimate.alive and turn > 4 * TURN
                hopeful = total == -math.inf or (pilot.log_unseen > total - 7 and not barren)
                if hopeful and not campaign.is_spent:
                    pilot.locate(campaign.after(turn))
            if campaign.meter.work == before:
                return
            turn *= 2

    def audit(self, least_share: float) -> None:
        """Search where the lanes did not go, and give what is found there a stratum of its own."""
        campaign = self._campaign
        allowance = TURN + campaign.meter.work / 2
        until = campaign.after(allowance)
        while waiting := [p for p in self.pilots if p.located and p not in self._audited]:
            pilot = max(waiting, key=lambda pilot: pilot.estimate.log_mass)
            if pilot.estimate.log_mass < self.log_mass + least_share:
                return
            self._audited.add(pilot)
            if campaign.meter.work < until:
                start = campaign.meter.work
                pilot.confirm(campaign.after(4 * TURN))
                until = min(until + campaign.meter.work - start, campaign.budget)
                pilot.follow_leads(campaign.after(TURN))
            for question in pilot.unanswered() if campaign.meter.work < until else ():
                if campaign.meter.work > until or len(self.pilots) >= _MOST_STRATA:
                    pilot.incomplete |= self.surprised
                elif self._search(pilot, question):
                    until = campaign.after(allowance)
            pilot.incomplete |= self.surprised and campaign.is_spent

    def _search(self, pilot: Pilot, question: Question) -> bool:
        campaign, address = self._campaign, pilot.stratum.address
        faint = self.log_mass + campaign.log_faint
        other = campaign.pilot(address.within(Case(question, True)))
        if other.log_bound < faint:
            return False
        other.begin(campaign.efforts, Counter())
        other.locate(campaign.after(TURN / 2 + 8 * pilot.estimate.overhead))
        if other.estimate.log_mass < faint - (0 if other.located else 5):
            return False
        if not pilot.cede(question, other.estimate):
            return False
        self.pilots.append(other)
        other.locate(campaign.after(TURN))
        if other.estimate.log_mass > pilot.estimate.log_mass - 3:
            self.surprised = True
            pilot.learn_from(other, campaign.after(TURN))
        return True

    def polish(self) -> None:
        campaign, total = self._campaign, self.log_mass
        for pilot in sorted(self.pilots, key=lambda pilot: -pilot.estimate.log_mass):
            share = math.exp(pilot.estimate.log_mass - total) if pilot.estimate.alive else 0.0
            if share > 0.02 or share > pilot.estimate.efficiency / 5:
                pilot.polish(campaign.samples * share, campaign.budget)
