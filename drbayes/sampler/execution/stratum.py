"""A part of a program's runs, as a function from a source to weights, distances and results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from arrows.failure import Site
from arrows.numeric import Array
from arrows.staging import Fork, Returned, Slot, Unfinished, in_order, slots_in
from arrows.staging.arrow import Sample, reachable
from drbayes.budget import Budget
from drbayes.columns import Group
from drbayes.sampler.execution.alternatives import Trace, Way, along
from drbayes.sampler.execution.blocks import Ending, Result, Return
from drbayes.sampler.execution.compiling import ANY_WAY, Compiler, LastWay
from drbayes.sampler.execution.machine import Machine
from drbayes.sampler.execution.results import at_rows, with_columns
from drbayes.sampler.execution.shocks import ANY_SHOCKS, Margins, Shocks
from drbayes.sampler.execution.source import NORMAL_COST, LoopSource
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stretch import Read, Stretch, Watch, graded, verdict
from drbayes.sampler.execution.tape import Tape
from drbayes.sampler.narrowing.source import Normal
from semantics.errors import ProgramError
from sets.values import Scalar

_MOST_PLACES = 8
"""Places in a loop beyond so many share their counts, since each takes rows of the source."""
_INFINITE = (
    "a run has an infinite weight: a `factor` overflowed, or a reading is where the density is "
    "infinite. For a reading, ask for an interval, as in `require(abs(x - 0.3) <= 0.001)`"
)


class Address(NamedTuple):
    """Names a stratum in any process that has the program."""

    branches: tuple[bool, ...] = ()
    way: Way = Way()
    shocks: Shocks = ANY_SHOCKS
    last_way: LastWay = ANY_WAY


WHOLE = Address()


class Limits(NamedTuple):
    """What the pilot runs have settled, and every later run keeps to."""

    order: float = math.inf
    """A run with more densities in its weight than this is outweighed by those with so many."""
    steps: int | None = None


class Particles(NamedTuple):
    source: Array
    log_weight: Array
    distance: Array
    """Zero exactly where the conditions hold."""


class Runs(NamedTuple):
    log_weight: Array
    """-inf where a condition fails."""
    results: Callable[[Array], list[Group]]
    """Those of the runs with these numbers, which must have succeeded."""
    order: Array
    log_cut_off: float = -math.inf
    """The total weight of the runs that did not end."""
    machine: Machine | None = None


def trace_of(staged: Staged, branches: Iterable[bool]) -> tuple[Trace, Ending]:
    path = staged.path(branches)
    ending: Ending
    if isinstance(path.outcome, Returned):
        slots = list(dict.fromkeys(slots_in(path.outcome.value)))
        ending = Return(Result(path.outcome.value, ()), slots)
    else:
        ending = staged.blocks.ending(path)
    return Trace(path.all_events(), ending.scalars), ending


class Stratum:
    """The runs that begin along one path. If that ends at a fork, the machine takes them on."""

    def __init__(
        self, staged: Staged, address: Address, budget: Budget, narrow: bool = True
    ) -> None:
        self.address, self.outcome = address, staged.path(address.branches).outcome
        trace, self.ending = trace_of(staged, address.branches)
        self.events, outputs = along(trace, address.way)
        self.forks, shocks = isinstance(self.outcome, Fork), address.shocks
        # The first fork's own test is left out: in a loop it is the goal, and no accident.
        carried = outputs[1:] if self.forks else ()
        self.stretch = Stretch(self.events, outputs, budget, narrow, shocks, carried)
        self.compiler = compiler_of(staged, address) if narrow else Compiler(staged, narrow)
        narrowed = self.stretch.narrowed
        roots = [narrowed.log_weight, narrowed.holds, narrowed.order]
        roots += self.stretch.watching.inputs if shocks.has else []
        self._rows: dict[Slot, slice] = {}
        self.dimension = 0
        """The rows of the source before any fork. A draw that only the result reads has none."""
        for slot in in_order(roots + (narrowed.outputs if self.forks else [])):
            if isinstance(slot, Normal):
                self._rows[slot] = slice(self.dimension, self.dimension + math.prod(slot.shape))
                self.dimension = self._rows[slot].stop

    @property
    def is_impossible(self) -> bool:
        return self.stretch.narrowed.holds is False or self.stretch.narrowed.log_weight == -math.inf

    @property
    def equalities(self) -> list[Site | None]:
        """Where a continuous value is required to equal a number."""
        return [site for x in self.stretches for site in x.narrowed.equalities]

    @property
    def later_constraints(self) -> list[Site | None]:
        """Those that the machine has met."""
        return [term.site for x in self._later for term in x.narrowed.terms if term.is_constraint]

    @property
    def stretches(self) -> list[Stretch]:
        """As far as its runs have gone."""
        return [self.stretch, *self._later]

    @property
    def _later(self) -> Iterable[Stretch]:
        return [x.stretch for x in self.compiler.done.values() if self.forks]

    def reader(self, source: Array, rng: np.random.Generator) -> Read:
        others: dict[Slot, Array] = {}

        def read(slot: Slot) -> Array:
            if (rows := self._rows.get(slot)) is not None:
                return source[rows].reshape(*slot.shape, -1) if slot.shape else source[rows.start]
            if slot not in others:
                others[slot] = rng.standard_normal((*slot.shape, source.shape[1]))
            return others[slot]

        return read

    def run(
        self,
        source: Array,
        limits: Limits,
        rng: np.random.Generator,
        budget: Budget,
        watch: Watch | None = None,
    ) -> Runs:
        size, read = source.shape[1], self.reader(source, rng)
        margins, watch = self._watched(read, size, budget, watch)
        tape = self.stretch.stepping if self.forks else self.stretch.weighing
        found = verdict(tape, read, size, budget)
        log_weight = _checked(np.where(found.holds, found.log_weight, -np.inf), self._site)
        if self.forks:
            if found.more[0].any():
                self.stretch.raise_bugs(read, size, budget)
            normals = LoopSource(source, self.dimension, self._places, rng, keep=False)
            machine = Machine(self.compiler, normals, budget, log_weight, found.order.copy())
            machine.watch = watch
            machine.start(self.ending, log_weight > -np.inf, found.more[1:])
            machine.finish(limits.steps)
            log_weight = _checked(log_weight, None)
            runs = Runs(log_weight, _arrived(machine), machine.order, machine.log_cut_off, machine)
        elif isinstance(self.outcome, Returned):
            runs = Runs(
                log_weight, lambda kept: self._finish(source[:, kept], rng, budget), found.order
            )
        else:
            self.stretch.raise_bugs(read, size, budget)
            gave_up = isinstance(self.outcome, Unfinished)
            lost = float(np.logaddexp.reduce(log_weight)) if gave_up else -math.inf
            runs = Runs(np.full(size, -np.inf), lambda kept: [], found.order, lost)
        if limits.order < runs.order.max():
            runs.log_weight[runs.order > limits.order] = -np.inf
        if margins:
            margins.insist(runs.log_weight)
        return runs

    def grade(
        self, source: Array, limits: Limits, rng: np.random.Generator, budget: Budget
    ) -> Particles:
        """With distances, and with all of the source that the runs read."""
        size, read = source.shape[1], self.reader(source, rng)
        margins, watch = self._watched(read, size, budget)
        found = verdict(self._grading, read, size, budget)
        log_weight, order, distance = np.array(found.log_weight), found.order.copy(), graded(found)
        if self.forks:
            normals = LoopSource(source, self.dimension, self._places, rng, keep=True)
            machine = Machine(self.compiler, normals, budget, log_weight, order, distance)
            machine.watch = watch
            machine.start(self.ending, log_weight > -np.inf, found.more[4:])
            machine.finish(limits.steps)
            source = normals.read_part()
            budget.spent += NORMAL_COST * source.size
        if margins:
            margins.insist(log_weight, distance)
        distance += np.maximum(order - limits.order, 0)
        return Particles(source, _checked(log_weight, None), distance)

    def _watched(
        self, read: Read, size: int, budget: Budget, watch: Watch | None = None
    ) -> tuple[Margins | None, Watch | None]:
        """The first stretch is shown to the watch. If shocks are wanted, that is one for them."""
        margins = Margins(self.address.shocks, size) if self.address.shocks.has else None

        def for_shocks(stretch: Stretch, read: Read, particles: Array) -> None:
            assert margins
            margins.note(stretch.shock_margins(read, particles.size, budget), particles)

        if watch := for_shocks if margins else watch:
            watch(self.stretch, read, np.arange(size))
        return margins, watch

    @cached_property
    def smooth_rows(self) -> Array:
        """The rows of the source by which the log weight has a gradient."""
        slots = [] if self.forks else self.stretch.weighing.smooth_inputs
        rows = np.arange(self.dimension)
        return np.concatenate([rows[:0], *(rows[self._rows[slot]] for slot in slots)])

    def gradient(self, source: Array, rng: np.random.Generator, budget: Budget) -> Array:
        """Of the log weight. It is zero outside `smooth_rows`, and wherever it is not finite."""
        tape, read, size = self.stretch.weighing, self.reader(source, rng), source.shape[1]
        slopes = tape.gradient([read(slot) for slot in tape.inputs], size, budget)[3:]
        found = np.zeros(source.shape)
        for slot, slope in zip(tape.smooth_inputs, slopes, strict=True):
            found[self._rows[slot]] = slope.reshape(-1, size)
        found[~np.isfinite(found)] = 0
        return found

    @cached_property
    def _grading(self) -> Tape:
        return self.stretch.graded_stepping(True) if self.forks else self.stretch.grading

    @property
    def rows_per_turn(self) -> int:
        return len(self._places)

    @cached_property
    def _places(self) -> list[Site | None]:
        assert isinstance(self.outcome, Fork)
        arms = filter(None, (self.outcome.then.code, self.outcome.otherwise.code))
        sites = dict.fromkeys(code.site for code in reachable(*arms) if isinstance(code, Sample))
        return list(sites)[:_MOST_PLACES] or [None]

    @property
    def _site(self) -> Site | None:
        weighing = [term.site for term in self.stretch.narrowed.terms if term.log_weight != 0]
        return weighing[0] if len(set(weighing)) == 1 else None

    def _finish(self, source: Array, rng: np.random.Generator, budget: Budget) -> list[Group]:
        assert isinstance(self.ending, Return)
        tape, read, size = self.stretch.finishing, self.reader(source, rng), source.shape[1]
        is_sound, *outputs = tape.run([read(slot) for slot in tape.inputs], size, budget)
        if not is_sound.all():
            self.stretch.raise_bugs(read, size, budget)
        data: dict[Scalar, Array] = dict(zip(self.ending.scalars, outputs, strict=True))
        return [Group(with_columns(self.ending.result.value, data), np.arange(size))]


def _checked(log_weight: Array, site: Site | None) -> Array:
    """A run that has overflowed into NaN has no weight."""
    if not log_weight.max() < np.inf:
        log_weight[np.isnan(log_weight)] = -np.inf
        if log_weight.max() == np.inf:
            raise ProgramError(_INFINITE, site)
    return log_weight


def _arrived(machine: Machine) -> Callable[[Array], list[Group]]:
    def results(kept: Array) -> list[Group]:
        wanted = np.zeros(machine.log_weight.size, bool)
        wanted[kept] = True
        groups = []
        for result, particles, columns in machine.arrivals():
            if (own := wanted[particles].nonzero()[0]).size:
                data: dict[Scalar, Array] = dict(zip(result.inputs, columns[:, own], strict=True))
                groups.append(Group(with_columns(result.value, data), particles[own]))
        return at_rows(groups, kept)

    return results


_compilers: WeakKeyDictionary[Staged, dict[tuple[Shocks, LastWay], Compiler]] = WeakKeyDictionary()
_strata: WeakKeyDictionary[Staged, dict[Address, Stratum]] = WeakKeyDictionary()


def compiler_of(staged: Staged, address: Address = WHOLE) -> Compiler:
    known, key = _compilers.setdefault(staged, {}), (address.shocks, address.last_way)
    if key not in known:
        known[key] = Compiler(staged, True, *key)
    return known[key]


def stratum_at(staged: Staged, address: Address, budget: Budget) -> Stratum:
    known = _strata.setdefault(staged, {})
    if address not in known:
        known[address] = Stratum(staged, address, budget)
    return known[address]
