"""From the outcome of a run back to cells, in as simple a form as can be found."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from itertools import count
from typing import Any

from sets.exact.cells import Cell, finite, resolved
from sets.exact.shapes import Free, Shape, SomeTree, Tied, leaves, map_leaves, with_leaves
from sets.exact.solver.elimination import eliminate
from sets.exact.solver.facts import Facts, renamed
from sets.exact.solver.limits import OutOfSteps, check_cases, spend
from sets.exact.solver.paths import Path
from sets.exact.solver.spans import ORIGIN, REALS, Span, merged, point
from sets.exact.solver.terms import Expr, Variable, rename, variables
from sets.exact.solver.variables import TreeName, axis, label, natural_bounds, number_of, real
from sets.exact.unknowns import Real, Run, UnknownTree, as_term, is_number
from sets.protocol import Undecided
from sets.trees import Tree
from sets.values import Kind


def shape_of(run: Run, value: Any) -> Shape:
    """Call it while the run lasts, since it may still split into cases."""

    def leaf(x: Any) -> Any:
        if is_number(x):
            kind: Kind = x.kind if isinstance(x, Real) else "int" if isinstance(x, int) else "real"
            return Tied(finite(run.settled(as_term(x))), kind)
        if isinstance(x, UnknownTree):
            return SomeTree(x.name)
        if x is ... or isinstance(x, bool | str | Tree | None):
            return x
        raise TypeError(f"a {type(x).__name__} cannot be a member of an exact set")

    return map_leaves(lambda x: leaf(resolved(run, x)), value)


def close(run: Run, shape: Shape) -> list[Cell]:
    """The cells of the values that `shape` takes in this run. They may overlap."""
    try:
        found = _without_hidden(run, shape)
    except OutOfSteps:
        raise
    except Undecided:
        found = [(shape, run.facts)]
    return [_renumbered(run, *case) for case in found]


def _without_hidden(run: Run, shape: Shape) -> list[tuple[Shape, Facts]]:
    hidden = frozenset(Cell(shape, run.facts, run.base).hidden if run.count > run.base else ())
    if not hidden:
        return [(shape, run.facts)]

    def with_a_variable_for_each_leaf(path: Path) -> Shape:
        numbers, names = count(run.count), dict[Expr, Variable]()

        def named(leaf: Any) -> Any:
            if not isinstance(leaf, Tied) or variables(leaf.term).isdisjoint(hidden):
                return leaf
            if leaf.term not in names:
                names[leaf.term] = real(next(numbers))
                path.require(names[leaf.term] - leaf.term, ORIGIN)
            return Tied(names[leaf.term], leaf.kind)

        return map_leaves(named, shape)

    return [
        (new, rest)
        for facts, new in Path.explore(run.facts, with_a_variable_for_each_leaf)
        for rest in eliminate(facts, hidden)
    ]


def _renumbered(run: Run, shape: Shape, facts: Facts) -> Cell:
    """Drop what the enclosing run knows already, and number the variables in order of use."""
    spans = {t: span for t, span in facts.spans.items() if run.given.spans.get(t) != span}
    old = list(leaves(shape))
    spend(2 + len(old) + len(spans))
    terms = [leaf.term for leaf in old if isinstance(leaf, Tied)]
    uses = Counter(x for term in (*terms, *facts.relations) for x in variables(term))
    numbers: defaultdict[int, int] = defaultdict(count(run.base).__next__)

    def new_tree(name: TreeName) -> TreeName:
        return name if name.number < run.base else TreeName(name.sort, numbers[name.number])

    def new_names(term: Expr) -> dict[Variable, Variable]:
        own = sorted((x for x in variables(term) if number_of(x) >= run.base), key=number_of)
        return {
            x: label(new_tree(a.tree), a.at) if (a := axis(x)) else real(numbers[number_of(x)])
            for x in own
        }

    def new_leaf(leaf: Any) -> Any:
        if isinstance(leaf, SomeTree):
            return SomeTree(new_tree(leaf.name))
        if not isinstance(leaf, Tied):
            return leaf
        x = leaf.term
        if not variables(x):
            return Free(point(x), leaf.kind)
        if x.is_Symbol and uses[x] == 1 and number_of(x) >= run.base and axis(x) is None:
            return Free(spans.pop(x, REALS), leaf.kind)
        return Tied(rename(x, new_names(x)), leaf.kind)

    shape = with_leaves(shape, [new_leaf(leaf) for leaf in old])
    names = {x: new for term in spans for x, new in new_names(term).items()}
    return Cell(shape, Facts(renamed(spans, names)), run.base)


def tidied(cells: Iterable[Cell]) -> tuple[Cell, ...]:
    """The same union, with cells that differ in only one span merged where those spans touch."""
    distinct = list(dict.fromkeys(cells))
    if len(distinct) < 2:
        return tuple(distinct)
    alike: dict[tuple[Shape, int], list[dict[Any, Span]]] = defaultdict(list)
    for cell in distinct:
        free = {i: x.span for i, x in enumerate(leaves(cell.shape)) if isinstance(x, Free)}
        outline = map_leaves(
            lambda x: Free(REALS, x.kind) if isinstance(x, Free) else x, cell.shape
        )
        alike[outline, cell.base].append({**{(i,): s for i, s in free.items()}, **cell.facts.spans})
    found = [_cell(*key, row) for key, rows in alike.items() for row in _merged_rows(rows)]
    check_cases(len(found))
    return tuple(found)


def _cell(outline: Shape, base: int, row: dict[Any, Span]) -> Cell:
    new = [
        Free(row.get((i,), REALS), x.kind) if isinstance(x, Free) else x
        for i, x in enumerate(leaves(outline))
    ]
    facts = Facts({term: span for term, span in row.items() if not isinstance(term, tuple)})
    return Cell(with_leaves(outline, new), facts, base)


def _merged_rows(rows: list[dict[Any, Span]]) -> list[dict[Any, Span]]:
    """A row gives a span for terms, and for free leaves by their position, in a tuple."""
    before = len(rows) + 1
    while 1 < len(rows) < before:
        before = len(rows)
        for key in reversed(dict.fromkeys(key for row in rows for key in row)):
            spend(1 + len(rows) // 8)
            rows = _merged_along(key, rows)
    return rows


def _merged_along(key: Any, rows: list[dict[Any, Span]]) -> list[dict[Any, Span]]:
    whole = REALS if isinstance(key, tuple) else natural_bounds(key)
    groups: dict[Hashable, list[dict[Any, Span]]] = defaultdict(list)
    found = []
    for row in rows:
        if key in row:
            groups[frozenset(item for item in row.items() if item[0] != key)].append(row)
        else:
            found.append(row)
    for group in groups.values():
        if len(group) == 1:
            found += group
            continue
        rest = {other: span for other, span in group[0].items() if other != key}
        spans = merged(row[key] for row in group)
        found += [rest if span.covers(whole) else {**rest, key: span} for span in spans]
    return found
