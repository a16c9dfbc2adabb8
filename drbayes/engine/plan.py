"""What the pilots decided, frozen. With the program, it is all that a worker needs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from arrows.numeric import Array
from drbayes.engine.drawing import Effort
from drbayes.engine.estimates import log_total
from drbayes.engine.lengths import PATIENCE
from drbayes.engine.machine import Horizon
from drbayes.engine.meter import SECOND
from drbayes.engine.pilot import Pilot
from drbayes.engine.planning import Planner
from drbayes.engine.strata import Address, Proposal

_EVEN_SHARE = 0.01
"""What the strata share without regard to their estimates, which may be wrong."""
_UNEXPLORED_SHARE = 1e-4
_LARGEST_CHUNK = 1 << 18
"""In samples, which a chunk must hold until it ends."""
_GOOD_EFFICIENCY = 0.6
_USEFUL_ESS = 1000


@dataclass(frozen=True)
class Entry:
    address: Address
    efforts: Mapping[int, Effort] = field(default_factory=dict)
    proposal: Proposal = field(default_factory=Proposal)
    horizon: Horizon = PATIENCE
    lane_cost: float = 1e4


@dataclass(frozen=True)
class Plan:
    entries: Sequence[Entry]
    shares: Array
    """The chance that a lane goes to each entry."""
    log_floor: float
    """A lane with less weight is raised to this or dropped, at random and without bias."""
    yield_: float
    """The share of lanes that are expected to become samples."""
    efficiency: float
    """The effective sample size that is expected of each sample."""
    largest_chunk: int

    def chunk_sizes(self, samples: int) -> Iterator[int]:
        """Enough lanes for that many samples, and then more. They depend on the plan alone."""
        needed = (samples + 3 * math.sqrt(samples * (1 - self.yield_)) + 2) / self.yield_
        needed *= 1 + 0.03 * (self.yield_ < 1)
        count = math.ceil(needed / self.largest_chunk)
        yield from itertools.repeat(math.ceil(needed / count), min(count, 1 << 60))
        size = needed / 8 + 50
        while True:
            yield math.ceil(size := min(size, self.largest_chunk))
            size *= 1.5


def freeze(planner: Planner, samples: int, seconds: float) -> Plan:
    """`seconds` is the timeout, which the plan should fit well inside."""
    pilots = planner.pilots
    entries = [
        Entry(
            p.stratum.address, p.efforts, p.proposal, p.lengths.for_samples(), p.estimate.lane_cost
        )
        for p in pilots
    ]
    entries += [Entry(address) for address, _ in planner.unexplored]
    shares = _shares(pilots, [bound for _, bound in planner.unexplored], planner.settled)
    lane_cost = float(shares @ [entry.lane_cost for entry in entries])

    def is_worth(efficiency: float, yield_: float) -> bool:
        """Whether to raise the samples' worth above `efficiency`, at this lower yield."""
        time = samples / yield_ * lane_cost / SECOND
        if efficiency > _GOOD_EFFICIENCY:
            return efficiency < 0.9 and time < planner.work / SECOND / 20
        return time < (seconds / 5 if samples * efficiency < _USEFUL_ESS else min(1, seconds / 20))

    log_floor, yield_, efficiency = _thinning(pilots, shares, is_worth)
    overhead = sum(p.estimate.overhead for p in pilots)
    work = min(max(0.1 * SECOND, 8 * overhead), seconds * SECOND / 20)
    largest = int(min(max(work / lane_cost, 16), _LARGEST_CHUNK / max(yield_, 0.25)))
    return Plan(entries, shares, log_floor, yield_, efficiency, largest)


def _normalised(logs: Sequence[float]) -> Array:
    total = log_total(list(logs))
    return np.exp(np.array(logs) - total) if total > -math.inf else np.ones(len(logs)) / len(logs)


def _shares(pilots: Sequence[Pilot], unexplored: Sequence[float], settled: bool) -> Array:
    """Neyman's allocation, which makes the least variance for the work."""
    if not pilots:
        return _normalised(unexplored)
    estimates = [pilot.estimate for pilot in pilots]
    total = log_total([estimate.log_mass for estimate in estimates])
    best = _normalised([(e.log_square - math.log(e.lane_cost)) / 2 for e in estimates])
    even = _normalised([min(pilot.log_bound, total) for pilot in pilots])
    shares: Array = (1 - _EVEN_SHARE) * best + _EVEN_SHARE * even + 1e-12
    if unexplored:
        rest = (_UNEXPLORED_SHARE if settled else 20 * _UNEXPLORED_SHARE) * _normalised(unexplored)
        shares = np.concatenate([shares, rest + 1e-12])
    return shares / float(shares.sum())


def _thinning(
    pilots: Sequence[Pilot], shares: Array, is_worth: Callable[[float, float], bool]
) -> tuple[float, float, float]:
    """The log of a floor that evens the weights out, with the yield and the efficiency there."""
    total = log_total([pilot.estimate.log_mass for pilot in pilots])
    if total == -math.inf:
        return -math.inf, 1e-4, 0.0
    pairs = list(zip([pilot.estimate for pilot in pilots], shares, strict=False))
    weights = np.concatenate([np.exp(e.log_weights - total) / share for e, share in pairs])
    chances = np.concatenate([e.chances * share for e, share in pairs])
    floor, kept = 0.0, min(float(chances.sum()) + 1e-9, 1.0)
    for higher in 2 ** np.arange(-4, 20, 0.5):
        square = float(chances @ (weights * np.maximum(weights, floor)))
        fewer = float(chances @ np.minimum(weights / higher, 1))
        efficiency = float(chances @ weights) ** 2 / (square * kept)
        if not is_worth(efficiency, fewer):
            break
        floor, kept = float(higher), fewer
    return total + math.log(floor) if floor else -math.inf, kept, efficiency
