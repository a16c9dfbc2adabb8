"""Sets of values with nothing rounded: finite unions of cells."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from sets.exact.cells import Cell, resolved
from sets.exact.closing import close, shape_of, tidied
from sets.exact.hulls import hull
from sets.exact.measures import measure
from sets.exact.printing import describe
from sets.exact.shapes import Shape, aligned, leaves, map_leaves
from sets.exact.solver.elimination import all_or_undecided, satisfiable
from sets.exact.solver.limits import OutOfSteps, budget
from sets.exact.solver.terms import Expr
from sets.exact.unknowns import Run, cases, enclosing_run
from sets.protocol import Undecided
from sets.rectangles import Rect, join_all

K = TypeVar("K", bound=Hashable)


class ExactSet:
    """A set of values. Any question about one may raise `Undecided`, and none takes for ever.

    Functions that are passed to its methods get a member whose numbers are `Real`s. They are run
    once for each way that their comparisons can go, so they must have no side effects.
    """

    def __init__(self, cells: Iterable[Cell] = (), *, disjoint: bool = False) -> None:
        self.cells = tidied(cells)
        self._disjoint = disjoint or len(self.cells) < 2

    @budget()
    def meet(self, other: ExactSet, /) -> ExactSet:
        """A ∩ B"""
        cells = _cells_of(other)
        disjoint = self._is_a_partition and other._is_a_partition
        return values_of(lambda run: self._common(run, cells), disjoint=disjoint)

    @budget()
    def related_to(self, other: ExactSet, /) -> ExactSet:
        """{a | ⟨a, b⟩ is in this set for some b ∈ `other`}"""
        pairs = [replace(cell, shape=(..., cell.shape)) for cell in _cells_of(other)]
        return values_of(lambda run: self._common(run, pairs)[0])

    def _common(self, run: Run, cells: Sequence[Cell]) -> Any:
        first, second = run.pick(
            (a, b) for a in self.cells for b in cells if aligned(a.shape, b.fixed_part) is not None
        )
        return second.member(run, first.member(run, second.fixed_part))

    @property
    def _is_a_partition(self) -> bool:
        """Whether no member can be come upon in two ways."""
        return self._disjoint and not any(cell.hidden for cell in self.cells)

    @budget()
    def join(self, other: ExactSet, /) -> ExactSet:
        """A ∪ B"""
        return ExactSet([*self.cells, *_cells_of(other)])

    @budget()
    def minus(self, other: ExactSet, /) -> ExactSet:
        """The complement of `other` within this set."""
        _cells_of(other)
        kept = [cell for cell in self.cells if not other._plainly_holds(cell)]
        return ExactSet(kept, disjoint=self._disjoint).where(lambda a: a not in other)

    __and__, __or__, __sub__ = meet, join, minus

    @budget()
    def image(self, f: Callable[[Any], Any], /) -> ExactSet:
        """{f a | a ∈ A}"""
        return values_of(lambda run: f(self._known_member(run)))

    def preimage(self, f: Callable[[Any], Any], outputs: ExactSet, /) -> ExactSet:
        """{a ∈ A | f a ∈ outputs}"""
        return self.where(lambda a: f(a) in outputs)

    def where(self, condition: Callable[[Any], object], /) -> ExactSet:
        """{a ∈ A | condition a}"""
        return self._parts(lambda a: bool(condition(a)) or None).get(True, ExactSet())

    def partition(self, key: Callable[[Any], K], /) -> dict[K, ExactSet]:
        """The members, grouped by their `key`. A group may yet turn out empty."""
        return {k: part for (k,), part in self._parts(lambda a: (key(a),)).items()}

    @budget()
    def _parts(self, key: Callable[[Any], K | None]) -> dict[K, ExactSet]:
        def keyed(run: Run) -> tuple[K, Shape]:
            a = self._known_member(run)
            k = key(a)
            return run.abandon() if k is None else (k, shape_of(run, a))

        groups: dict[K, list[Cell]] = defaultdict(list)
        for run, (k, shape) in cases(keyed):
            groups[k] += close(run, shape)
        return {k: ExactSet(cells, disjoint=self._is_a_partition) for k, cells in groups.items()}

    @budget()
    def union_over(self, f: Callable[[Any], ExactSet], /) -> ExactSet:
        """⋃ f a, over all a ∈ A. `f` may put its unknown argument into sets of its own."""

        def members(run: Run) -> Any:
            a = self._known_member(run)
            return run.pick(run.once(lambda: _cells_of(f(a)))).member(run)

        return values_of(members)

    def member(self, run: Run) -> Any:
        """Any member at all: the run goes on in each cell."""
        return run.pick(self.cells).member(run)

    def _known_member(self, run: Run) -> Any:
        cell = run.pick(self.cells)
        if any(leaf is ... for leaf in leaves(cell.shape)):
            raise Undecided("this needs the members' type, which a set of anything does not give")
        return cell.member(run)

    def _plainly_holds(self, cell: Cell) -> bool:
        return any(own == cell or (own.shape is ... and not own.facts.spans) for own in self.cells)

    @budget()
    def __contains__(self, value: object, /) -> bool:
        def checked(run: Run) -> Any:
            return map_leaves(lambda leaf: resolved(run, leaf), value)

        if (outer := enclosing_run()) is not None:
            member = checked(outer)
            return any(cell.holds(outer, member) for cell in self.cells)
        fits = cases(lambda run: run.pick(self.cells).member(run, checked(run)))
        return not all_or_undecided(lambda case: not satisfiable(case[0].facts), fits)

    @property
    @budget()
    def is_empty(self) -> bool:
        if all_or_undecided(lambda cell: not cell.is_inhabited, self.cells):
            return True
        self._check_known()
        return False

    @property
    def is_surely_empty(self) -> bool:
        """False where `is_empty` is undecided."""
        try:
            return self.is_empty
        except OutOfSteps:
            raise
        except Undecided:
            return False

    def _check_known(self) -> None:
        if any(cell.base for cell in self.cells):
            raise Undecided("this set depends on an unknown member of another")

    @budget()
    def __le__(self, other: ExactSet, /) -> bool:
        return self.minus(other).is_empty

    @budget()
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ExactSet):
            return NotImplemented
        return all_or_undecided(lambda sides: sides[0] <= sides[1], [(self, other), (other, self)])

    __hash__ = None  # type: ignore[assignment]

    @budget()
    def measure(self) -> Expr:
        """The volume along the real axes, as a sympy number. Of random sources, their probability.

        As for rectangles, booleans, symbols and branch traces are projected away.
        """
        self._check_known()
        return measure(self.cells, self._disjoint)

    @budget()
    def pieces(self) -> list[Rect]:
        """A rectangle around each cell."""
        self._check_known()
        return [piece for cell in self.cells if not (piece := hull(cell)).is_empty]

    def hull(self) -> Rect:
        """A rectangle around the set: the least, if the solver can project it on every axis.

        An irrational end is rounded outward to a double.
        """
        return join_all(self.pieces())

    def __iter__(self) -> Iterator[Any]:
        """The members of a finite set, with sympy's numbers."""
        self._check_known()
        found = {}
        for cell in self.cells:
            if cell.is_inhabited:
                if any(leaf is ... for leaf in leaves(cell.fixed_part)):
                    raise ValueError(f"cannot list the members of {self}")
                found[repr(cell.fixed_part)] = cell.fixed_part
        return iter(found.values())

    def __bool__(self) -> bool:
        return not self.is_empty

    def __repr__(self) -> str:
        return describe(self.cells)


def values_of(body: Callable[[Run], Any], *, disjoint: bool = False) -> ExactSet:
    """The set of all that `body` can return."""
    outcomes = cases(lambda run: shape_of(run, body(run)))
    cells = [cell for run, shape in outcomes for cell in close(run, shape)]
    return ExactSet(cells, disjoint=disjoint)


def _cells_of(other: object) -> tuple[Cell, ...]:
    if not isinstance(other, ExactSet):
        raise TypeError(f"expected an exact set, not {other!r}: convert it with `exact`")
    return other.cells
