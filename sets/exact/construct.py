"""The ways to make an exact set."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import sympy

from sets import rectangles
from sets.exact.cells import Cell
from sets.exact.exact_set import ExactSet, values_of
from sets.exact.shapes import Free, build, fields_of
from sets.exact.solver import spans, terms
from sets.exact.solver.constants import compare
from sets.exact.solver.limits import budget
from sets.exact.solver.variables import TAKEN, Sort, TreeName, label
from sets.exact.unknowns import Real, Run, UnknownTree, apply, as_term, is_number
from sets.rectangles import Atoms, Product, Reals, Rect, Trees
from sets.rectangles.stores import stores as rectangle_of_stores

EMPTY = ExactSet()
UNIVERSE = ExactSet([Cell(...)])

_SORTS: dict[Rect, Sort] = {rectangles.UNIT_INTERVAL: "source", rectangles.BRANCHES: "trace"}


@budget()
def finite(*members: Any) -> ExactSet:
    """The set of these values. Their numbers may be sympy's, such as `sympy.sqrt(2)`."""
    return values_of(lambda run: run.pick(members))


@budget()
def interval(low: Any, high: Any, *, low_open: bool = False, high_open: bool = False) -> ExactSet:
    """The reals from `low` to `high`, which may be sympy's numbers, or infinite."""
    ends = [_end(low), _end(high)]
    if compare(*ends) > 0:
        raise ValueError(f"an interval's low end comes first, but {low} > {high}")
    span = spans.between(ends[0], ends[1], low_open, high_open)
    return EMPTY if span is None else ExactSet([Cell(Free(span, "real"))])


def _end(number: Any) -> terms.Expr:
    if not is_number(number) or isinstance(number, Real):
        raise TypeError(f"an interval's ends are known numbers, not {number!r}")
    return terms.constant(number)


@budget()
def product(*factors: ExactSet, tag: Hashable = tuple) -> ExactSet:
    """A₁ × A₂ × ..., as tuples or as structs with this tag."""
    factors = tuple(map(exact, factors))
    return values_of(lambda run: build(tag, [factor.member(run) for factor in factors]))


def region(condition: Any, ranges: Mapping[Any, Any]) -> ExactSet:
    """The tuples, or the numbers, at which a sympy condition is defined and holds.

    `ranges` gives the set that each symbol runs over, in the order of the tuple.
    """
    if not isinstance(condition, sympy.logic.boolalg.Boolean) or condition.is_Symbol:
        raise TypeError(f"{condition!r} is not a sympy condition (for equality, write sympy.Eq)")
    if missing := condition.free_symbols - set(ranges):
        raise ValueError(f"no range is given for {', '.join(sorted(map(str, missing)))}")

    def written_in(*placeholders: terms.Expr) -> terms.Expr:
        with sympy.evaluate(False):
            return condition.xreplace(dict(zip(ranges, placeholders, strict=True)))

    found = product(*ranges.values()).where(lambda point: apply(written_in, *point))
    return found.image(lambda point: point[0]) if len(ranges) == 1 else found


@budget()
def exact(given: object) -> ExactSet:
    """The set that `given` describes: a rectangle, or anything that `sets.rectangle` takes.

    Exact sets and sympy's numbers may stand anywhere inside it.
    """
    if isinstance(given, ExactSet):
        return given
    if isinstance(given, sympy.Expr | Real):
        return finite(given)
    if (found := fields_of(given)) is not None:
        return product(*found[1], tag=found[0])
    rectangle = rectangles.rectangle(given)
    return values_of(lambda run: _member(run, rectangle))


@budget()
def stores(argument: object = (), *, depth: int | None = None) -> ExactSet:
    """(R × T) × `argument`. With a `depth`, T is the traces that allow at most so many branches."""
    if depth is not None and (type(depth) is not int or depth < 0):
        raise ValueError(f"depth must be a whole number that is at least 0, not {depth!r}")

    def store(run: Run) -> Any:
        (source, trace), _ = _member(run, rectangle_of_stores())
        if depth is not None:
            run.require(
                label(trace.name, TAKEN), spans.NON_POSITIVE.plus(spans.point(as_term(depth)))
            )
        return source, trace

    return product(values_of(store), exact(argument))


def _member(run: Run, rectangle: Rect) -> Any:
    if rectangle is rectangles.UNIVERSE:
        return ...
    match run.pick(rectangle.parts):
        case Atoms() as atoms:
            return run.pick(atoms.in_order())
        case Product(fields, tag):
            return build(tag, [_member(run, field) for field in fields])
        case Reals(low, high, _, _, True):
            if low == high:
                return low
            return math.floor(interval(low, high + 1, high_open=True).member(run))
        case Reals(low, high, low_open, high_open):
            if low == high:
                return low
            return interval(low, high, low_open=low_open, high_open=high_open).member(run)
        case Trees(full, axes) if full in _SORTS:
            tree = UnknownTree(TreeName(_SORTS[full], run.fresh()))
            for j, allowed in axes.items():
                if tree[j] not in run.once(lambda: exact(allowed)):  # noqa: B023
                    run.abandon()
            return tree
    raise ValueError(
        f"the only exact sets of trees are of random sources and of traces: {rectangle}"
    )
