"""Learning one stratum's proposal, in rounds. No lane of a pilot goes into the answer."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from arrows.failure import Site
from arrows.numeric import Array
from drbayes.engine.cases import Case, Question, open_questions
from drbayes.engine.drawing import Effort
from drbayes.engine.estimates import Estimate, log_mean
from drbayes.engine.fitting import MOST_CORRELATED, fit_components, tempered
from drbayes.engine.machine import Horizon
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Axes, Component, Mixture
from drbayes.engine.nodes import Drawn, needed_by
from drbayes.engine.runner import Notes
from drbayes.engine.shapes import Stretched
from drbayes.engine.steering import Steering
from drbayes.engine.strata import Batch, Proposal, Stratum
from drbayes.engine.tuning import Tuner

DEFENSIVE = 0.03
"""The share of lanes that the prior keeps, so that no run is impossible and no weight unbounded."""
PATIENCE = Horizon(30_000, elastic=True)
_FIRST_LANES = 500
_COMMON = math.log(0.03)
"""Weights under the prior are at most 1, so a pilot cannot miss much of a mass above this."""
_MOST_ROUNDS = 60
_MOST_COMPONENTS = 24
_MOST_RECORDED = 2e7


class Pilot:
    """Its `proposal` can be frozen at any time, and `estimate` then describes it."""

    def __init__(
        self, stratum: Stratum, tuner: Tuner, rng: np.random.Generator, meter: Meter
    ) -> None:
        self.stratum, self._tuner, self._rng, self._meter = stratum, tuner, rng, meter
        self.proposal, self.horizon = Proposal(), PATIENCE
        self.estimate = Estimate.of(np.array([-np.inf]), 0, 0)
        self.rejections: Counter[Site | None] = Counter()
        self.rare_cases: list[Case] = []
        self.located = False
        """Whether its estimate of the mass can be relied on."""
        self._axes, self._learned, self._steering = Axes(), list[Component](), Steering()
        self._rare, self._tried = True, 0

    @property
    def efforts(self) -> dict[int, Effort]:
        return self.stratum.runner.efforts if self._tried else {}

    @cached_property
    def log_bound(self) -> float:
        """No less than the stratum's mass."""
        tape = self.stratum.tape
        with np.errstate(all="ignore"):
            return -math.inf if tape.domains.empty else tape.domains.log_bound(tape.draws)

    @property
    def log_bound_of_unseen(self) -> float:
        """Roughly how much mass there may be that its lanes have not shown."""
        if self.estimate.ess or not self._tried:
            return self.log_bound
        return -math.inf if self.stratum.address.cases else self.log_bound - math.log(self._tried)

    def begin(self) -> None:
        """Run under the prior, narrow harder where lanes are lost, and see what there is to learn."""
        stratum, tape = self.stratum, self.stratum.tape
        self._meter.spend(25 * len(tape.nodes))
        questions = list(open_questions(stratum.whole_tape, tape))
        watched = [stratum.whole_tape.nodes[question.node] for question in questions]
        for last in (False, False, True):
            notes = Notes(watched)
            batch, self.estimate = self._run(_FIRST_LANES, Proposal(), notes)
            self._settle_horizon(batch)
            lossy = _levels_of_loss(notes.hopeless + notes.wasted)
            if (
                last
                or not lossy
                or not self._tuner.tune(stratum.runner, lossy, self._rng, self._meter)
            ):
                break
        self.rejections, self._prior = notes.rejections, self.estimate
        inexact = _levels_of_loss(notes.wasted)
        drawers = [
            drawer
            for drawer in stratum.runner.drawers
            if not drawer.is_settled and (drawer.bears_on_later or drawer.level in inexact)
        ]
        scored = [drawer.level for drawer in drawers if not drawer.options]
        self._axes = Axes(scored, [drawer.level for drawer in drawers if drawer.options])
        self._rare = self.estimate.log_mass < _COMMON
        self._fixed = not (drawers or stratum.continues)
        self.located = self.estimate.ess > 12 and (self._fixed or not self._rare)
        self._size = self._within_memory(800 + 40 * min(len(drawers), MOST_CORRELATED))
        self._wanted = 60 + 6 * min(len(drawers), MOST_CORRELATED)
        self._batch: Batch | None = None
        if self._rare:
            self.rare_cases = _rare_cases(stratum, questions, notes, batch)

    def locate(self, until: float) -> None:
        """Move the proposal towards the target, by tempered steps, while the meter is below `until`."""
        best, stalls, power = -math.inf, 0, 0.0
        for _ in range(0 if self.located or self._fixed else _MOST_ROUNDS):
            proposal = self._proposal(scouting=True)
            batch, estimate = self._run(self._size, proposal, Notes())
            self._batch = batch
            if estimate.ess > self.estimate.ess or not self.estimate.exceeds(estimate):
                self.proposal, self.estimate = self._without_explorers(proposal), estimate
            if estimate.ess >= self._wanted / 2 and not self._prior.exceeds(estimate):
                self.located = True
                return
            if self._meter.work > until:
                return
            weights, power, progress = self._target(batch)
            stalls = 0 if progress > best + 0.2 else stalls + 1
            best = max(best, progress)
            if stalls and stalls % 2 == 0:
                if stalls > 6 and not estimate.ess:
                    return
                self._size = self._within_memory(2 * self._size)
            if weights is not None:
                self._fit(batch, weights, 0.2 if power < 0.05 and not stalls else 0.04)

    def polish(self, samples: float, until: float) -> None:
        """Refit while that is likely to save more work, on this many samples, than it costs."""
        if (
            self._fixed
            or not self.estimate.ess
            or (self.estimate.efficiency > 0.8 and not self._rare)
        ):
            return
        start, batch = self._meter.work, self._batch
        if batch is None:
            batch, _ = self._run(self._size, self._proposal(scouting=False), Notes())
        best: tuple[Proposal, Estimate] | None = None
        fruitless = 0
        while fruitless < 2:
            weights, _, _ = self._target(batch, 0.5)
            if weights is None:
                break
            self._fit(batch, weights, 0.02)
            proposal = self._proposal(scouting=False)
            batch, estimate = self._run(self._size, proposal, Notes())
            gained = (
                best is None or estimate.exceeds(best[1]) or estimate.price < 0.9 * best[1].price
            )
            fruitless = 0 if gained else fruitless + 1
            if best is None or gained or estimate.price < 1.3 * best[1].price:
                best = self.proposal, self.estimate = proposal, estimate
            worth = samples * min(self.estimate.price, 20 * self.estimate.lane_cost) / 5
            spent = self._meter.work - start
            sound = self.estimate.ess > self._wanted and self.estimate.efficiency > 0.3
            if (
                self.estimate.efficiency > 0.8
                or self._meter.work > until
                or (sound and spent > worth)
            ):
                break
            self._size = self._within_memory(2 * self._size)
        self._prefer_prior(batch)
        self._batch = None

    def _prefer_prior(self, batch: Batch) -> None:
        """Judged on these lanes, since the prior's own may have missed what makes it bad."""
        log_square = log_mean(np.fmax(2 * batch.log_weights - batch.log_ratio, -np.inf))
        log_square = max(log_square, self._prior.log_square)
        as_prior = replace(self._prior, log_mass=self.estimate.log_mass, log_square=log_square)
        if self._prior.ess and as_prior.price < self.estimate.price:
            self.proposal, self.estimate = Proposal(), as_prior

    def _run(self, size: int, proposal: Proposal, notes: Notes) -> tuple[Batch, Estimate]:
        meter = self._meter
        lane_work, overhead = meter.lane_work, meter.overhead
        batch = self.stratum.run(size, proposal, self.horizon, self._rng, meter, notes)
        batch.raise_bugs()
        self._tried += size
        work = meter.lane_work - lane_work, meter.overhead - overhead
        return batch, Estimate.of(batch.log_weights, *work)

    def _settle_horizon(self, batch: Batch) -> None:
        if batch.machine and self.horizon.elastic:
            endless = batch.machine.cut_off.max() > -np.inf
            least = 256 if endless else PATIENCE.steps
            self.horizon = Horizon(max(least, 4 * batch.machine.last_end))

    def _within_memory(self, size: int) -> int:
        recorded = len(self._axes.scored) + 3 * len(self._axes.tilted) + self.stratum.runner.width
        if self.stratum.continues:
            recorded += int(self._prior.lane_cost / 15)
        return max(200, min(size, 100_000, int(_MOST_RECORDED / recorded)))

    def _target(self, batch: Batch, easing: float = 1) -> tuple[Array | None, float, float]:
        """What to fit next, the power of the true weights that it is, and a measure of progress."""
        assert batch.notes
        alive = batch.log_weights > -np.inf
        wanted = easing * self._wanted
        distance = np.where(alive, 0.0, np.fmax(batch.notes.distance, 1e-12))
        near = distance < np.partition(distance, k := min(int(wanted), alive.size - 1))[k]
        if alive.sum() > wanted / 3 or (alive.any() and near.sum() <= alive.sum()):
            weights, power = tempered(batch.log_weights, wanted)
            return weights, power, 1e4 + math.log(power) + math.log(alive.mean())
        logs = np.fmax(np.where(near, batch.log_ratio, -np.inf), -np.inf)
        if not logs.max() > -np.inf:
            return None, 0.0, -math.inf
        return tempered(logs, wanted)[0], 0.0, -log_mean(logs)

    def _fit(self, batch: Batch, weights: Array, least_gain: float) -> None:
        if guide := batch.guide:
            most = min(_MOST_COMPONENTS, 2 * len(self._learned) + 4)
            choices, before = guide.choices or {}, self._learned
            self._learned = fit_components(
                guide.z, choices, weights, before, most, least_gain, self._meter
            )
        if batch.steering_guide and batch.machine:
            longest = int(batch.machine.lengths[weights > 0].max())
            steps = max(Steering.steps, 2 * longest)
            self._steering = batch.steering_guide.fitted(weights, 1 - DEFENSIVE, steps)

    def _proposal(self, scouting: bool) -> Proposal:
        scouts = self._scouts() if self._rare and any(self._axes) else []
        if not scouting:
            scouts = scouts[-1:] if self._learned else []
        searching = (0.25 if self._learned else 0.5) if scouting else 0.01
        components = [replace(scout, share=searching / len(scouts)) for scout in scouts]
        rest = 1 - DEFENSIVE - sum(component.share for component in components)
        components += [replace(learned, share=learned.share * rest) for learned in self._learned]
        prior = Component(1 - sum(component.share for component in components))
        steering = self._steering
        if scouting and self._rare and self.stratum.continues:
            steering = replace(steering, share=0.55 * steering.share, exploring=0.4)
        return Proposal(Mixture(self._axes, [prior, *components]), steering)

    def _without_explorers(self, proposal: Proposal) -> Proposal:
        return replace(proposal, steering=self._steering)

    def _scouts(self) -> list[Component]:
        """A mode that matters is within sqrt(-2 log mass) of the origin, in normal scores."""
        count = len(self._axes.scored)
        scale = min(max(0.8 * math.sqrt(-2 * min(self.estimate.log_mass, 0)), 2), 30)
        if self.estimate.log_mass == -math.inf:
            scale = 4
        spread = min(0.5, 2 / max(len(self._axes.tilted), 1))
        scouts = [Component(0, Stretched(1 + 2 / math.sqrt(max(count, 1))), spread=0.5)]
        if count > 2:
            scouts.append(Component(0, Stretched(scale, 1.5 / count), spread=spread))
        if count <= 6:
            scouts.append(Component(0, Stretched(scale), spread=spread))
        return scouts


