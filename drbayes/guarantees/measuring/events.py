"""The probability of one event on one path: a product of integrals over independent draws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from drbayes.guarantees.measuring.convolution import convolution_of
from drbayes.guarantees.measuring.integral import Integral
from drbayes.guarantees.measuring.integrand import Integrand
from drbayes.guarantees.measuring.mass import EVERYTHING, NOTHING, Mass
from drbayes.guarantees.measuring.normals import with_fewer_normals
from drbayes.guarantees.measuring.table import Table
from drbayes.guarantees.measuring.weights import is_weight
from drbayes.guarantees.symbolic.chances import logarithm
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.linear import Collector
from drbayes.guarantees.symbolic.nodes import FALSE, Node, independent_groups
from drbayes.guarantees.turns import Turns
from sets.intervals import Intervals


class Refinable(Protocol):
    @property
    def mass(self) -> Mass: ...

    @property
    def is_final(self) -> bool: ...

    def refine(self) -> None: ...


class Rivals:
    """Two ways to one probability. The one that is ahead gets most of the time."""

    def __init__(self, first: Refinable, second: Refinable) -> None:
        self._ways = first, second
        self._turns: Turns[Refinable] = Turns()
        for way in self._ways:
            self._turns.add(way, 1.0)

    @property
    def mass(self) -> Mass:
        return self._ways[0].mass.meet(self._ways[1].mass)

    @property
    def is_final(self) -> bool:
        return all(way.is_final for way in self._ways)

    def refine(self) -> None:
        for way in self._ways:
            if way.is_final:
                self._turns.drop(way)
        with self._turns.next() as way:
            way.refine()
        self._turns.favour({way: float(way.mass.gap) for way in self._ways})


@dataclass(frozen=True)
class Event:
    known: Mass = EVERYTHING
    integrals: tuple[Refinable, ...] = ()

    def __mul__(self, other: Event) -> Event:
        return Event(self.known * other.known, self.integrals + other.integrals)

    @property
    def mass(self) -> Mass:
        total = self.known
        for integral in self.integrals:
            total = total * integral.mass
        return total

    @property
    def is_final(self) -> bool:
        return all(integral.is_final for integral in self.integrals)

    def widest(self) -> list[Refinable]:
        """The integrals that most need refining."""
        gaps = {x: x.mass.relative_gap for x in self.integrals if not x.is_final}
        return [x for x, gap in gaps.items() if gap >= max(gaps.values()) / 2]


class Events:
    """Makes events, which share the integrals that they have in common."""

    def __init__(self, formulas: Formulas, truncate: bool) -> None:
        self.formulas, self.truncate = formulas, truncate
        self._known: dict[frozenset[Node], Event] = {}
        self._collector = Collector(formulas)

    def of(self, table: Table, conditions: Sequence[Node]) -> Event:
        """The runs in the table that also meet the conditions."""
        parts = list(conjuncts([*table.pending, *conditions], self.formulas, table.holds))
        if FALSE in parts or not len(table):
            return Event(NOTHING)
        tied, *free = independent_groups(parts, table.holds)
        event = self._on_rows(replace(table, pending=()), tied)
        for group in free:
            key = frozenset(group)
            if key not in self._known:
                self._known[key] = self._on_rows(Table(undrawn=table.undrawn), group)
            event = event * self._known[key]
        return event

    def _on_rows(self, table: Table, conditions: Sequence[Node]) -> Event:
        if conditions:
            table = table.after(conditions, (), self.formulas, self.truncate)
        if not table.pending or not len(table):
            return Event(Mass.total(table.weights) * table.scale)
        stand_ins = {
            node: Node(node.kind, Intervals.closed(x.lo.min(), x.hi.max()))
            for node, x in table.columns.items()
        }
        given = {stand_ins[node]: x for node, x in table.columns.items()}
        collector = Collector(self.formulas, stand_ins) if given else self._collector
        collected = with_fewer_normals(collector.rewritten(table.pending), self._collector)
        tied, *free = independent_groups(conjuncts(collected, self.formulas), given.__contains__)
        if tied:
            rows = Integral(Integrand(tied, given, self._collector), logarithm(table.weights))
            event = Event(table.scale, (rows,))
        else:
            event = Event(Mass.total(table.weights) * table.scale)
        return event * Event(integrals=tuple(map(self._integral, free)))

    def _integral(self, conditions: Sequence[Node]) -> Refinable:
        boxes = Integral(Integrand(conditions, {}, self._collector), logarithm(Table().weights))
        if boxes.is_final or any(map(is_weight, conditions)):
            return boxes
        grid = convolution_of(conditions, self._collector)
        return boxes if grid is None else Rivals(grid, boxes)
