"""A program rewritten to return its failures as values.

The paper's arrows know one ⊥, and it is in no preimage. The rewritten program gives ⟨true, y⟩ where
the original gives y, and ⟨false, "rejected"⟩ or ⟨false, "bug"⟩ where it fails. Each primitive is
still applied as it was, behind an `if`, so a domain sees the primitives that it knows.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias, assert_never

from arrows.depth import recursive
from arrows.failure import NOT_A_TEST, Bottom, Failure
from arrows.numeric import Numeric
from arrows.primitive import Algebra, Primitive
from arrows.primitives.plumbing import FST, SND, Projection
from semantics.terms import Call, Const, Env, If, Let, Pair, Prim, Program, Random, Term
from sets.values import Scalar, Unknown, Value, unknowns_in

Atom: TypeAlias = Callable[[int], Term]
"""A term that cannot fail and does not draw, given the number of bindings around it."""


def with_failures_as_values(program: Program, *, from_python: bool = False) -> Program:
    """The front end projects only pairs and tests only booleans, so there those go unchecked."""
    definitions = {
        name: _Steps(1, from_python).outcome(body, (_variable(0),))
        for name, body in program.definitions.items()
    }
    return Program(_Steps(0, from_python).outcome(program.main, ()), definitions)


def _variable(level: int) -> Atom:
    return lambda depth: Env(depth - 1 - level)


class _Steps:
    """The bindings and the tests of one function or branch, in the order of evaluation."""

    def __init__(self, depth: int, from_python: bool) -> None:
        self.depth, self.from_python = depth, from_python
        self.taken: list[Callable[[Term], Term]] = []

    @recursive
    def outcome(self, term: Term, scope: tuple[Atom, ...]) -> Term:
        result = self.last(term, scope)
        for around in reversed(self.taken):
            result = around(result)
        return result

    def bind(self, term: Term) -> Atom:
        self.taken.append(lambda rest: Let(term, rest))
        self.depth += 1
        return _variable(self.depth - 1)

    def return_unless(self, test: Term, failure: Term) -> None:
        self.taken.append(lambda rest: If(test, rest, failure))

    def checked(self, f: Primitive[Any, Any], argument: Atom) -> Term:
        x = argument(self.depth)
        self.return_unless(Prim(Succeeds(f), x), Pair(Const(False), Prim(Cause(f), x)))
        return x

    def result_of(self, outcome: Term) -> Atom:
        bound = self.bind(outcome)
        self.return_unless(Prim(FST, Env(0)), Env(0))
        return lambda depth: Prim(SND, bound(depth))

    def extended(self, scope: tuple[Atom, ...], bound: Term) -> tuple[Atom, ...]:
        x = self.value(bound, scope)
        return (self.bind(built) if isinstance(built := x(self.depth), Pair) else x, *scope)

    def last(self, term: Term, scope: tuple[Atom, ...]) -> Term:
        """The outcome of a term whose outcome is that of the whole."""
        while isinstance(term, Let):
            scope, term = self.extended(scope, term.bound), term.body
        match term:
            case If(test, then, otherwise):
                x = self.value(test, scope)
                chosen = x(self.depth) if self.from_python else self.checked(_BOOLEAN, x)
                arms = (
                    _Steps(self.depth, self.from_python).outcome(arm, scope)
                    for arm in (then, otherwise)
                )
                return If(chosen, *arms)
            case Call(name, argument, site):
                return Call(name, self.value(argument, scope)(self.depth), site)
        return Pair(Const(True), self.value(term, scope)(self.depth))

    @recursive
    def value(self, term: Term, scope: tuple[Atom, ...]) -> Atom:
        """The result of a term, for the steps that follow if it has one."""
        match term:
            case Const():
                return lambda depth: term
            case Env(index):
                return scope[index]
            case Random():
                return self.bind(term)
            case Pair(left, right):
                a, b = self.value(left, scope), self.value(right, scope)
                return lambda depth: Pair(a(depth), b(depth))
            case Let():
                # In a scope of its own, or every later variable would be that much further away.
                return self.result_of(_Steps(self.depth, self.from_python).outcome(term, scope))
            case Prim(Projection() as f, argument, None) if self.from_python:
                whole = self.value(argument, scope)
                return lambda depth: Prim(f, whole(depth))
            case Prim(f, argument, site):
                return self.bind(Prim(f, self.checked(f, self.value(argument, scope)), site))
            case If() | Call():
                return self.result_of(self.last(term, scope))
            case _:
                assert_never(term)


class Cause(Primitive[Any, Any]):
    """Why `f` fails on an input: "rejected" or "bug". None if it does not."""

    def __init__(self, f: Primitive[Any, Any]) -> None:
        self.f, self.name = f, f"{type(self).__name__.lower()}[{f.name}]"

    def evaluate(self, algebra: Algebra, x: Value, /) -> Value:
        try:
            self.f.evaluate(_Stopping(algebra), x)
        except _Stopped as stopped:
            return stopped.cause
        except Failure as failure:
            # A primitive may refuse an unknown whose values it would take. The algebra must judge.
            if failure.bottom.needs_constant or any(True for _ in unknowns_in(x)):
                raise
            return failure.bottom.cause
        return None


class Succeeds(Cause):
    def evaluate(self, algebra: Algebra, x: Value, /) -> bool:
        return super().evaluate(algebra, x) is None


class _Stopped(Exception):
    def __init__(self, cause: str) -> None:
        self.cause = cause


class _Stopping:
    """An algebra that follows the runs that fail a check, where `inner` would drop them."""

    def __init__(self, inner: Algebra) -> None:
        self.inner, self.select, self.decide = inner, inner.select, inner.decide

    def apply(self, op: Numeric, /, *args: Scalar) -> Scalar:
        for condition in op.domain:
            self.check(condition.holds(self.inner.apply, *args), Bottom("bug"))
        return self.inner.apply(op, *args)

    def check(self, condition: Scalar, otherwise: Bottom, /) -> None:
        if not self.decide(condition):
            raise _Stopped(otherwise.cause)


class _Boolean(Primitive[Any, None]):
    """Fails where an `if` would."""

    name = "boolean"

    def evaluate(self, algebra: Algebra, x: Value, /) -> None:
        algebra.check(x.kind == "bool" if isinstance(x, Unknown) else type(x) is bool, NOT_A_TEST)


_BOOLEAN = _Boolean()
