"""What a pilot has learned so far, and the proposals that follow from it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.engine.drawing import Drawer
from drbayes.engine.estimates import log_mean
from drbayes.engine.fitting import Kin, fit_components, tempered
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Axes, Component, Mixture, MixtureGuide
from drbayes.engine.shapes import Stretched, log_sum, squared_lengths
from drbayes.engine.steering import Steering, Style
from drbayes.engine.strata import Batch, Proposal
from drbayes.engine.tilts import log_gains

_TOO_HEAVY = math.log(12)


class Target(NamedTuple):
    """The weights to fit next."""

    weights: Array
    power: float
    """They are the true weights to this power; or if it is 0, they pick the nearest misses."""
    progress: tuple[float, float]
    """One or the other grows, from round to round, while the search is getting somewhere."""


def target_of(batch: Batch, size: float) -> Target | None:
    """One that has about `size` effective lanes, so that a fit to it is not mere noise."""
    assert batch.notes
    alive = batch.log_weights > -np.inf
    distance = np.where(alive, 0.0, np.fmax(batch.notes.distance, 1e-12))
    rank = min(int(size), alive.size - 1)
    near = distance < np.partition(distance, rank)[rank]
    if alive.sum() > size / 3 or (alive.any() and near.sum() <= alive.sum()):
        weights, power = tempered(batch.log_weights, size)
        typical = float(weights[alive] @ batch.log_weights[alive] / weights.sum())
        return Target(weights, power, (1e4 + math.log(power * alive.mean()), typical / 5))
    logs = np.fmax(np.where(near, batch.log_ratio, -np.inf), -np.inf)
    if not logs.max() > -np.inf:
        return None
    return Target(tempered(logs, size)[0], 0.0, (-log_mean(logs), -math.inf))


def _defensive_share(log_mass: float, steers: bool) -> float:
    """Of the lanes that the prior keeps, so that no run is impossible and no weight unbounded.

    Where its lanes often succeed, they also cover the unusual successes that a fit leaves out. That
    matters more to the machine, whose styles describe the target less well.
    """
    if steers:
        return 0.5 if log_mass > math.log(1e-3) else 0.1
    return 0.25 if log_mass > math.log(1e-2) else 0.03


def _by_place(drawers: Sequence[Drawer]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for index, drawer in enumerate(drawers):
        groups[drawer.place].append(index)
    return list(groups.values())


def _left_to_scouts(
    guide: MixtureGuide, fitted: Sequence[Component], weights: Array, meter: Meter
) -> dict[int, float]:
    """By scout, the share of the weight that it found and that `fitted` would seldom reach."""
    if all(component.scout is None for component in guide.components):
        return {}
    meter.spend(len(fitted) * (15 + 6 * len(guide.choices or ())), weights.size)
    squares, gains = squared_lengths(guide.z), np.zeros((len(fitted), weights.size))
    for gain, component in zip(gains, fitted, strict=True):
        gain += math.log(component.share) + component.shape.log_gain(guide.z, squares)
        for level, choice in (guide.choices or {}).items():
            gain += log_gains(choice, component.factors[level])
    would_weigh = np.log(weights / weights.mean()) - guide.log_ratio() - log_sum(gains)
    missed = weights * (would_weigh > _TOO_HEAVY) / weights.sum()
    pairs = zip(guide.components, guide.responsibilities(missed), strict=True)
    return {each.scout: float(share) for each, share in pairs if each.scout is not None}


class Learning:
    def __init__(self, drawers: Sequence[Drawer], steers: bool, log_mass: float) -> None:
        self._defensive = _defensive_share(log_mass, steers)
        scored = [drawer for drawer in drawers if not drawer.options]
        tilted = [drawer for drawer in drawers if drawer.options]
        self.axes = Axes([d.level for d in scored], [d.level for d in tilted])
        rows = [np.array(group) for group in _by_place(scored) if len(group) > 2]
        self._kin = Kin(rows, [[tilted[i].level for i in group] for group in _by_place(tilted)])
        self._steers = steers
        self._explained: dict[int, float] = {}
        self.components: list[Component] = []
        self.steering = Steering()

    def fit(self, batch: Batch, weights: Array, least_gain: float, meter: Meter) -> None:
        if guide := batch.guide:
            self.components = fit_components(
                guide.z, guide.choices or {}, self._kin, weights, self.components, least_gain, meter
            )
            self._explained = _left_to_scouts(guide, self.components, weights, meter)
        if batch.steering_guide and batch.steering_guide.record and batch.machine:
            styles = batch.steering_guide.record.styles(weights)
            styles = [replace(s, share=s.share * (1 - self._defensive)) for s in styles]
            styles.sort(key=lambda style: style.share)
            steps = max(Steering.steps, 2 * int(batch.machine.lengths[weights > 0].max()))
            self.steering = Steering([Style(self._defensive if styles else 1.0), *styles], steps)

    def add_peaks(self, peaks: list[Component], share: float) -> None:
        if peaks:
            self.components = [replace(c, share=(1 - share) * c.share) for c in self.components]
            self.components += [replace(peak, share=share * peak.share) for peak in peaks]

    def proposal(self, log_mass: float | None, scouting: bool) -> Proposal:
        """Give `log_mass` if it is so small that there may be modes which no lane has shown."""
        others = self._scouts(log_mass) if log_mass is not None and any(self.axes) else []
        searching = (0.25 if self.components else 0.5) / max(len(others), 1)
        for i, scout in enumerate(others):
            # A scout stays for as long as it reaches runs that the fitted components do not.
            useful = min(4 * self._explained.get(i, 0.0), 0.6 / len(others))
            least = (
                searching if scouting else 0.01 * (i == len(others) - 1 and bool(self.components))
            )
            others[i] = replace(scout, share=max(useful * (useful > 0.004), least), scout=i)
        others = [scout for scout in others if scout.share]
        rest = (1 - self._defensive) * (1 - sum(scout.share for scout in others))
        others += [replace(learned, share=learned.share * rest) for learned in self.components]
        prior = Component(1.0 - sum(component.share for component in others))
        steering = self.steering
        if scouting and self._steers and log_mass is not None:
            steering = replace(steering, exploring=0.4)
        return Proposal(Mixture(self.axes, [prior, *others]), steering)

    def _scouts(self, log_mass: float) -> list[Component]:
        """A mode that matters is within sqrt(-2 log mass) of the origin, in normal scores."""
        count = len(self.axes.scored)
        reach = 0.8 * math.sqrt(-2 * min(log_mass, 0)) if log_mass > -math.inf else 4
        scale, spread = min(max(reach, 2), 30), min(0.5, 2 / max(len(self.axes.tilted), 1))
        scouts = [Component(0, Stretched(1 + 2 / math.sqrt(max(count, 1))), spread=0.5)]
        if count > 2:
            scouts.append(Component(0, Stretched(scale, 1.5 / count), spread=spread))
        if count <= 6:
            scouts.append(Component(0, Stretched(scale), spread=spread))
        return scouts
