"""Theorem 8: an abstract preimage* arrow is terminating, monotone, sound and decreasing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from arrows.abstract_preimage_star import AbstractStar, domain_of
from arrows.domain import S
from arrows.failure import Bottom
from arrows.laws.checking import CASES, Counterexample, Report, Statement, check_all, expect
from arrows.laws.language import Language, Type
from arrows.laws.language_of_python import Use, every_use
from arrows.laws.probe import MOST_BRANCHES, Probe, probes, with_new_sets
from arrows.laws.recipes import Arr, Buildable, Composed, Paired
from arrows.laws.strategies import near, pick, typed_computations
from arrows.primitive import Primitive
from arrows.primitives.store import Label
from arrows.protocol import RandomArrow
from sets.rectangles import EMPTY, Rect, rectangle

EVERYTHING = Language(draws=True, recursion=True)
MOST_THUNKS = 20 * MOST_BRANCHES
"""No probe decides more than `MOST_BRANCHES`, so to call more thunks is to go on for ever."""

C = TypeVar("C")


class Query(NamedTuple):
    """A computation, and two probes at one point. `decided` branches of the first are fixed."""

    computation: Buildable
    probe: Probe
    decided: int | None
    other: Probe


@st.composite
def queries(draw: DrawFn, subjects: SearchStrategy[tuple[Buildable, Type, Type]]) -> Query:
    computation, takes, gives = draw(subjects)
    probe = draw(probes(computation, takes, gives))
    decided = pick(draw, (None, None, 0, 1, 2))
    return Query(computation, probe, decided, draw(with_new_sets(probe, gives)))


def _query_of(use: Use) -> Query:
    f, probe = use.probed()
    return Query(Arr(f), probe, None, probe)


class _Watched(Generic[C]):
    """An arrow that notes its primitives, and stops an endless recursion before the stack would."""

    def __init__(self, arrow: RandomArrow[C], note: Callable[[str], object] = len) -> None:
        self.compose, self.pair, self.ifte = arrow.compose, arrow.pair, arrow.ifte
        self._arrow, self._note, self._calls = arrow, note, 0

    def arr(self, f: Primitive[Any, Any], /) -> C:
        if not isinstance(f, Composed | Paired):
            self._note(f.name)
        return self._arrow.arr(f)

    def random(self) -> C:
        self._note(Label.name)
        return self._arrow.random()

    def lazy(self, thunk: Callable[[], C], /) -> C:
        def counted() -> C:
            self._calls += 1
            expect(self._calls <= MOST_THUNKS, "it recurses without end")
            return thunk()

        return self._arrow.lazy(counted)


def check_abstract(
    arrow: AbstractStar[S],
    *,
    laws: Iterable[str] | None = None,
    subjects: SearchStrategy[tuple[Buildable, Type, Type]] | None = None,
    cases: int = CASES,
    seed: int = 0,
    replay: Counterexample | None = None,
) -> Report:
    """Check Theorem 8, or raise `LawViolated`. Soundness is judged by the bottom* arrow.

    `subjects` are by default recipes with errors, draws and loops, some of which never end.
    Soundness is then also checked at every primitive that the front end can produce.
    """
    cover, reached = domain_of(arrow).cover, Counter[str]()

    def sets_of(query: Query) -> tuple[Probe, Rect, Rect]:
        probe = query.probe.following(query.computation)
        return probe, probe.stores(query.decided), probe.outputs

    def preimage(query: Query, a: Rect, b: Rect) -> S:
        return query.computation(_Watched(arrow))(query.probe.j)(cover(a)).ap(cover(b))

    def terminates(query: Query) -> None:
        probe, a, b = sets_of(query)
        preimage(query, a, b)
        preimage(query, probe.stores(decided=0), b)

    def sound(case: Query | Use) -> None:
        query = _query_of(case) if isinstance(case, Use) else case
        probe, a, b = sets_of(query)
        result = probe.run.result
        if isinstance(result, Bottom):
            return
        names: set[str] = set()
        for domain in dict.fromkeys((a, probe.stores(), probe.stores(decided=0))):
            h = query.computation(_Watched(arrow, names.add))(probe.j)(cover(domain))
            missed = h.range.meet(cover(near(result))).is_empty
            expect(not missed, "the result {} is not in the range, {}", result, h.range)
            found = h.ap(cover(near(result).join(b if result in b else EMPTY)))
            expect(probe.point in found, "the point gives {}, but is not in {}", result, found)
        reached.update(names)

    def decreasing(query: Query) -> None:
        _, a, b = sets_of(query)
        found = preimage(query, a, b)
        expect(found <= cover(a), "the preimage {} is not inside the domain, {}", found, a)

    def monotone_in_a(query: Query) -> None:
        _, a, b = sets_of(query)
        less = a.meet(query.other.following(query.computation).stores())
        small, large = preimage(query, less, b), preimage(query, a, b)
        expect(small <= large, "the smaller domain gives {}, and the larger {}", small, large)

    def monotone_in_b(query: Query) -> None:
        probe, a, b = sets_of(query)
        result, large = probe.run.result, preimage(query, a, b)
        for fewer in (
            query.other.outputs,
            EMPTY if isinstance(result, Bottom) else rectangle(result),
        ):
            small = preimage(query, a, b.meet(fewer))
            expect(small <= large, "fewer outputs give {}, and more give {}", small, large)

    examples = queries(typed_computations(EVERYTHING) if subjects is None else subjects)
    claims = {
        "terminating": terminates,
        "sound": sound,
        "decreasing": decreasing,
        "monotone in the domain": monotone_in_a,
        "monotone in the outputs": monotone_in_b,
    }
    statements: dict[str, Statement[Any]] = {
        law: Statement(law, examples, claim) for law, claim in claims.items()
    }
    if subjects is None:
        statements["sound"] = Statement("sound", examples, sound, lambda: every_use(cases, seed))
    report = check_all(statements.values(), cases, seed, replay, laws)
    if replay is None:
        report.reached = dict(sorted(reached.items()))
    return report
