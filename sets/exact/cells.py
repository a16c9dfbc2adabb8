"""A cell: the values of one shape whose variables satisfy some facts. A set is a union of cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from sets.exact.shapes import Free, Shape, SomeTree, Tied, aligned, leaves, map_leaves, with_leaves
from sets.exact.solver.elimination import satisfiable
from sets.exact.solver.facts import NO_FACTS, Facts, renamed
from sets.exact.solver.limits import spend
from sets.exact.solver.spans import ORIGIN, Span
from sets.exact.solver.terms import Expr, Variable, exact, is_infinite, variables
from sets.exact.solver.variables import TAKEN, Sort, TreeName, axis, label, number_of, real
from sets.exact.unknowns import Real, Run, UnknownTree, as_term, is_number
from sets.indexes import index
from sets.protocol import Undecided
from sets.trees import Tree
from sets.values import OneOf


@dataclass(frozen=True)
class Cell:
    """Variables numbered below `base` are parameters, and the others are the cell's *own*.

    Its own variables are read off a member, as leaves or as labels of its trees, unless they are
    *hidden*: then the cell holds the members for which they have some values that fit.
    """

    shape: Shape
    facts: Facts = NO_FACTS
    base: int = 0

    @cached_property
    def own(self) -> list[Variable]:
        terms = [leaf.term for leaf in leaves(self.shape) if isinstance(leaf, Tied)]
        found = self.facts.variables.union(*map(variables, terms))
        return sorted((x for x in found if number_of(x) >= self.base), key=lambda x: x.name)

    @cached_property
    def hidden(self) -> list[Variable]:
        if not self.own:
            return []
        shown = {leaf.term for leaf in leaves(self.shape) if isinstance(leaf, Tied)}
        trees = {leaf.name for leaf in leaves(self.shape) if isinstance(leaf, SomeTree)}
        return [x for x in self.own if not (a.tree in trees if (a := axis(x)) else x in shown)]

    @cached_property
    def is_inhabited(self) -> bool:
        """For some values of the parameters."""
        return satisfiable(self.facts)

    @cached_property
    def fixed_part(self) -> Any:
        """What all members have in common, with `...` for the rest."""

        def fixed(leaf: Any) -> Any:
            match leaf:
                case Free(span):
                    return span.lo if span.is_point else ...
                case Tied(term):
                    return term if all(number_of(x) < self.base for x in variables(term)) else ...
                case SomeTree(name):
                    return UnknownTree(name) if name.number < self.base else ...
            return leaf

        return map_leaves(fixed, self.shape)

    def member(self, run: Run, value: Any = ...) -> Any:
        """`value`, with each `...` filled in, in the cases where that is a member."""
        return _Match(self, run, keep_others=False).filled(value)

    def holds(self, run: Run, value: Any) -> bool:
        """Whether `value` is a member. The run goes on in either case."""
        if aligned(self.shape, value) is None:
            return False
        if self.hidden:
            raise Undecided("a set is known only as an image, which cannot be solved for")
        try:
            _Match(self, run, keep_others=True).filled(value)
        except _Mismatch:
            return False
        return True


class _Mismatch(Exception):
    pass


class _Match:
    """Gives each of a cell's own variables a meaning in a run, and then states the cell's facts."""

    def __init__(self, cell: Cell, run: Run, *, keep_others: bool) -> None:
        self.cell, self.run, self.keep_others = cell, run, keep_others
        self.values: dict[Variable, Expr] = {}
        self.trees: dict[TreeName, Any] = {}
        self.fresh: set[Variable] = set()
        self.first_fresh = run.count

    def filled(self, value: Any) -> Any:
        pairs = aligned(self.cell.shape, value)
        self.expect(pairs is not None)
        assert pairs is not None
        spend(2 + len(pairs))
        pairs = [(leaf, self.suited(leaf, part)) for leaf, part in pairs]
        for x in self.cell.own:
            if x not in self.values:
                self.values[x] = self.new_variable(x)
        self.state_facts()
        return with_leaves(self.cell.shape, [self.leaf(leaf, part) for leaf, part in pairs])

    def expect(self, holds: bool) -> None:
        if not holds:
            raise _Mismatch if self.keep_others else self.run.abandon()

    def within(self, term: Expr | None, span: Span) -> None:
        self.expect(term is not None)
        if self.keep_others:
            self.expect(self.run.holds(term, span))
        else:
            self.run.require(term, span)

    def suited(self, leaf: Any, part: Any) -> Any:
        """Check that `part` is of the leaf's sort, and read a variable or a tree off it."""
        if part is ...:
            return part
        if isinstance(leaf, Free | Tied):
            self.expect(is_number(part))
            term = finite(part if isinstance(part, sympy.Expr) else as_term(part))
            if isinstance(leaf, Tied) and leaf.term in self.cell.own and not axis(leaf.term):
                self.values.setdefault(leaf.term, term)
            return part if isinstance(part, Real) else Real(term, leaf.kind)
        if isinstance(leaf, SomeTree):
            self.expect(_sort_of(part) == leaf.name.sort)
            if leaf.name.number >= self.cell.base:
                self.trees.setdefault(leaf.name, part)
        return part

    def tree(self, name: TreeName) -> Any:
        if name.number < self.cell.base:
            return UnknownTree(name)
        if name not in self.trees:
            self.trees[name] = UnknownTree(TreeName(name.sort, self.run.fresh()))
        return self.trees[name]

    def new_variable(self, x: Variable) -> Expr:
        found = axis(x)
        if found is None:
            new = real(self.run.fresh())
        elif isinstance(tree := self.tree(found.tree), UnknownTree):
            new = label(tree.name, found.at)
        else:
            return _label_of(tree, found.at)
        if number_of(new) >= self.first_fresh:
            self.fresh.add(x)
        return new

    def state_facts(self) -> None:
        """Facts about fresh variables alone were solved before, and are only renamed."""
        spans = self.cell.facts.spans
        alone = {t: span for t, span in spans.items() if variables(t) <= self.fresh}
        if alone:
            self.run.facts = Facts({**self.run.facts.spans, **renamed(alone, self.values)})
        for term in sorted(spans, key=lambda term: not term.is_Symbol):
            if term not in alone:
                self.within(self.run.evaluate(term, self.values), spans[term])

    def leaf(self, leaf: Any, part: Any) -> Any:
        match leaf:
            case Free(span, kind) if part is ...:
                if span.is_point:
                    return Real(span.lo, kind)
                x = real(self.run.fresh())
                self.run.facts = self.run.facts.stating(x, span)
                return Real(x, kind)
            case Free(span):
                self.within(part.term, span)
            case Tied(term, kind):
                own = self.run.evaluate(term, self.values)
                self.expect(own is not None)
                if part is ...:
                    return Real(own, kind)
                if own != part.term:
                    self.within(own - part.term, ORIGIN)
            case SomeTree(name):
                self.expect(part is ... or self.tree(name) == part)
                return self.tree(name)
            case Tree() if part is not ...:
                self.expect(_sort_of(part) == _sort_of(leaf) and part == leaf)
        return leaf if part is ... else part


