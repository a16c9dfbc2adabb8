"""The inputs on which computations are compared.

One probe serves every kind of arrow: it has a point, sets around that point, and random numbers.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from arrows.astore import Indexed
from arrows.bottom import BOTTOM_ARROW, Partial
from arrows.failure import BOTTOM, Bottom
from arrows.laws.language import Language, Type
from arrows.laws.recipes import Buildable
from arrows.laws.strategies import around, pick, rectangles, typed_computations, uniforms, values
from arrows.starred import Starred
from sets.indexes import J0, Index, index, left
from sets.rectangles import UNIT_INTERVAL, UNIVERSE, Rect, atoms
from sets.rectangles.stores import stores
from sets.trees import LazyTree, Trace, Tree
from sets.values import Value

MOST_BRANCHES = 16
"""A run that takes more is cut off, and is ⊥ under the terminating arrows."""
ENDLESS = Bottom("off trace", "the run was cut off")


@dataclass(frozen=True)
class Run:
    """What a computation does at a probe's point, under the bottom* arrow."""

    result: Value | Bottom = BOTTOM
    source: Tree[Fraction] = field(default_factory=lambda: Tree({}, Fraction(0)))
    trace: Trace = field(default_factory=lambda: Tree({}, None))


@dataclass(frozen=True)
class Probe:
    value: Value
    """An input, a."""
    inputs: Rect = UNIVERSE
    """A set of inputs, A, that holds `value`."""
    outputs: Rect = UNIVERSE
    """A set of outputs, B. More often than not it holds the result."""
    others: tuple[Value, ...] = ()
    """Some more inputs, from which to make a finite set."""
    j: Index = J0
    draws: tuple[Fraction, ...] = ()
    """What `random` returns, in the order of use. After these it returns 0."""
    ranges: tuple[Rect, ...] = ()
    """A set around each of `draws`."""
    run: Run = field(default_factory=Run, repr=False, compare=False)
    """Set by `following`."""

    def following(self, computation: Buildable) -> Probe:
        """This probe, with its draws put at the indexes where `computation` reads them.

        Two computations that differ only by a renaming of indexes thus see the same numbers.
        """
        numbers, recorder = iter(self.draws), _Recorder()
        source = LazyTree(lambda: next(numbers, Fraction(0)))
        result = computation(recorder)(self.j)(((source, None), self.value))
        run = Run(result, Tree(source.labels, Fraction(0)), Tree(recorder.branches, None))
        return replace(self, run=run)

    @property
    def point(self) -> Any:
        """⟨⟨r, t⟩, a⟩, where t holds the branches that the run takes."""
        return (self.run.source, self.run.trace), self.value

    def stores(self, decided: int | None = None) -> Rect:
        """A set around `point`, in which the first `decided` branches (or all) are fixed."""
        branches = list(self.run.trace.labels.items())[:decided]
        return stores(
            dict(zip(self.run.source.labels, self.ranges, strict=False)),
            {j: atoms(taken) for j, taken in branches},
            self.inputs,
        )


class _Recorder(Starred[Partial]):
    """The bottom* arrow, writing down the branches that it takes."""

    def __init__(self) -> None:
        super().__init__(BOTTOM_ARROW)
        self.branches: dict[Index, bool | None] = {}

    def ifte(
        self, k1: Indexed[Partial], k2: Indexed[Partial], k3: Indexed[Partial], /
    ) -> Indexed[Partial]:
        def record(j: Index, taken: Value) -> Value | Bottom:
            if len(self.branches) == MOST_BRANCHES:
                return ENDLESS
            if isinstance(taken, bool):
                self.branches[j] = taken
            return taken

        def at(j: Index) -> Partial:
            test = self.base.compose(k1(left(j)), lambda taken: record(j, taken))
            return Starred.ifte(self, lambda _: test, k2, k3)(j)

        return at


@st.composite
def probes(draw: DrawFn, computation: Buildable, takes: Type, gives: Type) -> Probe:
    """Probes that suit a computation, already following it."""
    value = draw(values(takes))
    j = index(pick(draw, ("", "L", "RL")))
    # Drawing numbers only as the run asks for them keeps counterexamples short.
    source = LazyTree(lambda: draw(uniforms()))
    computation(_Recorder())(j)(((source, None), value))
    others = tuple(draw(values(takes)) for _ in range(pick(draw, range(3))))
    probe = Probe(value, others=others, j=j, draws=tuple(source.labels.values()))
    return draw(with_new_sets(probe.following(computation), gives))


@st.composite
def with_new_sets(draw: DrawFn, probe: Probe, gives: Type) -> Probe:
    """Probes at the same point as `probe`."""
    result = probe.run.result
    if isinstance(result, Bottom) or pick(draw, (False,) * 4 + (True,)):
        outputs = draw(rectangles(gives))
    else:
        outputs = around(draw, result)
    ranges = tuple(around(draw, u).meet(UNIT_INTERVAL) for u in probe.draws)
    return replace(probe, inputs=around(draw, probe.value), outputs=outputs, ranges=ranges)


@st.composite
def probed_computations(draw: DrawFn, language: Language) -> tuple[Buildable, Probe]:
    """Computations, each with a probe that follows it."""
    computation, takes, gives = draw(typed_computations(language))
    return computation, draw(probes(computation, takes, gives))
