"""A stratum is the set of runs that begin along one path. Each has its own proposal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arrows.depth import deep_recursion
from arrows.numeric import Array
from arrows.staging import STAGING, Fork, Path, Returned, Slot, slots_in, stage
from drbayes.engine.blocks import Blocks, Ending, Result, Return
from drbayes.engine.cases import Case, Question, answers, nodes_of, with_cases
from drbayes.engine.drawing import Effort
from drbayes.engine.integers import with_integer_checks
from drbayes.engine.machine import Horizon, Machine
from drbayes.engine.meter import Meter
from drbayes.engine.mixture import Mixture, MixtureGuide
from drbayes.engine.nodes import Compiler, Node
from drbayes.engine.ordering import well_ordered
from drbayes.engine.runner import Bug, Notes, Runner
from drbayes.engine.selects import first_efforts
from drbayes.engine.spans import INF, ZERO, End
from drbayes.engine.steering import Steering, SteeringGuide
from drbayes.engine.tape import Tape, compile_events
from semantics.errors import ProgramError
from semantics.interpret import interpret
from semantics.terms import Program
from sets.rounding import quietly
from sets.values import Value

_FAR_FETCHED = 20.0
"""Only a proposal leads to a lane whose log ratio is lower than usual by this much. Such a lane may
have overflowed, so it is not taken for a bug in the program."""


class Address(NamedTuple):
    """Names a stratum in any process that has the program."""

    splits: int = 0
    branches: tuple[bool, ...] = ()
    cases: tuple[Case, ...] = ()
    excluded: tuple[Question, ...] = ()
    """Runs that say yes to one of these are dropped at the end, which leaves the tape as it is."""

    def within(self, *cases: Case) -> Address:
        left = (Case(question, False) for question in self.excluded)
        return self._replace(cases=(*self.cases, *left, *cases), excluded=())


@dataclass(frozen=True)
class Proposal:
    mixture: Mixture = field(default_factory=Mixture)
    steering: Steering = field(default_factory=Steering)

    @property
    def prior_share(self) -> float:
        """The chance that a lane follows the prior from start to end."""
        components, styles = self.mixture.components, self.steering.styles
        on_tape = components[0].share / sum(component.share for component in components)
        in_machine = styles[0].share / sum(style.share for style in styles)
        return on_tape * in_machine * (1 - self.steering.exploring)


class Returns(NamedTuple):
    """Lanes whose results have one shape: `value`, with `columns` in place of its slots."""

    value: Value
    columns: Mapping[Slot, End]
    lanes: Array | None
    """None for all of them."""


@dataclass
class Batch:
    log_weights: Array
    log_ratio: End
    """The prior's density over the proposal's, which is one factor of the weight."""
    returns: list[Returns]
    bugs: list[Bug]
    cut_off: End = -INF
    notes: Notes | None = None
    guide: MixtureGuide | None = None
    steering_guide: SteeringGuide | None = None
    machine: Machine | None = None

    def raise_bugs(self, usual_ratio: float = 0.0) -> None:
        for failure, lanes in self.bugs:
            ratios = np.broadcast_to(self.log_ratio, self.log_weights.shape)[lanes]
            if ratios.max() > min(usual_ratio, 0.0) - _FAR_FETCHED:
                raise ProgramError(failure.message, failure.site)


class Staged:
    """A program, with all the staging of it that has been done."""

    def __init__(self, program: Program, deadline: float) -> None:
        with deep_recursion():
            self.code = interpret(program, STAGING)
        # Once glibc has freed a block this large, it stops handing each batch's memory back to the
        # system, only to fault it in again. That can triple the time of a long tape.
        np.empty(30 << 20, np.uint8)
        self.deadline, self.compiler = deadline, Compiler()
        self.blocks = Blocks(self.code, deadline)
        self._roots: dict[int, Path] = {}

    def path(self, address: Address) -> Path:
        if address.splits not in self._roots:
            root = stage(self.code, deadline=self.deadline, splits=address.splits)
            self._roots[address.splits] = root
        path = self._roots[address.splits]
        for taken in address.branches:
            path = path.branch(taken)
        return path


class Stratum:
    @quietly
    def __init__(
        self,
        staged: Staged,
        address: Address,
        efforts: Mapping[int, Effort] | None = None,
        narrow: bool = True,
    ) -> None:
        self.address, self._efforts = address, efforts
        self._blocks = staged.blocks if narrow else Blocks(staged.code, staged.deadline, narrow)
        self.path = path = staged.path(address)
        self.continues = isinstance(path.outcome, Fork)
        self._ending: Ending
        if isinstance(path.outcome, Returned):
            self._slots: Sequence[Slot] = list(dict.fromkeys(slots_in(path.outcome.value)))
            self._ending = Return(Result(path.outcome.value, ()), self._slots)
        else:
            self._ending = self._blocks.ending(path)
        steps = compile_events(staged.compiler, path.all_events())
        outputs = [staged.compiler.node(scalar) for scalar in self._ending.scalars]
        if staged.compiler.has_remainders:
            steps = with_integer_checks(steps, outputs)
        self.whole_tape = Tape(steps, outputs, continues=self.continues, narrow=narrow)
        if narrow:
            self.whole_tape = well_ordered(self.whole_tape)
        self.tape = with_cases(self.whole_tape, address.cases)

    @cached_property
    def runner(self) -> Runner:
        return Runner(self.tape, self._efforts or first_efforts(self.tape))

    def run(
        self,
        size: int,
        proposal: Proposal,
        horizon: Horizon,
        rng: np.random.Generator,
        meter: Meter,
        notes: Notes | None = None,
        watched: Sequence[Node] = (),
    ) -> Batch:
        """With `notes`, the batch keeps all that a pilot needs to learn from it."""
        mixture, record = proposal.mixture, notes is not None
        guided = not mixture.is_prior or (record and any(mixture.axes))
        guide = MixtureGuide(mixture, size, rng, meter, record) if guided else None
        excluded, whole = self.address.excluded, self.whole_tape
        watched = [*watched, *(node for question in excluded for node in nodes_of(question, whole))]
        run = self.runner.run(size, rng, meter, guide, notes=notes, watched=watched)
        for question in excluded:
            run.log_weights[answers(question, whole, run.values)] = -INF
        outputs = [run.values[node] for node in self.tape.outputs]
        batch = Batch(run.log_weights, guide.log_ratio() if guide else ZERO, [], run.bugs)
        batch.notes, batch.guide = notes, guide
        if notes:
            notes.values = run.values
        if isinstance(self._ending, Return):
            columns = dict(zip(self._slots, outputs, strict=True))
            batch.returns.append(Returns(self._ending.result.value, columns, None))
        else:
            self._go_on(batch, outputs, proposal.steering, horizon, rng, meter)
        batch.log_weights = np.fmax(batch.log_weights + batch.log_ratio, -INF)
        return batch

    def _go_on(
        self,
        batch: Batch,
        outputs: Sequence[End],
        steering: Steering,
        horizon: Horizon,
        rng: np.random.Generator,
        meter: Meter,
    ) -> None:
        size, notes = batch.log_weights.size, batch.notes
        guided = notes is not None or not steering.is_prior
        guide = SteeringGuide(steering, size, rng, meter, notes is not None) if guided else None
        machine = Machine(self._blocks, size, rng, meter, guide, notes)
        machine.run(self._ending, outputs, batch.log_weights, horizon)
        if guide:
            batch.log_ratio = batch.log_ratio + guide.log_ratio()
        if notes:
            # A lane that fails early is further from success than any that fails late.
            early = np.where(batch.log_weights > -INF, 0.0, 1e3 + notes.distance)
            late = np.where(machine.distance > 0, machine.distance, 5e2)
            notes.distance = early + np.where(machine.log_weights > -INF, 0.0, late)
        for result, lanes, rows in machine.arrivals():
            columns: dict[Slot, End] = dict(zip(result.inputs, rows, strict=True))
            batch.returns.append(Returns(result.value, columns, lanes))
        batch.log_weights, batch.cut_off = machine.log_weights, machine.cut_off + batch.log_ratio
        batch.bugs += machine.bugs
        batch.steering_guide, batch.machine = guide, machine
