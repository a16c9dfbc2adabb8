"""The linear systems of an absorbing Markov chain, by iteration or a sparse factorisation."""

from __future__ import annotations

import numpy as np

from arrows.numeric import Array
from drbayes.budget import CALL, SECOND
from drbayes.sampler.methods.enumeration.tables import Allowance
from drbayes.sampler.methods.protocol import CannotServe

_SOLVE, _ENTRY, _ENTRY_BYTES = 2000 * CALL, 200, 12
"""The work of the smallest system, and the work and memory of each entry of the factors."""
_ITERATING = 0.02 * SECOND
"""The work that iteration may take. It is a fraction of that of importing SciPy's solvers."""


def solve_both_ways(
    sources: Array,
    targets: Array,
    weights: Array,
    size: int,
    start: int,
    end: int,
    allowance: Allowance,
) -> tuple[Array, Array, Array]:
    """The total weight of the paths from `start` to each state, and from each state to `end`.

    The cycles of a class of states that no path leaves are not counted. The third array has the
    number of each state's class if it is such a one, and else 0.
    """
    from_start, to_end = (np.bincount([state], [1.0], size) for state in (start, end))
    ways = (from_start, sources, targets), (to_end, targets, sources)
    iterated = [_by_iteration(*way, weights, allowance) for way in ways]
    if iterated[0] is not None and iterated[1] is not None:
        return iterated[0], iterated[1], np.zeros(size, np.intp)
    from scipy.sparse import csc_array, csgraph, csr_array, eye_array
    from scipy.sparse.linalg import splu

    graph = csr_array((np.ones(sources.size), (sources, targets)), (size, size))
    count, classes = csgraph.connected_components(graph, connection="strong")
    del graph
    is_inner = classes[sources] == classes[targets]
    kept = np.bincount(classes[sources[~is_inner]], minlength=count)[classes[sources]] > 0
    # SciPy numbers the classes in reverse topological order, so only within one is there fill.
    order = np.argsort(-classes, kind="stable")
    places = np.argsort(order).astype(np.int32)
    rows, columns = places[sources[kept]], places[targets[kept]]
    below, above = np.zeros((2, size), np.int32)
    np.maximum.at(below, rows, rows - columns)
    spans = np.where(
        is_inner,
        places[targets] - places[sources],
        np.bincount(classes).astype(np.int32)[classes[sources]],
    )
    np.maximum.at(above, columns, spans[kept])
    entries = rows.size + int(below.sum() + above.sum())
    allowance.spend(_SOLVE + _ENTRY * rows.size + float(below @ above.astype(float)) + entries)
    allowance.reserve(_ENTRY_BYTES * entries)
    system = eye_array(size, format="csc") - csc_array(
        (weights[kept], (rows, columns)), (size, size)
    )
    try:
        factors = splu(system, permc_spec="NATURAL", diag_pivot_thresh=0)
    except RuntimeError:
        raise CannotServe("the chance of leaving a loop is lost to rounding") from None
    found = factors.solve(from_start[order], "T")[places], factors.solve(to_end[order])[places]
    if not all(np.all((x >= 0) & (x < np.inf)) for x in found):
        raise CannotServe("the weights of the runs of a loop have no finite sum")
    closed = np.zeros(size, np.intp)
    closed[sources[~kept]] = 1 + classes[sources[~kept]]
    return *found, closed


def _by_iteration(
    first: Array, sources: Array, targets: Array, weights: Array, allowance: Allowance
) -> Array | None:
    """The sum over ever longer paths, if it soon stops changing. With no loop, it does at once."""
    total, work = first, 6 * CALL + 6 * (sources.size + first.size)
    for _ in range(2 + int(_ITERATING / work)):
        allowance.spend(work)
        longer = first + np.bincount(targets, total[sources] * weights, first.size)
        if (longer == total).all():
            return total if total.max() < np.inf else None
        total = longer
    return None
