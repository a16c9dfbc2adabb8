"""How long the machine waits for its lanes, from how long they took in the pilots."""

from __future__ import annotations

import math

import numpy as np

from arrows.numeric import Array
from drbayes.engine.estimates import log_mean
from drbayes.engine.machine import Horizon, Machine

PATIENCE = Horizon(20_000, elastic=True)
_SHORT = 64


class Lengths:
    def __init__(self) -> None:
        self.log_endless = -math.inf
        """The mass of the first batch's runs that were cut off."""
        self._first: Array | None = None
        self._last_end = self._longest_success = self._blocks = 0
        self._longest: Array = np.zeros(0, np.intp)

    def note(self, machine: Machine, log_weights: Array) -> None:
        if self._first is None:
            self._first, self._last_end = machine.lengths, machine.last_end
            self.log_endless = log_mean(machine.cut_off)
        successes = machine.lengths[log_weights > -np.inf]
        # A list that grows has a new block at each length, and explorers would stage hundreds.
        if successes.size or not self._blocks:
            self._blocks = max(self._blocks, machine.blocks_visited)
        self._longest_success = max(self._longest_success, int(successes.max(initial=0)))
        self._longest = np.sort(np.concatenate([self._longest, machine.lengths]))[-3:]

    def for_pilots(self) -> Horizon:
        if self._first is None:
            return PATIENCE
        ended = self._first[self._first <= self._last_end]
        usual = int(np.quantile(ended, 0.9)) if ended.size else 0
        hopeful = 3 * self._longest_success if self._longest_success else 6 * _SHORT
        blocks = 2 * self._blocks + 10
        return Horizon(max(_SHORT, 2 * usual, hopeful), blocks=blocks)

    def for_samples(self) -> Horizon:
        """Runs far longer than any that succeeded are thinned out, if there are such runs."""
        if self._first is None:
            return PATIENCE
        least = 4 * _SHORT if self.log_endless > -math.inf else PATIENCE.steps
        horizon = Horizon(max(least, 4 * self._last_end, 8 * self._longest_success))
        if self._longest_success and self._longest[0] > 2 * self._longest_success:
            odds = 0.25 if self._longest[0] > 10 * self._longest_success else 0.5
            return horizon._replace(roulette=max(_SHORT, 3 * self._longest_success), odds=odds)
        return horizon
