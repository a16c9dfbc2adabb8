"""Enumerating discrete draws, and merging the runs that differ only in what is no longer needed.

So a sum of fifty coins takes fifty-one rows, and a random walk one row for each position.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from arrows.numeric import Array
from arrows.primitives.logic import NOT
from arrows.primitives.powers import exp, log
from drbayes.guarantees.measuring.cells import Cells, cells_of, fixed_cells, outcomes_of
from drbayes.guarantees.measuring.mass import Mass, group_sums
from drbayes.guarantees.measuring.weights import is_weight
from drbayes.guarantees.symbolic.circuit import Values
from drbayes.guarantees.symbolic.formulas import Formulas, conjuncts
from drbayes.guarantees.symbolic.nodes import Constant, Node, Variable, below, or_anything
from sets.intervals import Intervals

_MOST_ROWS, _MOST_CELLS = 500_000, 3_000_000
_HUGE_BITS = 300
_HUGE, _LOG_2 = 2.0**_HUGE_BITS, log(Intervals.of(2))
_MOST_MIXED_ROWS = 2048
"""Where draws are left over, each row needs boxes of its own."""


@dataclass(frozen=True)
class Table:
    """Disjoint sets of runs. Each has a weight, times 2**`exponent`, and values in its columns.

    The runs that count also meet the `pending` conditions. Given a row, the `undrawn` variables
    have their own laws. Of any other variable that is not a column, nothing is known.
    """

    columns: Values = field(default_factory=dict)
    weights: Intervals = field(default_factory=lambda: Intervals(np.ones(1), np.ones(1)))
    exponent: int = 0
    pending: tuple[Node, ...] = ()
    undrawn: frozenset[Node] = frozenset()

    def __len__(self) -> int:
        return len(self.weights.lo)

    @property
    def nbytes(self) -> int:
        return (18 * len(self) + 600) * (len(self.columns) + 1) + 60 * len(self.undrawn)

    @property
    def scale(self) -> Mass:
        return Mass.power_of_two(self.exponent)

    def holds(self, node: Node) -> bool:
        """Whether the row is all that is known of it."""
        return node in self.columns or (isinstance(node, Variable) and node not in self.undrawn)

    def after(
        self, conditions: Iterable[Node], keep: Sequence[Node], formulas: Formulas, truncate: bool
    ) -> Table:
        """With the conditions imposed, and all forgotten that they and `keep` do not need.

        With `truncate`, a draw with endlessly many values has one row for each of its far tails.
        """
        # A test may later be asked for with or without its negation.
        keep = [node.args[0] if node.op is NOT else node for node in keep]
        return _Sweep(self, formulas, truncate).run([*self.pending, *conditions], keep)


class _Sweep:
    def __init__(self, table: Table, formulas: Formulas, truncate: bool) -> None:
        self.start, self.formulas, self.truncate = table, formulas, truncate
        self.columns, self.weights, self.exponent = (
            dict(table.columns),
            table.weights,
            table.exponent,
        )
        self.uses: Counter[Node] = Counter()
        self.left_over: set[Node] = set()
        self.only_draw: dict[Node, Variable] = {}
        """For a node that is left over on account of one continuous draw, that draw."""
        self.cones: dict[Variable, list[Node]] = {}
        self.open_uses: Counter[Node] = Counter()
        """For each such draw, the uses of its nodes by anything but one another."""

    def run(self, conditions: list[Node], keep: Sequence[Node]) -> Table:
        tests = self.by_last_draw(conditions)
        wanted = [node for node in keep if not isinstance(node, Variable)]
        self.uses.update([*tests, *keep])
        for node in below([*tests, *keep], self.start.holds):
            if not self.start.holds(node):
                self.uses.update(node.args)
        self.columns = {node: x for node, x in self.columns.items() if self.uses[node]}
        done, pending = set(self.columns), []
        for root in tests:
            self.evaluate(root, done)
            if not self.imposed(root):
                pending.append(root)
        for root in wanted:
            self.evaluate(root, done)
        for root in keep:
            if root not in done and not self.start.holds(root):
                for arg in root.args:
                    self.evaluate(arg, done)
                self.left_over.add(root)
        self.merge()
        undrawn = frozenset(node for node in self.left_over if isinstance(node, Variable))
        return Table(self.columns, self.weights, self.exponent, tuple(pending), undrawn)

    def by_last_draw(self, conditions: list[Node]) -> list[Node]:
        """One condition for each draw, so that it can be measured against all of them at once."""
        parts = list(conjuncts(conditions, self.formulas, self.start.holds))
        last: dict[Node, int] = {}
        for node in below(parts, self.start.holds):
            args = () if self.start.holds(node) else node.args
            own = node.serial if node in self.start.undrawn else -1
            last[node] = max([own, *(last[arg] for arg in args)])
        groups: dict[int | Node, list[Node]] = {}
        for part in parts:
            groups.setdefault(part if last[part] < 0 or is_weight(part) else last[part], []).append(
                part
            )
        return list(dict.fromkeys(self.formulas.all(*group) for group in groups.values()))

    def evaluate(self, root: Node, done: set[Node]) -> None:
        """The deepest argument goes first, so that few values wait for it."""
        pending = [root]
        while pending:
            node = pending[-1]
            is_leaf = node in done or self.start.holds(node)
            missing = [] if is_leaf else [arg for arg in node.args if arg not in done]
            if missing:
                pending.append(max(missing, key=lambda arg: arg.depth))
            elif pending.pop() not in done:
                self.formulas.budget.check()
                self.compute(node)
                done.add(node)

    def value(self, node: Node) -> Intervals:
        return self.columns.get(node, node.range)

    def compute(self, node: Node) -> None:
        if isinstance(node, Constant):
            return
        if self.start.holds(node):
            self.set(node, node.range)
        elif not self.left_over.isdisjoint(node.args):
            self.leave(node)
        elif node.op is not None:
            self.set(node, or_anything(node.op.forward(*map(self.value, node.args)), node.kind))
            self.release(node.args)
        else:
            assert isinstance(node, Variable)
            self.draw(node)

    def draw(self, node: Variable) -> None:
        if node.discrete:
            self.merge()
            numbers = tuple(arg.number for arg in node.args if isinstance(arg, Constant))
            cells = fixed_cells(node.quantile, numbers) if len(numbers) == len(node.args) else None
            if cells is None or len(cells.values.lo) > self.room():
                parameters = list(map(self.value, node.args))
                cells = cells_of(node.quantile, parameters, self.room(), self.truncate)
            if cells is not None:
                self.expand(node, cells)
                return self.release(node.args)
        else:
            self.only_draw[node], self.cones[node] = node, [node]
            self.open_uses[node] = self.uses[node]
        self.left_over.add(node)

    def leave(self, node: Node) -> None:
        """A boolean through which alone a continuous draw is seen is as good as a coin."""
        waiting = [arg for arg in node.args if arg in self.left_over]
        self.left_over.add(node)
        draw = self.only_draw.get(waiting[0])
        if (
            draw is None
            or node.op is None
            or any(self.only_draw.get(x) is not draw for x in waiting)
        ):
            return
        self.only_draw[node] = draw
        self.cones[draw].append(node)
        self.open_uses[draw] += self.uses[node] - len(waiting)
        if node.kind != "bool" or self.open_uses[draw] != self.uses[node]:
            return
        cone = self.cones[draw]
        self.left_over.difference_update(cone)
        self.merge()
        cells = outcomes_of(node, draw, self.columns, self.formulas) if self.room() >= 2 else None
        if cells is None:
            return self.left_over.update(cone)
        self.expand(node, cells)
        self.release([arg for part in cone for arg in part.args])

    def room(self) -> int:
        """How many rows each may become."""
        most = min(_MOST_ROWS, _MOST_CELLS // (len(self.columns) + 1))
        return (_MOST_MIXED_ROWS if self.left_over else most) // max(len(self.weights.lo), 1)

    def set(self, node: Node, values: Intervals) -> None:
        self.columns[node] = Intervals(*np.broadcast_arrays(*values.fields, self.weights.lo)[:4])

    def release(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            self.uses[node] -= 1
            if not self.uses[node]:
                self.columns.pop(node, None)

    def select(self, rows: Array) -> None:
        self.columns = {node: x[rows] for node, x in self.columns.items()}
        self.weights = self.weights[rows]

    def expand(self, node: Node, cells: Cells) -> None:
        shape = (len(cells.values.lo), len(self.weights.lo))
        chances = Intervals(
            *(np.broadcast_to(end, shape) for end in (cells.chances.lo, cells.chances.hi))
        )
        cell, row = np.nonzero(chances.hi > 0)
        self.select(row)
        self.columns[node] = cells.values[cell]
        self.multiply(chances[cell, row])

    def weigh(self, log_weights: Intervals) -> None:
        """A power of two is taken out first, so that the largest weight is still a double."""
        top = np.max(log_weights.hi, where=np.isfinite(log_weights.hi), initial=-np.inf)
        exponent = int(np.clip(top / math.log(2), -1e15, 1e15)) if 100 < abs(top) < np.inf else 0
        kept = np.broadcast_to(log_weights.hi > -np.inf, self.weights.lo.shape)
        rest = Intervals.closed(log_weights.lo, log_weights.hi) - Intervals.of(exponent) * _LOG_2
        self.multiply(exp(rest))
        self.exponent += exponent
        self.select(kept)

    def multiply(self, factors: Intervals) -> None:
        weights = self.weights * factors
        shift = max(-int(np.frexp(weights.hi.max(initial=0.0))[1]), 0)
        # Scaling down could round, so it waits until the weights are in danger of overflowing.
        if _HUGE < weights.hi.max(initial=0.0) < np.inf:
            weights, self.exponent = weights * Intervals.of(1 / _HUGE), self.exponent + _HUGE_BITS
        self.weights = Intervals(np.ldexp(weights.lo, shift), np.ldexp(weights.hi, shift))
        self.exponent -= shift

    def imposed(self, test: Node) -> bool:
        """Drop the rows that fail it. True if the others pass."""
        if test in self.left_over:
            return False
        if is_weight(test):
            self.weigh(self.value(test))
            self.release([test])
            return True
        can_pass = np.broadcast_to(self.value(test).can_be_true, self.weights.lo.shape)
        if not can_pass.all():
            self.select(can_pass)
        if np.any(self.value(test).can_be_false & can_pass.any()):
            return False
        self.release([test])
        return True

    def merge(self) -> None:
        if len(self.weights.lo) < 2:
            return
        keys = [np.zeros(len(self.weights.lo))]
        for x in self.columns.values():
            keys += [x.lo] if x.is_point.all() else x.fields
        order = np.lexsort(keys[1:] or keys)
        differs = np.logical_or.reduce([key[order[1:]] != key[order[:-1]] for key in keys])
        if not differs.all():
            starts = np.flatnonzero(np.append(True, differs))
            weights = group_sums(self.weights[order], starts)
            self.select(order[starts])
            self.weights = weights