def finite(term: Expr) -> Expr:
    if is_infinite(term):
        raise Undecided("an exact set holds real numbers, and no infinity")
    return term


def resolved(run: Run, leaf: Any) -> Any:
    """A leaf of a user's value, checked. There is a case for each symbol that a `OneOf` may be."""
    if isinstance(leaf, sympy.Expr):
        return Real(as_term(leaf), "int" if leaf.is_Integer else "real")
    if not isinstance(leaf, OneOf):
        return leaf
    points = [Span(exact(code), exact(code)) for code in range(len(leaf.options))]
    return leaf.options[run.which(as_term(leaf.code), points)]


def _sort_of(tree: object) -> Sort | None:
    if isinstance(tree, UnknownTree):
        return tree.name.sort
    if not isinstance(tree, Tree):
        return None
    labels = [tree.default, *tree.labels.values()]
    if tree.default is None and all(isinstance(x, bool | None) for x in labels):
        return "trace"
    return "source" if all(is_number(x) and 0 <= x <= 1 for x in labels) else None


def _label_of(tree: Tree[Any], at: str) -> Expr:
    if at == TAKEN:
        return exact(sum(x is not None for x in tree.labels.values()))
    found = tree[index(at)]
    return exact(0 if found is None else -1 if found is False else found)
