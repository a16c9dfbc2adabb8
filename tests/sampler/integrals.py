"""A straight-line program's evidence, and the integral of its result, found in two ways."""

import math
from typing import NamedTuple

import numpy as np

import drbayes
from arrows.staging import Check, Data, Draw, Operation, Returned, Slot, in_order
from drbayes.budget import Budget
from drbayes.columns import Column
from drbayes.sampler.execution.alternatives import Trace, ways
from drbayes.sampler.execution.staged import Staged
from drbayes.sampler.execution.stratum import Address, Limits, Stratum

MOST_ERRORS = 5
"""Thousands of comparisons are made, and the weights are not normal."""


class Integrals(NamedTuple):
    """Of 1 and of the result, over the runs with the fewest densities in their weights."""

    means: np.ndarray
    variances: np.ndarray
    order: float = 0

    @staticmethod
    def of(weights, results, order=0):
        terms = np.array([weights, np.where(weights > 0, weights * results, 0)])
        return Integrals(terms.mean(1), terms.var(1) / len(weights), order)

    @property
    def is_precise(self):
        return self.variances[0] < (0.05 * self.means[0]) ** 2

    def agrees_with(self, other, slack=1e-9):
        errors = np.sqrt(self.variances + other.variances)
        return np.all(abs(self.means - other.means) <= MOST_ERRORS * errors + slack * self.means[0])


def staged(source):
    return Staged(drbayes.lower(drbayes.program(source)), math.inf)


@np.errstate(all="ignore")
def by_narrowing(program, size, rng):
    """The sum over the program's strata, each run from its narrowed prior."""
    found, budget = [], Budget()
    for way in ways(Trace(program.root.events, ())):
        stratum = Stratum(program, Address((), way), budget)
        runs = stratum.run(rng.standard_normal((stratum.dimension, size)), Limits(), rng, budget)
        (kept,), results = np.nonzero(runs.log_weight > -np.inf), np.zeros(size)
        if kept.size:
            (group,) = runs.results(kept)
            results[kept] = group.value.data if isinstance(group.value, Column) else group.value
            order = runs.order[kept].min()
            found.append(
                Integrals.of(np.exp(runs.log_weight) * (runs.order == order), results, order)
            )
    order = min((x.order for x in found), default=math.inf)
    least = [x[:2] for x in found if x.order == order]
    return Integrals(*sum(map(np.array, least), np.zeros((2, 2))), order)


@np.errstate(all="ignore")
def by_rejection(program, size, rng):
    """It shares nothing with the sampler but the staged graph."""
    root, values = program.root, {}
    checks = [event.condition for event in root.events if isinstance(event, Check)]
    result = root.outcome.value if isinstance(root.outcome, Returned) else math.nan

    def value(x):
        return (
            values[x] if isinstance(x, Slot) else np.array([x if isinstance(x, bool) else x * 1.0])
        )

    for slot in in_order([*checks, result]):
        args = [value(arg) for arg in slot.args]
        if isinstance(slot, Data):
            found = slot.array[..., None]
        elif isinstance(slot, Draw):
            shape = (*slot.shape, size)
            flat = [np.broadcast_to(x * 1.0, shape).ravel() for x in args]
            found = slot.op.generate(rng, math.prod(shape), *flat).reshape(shape)
        elif isinstance(slot, Operation) and slot.kind != "bool":
            found = slot.op.batch(*(x if slot.op.name == "select" else x * 1.0 for x in args))
        else:
            found = slot.op.batch(*args)
        values[slot] = np.asarray(found, bool if slot.kind == "bool" else float)
    holds = np.full(size, isinstance(root.outcome, Returned))
    for condition in map(value, checks):
        holds &= condition.reshape(-1, condition.shape[-1]).all(0)
    return Integrals.of(holds * 1.0, value(result))
