"""Learning one stratum's proposal, in rounds. No lane of a pilot goes into the answer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from arrows.failure import Site
from arrows.numeric import Array
from drbayes.engine.audit import Audit
from drbayes.engine.cases import Case, Question, answers, nodes_of
from drbayes.engine.drawing import Effort
from drbayes.engine.estimates import Estimate
from drbayes.engine.fitting import MOST_CORRELATED
from drbayes.engine.learning import Learning, Target, target_of
from drbayes.engine.lengths import Lengths
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Component
from drbayes.engine.nodes import Node
from drbayes.engine.peaks import Landscape, find_peaks
from drbayes.engine.preparation import FIRST_LANES, Trial, prepare
from drbayes.engine.rarity import COMMON
from drbayes.engine.runner import Notes
from drbayes.engine.shapes import Bump
from drbayes.engine.strata import Batch, Proposal, Stratum
from drbayes.engine.tuning import Efforts

UNMISSABLE = math.log(1e-3)
"""Above this mass, the machine's many lanes from the prior leave little room for surprise."""
_THOROUGH = 5000
_MOST_LANES = 100_000
_MOST_RECORDED = 2e7
_MOST_STALLS = 8


class Pilot:
    """Its `proposal` can be frozen at any time, and `estimate` then describes it."""

    def __init__(self, stratum: Stratum, rng: np.random.Generator, meter: Meter) -> None:
        self.stratum, self._rng, self._meter = stratum, rng, meter
        self.proposal, self.lengths = Proposal(), Lengths()
        guess = 20 * len(stratum.tape.nodes) + 1e4 * stratum.continues
        self.estimate = self._prior = Estimate.of(np.array([-np.inf]), guess, 0)
        self.tried = 0
        self.located = self.by_rounding = False
        """Whether its estimate of the mass can be relied on; and see `Preparation`."""
        self.aims = False
        """Whether it succeeds by aiming the tape's continuous draws at a small target."""
        self.incomplete = False
        """Whether the target seems to have more separate modes than were found."""
        self._learning, self._climbed = Learning((), False, 0), False
        self._leads: list[tuple[float, Array]] = []
        """The scores of lanes that outweighed all the rest of their batch, with its estimate."""
        self._last: Trial | None = None
        self._size = self._wanted = self._stalls = 0
        self._progress = np.full(2, -np.inf)

    @property
    def efforts(self) -> dict[int, Effort]:
        return self.stratum.runner.efforts if self.tried else {}

    @cached_property
    def log_bound(self) -> float:
        """No less than the stratum's mass."""
        tape = self.stratum.tape
        with np.errstate(all="ignore"):
            return -math.inf if tape.domains.empty else tape.domains.log_bound(tape.draws)

    @property
    def log_unseen(self) -> float:
        """Roughly how much mass there may be that its lanes have not shown."""
        if self.located:
            return self.estimate.log_mass if self.incomplete else -math.inf
        if self.estimate.alive or not self.tried:
            return self.log_bound
        return -math.inf if self.stratum.address.cases else self.log_bound - math.log(self.tried)

    @property
    def surprised(self) -> bool:
        """Whether the scouts found mass that the prior's lanes gave no sign of."""
        gain = self.estimate.log_mass - self._prior.log_mass
        return self._prior.ess > 20 and gain > 0.3 and self.estimate.exceeds(self._prior)

    @property
    def _enough(self) -> float:
        return min(self._wanted / 2, 100)

    @property
    def _learns(self) -> bool:
        return (any(self._learning.axes) or self.stratum.continues) and not self.by_rounding

    @property
    def _rare(self) -> bool:
        return self._prior.log_mass < COMMON

    def begin(self, known: Efforts, rejections: Counter[Site | None]) -> list[Case]:
        """Adds to `rejections` batch by batch, since the timeout may come at any point."""

        def run(watched: Sequence[Node]) -> Trial:
            batch, estimate = self._run(FIRST_LANES, Proposal(), watched)
            assert batch.notes
            rejections.update(batch.notes.rejections)
            return batch, estimate

        found = prepare(self.stratum, run, known, self._rng, self._meter)
        self.estimate = self._prior = prior = found.prior
        self._learning = Learning(found.learnable, self.stratum.continues, prior.log_mass)
        self.by_rounding = found.by_rounding
        self.located = prior.ess > 12 and not (self._learns and self._rare)
        self._resize(800 + 40 * min(len(found.learnable), MOST_CORRELATED))
        self._wanted = min(60 + 6 * len(found.learnable), self._size // 5)
        # The machine's batches take so long to end that more lanes cost little.
        if self.stratum.continues and prior.alive:
            self._resize(max(self._size, int(min(prior.overhead / prior.lane_cost / 8, 10_000))))
        return found.cases

    def locate(self, until: float) -> None:
        """Move the proposal towards the target by tempered steps, until the meter says `until`."""
        while (
            self._learns
            and not self.located
            and (self._stalls < _MOST_STALLS or self.estimate.alive)
        ):
            proposal = self._proposal(scouting=True)
            batch, estimate = self._run(self._size, proposal)
            if estimate.ess > self.estimate.ess or not self.estimate.exceeds(estimate):
                self._adopt(replace(proposal, steering=self._learning.steering), batch, estimate)
            has_lost_some = self._prior.ess > 10 and self._prior.exceeds(estimate)
            if estimate.ess >= self._enough and not has_lost_some:
                self.located, self._last = True, (batch, estimate)
                return
            self._step(batch, estimate)
            if self._meter.work > until:
                return

    def _step(self, batch: Batch, estimate: Estimate) -> None:
        target = target_of(batch, self._wanted)
        progress = np.array(target.progress) if target else self._progress
        self._stalls = 0 if any(progress > self._progress + 0.2) else self._stalls + 1
        self._progress = np.maximum(self._progress, progress)
        if self._stalls and estimate.ess > estimate.alive / 4:
            self._resize(int(self._size * min(max(self._wanted / estimate.ess, 2), 8)))
        elif self._stalls and self._stalls % 2 == 0:
            self._resize(2 * self._size)
        if target:
            hurried = target.power < 0.05 and not self._stalls
            self._learning.fit(batch, target.weights, 0.2 if hurried else 0.04, self._meter)
            if estimate.ess < 6 or len(self._learning.axes.scored) > 2:
                self._climb(batch, target)

    def _climb(self, batch: Batch, target: Target) -> None:
        """Tempering is slow to close in on sharp peaks, and may lose some of them on the way."""
        scored, tilted = self._learning.axes
        steep = 0 < target.power < (0.1 if len(scored) < 25 and self.tried < 4 * self._size else 1)
        possible = 0 < len(scored) <= MOST_CORRELATED and len(tilted) <= 3
        if batch.guide and steep and possible and not (self._climbed or self.stratum.continues):
            landscape = Landscape(self.stratum.runner, scored, self._rng, self._meter)
            peaks, self.incomplete = find_peaks(landscape, batch.guide.z, target.weights)
            self._learning.add_peaks(peaks, 0.8)
            self._climbed = True

    def confirm(self, until: float) -> None:
        """Tilts that have only just found the mass may still keep lanes from much of it."""
        tilts = self._learning.axes.tilted and not self.stratum.continues
        if self._last and tilts and self._rare and self.estimate.efficiency < 0.4:
            self._locate_again(*self._last, until)

    def follow_leads(self, until: float) -> None:
        """A lane that once outweighed the whole estimate may be from a mode that was then lost."""
        points = [z for log_mass, z in self._leads if log_mass > self.estimate.log_mass + 0.7][-4:]
        bumps = [replace(Bump.standard(len(z)), mean=z) for z in points]
        self._try([Component(1 / len(bumps), bump) for bump in bumps], until)

    def learn_from(self, other: Pilot, until: float) -> None:
        """A mode that was found in a neighbouring stratum may reach into this one."""
        if other._learning.axes == self._learning.axes:
            self._try(other._learning.components, until)

    def _try(self, components: list[Component], until: float) -> None:
        if not components:
            return
        before = self._learning.components
        self._learning.add_peaks(components, 0.5)
        batch, estimate = self._run(self._size, self._proposal(scouting=True))
        self._learning.components = before
        if estimate.alive:
            self._locate_again(batch, estimate, until)

    def _locate_again(self, batch: Batch, estimate: Estimate, until: float) -> None:
        self._step(batch, estimate)
        self.located = False
        self.locate(until)

    def unanswered(self) -> list[Question]:
        """The ways of succeeding that its lanes have not shown, and that might be there."""
        if not (self._rare and self.estimate.alive and any(self._learning.axes)):
            return []
        if self.stratum.continues and self.estimate.log_mass > UNMISSABLE:
            return []
        audit = Audit(self.stratum, self._rng, self._meter)
        if not audit.watched:
            return []
        size = int(min(max(150 / self.estimate.efficiency, 300), 2 * self._size))
        batch, estimate = self._run(size, self.proposal, audit.watched)
        if not (batch.notes and estimate.alive):
            return []
        return audit.questions(batch.notes.values, batch.log_weights)

    def cede(self, question: Question, rival: Estimate) -> bool:
        """Leave these runs to the search that found `rival`, unless its own lanes find as much.

        A small part of its own mode may have been absent from the audit's lanes by mere chance.
        """
        share = math.exp(min(rival.log_mass - self.estimate.log_mass, 0.0))
        size = int(min(100 / (self.estimate.efficiency * max(share, 0.01)), 4 * self._size))
        whole, address = self.stratum.whole_tape, self.stratum.address
        batch, _ = self._run(size, self.proposal, nodes_of(question, whole))
        assert batch.notes
        inside = answers(question, whole, batch.notes.values)
        own = Estimate.of(np.where(inside, batch.log_weights, -np.inf), 0, 0)
        if own.ess > 30 and not rival.exceeds(own):
            return False
        self.stratum.address = address._replace(excluded=(*address.excluded, question))
        work = self.estimate.lane_cost * size, self.estimate.overhead
        rest = Estimate.of(np.where(inside, -np.inf, batch.log_weights), *work)
        if rest.ess > self._enough / 2:
            self.estimate = rest
        return True

    def polish(self, samples: float, until: float) -> None:
        """Refit while that is likely to save more work, on this many samples, than it costs."""
        last, self._last = self._last, None
        is_fine = self.estimate.efficiency > 0.8 and not self._rare
        if is_fine or not (self._learns and self.estimate.alive):
            return
        start, fruitless, thorough = self._meter.work, 0, min(_THOROUGH, 3 * samples)
        batch, estimate = last or self._run(self._size, self._proposal(scouting=False))
        for _ in range(10):
            if target := target_of(batch, self._wanted / 2):
                self._learning.fit(batch, target.weights, 0.02, self._meter)
            proposal = self._proposal(scouting=False)
            (batch, estimate), best = self._run(self._size, proposal), self.estimate
            # One that looks better and finds less has dropped a part of the target, unless the
            # older estimate was a fluke.
            if best.exceeds(estimate) and best.is_steady and best.size < estimate.size:
                self.estimate = best = self._run(self._size, self.proposal)[1]
            whole = not best.exceeds(estimate) or best.ess < 10
            gained = estimate.exceeds(best) or (whole and estimate.price < 0.9 * best.price)
            fruitless = 0 if gained else fruitless + 1
            if gained or (whole and estimate.price < 1.3 * best.price):
                self._adopt(proposal, batch, best := estimate)
            worth = samples * min(best.price, 20 * best.lane_cost) / 5
            even = best.efficiency > 0.3 or fruitless or best.ess > best.alive / 3
            # Where no one normal fits, there may be thin tails that only many lanes will show,
            # unless success is so common that the prior's lanes fill them.
            simple = len(self._learning.components) < 2 or not self._rare
            sound = even and whole and estimate.is_steady and (simple or self._size > thorough)
            paid = fruitless > 1 or (best.ess > self._enough and self._meter.work - start > worth)
            hopeless = fruitless > 2 and whole and self._size > thorough
            if (sound and paid) or hopeless or best.efficiency > 0.85 or self._meter.work > until:
                break
            self._resize(2 * self._size)
        self.located |= self.estimate.ess > self._enough
        self._prefer_prior(batch, estimate)

    def _adopt(self, proposal: Proposal, batch: Batch, estimate: Estimate) -> None:
        self.proposal, self.estimate = proposal, estimate
        if batch.guide and batch.machine and estimate.alive and len(batch.guide.z):
            gained = estimate.alive / estimate.size > 3 * self._prior.alive / self._prior.size
            ratios = batch.guide.log_ratio()[batch.log_weights > -np.inf]
            self.aims = (
                gained and estimate.log_mass < UNMISSABLE and bool(np.median(ratios) < COMMON)
            )

    def _prefer_prior(self, batch: Batch, estimate: Estimate) -> None:
        """Judged on these lanes too, since the prior's own may have missed what makes it bad."""
        if estimate.ess > self._enough and self._prior.alive:
            ratios = (batch.log_ratio + np.zeros(estimate.size))[batch.log_weights > -np.inf]
            prior = estimate.under_prior(ratios, self._prior)
            seen = self._prior.price if self._prior.alive > 30 else 0.0
            if max(prior.price, seen) < self.estimate.price:
                self.proposal, self.estimate = Proposal(), prior

    def _proposal(self, scouting: bool) -> Proposal:
        return self._learning.proposal(self.estimate.log_mass if self._rare else None, scouting)

    def _run(self, size: int, proposal: Proposal, watched: Sequence[Node] = ()) -> Trial:
        meter, horizon = self._meter, self.lengths.for_pilots()
        lane_work, overhead = meter.lane_work, meter.overhead
        batch = self.stratum.run(size, proposal, horizon, self._rng, meter, Notes(), watched)
        batch.raise_bugs()
        if batch.machine:
            self.lengths.note(batch.machine, batch.log_weights)
        self.tried += size
        work = meter.lane_work - lane_work, meter.overhead - overhead
        estimate = Estimate.of(batch.log_weights, *work)
        if batch.guide and len(batch.guide.z) and 0 < estimate.ess < 3:
            heaviest = batch.guide.z[:, batch.log_weights.argmax()].copy()
            self._leads.append((estimate.log_mass, heaviest))
        return batch, estimate

    def _resize(self, size: int) -> None:
        scored, tilted = self._learning.axes
        recorded = len(scored) + 3 * len(tilted) + self.stratum.runner.schedule.width
        if self.stratum.continues:
            recorded += int(self._prior.lane_cost / 15)
        self._size = max(200, min(size, _MOST_LANES, int(_MOST_RECORDED / recorded)))
