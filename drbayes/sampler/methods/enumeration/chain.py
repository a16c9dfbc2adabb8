"""The states between blocks, as an absorbing Markov chain.

A state is a block, its needed inputs and a stack. Each is expanded once, the heaviest first, so a
loop is a cycle. With P the weights of the transitions, the expected visits x solve x = e + xP, and
the evidence is the visits to the end. The chance h of reaching the end solves h = Ph, and a run
that takes each transition in proportion to P h is a sample of the posterior (Doob's h-transform).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL
from drbayes.sampler.execution.blocks import Block, Blocks, Ending, Frames, Jump, Result, Return
from drbayes.sampler.methods.enumeration.dependence import Code, Dependence
from drbayes.sampler.methods.enumeration.linear import solve_both_ways
from drbayes.sampler.methods.enumeration.schedule import Scheduler
from drbayes.sampler.methods.enumeration.tables import Allowance, Choices, Names, at_least
from drbayes.sampler.methods.enumeration.trellis import Trellis
from drbayes.sampler.methods.protocol import CannotServe

END, TAILS, START = range(3)
"""The states of the runs that have returned, that were cut in a draw's tail, and that begin."""

_BLOCK, _STATE, _EDGE = 150 * CALL, 2 * CALL, 150
"""The work of expanding a batch of states, of each of them, and of each transition."""
_STATE_BYTES, _EDGE_BYTES = 250, 45
"""A state is a key in a dictionary, and an edge is a row of arrays that solving copies."""
_ROUNDING = 1e-12
"""A state whose edges' probabilities sum to within this of 1 has no way to fail."""
_FASTEST_GROWTH = 8
"""The most by which the work so far is forecast to multiply."""
_MOST_NEW_STACKS = 3
"""For each round of exploring. With more, the recursion is a tree, whose states seldom merge."""

Stacks = Names[Frames | None]
"""A frame's fields are the stack below it, and its numbers. Stack 0 is the empty one."""


class Outdated(Exception):
    """The states have left out a number that turns out to be needed."""


class Edges(NamedTuple):
    sources: Array
    targets: Array
    log_weights: Array
    ends: Array
    """Their numbers in the trellis of the source's block."""
    conditions: Array


class Solution(NamedTuple):
    log_evidence: float
    log_tails: float
    log_unexpanded: float
    log_endless: float
    """The mass of the runs that enter a loop which they can neither leave nor fail in."""
    steps: float
    """How many blocks a sample passes, on average."""
    edges: Edges
    chances: Array
    """Of each edge: the posterior chance of taking it from its source, up to a factor."""

    def choices(self) -> tuple[Choices, Edges]:
        """The edges that samples take, and for each state the choice among them."""
        kept = np.flatnonzero(self.chances > 0)
        kept = kept[np.argsort(self.edges.sources[kept], kind="stable")]
        edges, chances = Edges(*(field[kept] for field in self.edges)), self.chances[kept]
        shares = chances / np.bincount(edges.sources, chances)[edges.sources]
        return Choices(shares, np.bincount(edges.sources)), edges


