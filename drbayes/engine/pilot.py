"""Learning one stratum's proposal, in rounds. No lane of a pilot goes into the answer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from arrows.failure import Site
from arrows.numeric import Array
from drbayes.engine.audit import Audit
from drbayes.engine.cases import Case, Question, nodes_of
from drbayes.engine.drawing import Drawer, Effort
from drbayes.engine.estimates import Estimate
from drbayes.engine.fitting import MOST_CORRELATED
from drbayes.engine.learning import Learning, Target, target_of
from drbayes.engine.lengths import Lengths
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Component
from drbayes.engine.nodes import Node, is_exact_equality
from drbayes.engine.peaks import Landscape, find_peaks
from drbayes.engine.rarity import COMMON, open_questions, rare_cases
from drbayes.engine.runner import Notes, Runner
from drbayes.engine.shapes import Bump
from drbayes.engine.strata import Batch, Proposal, Stratum
from drbayes.engine.tuning import Efforts, recall, tune, windows

_FIRST_LANES = 400
_ULPS = math.log(1e-11)
_THOROUGH = 5000
_MOST_LANES = 100_000
_MOST_RECORDED = 2e7


class Pilot:
    """Its `proposal` can be frozen at any time, and `estimate` then describes it."""

    def __init__(self, stratum: Stratum, rng: np.random.Generator, meter: Meter) -> None:
        self.stratum, self._rng, self._meter = stratum, rng, meter
        self.proposal, self.lengths = Proposal(), Lengths()
        self.estimate = self._prior = Estimate.of(np.array([-np.inf]), 0, 0)
        self.rejections: Counter[Site | None] = Counter()
        self.located = False
        """Whether its estimate of the mass can be relied on."""
        self.aims = False
        """Whether it succeeds by aiming the tape's continuous draws at a small target."""
        self.by_rounding = False
        """Whether its lanes meet an equality only because floats are not real numbers."""
        self.many_peaks = False
        """Whether the target seems to have more separate modes than were found."""
        self._learning, self._climbed = Learning((), False), False
        self._leads: list[tuple[float, Array]] = []
        """The scores of lanes that outweighed all the rest of their batch, with its estimate."""
        self._last: tuple[Batch, Estimate] | None = None
        self.tried = self._size = self._wanted = self._stalls = 0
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
    def log_bound_of_unseen(self) -> float:
        """Roughly how much mass there may be that its lanes have not shown."""
        if self.estimate.ess or not self.tried:
            return self.log_bound
        return -math.inf if self.stratum.address.cases else self.log_bound - math.log(self.tried)

    def is_in_doubt(self, log_evidence: float) -> bool:
        """Whether mass that matters may have been missed."""
        if self.located:
            return self.many_peaks and self.estimate.log_mass > log_evidence - 4
        return self.log_bound_of_unseen > log_evidence - 4

    @property
    def _enough(self) -> float:
        return min(self._wanted / 2, 100)

    @property
    def _learns(self) -> bool:
        return any(self._learning.axes) or self.stratum.continues

    @property
    def _rare(self) -> bool:
        return self._prior.log_mass < COMMON

    def begin(self, known: Efforts) -> list[Case]:
        """Run under the prior, and see what there is to learn, and what cases to set apart."""
        stratum = self.stratum
        self._meter.spend(25 * len(stratum.tape.nodes))
        questions = list(open_questions(stratum))
        batch = self._tune([nodes_of(q, stratum.whole_tape)[0] for q in questions], known)
        assert batch.notes
        self.rejections, self._prior = batch.notes.rejections, self.estimate
        cases = rare_cases(stratum, questions, batch, self._rng, self._meter) if self._rare else []
        inexact = _levels_of_loss(batch.notes.wasted)
        exact = [stratum.tape.level[c] for c in stratum.tape.constraints if is_exact_equality(c)]
        spans = stratum.tape.domains.spans.items()
        exact += [stratum.tape.level[node] for node, (lo, hi) in spans if node.diffuse and lo == hi]
        self.by_rounding = any(batch.notes.cost.get(level, 0) < _ULPS for level in exact)
        if self.estimate.alive and (looks := windows(stratum.runner, batch.notes.cost)):
            stratum.runner.set_efforts(looks)
            self._prior = self.estimate = self._run(_FIRST_LANES, Proposal())[1]
        drawers = list(_unfinished(stratum.runner, inexact))
        self._learning = Learning(drawers, stratum.continues)
        self.located = self.estimate.ess > 12 and not (self._learns and self._rare)
        self._resize(800 + 40 * min(len(drawers), MOST_CORRELATED))
        self._wanted = min(60 + 6 * len(drawers), self._size // 5)
        # The machine's batches take so long to end that more lanes cost little.
        if stratum.continues and self._prior.alive:
            self._resize(max(self._size, int(self._prior.overhead / self._prior.lane_cost / 8)))
        return cases

    def _tune(self, watched: list[Node], known: Efforts) -> Batch:
        """Narrow harder where lanes are lost, if that pays."""
        runner, tried = self.stratum.runner, dict(known)
        recall(runner, known, self._meter)
        batch, self.estimate = best = self._run(_FIRST_LANES, Proposal(), watched)
        kept = dict(runner.efforts)
        for bisect, tolerance in ((False, 0.15), (True, 0.35), (True, 0.6)):
            assert batch.notes
            lossy = _levels_of_loss(batch.notes.hopeless + batch.notes.wasted, tolerance)
            if lossy and tune(runner, lossy, bisect, tried, self._rng, self._meter):
                batch, estimate = self._run(_FIRST_LANES, Proposal(), watched)
                if estimate.alive > best[1].alive:
                    best, kept = (batch, estimate), dict(runner.efforts)
                    known.update(tried)
        if kept != runner.efforts:
            runner.set_efforts(dict.fromkeys(runner.efforts, Effort()) | kept)
        batch, self.estimate = best
        return batch

    def locate(self, until: float) -> None:
        """Move the proposal towards the target, by tempered steps, until the meter says `until`."""
        while (
            self._learns
            and not (self.located or self.by_rounding)
            and (self._stalls < 8 or self.estimate.ess)
        ):
            proposal = self._proposal(scouting=True)
            batch, estimate = self._run(self._size, proposal)
            if estimate.ess > self.estimate.ess or not self.estimate.exceeds(estimate):
                self._adopt(replace(proposal, steering=self._learning.steering), batch, estimate)
            if estimate.ess >= self._enough and not (
                self._prior.ess > 10 and self._prior.exceeds(estimate)
            ):
                self.located, self._last = True, (batch, estimate)
                return
            target = target_of(batch, self._wanted)
            progress = target.progress if target else self._progress
            self._stalls = 0 if any(progress > self._progress + 0.2) else self._stalls + 1
            self._progress = np.maximum(self._progress, progress)
            if self._stalls and estimate.ess > estimate.alive / 4:
                self._resize(int(self._size * min(max(self._wanted / estimate.ess, 2), 8)))
            elif self._stalls and self._stalls % 2 == 0:
                self._resize(2 * self._size)
            if target and self._should_climb(target):
                self._climb(batch, target)
            elif target:
                hurried = target.power < 0.05 and not self._stalls
                self._learning.fit(batch, target.weights, 0.2 if hurried else 0.04, self._meter)
            if self._meter.work > until:
                return

    def follow_leads(self, until: float) -> None:
        """A lane that once outweighed the whole estimate may come from a mode that was then lost."""
        leads, self._leads = self._leads, []
        points = [z.copy() for log_mass, z in leads if log_mass > self.estimate.log_mass + 0.7]
        if not (points and self.located):
            return
        bumps = [replace(Bump.standard(len(z)), mean=z) for z in points[-4:]]
        before = self._learning.components
        self._learning.add_peaks([Component(1 / len(bumps), bump) for bump in bumps], 0.5)
        batch, estimate = self._run(self._size, self._proposal(scouting=True))
        self._leads.clear()
        if estimate.log_mass < self.estimate.log_mass + 0.1 and estimate.is_steady:
            self._learning.components = before
        elif target := target_of(batch, self._wanted):
            self._learning.fit(batch, target.weights, 0.04, self._meter)
            self.located = False
            self.locate(until)

    def unanswered(self) -> list[Question]:
        """The ways of succeeding that its lanes have not shown, and that might be there."""
        if not (self._rare and self.estimate.ess and any(self._learning.axes)):
            return []
        audit = Audit(self.stratum, self._rng, self._meter)
        if not audit.watched:
            return []
        size = int(min(max(100 / self.estimate.efficiency, 200), self._size))
        batch, estimate = self._run(size, self.proposal, audit.watched)
        if not (batch.notes and estimate.alive):
            return []
        # One stray lane from another mode must not hide what all the others have in common.
        logs = np.minimum(batch.log_weights, np.quantile(estimate.log_weights, 0.97))
        weights = np.exp(logs - logs.max())
        return audit.questions(batch.notes.values, weights / weights.sum())

    def exclude(self, question: Question) -> None:
        address = self.stratum.address
        self.stratum.address = address._replace(excluded=(*address.excluded, question))

    @property
    def surprised(self) -> bool:
        """Whether the scouts found mass that the prior's lanes gave no sign of."""
        return self._prior.ess > 20 and self.estimate.exceeds(self._prior)

    def _should_climb(self, target: Target) -> bool:
        scored, tilted = self._learning.axes
        steep = 0 < target.power < (0.1 if len(scored) < 25 and self.tried < 4 * self._size else 1)
        possible = 0 < len(scored) <= MOST_CORRELATED and len(tilted) <= 3
        return steep and possible and not (self._climbed or self.stratum.continues)

    def _climb(self, batch: Batch, target: Target) -> None:
        """Tempering is slow to close in on sharp peaks, and may lose some of them on the way."""
        assert batch.guide
        self._climbed, axes = True, self._learning.axes
        landscape = Landscape(self.stratum.runner, axes.scored, self._rng, self._meter)
        peaks, self.many_peaks = find_peaks(landscape, batch.guide.z, target.weights)
        self._learning.fit(batch, target.weights, 0.2, self._meter)
        self._learning.add_peaks(peaks, 0.8)

    def polish(self, samples: float, until: float) -> None:
        """Refit while that is likely to save more work, on this many samples, than it costs."""
        last, self._last = self._last, None
        if not (self._learns and self.estimate.ess):
            return
        if self.estimate.efficiency > 0.8 and not self._rare:
            return
        start, rounds, fruitless, sound = self._meter.work, 0, 0, False
        batch, estimate = last or self._run(self._size, self._proposal(scouting=False))
        while (fruitless < 2 or not sound) and (target := target_of(batch, self._wanted / 2)):
            self._learning.fit(batch, target.weights, 0.02, self._meter)
            proposal = self._proposal(scouting=False)
            batch, estimate = self._run(self._size, proposal)
            best = self.estimate
            # One that looks better and finds less has dropped a part of the target.
            whole = not best.exceeds(estimate) or best.ess < 10
            gained = estimate.exceeds(best) or (whole and estimate.price < 0.9 * best.price)
            rounds, fruitless = rounds + 1, 0 if gained else fruitless + 1
            if gained or (whole and estimate.price < 1.3 * best.price):
                self._adopt(proposal, batch, best := estimate)
            worth = samples * min(best.price, 20 * best.lane_cost) / 5
            even = best.efficiency > 0.3 or fruitless or best.ess > best.alive / 3
            # Where no one normal fits, there may be thin tails that only many lanes will show.
            sound = (
                even
                and whole
                and estimate.is_steady
                and (len(self._learning.components) < 2 or self._size > _THOROUGH)
            )
            enough = best.ess > self._enough and sound and self._meter.work - start > worth
            if enough or best.efficiency > 0.85 or self._meter.work > until or rounds > 10:
                break
            self._resize(2 * self._size)
        self._prefer_prior(batch, estimate)

    def _adopt(self, proposal: Proposal, batch: Batch, estimate: Estimate) -> None:
        self.proposal, self.estimate = proposal, estimate
        if batch.guide and estimate.ess and len(batch.guide.z):
            alive = batch.log_weights > -np.inf
            self.aims = alive.mean() > 3 * self._prior.alive / _FIRST_LANES and (
                np.median(batch.guide.log_ratio()[alive]) < COMMON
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

    def _run(
        self, size: int, proposal: Proposal, watched: Sequence[Node] = ()
    ) -> tuple[Batch, Estimate]:
        meter, notes = self._meter, Notes()
        lane_work, overhead = meter.lane_work, meter.overhead
        batch = self.stratum.run(
            size, proposal, self.lengths.for_pilots(), self._rng, meter, notes, watched
        )
        batch.raise_bugs()
        if batch.machine:
            self.lengths.note(batch.machine, batch.log_weights)
        self.tried += size
        work = meter.lane_work - lane_work, meter.overhead - overhead
        estimate = Estimate.of(batch.log_weights, *work)
        if batch.guide and len(batch.guide.z) and 0 < estimate.ess < 3:
            self._leads.append((estimate.log_mass, batch.guide.z[:, batch.log_weights.argmax()]))
        return batch, estimate

    def _resize(self, size: int) -> None:
        scored, tilted = self._learning.axes
        recorded = len(scored) + 3 * len(tilted) + self.stratum.runner.schedule.width
        if self.stratum.continues:
            recorded += int(self._prior.lane_cost / 15)
        self._size = max(200, min(size, _MOST_LANES, int(_MOST_RECORDED / recorded)))


def _unfinished(runner: Runner, inexact: set[int]) -> Iterator[Drawer]:
    """The draws for which narrowing is not the whole story."""
    covered = -1
    for drawer in runner.drawers:
        if drawer.level > covered and not drawer.is_settled:
            covered = drawer.level + drawer.effort.window
            if runner.tape.reach[drawer.node] > covered or drawer.level in inexact:
                yield drawer


def _levels_of_loss(losses: Counter[int], tolerance: float = 0.15) -> set[int]:
    total = losses.total()
    if total < tolerance * _FIRST_LANES:
        return set()
    return {level for level, lost in losses.items() if lost > 0.01 * total and level >= 0}
