"""Running a frozen plan. A chunk depends on its seed and its size, wherever it is computed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from arrows.staging import Slot
from drbayes.columns import Column, Group
from drbayes.engine.estimates import log_mean
from drbayes.engine.meter import Meter, OutOfTime
from drbayes.engine.plan import Entry, Plan
from drbayes.engine.spans import End, at_lanes
from drbayes.engine.strata import Batch, Staged, Stratum
from drbayes.progress import progress
from sets.rounding import quietly
from sets.values import OneOf, Tagged, Unknown, Value

_LANES_IN_CACHE = 1 << 14
_MOST_NUMBERS = 12_000_000
_MOST_MACHINE_WORK = 4e8


class Chunk(NamedTuple):
    """The lanes that became samples, in a random order."""

    groups: list[Group]
    log_weights: Array
    tries: int
    log_cut_off: float
    """The total weight of the lanes that did not end."""

    def first(self, count: int, rng: np.random.Generator) -> Chunk:
        """As if it had stopped just short of one more sample, which keeps the evidence unbiased."""
        found = self.log_weights.size
        failures = rng.binomial(self.tries - found, rng.beta(count + 1, found - count))
        groups = []
        for group in self.groups:
            kept = np.flatnonzero(group.rows < count)
            groups.append(Group(_mapped(group.value, {}, kept), group.rows[kept]))
        tries = count + int(failures)
        log_cut_off = self.log_cut_off + math.log(max(tries, 1) / self.tries)
        return Chunk(groups, self.log_weights[:count], tries, log_cut_off)


def gather(chunks: Iterable[Chunk], n: int, rng: np.random.Generator) -> list[Chunk]:
    """The first `n` samples, or those that come in time."""
    found: list[Chunk] = []
    with suppress(OutOfTime), progress(n, "sampling") as bar:
        for chunk in chunks:
            if chunk.log_weights.size > n:
                found.append(chunk.first(n, rng))
                break
            found.append(chunk)
            n -= chunk.log_weights.size
            bar.update(chunk.log_weights.size)
    return found


def _mapped(value: Value, columns: Mapping[Slot, End], lanes: Array) -> Value:
    """`value` with columns for its slots, and only these lanes of each."""
    if isinstance(value, tuple):
        return tuple([_mapped(part, columns, lanes) for part in value])
    if isinstance(value, Tagged):
        return Tagged(value.tag, tuple([_mapped(part, columns, lanes) for part in value.fields]))
    if isinstance(value, OneOf):
        code = _mapped(value.code, columns, lanes)
        assert isinstance(code, Unknown)
        return OneOf(code, value.options)
    if not isinstance(value, Slot | Column):
        return value
    data = at_lanes(value.data if isinstance(value, Column) else columns[value], lanes)
    data = np.broadcast_to(data, lanes.shape)
    return Column(data.astype(bool if value.kind == "bool" else float, copy=False), value.kind)


class ChunkRunner:
    def __init__(self, staged: Staged, plan: Plan, strata: Iterable[Stratum] = ()) -> None:
        self._staged, self._plan = staged, plan
        self._strata = {stratum.address: stratum for stratum in strata}

    @quietly
    def run(self, seed: np.random.SeedSequence, size: int, deadline: float) -> Chunk:
        rng, meter = np.random.Generator(np.random.SFC64(seed)), Meter(deadline)
        values: list[Value] = []
        weights: list[Array] = []
        log_cut_off = -math.inf
        counts = rng.multinomial(size, self._plan.shares)
        for index in np.flatnonzero(counts).tolist():
            entry, count = self._plan.entries[index], int(counts[index])
            stratum, log_share = self._stratum(entry), math.log(self._plan.shares[index])
            batches = math.ceil(count / _batch_size(stratum, entry))
            for i in range(batches):
                lanes = (count + i) // batches
                batch = stratum.run(lanes, entry.proposal, entry.horizon, rng, meter)
                if batch.bugs:
                    batch.raise_bugs(at_lanes(batch.log_ratio, batch.log_weights.argmax()))
                cut_off = log_mean(batch.cut_off) + math.log(lanes) - log_share
                log_cut_off = float(np.logaddexp(log_cut_off, cut_off))
                self._keep(batch, log_share, rng, values, weights)
        ends = np.cumsum([part.size for part in weights], dtype=np.intp)
        order = rng.permutation(int(ends[-1]) if weights else 0)
        log_weights = np.empty(order.size)
        log_weights[order] = np.concatenate(weights) if weights else 0
        groups = list(map(Group, values, np.split(order, ends[:-1])))
        return Chunk(groups, log_weights, size, log_cut_off)

    def _stratum(self, entry: Entry) -> Stratum:
        if entry.address not in self._strata:
            self._strata[entry.address] = Stratum(self._staged, entry.address, entry.efforts)
        return self._strata[entry.address]

    def _keep(
        self,
        batch: Batch,
        log_share: float,
        rng: np.random.Generator,
        values: list[Value],
        weights: list[Array],
    ) -> None:
        floor = self._plan.log_floor
        for value, columns, lanes in batch.returns:
            logs = (batch.log_weights if lanes is None else batch.log_weights[lanes]) - log_share
            bar = floor if floor == -math.inf else floor - rng.standard_exponential(logs.size)
            kept = np.flatnonzero(logs > bar)
            if kept.size:
                values.append(_mapped(value, columns, kept))
                weights.append(np.maximum(logs[kept], floor))


def _batch_size(stratum: Stratum, entry: Entry) -> int:
    mixture = entry.proposal.mixture
    width = (
        stratum.runner.schedule.width + 3 * len(mixture.axes.scored) + 3 * len(mixture.components)
    )
    # The machine's batches are large, since each one waits for its slowest lane.
    lanes = _MOST_MACHINE_WORK / entry.lane_cost if stratum.continues else _LANES_IN_CACHE
    return int(max(64, min(lanes, _MOST_NUMBERS / width)))