class Chain:
    def __init__(
        self,
        start: Code,
        blocks: Blocks,
        dependence: Dependence,
        log_tail: float,
        allowance: Allowance,
    ) -> None:
        self.start, self.blocks, self.dependence = start, blocks, dependence
        self.trellises: dict[Code, Trellis] = {}
        self._log_tail, self._allowance = log_tail, allowance
        self._states: Names[Code | int] = Names[Code | int](END, TAILS, start)
        self._stacks: Stacks = Names(None)
        self._edges = [
            Edges(*(np.zeros(0, t) for t in (np.int32, np.int32, float, np.int32, bool)))
        ]
        self._log_masses = np.array([-np.inf, -np.inf, 0.0])
        """At most the expected visits, since what comes to an expanded state is not passed on."""
        self._unexpanded = np.array([START])

    def explore(self, depth: float) -> None:
        """Expand each state that has more than exp(-`depth`) of the evidence found."""
        spent, history = self._allowance.spent, []
        while self._unexpanded.size:
            logs, found = self._log_masses[self._unexpanded], self._log_masses[[END, TAILS]]
            if logs.max() < found.max() - depth:
                return
            is_heavy = logs >= max(logs.max(), found.max()) - depth
            wave, self._unexpanded = self._unexpanded[is_heavy], self._unexpanded[~is_heavy]
            known = len(self._states)
            for code, members, fields in self._states.by_owner(wave):
                assert not isinstance(code, int)
                for special, some in specialised(code, fields):
                    self._expand(special, wave[members][some], fields[:, some])
            self._unexpanded = np.append(self._unexpanded, np.arange(known, len(self._states)))
            # Give up early, if the work would run out should it grow as it has lately.
            history.append(so_far := self._allowance.spent - spent)
            growth = so_far / history[len(history) * 2 // 3]
            if len(self._stacks) > _MOST_NEW_STACKS * len(history):
                so_far, growth = self._allowance.spent, _FASTEST_GROWTH
            ahead = so_far * (min(growth, _FASTEST_GROWTH) - 1) * bool(self._unexpanded.size)
            self._allowance.spend(10 * logs.size, ahead)
            self._allowance.hold(_STATE_BYTES * (len(self._states) - known))

    def _expand(self, code: Code, states: Array, fields: Array) -> None:
        self.dependence.visit(code, has_caller=bool(fields[0].any()))
        if code not in self.trellises:
            goals, outputs = self.dependence.plan(code)
            scheduler = Scheduler(goals, outputs, self.dependence.continuous, self._allowance)
            self.trellises[code] = Trellis(code.inputs, scheduler.stages(), outputs)
        if self.dependence.is_outdated:
            raise Outdated
        found = self.trellises[code].run(fields[1:], self._log_tail, self._allowance)
        self._allowance.spend(_BLOCK + _STATE * states.size + _EDGE * found.origins.size)
        for origins, logs in found.tails:
            (cut,) = np.nonzero(logs > -np.inf)
            self._add(
                Edges(states[origins[cut]], np.full(cut.size, TAILS), logs[cut], cut, cut > 0)
            )
        if size := found.origins.size:
            targets, tops = np.full(size, END), fields[0, found.origins]
            named = len(self._states) + len(self._stacks)
            for block, some, following in follow(
                self.blocks, code.ending, tops, found.outputs, self._stacks
            ):
                if isinstance(block, Block):
                    targets[some] = self._states.of(block, following)
            self._allowance.spend(_STATE * (len(self._states) + len(self._stacks) - named))
            ends, conditions = found.first + np.arange(size), found.outputs[:1].sum(axis=0) > 0
            self._add(Edges(states[found.origins], targets, found.log_weights, ends, conditions))

    def _add(self, edges: Edges) -> None:
        self._allowance.hold(_EDGE_BYTES * (edges.sources.size + 10))
        sources, targets, ends = np.array([edges.sources, edges.targets, edges.ends], np.int32)
        self._edges.append(edges._replace(sources=sources, targets=targets, ends=ends))
        logs = self._log_masses = at_least(self._log_masses, len(self._states), -np.inf)
        np.logaddexp.at(logs, edges.targets, logs[edges.sources] + edges.log_weights)

    def solve(self) -> Solution:
        """Each state's visits are in units of its mass so far, so that none of them underflows."""
        edges = Edges(*map(np.concatenate, zip(*self._edges, strict=True)))
        self._edges, logs = [edges], self._log_masses[: len(self._states)]
        scaled = np.exp(logs[edges.sources] + edges.log_weights - logs[edges.targets])
        visits, to_end, closed = solve_both_ways(
            edges.sources, edges.targets, scaled, logs.size, START, END, self._allowance
        )
        logs += np.log(visits, where=visits > 0, out=np.zeros(logs.size))
        log_unexpanded = np.logaddexp.reduce(logs[self._unexpanded], initial=-np.inf)
        if closed.any():
            leaks = np.bincount(edges.sources, np.exp(edges.log_weights), logs.size) < 1 - _ROUNDING
            closed[np.isin(closed, closed[leaks])] = 0
        log_endless = np.logaddexp.reduce(logs[(closed > 0) & (visits > 0)], initial=-np.inf)
        steps, chances = visits @ to_end / visits[END], scaled * to_end[edges.targets]
        return Solution(logs[END], logs[TAILS], log_unexpanded, log_endless, steps, edges, chances)


def specialised(code: Code, fields: Array) -> Iterator[tuple[Code, Array | slice]]:
    return code.specialised(fields[1:]) if isinstance(code, Block) else iter([(code, slice(None))])


def follow(
    blocks: Blocks, ending: Ending, tops: Array, outputs: Array, stacks: Stacks
) -> Iterator[tuple[Block | Result, Array, Array]]:
    """Where runs go on, or end; which of them do so; and there, their stacks and their inputs."""
    if isinstance(ending, Jump):
        carried, saved = np.split(outputs[1:], [len(ending.carried)])
        if ending.frames:
            tops = stacks.of(ending.frames, np.vstack([tops, saved]))
        fields = np.vstack([tops, carried])
        for taken, target in enumerate(ending.targets):
            if (some := np.flatnonzero(outputs[0] == taken)).size:
                yield target, some, fields.take(some, axis=1)
    elif isinstance(ending, Return):
        for frames, some, frame in stacks.by_owner(tops.astype(np.intp)):
            fields = np.vstack([frame[0], outputs.take(some, axis=1), frame[1:]])
            yield blocks.after(frames, ending.result) if frames else ending.result, some, fields
    else:
        raise CannotServe("a part of the program is too long to stage, and may never end")