def _levels_of_loss(losses: Counter[int]) -> set[int]:
    total = losses.total()
    if total < 0.15 * _FIRST_LANES:
        return set()
    return {level for level, lost in losses.items() if lost > 0.01 * total and level >= 0}


def _rare_cases(
    stratum: Stratum, questions: list[Question], notes: Notes, batch: Batch
) -> list[Case]:
    """The answers that hardly any lane gave, though the draws after them had much to gain."""
    tape, found = stratum.tape, []
    survival = math.log((np.count_nonzero(batch.log_weights > -np.inf) + 0.1) / _FIRST_LANES)
    costs = np.array([notes.cost.get(level, 0.0) for level in range(len(tape.draws))])
    asked = {case.question for case in stratum.address.cases}
    for question in questions:
        node = stratum.whole_tape.nodes[question.node]
        later = costs[tape.level[node] + 1 : int(min(tape.reach[node], len(costs))) + 1]
        true = np.mean(question.answers(notes.values[node]))
        if (
            min(true, 1 - true) < 0.01
            and survival + later.sum() < _COMMON
            and question not in asked
        ):
            found.append(Case(question, bool(true < 0.5)))
    # Scouts reach the rare outcomes of discrete draws, and long chains of cases cost too much.
    most_draws = math.inf if len(found) <= 12 else 3
    return [case for case in found if 0 < _continuous_draws(stratum, case) <= most_draws]


def _continuous_draws(stratum: Stratum, case: Case) -> int:
    nodes = needed_by([stratum.whole_tape.nodes[case.question.node]], set())
    levels = [stratum.tape.level[node] for node in nodes if isinstance(node, Drawn)]
    return sum(not stratum.runner.drawers[level].options for level in levels)
