"""The tree of paths, likeliest first, without the branches that narrowing shows to be dead."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from arrows.failure import Site
from arrows.staging import Fork
from drbayes.engine.domains import Domains
from drbayes.engine.estimates import log_total
from drbayes.engine.meter import Meter
from drbayes.engine.nodes import Drawn, is_exact_equality
from drbayes.engine.strata import Address, Staged
from drbayes.engine.tape import Test, compile_events, conjuncts, constraints_in


class Branch(NamedTuple):
    address: Address
    log_bound: float
    """No less than the probability of coming this far."""
    forks: bool
    domains: Domains | None
    draws: Sequence[Drawn]


class Frontier:
    def __init__(self, staged: Staged, splits: int, meter: Meter) -> None:
        self._staged, self._meter = staged, meter
        self._order = itertools.count()
        self._queue: list[tuple[float, int, Branch]] = []
        self.equalities: list[Site | None] = []
        """Where a `require` asks a continuous value to be exactly some number."""
        self.dead_ends: list[Site | None] = []
        self.weighty_merges = self.depth = 0
        self.forks = 0
        """How many of its branches are not yet whole paths."""
        if root := self._staged_branch(Address(splits), None):
            self.put_back([root])

    def __len__(self) -> int:
        return len(self._queue)

    def branches(self) -> list[Branch]:
        return [branch for _, _, branch in sorted(self._queue)]

    def log_bound(self) -> float:
        self._meter.spend(len(self) / 10)
        return log_total([branch.log_bound for _, _, branch in self._queue])

    def advance(self) -> Branch | None:
        """Take the likeliest branch if it is a whole path, and otherwise divide it."""
        branch, ways = self._queue[0][2], (True, False)
        address = branch.address
        onward = [
            address._replace(branches=(*address.branches, way)) for way in ways * branch.forks
        ]
        # Staging may run out of time, so nothing changes until it is done.
        children = [self._staged_branch(way, branch) for way in onward]
        heapq.heappop(self._queue)
        self.forks -= branch.forks
        self.put_back([child for child in children if child])
        return None if branch.forks else branch

    def _staged_branch(self, address: Address, parent: Branch | None) -> Branch | None:
        path = self._staged.path(address)
        steps = compile_events(self._staged.compiler, path.events)
        draws = [step for step in steps if isinstance(step, Drawn)]
        self.weighty_merges += path.weighty_merges
        self.depth = max(self.depth, len(address.branches))
        requires = [s for s in steps if isinstance(s, Test) and s.failure.cause == "rejected"]
        for test in requires:
            if any(map(is_exact_equality, conjuncts(test.condition))):
                self.equalities.append(test.failure.site)
        forks = isinstance(path.outcome, Fork)
        if not forks and parent is None:
            return Branch(address, 0.0, False, None, draws)
        domains = Domains(parent.domains if parent else None)
        domains.include(draws)
        domains.assume(constraints_in(steps))
        draws = [*parent.draws, *draws] if parent else draws
        self._meter.spend(100 + 40 * (len(steps) + path.tests) + 15 * domains.work + len(draws))
        log_bound = -math.inf if domains.empty else domains.log_bound(draws)
        if log_bound == -math.inf:
            self.dead_ends += [test.failure.site for test in requires[-1:]]
            return None
        log_bound = min(log_bound, parent.log_bound if parent else 0.0)
        return Branch(address, log_bound, forks, domains if forks else None, draws)

    def put_back(self, branches: Sequence[Branch]) -> None:
        for branch in branches:
            self.forks += branch.forks
            heapq.heappush(self._queue, (-branch.log_bound, next(self._order), branch))
